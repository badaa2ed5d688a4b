//! `CausalContext` beside yrs's `IdSet`, on the same ranges of 16 ids.

use std::ops::{Range, RangeInclusive};

use clock_benches::Timer;
use fastrand::Rng;
use vector_clock::{CausalContext, Dot, Wire};
use yrs::block::ClientID;
use yrs::updates::encoder::Encode;
use yrs::{ID, IdSet};

/// The mean length of a run and of a gap, and the runs for each id.
pub const SHAPES: [(usize, usize); 2] = [(2, 1000), (1000, 100)];

type Ranges = Vec<(u64, Range<u32>)>;

fn ranges(rng: &mut Rng, ids: &[u64], (length, count): (usize, usize)) -> Ranges {
    let mut ranges = Ranges::new();
    for &id in ids {
        let mut end = 0;
        for _ in 0..count {
            let start = end + rng.u32(1..2 * length as u32);
            end = start + rng.u32(1..2 * length as u32);
            ranges.push((id, start..end));
        }
    }
    ranges
}

fn inclusive(range: &Range<u32>) -> RangeInclusive<u64> {
    range.start.into()..=(range.end - 1).into()
}

fn ours(ranges: &Ranges) -> CausalContext {
    let mut set = CausalContext::new();
    ranges.iter().for_each(|(id, range)| _ = set.insert_range(*id, inclusive(range)));
    set
}

fn theirs(ranges: &Ranges) -> IdSet {
    let mut set = IdSet::new();
    ranges.iter().for_each(|(id, range)| {
        set.insert(ID::new(ClientID::new(*id), range.start), range.len() as u32)
    });
    set
}

fn assert_same(ours: &CausalContext, theirs: &IdSet) {
    let ranges = theirs
        .iter()
        .flat_map(|(id, ranges)| ranges.iter().map(|range| (id.get(), inclusive(range))));
    assert!(ours.ranges().eq(ranges));
}

pub fn measure(timer: &mut impl Timer) {
    let mut rng = Rng::with_seed(1);
    let ids: Vec<u64> = (0..16).map(|_| rng.u64(..1 << 53)).collect();
    for shape @ (length, count) in SHAPES {
        let (case, rival) =
            (|operation| (operation, "context", length), |operation| (operation, "IdSet", length));
        let all: Vec<Ranges> = (0..9).map(|_| ranges(&mut rng, &ids, shape)).collect();
        let mut shuffled = all.clone();
        shuffled.iter_mut().for_each(|ranges| rng.shuffle(ranges));
        for (operation, all) in
            [("insert all, in order", &all), ("insert all, shuffled", &shuffled)]
        {
            assert_same(&ours(&all[0]), &theirs(&all[0]));
            timer.repeat(case(operation), all, ours);
            timer.repeat(rival(operation), all, theirs);
        }

        let (our_sets, their_sets): (Vec<_>, Vec<_>) =
            all.iter().map(|ranges| (ours(ranges), theirs(ranges))).unzip();
        let ((a, our_others), (b, their_others)) =
            (our_sets.split_first().unwrap(), their_sets.split_first().unwrap());
        timer.note_bytes("context", length, a.encoded_len());
        timer.note_bytes("IdSet", length, b.encode_v1().len());
        let dots: Vec<_> = (0..20_000)
            .map(|_| (ids[rng.usize(..16)], rng.u32(1..(2 * length * count) as u32)))
            .collect();
        let has = |&(id, at): &(u64, u32)| a.contains(&Dot::new(id, at.into()).unwrap());
        let they_have = |&(id, at): &(u64, u32)| b.contains(&ID::new(ClientID::new(id), at));
        assert!(dots.iter().all(|dot| has(dot) == they_have(dot)));
        timer.repeat(case("contains"), &dots, has);
        timer.repeat(rival("contains"), &dots, they_have);

        // Each makes a new set, as yrs joins in place only from a value.
        let join = |other: &CausalContext| {
            let mut joined = a.clone();
            joined.join(other);
            joined
        };
        assert_same(&join(&our_others[0]), &b.merge(&their_others[0]));
        timer.repeat(case("join"), our_others, join);
        timer.repeat(rival("join"), their_others, |other| b.merge(other));
        assert_same(&a.difference(&our_others[0]), &b.diff(&their_others[0]));
        timer.repeat(case("difference"), our_others, |other| a.difference(other));
        timer.repeat(rival("difference"), their_others, |other| b.diff(other));
    }
}
