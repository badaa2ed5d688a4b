use std::cmp::Ordering;

use bloom_clock::{BloomClock, BloomParams, BloomStamp, Causality, Hashing, LogicalClock, Wire};
use twox_hash::XxHash3_64;

use super::Script;
use super::vectors::{plain_order, step};

fn hash_words(first: u64, second: u64) -> u64 {
    XxHash3_64::oneshot(&[first.to_le_bytes(), second.to_le_bytes()].concat())
}

/// The hash of an integer id's event, as the format's description gives it.
pub fn bloom_tick_hash(id: u64, event: u64, hashing: Hashing) -> u64 {
    let id_hash = hash_words(id, 0);
    if hashing == Hashing::PerProcess { id_hash } else { hash_words(id_hash, event) }
}

/// The cells that an event's hash picks, as the format's description gives them.
pub fn bloom_positions(hash: u64, params: BloomParams) -> Vec<usize> {
    let words = [hash].into_iter().chain((1..).map(|index| hash_words(hash, index)));
    let halves = words.flat_map(|word| [word & 0xFFFF_FFFF, word >> 32]);
    halves.take(params.k()).map(|half| ((half * params.m() as u64) >> 32) as usize).collect()
}

/// A Bloom clock against a plain `Vec<u64>`, with cells at the edges of each lane width.
pub fn bloom_clocks(script: &[u8]) {
    let mut script = Script(script);
    let m = [1, 2, 3, 15, 16, 17, 63, 64, 65, 127, 128, 200][script.below(12)];
    let hashing = [Hashing::PerEvent, Hashing::PerProcess][script.below(2)];
    let params = BloomParams::new(m, 1 + script.below(5)).unwrap().with_hashing(hashing);
    let (mut clock, mut model, mut events) = (BloomClock::new(7u64, params), vec![0u64; m], 0);
    let stamp = |cells: &[u64]| BloomStamp::from_cells(params, cells).unwrap();

    while !script.is_over() {
        let (ours, other) = (clock.piggyback().unwrap(), nearby(&model, &mut script));
        let remote = BloomStamp::from_bytes(&stamp(&other).to_bytes()).unwrap();
        assert!(remote.cells().eq(other.iter().copied()));
        assert_eq!(remote.sum(), other.iter().copied().map(u128::from).sum());
        let answer = match plain_order(&model, &other) {
            Some(Ordering::Less) => Causality::BeforeOrConcurrent,
            Some(Ordering::Greater) => Causality::AfterOrConcurrent,
            Some(Ordering::Equal) => Causality::EqualOrConcurrent,
            None => Causality::Concurrent,
        };
        assert_eq!(
            (ours.compare(&remote), remote.compare(&ours)),
            (Ok(answer), Ok(answer.reverse()))
        );
        assert_eq!(ours.total_cmp(&remote), Ok(model.cmp(&other)));
        let lead =
            other.iter().zip(&model).map(|(theirs, &ours)| theirs.saturating_sub(ours)).max();
        assert_eq!(clock.lead(&remote).ok(), lead);

        let (merges, ticks) = [(true, false), (false, true), (true, true)][script.below(3)];
        let merged = model
            .iter()
            .zip(&other)
            .map(|(&ours, &theirs)| if merges { ours.max(theirs) } else { ours });
        let mut next: Vec<u128> = merged.map(u128::from).collect();
        for at in bloom_positions(bloom_tick_hash(7, events + 1, hashing), params) {
            next[at] += u128::from(ticks);
        }
        let next: Result<Vec<u64>, _> = next.into_iter().map(u64::try_from).collect();
        assert_eq!(step(&mut clock, merges.then_some(&remote), ticks).is_ok(), next.is_ok());
        if let Ok(next) = next {
            (model, events) = (next, events + u64::from(ticks));
        }
        assert_eq!((clock.piggyback().unwrap(), clock.event_count()), (stamp(&model), events));
    }
}

fn nearby(model: &[u64], script: &mut Script<'_>) -> Vec<u64> {
    let (low, high) = (*model.iter().min().unwrap(), *model.iter().max().unwrap());
    let distance = |script: &mut Script<'_>| {
        match script.below(32) {
            0 => u64::MAX - low,
            1 => u32::MAX.into(),
            2..4 => u16::MAX.into(),
            4..12 => u8::MAX.into(),
            _ => 2,
        }
        .saturating_sub(script.below(3) as u64)
    };
    let mut cells = match script.below(6) {
        0 => vec![high.saturating_sub(distance(script)); model.len()],
        1 => vec![low.saturating_sub(distance(script)); model.len()],
        2 => model.iter().map(|cell| cell.saturating_add(1)).collect(),
        _ => model.to_vec(),
    };
    for _ in 0..script.below(3) {
        cells[script.below(model.len())] = low.saturating_add(distance(script));
    }
    cells
}
