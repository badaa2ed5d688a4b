//! An observer that forgets: every answer is the true one, and every refusal is one that the
//! manual lists.

mod oracle;
mod run;

use dependency_tracking::{
    AdaptiveClock, ClockError, DirectClock, LogicalClock, Observer, VersionVector,
};
use fastrand::Rng;

use self::oracle::{Oracle, Tally};
use self::run::{Event, run};

fn random_run(processes: u64, steps: usize, rng: &mut Rng) -> Vec<Event> {
    let (ids, delay) = (0..processes, [2, 6, 40][rng.usize(..3)]);
    let mut events = match rng.usize(..6) {
        0 => run(ids.map(DirectClock::new).collect(), steps, delay, rng),
        1 => run(ids.map(DirectClock::forgetting).collect(), steps, delay, rng),
        2 => run(ids.map(AdaptiveClock::new).collect(), steps, delay, rng),
        _ => {
            let bounded = |id| AdaptiveClock::bounded(id, rng.usize(1..3)).unwrap();
            run(ids.map(bounded).collect(), steps, delay, rng)
        }
    };
    events.chunks_mut(rng.usize(1..6)).for_each(|chunk| rng.shuffle(chunk));
    events
}

fn observe(seed: u64, tally: &mut Tally) {
    let mut rng = Rng::with_seed(seed);
    let processes = [2, 3, 4, 6, 12][rng.usize(..5)];
    let events = random_run(processes, 100, &mut rng);
    let (mut oracle, mut cut) = (Oracle::new(processes as usize, tally), VersionVector::new());
    let (pace, spread) = (rng.usize(6..40), [0, 20, 40, 150][rng.usize(..4)]);
    let window = rng.bool().then(|| rng.usize(..40));
    let ends_some = rng.bool();
    for (at, event) in events.iter().enumerate() {
        oracle.insert(event);
        let id = *event.stamp.dot().id();
        if event.stamp.dot().counter() == 1 {
            oracle.add_bystanders(spread);
        }
        if ends_some && events[at + 1..].iter().all(|later| *later.stamp.dot().id() != id) {
            oracle.mark_ended(id);
        }
        match rng.usize(..pace) {
            0 => oracle.insert(&events[rng.usize(..=at)]),
            1 if window.is_none() => oracle.forget(&oracle.cut()),
            // A part of a cut is not closed under causes.
            2 => oracle
                .forget(&cut.iter().filter(|_| rng.bool()).map(|(&id, at)| (id, at)).collect()),
            3 => cut = oracle.cut(),
            // A guess, and most often a wrong one.
            4 if ends_some && rng.usize(..8) == 0 => oracle.mark_ended(rng.u64(..processes)),
            _ => {}
        }
        if let Some(count) = window {
            oracle.keep_latest(count);
        }
        oracle.check();
    }
}

fn observe_all(seeds: std::ops::Range<u64>) {
    let mut tally = Tally::default();
    seeds.for_each(|seed| observe(seed, &mut tally));
    let rare = [
        tally.refusals,
        tally.repeated_nulls,
        tally.recoveries,
        tally.news_of_departed,
        tally.stamps_after_the_end,
    ];
    assert!(tally.answers > tally.refusals && rare.iter().all(|&count| count > 100), "{tally:?}");
}

#[test]
fn answers_are_true_and_refusals_are_listed() {
    observe_all(0..400);
}

#[test]
#[ignore = "takes minutes"]
fn answers_are_true_and_refusals_are_listed_in_many_runs() {
    observe_all(400..10_000);
}

#[test]
fn a_repeated_message_that_names_a_forgotten_null_event_is_not_late() -> Result<(), ClockError> {
    let (mut worker, mut relay) = (<AdaptiveClock>::new(1), AdaptiveClock::bounded(2, 1)?);
    let mut observer = Observer::new();
    observer.insert(worker.tick()?)?;
    relay.merge(&worker.piggyback()?)?;
    observer.insert(&relay.take_null_stamp().unwrap())?;
    let message = relay.piggyback()?;
    observer.insert(worker.receive(&message)?)?;
    observer.insert(relay.tick()?)?;
    observer.forget(&observer.cut())?;

    let again = observer.insert(worker.receive(&message)?)?[0];
    assert_eq!(observer.vector_timestamp(&again)?, [(1, 3)].into());
    Ok(())
}
