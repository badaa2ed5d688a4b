//! The closure: all that the logged stamps prove to precede one event.

use rustc_hash::FxHashMap;

use super::find::Named;
use crate::log::{Family, Log, Timeline};
use crate::stamp::{Id, Stamp};

/// How far the past reaches into one process.
struct Reach<'a> {
    time: u64,
    timeline: Option<&'a Timeline>,
}

/// An event that a stamp names, but that has no line.
pub struct Gap {
    pub id: Id,
    pub time: u64,
}

pub struct Past<'a> {
    family: &'a Family,
    reach: FxHashMap<Id, Reach<'a>>,
    /// Events up to this time are of no interest.
    since: u64,
    /// The lines found, each with the position here of the line that names it. Position 0 is
    /// the event whose past this is.
    found: Vec<(Option<u32>, u32)>,
    /// If the goal is in the past, the fewest lines between it and the event, causes first.
    pub links: Option<Vec<u32>>,
    /// The first event above `since` that was named and has no line.
    pub gap: Option<Gap>,
}

impl<'a> Past<'a> {
    /// Searches the past of `event` for `goal`, breadth first, among times above `since`. It
    /// decodes each stamp once at most.
    pub fn search(log: &'a Log, event: &Named, goal: &Named, since: u64) -> Self {
        let family = &log.families[event.family as usize];
        let (reach, links, gap) = Default::default();
        let mut past = Self { family, reach, since, found: vec![(None, 0)], links, gap };
        let goal = goal.stamp.own().filter(|(id, _)| !family.is_reused(id));
        let mut at = 0;
        while let Some(&(line, _)) = past.found.get(at) {
            let stamp = line.map_or_else(|| event.stamp.clone(), |line| log.stamp(line));
            if goal.is_some_and(|(id, time)| stamp.get(id) >= time) {
                let path = std::iter::successors(Some(at), |&at| Some(past.found[at].1 as usize));
                past.links = Some(path.map_while(|at| past.found[at].0).collect());
                break;
            }
            past.take_in(&stamp, at as u32);
            at += 1;
        }
        past
    }

    fn take_in(&mut self, stamp: &Stamp, position: u32) {
        for (id, time) in stamp.entries.iter().filter(|(_, time)| *time > self.since) {
            let reach = match self.reach.get_mut(id) {
                Some(reach) if reach.time >= *time => continue,
                Some(reach) => reach,
                None => {
                    let reach = Reach { time: self.since, timeline: self.family.processes.get(id) };
                    self.reach.entry(id.clone()).or_insert(reach)
                }
            };
            let known = std::mem::replace(&mut reach.time, *time);
            let news = match reach.timeline {
                Some(timeline) if timeline.is_reused => continue,
                Some(line) => &line.slots[line.count_through(known)..line.count_through(*time)],
                None => &[],
            };
            self.found.extend(news.iter().rev().map(|slot| (Some(slot.line), position)));
            if news.last().is_none_or(|slot| slot.time < *time) && stamp.own() != Some((id, *time))
            {
                self.gap.get_or_insert_with(|| Gap { id: id.clone(), time: *time });
            }
        }
    }

    /// The processes in this past that have no line at all, but for `own`.
    pub fn silent(&self, own: &Id) -> Vec<&Id> {
        let silent = self.reach.iter().filter(|(id, reach)| reach.timeline.is_none() && *id != own);
        let mut ids = Vec::from_iter(silent.map(|(id, _)| id));
        ids.sort_unstable();
        ids
    }

    /// With times that count events: an event in this past whose causes are unknown, and which may
    /// follow the event whose past is `other`. The event `own` needs no line.
    pub fn gap_beyond(&self, other: &Self, own: (&Id, u64)) -> Option<Gap> {
        let gaps = self.reach.iter().filter_map(|(id, reach)| {
            let slots = match reach.timeline {
                Some(timeline) if timeline.is_reused => return Some((id, reach.time)),
                Some(timeline) => &timeline.slots[..],
                None => &[],
            };
            let shared = other.reach.get(id).map_or(0, |theirs| theirs.time);
            let later = slots[slots.partition_point(|slot| slot.time <= shared)..].iter();
            let unbroken = later.zip(1..).take_while(|(slot, count)| slot.time - shared == *count);
            let missing = shared.checked_add(unbroken.count() as u64)?.checked_add(1)?;
            (missing <= reach.time && (id, missing) != own).then_some((id, missing))
        });
        gaps.min().map(|(id, time)| Gap { id: id.clone(), time })
    }
}
