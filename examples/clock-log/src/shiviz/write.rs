//! Writes a log in the layout that GoVector writes and ShiViz reads.

use std::io::{self, Write};

use anyhow::{Result, bail};
use dependency_tracking::{SHIVIZ_HEADER, ShivizHost};

use super::scan::looks_like_clock;
use crate::execution::Rebuilt;
use crate::log::Log;
use crate::printable;
use crate::stamp::Clock;

impl Log {
    /// Writes one log that ShiViz opens, with the order that the stamps prove. Returns warnings
    /// about what they leave open.
    ///
    /// # Errors
    /// If the stamps name no process or contradict each other, the log is over a
    /// [limit](crate::limits), or `out` fails. In the first cases nothing was written.
    pub fn write_shiviz(&self, out: &mut impl Write) -> Result<Vec<String>> {
        let (mut executions, mut warnings) = (Vec::new(), Vec::new());
        for family in &self.families {
            if let Clock::Bloom(_) = family.clock {
                let place = self.lines.place(family.first_line);
                warnings.push(format!("{place}: Bloom stamps name no process, and were left out"));
                continue;
            }
            let rebuilt = Rebuilt::new(self, family, &mut warnings)?;
            warnings.extend(rebuilt.doubt.iter().map(|doubt| {
                format!("{doubt}; so events with no path between them may still be ordered")
            }));
            executions.extend((rebuilt.execution.event_count() > 0).then_some(rebuilt));
        }
        match &executions[..] {
            [] => bail!("no event can be shown: {}", warnings.join("; ")),
            [only] => {
                out.write_all(SHIVIZ_HEADER.as_bytes())?;
                self.write_events(only, out)?;
            }
            several => {
                writeln!(out, "{}\n=== (?<trace>.*) ===", SHIVIZ_HEADER.trim_end())?;
                // ShiViz needs a different name for each.
                for (rebuilt, number) in several.iter().zip(1..) {
                    let name = format!("{number} {}", rebuilt.execution.label());
                    writeln!(out, "=== {} ===", one_line(&name))?;
                    self.write_events(rebuilt, out)?;
                }
            }
        }
        Ok(warnings)
    }

    fn write_events(&self, rebuilt: &Rebuilt, out: &mut impl Write) -> io::Result<()> {
        let execution = &rebuilt.execution;
        let hosts =
            Vec::from_iter(execution.hosts().iter().map(|name| ShivizHost(name).to_string()));
        for event in 0..execution.event_count() {
            out.write_all(hosts[execution.host(event)].as_bytes())?;
            let entries = hosts.iter().zip(execution.counts(event)).filter(|&(_, count)| count > 0);
            for (at, (host, count)) in entries.enumerate() {
                for part in [if at == 0 { " {\"" } else { ", \"" }, host, "\":"] {
                    out.write_all(part.as_bytes())?;
                }
                serde_json::to_writer(&mut *out, &count)?;
            }
            writeln!(out, "}}\n{}", one_line(&self.lines.message(rebuilt.line(event))))?;
        }
        Ok(())
    }
}

/// `text` as a line that is not blank, and cannot be taken for a clock or a delimiter.
fn one_line(text: &str) -> String {
    let lines = Vec::from_iter(text.lines().map(str::trim).filter(|line| !line.is_empty()));
    let line = printable(&lines.join(" ")).replace("===", "= = =");
    match line.as_str() {
        "" => "-".into(),
        _ if looks_like_clock(&line) || line.contains(" {") => line.replace('{', "\\{"),
        _ => line,
    }
}
