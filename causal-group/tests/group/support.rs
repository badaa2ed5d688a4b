//! A network that a test works by hand.

use std::iter;

use causal_group::GroupError;
use serde_json::{Value, json};

pub type Member = causal_group::Member<String>;
pub type Packet = causal_group::Packet<String>;

/// Members with the ids from 1, for which all is stable.
pub fn group<const N: usize>() -> [Member; N] {
    let mut members = vec![Member::found(1)];
    for id in 2..=N as u64 {
        let newcomer = members[0].invite(id).unwrap();
        members.push(newcomer);
    }
    let mut members: [Member; N] = members.try_into().unwrap();
    exchange(members.each_mut());
    members
}

/// Takes all that is queued, whoever it is for.
pub fn take(member: &mut Member) -> Vec<Packet> {
    iter::from_fn(|| member.next_packet()).map(|(_, packet)| packet).collect()
}

/// Broadcasts, and returns the time and the packet. What was queued before is lost.
pub fn write(member: &mut Member, text: &str) -> (u64, Packet) {
    let stamp = member.broadcast(text.into()).unwrap();
    (stamp.time(), take(member).pop().unwrap())
}

/// A heartbeat's report. What else was queued is lost.
pub fn report(member: &mut Member) -> Packet {
    take(member);
    member.heartbeat();
    take(member).remove(0)
}

pub fn give(member: &mut Member, packet: &Packet) -> Vec<String> {
    member.receive(packet.clone()).unwrap().into_iter().map(|(_, text)| text).collect()
}

/// Gives `to` all that `from` has queued.
pub fn pass(from: &mut Member, to: &mut Member) -> Vec<String> {
    take(from).iter().flat_map(|packet| give(to, packet)).collect()
}

/// The error for a packet, which must change nothing.
pub fn refuse(member: &mut Member, packet: &Packet) -> GroupError {
    let before = member.clone();
    let error = member.receive(packet.clone()).unwrap_err();
    assert_eq!(*member, before);
    error
}

/// One heartbeat each, and all that follows from it. `seen` gets every packet.
pub fn round<const N: usize>(
    members: &mut [&mut Member; N],
    mut seen: impl FnMut(&Packet),
) -> [Vec<String>; N] {
    let mut delivered = [const { Vec::new() }; N];
    members.iter_mut().for_each(|member| member.heartbeat());
    while let Some((to, packet)) = members.iter_mut().find_map(|member| member.next_packet()) {
        seen(&packet);
        for (member, delivered) in members.iter_mut().zip(&mut delivered) {
            if to.map_or(member.id() != packet.sender(), |to| to == *member.id()) {
                delivered.extend(give(member, &packet));
            }
        }
    }
    delivered
}

/// Enough rounds for a small group to settle. Returns what each member delivered.
pub fn exchange<const N: usize>(mut members: [&mut Member; N]) -> [Vec<String>; N] {
    let mut delivered = [const { Vec::new() }; N];
    for _ in 0..8 {
        delivered
            .iter_mut()
            .zip(round(&mut members, |_| ()))
            .for_each(|(all, new)| all.extend(new));
    }
    delivered
}

pub fn in_doubt(member: &Member) -> Vec<&str> {
    member.in_doubt().map(|(_, text)| text.as_str()).collect()
}

pub fn save(member: &Member) -> Vec<u8> {
    postcard::to_allocvec(member).unwrap()
}

/// The value with one field of its JSON form replaced.
pub fn edit(mut json: Value, field: &str, value: Value) -> Value {
    *json.pointer_mut(field).unwrap_or_else(|| panic!("no field {field}")) = value;
    json
}

pub fn forge(packet: &Packet, field: &str, value: Value) -> Packet {
    serde_json::from_value(edit(json!(packet), field, value)).unwrap()
}
