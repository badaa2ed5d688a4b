use std::collections::BTreeMap;

use bloom_clock::{BloomClock, BloomParams, BloomStamp, Hashing, LogicalClock};

const DRAWS: u64 = 40_000;

/// How much each cell rose, in each of many events, for each way to tick.
fn rises(params: BloomParams) -> [Vec<Vec<u64>>; 4] {
    let first = |id: u64, hashing| {
        BloomClock::new(id, params.with_hashing(hashing)).tick().unwrap().cells().collect()
    };
    let mut clock = BloomClock::new(7u64, params);
    let successive = |_| {
        let before = clock.piggyback().unwrap();
        clock
            .tick()
            .unwrap()
            .cells()
            .zip(before.cells())
            .map(|(now, before)| now - before)
            .collect()
    };
    let by_content = |event: u64| {
        BloomClock::new(7u64, params).tick_with(&event.to_le_bytes()).unwrap().cells().collect()
    };
    [
        (0..DRAWS).map(successive).collect(),
        (0..DRAWS).map(|id| first(id, Hashing::PerEvent)).collect(),
        (0..DRAWS).map(|id| first(id, Hashing::PerProcess)).collect(),
        (0..DRAWS).map(by_content).collect(),
    ]
}

/// Uniform and independent positions make the rises multinomial.
#[test]
fn positions_are_uniform_and_independent() {
    for (m, k) in [(2usize, 2), (3, 2), (3, 5), (4, 3), (5, 4), (6, 3), (10, 2), (20, 2), (100, 1)]
    {
        let outcomes = m.pow(k);
        let mut expected: BTreeMap<Vec<u64>, f64> = BTreeMap::new();
        for outcome in 0..outcomes {
            let mut rise = vec![0; m];
            (0..k).for_each(|digit| rise[outcome / m.pow(digit) % m] += 1);
            *expected.entry(rise).or_default() += DRAWS as f64 / outcomes as f64;
        }
        for (way, rises) in rises(BloomParams::new(m, k as usize).unwrap()).iter().enumerate() {
            let mut excess: BTreeMap<&Vec<u64>, f64> =
                expected.iter().map(|(rise, count)| (rise, -count)).collect();
            rises.iter().for_each(|rise| *excess.get_mut(rise).unwrap() += 1.0);
            let chi_squared: f64 =
                excess.iter().map(|(&rise, excess)| excess * excess / expected[rise]).sum();
            // Five standard deviations above the mean.
            let freedom = (expected.len() - 1) as f64;
            assert!(
                chi_squared < freedom + 5.0 * (2.0 * freedom).sqrt(),
                "m {m}, k {k}, way {way}: {chi_squared}"
            );
        }
    }
}

#[test]
fn one_cell_is_the_scalar_clock() {
    let [mut a, mut b] = [1u64, 2].map(|id| BloomClock::new(id, BloomParams::new(1, 1).unwrap()));
    (1..=300).for_each(|time| assert_eq!(a.tick().unwrap().base(), time));
    assert!(b.receive(&a.piggyback().unwrap()).unwrap().cells().eq([301]));
    assert_eq!((*b.id(), b.event_count(), b.params()), (2, 1, a.params()));
}

#[test]
fn parameters_have_a_range() {
    for (m, k) in [(0, 1), (65_537, 1), (1, 0), (1, 65), (usize::MAX, 1)] {
        assert!(BloomParams::new(m, k).is_err());
    }
    let largest = BloomParams::new(65_536, 64).unwrap();
    assert_eq!((largest.m(), largest.k()), (65_536, 64));
    assert_eq!(BloomClock::new(1u64, largest).tick().unwrap().sum(), 64);
    assert!(BloomStamp::from_cells(largest, &[1]).is_err());
}
