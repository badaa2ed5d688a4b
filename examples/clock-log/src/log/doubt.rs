//! Stamps that may be a user's text.
//!
//! The text forms escape nothing, so on an application's line a field `stamp` looks like the end
//! of a message. Where a service also has lines that are beyond doubt, those decide: the stamp
//! counts if it is of that service's own clock, and fits between that clock's other stamps.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::{Family, Log, Origin, Source};
use crate::stamp::{Clock, Id, Stamp};

/// What the sure stamps of one family show.
struct Witness<'a> {
    log: &'a Log,
    family: &'a Family,
    owners: FxHashSet<(Source, &'a Id)>,
    named: OnceCell<FxHashSet<Id>>,
}

impl Log {
    /// What to say if an answer rests on `lines`, and one of them is in doubt.
    pub(crate) fn doubt_caveat(&self, mut lines: impl Iterator<Item = u32>) -> Option<String> {
        let line = lines.find(|&line| self.lines.get(line).origin == Origin::Doubtful)?;
        Some(format!(
            "The stamp at {} is on a line of the application, where this form of log cannot tell \
             a field from the text of a message.",
            self.lines.place(line)
        ))
    }

    /// Files the doubtful lines that hold up, once all the sure ones are filed.
    pub(crate) fn admit_doubtful(&mut self) {
        let doubtful = std::mem::take(&mut self.doubtful);
        if doubtful.is_empty() {
            return;
        }
        let timelines = self.families.iter_mut().flat_map(|family| family.processes.values_mut());
        timelines.for_each(|timeline| timeline.slots.sort_unstable_by_key(|slot| slot.time));
        let slots = self.families.iter().flat_map(Family::slots);
        let sure = FxHashSet::from_iter(slots.map(|slot| self.lines.get(slot.line).source));
        let witnesses = Vec::from_iter(self.families.iter().map(|it| Witness::new(self, it)));
        let verdict = |&(line, clock): &(u32, Clock)| {
            let source = self.lines.get(line).source;
            let witness = &witnesses[self.position_of(clock)? as usize];
            let stamp = self.lines.stamp(line, clock);
            // With no sure line of its own, a source is checked only where it claims another's clock.
            let is_sure = sure.contains(&source);
            let is_claim =
                stamp.own().is_some_and(|(id, _)| witness.family.processes.contains_key(id));
            (is_sure || is_claim).then(|| witness.admits(is_sure.then_some(source), &stamp))
        };
        let verdicts = Vec::from_iter(doubtful.iter().map(verdict));

        let mut refused = Vec::new();
        for ((line, clock), verdict) in doubtful.into_iter().zip(verdicts) {
            if verdict == Some(false) {
                self.lines.leave_out(line);
                refused.push(line);
                continue;
            }
            if verdict.is_some() {
                self.lines.get_mut(line).origin = Origin::Doubtful;
            }
            self.index(line, self.lines.stamp(line, clock), 0, "");
        }
        if let Some(&first) = refused.first() {
            self.warnings.push(format!(
                "{}: {} line(s) were left out, and this is the first: what reads as a stamp there \
                 does not fit the service's own clock, so it may be text that a user sent",
                self.lines.place(first),
                refused.len()
            ));
        }
    }
}

impl<'a> Witness<'a> {
    fn new(log: &'a Log, family: &'a Family) -> Self {
        let owners = family.processes.iter().flat_map(|(id, timeline)| {
            timeline.slots.iter().map(move |slot| (log.lines.get(slot.line).source, id))
        });
        Self { log, family, owners: owners.collect(), named: OnceCell::new() }
    }

    fn admits(&self, source: Option<Source>, stamp: &Stamp) -> bool {
        let Some((id, time)) = stamp.own() else {
            return stamp.entries.iter().all(|(id, _)| self.is_named(id));
        };
        // A passive client has no line of the layers, but its peers name it.
        let Some(timeline) = self.family.processes.get(id) else { return self.is_named(id) };
        let at = timeline.count_through(time);
        let neighbour = |at: Option<usize>| Some(self.log.stamp(timeline.slots.get(at?)?.line));
        let fits = match (neighbour(at.checked_sub(1)), neighbour(Some(at))) {
            (Some(same), _) if same.own() == stamp.own() => same.is_same(stamp),
            (earlier, later) => {
                earlier.is_none_or(|earlier| stamp.may_follow(&earlier))
                    && later.is_none_or(|later| later.may_follow(stamp))
            }
        };
        fits && source.is_none_or(|source| self.owners.contains(&(source, id)))
    }

    fn is_named(&self, id: &Id) -> bool {
        let entries = || self.family.slots().flat_map(|slot| self.log.stamp(slot.line).entries);
        self.named.get_or_init(|| entries().map(|(id, _)| id).collect()).contains(id)
    }
}
