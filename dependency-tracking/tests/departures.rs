//! An observer of servers whose clients come and go.

use dependency_tracking::{
    Causality, ClockError, DependencyStamp, DirectClock, Dot, LogicalClock, Observer,
};
use fastrand::Rng;
use vector_clock::VectorClock;

type Outcome = Result<(), ClockError>;

/// Each client calls one server, which then writes to another. `record` gets each stamp, and
/// whether it is its process's last.
fn serve<C: LogicalClock>(
    new: fn(u64) -> C,
    servers: usize,
    clients: u64,
    mut record: impl FnMut(&C::Stamp, bool),
) {
    let mut rng = Rng::with_seed(1);
    let mut fleet = Vec::from_iter((0..servers as u64).map(new));
    for mut client in (servers as u64..).take(clients as usize).map(new) {
        let at = rng.usize(..servers);
        record(client.tick().unwrap(), false);
        record(fleet[at].receive(&client.piggyback().unwrap()).unwrap(), false);
        let reply = fleet[at].piggyback().unwrap();
        record(client.receive(&reply).unwrap(), true);
        record(fleet[rng.usize(..servers)].receive(&reply).unwrap(), false);
    }
}

fn observe(observer: &mut Observer, stamp: &DependencyStamp, is_last: bool) {
    observer.insert(stamp).unwrap();
    if is_last {
        observer.mark_ended(stamp.dot().id()).unwrap();
    }
    observer.keep_latest(50);
}

#[test]
fn timestamps_stay_those_of_a_vector_clock() {
    let (mut observer, mut expected) = (Observer::new(), Vec::new());
    serve(<VectorClock>::new, 12, 700, |stamp, _| expected.push(stamp.clone()));
    let mut expected = expected.into_iter();
    serve(DirectClock::forgetting, 12, 700, |stamp, is_last| {
        observe(&mut observer, stamp, is_last);
        assert_eq!(observer.vector_timestamp(&stamp.dot()).ok(), expected.next());
    });
    assert_eq!((observer.retained(), expected.next()), (50, None));
}

/// With many servers, this holds only if they come to share their equal pasts.
#[test]
fn a_departed_client_keeps_at_most_150_bytes() {
    for servers in [1, 12, 100] {
        let (mut observer, clients) = (Observer::new(), 20_000);
        let kept = allocation_counter::measure(|| {
            serve(DirectClock::forgetting, servers, clients, |stamp, is_last| {
                observe(&mut observer, stamp, is_last)
            })
        });
        assert!(kept.bytes_current <= 150 * clients as i64, "{servers} servers: {kept:?}");
    }
}

#[test]
fn stamps_that_are_known_to_be_on_their_way_are_still_welcome() -> Outcome {
    let [mut client, mut server] = [1, 2].map(<DirectClock>::new);
    let sent = [client.tick()?.clone(), client.tick()?.clone()];
    let mut observer = Observer::new();
    assert_eq!(observer.mark_ended(&1), Err(ClockError::NotReleased));
    observer.insert(server.receive(&client.piggyback()?)?)?;
    observer.mark_ended(&1)?;
    assert_eq!(observer.insert(&sent[1])?, []);
    assert_eq!(observer.insert(&sent[0])?.len(), 3);
    assert_eq!(observer.insert(client.tick()?), Err(ClockError::RetiredProcess));
    Ok(())
}

#[test]
fn a_wrong_guess_changes_nothing_but_holds_back_what_follows() -> Outcome {
    let [mut client, mut server] = [1, 2].map(<DirectClock>::new);
    let mut observer = Observer::new();
    observer.insert(client.tick()?)?;
    observer.mark_ended(&1)?;
    let later = client.tick()?.clone();
    for count in [1, 0] {
        observer.keep_latest(count);
        let before = format!("{observer:?}");
        assert_eq!(observer.insert(&later), Err(ClockError::RetiredProcess));
        assert_eq!(format!("{observer:?}"), before);
    }
    assert_eq!(observer.insert(server.receive(&client.piggyback()?)?)?, []);
    assert_eq!(observer.missing(), [(1, 2..=2)]);
    Ok(())
}

#[test]
fn news_of_a_departed_client_is_in_doubt_until_all_that_it_knew_is_heard() -> Outcome {
    let [mut login, mut client, mut shop] = [1, 2, 3].map(<DirectClock>::forgetting);
    let mut observer = Observer::new();
    observer.insert(login.tick()?)?;
    observer.insert(client.receive(&login.piggyback()?)?)?;
    observer.mark_ended(&2)?;
    observer.keep_latest(0);

    let late = observer.insert(shop.receive(&client.piggyback()?)?)?[0];
    assert_eq!(observer.vector_timestamp(&late), Err(ClockError::PastForgotten));
    observer.insert(login.tick()?)?;
    assert_eq!(observer.compare(&late, &Dot::new(1, 2)?)?, Causality::Concurrent);
    let next = observer.insert(shop.receive(&login.piggyback()?)?)?[0];
    assert_eq!(observer.vector_timestamp(&next)?, [(1, 2), (2, 1), (3, 2)].into());
    Ok(())
}
