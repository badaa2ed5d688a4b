use std::cmp::Ordering;
use std::hint::black_box;
use std::time::Instant;

use crate::{Entries, Id, Timer, Workload};

/// A kind of vector of counters, through its best public calls.
pub trait Subject {
    /// Its column in the tables.
    const NAME: &'static str;
    /// What names a process.
    type Id: Id;
    /// What ticks and merges.
    type Clock: Clone;
    /// What is compared and sent.
    type Stamp: Clone + PartialEq;

    /// The stamp with these entries.
    fn stamp(entries: &Entries) -> Self::Stamp;
    /// The clock of process `own`, with these entries.
    fn clock(own: u64, entries: &Entries) -> Self::Clock;
    /// What the clock has seen.
    fn read(clock: &Self::Clock) -> Self::Stamp;
    /// Records an event of process `own`.
    fn tick(clock: &mut Self::Clock, own: &Self::Id);
    /// Merges from a borrow.
    fn merge(clock: &mut Self::Clock, remote: &Self::Stamp);
    /// `None` for concurrent.
    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Option<Ordering>;
    /// Writes into an empty buffer that has room.
    fn encode(stamp: &Self::Stamp, out: &mut Vec<u8>);
    /// Undoes `encode`.
    fn decode(bytes: &[u8]) -> Self::Stamp;
    /// Takes bytes in, merges and ticks, and writes the clock into an empty buffer that has room.
    fn whole_message(clock: &mut Self::Clock, own: &Self::Id, bytes: &[u8], out: &mut Vec<u8>);
}

fn encoded<S: Subject>(entries: &Entries) -> Vec<u8> {
    let mut bytes = Vec::new();
    S::encode(&S::stamp(entries), &mut bytes);
    bytes
}

/// Checks and times a whole message from each of `senders` in turn.
pub fn measure_messages<S: Subject>(
    timer: &mut impl Timer,
    operation: &'static str,
    workload: &Workload,
    senders: &[Entries],
) {
    let (clock, own) = (S::clock(workload.own, &workload.base), S::Id::of(workload.own));
    let (messages, mut out): (Vec<_>, _) = (senders.iter().map(encoded::<S>).collect(), Vec::new());

    let mut expected = S::clock(workload.own, &workload.joined_with(&senders[0]));
    S::tick(&mut expected, &own);
    S::whole_message(&mut clock.clone(), &own, &messages[0], &mut out);
    assert!(S::decode(&out) == S::read(&expected), "{}", S::NAME);
    timer.on_state((operation, S::NAME, workload.base.len()), &clock, &messages, |clock, bytes| {
        out.clear();
        S::whole_message(clock, &own, bytes, black_box(&mut out));
    });
}

/// Times a clock that starts empty, and learns of one process from each message.
pub fn measure_learning<S: Subject>(timer: &mut impl Timer, workload: &Workload) {
    let others: Entries =
        workload.base.iter().copied().filter(|entry| entry.0 != workload.own).collect();
    let messages: Vec<_> = others.iter().map(|&entry| S::stamp(&vec![entry])).collect();
    let learn = || {
        let mut clock = S::clock(workload.own, &Entries::new());
        messages.iter().for_each(|message| S::merge(&mut clock, black_box(message)));
        clock
    };
    assert!(S::read(&learn()) == S::stamp(&others), "{}", S::NAME);
    timer.sample(("learn a new id", S::NAME, workload.base.len()), &mut |rounds| {
        let start = Instant::now();
        (0..rounds).for_each(|_| drop(black_box(learn())));
        (start.elapsed(), rounds * messages.len())
    });
}

/// Checks each of the subject's answers, and times it.
pub fn measure<S: Subject>(timer: &mut impl Timer, workload: &Workload) {
    let case = |operation| (operation, S::NAME, workload.base.len());
    let received = |all: &[Entries]| -> Vec<_> {
        all.iter().map(|entries| S::decode(&encoded::<S>(entries))).collect()
    };
    let (clock, stamp) = (S::clock(workload.own, &workload.base), S::stamp(&workload.base));
    measure_messages::<S>(timer, "whole message", workload, &workload.concurrent_in_all);
    if !workload.fewer.is_empty() {
        measure_messages::<S>(timer, "whole message, fewer ids", workload, &workload.fewer);
        measure_learning::<S>(timer, workload);
    }

    let (mut ticked, own) = (clock.clone(), vec![S::Id::of(workload.own); 100]);
    S::tick(&mut ticked, &own[0]);
    assert_eq!(S::compare(&stamp, &S::read(&ticked)), Some(Ordering::Less), "{}", S::NAME);
    timer.on_state(case("tick"), &clock, &own, S::tick);

    for (operation, all) in
        [("merge", &workload.concurrent_in_all), ("merge, other ids", &workload.replaced)]
    {
        let (mut merged, remotes) = (clock.clone(), received(all));
        let Some(first) = remotes.first() else { continue };
        S::merge(&mut merged, first);
        assert!(S::read(&merged) == S::stamp(&workload.joined_with(&all[0])), "{}", S::NAME);
        timer.on_clones(case(operation), &clock, &remotes, S::merge);
    }

    for (operation, all, answer) in [
        ("compare ordered", &workload.later, Some(Ordering::Less)),
        ("compare ordered, other ids", &workload.extended, Some(Ordering::Less)),
        ("compare concurrent in two", &workload.concurrent_in_two, None),
        ("compare concurrent in all", &workload.concurrent_in_all, None),
    ] {
        if !all.is_empty() {
            timer.repeat(case(operation), &received(all), |other| {
                assert!(S::compare(black_box(&stamp), other) == answer)
            });
        }
    }

    let mut out = encoded::<S>(&workload.base);
    assert!(stamp.clone() == stamp && S::decode(&out) == stamp, "{}", S::NAME);
    timer.note_bytes(S::NAME, workload.base.len(), out.len());
    let (stamps, messages) =
        (received(&workload.later), Vec::from_iter(workload.later.iter().map(encoded::<S>)));
    timer.repeat(case("clone"), &stamps, Clone::clone);
    timer.repeat(case("decode"), &messages, |bytes| S::decode(bytes));
    timer.repeat(case("encode"), &stamps, |stamp| {
        out.clear();
        S::encode(stamp, black_box(&mut out));
    });
}

/// Whole messages with long ids, for a subject of each kind.
pub fn measure_long_ids<B, T>(timer: &mut impl Timer, workload: &Workload)
where
    B: Subject<Id = [u8; 16]>,
    T: Subject<Id = String>,
{
    measure_messages::<B>(
        timer,
        "whole message, 16-byte ids",
        workload,
        &workload.concurrent_in_all,
    );
    measure_messages::<T>(timer, "whole message, text ids", workload, &workload.concurrent_in_all);
    measure_messages::<T>(timer, "whole message, fewer text ids", workload, &workload.fewer);
}

/// Whole messages with large counters.
pub fn measure_old<S: Subject>(timer: &mut impl Timer, workload: &Workload) {
    measure_messages::<S>(
        timer,
        "whole message, counters to 10^9",
        workload,
        &workload.concurrent_in_all,
    );
}
