//! Checks that take any bytes and panic if a member misbehaves. The fuzz targets run them too.

use std::iter;

type Member = causal_group::Member<String>;
type Packet = causal_group::Packet<String>;

/// Members with something in each of their fields, and the packets of every kind that they sent.
pub fn scene() -> (Vec<Member>, Vec<Packet>) {
    let mut members = vec![Member::found(1)];
    for id in 2..=5 {
        let newcomer = members[0].invite(id).unwrap();
        members.push(newcomer);
    }
    let mut packets = Vec::new();
    for step in 0..30 {
        let (at, is_lossy) = (step % 5, step >= 15);
        match step {
            21 => members[at].evict(&5).unwrap(),
            23 => members[at].leave().unwrap(),
            _ => drop(members[at].broadcast(step.to_string())),
        }
        members[at].heartbeat();
        while let Some((to, packet)) = members.iter_mut().find_map(Member::next_packet) {
            packets.push(packet.clone());
            for member in &mut members {
                let id = *member.id();
                let is_lost = is_lossy && (id as usize + packets.len()).is_multiple_of(3);
                if !is_lost && to.is_none_or(|to| to == id) {
                    member.receive(packet.clone()).unwrap();
                }
            }
        }
    }
    (members, packets)
}

/// Reads a run of packets, as postcard and as JSON, and gives it to each member of the scene.
pub fn check_packets(bytes: &[u8]) {
    thread_local!(static MEMBERS: Vec<Member> = scene().0);
    let packets = read_packets(bytes);
    if !packets.is_empty() {
        MEMBERS.with(|members| members.iter().for_each(|it| exercise(it.clone(), &packets)));
    }
}

/// Reads a save, as postcard and as JSON, and gives it the packets that follow it.
pub fn check_save(bytes: &[u8]) {
    if let Ok((member, rest)) = postcard::take_from_bytes(bytes) {
        exercise(member, &read_packets(rest));
    }
    let mut values = serde_json::Deserializer::from_slice(bytes).into_iter();
    if let Some(Ok(member)) = values.next() {
        exercise(member, &read_packets(&bytes[values.byte_offset()..]));
    }
}

fn read_packets(mut bytes: &[u8]) -> Vec<Packet> {
    let json = serde_json::Deserializer::from_slice(bytes).into_iter().map_while(Result::ok);
    let binary = iter::from_fn(|| {
        let packet;
        (packet, bytes) = postcard::take_from_bytes(bytes).ok()?;
        Some(packet)
    });
    let packets: Vec<Packet> = json.chain(binary).collect();
    for packet in &packets {
        let bytes = postcard::to_allocvec(packet).unwrap();
        assert_eq!(postcard::from_bytes(&bytes).as_ref(), Ok(packet));
    }
    packets
}

fn exercise(mut member: Member, packets: &[Packet]) {
    let mut stamps = Vec::new();
    for packet in packets {
        let before = member.clone();
        let Ok(delivered) = member.receive(packet.clone()) else {
            assert_eq!(member, before);
            continue;
        };
        for (stamp, _) in delivered {
            assert!(stamp.time() > before.stable() && !stamps.contains(&stamp));
            stamps.push(stamp);
        }
        assert!(member.stable() >= before.stable());
    }

    member.heartbeat();
    assert!(member.held().all(|(operation, cause)| cause.time() < operation.time()));
    if let Ok(newcomer) = member.clone().invite(78) {
        let _ = (member.may_lose_stable(&newcomer), member.clone().rejoin(newcomer));
    }
    let waited_for = member.waiting_for().map(|(id, _)| id);
    let named: Vec<u64> = member.overdue(0).chain(waited_for).copied().collect();
    let _ = (member.broadcast("more".into()), named.first().map(|id| member.evict(id)));
    for member in member.invite(77).into_iter().chain([member]) {
        let resumed: Member = postcard::from_bytes(&postcard::to_allocvec(&member).unwrap())
            .expect("whatever a member has taken, its save opens");
        assert!(resumed.members().eq(member.members()) && resumed.in_doubt().eq(member.in_doubt()));
    }
}
