//! Small executions after Jard and Jourdan, "Dependency Tracking and
//! Filtering in Distributed Computations". Random ones are in the workspace's `tests`.

use dependency_tracking::{
    AdaptiveClock, Causality, ClockError, DirectClock, Dot, LogicalClock, Observer,
};

type Outcome = Result<(), ClockError>;

/// Their Figure 3a: x reaches z through a process that observes nothing.
#[test]
fn an_invisible_interaction_is_refused_by_direct_and_tracked_by_adaptive() -> Outcome {
    let [mut a, mut relay] = [1, 2].map(<DirectClock>::new);
    a.tick()?;
    relay.merge(&a.piggyback()?)?;
    let mut bytes = Vec::new();
    assert_eq!((relay.encode(&mut bytes), bytes.len()), (Err(ClockError::UntickedMerge), 0));

    let [mut a, mut relay, mut c] = [1, 2, 3].map(<AdaptiveClock>::new);
    let x = a.tick()?.clone();
    relay.merge(&a.piggyback()?)?;
    let passed_on = relay.piggyback()?;
    assert_eq!((*passed_on.sender(), passed_on.counter(), passed_on.entry_count()), (2, 0, 1));
    assert_eq!(x.compare(c.receive(&passed_on)?)?, Causality::Before);
    Ok(())
}

/// Their Figure 3b: without y, nothing links x to z.
#[test]
fn the_observer_waits_for_the_link() -> Outcome {
    let [mut a, mut b, mut c] = [1, 2, 3].map(<DirectClock>::new);
    let x = a.tick()?.clone();
    let y = b.receive(&a.piggyback()?)?.clone();
    let z = c.receive(&b.piggyback()?)?.clone();
    let mut observer = Observer::default();
    assert_eq!((observer.insert(&x)?, observer.insert(&z)?), (vec![x.dot()], vec![]));
    assert_eq!(observer.compare(&x.dot(), &z.dot()), Err(ClockError::NotReleased));
    observer.insert(&y)?;
    assert_eq!(observer.immediate_predecessors(&z.dot())?, [y.dot()]);
    assert_eq!(observer.vector_timestamp(&z.dot())?, [(1, 1), (2, 1), (3, 1)].into());
    Ok(())
}

#[test]
fn each_clock_lists_what_its_algorithm_says() -> Outcome {
    fn lists<C: LogicalClock<Stamp = dependency_tracking::DependencyStamp>>(
        new: fn(u64) -> C,
    ) -> Result<[usize; 3], ClockError> {
        let [mut a, mut b, mut c] = [1, 2, 3].map(new);
        a.tick()?;
        b.tick()?;
        let first = c.receive(&a.piggyback()?)?.entry_count();
        Ok([first, c.tick()?.entry_count(), c.receive(&b.piggyback()?)?.entry_count()])
    }
    assert_eq!(lists(DirectClock::new)?, [2, 2, 3]);
    assert_eq!(lists(DirectClock::forgetting)?, [2, 1, 2]);
    assert_eq!(lists(AdaptiveClock::new)?, [2, 1, 2]);
    Ok(())
}

#[test]
fn a_direct_piggyback_is_the_sender_and_its_counter() -> Outcome {
    let mut clock = <DirectClock>::new(7);
    for (counter, entries) in [(0, 0), (1, 1), (2, 1)] {
        let sent = clock.piggyback()?;
        assert_eq!((*sent.sender(), sent.counter(), sent.entry_count()), (7, counter, entries));
        clock.tick()?;
    }
    Ok(())
}

#[test]
fn a_bounded_list_never_passes_its_bound() -> Outcome {
    assert!(<AdaptiveClock>::bounded(0, 0).is_err());
    for k in 1..5 {
        let mut relay = <AdaptiveClock>::bounded(0, k)?;
        relay.tick()?;
        for heard in 1..=12 {
            let mut sender = AdaptiveClock::new(heard as u64);
            sender.tick()?;
            relay.merge(&sender.piggyback()?)?;
            assert_eq!(
                relay.take_null_stamp().map(|stamp| stamp.entry_count()),
                (heard % k == 0).then_some(k + 1)
            );
            assert_eq!(relay.piggyback()?.entry_count(), 1 + heard % k);
        }
    }
    Ok(())
}

#[test]
fn null_events_are_missed_by_raw_counter_and_left_out_of_exports() -> Outcome {
    let (mut a, mut b) = (<AdaptiveClock>::new(1), AdaptiveClock::bounded(2, 1)?);
    let x = a.tick()?.clone();
    b.merge(&a.piggyback()?)?;
    let (null, z) = (b.take_null_stamp().unwrap(), b.tick()?.clone());
    let mut observer = Observer::new();
    observer.insert(&z)?;
    observer.insert(&x)?;
    assert_eq!(
        (z.dot(), z.is_null(), observer.missing()),
        (Dot::new(2, 2)?, false, vec![(2, 1..=1)])
    );
    assert!(null.is_null());
    assert_eq!(observer.insert(&null)?, [z.dot()]);
    assert_eq!(observer.immediate_predecessors(&z.dot())?, [x.dot()]);
    assert!(
        observer
            .shiviz_log(|_| "")
            .to_string()
            .ends_with("1 {\"1\":1}\n-\n2 {\"1\":1, \"2\":1}\n-\n")
    );
    Ok(())
}

#[test]
fn two_stamps_for_one_event_are_an_error() -> Outcome {
    let [mut a, mut twin_a, mut b, mut twin_b] = [1, 1, 2, 2].map(<DirectClock>::new);
    let (alone, _) = (a.tick()?.clone(), b.tick()?);
    let (after_b, after_a) = (twin_a.receive(&b.piggyback()?)?, twin_b.receive(&a.piggyback()?)?);
    assert_eq!(alone.compare(after_b), Err(ClockError::ConflictingStamps));
    assert_eq!(after_a.compare(after_b), Err(ClockError::ConflictingStamps));
    let mut observer = Observer::new();
    observer.insert(&alone)?;
    assert_eq!(observer.insert(after_b), Err(ClockError::ConflictingStamps));
    Ok(())
}

#[test]
fn a_long_chain_backwards_needs_no_stack() -> Outcome {
    let mut clocks = [0, 1].map(<DirectClock>::new);
    let step = |at: usize| {
        clocks[1 - at % 2].piggyback().and_then(|sent| clocks[at % 2].receive(&sent).cloned())
    };
    let stamps = (0..100_000).map(step).collect::<Result<Vec<_>, _>>()?;
    let mut observer = Observer::new();
    stamps.iter().rev().try_for_each(|stamp| observer.insert(stamp).map(drop))?;
    assert!(observer.events().eq(stamps.iter().map(|stamp| stamp.dot())));
    Ok(())
}

#[test]
fn neither_text_nor_ids_can_forge_an_event() -> Outcome {
    let mut observer = Observer::<String>::new();
    for id in ["", "a \"b\"}\n%é"] {
        observer.insert(DirectClock::new(id.to_owned()).tick()?)?;
    }
    let log = observer.shiviz_log(|_| "x\nevil {\"evil\":1}\r\u{2028}\u{85}\\é").to_string();
    let (host, text) = ("a%20%22b%22%7D%0A%25%C3%A9", r#"x\nevil \{"evil":1\}\r\u2028\u0085\\é"#);
    assert!(
        log.lines().skip(2).eq(["% {\"%\":1}", text, &format!("{host} {{\"{host}\":1}}"), text]),
        "{log}"
    );
    Ok(())
}
