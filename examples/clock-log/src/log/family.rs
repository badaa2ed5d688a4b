//! The events whose stamps can be compared with each other, by process and time.

use rustc_hash::FxHashMap;

use super::{Lines, Origin};
use crate::stamp::{Clock, Id, Stamp};

/// The most processes for which a stamp is kept while the files are read.
const CHECKED: usize = 4_096;

/// An event in a timeline.
#[derive(Debug, Clone, Copy)]
pub struct Slot {
    pub time: u64,
    pub digest: u32,
    pub line: u32,
}

/// Events by rising time.
#[derive(Debug, Default)]
pub struct Timeline {
    pub slots: Vec<Slot>,
    /// Whether the stamps show that two clocks had one id. An entry for that id then proves
    /// nothing, since it may mean either.
    pub is_reused: bool,
    /// The last stamp, while each has come after the one before it and agreed with it. That is
    /// usual, and then they need not be decoded again to be checked.
    checked: Option<Stamp>,
}

impl Timeline {
    /// How many events have a time of at most `time`.
    pub fn count_through(&self, time: u64) -> usize {
        self.slots.partition_point(|slot| slot.time <= time)
    }

    /// Sorts the events, joins the lines of each, and returns two events that no one clock made.
    fn settle(&mut self, lines: &mut Lines, clock: Clock) -> Option<[u32; 2]> {
        self.slots.sort_unstable_by_key(|slot| (slot.time, slot.digest));
        let mut conflict = None;
        let mut events = Vec::with_capacity(self.slots.len());
        for alike in self.slots.chunk_by_mut(|a, b| (a.time, a.digest) == (b.time, b.digest)) {
            if let [only] = alike {
                events.push(*only);
                continue;
            }
            alike.sort_by_key(|slot| lines.rank(slot.line));
            let mut distinct: Vec<(Stamp, u32)> = Vec::new();
            for slot in alike {
                let stamp = lines.stamp(slot.line, clock);
                // More than a few are a conflict anyway.
                let same =
                    distinct.iter_mut().rev().take(8).find(|(other, _)| other.is_same(&stamp));
                match same {
                    Some((_, event)) if is_one_event(lines, clock, *event, slot.line) => {
                        lines.get_mut(slot.line).event = *event;
                        continue;
                    }
                    Some((_, event)) => {
                        conflict.get_or_insert([*event, slot.line]);
                        *event = slot.line;
                    }
                    None => distinct.push((stamp, slot.line)),
                }
                events.push(*slot);
            }
        }
        self.slots = events;
        conflict
    }

    /// Two events in a row that one process cannot have had: at one time, or the later knows less.
    fn contradiction(&self, lines: &Lines, clock: Clock) -> Option<[u32; 2]> {
        if self.checked.is_some() {
            return None;
        }
        let mut pairs = self.slots.windows(2);
        let mut earlier = lines.stamp(self.slots.first()?.line, clock);
        let found = pairs.find(|pair| {
            if pair[0].time == pair[1].time || clock != Clock::Bounded {
                return pair[0].time == pair[1].time;
            }
            let later = lines.stamp(pair[1].line, clock);
            let follows = later.may_follow(&earlier);
            earlier = later;
            !follows
        });
        found.map(|pair| [pair[0].line, pair[1].line])
    }
}

/// Whether two lines with the same stamp are about one event.
fn is_one_event(lines: &Lines, clock: Clock, a: u32, b: u32) -> bool {
    match (clock, lines.get(a).origin, lines.get(b).origin) {
        // Concurrent events can have equal Bloom stamps.
        (Clock::Bloom(_), ..) => lines.text(a) == lines.text(b),
        (_, Origin::Layer(a), Origin::Layer(b)) => a == b,
        _ => true,
    }
}

/// The events of one kind of clock in one execution.
#[derive(Debug)]
pub struct Family {
    pub clock: Clock,
    pub label: String,
    pub first_line: u32,
    pub processes: FxHashMap<Id, Timeline>,
    /// Vectors and Bloom stamps, which do not name their process. The time is a vector's sum.
    pub unowned: Timeline,
}

impl Family {
    pub fn new(clock: Clock, label: &str, first_line: u32) -> Self {
        let (processes, unowned) = Default::default();
        Self { clock, label: label.to_owned(), first_line, processes, unowned }
    }

    /// The process under which `stamp` is filed, and its time there.
    fn key<'a>(&self, stamp: &'a Stamp) -> (Option<&'a Id>, u64) {
        match stamp.own().filter(|_| !self.clock.is_vector()) {
            Some((id, time)) => (Some(id), time),
            None => (None, stamp.entries.iter().fold(0, |sum, (_, n)| n.saturating_add(sum))),
        }
    }

    pub fn add(&mut self, line: u32, stamp: Stamp) {
        let ((id, time), has_room) = (self.key(&stamp), self.processes.len() < CHECKED);
        let timeline = match id {
            Some(id) => self.processes.entry(id.clone()).or_default(),
            None => &mut self.unowned,
        };
        let agrees = match (timeline.slots.last(), &timeline.checked) {
            (None, _) => has_room,
            (Some(last), Some(earlier)) => last.time < time && stamp.may_follow(earlier),
            (Some(_), None) => false,
        };
        timeline.slots.push(Slot { time, digest: stamp.digest(), line });
        timeline.checked = agrees.then_some(stamp);
    }

    /// The events that have `stamp`.
    pub fn find(&self, lines: &Lines, stamp: &Stamp) -> Vec<u32> {
        let (id, time) = self.key(stamp);
        let timeline = id.map_or(Some(&self.unowned), |id| self.processes.get(id));
        let slots = timeline.map_or(&[][..], |timeline| &timeline.slots);
        let key = (time, stamp.digest());
        let alike = slots[slots.partition_point(|slot| (slot.time, slot.digest) < key)..].iter();
        let alike = alike.take_while(|slot| (slot.time, slot.digest) == key).map(|slot| slot.line);
        alike.filter(|&line| lines.stamp(line, self.clock).is_same(stamp)).collect()
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.processes.values().chain([&self.unowned]).flat_map(|timeline| &timeline.slots)
    }

    pub fn is_reused(&self, id: &Id) -> bool {
        self.processes.get(id).is_some_and(|timeline| timeline.is_reused)
    }

    /// Puts the events in order, once all are added. Returns a warning if an id was used twice.
    pub fn settle(&mut self, lines: &mut Lines) -> Option<String> {
        let clock = self.clock;
        let mut conflicts = Vec::new();
        if let Some(pair) = self.unowned.settle(lines, clock).filter(|_| clock.is_vector()) {
            self.unowned.is_reused = true;
            conflicts.push((pair, "an id".to_owned()));
        }
        for (id, timeline) in &mut self.processes {
            let pair = timeline.settle(lines, clock);
            if let Some(pair) = pair.or_else(|| timeline.contradiction(lines, clock)) {
                timeline.is_reused = true;
                conflicts.push((pair, format!("the id {id}")));
            }
        }
        let ([first, second], id) = conflicts.iter().min()?;
        let others = match conflicts.len() - 1 {
            0 => String::new(),
            count => format!(" (and {count} more)"),
        };
        Some(format!(
            "{}: one clock cannot have made both this stamp and that at {}, so two processes share \
             {id}{others}, or one restarted with it; no order is proven through such an id",
            lines.place(*second),
            lines.place(*first),
        ))
    }
}
