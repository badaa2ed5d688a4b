//! The hybrid vector clock, whatever its wall clock does.

use std::cell::Cell;
use std::time::Duration;

use hybrid_clock::{HybridVectorClock, WallClock};
use logical_clock_core::testing::{Suite, Violation};
use vector_clock::{
    BoundedVector, BoundedVectorClock, BufMut, Causality, ClockError, LogicalClock, Wire,
};

use crate::broken_clocks::claim_exact;
use crate::random;

const NOON: u64 = 1_769_860_800_000;

thread_local!(static WALL: Cell<u64> = const { Cell::new(0) });

/// A clock whose wall clock is a function of its process and its number of events, so that the
/// suite's replays meet the same jumps.
#[derive(Clone)]
struct Moving {
    clock: HybridVectorClock<usize, fn() -> u64>,
    reading: fn(u64, u64) -> u64,
    events: u64,
}

type Stamp = BoundedVector<usize>;

impl Moving {
    fn set_wall(&self) {
        WALL.set((self.reading)(*self.clock.id() as u64, self.events));
    }
}

impl LogicalClock for Moving {
    type Stamp = Stamp;
    type Piggyback = Stamp;

    fn tick(&mut self) -> Result<&Stamp, ClockError> {
        self.set_wall();
        self.clock.tick().inspect(|_| self.events += 1)
    }

    fn receive(&mut self, remote: &Stamp) -> Result<&Stamp, ClockError> {
        self.set_wall();
        self.clock.receive(remote).inspect(|_| self.events += 1)
    }

    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&Stamp, ClockError> {
        self.set_wall();
        self.clock.receive_encoded(bytes).inspect(|_| self.events += 1)
    }

    fn merge(&mut self, remote: &Stamp) -> Result<(), ClockError> {
        self.set_wall();
        self.clock.merge(remote)
    }

    fn lead(&self, remote: &Stamp) -> Result<u64, ClockError> {
        self.set_wall();
        self.clock.lead(remote)
    }

    fn compare(a: &Stamp, b: &Stamp) -> Result<Causality, ClockError> {
        HybridVectorClock::<usize>::compare(a, b)
    }

    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError> {
        self.clock.encode(out)
    }

    fn piggyback(&self) -> Result<Stamp, ClockError> {
        self.clock.piggyback()
    }
}

fn clock_at(id: u64, millis: u64) -> HybridVectorClock<u64, impl WallClock + Clone> {
    HybridVectorClock::with_wall_clock(id, 64, move || millis).unwrap()
}

fn claim(id: u64, time: u64) -> BoundedVector {
    let json = serde_json::json!({"entries": {id.to_string(): time}, "floor": 0, "event": true});
    serde_json::from_value(json).unwrap()
}

#[test]
fn it_conforms_with_wall_clocks_that_stand_differ_and_jump() -> Result<(), Violation> {
    let readings: [fn(u64, u64) -> u64; 4] = [
        |_, _| NOON,
        |process, events| NOON + 7_000 * (process % 5) + events,
        |process, events| NOON + random(process << 32 | events).next().unwrap() % 60_000,
        |process, events| random(process << 32 | events).next().unwrap() >> 17,
    ];
    readings.into_iter().try_for_each(|reading| {
        let new = move |process, bound| {
            let wall: fn() -> u64 = || WALL.get();
            let clock = HybridVectorClock::with_wall_clock(process, bound, wall).unwrap();
            // The suite wants every message taken in, however far apart the wall clocks are.
            Moving { clock: clock.with_max_drift(Duration::MAX), reading, events: 0 }
        };
        Suite::new(move |process, _| new(process, 1 + process % 4)).cases(48).check()?;
        let within_its_bound = move |process, processes| claim_exact(new(process, processes));
        Suite::new(within_its_bound).exact().cases(48).check()
    })
}

#[test]
fn a_time_beyond_the_allowance_is_refused_and_leaves_no_trace() {
    let (last, mut clock) = ((NOON + 60_000) << 16 | 0xFFFF, clock_at(1, NOON));
    let (before, refusal) =
        (clock.save(), ClockError::AheadOfWall { remote: NOON + 60_001, wall: NOON });
    // Under our own id too, where it must not pass for stale state.
    for wild in [claim(2, last + 1), claim(1, last + 1)] {
        assert_eq!(clock.merge(&wild), Err(refusal));
        assert_eq!(clock.receive(&wild), Err(refusal));
        assert_eq!(clock.receive_encoded(&wild.to_bytes()), Err(refusal));
        assert_eq!((&clock.save(), clock.bound()), (&before, 64));
    }
    assert!(matches!(clock.merge(&claim(1, 5)), Err(ClockError::StaleState { .. })));

    assert_eq!(clock.receive(&claim(2, last)).map(BoundedVector::time), Ok(last + 1));
    assert_eq!(clock.ahead_of_wall(), Duration::from_millis(60_001));
    assert_eq!(clock.piggyback().unwrap().process(), Some(&1));
    // What we already know is never refused, and is no step to climb from.
    assert_eq!(clock.lead(&claim(3, last + 1)), Ok(0));
    assert_eq!(clock.merge(&claim(3, last + 1)), Ok(()));
    assert_eq!(clock.piggyback().unwrap().process(), None);
    assert_eq!(clock.lead(&claim(3, last + 2)), Ok(1));
    assert_eq!(clock.merge(&claim(3, last + 2)), Err(refusal));
}

#[test]
fn its_lead_is_the_hybrid_clocks() {
    let at = |seconds: u64| (NOON + 1000 * seconds) << 16;
    for (ahead, met, lead) in [(10, 11, 1), (0, 11, 11), (10, 9, 0)] {
        let mut vector = clock_at(1, NOON);
        let mut scalar = hybrid_clock::HybridClock::with_wall_clock(1u64, || NOON);
        let stamp = |seconds| hybrid_clock::HybridStamp::from_u64(2, at(seconds));
        vector.merge(&claim(2, at(ahead))).and(scalar.merge(&stamp(ahead))).unwrap();
        assert_eq!(vector.lead(&claim(2, at(met))), Ok((1000 * lead) << 16));
        assert_eq!(scalar.lead(&stamp(met)), Ok((1000 * lead) << 16));
    }
}

/// A passive client's call, and the stamp that the handler gets.
fn call<C>(client: &mut C, server: &mut C) -> BoundedVector
where
    C: LogicalClock<Stamp = BoundedVector, Piggyback = BoundedVector>,
{
    let request = client.piggyback().unwrap().to_bytes();
    let stamp = server.receive_encoded(&request).unwrap().clone();
    client.merge(server.tick().unwrap()).unwrap();
    stamp
}

/// How many new clients' logins are proven to precede their next call, and the largest stamp, as
/// 20 shops are restarted 1,000 times. Only new clients call the login server.
fn logins_across_restarts<C>(new: impl Fn(u64) -> C, wait: impl Fn()) -> (usize, usize)
where
    C: LogicalClock<Stamp = BoundedVector, Piggyback = BoundedVector>,
{
    let mut dice = random(1);
    let mut roll = move || dice.next().unwrap();
    let (mut login, mut regular) = (new(roll()), new(roll()));
    let mut shops: Vec<C> = (0..20).map(|_| new(roll())).collect();
    let (mut proven, mut largest) = (0, 0);
    for _ in 0..1000 {
        wait();
        shops[roll() as usize % 20] = new(roll());
        shops.iter_mut().for_each(|shop| _ = call(&mut regular, shop));
        let mut client = new(roll());
        let first = call(&mut client, &mut login);
        let second = call(&mut client, &mut shops[roll() as usize % 20]);
        assert!(first.compare(&second).allows(Causality::Before));
        proven += usize::from(first.compare(&second) == Causality::Before);
        largest = largest.max(second.encoded_len());
    }
    (proven, largest)
}

#[test]
fn two_calls_in_a_row_are_proven_after_a_thousand_restarts() {
    // A restart every second, every ten minutes, and every day. The wall clocks differ by up to 250 ms.
    // The times of 64 entries then span up to two months, and each bit of that costs 8 bytes.
    for (pause, most) in [(1_000, 900), (600_000, 900), (86_400_000, 905)] {
        WALL.set(NOON);
        let new =
            |id| HybridVectorClock::with_wall_clock(id, 64, move || WALL.get() + id % 250).unwrap();
        let (proven, largest) = logins_across_restarts(new, || WALL.set(WALL.get() + pause));
        println!("a restart every {pause} ms: {largest} bytes");
        assert!(proven == 1000 && largest <= most, "{proven} proven, {largest} bytes");
    }
    let lamport = logins_across_restarts(|id| BoundedVectorClock::new(id, 64).unwrap(), || ());
    assert!(lamport.0 < 100);
}
