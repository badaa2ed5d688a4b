//! Reads one file: takes its lines out of any envelopes, and keeps those with a stamp.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::field::{Field, Reading};
use super::{text, wrapping};
use crate::exports::{self, Entry, Joiner, Node, Part};
use crate::log::{Log, Mention, Origin, OwnLine, Source};
use crate::stamp::Stamp;

/// The most bad lines of one file that get a warning each.
const WARNINGS: usize = 10;
/// The most lines that are kept of one event in the pretty form, and of a sought text.
const KEPT_LINES: usize = 100;
/// The most envelopes around one line.
const DEPTH: usize = 8;

/// An event whose lines are being read.
struct Event {
    number: usize,
    text: String,
    field: Field,
    stamp: Stamp,
}

#[derive(Default)]
pub struct Scanner {
    file: u32,
    /// The number of the latest line.
    number: usize,
    bad_lines: usize,
    /// For each service, an event in the pretty form that may go on, and its number of lines.
    /// Another service's lines can come in between.
    open: FxHashMap<u32, (Event, usize)>,
    latest_opened: u32,
    /// One for each depth of envelope.
    joiners: [Joiner; DEPTH],
    /// Whether the file has the subscriber's JSON with no envelope. A `message` is then no line.
    has_bare_json: bool,
    /// Where this file's lines begin among the log's own lines.
    first_own: usize,
    /// For each service, its text lines with a `line_stamp`, less those without. Lines with no
    /// level are counted apart, since they may be a banner or a backtrace.
    stamped_lines: FxHashMap<(u32, bool), i64>,
}

impl Scanner {
    pub fn new(name: &str, log: &mut Log) -> Self {
        Self { file: log.lines.name(name), first_own: log.own.len(), ..Self::default() }
    }

    /// Reads the file's next lines, each of which ends in `\n`.
    pub fn scan(&mut self, text: &str, log: &mut Log) -> Result<()> {
        let mut start = 0;
        memchr::memchr_iter(b'\n', text.as_bytes()).try_for_each(|end| {
            let line = &text[std::mem::replace(&mut start, end + 1)..end];
            self.number += 1;
            let entry =
                Entry { text: None, number: self.number, service: "", is_sure: true, part: None };
            self.line(line, entry, 0, log)
        })
    }

    /// Reads what an export holds.
    pub fn add(&mut self, entry: Entry<'_>, log: &mut Log) -> Result<()> {
        self.join(entry, 0, log)
    }

    pub fn finish(mut self, log: &mut Log) -> Result<()> {
        for depth in 0..DEPTH {
            let mut joiner = std::mem::take(&mut self.joiners[depth]);
            joiner.finish(&mut |whole| self.entry(whole, depth + 1, log))?;
        }
        let mut open = Vec::from_iter(self.open.drain());
        open.sort_unstable_by_key(|(_, (event, _))| event.number);
        open.into_iter().try_for_each(|(service, (event, _))| self.keep(service, event, log))?;
        // `stamp_lines` stamps every line. Where most have none, a user may have sent the others.
        for own in &mut log.own[self.first_own..] {
            let body = wrapping::split(log.lines.text(own.line)).1;
            let key = (log.lines.get(own.line).source.service, has_level(body));
            let is_json = body.ends_with('}');
            own.is_sure &= is_json || self.stamped_lines.get(&key).is_none_or(|&more| more > 0);
        }
        if let Some(more @ 1..) = self.bad_lines.checked_sub(WARNINGS) {
            let file = log.lines.name_of(self.file);
            log.warnings.push(format!("{file}: {more} more bad line(s) were left out"));
        }
        Ok(())
    }

    fn join(&mut self, entry: Entry<'_>, depth: usize, log: &mut Log) -> Result<()> {
        let mut joiner = std::mem::take(&mut self.joiners[depth]);
        let outcome = joiner.add(entry, &mut |whole| self.entry(whole, depth + 1, log));
        self.joiners[depth] = joiner;
        outcome
    }

    fn entry(&mut self, entry: Entry<'_>, depth: usize, log: &mut Log) -> Result<()> {
        let Some(text) = entry.text else {
            let cause = "journald withheld a long message; export it with `journalctl --all`";
            self.warn(entry.number, cause, log);
            return Ok(());
        };
        // A cell may hold JSON over several lines.
        if text.starts_with("{\n") && Node::parse(text, 0).is_some() {
            return self.line(&text.replace('\n', ""), entry, depth, log);
        }
        text.lines().try_for_each(|line| self.line(line, entry, depth, log))
    }

    /// Reads a line that may be an envelope itself. `from` says where it was found.
    fn line(&mut self, line: &str, from: Entry<'_>, depth: usize, log: &mut Log) -> Result<()> {
        if depth == DEPTH {
            return self.bare_line(&wrapping::plain(line), from, log);
        }
        if let Some((part, text)) = Part::in_line(line) {
            return self.join(Entry { text: Some(text), part: Some(part), ..from }, depth, log);
        }
        let line = wrapping::plain(line);
        let Some((prefix, json)) = wrapping::envelope(&line) else {
            self.has_bare_json |= depth == 0 && line.starts_with("{\"");
            return self.bare_line(&line, from, log);
        };
        match Node::parse(json, from.number) {
            Some(node) if !exports::is_event(&node) => exports::entries(&node, &mut |entry| {
                let names = [entry.service, prefix, from.service];
                let service = names.into_iter().find(|name| !name.is_empty()).unwrap_or_default();
                let is_message = self.has_bare_json && node.text("message").is_some();
                let is_sure = entry.is_sure && from.is_sure && !is_message;
                self.join(Entry { number: from.number, service, is_sure, ..entry }, depth, log)
            }),
            node => {
                self.has_bare_json |= depth == 0 && node.is_some();
                self.bare_line(&line, from, log)
            }
        }
    }

    fn bare_line(&mut self, line: &str, from: Entry<'_>, log: &mut Log) -> Result<()> {
        let (prefix, body) = wrapping::split(line);
        let name = if prefix.is_empty() { from.service } else { prefix };
        let service = log.lines.name(name);
        if !self.open.is_empty() && from.is_sure {
            // journald indents the further lines of one entry, and gives them no prefix.
            let is_further = name.is_empty() && line.starts_with(' ');
            let is_orphan = is_further && !self.open.contains_key(&service);
            if self.continues(if is_orphan { self.latest_opened } else { service }, body, log)? {
                return Ok(());
            }
        }
        match Reading::of(line, body) {
            Reading::Stamp(field) => match field.stamp(line) {
                Ok(stamp) => {
                    let field = Field { is_sure: field.is_sure && from.is_sure, ..field };
                    let event = Event { number: from.number, text: line.into(), field, stamp };
                    return self.begin(service, event, log);
                }
                Err(error) if field.is_expected => {
                    self.warn(from.number, &format!("the stamp cannot be read: {error}"), log);
                }
                Err(_) => {}
            },
            // A page's spaces, as a browser copies them. A path may have them too, so it is unsure.
            Reading::Damaged | Reading::Nothing if !line.is_ascii() && line.contains('\u{a0}') => {
                let line = line.replace('\u{a0}', " ");
                return self.bare_line(&line, Entry { is_sure: false, ..from }, log);
            }
            Reading::Damaged => {
                let cause = "the line is of the RPC layers, but is cut off or damaged";
                self.warn(from.number, cause, log);
            }
            Reading::LostHeader if log.lost_header.is_none() => {
                log.lost_header = Some(format!("{}:{}", log.lines.name_of(self.file), from.number));
            }
            Reading::LostHeader => {}
            Reading::Nothing => {
                if !body.is_empty() && !text::is_trailer(body) && !text::has_step(body) {
                    *self.stamped_lines.entry((service, has_level(body))).or_default() -= 1;
                }
            }
        }
        for (text, mentions) in &mut log.sought {
            if mentions.len() < KEPT_LINES && line.contains(&**text) {
                let source = Source { file: self.file, service };
                mentions.push(Mention { source, number: from.number, text: line.into() });
            }
        }
        Ok(())
    }

    fn begin(&mut self, service: u32, event: Event, log: &mut Log) -> Result<()> {
        if !event.field.may_go_on {
            return self.keep(service, event, log);
        }
        if event.field.origin == Origin::Own {
            let key = (service, has_level(wrapping::split(&event.text).1));
            *self.stamped_lines.entry(key).or_default() += 1;
        }
        self.latest_opened = service;
        match self.open.insert(service, (event, 1)) {
            Some((earlier, _)) => self.keep(service, earlier, log),
            None => Ok(()),
        }
    }

    /// Adds `body` to the service's open event, or else ends that event.
    fn continues(&mut self, service: u32, body: &str, log: &mut Log) -> Result<bool> {
        let Some((event, lines)) = self.open.get_mut(&service) else { return Ok(false) };
        if *lines > 1 && body.starts_with("at ") {
            // A location comes first, so this export runs backwards: these are another event's.
            event.text.truncate(event.text.find('\n').unwrap_or(event.text.len()));
        } else if *lines < KEPT_LINES && text::is_trailer(body) && !body.contains(" line_stamp=") {
            event.text.extend(["\n    ", body]);
            *lines += 1;
            return Ok(true);
        }
        let (event, _) = self.open.remove(&service).expect("it was just found");
        self.keep(service, event, log).map(|()| false)
    }

    fn keep(&self, service: u32, event: Event, log: &mut Log) -> Result<()> {
        let Event { number, text, field: Field { value, origin, is_sure, .. }, stamp } = event;
        let line =
            log.lines.push(Source { file: self.file, service }, number, &text, value, origin)?;
        match (origin, is_sure) {
            (Origin::Own, _) => log.own.push(OwnLine::new(line, &stamp, is_sure)),
            (_, true) => log.index(line, stamp, 0, ""),
            (_, false) => log.doubtful.push((line, stamp.clock)),
        }
        Ok(())
    }

    fn warn(&mut self, number: usize, cause: &str, log: &mut Log) {
        self.bad_lines += 1;
        if self.bad_lines <= WARNINGS {
            let file = log.lines.name_of(self.file);
            log.warnings.push(format!("{file}:{number}: {cause}; it was left out"));
        }
    }
}

fn has_level(body: &str) -> bool {
    body.split_ascii_whitespace().take(3).any(|word| text::LEVELS.contains(&word))
}
