//! What `tracing-subscriber` writes for the RPC layers, among other lines.

mod field;
mod json;
mod text;
mod wrapping;

use anyhow::Result;
use rustc_hash::FxHashMap;

use self::field::{Field, Reading};
use crate::log::{Log, Mention, Source};
use crate::stamp::Stamp;

/// The most bad lines of one file that get a warning each.
const WARNINGS: usize = 10;
/// The most lines that are kept of one event in the pretty form, and of a sought text.
const KEPT_LINES: usize = 100;

/// The stamp in `line`, if it has one that can be read.
pub fn stamp_in(line: &str) -> Option<Stamp> {
    read(line).map(|(_, stamp)| stamp)
}

fn read(line: &str) -> Option<(Field, Stamp)> {
    let line = wrapping::plain(line);
    let Reading::Stamp(field) = Reading::of(&line) else { return None };
    field.stamp(&line).ok().map(|stamp| (field, stamp))
}

/// How many lines of `text` have a stamp, and whether any is sure.
pub fn count_stamps(text: &str) -> (usize, bool) {
    // journald may give a line as a list of numbers.
    let may_have_any = text.contains("stamp") || text.contains("\"MESSAGE\"");
    let fields = text.lines().take_while(|_| may_have_any).filter_map(read);
    fields.fold((0, false), |(count, any), (field, _)| (count + 1, any || field.is_sure))
}

/// `text` without the lines that the subscriber may have written.
pub fn other_lines(text: &str) -> String {
    let is_other = |line: &&str| {
        let line = wrapping::plain(line);
        let body = wrapping::split(&line).1;
        text::level(&line).is_none() && !text::is_trailer(body) && !text::has_step(&line)
    };
    text.split_inclusive('\n').filter(is_other).collect()
}

/// An event whose lines are being read.
struct Event {
    number: usize,
    text: String,
    field: Field,
    stamp: Stamp,
}

/// Reads one file.
pub struct Scanner {
    file: u32,
    /// The number of the latest line.
    number: usize,
    bad_lines: usize,
    /// For each service, an event in the pretty form that may go on, and its number of lines.
    /// Another service's lines can come in between.
    open: FxHashMap<u32, (Event, usize)>,
    latest_opened: u32,
}

impl Scanner {
    pub fn new(name: &str, log: &mut Log) -> Self {
        let file = log.lines.name(name);
        Self { file, number: 0, bad_lines: 0, open: FxHashMap::default(), latest_opened: 0 }
    }

    /// Reads the next whole lines.
    pub fn scan(&mut self, text: &str, log: &mut Log) -> Result<()> {
        text.lines().try_for_each(|line| {
            self.number += 1;
            if wrapping::is_withheld(line) {
                let cause = "journald withheld a long message; export it with `journalctl --all`";
                self.warn(cause, log);
            }
            self.line(&wrapping::plain(line), log)
        })
    }

    pub fn finish(mut self, log: &mut Log) -> Result<()> {
        let mut open = Vec::from_iter(self.open.drain());
        open.sort_unstable_by_key(|(_, (event, _))| event.number);
        open.into_iter().try_for_each(|(service, (event, _))| self.keep(service, event, log))?;
        if let Some(more @ 1..) = self.bad_lines.checked_sub(WARNINGS) {
            let file = log.lines.name_of(self.file);
            log.warnings.push(format!("{file}: {more} more bad line(s) were left out"));
        }
        Ok(())
    }

    fn line(&mut self, line: &str, log: &mut Log) -> Result<()> {
        if !self.open.is_empty() && self.continues(line, log)? {
            return Ok(());
        }
        let service = |log: &mut Log| log.lines.name(wrapping::split(line).0);
        match Reading::of(line) {
            Reading::Stamp(field) => match field.stamp(line) {
                Ok(stamp) => {
                    let (service, may_go_on) = (service(log), field.may_go_on);
                    let event = Event { number: self.number, text: line.into(), field, stamp };
                    if !may_go_on {
                        return self.keep(service, event, log);
                    }
                    self.latest_opened = service;
                    self.open.insert(service, (event, 1));
                    return Ok(());
                }
                Err(error) if field.is_expected => {
                    self.warn(&format!("the stamp cannot be read: {error}"), log);
                }
                Err(_) => {}
            },
            Reading::Damaged => {
                self.warn("the line is of the RPC layers, but is cut off or damaged", log);
            }
            Reading::LostHeader if log.lost_header.is_none() => {
                log.lost_header = Some(format!("{}:{}", log.lines.name_of(self.file), self.number));
            }
            Reading::LostHeader | Reading::Nothing => {}
        }
        for at in 0..log.sought.len() {
            let (text, mentions) = &log.sought[at];
            if mentions.len() < KEPT_LINES && line.contains(text) {
                let source = Source { file: self.file, service: service(log) };
                let mention = Mention { source, number: self.number, text: line.into() };
                log.sought[at].1.push(mention);
            }
        }
        Ok(())
    }

    /// Adds `line` to its service's open event, or else ends that event.
    fn continues(&mut self, line: &str, log: &mut Log) -> Result<bool> {
        let (name, body) = wrapping::split(line);
        let mut service = log.lines.name(name);
        // journald indents the further lines of one entry, and gives them no prefix.
        if name.is_empty() && !self.open.contains_key(&service) && line.starts_with(' ') {
            service = self.latest_opened;
        }
        match (self.open.get_mut(&service), text::is_trailer(body)) {
            (Some((event, lines)), true) if *lines < KEPT_LINES => {
                event.text.extend(["\n    ", body]);
                *lines += 1;
                Ok(true)
            }
            _ => match self.open.remove(&service) {
                Some((event, _)) => self.keep(service, event, log).map(|()| false),
                None => Ok(false),
            },
        }
    }

    fn keep(&self, service: u32, event: Event, log: &mut Log) -> Result<()> {
        let Event { number, text, field, stamp } = event;
        let source = Source { file: self.file, service };
        let line = log.lines.push(source, number, &text, field.value, field.origin)?;
        match field.is_sure {
            true => log.index(line, &stamp, 0, ""),
            false => log.doubtful.push((line, stamp.clock)),
        }
        Ok(())
    }

    fn warn(&mut self, cause: &str, log: &mut Log) {
        self.bad_lines += 1;
        if self.bad_lines <= WARNINGS {
            let file = log.lines.name_of(self.file);
            log.warnings.push(format!("{file}:{}: {cause}; it was left out", self.number));
        }
    }
}
