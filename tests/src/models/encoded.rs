//! `receive_encoded`, and the short cuts of the RPC layers, against `from_bytes` and `receive`.

use std::fmt::Debug;

use bloom_clock::{BloomClock, BloomParams, BloomStamp};
use hybrid_clock::{HybridClock, HybridStamp, HybridVectorClock};
use logical_clock_core::{ClockError, Counter, LogicalClock, ProcessId, Wire};
use vector_clock::{
    BoundedVector, BoundedVectorClock, DenseClock, DenseVector, LamportClock, LamportStamp,
    VectorClock, VersionVector,
};

use super::Script;

impl Script<'_> {
    /// Counters of one random width, near 0 or near the largest that fits.
    fn counters(&mut self, count: usize, limit: u64) -> Vec<u64> {
        let (shift, from_top) = (self.below(64), self.below(8) == 0);
        let mut state = u64::from(self.byte());
        let mut counter = |_| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let offset = (state.rotate_left(32) >> shift).min(limit - 1);
            if from_top { limit - offset } else { offset + 1 }
        };
        (0..count).map(&mut counter).collect()
    }

    fn damage(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        // From the end, where the counters are, or from the start.
        let near = self.below(bytes.len());
        let at = if self.below(2) == 0 { near } else { bytes.len() - 1 - near };
        match self.below(12) {
            0 => bytes.truncate(at),
            1 => bytes.insert(at + 1, self.byte()),
            2 | 3 => bytes[at] ^= 1 << self.below(8),
            4 => bytes[at] = self.byte(),
            5 => bytes.splice(at.., self.0.iter().copied().take(40)).for_each(drop),
            _ => {}
        }
        bytes
    }
}

/// Offers damaged and whole messages to one kind of clock.
pub fn encoded(script: &[u8]) {
    let script = &mut Script(script);
    let count = [1, 2, 3, 9, 24, 25, 33, 70, 129, 255][script.below(10)];
    match script.below(12) {
        0 => keyed::<u64, u64>(script, count, |at| at.wrapping_mul(0x9E37_79B9_7F4A_7C15)),
        1 => keyed::<u8, u8>(script, count, |at| at as u8),
        2 => keyed::<u128, u32>(script, count, |at| u128::from(at * at) << 100),
        3 | 4 => {
            keyed::<String, u64>(script, count, |at| "é".repeat(at as usize % 3) + &at.to_string())
        }
        5 => {
            let dense = |script: &mut Script<'_>| {
                DenseVector::from_iter(
                    script.counters(count, u32::MAX.into()).iter().map(|&at| at as u32),
                )
            };
            let clock = DenseClock::with_vector(script.below(count), dense(script)).unwrap();
            offer(script, clock, |script, clock| {
                let mut remote = dense(script).as_slice().to_vec();
                remote[clock.index()] = clock.vector().as_slice()[clock.index()]
                    .wrapping_add(u32::from(script.below(8) == 0));
                remote.into_iter().collect()
            });
        }
        6 => {
            let params = BloomParams::new(count, 1 + script.below(64)).unwrap();
            offer(script, BloomClock::new(1u64, params), |script, _| {
                BloomStamp::from_cells(params, &script.counters(count, u64::MAX)).unwrap()
            });
        }
        7 => offer(script, <LamportClock>::new(1), |script, _| {
            LamportStamp::new(2, script.counters(1, u64::MAX)[0])
        }),
        8 => offer(script, HybridClock::with_wall_clock(1u64, || 1 << 47), |script, _| {
            HybridStamp::new(2, script.counters(1, (1 << 48) - 1)[0], u16::MAX).unwrap()
        }),
        9 => bounded(script, count, BoundedVectorClock::new(0, count).unwrap()),
        10 => {
            let wall = script.counters(1, (1 << 48) - 1)[0];
            let clock = HybridVectorClock::with_wall_clock(0, count, move || wall).unwrap();
            bounded(script, count, clock);
        }
        _ => offer(script, BoundedVectorClock::new(String::new(), count).unwrap(), |script, _| {
            let entries = script
                .counters(9, u64::MAX)
                .into_iter()
                .map(|time| ("x".repeat(1 + time as usize % 200), time));
            let vector = serde_json::json!({"entries": VersionVector::from_iter(entries), "floor": 1, "event": false});
            serde_json::from_value(vector).unwrap()
        }),
    }
}

/// Process 0 hears mostly of the ids that it has, by events and by merged vectors.
fn bounded<C>(script: &mut Script<'_>, count: usize, clock: C)
where
    C: LogicalClock<Piggyback = BoundedVector> + Clone + PartialEq + Debug,
{
    offer(script, clock, |script, clock| {
        let ours = clock.piggyback().unwrap();
        let mut ids = Vec::from_iter(ours.iter().map(|(&id, _)| id));
        if ids.len() < count.min(24) || script.below(6) == 0 {
            ids.extend((0..count as u64).map(|at| at * u64::from(script.byte())));
        }
        let (is_stale, times) = (script.below(8) == 0, script.counters(ids.len(), u64::MAX));
        let own = ours.iter().find(|entry| *entry.0 == 0).map_or(0, |entry| entry.1);
        let entry =
            |(id, time): (u64, u64)| (id, if id == 0 && !is_stale { time.min(own) } else { time });
        let entries = VersionVector::from_iter(ids.into_iter().zip(times).map(entry));
        let floor = entries.iter().map(|entry| entry.1).nth(script.below(64)).unwrap_or(0);
        // Whether it can be an event is for the decoder to say, when the flag is damaged.
        let vector = |event| {
            serde_json::from_value(
                serde_json::json!({"entries": entries, "floor": floor, "event": event}),
            )
        };
        vector(script.below(2) == 0).or_else(|_| vector(false)).unwrap()
    });
}

fn keyed<I: ProcessId, C: Counter + TryFrom<u64, Error: Debug>>(
    script: &mut Script<'_>,
    count: usize,
    id: fn(u64) -> I,
) {
    let entries = |script: &mut Script<'_>, count| {
        let counters = script.counters(count, VectorClock::<I, C>::MAX_COUNTER).into_iter();
        Vec::from_iter((0..).map(id).zip(counters.map(|counter| C::try_from(counter).unwrap())))
    };
    let own = id(script.below(count + 1) as u64);
    let clock = VectorClock::with_vector(own.clone(), entries(script, count).into_iter().collect());
    offer(script, clock, |script, clock| {
        let length = clock.vector().len() + usize::from(script.below(8) == 0);
        let (mut remote, stride) =
            (entries(script, length.min(255)), [1000, 1000, 2, 7][script.below(4)]);
        if let Some(entry) =
            remote.iter_mut().find(|entry| entry.0 == own).filter(|_| script.below(8) > 0)
        {
            entry.1 = clock.vector().get(&own);
        }
        remote
            .into_iter()
            .enumerate()
            .filter(|(at, _)| at % stride != stride - 1)
            .map(|(_, entry)| entry)
            .collect()
    });
}

fn offer<C: LogicalClock + Clone + PartialEq + Debug>(
    script: &mut Script<'_>,
    mut clock: C,
    message: impl Fn(&mut Script<'_>, &C) -> C::Piggyback,
) {
    let sent = |clock: &C| {
        let mut bytes = Vec::new();
        clock.encode(&mut bytes).unwrap();
        assert_eq!(bytes, clock.piggyback().unwrap().to_bytes());
        bytes.len()
    };
    while !script.is_over() {
        let whole = message(script, &clock).to_bytes();
        let (bytes, before) = (script.damage(whole), clock.clone());
        let (remote, mut plain) = (C::Piggyback::from_bytes(&bytes), clock.clone());
        let expected = remote
            .clone()
            .map_err(ClockError::from)
            .and_then(|remote| plain.receive(&remote).map(Wire::to_bytes));
        assert_eq!(clock.receive_encoded(&bytes).map(Wire::to_bytes), expected);
        assert!(clock == plain && (expected.is_ok() || clock == before));
        let mut reused = before.clone();
        reused.clone_from(&clock);
        assert!(reused == clock && sent(&reused) == sent(&clock));

        let lead = remote.as_ref().ok().and_then(|remote| before.lead(remote).ok()).unwrap_or(0);
        for (max_lead, max_len) in [
            (u64::MAX, usize::MAX),
            (lead.saturating_sub(1), usize::MAX),
            (u64::MAX, sent(&clock) - 1),
        ] {
            let mut quick = before.clone();
            let taken = quick.receive_within(&bytes, true, max_lead, max_len).is_some();
            assert_eq!(&quick, if taken { &plain } else { &before });
            assert!(!taken || (expected.is_ok() && lead <= max_lead && max_len == usize::MAX));

            let (mut quick, mut merged) = (before.clone(), before.clone());
            if quick.receive_within(&bytes, false, max_lead, max_len).is_some() {
                merged.merge(remote.as_ref().unwrap()).unwrap();
                assert!(lead <= max_lead && sent(&quick) <= max_len);
            }
            assert_eq!(quick, merged);
        }
    }
}
