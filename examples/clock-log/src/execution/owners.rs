//! Finds the process of each vector stamp, which the stamp does not name.
//!
//! The stamps that reach an event's own entry are exactly the event and those after it. Any other
//! of its entries is reached by these and, if that entry's event has a line, by more. So its own
//! entry is one that the fewest stamps reach. Where missing lines leave several, each of them gives
//! the same order.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::log::{Family, Log, Slot, Timeline};
use crate::stamp::Id;

pub fn infer(log: &Log, family: &Family, warnings: &mut Vec<String>) -> FxHashMap<Id, Timeline> {
    let reaching = reaching(log, family);
    let mut processes: FxHashMap<Id, Timeline> = FxHashMap::default();
    let mut add = |(id, time): (Id, u64), slot: &Slot| {
        processes.entry(id).or_default().slots.push(Slot { time, ..*slot });
    };
    let source = |slot: &Slot| log.lines.get(slot.line).source;

    let (mut certain, mut unclear) = (FxHashSet::default(), Vec::new());
    for slot in &family.unowned.slots {
        let stamp = log.stamp(slot.line);
        let reached = |(id, counter): &(Id, u64)| reaching[id][counter];
        let candidates = match stamp.own() {
            Some((id, counter)) => vec![(id.clone(), counter)],
            None => {
                let counts = Vec::from_iter(stamp.entries.iter().map(reached));
                let fewest = counts.iter().min();
                let entries = stamp.entries.into_iter().zip(&counts);
                entries.filter(|&(_, count)| Some(count) == fewest).map(|(e, _)| e).collect()
            }
        };
        match <[_; 1]>::try_from(candidates) {
            Ok([own]) => {
                certain.insert((source(slot), own.0.clone()));
                add(own, slot);
            }
            Err(candidates) => unclear.push((slot, candidates)),
        }
    }

    let mut guessed = Vec::new();
    for (slot, mut candidates) in unclear {
        let logs_here = |(id, _): &(Id, u64)| certain.contains(&(source(slot), id.clone()));
        if candidates.iter().filter(|own| logs_here(own)).count() != 1 {
            guessed.push(slot.line);
        }
        add(candidates.swap_remove(candidates.iter().position(logs_here).unwrap_or(0)), slot);
    }
    warnings.extend(guessed.iter().min().map(|&first| {
        format!(
            "{}: lines are missing, so the process of {} event(s) is a guess, and this is the \
             first; their order is still exact",
            log.lines.place(first),
            guessed.len()
        )
    }));
    processes.values_mut().for_each(|timeline| timeline.slots.sort_by_key(|slot| slot.time));
    processes
}

/// For each entry, how many stamps have that counter or a higher one for its id.
fn reaching(log: &Log, family: &Family) -> FxHashMap<Id, FxHashMap<u64, u32>> {
    let mut counts: FxHashMap<Id, FxHashMap<u64, u32>> = FxHashMap::default();
    for slot in &family.unowned.slots {
        for (id, counter) in log.stamp(slot.line).entries {
            *counts.entry(id).or_default().entry(counter).or_default() += 1;
        }
    }
    for counts in counts.values_mut() {
        let mut ascending = Vec::from_iter(counts.iter_mut());
        ascending.sort_unstable_by_key(|(counter, _)| **counter);
        let mut higher = 0;
        for (_, count) in ascending.into_iter().rev() {
            higher += *count;
            *count = higher;
        }
    }
    counts
}
