//! What goes wrong when replicas vanish, and the parts are joined by hand.

use causal_group::{GroupError, Status};

use crate::support::*;

/// Replaces the oldest of five members so many times, with random ids. Half of them leave, and half
/// vanish. Returns the largest packet and save in the last hundred, with empty payloads.
fn sizes_after(ids: u32) -> (usize, usize) {
    let (mut rng, mut members) = (fastrand::Rng::with_seed(1), group::<5>());
    let (mut packet, mut saved) = (0, 0);
    for count in 0..ids {
        members.rotate_left(1);
        let [.., sponsor, old] = &mut members;
        if count % 2 == 0 {
            old.leave().unwrap();
        } else {
            sponsor.evict(old.id()).unwrap();
        }
        let (last_words, is_measured) = (take(old), ids - count <= 100);
        *old = sponsor.invite(rng.u64(..)).unwrap();
        for member in &mut members {
            last_words.iter().for_each(|packet| drop(give(member, packet)));
            member.broadcast(String::new()).unwrap();
        }
        round(&mut members.each_mut(), |sent| {
            if is_measured {
                packet = packet.max(postcard::to_allocvec(sent).unwrap().len());
            }
        });
        round(&mut members.each_mut(), |_| ());
        if is_measured {
            saved = members.iter().map(|member| save(member).len()).fold(saved, usize::max);
        }
    }
    assert!(members.iter().all(|member| member.members().count() == 5));
    (packet, saved)
}

fn check_flat(ids: u32) {
    let (packet, saved) = sizes_after(ids);
    assert!(packet <= 200 && saved <= 2000, "a packet of {packet} bytes, a save of {saved}");
}

#[test]
fn departed_ids_cost_nothing() {
    check_flat(2000);
}

#[test]
#[ignore = "slow without optimisation; `.ci/run` runs it"]
fn sizes_stay_flat_over_100_000_ids() {
    check_flat(100_000);
}

#[test]
fn vanished_members_cost_linear_space_and_are_named() {
    let [mut a, mut b] = group();
    let mut sizes = Vec::new();
    for id in 3..1003 {
        // Each tab reports a write that never arrives, so that its report waits for ever.
        let mut tab = a.invite(id).unwrap();
        give(&mut a, &write(&mut tab, "arrives").1);
        write(&mut tab, "lost");
        give(&mut a, &report(&mut tab));
        sizes.extend([102, 1002].contains(&id).then(|| save(&a).len()));
    }
    assert!(sizes[1] < 12 * sizes[0], "{sizes:?}");

    write(&mut a, "later");
    exchange([&mut a, &mut b]);
    let named: Vec<(u64, u64)> = a.waiting_for().map(|(&id, silent)| (id, silent)).collect();
    assert!(named.iter().copied().eq((3..1003).map(|id| (id, 8))));
    named.iter().for_each(|(id, _)| a.evict(id).unwrap());
    exchange([&mut a, &mut b]);
    assert!(a.waiting_for().next().is_none() && save(&a).len() < 200);
}

#[test]
fn only_the_silent_member_is_named_and_a_packet_resets_its_count() {
    let [mut a, mut b, mut silent] = group();
    assert_eq!(a.waiting_for().count(), 0);
    let (_, packet) = write(&mut a, "new");
    assert!(a.waiting_for().eq([(&2, 0), (&3, 0)]));
    give(&mut b, &packet);
    exchange([&mut a, &mut b]);
    assert!(a.waiting_for().eq([(&3, 8)]));
    give(&mut a, &report(&mut silent));
    assert!(a.waiting_for().eq([(&3, 0)]));
}

#[test]
fn a_member_is_named_for_lacking_an_eviction_but_not_for_being_new() {
    let [mut a, mut uninformed, mut informed, _] = group();
    a.evict(&4).unwrap();
    pass(&mut a, &mut informed);
    give(&mut a, &write(&mut uninformed, "as late as the eviction").1);
    give(&mut a, &report(&mut uninformed));
    give(&mut a, &report(&mut informed));
    assert!(a.waiting_for().eq([(&2, 0)]));

    let [mut a, mut b] = group();
    a.invite(3).unwrap();
    pass(&mut a, &mut b);
    give(&mut a, &report(&mut b));
    assert!(a.waiting_for().eq([(&2, 0), (&3, 0)]));
}

#[test]
fn an_evicted_member_that_returns_is_told_and_redoes_its_writes() {
    let [mut a, mut b, mut away] = group();
    away.broadcast("safe".into()).unwrap();
    exchange([&mut a, &mut b, &mut away]);
    a.evict(&3).unwrap();
    exchange([&mut a, &mut b]);

    let stamp = away.broadcast("offline".into()).unwrap();
    assert!(pass(&mut away, &mut a).is_empty());
    for member in [&mut a, &mut b] {
        give(member, &report(&mut away));
        pass(member, &mut away);
    }
    assert_eq!((away.status(), in_doubt(&away)), (Status::Excluded, vec!["offline"]));
    assert_eq!(away.broadcast("more".into()), Err(GroupError::Out));

    away.limits_mut().log = 7;
    let sent = save(&a.invite(4).unwrap());
    let redo = away.rejoin(postcard::from_bytes(&sent).unwrap()).unwrap();
    assert_eq!((redo, away.limits_mut().log), (vec![(stamp, "offline".into())], 7));
    away.broadcast("offline".into()).unwrap();
    assert_eq!(exchange([&mut a, &mut b, &mut away])[1], ["offline"]);
    assert!(b.members().eq(&[1, 2, 4]) && in_doubt(&away).is_empty());
}

#[test]
fn a_newcomer_whose_sponsor_died_is_told() {
    let [mut sponsor, mut a] = group();
    // Its birth is later than any time that the group reaches by itself.
    (0..10).for_each(|_| drop(write(&mut sponsor, "lost")));
    let mut orphan = sponsor.invite(3).unwrap();
    orphan.broadcast("mine".into()).unwrap();
    a.evict(&1).unwrap();
    take(&mut a);
    take(&mut orphan);
    exchange([&mut a, &mut orphan]);
    assert_eq!((orphan.status(), in_doubt(&orphan)), (Status::Excluded, vec!["mine"]));
}
