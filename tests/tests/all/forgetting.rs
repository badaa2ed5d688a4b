//! An observer that forgets, against one that keeps everything.

use std::collections::BTreeSet;

use dependency_tracking::{
    AdaptiveClock, ClockError, DependencyStamp, DirectClock, Dot, LogicalClock, Observer,
    SHIVIZ_HEADER, VersionVector,
};
use vector_clock::VectorClock;

use crate::random;

/// Random messages that are up to `delay` sends old, a little out of order.
fn stamps<C: LogicalClock<Stamp = DependencyStamp>>(
    mut clocks: Vec<C>,
    seed: u64,
    delay: usize,
) -> Vec<DependencyStamp> {
    let (mut sent, mut stamps) = (Vec::new(), Vec::new());
    for dice in random(seed).take(200) {
        let at = dice as usize % clocks.len();
        let clock = &mut clocks[at];
        if let Some(message) = sent.iter().nth_back((dice >> 16) as usize % delay) {
            clock.merge(message).unwrap();
        }
        if dice >> 62 > 0 || clock.piggyback().err() == Some(ClockError::UntickedMerge) {
            stamps.push(clock.tick().unwrap().clone());
        }
        stamps.extend(clock.take_null_stamp());
        sent.push(clock.piggyback().unwrap());
    }
    stamps.chunks_mut(5).for_each(<[_]>::reverse);
    stamps
}

/// Returns how many answers were given, and how many were declined.
fn check(stamps: &[DependencyStamp], every: usize) -> [usize; 2] {
    let (mut all, mut observer, mut counts) = (Observer::new(), Observer::new(), [0, 0]);
    let (mut cut, mut forgotten) = (VersionVector::new(), BTreeSet::new());
    let mut count = |ours: Result<String, ClockError>, truth: Result<String, ClockError>| {
        assert!(
            ours == truth || ours == Err(ClockError::PastForgotten),
            "{ours:?} is not {truth:?}"
        );
        counts[usize::from(ours.is_err())] += 1;
    };
    for (at, stamp) in stamps.iter().enumerate() {
        assert_eq!(observer.insert(stamp), all.insert(stamp));
        if at % every > 0 {
            continue;
        }
        // Every other cut has only some processes, and so is not closed under causes.
        let part: VersionVector = cut
            .iter()
            .filter(|(id, _)| at % 2 == 0 || *id % 2 == 0)
            .map(|(&id, at)| (id, at))
            .collect();
        observer.forget(&part).unwrap();
        cut = observer.cut();
        let kept: Vec<Dot> = observer.events().collect();
        for gone in
            all.events().filter(|dot| !kept.contains(dot)).filter(|&dot| forgotten.insert(dot))
        {
            assert_eq!(observer.vector_timestamp(&gone), Err(ClockError::Forgotten));
            assert!(kept.iter().all(|dot| !all.compare(dot, &gone).unwrap().is_before()));
        }
        assert!(all.events().filter(|dot| !forgotten.contains(dot)).eq(kept.iter().copied()));
        for a in &kept {
            assert!(
                !part.contains(a)
                    && kept.iter().all(|b| observer.compare(a, b) == all.compare(a, b))
            );
            let [ours, truth] = [&observer, &all]
                .map(|side| side.vector_timestamp(a).map(|vector| vector.to_string()));
            count(ours, truth);
            let [ours, truth] = [&observer, &all]
                .map(|side| side.immediate_predecessors(a).map(|dots| format!("{dots:?}")));
            count(ours, truth);
        }
    }
    counts
}

#[test]
fn answers_stay_exact_or_say_that_they_cannot() {
    let mut total = [0, 0];
    for seed in 0..24 {
        let (ids, delay, every) = (
            0..[3, 5, 40][seed as usize % 3],
            [3, 30][seed as usize % 2],
            [7, 23][seed as usize / 12],
        );
        for stamps in [
            stamps(ids.clone().map(DirectClock::new).collect(), seed, delay),
            stamps(ids.clone().map(DirectClock::forgetting).collect(), seed, delay),
            stamps(
                ids.map(|id| AdaptiveClock::bounded(id, 1 + id as usize % 3).unwrap()).collect(),
                seed,
                delay,
            ),
        ] {
            let [given, declined] = check(&stamps, every);
            total = [total[0] + given, total[1] + declined];
        }
    }
    assert!(total[0] > total[1] && total[1] > 0, "{total:?}");
}

#[test]
fn a_log_written_as_events_are_released_is_whole() {
    let (mut all, mut observer) = (Observer::new(), Observer::new().with_max_retained(110));
    let (mut log, mut cut) = (SHIVIZ_HEADER.to_owned(), VersionVector::new());
    let clocks = (0..4).map(|id| AdaptiveClock::bounded(id, 2).unwrap()).collect();
    for (at, stamp) in stamps(clocks, 1, 4).iter().enumerate() {
        all.insert(stamp).unwrap();
        for dot in observer.insert(stamp).unwrap() {
            log += &observer.shiviz_entry(&dot, dot).unwrap().to_string();
        }
        if at % 50 == 0 {
            let older = std::mem::replace(&mut cut, observer.cut());
            observer.forget(&older).unwrap();
        }
    }
    assert!(all.retained() > 150);
    assert_eq!(log, all.shiviz_log(|dot| *dot).to_string());
}

#[test]
fn a_late_stamp_is_in_doubt_only_until_it_catches_up() -> Result<(), ClockError> {
    let [mut a, mut b, mut c] = [1, 2, 3].map(<DirectClock>::forgetting);
    let mut observer = Observer::new();
    observer.insert(c.tick()?)?;
    let first = a.receive(&c.piggyback()?)?.clone();
    let slow = a.piggyback()?;
    observer.insert(&first).and(observer.insert(a.tick()?))?;
    assert_eq!(observer.forget(&[(1, 1), (3, 2)].into()), Err(ClockError::NotReleased));
    assert_eq!(observer.retained(), 3);
    observer.forget(&[(1, 2)].into())?;
    assert_eq!((observer.retained(), observer.insert(&first)), (0, Err(ClockError::Forgotten)));

    let late = observer.insert(b.receive(&slow)?)?[0];
    assert_eq!(observer.vector_timestamp(&late), Err(ClockError::PastForgotten));
    let next = observer.insert(b.receive(&a.piggyback()?)?)?[0];
    assert_eq!(observer.vector_timestamp(&next)?, [(1, 2), (2, 2), (3, 1)].into());
    assert_eq!(observer.immediate_predecessors(&next)?, [Dot::new(1, 2)?, late]);
    assert!(
        observer.shiviz_log(|_| "x").to_string().ends_with("\n\n2 {\"2\":1}\nx\n2 {\"2\":2}\nx\n")
    );
    Ok(())
}

#[test]
fn the_limit_is_an_error_that_forgetting_always_cures() -> Result<(), ClockError> {
    let (mut clock, mut observer) = (<DirectClock>::new(1), Observer::new().with_max_retained(3));
    let stamps = [(); 5].map(|()| clock.tick().unwrap().clone());
    let full = Err(ClockError::ObserverFull { capacity: 3 });
    observer.insert(&stamps[1]).and(observer.insert(&stamps[2]))?;
    assert_eq!(observer.insert(&stamps[3]), full);
    assert_eq!(observer.insert(&stamps[0])?.len(), 3);
    assert_eq!((observer.insert(&stamps[3]), observer.insert(&stamps[2])), (full, Ok(vec![])));
    observer.forget(&observer.cut())?;
    assert_eq!(observer.insert(&stamps[3])?.len(), 1);
    Ok(())
}

#[test]
fn hundreds_of_processes_get_the_stamps_of_a_vector_clock() -> Result<(), ClockError> {
    let mut clocks: Vec<_> =
        (0..600).map(|id| (<DirectClock>::forgetting(id), <VectorClock>::new(id))).collect();
    let mut observer = Observer::new();
    for dice in random(1).take(6000) {
        let (direct, exact) = &clocks[dice as usize % 600];
        let sent = (direct.piggyback()?, exact.piggyback()?);
        let (direct, exact) = &mut clocks[(dice >> 32) as usize % 600];
        let dot = observer.insert(direct.receive(&sent.0)?)?[0];
        assert_eq!(&observer.vector_timestamp(&dot)?, exact.receive(&sent.1)?);
    }
    Ok(())
}

#[test]
fn hosts_named_like_javascript_properties_are_escaped() -> Result<(), ClockError> {
    for (id, host) in [
        ("constructor", "%63onstructor"),
        ("__proto__", "%5F_proto__"),
        ("toString", "%74oString"),
        ("tostring", "tostring"),
    ] {
        let mut observer = Observer::new();
        let dot = observer.insert(DirectClock::<String>::new(id.into()).tick()?)?.remove(0);
        assert_eq!(
            observer.shiviz_entry(&dot, "x")?.to_string(),
            format!("{host} {{\"{host}\":1}}\nx\n")
        );
    }
    Ok(())
}
