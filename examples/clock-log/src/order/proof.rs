//! What each kind of clock proves about two events, and why.

use logical_clock_core::Causality;

use super::find::Named;
use super::past::{Gap, Past};
use crate::log::{Family, Log};
use crate::stamp::{Clock, Id};

pub struct Proof {
    pub relation: Causality,
    /// For an order, the lines between the two events, causes first.
    pub links: Vec<u32>,
    pub reason: String,
}

impl Proof {
    fn new(relation: Causality, reason: impl Into<String>) -> Self {
        Self { relation, links: Vec::new(), reason: reason.into() }
    }

    fn chain(relation: Causality, links: Vec<u32>) -> Self {
        let reason = "Each stamp in the chain names the event above it, or a later event of the \
                      same process.";
        Self { links, ..Self::new(relation, reason) }
    }
}

const REUSED: &str = "Two clocks had one id, so an entry for that id may mean either of them.";

pub fn prove(log: &Log, first: &Named, second: &Named) -> Proof {
    let [family, other] = [first, second].map(|event| &log.families[event.family as usize]);
    if first.family != second.family {
        let reason = match (family.clock, other.clock) {
            (a, b) if a == b => "The events are of different executions.".to_owned(),
            (a, b) => format!("A {a} stamp and a {b} stamp cannot be compared."),
        };
        return Proof::new(Causality::Unknown, reason);
    }
    let is_one = match [first, second].map(|named| named.line.map(|at| log.lines.get(at).event)) {
        [None, None] => first.stamp.cells.is_none() && first.stamp.is_same(&second.stamp),
        [a, b] => a == b,
    };
    match family.clock {
        _ if is_one => Proof::new(Causality::Equal, "They have the same stamp."),
        Clock::Vector | Clock::Dense(_) => by_vectors(family, first, second),
        Clock::Bounded | Clock::Lamport | Clock::Hybrid => by_times(log, family, first, second),
        Clock::Dependency => by_dependencies(log, family, first, second),
        Clock::Bloom(_) => by_cells(first, second),
    }
}

fn own(event: &Named) -> (&Id, u64) {
    event.stamp.own().expect("this kind of stamp names its event")
}

fn by_vectors(family: &Family, first: &Named, second: &Named) -> Proof {
    let (before, after) = (second.stamp.covers(&first.stamp), first.stamp.covers(&second.stamp));
    match (before, after, family.unowned.is_reused) {
        (false, false, _) => Proof::new(
            Causality::Concurrent,
            "Each vector counts an event that the other does not.",
        ),
        (true, true, _) => Proof::new(Causality::EqualOrConcurrent, REUSED),
        (true, false, true) => Proof::new(Causality::BeforeOrConcurrent, REUSED),
        (false, true, true) => Proof::new(Causality::AfterOrConcurrent, REUSED),
        (_, _, false) => Proof::new(
            if before { Causality::Before } else { Causality::After },
            "The later vector counts every event that the earlier one does.",
        ),
    }
}

fn by_cells(first: &Named, second: &Named) -> Proof {
    let cells = first.stamp.cells.as_ref().zip(second.stamp.cells.as_ref());
    match cells.and_then(|(a, b)| a.compare(b).ok()).expect("Bloom stamps of one shape") {
        Causality::Concurrent => {
            Proof::new(Causality::Concurrent, "Each Bloom stamp has a cell above the other's.")
        }
        relation => Proof::new(
            relation,
            "A Bloom stamp names no event, so an order that its cells show may be chance.",
        ),
    }
}

/// For Lamport and hybrid times, which rise along every chain of causes.
fn by_times(log: &Log, family: &Family, first: &Named, second: &Named) -> Proof {
    let ((id, time), (later_id, later_time)) = (own(first), own(second));
    if time > later_time {
        let proof = by_times(log, family, second, first);
        return Proof { relation: proof.relation.reverse(), ..proof };
    }
    if time == later_time {
        let reason = "The stamps have the same time, and a cause has a lower time than its effect.";
        return Proof::new(Causality::Concurrent, reason);
    }
    // Nothing but a stamp's floor can prove this. A message that a clock merged may have left no
    // trace in any stamp, so even whole logs with no chain in them do not.
    if second.stamp.floor < time && second.stamp.get(id) < time {
        let reason = "The stamp with the higher time has forgotten nothing as late as the other \
                      event, and does not name it.";
        return Proof::new(Causality::Concurrent, reason);
    }
    if family.is_reused(id) {
        return Proof::new(Causality::BeforeOrConcurrent, REUSED);
    }
    let past = Past::search(log, second, first, time);
    if let Some(links) = past.links {
        return Proof::chain(Causality::Before, links);
    }
    if family.clock != Clock::Bounded {
        let reason = format!(
            "The times rule out the other order. A {} stamp names no cause, so between two \
             processes it proves no more.",
            family.clock
        );
        return Proof::new(Causality::BeforeOrConcurrent, reason);
    }
    if second.stamp.is_partial {
        let reason = "The times rule out the other order, and no chain of logged stamps joins them. \
                      The later stamp is a short one that builds on a missing line.";
        return Proof::new(Causality::BeforeOrConcurrent, reason);
    }
    let forgotten = format!(
        "The times rule out the other order. The later stamp has forgotten events up to time {}, \
         the earlier event has time {time}, and no chain of logged stamps joins them.",
        second.stamp.floor
    );
    let cause = match (&past.silent(later_id)[..], &past.gap) {
        ([first, more @ ..], _) => format!(
            "Stamps between them name {} process(es) with no line, such as {first}: is a file \
             missing?",
            more.len() + 1
        ),
        ([], Some(gap)) => missing(family, gap),
        ([], None) => "Every event that the stamps between them name has its line, but a message \
                       may have been forgotten as it was merged. A larger bound keeps more."
            .to_owned(),
    };
    Proof::new(Causality::BeforeOrConcurrent, format!("{forgotten} {cause}"))
}

/// For stamps that list direct causes, with times that count a process's events.
fn by_dependencies(log: &Log, family: &Family, first: &Named, second: &Named) -> Proof {
    let (ours, theirs) = (Past::search(log, first, second, 0), Past::search(log, second, first, 0));
    match (theirs.links.clone(), ours.links.clone()) {
        (Some(_), Some(_)) => Proof::new(
            Causality::Unknown,
            "The stamps contradict each other: each follows the other.",
        ),
        (Some(links), None) => Proof::chain(Causality::Before, links),
        (None, Some(links)) => Proof::chain(Causality::After, links),
        (None, None) => {
            let gaps =
                (theirs.gap_beyond(&ours, own(second)), ours.gap_beyond(&theirs, own(first)));
            let (relation, gap) = match gaps {
                (Some(gap), Some(_)) => (Causality::Unknown, gap),
                (Some(gap), None) => (Causality::BeforeOrConcurrent, gap),
                (None, Some(gap)) => (Causality::AfterOrConcurrent, gap),
                (None, None) => {
                    let reason = "Every event that could join them has its line, and none does.";
                    return Proof::new(Causality::Concurrent, reason);
                }
            };
            let reason = format!("No chain of logged stamps joins them. {}", missing(family, &gap));
            Proof::new(relation, reason)
        }
    }
}

fn missing(family: &Family, Gap { id, time }: &Gap) -> String {
    match family.processes.get(id) {
        None => format!("One may run through process {id}, which has no line: is a file missing?"),
        Some(timeline) if timeline.is_reused => REUSED.to_owned(),
        Some(_) => format!(
            "One may run through the event of process {id} at time {time}, which has no line: it \
             was sampled out or lost, or is a local tick or null stamp, which the layers do not log."
        ),
    }
}
