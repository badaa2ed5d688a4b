//! Opens the files, and gives each to the reader of its format.

mod files;
mod source;
mod text;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;

use self::source::{Meter, Source};
use crate::execution::Execution;
use crate::exports::{self, Entry, Table};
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
    meter: Meter,
    /// Bytes that were held whole as ShiViz logs.
    shiviz_bytes: u64,
    shiviz: shiviz::Reader,
    /// For each file with no event, a message that says so.
    eventless: Vec<String>,
    pub log: Log,
}

impl Input {
    pub fn new(purpose: Purpose, format: &Format) -> Result<Self> {
        Ok(Self {
            purpose,
            meter: Meter::new(if purpose == Purpose::Log {
                limits::FILE_BYTES
            } else {
                limits::LOG_BYTES
            }),
            shiviz_bytes: 0,
            shiviz: shiviz::Reader::new(format)?,
            eventless: Vec::new(),
            log: Log::empty(),
        })
    }

    /// Counts the bytes on `progress`.
    pub fn with_progress(mut self, progress: ProgressBar) -> Self {
        self.meter.progress = progress;
        self
    }

    /// Reads files and folders. `-` is standard input.
    pub fn add_files(mut self, paths: &[PathBuf]) -> Result<Self> {
        let found = files::expand(paths)?;
        let sizes = found.iter().filter_map(|it| fs::metadata(&it.path).ok()).map(|it| it.len());
        self.meter.expect(sizes.fold(0, u64::saturating_add))?;
        for files::Found { path, is_in_folder } in found {
            let name = path.display().to_string();
            if path == Path::new("-") {
                self = self.add(&name, &mut io::stdin())?;
                continue;
            }
            let file = File::open(path).with_context(|| name.clone())?;
            match Source::open(file, &self.meter) {
                Ok(source) => self.read(&name, source)?,
                Err(error) if is_in_folder => {
                    self.log.warnings.push(format!("{name}: {error:#}; it was left out"));
                }
                Err(error) => return Err(error.context(name)),
            }
        }
        Ok(self)
    }

    /// Reads one file.
    pub fn add(mut self, name: &str, input: &mut dyn Read) -> Result<Self> {
        self.read(name, Source::open(input, &self.meter).with_context(|| name.to_owned())?)?;
        Ok(self)
    }

    fn read(&mut self, name: &str, mut source: Source<'_>) -> Result<()> {
        let opening = source.opening();
        if self.shiviz.has_regex() || shiviz::opens_with_regex(opening) {
            return self.read_lines(name, source);
        }
        let is_document = exports::is_document(opening);
        let table = if is_document { None } else { Table::detect(opening) };
        // A ShiViz log may have a message or a title that looks like either.
        if !is_document && table.is_none()
            || !layers::text::has_key(opening) && self.shiviz.count_events(opening) > 0
        {
            return self.read_lines(name, source);
        }
        self.stream(name, |scanner, log| {
            let sink = &mut |entry: Entry<'_>| scanner.add(entry, log);
            match table {
                Some(table) => table.read(&mut source, sink),
                None => exports::read_document(&mut source, sink),
            }
        })
    }

    /// A ShiViz regex may span any lines, so the text is held until it shows that it is no ShiViz
    /// log. From there on it is streamed.
    fn read_lines(&mut self, name: &str, mut source: Source<'_>) -> Result<()> {
        let (mut held, mut is_shiviz, mut is_blank) = (String::new(), false, true);
        let mut is_streamed = false;
        while !is_streamed && let Some(piece) = source.lines().with_context(|| name.to_owned())? {
            is_shiviz |= is_blank && shiviz::opens_with_regex(&piece);
            is_blank &= piece.trim_start().is_empty();
            let ends_opening = (held.len()..held.len() + piece.len()).contains(&OPENING);
            held += &piece;
            let (stamps, is_sure) =
                if is_shiviz { (0, false) } else { layers::count_stamps(&piece) };
            if stamps > 0 {
                // What a user wrote into a service's lines must not make the file a ShiViz log.
                let is_service = is_sure || piece.contains("line_stamp");
                let rest = if is_service { layers::other_lines(&piece) } else { piece };
                is_shiviz = self.shiviz.count_events(&rest) >= stamps;
                is_streamed = !is_shiviz;
                self.log.warnings.extend(is_shiviz.then(|| {
                    format!(
                        "{name}: the file has both vector timestamps and stamps, and was read for \
                         the former"
                    )
                }));
            }
            let may_stream = self.purpose == Purpose::Log && !self.shiviz.has_regex() && !is_shiviz;
            is_streamed |= ends_opening && may_stream && self.shiviz.count_events(&held) == 0;
            if self.purpose == Purpose::Log && !is_streamed {
                source::check(self.shiviz_bytes + held.len() as u64, limits::LOG_BYTES)
                    .with_context(|| format!("{name}: as ShiViz logs"))?;
            }
        }
        if !is_streamed {
            return self.add_whole(name, &held);
        }
        self.stream(name, |scanner, log| {
            let mut next = Some(held);
            while let Some(piece) = next {
                scanner.scan(&piece, log)?;
                next = source.lines()?;
            }
            Ok(())
        })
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
        // It may still have stamps that were split or cannot be read, or a line that is asked for.
        let before = self.eventless.len();
        self.stream(name, |scanner, log| scanner.scan(text, log))?;
        if let Some(message) = self.eventless.get_mut(before) {
            let opens_json = text.lines().take(5).position(|line| matches!(line.trim(), "{" | "["));
            *message = match opens_json.filter(|_| layers::text::has_key(text)) {
                Some(at) => format!(
                    "{name}:{}: JSON begins here, but is damaged or has other text around it",
                    at + 1
                ),
                None => no_event,
            };
        }
        Ok(())
    }

    /// Lets `read` give a scanner all of a file.
    fn stream(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut Scanner, &mut Log) -> Result<()>,
    ) -> Result<()> {
        let (mut scanner, before) = (Scanner::new(name, &mut self.log), self.log.lines.len());
        read(&mut scanner, &mut self.log).with_context(|| name.to_owned())?;
        scanner.finish(&mut self.log)?;
        if self.log.lines.len() == before {
            self.eventless.push(format!(
                "{name}:1: no event was found in the file: it has no `stamp`, which the RPC layers \
                 log at the level DEBUG, and no `line_stamp`; if it is a ShiViz log, describe its \
                 layout with --regex"
            ));
        }
        Ok(())
    }

    /// The log, and the ShiViz executions that have not joined it.
    pub fn finish(self) -> Result<(Log, Vec<Execution>)> {
        let Self { purpose, shiviz, mut eventless, mut log, meter, .. } = self;
        meter.progress.set_message("checking");
        log.admit_own();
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
                log.index(line, stamp, number, execution.label());
            }
            executions.extend((purpose == Purpose::Recording).then_some(execution));
        }
        log.settle();
        Ok((log, executions))
    }
}
