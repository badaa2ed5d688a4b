//! Ramabaja, "The Bloom Clock": his worked examples, history and check.

use bloom_clock::{BloomClock, BloomHistory, BloomParams, Causality, LogicalClock};

use crate::stamp;

#[test]
fn his_worked_examples() {
    let compact = stamp(&[4, 3, 3, 5, 7, 4, 3, 3, 5]);
    assert_eq!((compact.base(), compact.offsets().collect()), (3, vec![1, 0, 0, 2, 4, 1, 0, 0, 2]));

    let (mut ours, theirs) = (stamp(&[0, 2, 1, 0, 1, 2]), stamp(&[1, 2, 2, 0, 0, 2]));
    assert_eq!(ours.compare(&theirs), Ok(Causality::Concurrent));
    ours.join(&theirs).unwrap();
    assert_eq!(ours, stamp(&[1, 2, 2, 0, 1, 2]));

    let (a, b) = (stamp(&[0, 2, 1, 2, 0, 2]), stamp(&[2, 2, 1, 2, 1, 2]));
    assert_eq!(
        (a.compare(&b), a.gap(&b), b.gap(&a)),
        (Ok(Causality::BeforeOrConcurrent), Ok(3), Ok(3))
    );
    assert_eq!(
        stamp(&[0, 2, 0, 0, 1, 0, 1, 0]).compare(&stamp(&[1, 2, 0, 0, 1, 0, 0, 0])),
        Ok(Causality::Concurrent)
    );
}

#[test]
fn the_history_finds_what_a_scan_of_its_window_finds() {
    let [mut ours, mut theirs] =
        [1u64, 2].map(|id| BloomClock::new(id, BloomParams::new(6, 2).unwrap()));
    let remotes: Vec<_> = (0..60).map(|_| theirs.tick().unwrap().clone()).collect();
    let (mut history, mut all) = (BloomHistory::new(7).unwrap(), Vec::new());
    for _ in 0..60 {
        all.push(ours.tick().unwrap().clone());
        history.record(all.last().unwrap()).unwrap();
        let window = &all[all.len().saturating_sub(7)..];
        assert!(history.stamps().eq(window));
        for remote in &remotes {
            let scan = window.iter().find(|stamp| {
                stamp.cells().zip(remote.cells()).all(|(ours, theirs)| ours >= theirs)
            });
            assert_eq!(history.earliest_covering(remote), Ok(scan));
        }
    }
    let before = history.clone();
    assert!(history.record(&all[0]).is_err() && history == before);
    assert!(BloomHistory::new(0).is_err());
}

#[test]
fn a_stamp_follows_by_exactly_its_own_event() {
    let mut clock = BloomClock::new(1u64, BloomParams::new(1000, 3).unwrap());
    let [first, second, third] =
        [b"a", b"b", b"c"].map(|event| clock.tick_with(event).unwrap().clone());
    assert_eq!(second.follows_by(&first, b"b"), Ok(true));
    for (later, earlier, event) in [
        (&second, &first, b"c"),
        (&third, &first, b"c"),
        (&first, &second, b"b"),
        (&first, &first, b"a"),
    ] {
        assert_eq!(later.follows_by(earlier, event), Ok(false));
    }
    let full = stamp(&[u64::MAX]);
    assert_eq!(full.follows_by(&full, b"a"), Ok(false));
}
