//! Writes released events in the layout that GoVector writes and ShiViz reads.

use alloc::string::ToString;
use core::fmt::{self, Display, Write};

use logical_clock_core::internal::id;
use logical_clock_core::{Counter, ProcessId};
use vector_clock::Dot;

use super::graph::Graph;

/// The regex that finds an event, then an empty line for "one execution".
const HEADER: &str = "(?<host>\\S*) (?<clock>{.*})\\n(?<event>.*)\n\n";

pub(super) struct Log<'a, I, C, F> {
    pub graph: &'a Graph<I, C>,
    pub text: F,
}

impl<I: ProcessId, C: Counter, T: Display, F: Fn(&Dot<I, C>) -> T> Display for Log<'_, I, C, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HEADER)?;
        for event in self.graph.order() {
            let dot = self.graph.dot(event);
            write!(f, "{} {{", Host(dot.id()))?;
            for (at, (id, counter)) in self.graph.vector_timestamp(event).iter().enumerate() {
                write!(f, "{}\"{}\":{counter}", if at > 0 { ", " } else { "" }, Host(id))?;
            }
            f.write_str("}\n")?;
            write_line(&(self.text)(&dot).to_string(), f)?;
        }
        Ok(())
    }
}

/// An id with no space, quote or brace in it. Different ids stay different.
struct Host<'a, I>(&'a I);

impl<I: ProcessId> Display for Host<'_, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = id::Text(self.0).to_string();
        if text.is_empty() {
            return f.write_char('%');
        }
        text.bytes().try_for_each(|byte| {
            match byte.is_ascii_alphanumeric() || b"-_.:@/".contains(&byte) {
                true => f.write_char(byte.into()),
                false => write!(f, "%{byte:02X}"),
            }
        })
    }
}

fn write_line(text: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    // Readers trim a log's end, and some drop blank lines.
    let text = if text.trim().is_empty() { "-" } else { text };
    for character in text.chars() {
        match character {
            '{' | '}' | '\\' => write!(f, "\\{character}")?,
            // JavaScript ends a line at the two separators too.
            '\u{2028}' | '\u{2029}' | '\u{FEFF}' => write!(f, "\\u{:04x}", u32::from(character))?,
            '\n' | '\r' | '\t' => write!(f, "{}", character.escape_default())?,
            _ if character.is_control() => write!(f, "\\u{:04x}", u32::from(character))?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char('\n')
}
