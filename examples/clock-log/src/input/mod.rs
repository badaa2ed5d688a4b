//! Opens the files, and gives each to the reader of its format.

mod text;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;

use self::text::Text;
use crate::execution::Execution;
use crate::layers::{self, Scanner};
use crate::limits;
use crate::log::Log;
use crate::shiviz::{self, Format};
use crate::stamp::Clock;

/// How much of a file is searched for ShiViz events, before it is streamed as a log with none.
const OPENING: usize = 1 << 20;

/// What the files are read for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    /// ShiViz events join the log's lines.
    Log,
    /// They are kept as executions only.
    Recording,
}

pub struct Input {
    purpose: Purpose,
    /// Bytes that were read, and those of them that were held whole as ShiViz logs.
    bytes: u64,
    shiviz_bytes: u64,
    shiviz: shiviz::Reader,
    /// For each file with no event, a message that says so.
    eventless: Vec<String>,
    pub log: Log,
    /// Counts the bytes.
    pub progress: ProgressBar,
}

impl Input {
    pub fn new(purpose: Purpose, format: &Format) -> Result<Self> {
        Ok(Self {
            purpose,
            bytes: 0,
            shiviz_bytes: 0,
            shiviz: shiviz::Reader::new(format)?,
            eventless: Vec::new(),
            log: Log::empty(),
            progress: ProgressBar::hidden(),
        })
    }

    /// Reads files, of which `-` is standard input.
    pub fn add_files(mut self, paths: &[PathBuf]) -> Result<Self> {
        let sizes = paths.iter().filter_map(|path| fs::metadata(path).ok()).map(|meta| meta.len());
        let size = sizes.fold(0, u64::saturating_add);
        self.check_size(size)?;
        self.progress.set_length(size);
        for path in paths {
            let name = path.display().to_string();
            self = match path == Path::new("-") {
                true => self.add(&name, &mut io::stdin())?,
                false => self.add(&name, &mut File::open(path).with_context(|| name.clone())?)?,
            };
        }
        Ok(self)
    }

    /// Reads one file. A ShiViz regex may span any lines, so the text is held until it shows that
    /// it is no ShiViz log. From there on it is streamed.
    pub fn add(mut self, name: &str, input: &mut dyn Read) -> Result<Self> {
        let (mut text, mut held) = (Text::new(input), String::new());
        let (mut is_shiviz, mut is_blank) = (false, true);
        while let Some(piece) = self.next(name, &mut text)? {
            is_shiviz |= is_blank && shiviz::opens_with_regex(&piece);
            is_blank &= piece.trim_start().is_empty();
            let ends_opening = (held.len()..held.len() + piece.len()).contains(&OPENING);
            held += &piece;
            let (stamps, is_sure) =
                if is_shiviz { (0, false) } else { layers::count_stamps(&piece) };
            if stamps > 0 {
                // What a user wrote into a service's lines must not make the file a ShiViz log.
                let rest = if is_sure { layers::other_lines(&piece) } else { piece };
                if self.shiviz.count_events(&rest) < stamps {
                    return self.stream(name, held, text);
                }
                is_shiviz = true;
                self.log.warnings.push(format!(
                    "{name}: the file has both vector timestamps and stamps, and was read for the \
                     former"
                ));
            }
            let may_stream = self.purpose == Purpose::Log && !self.shiviz.has_regex();
            if ends_opening && may_stream && !is_shiviz && self.shiviz.count_events(&held) == 0 {
                return self.stream(name, held, text);
            }
            if self.purpose == Purpose::Log {
                check(self.shiviz_bytes + held.len() as u64, limits::LOG_BYTES)
                    .with_context(|| format!("{name}: as ShiViz logs"))?;
            }
        }
        self.add_whole(name, &held)?;
        Ok(self)
    }

    fn add_whole(&mut self, name: &str, text: &str) -> Result<()> {
        if text.trim().is_empty() {
            self.log.warnings.push(format!("{name}: the file is empty"));
            return Ok(());
        }
        let lines = (self.purpose == Purpose::Log).then_some(&mut self.log.lines);
        let Some(no_event) = self.shiviz.add(&Arc::from(name), text, lines)? else {
            self.shiviz_bytes += text.len() as u64;
            return Ok(());
        };
        // It may still have stamps that cannot be read, or a line that the user asks for.
        let mut scanner = Scanner::new(name, &mut self.log);
        scanner.scan(text, &mut self.log)?;
        self.eventless.push(match text.contains("  \"stamp\": ") {
            true => format!("{name}: JSON must have one event a line, as `jq -c` writes it"),
            false => no_event,
        });
        scanner.finish(&mut self.log)
    }

    fn stream(mut self, name: &str, held: String, mut text: Text<&mut dyn Read>) -> Result<Self> {
        let (mut scanner, before) = (Scanner::new(name, &mut self.log), self.log.lines.len());
        let mut next = Some(held);
        while let Some(piece) = next {
            scanner.scan(&piece, &mut self.log)?;
            next = self.next(name, &mut text)?;
        }
        scanner.finish(&mut self.log)?;
        if self.log.lines.len() == before {
            self.eventless.push(format!(
                "{name}:1: no event was found in the file: it has no `stamp`, which the RPC layers \
                 log at the level DEBUG; if it is a ShiViz log, describe its layout with --regex"
            ));
        }
        Ok(self)
    }

    fn next(&mut self, name: &str, text: &mut Text<&mut dyn Read>) -> Result<Option<String>> {
        let Some((piece, bytes)) = text.next().with_context(|| name.to_owned())? else {
            return Ok(None);
        };
        // A pipe has no size until it has been read.
        self.bytes += bytes;
        self.check_size(self.bytes)?;
        self.progress.set_length(self.bytes.max(self.progress.length().unwrap_or(0)));
        self.progress.set_position(self.bytes);
        Ok(Some(piece))
    }

    fn check_size(&self, bytes: u64) -> Result<()> {
        match self.purpose {
            Purpose::Log => check(bytes, limits::FILE_BYTES),
            Purpose::Recording => check(bytes, limits::LOG_BYTES),
        }
    }

    /// The log, and the ShiViz executions that have not joined it.
    pub fn finish(self) -> Result<(Log, Vec<Execution>)> {
        let Self { purpose, shiviz, mut eventless, mut log, progress, .. } = self;
        progress.set_message("checking");
        let is_empty = log.families.is_empty() && log.doubtful.is_empty();
        // A quiet service is no surprise, but a ShiViz log with no event has another layout.
        if let Some(first) = eventless.first().filter(|_| is_empty) {
            let causes = String::from_iter(log.warnings.iter().take(3).map(|w| format!("\n{w}")));
            bail!("{first}{causes}");
        }
        log.warnings.append(&mut eventless);
        let read = shiviz.finish(&mut log.warnings)?;
        let has_event = !read.is_empty() || !is_empty;
        ensure!(has_event, "no event was found: {}", log.warnings.join("; "));

        log.admit_doubtful();
        // An only execution is the run that any stamps are of too.
        let (first, mut executions) = (usize::from(read.len() > 1), Vec::new());
        for ((execution, lines), number) in read.into_iter().zip(first..) {
            let clock = if execution.is_partial { Clock::Dependency } else { Clock::Vector };
            for line in lines {
                let stamp = log.lines.stamp(line, clock);
                log.index(line, &stamp, number, execution.label());
            }
            executions.extend((purpose == Purpose::Recording).then_some(execution));
        }
        log.settle();
        Ok((log, executions))
    }
}

fn check(bytes: u64, limit: u64) -> Result<()> {
    ensure!(bytes <= limit, "the logs are over the limit of {limit} bytes");
    Ok(())
}
