//! Contexts of ranges: at sizes that the fuzzer's model does not reach, and in released forms.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use serde_json::{Value, json};
use vector_clock::{CausalContext, Dot, ProcessId, VersionVector, Wire};

use crate::golden::{as_written_today, hex};
use crate::random;

type Plain = BTreeSet<(u64, u64)>;

fn plain(context: &CausalContext) -> Plain {
    context.ranges().flat_map(|(id, range)| range.map(move |at| (id, at))).collect()
}

/// Edits a context at random, and a plain set with it.
fn edited(seed: u64, ids: u64, counters: u64) -> (CausalContext, Plain) {
    let (mut context, mut set) = (CausalContext::new(), Plain::new());
    for (step, dice) in random(seed).take(6000).enumerate() {
        let (id, first) = (dice % ids, 1 + (dice >> 16) % counters);
        let range =
            first..=first + if step % 1500 == 1499 { counters / 3 } else { (dice >> 48) % 2 };
        if dice >> 61 == 0 {
            let removed = range.clone().filter(|&at| set.remove(&(id, at))).count();
            assert_eq!(context.remove_range(&id, range), removed > 0);
        } else {
            let added = range.clone().filter(|&at| set.insert((id, at))).count();
            assert_eq!(context.insert_range(id, range), added > 0);
        }
    }
    (context, set)
}

#[test]
fn thousands_of_runs_and_of_ids_match_a_plain_set() {
    for (seed, ids, counters) in [(1, 1, 20_000), (3, 1, 9000), (5, 1500, 9), (7, 600, 4)] {
        let ((a, plain_a), (b, plain_b)) =
            (edited(seed, ids, counters), edited(seed + 1, ids, counters));
        let (mut joined, mut met, mut emptied) = (a.clone(), a.clone(), a.clone());
        joined.join(&b);
        met.meet(&b);
        for (context, set) in [
            (a.difference(&b), &plain_a - &plain_b),
            (joined, &plain_a | &plain_b),
            (met, &plain_a & &plain_b),
            (a, plain_a),
        ] {
            assert!(plain(&context) == set);
            let dot = |&(id, at): &(u64, u64)| Dot::new(id, at).unwrap();
            assert!(plain_b.iter().all(|name| context.contains(&dot(name)) == set.contains(name)));
            let (collected, hasher): (CausalContext, _) =
                (set.iter().rev().map(dot).collect(), RandomState::new());
            assert!(
                collected == context && hasher.hash_one(&collected) == hasher.hash_one(&context)
            );
            assert!(CausalContext::from_bytes(&context.to_bytes()) == Ok(context));
        }
        (0..ids).for_each(|id| _ = emptied.remove_range(&id, 0..=u64::MAX));
        assert!(emptied.is_empty() && emptied == CausalContext::new());
    }
}

#[test]
fn what_missing_and_difference_return_can_be_fed_back() {
    let mut seen: CausalContext = CausalContext::from_ranges([(1, 4..=5), (1, 9..=9), (2, 1..=2)]);
    seen.join(&CausalContext::from_ranges(seen.missing()));
    let theirs: VersionVector = [(1, 12), (3, 7)].into();
    for (id, range) in theirs.difference(&seen.vector().clone()) {
        assert!(seen.insert_range(id, range));
    }
    assert_eq!(seen, VersionVector::from([(1, 12), (2, 2), (3, 7)]).into());

    let mut spent = 20..=20;
    spent.next();
    assert!(!seen.insert_range(1, spent) && !seen.insert_range(4, 0..=0));
}

#[test]
fn the_longest_range_is_small_in_every_form() {
    for first in [1, 2] {
        let context: CausalContext = CausalContext::from_ranges([(7, first..=u64::MAX)]);
        let (json, postcard) =
            (serde_json::to_string(&context).unwrap(), postcard::to_allocvec(&context).unwrap());
        assert!(
            [format!("{context:?}").len(), context.to_string().len(), json.len(), postcard.len()]
                .iter()
                .all(|&size| size < 200)
        );
        assert_eq!(serde_json::from_str::<CausalContext>(&json).unwrap(), context);
        assert_eq!(postcard::from_bytes::<CausalContext>(&postcard).unwrap(), context);
        assert!(context.next_dot(7).is_err() && context.difference(&context).is_empty());
    }
}

#[test]
fn what_the_first_release_wrote_opens_and_short_runs_keep_their_forms() {
    fn check<I: ProcessId>(ranges: &[(u64, u64, u64)], written: &Value, id: fn(u64) -> I) {
        let context = CausalContext::from_ranges(
            ranges.iter().map(|&(at, first, last)| (id(at), first..=last)),
        );
        let [wire, postcard] =
            ["wire", "postcard_between_7_and_9"].map(|key| hex(written[key].as_str().unwrap()));
        assert_eq!(CausalContext::from_bytes(&wire).as_ref(), Ok(&context));
        assert_eq!(
            serde_json::from_value::<CausalContext<I>>(written["json"].clone()).unwrap(),
            context
        );
        assert_eq!(postcard::from_bytes(&postcard), Ok((7u8, context.clone(), 9u8)));

        let json = as_written_today("CausalContext", written["json"].clone());
        let is_short = ranges.iter().all(|&(_, first, last)| first == 1 || last - first < 16);
        let again = postcard::to_allocvec(&(7u8, &context, 9u8)).unwrap();
        assert_eq!(
            [context.to_bytes() == wire, json!(context) == json, again == postcard],
            [is_short; 3]
        );
        assert_eq!(postcard::from_bytes(&again), Ok((7u8, context, 9u8)));
    }
    let cases: Vec<Value> = serde_json::from_str(include_str!("contexts-e80545f.json")).unwrap();
    assert_eq!(cases.len(), 6);
    for case in cases {
        let ranges: Vec<_> = serde_json::from_value(case["ranges"].clone()).unwrap();
        check(&ranges, &case["integer"], |id| id);
        check(&ranges, &case["text"], |id| format!("r{id}"));
    }
}

#[test]
fn a_broken_run_is_refused() {
    let dot = |id: u8, counter: u8| json!({"id": id, "counter": counter});
    let run = |counter: u8, last: u8| json!({"id": 1, "counter": counter, "last": last});
    let read = |dots: &[Value]| {
        serde_json::from_value::<CausalContext>(json!({"vector": {}, "dots": dots})).ok()
    };
    assert_eq!(
        read(&[dot(1, 3), dot(1, 0), dot(1, 9)]),
        Some(CausalContext::from_ranges([(1, 3..=9)]))
    );
    for dots in [
        &[dot(1, 0)][..],
        &[run(0, 5)],
        &[run(5, 4)],
        &[dot(1, 3), dot(1, 0)],
        &[dot(1, 3), dot(2, 0), dot(1, 9)],
        &[dot(1, 3), dot(1, 0), dot(2, 9)],
        &[dot(1, 3), dot(1, 0), dot(1, 2)],
        &[run(3, 5), dot(1, 0), dot(1, 9)],
        &[dot(1, 3), dot(1, 0), run(9, 12)],
    ] {
        assert_eq!(read(dots), None, "{dots:?}");
    }
}

#[test]
fn sets_that_differ_only_beyond_the_vector_differ_in_every_way() {
    let (mut a, hasher): (CausalContext, _) =
        (CausalContext::from_ranges([(1, 1..=3), (1, 7..=9)]), RandomState::new());
    let b = a.clone();
    a.extend([Dot::new(1, 5).unwrap(), Dot::new(1, 10).unwrap()]);
    assert!(
        a != b
            && a > b
            && hasher.hash_one(&a) != hasher.hash_one(&b)
            && format!("{a:?}") != format!("{b:?}")
    );
    assert!(a.remove(&Dot::new(1, 3).unwrap()));
    assert_eq!(a.to_string(), "{1: 2} + 1:5 + 1:7..=10");
}
