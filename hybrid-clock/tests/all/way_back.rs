//! A device whose wall clock was ten years ahead, with a store and a peer.

use std::collections::BTreeMap;
use std::time::Duration;

use hybrid_clock::{ClockError, HybridStamp, LogicalClock};

use crate::{NOW, Process, TEN_YEARS, Wall, stamp};

type Store = BTreeMap<&'static str, (HybridStamp, &'static str)>;

fn sync(from: &Store, to: &mut Store, receiver: &mut Process) -> Result<(), ClockError> {
    receiver.clock.check_all(from.values().map(|write| &write.0))?;
    for (key, write) in from {
        receiver.clock.merge(&write.0)?;
        let kept = to.entry(key).or_insert(*write);
        *kept = *write.max(kept);
    }
    Ok(())
}

#[test]
fn refused_writes_get_through_in_their_order() {
    let wall = Wall::at(NOW);
    let (mut device, mut peer) = (Process::new(1, &wall), Process::new(2, &Wall::at(NOW + 30_000)));
    let mut theirs = Store::from([("title", (peer.tick(), "old")), ("by", (peer.tick(), "peer"))]);
    let mut ours = Store::new();
    sync(&theirs, &mut ours, &mut device).unwrap();

    wall.set(NOW + TEN_YEARS);
    ours.insert("title", (device.tick(), "new"));
    wall.set(NOW);
    ours.insert("body", (device.tick(), "text"));
    let untouched = theirs.clone();
    let refusal = ClockError::AheadOfWall { remote: NOW + TEN_YEARS, wall: NOW + 30_000 };
    assert_eq!((sync(&ours, &mut theirs, &mut peer), &theirs), (Err(refusal), &untouched));

    device.restart();
    device.clock = device.clock.with_max_ahead_of_wall(Duration::from_secs(300));
    let stuck = ClockError::OwnClockAhead { own: NOW + TEN_YEARS + 10_000, wall: NOW };
    assert_eq!(device.clock.tick(), Err(stuck));

    let restamped = device.clock.start_over(3, ours.values().map(|write| &write.0)).unwrap();
    for (stamp, _) in ours.values_mut() {
        *stamp = *restamped.get(stamp).unwrap_or(stamp);
    }
    device.ensure_saved();
    sync(&ours, &mut theirs, &mut peer).unwrap();
    assert_eq!(ours, theirs);
    assert_eq!(Vec::from_iter(theirs.values().map(|write| write.1)), ["text", "peer", "new"]);
    assert!(theirs["by"].0 < theirs["title"].0 && theirs["title"].0 < theirs["body"].0);

    device.restart();
    let next = device.tick();
    assert!(*next.id() == 3 && next > theirs["body"].0);
    peer.receive(next);
}

#[test]
fn a_phone_with_a_wide_allowance_restamps_by_the_servers() {
    let (wall, hour) = (Wall::at(NOW), 3_600_000);
    let mut phone = wall.clock(1).with_max_drift(Duration::from_millis(24 * hour));
    let server = Wall::at(NOW).clock(2);
    let early = *phone.tick().unwrap();
    wall.set(NOW + 12 * hour);
    let store = [early, *phone.tick().unwrap(), *phone.tick().unwrap()];
    wall.set(NOW);
    assert!(server.check_all(&store).is_err());
    assert_eq!(phone.clone().start_over(3, &store), Ok(BTreeMap::new()));

    let restamped = phone.start_over_within(3, &store, Duration::from_secs(60)).unwrap();
    let store = store.map(|stamp| *restamped.get(&stamp).unwrap_or(&stamp));
    assert!(store[0] == early && store.is_sorted_by(|a, b| a < b));
    assert_eq!(server.check_all(store.iter().chain([phone.tick().unwrap()])), Ok(()));
    assert_eq!(phone.merge(&stamp(2, NOW + 23 * hour, 0)), Ok(()), "it keeps its own allowance");
}

#[test]
fn starting_over_replaces_the_save_even_with_no_stamps() {
    let mut device = Process::new(1, &Wall::at(NOW + TEN_YEARS));
    device.tick();
    device.wall.set(NOW);
    assert_eq!(device.clock.start_over(2, []), Ok(BTreeMap::new()));
    device.ensure_saved();
    device.restart();
    assert_eq!(device.tick(), stamp(2, NOW + 10_000, 1));
}

#[test]
fn a_write_that_lost_to_a_refused_one_still_loses_if_its_stamp_is_passed() {
    let (refused, lost) = (stamp(1, NOW + TEN_YEARS, 0), stamp(2, NOW + 20_000, 0));
    let mut clock = Wall::at(NOW).clock(1);
    clock.recover(&refused);
    clock.merge(&lost).unwrap();
    let restamped = clock.start_over(3, [&refused, &lost]).unwrap();
    assert!(lost < restamped[&refused] && restamped[&refused] < *clock.tick().unwrap());
}

#[test]
fn a_sound_clock_that_starts_over_does_not_step_back() {
    let mut clock = Wall::at(NOW).clock(1);
    clock.merge(&stamp(2, NOW + 60_000, 7)).unwrap();
    clock.start_over(3, []).unwrap();
    assert_eq!(clock.tick(), Ok(&stamp(3, NOW + 60_000, 8)));
}

#[test]
fn a_stamp_that_is_stored_twice_gets_one_new_stamp_and_a_used_id_none() {
    let stored = [stamp(1, NOW + TEN_YEARS, 1), stamp(2, NOW + TEN_YEARS, 0)].repeat(2);
    let mut clock = Wall::at(NOW).clock(7);
    clock.recover(&stored[0]);
    let before = clock.clone();
    for used in [7, 2] {
        assert!(matches!(clock.start_over(used, &stored), Err(ClockError::InvalidArgument(_))));
        assert_eq!(clock, before);
    }
    let expected = [(stored[1], stamp(3, NOW, 0)), (stored[0], stamp(3, NOW, 1))];
    assert_eq!(clock.start_over(3, &stored), Ok(expected.into()));
}
