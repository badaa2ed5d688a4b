//! From what the user typed to one event.

use std::cmp::Reverse;
use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::decode::readings;
use crate::layers;
use crate::log::{Log, Mention, Source};
use crate::stamp::Stamp;

/// The most events that an error lists.
const LISTED: usize = 8;

const NARROWING: &str = "Name one event by its FILE:LINE, by its stamp, or by more words from its \
                         line, in any order, or its file's name.";

/// An event that the user has named.
#[derive(Debug)]
pub struct Named {
    /// `None` for a stamp that no line has.
    pub line: Option<u32>,
    pub family: u32,
    pub stamp: Stamp,
}

impl Log {
    /// The event that `text` names. An error calls it `which`.
    pub(crate) fn named(&self, which: &str, text: &str) -> Result<Named> {
        let opening = String::from_iter(text.chars().take(60));
        self.find(text).with_context(|| format!("{which}, {opening:?}"))
    }

    fn find(&self, query: &str) -> Result<Named> {
        let text = query.trim();
        ensure!(!text.is_empty(), "it is empty. {NARROWING}");
        let stamps = Vec::from_iter(readings(text).iter().map(|bytes| Stamp::from_wire(bytes)));
        // Text can happen to decode, but hardly to the very kind of stamp that the logs have.
        let candidates = layers::stamp_in(text).into_iter().chain(stamps.iter().flatten().cloned());
        let mut known =
            candidates.filter_map(|stamp| Some((self.position_of(stamp.clock)?, stamp)));

        let mut lines = match known.next() {
            Some((family, stamp)) => {
                let lines = self.families[family as usize].find(&self.lines, &stamp);
                // A number in a line can happen to be a stamp in hex.
                let is_number = lines.is_empty() && text.bytes().all(|b| b.is_ascii_hexdigit());
                let lines = if is_number { self.matching(text) } else { lines };
                if lines.is_empty() {
                    return Ok(Named { line: None, family, stamp });
                }
                lines
            }
            None => self.at_place(text)?.unwrap_or_else(|| self.matching(query)),
        };
        lines.sort_by_key(|&line| (self.lines.get(line).event, self.lines.rank(line)));
        lines.dedup_by_key(|line| self.lines.get(*line).event);
        match (&lines[..], stamps.first()) {
            (&[line], _) => {
                let family = self.lines.get(line).family;
                Ok(Named { line: Some(line), family, stamp: self.stamp(line) })
            }
            ([], Some(Ok(stamp))) => {
                bail!("it is a {} stamp, and the logs have none of that kind", stamp.clock)
            }
            ([], Some(Err(error))) if crate::decode(text).is_ok() => bail!("{error}"),
            ([], _) => bail!("{}{NARROWING}", self.near_misses(query)),
            _ => bail!("it matches {} events:\n{}{NARROWING}", lines.len(), self.list(&lines)),
        }
    }

    /// The events at `FILE:LINE`, if `text` is that for one of the files. An export may have
    /// many on a line.
    fn at_place(&self, text: &str) -> Result<Option<Vec<u32>>> {
        let Some((file, Ok(number))) = text.rsplit_once(':').map(|(f, n)| (f, n.parse::<usize>()))
        else {
            return Ok(None);
        };
        let name = |line: u32| self.lines.name_of(self.lines.get(line).source.file);
        let mut lines = Vec::from_iter(self.lines.all().filter(|&line| name(line) == file));
        if lines.is_empty() && !file.is_empty() {
            lines.extend(self.lines.all().filter(|&at| Path::new(name(at)).ends_with(file)));
        }
        let Some(&first) = lines.first() else { return Ok(None) };
        if let Some(&other) = lines.iter().find(|&&line| name(line) != name(first)) {
            bail!("the file could be {} or {}", name(first), name(other));
        }
        let distance = |line: u32| self.lines.get(line).number.abs_diff(number);
        lines.sort_by_key(|&line| distance(line));
        ensure!(
            distance(lines[0]) == 0,
            "that line has no stamp. The nearest events are:\n{}{NARROWING}",
            self.list(&lines[..lines.len().min(3)])
        );
        lines.retain(|&line| distance(line) == 0);
        Ok(Some(lines))
    }

    /// What to say about a text that no event has.
    pub(crate) fn near_misses(&self, text: &str) -> String {
        let mentions = self.sought.iter().find(|(sought, _)| sought == text);
        let Some((_, mentions)) = mentions.filter(|(_, mentions)| !mentions.is_empty()) else {
            return format!(
                "it matches no event. The nearest are:\n{}",
                self.list(&self.alike(text))
            );
        };
        let mut message = String::from(
            "it matches only lines with no stamp. `stamp_lines` gives every line one.\n",
        );
        for Mention { source, number, text } in mentions.iter().take(3) {
            let (file, around) = (self.lines.name_of(source.file), self.around(*source, *number));
            let _ = writeln!(message, "  {file}:{number}: {}", clip(text));
            message += match around.is_empty() {
                true => "No event was logged there.\n",
                false => "The nearest events of that service are:\n",
            };
            message += &self.list(&around);
        }
        message
    }

    /// The events of `source` on either side of its line `number`.
    fn around(&self, source: Source, number: usize) -> Vec<u32> {
        let lines = self.lines.all().filter(|&line| self.lines.get(line).source == source);
        let is_before = |&line: &u32| self.lines.get(line).number < number;
        let before = lines.clone().rfind(is_before);
        before.into_iter().chain(lines.into_iter().find(|line| !is_before(line))).collect()
    }

    /// The events whose lines share the most runs of three letters with `text`.
    fn alike(&self, text: &str) -> Vec<u32> {
        let slot = |run: &[u8]| {
            let letters = u32::from_le_bytes([run[0], run[1], run[2], 0]) | 0x20_2020;
            (letters.wrapping_mul(0x9e37_79b1) >> 18) as usize
        };
        let mut bits = vec![0u64; 1 << 14];
        for (at, run) in text.as_bytes().windows(3).enumerate() {
            bits[slot(run)] |= 1 << (at % 64);
        }
        let likeness = |line: u32| {
            let [before, _, after] = self.lines.parts(line);
            let runs = [before, after].into_iter().flat_map(|part| part.as_bytes().windows(3));
            runs.fold(0, |shared, run| shared | bits[slot(run)]).count_ones()
        };
        let mut ranked = Vec::from_iter(self.lines.all().map(|at| (Reverse(likeness(at)), at)));
        ranked.sort_unstable();
        ranked.into_iter().take(3).map(|(_, line)| line).collect()
    }

    fn list(&self, lines: &[u32]) -> String {
        let mut list = String::new();
        for &line in lines.iter().take(LISTED) {
            let _ =
                writeln!(list, "  {}: {}", self.lines.place(line), clip(&self.lines.short(line)));
        }
        if let Some(more @ 1..) = lines.len().checked_sub(LISTED) {
            let _ = writeln!(list, "  and {more} more");
        }
        list
    }
}

/// `text` as one line of a list.
fn clip(text: &str) -> String {
    let line = Vec::from_iter(text.lines().map(str::trim)).join(" ");
    match line.char_indices().nth(400) {
        Some((end, _)) => format!("{}...", &line[..end]),
        None => line,
    }
}
