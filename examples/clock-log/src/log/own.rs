//! The application's own lines. Most have a short stamp, which is completed from its base.

use std::collections::BTreeMap;

use super::Log;
use crate::short::{SIGN, Short};
use crate::stamp::{Clock, Id, Stamp, unescaped};

/// The most changes that are kept for one line. The writer gives a whole stamp before that.
const CHANGES: usize = 256;

/// A line that `stamp_lines` stamped, while the files are read.
#[derive(Debug)]
pub struct OwnLine {
    pub line: u32,
    pub is_sure: bool,
    clock: Clock,
    /// Its process and time, if a short stamp could build on it.
    key: Option<(u64, u64)>,
}

impl OwnLine {
    pub fn new(line: u32, stamp: &Stamp, is_sure: bool) -> Self {
        let key = match stamp.own() {
            Some((&Id::Number(id), time)) if stamp.clock == Clock::Bounded => {
                id.try_into().ok().map(|id| (id, time))
            }
            _ => None,
        };
        Self { line, is_sure, clock: stamp.clock, key }
    }
}

/// How a short stamp differs from the last whole stamp before it.
#[derive(Debug)]
pub struct Completion {
    pub whole: u32,
    pub floor: u64,
    /// By ascending id, with the time 0 for an entry that was dropped.
    pub changes: Box<[(u64, u64)]>,
}

impl Log {
    /// Completes and files the own lines, once all files are read.
    pub(crate) fn admit_own(&mut self) {
        let mut own = std::mem::take(&mut self.own);
        own.sort_by_key(|own| own.key);
        let mut incomplete = Vec::new();
        for (at, &OwnLine { line, .. }) in own.iter().enumerate() {
            let Some(text) = self.lines.parts(line)[1].strip_prefix(SIGN) else { continue };
            let completion =
                Short::parse(&unescaped(text)).ok().and_then(|it| self.complete(&it, &own[..at]));
            match completion {
                Some(completion) => self.lines.complete(line, completion),
                None => incomplete.push(line),
            }
        }
        own.sort_unstable_by_key(|own| own.line);
        for OwnLine { line, is_sure, clock, .. } in own {
            match is_sure {
                true => self.index(line, self.lines.stamp(line, clock), 0, ""),
                false => self.doubtful.push((line, clock)),
            }
        }
        if let Some(&first) = incomplete.iter().min() {
            self.warnings.push(format!(
                "{}: {} stamp(s) build on a line that is missing, and this is the first; they may \
                 prove less, but nothing wrong",
                self.lines.place(first),
                incomplete.len()
            ));
        }
    }

    fn complete(&self, short: &Short, earlier: &[OwnLine]) -> Option<Completion> {
        let key = Some((short.id, short.base));
        let bases = &earlier[..earlier.partition_point(|own| own.key <= key)];
        let bases = &bases[bases.partition_point(|own| own.key < key)..];
        let (base, text) = (bases.first()?.line, |line| unescaped(self.lines.parts(line)[1]));
        // Two clocks with one id can both have a stamp at that time.
        if bases.len() > CHANGES || bases.iter().any(|other| text(other.line) != text(base)) {
            return None;
        }
        let (whole, floor, inherited) = match self.lines.completion(base) {
            Some(Completion { whole, floor, changes }) => (*whole, *floor, &changes[..]),
            None if text(base).starts_with(SIGN) => return None,
            None => (base, self.lines.stamp(base, Clock::Bounded).floor, &[][..]),
        };
        let news = short.changes.iter().copied().chain([(short.id, short.time)]);
        let changes = BTreeMap::from_iter(inherited.iter().copied().chain(news));
        let floor = floor.checked_add(short.floor_rise).filter(|&floor| floor < short.time)?;
        (changes.len() <= CHANGES).then(|| Completion {
            whole,
            floor,
            changes: changes.into_iter().collect(),
        })
    }
}
