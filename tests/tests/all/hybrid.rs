//! The hybrid clock against the paper's rules, and its stamps in every form.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, UNIX_EPOCH};

use hybrid_clock::{
    AtomicHybridClock, Causality, ClockError, DecodeError, HybridClock, HybridStamp, LogicalClock,
    ProcessId, Resumable, Wire,
};
use proptest::collection::vec;
use proptest::prelude::*;
use uuid::Uuid;

use crate::seeded;

const LAST_MILLI: u64 = (1 << 48) - 1;

pub fn stamp(id: u64, millis: u64, counter: u16) -> HybridStamp {
    HybridStamp::new(id, millis, counter).unwrap()
}

/// The rules of Kulkarni and others: a logical time `l`, and a counter `c` with no limit.
fn by_the_paper((l, c): (u64, u64), message: Option<(u64, u64)>, physical: u64) -> (u64, u64) {
    let Some((l_m, c_m)) = message else {
        return if physical > l { (physical, 0) } else { (l, c + 1) };
    };
    match l.max(l_m).max(physical) {
        new if new == l && new == l_m => (new, c.max(c_m) + 1),
        new if new == l => (new, c + 1),
        new if new == l_m => (new, c_m + 1),
        new => (new, 0),
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn both_clocks_follow_the_papers_rules(
        skews in [1000..1040u64, 1000..1040u64, 1000..1040u64],
        steps in vec((0..3usize, prop_oneof![Just(0), -9..9i64], any::<Option<prop::sample::Index>>(), any::<bool>()), 0..80),
    ) {
        let walls = skews.map(Cell::new);
        let new = |at: usize| {
            let wall = &walls[at];
            HybridClock::with_wall_clock(at as u64, move || wall.get())
        };
        let (mut plain, atomic) = ([0, 1, 2].map(new), [0, 1, 2].map(new).map(AtomicHybridClock::from));
        let (mut model, mut sent) = ([(0, 0); 3], Vec::<HybridStamp>::new());
        for (at, step, message, in_two_steps) in steps {
            walls[at].set(walls[at].get().saturating_add_signed(step));
            let message = message.filter(|_| !sent.is_empty()).map(|pick| *pick.get(&sent));
            let parts = message.map(|sent| (sent.millis(), sent.counter().into()));
            model[at] = by_the_paper(model[at], parts, walls[at].get());
            let (plain, atomic) = (&mut plain[at], &atomic[at]);
            let stamps = match &message {
                Some(message) if in_two_steps => {
                    plain.merge(message).and(atomic.merge(message))?;
                    [*plain.tick()?, atomic.tick()?]
                }
                Some(message) => [*plain.receive(message)?, atomic.receive(message)?],
                None => [*plain.tick()?, atomic.tick()?],
            };
            prop_assert_eq!(stamps, [stamp(at as u64, model[at].0, model[at].1 as u16); 2]);
            sent.push(stamps[0]);
        }
    }

    #[test]
    fn every_form_sorts_as_the_stamps_do(numbers in any::<[u128; 2]>(), texts in ["[a\\x00-]{0,3}", "[a\\x00-]{0,3}"], times in times()) {
        check_forms(numbers.map(|id| id as u8), times);
        check_forms(numbers.map(|id| id as u64 >> (id % 64)), times);
        check_forms(numbers, times);
        check_forms(numbers.map(Uuid::from_u128), times);
        check_forms(texts.clone().map(String::into_bytes), times);
        check_forms(texts, times);
    }
}

/// Often equal, so that the later parts decide. None is past the year 9999.
fn times() -> impl Strategy<Value = [(u64, u16); 2]> {
    let time =
        || (prop_oneof![Just(7), 0..253_402_300_800_000u64], prop_oneof![Just(10), any::<u16>()]);
    [time(), time()]
}

fn check_forms<I: ProcessId>([a, b]: [I; 2], [at, bt]: [(u64, u16); 2]) {
    let order = (at, &a).cmp(&(bt, &b));
    let [a, b] = [(a, at), (b, bt)]
        .map(|(id, (millis, counter))| HybridStamp::new(id, millis, counter).unwrap());
    assert_eq!(
        [a.cmp(&b), a.to_key().cmp(&b.to_key()), a.to_string().cmp(&b.to_string())],
        [order; 3]
    );
    assert_eq!(a.partial_cmp(&b), Some(order));
    assert_eq!(serde_json::to_value(&a).unwrap(), a.to_string());
    assert_eq!(a.to_u64(), at.0 * 65_536 + u64::from(at.1));
    assert!(HybridStamp::first_at_millis(at.0).unwrap() <= a);
    for copy in [
        HybridStamp::from_key(a.to_key().as_ref()),
        a.to_string().parse(),
        Ok(HybridStamp::from_u64(a.id().clone(), a.to_u64())),
        Wire::from_bytes(&a.to_bytes()),
    ] {
        assert_eq!(copy.as_ref(), Ok(&a));
    }
}

#[test]
fn dates_match_a_calendar_that_is_counted_out() {
    let mut millis = 0;
    for year in 1970..=2401 {
        let leap = year % 400 == 0 || (year % 4 == 0 && year % 100 != 0);
        for (month, days) in
            (1..).zip([31, 28 + u64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
        {
            let text =
                |day, time| format!("{year}-{month:02}-{day:02}T{time}Z-0000-0000000000000001");
            let next = millis + days * 86_400_000;
            for (text, millis) in
                [(text(1, "00:00:00.000"), millis), (text(days, "23:59:59.999"), next - 1)]
            {
                assert_eq!(
                    (text.parse(), stamp(1, millis, 0).to_string()),
                    (Ok(stamp(1, millis, 0)), text)
                );
            }
            assert!(text(days + 1, "00:00:00.000").parse::<HybridStamp>().is_err());
            millis = next;
        }
    }
}

#[test]
fn text_and_key_have_the_layouts_of_evolu_and_actual_budget() {
    let ours = stamp(0xA1B2, 1_769_860_800_123, 0xFE);
    assert_eq!(ours.to_string(), "2026-01-31T12:00:00.123Z-00FE-000000000000a1b2");
    assert_eq!("2026-01-31T12:00:00.123Z-00fe-000000000000A1B2".parse(), Ok(ours));
    assert_eq!(ours.to_key()[..], crate::golden::hex("019c13ec 9e7b 00fe 000000000000a1b2"));

    for (text, millis) in [
        ("9999-12-31T23:59:59.999", 253_402_300_799_999),
        ("+010889-08-02T05:31:50.655", LAST_MILLI),
    ] {
        let text = format!("{text}Z-FFFF-0000000000000000");
        assert_eq!(
            (text.parse(), stamp(0, millis, u16::MAX).to_string()),
            (Ok(stamp(0, millis, u16::MAX)), text)
        );
    }
}

#[test]
fn one_integer_fits_a_signed_column_until_6429() {
    let text = |time| HybridStamp::from_u64(1u64, time).to_string();
    assert!(text(i64::MAX as u64).starts_with("6429-10-17T02:45:55.327Z-FFFF"));
    assert!(text(u64::MAX).starts_with("+010889-08-02T05:31:50.655Z-FFFF"));
}

#[test]
fn only_a_stamps_own_text_and_key_are_read() {
    let good = "2026-01-31T12:00:00.000Z-0001-0000000000000007";
    for (from, to) in [
        ("2026", "1969"),
        ("2026", "+002026"),
        ("2026", "+009999"),
        ("2026", "+010890"),
        ("-01-", "-00-"),
        ("-01-", "-13-"),
        ("-31", "-00"),
        ("T12", "T24"),
        ("T12", "T+2"),
        ("T", " "),
        (":00:", ":60:"),
        (":00.", ":60."),
        (".000", ".00"),
        ("Z", "+00:00"),
        ("0001", "é01"),
        ("07", "7"),
        ("07", "007"),
        ("07", "0g"),
    ] {
        assert!(good.replacen(from, to, 1).parse::<HybridStamp>().is_err(), "{to}");
    }
    assert_eq!(good.replace("007", "107").parse::<HybridStamp<u8>>(), Err(DecodeError::InvalidId));
    assert_eq!(<HybridStamp>::from_key(&[0; 15]), Err(DecodeError::Truncated));
    assert_eq!(<HybridStamp>::from_key(&[0; 17]), Err(DecodeError::TrailingBytes { count: 1 }));
    assert_eq!(HybridStamp::<Uuid>::from_key(&[0; 23]), Err(DecodeError::InvalidId));
}

#[test]
fn stamps_prove_what_lamport_stamps_do() {
    assert_eq!(stamp(1, 5, 0).compare(&stamp(1, 5, 1)), Causality::Before);
    assert_eq!(stamp(1, 5, 0).compare(&stamp(2, 5, 1)), Causality::BeforeOrConcurrent);
    assert_eq!(stamp(1, 5, 0).compare(&stamp(2, 5, 0)), Causality::Concurrent);
}

#[test]
fn system_times_convert_both_ways_and_never_panic() {
    let time = UNIX_EPOCH + Duration::from_micros(5_999);
    assert_eq!(HybridStamp::first_at(time), Ok(stamp(0, 5, 0)));
    assert_eq!(stamp(9, 5, 3).to_system_time(), UNIX_EPOCH + Duration::from_millis(5));
    assert_eq!(HybridStamp::first_at(UNIX_EPOCH - Duration::from_secs(1)), Ok(stamp(0, 0, 0)));
    assert!(<HybridStamp>::first_at(UNIX_EPOCH + Duration::from_secs(1 << 56)).is_err());
    assert!(HybridStamp::new(1u64, LAST_MILLI + 1, 0).is_err());
    // The machine's time is unknown, but later than this code.
    assert!(HybridClock::new(1u64).tick().unwrap().millis() > 1_700_000_000_000);
}

#[test]
fn the_end_of_time_is_an_error_that_changes_nothing() {
    let wall = Cell::new(LAST_MILLI + 1);
    let mut clock = HybridClock::with_wall_clock(1u64, || wall.get());
    assert!(matches!(clock.tick(), Err(ClockError::InvalidArgument(_))));
    assert_eq!(clock.lead(&stamp(2, 5, 0)), Ok(0));
    wall.set(LAST_MILLI);
    assert_eq!(clock.save_ahead(Duration::from_millis(1)), Err(ClockError::Overflow));

    let last = stamp(2, LAST_MILLI, u16::MAX);
    assert_eq!(clock.receive(&last), Err(ClockError::Overflow));
    assert_eq!(clock.tick(), Ok(&stamp(1, LAST_MILLI, 0)));
    clock.merge(&last).unwrap();
    assert_eq!(clock.tick(), Err(ClockError::Overflow));
    let atomic = AtomicHybridClock::from(clock.clone());
    wall.set(0);
    assert_eq!(atomic.tick(), Err(ClockError::Overflow));
    assert_eq!(HybridClock::from(atomic), clock);
}

#[test]
fn the_atomic_clock_stops_short_of_wrapping() {
    let atomic = AtomicHybridClock::from(
        HybridClock::with_wall_clock(1u64, || 0).with_max_drift(Duration::MAX),
    );
    let beyond = stamp(2, LAST_MILLI - 65_535, 0);
    assert_eq!(
        [atomic.merge(&beyond), atomic.receive(&beyond).map(drop)],
        [Err(ClockError::Overflow); 2]
    );
    assert_eq!(atomic.tick(), Ok(stamp(1, 0, 1)));
    let last = atomic.receive(&stamp(2, LAST_MILLI - 65_536, u16::MAX - 1)).unwrap();
    assert_eq!(
        (atomic.merge(&stamp(2, last.millis(), u16::MAX)), atomic.tick()),
        (Ok(()), Err(ClockError::Overflow))
    );
    assert_eq!(HybridClock::from(atomic).piggyback(), Ok(last));
}

#[test]
fn lead_counts_from_the_later_of_stamp_and_wall_clock() {
    let mut clock = HybridClock::with_wall_clock(1u64, || 100);
    assert_eq!(clock.lead(&stamp(2, 101, 3)), Ok(65_539));
    clock.merge(&stamp(2, 101, 1)).unwrap();
    assert_eq!(clock.lead(&stamp(2, 101, 3)), Ok(2));
}

#[test]
fn an_own_stamp_that_could_be_repeated_is_stale_state() {
    let mut clock = HybridClock::with_wall_clock(1u64, || 100);
    let atomic = AtomicHybridClock::from(clock.clone());
    let stale = Err(ClockError::StaleState { own: 0, remote: 100 << 16 });
    assert_eq!([clock.merge(&stamp(1, 100, 0)), atomic.merge(&stamp(1, 100, 0))], [stale; 2]);
    assert_eq!(clock.merge(&stamp(1, 99, 9)), Ok(()));
    clock.recover(&stamp(1, 999_999, 0));
    clock.recover(&stamp(1, 5, 0));
    assert_eq!(clock.tick(), Ok(&stamp(1, 999_999, 1)));
}

#[test]
fn a_save_keeps_the_drift_allowance() {
    let clock = HybridClock::new(1u64).with_max_drift(Duration::MAX);
    let mut resumed = <HybridClock>::resume(&Resumable::save(&clock)).unwrap();
    assert!(resumed == clock && resumed != HybridClock::new(1));
    assert_eq!(resumed.merge(&stamp(2, LAST_MILLI, 0)), Ok(()));
}

#[test]
fn clocks_show_their_stamp() {
    let mut clock = HybridClock::with_wall_clock(1u64, || 5);
    let text = clock.tick().unwrap().to_string();
    let atomic = AtomicHybridClock::from(clock.clone());
    assert!(
        [clock.to_string(), format!("{clock:?}"), format!("{atomic:?}")]
            .iter()
            .all(|shown| shown.contains(&text))
    );
    assert!(
        serde_json::from_str::<HybridStamp>("5").unwrap_err().to_string().contains("text or key")
    );
}

#[test]
fn threads_never_get_one_stamp_twice() {
    // The wall clock moves every few readings, so that threads often race to catch up with it.
    let readings = AtomicUsize::new(0);
    let wall = || readings.fetch_add(1, Ordering::Relaxed) as u64 / 3;
    let clock = AtomicHybridClock::from(HybridClock::with_wall_clock(1u64, wall));
    let events = |thread: u64| {
        let event =
            |at| if at % 2 == 0 { clock.tick() } else { clock.receive(&stamp(2, 5 + thread, at)) };
        (0..20_000).map(|at| event(at).unwrap()).collect::<Vec<_>>()
    };
    let stamps = std::thread::scope(|scope| {
        [0, 1, 2, 3]
            .map(|thread| scope.spawn(move || events(thread)))
            .map(|thread| thread.join().unwrap())
    });
    assert!(stamps.iter().all(|own| own.is_sorted()));
    assert_eq!(BTreeSet::from_iter(stamps.concat()).len(), 80_000);
}
