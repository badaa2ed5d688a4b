//! Replicas that broadcast in both ways, merge snapshots and restart, against true causal pasts.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;
use vector_clock::{CausalBuffer, ClockError, Dot, Envelope, VersionVector};

use crate::random;

type Buffer = CausalBuffer<Dot>;

fn all_of(vector: &VersionVector) -> BTreeSet<Dot> {
    vector
        .iter()
        .flat_map(|(&id, last)| (1..=last).map(move |at| Dot::new(id, at).unwrap()))
        .collect()
}

struct Replica {
    buffer: Buffer,
    applied: BTreeSet<Dot>,
    /// Taken with the last snapshot. The log holds what was delivered or broadcast since.
    checkpoint: VersionVector,
    log: Vec<Envelope>,
    /// Whether it has broadcast since it last lost track of the order of its past.
    knows_order: bool,
}

#[test]
fn every_message_is_delivered_once_after_its_whole_past() {
    for seed in 0..60 {
        let new = |id| Replica {
            buffer: Buffer::new(id, 999),
            applied: [].into(),
            checkpoint: [].into(),
            log: vec![],
            knows_order: true,
        };
        let mut replicas = [0, 1, 2, 3].map(new);
        let (mut sent, mut pasts) = (Vec::<Envelope>::new(), BTreeMap::<Dot, BTreeSet<Dot>>::new());
        for dice in random(seed).take(400) {
            let (id, pick) = (dice % 4, (dice >> 16) as usize);
            let snapshot = replicas[pick % 4].buffer.delivered();
            let Replica { buffer, applied, checkpoint, log, knows_order } =
                &mut replicas[id as usize];
            let mut delivered = Vec::new();
            match (dice >> 8) % 40 {
                0 => {
                    applied.extend(all_of(&snapshot));
                    delivered = buffer.advance_with_envelopes(&snapshot);
                    (*checkpoint, *log, *knows_order) = (buffer.delivered(), vec![], false);
                }
                1 => {
                    (*buffer, *knows_order) = (Buffer::with_delivered(id, 999, checkpoint), false);
                    log.iter().rev().for_each(|logged| {
                        drop(buffer.replay(logged.clone(), *logged.dot()).unwrap())
                    });
                }
                2 => {
                    *buffer = postcard::from_bytes(&postcard::to_allocvec(buffer).unwrap()).unwrap()
                }
                3 => *buffer = serde_json::from_value(json!(buffer)).unwrap(),
                kind @ 4..9 => {
                    let envelope =
                        if kind == 4 { buffer.broadcast() } else { buffer.broadcast_frontier() }
                            .unwrap();
                    let is_immediate = |dot: &&Dot| {
                        *dot.id() != id && applied.iter().all(|other| !pasts[other].contains(dot))
                    };
                    let immediate = applied
                        .iter()
                        .filter(is_immediate)
                        .map(|dot| (*dot.id(), dot.counter()))
                        .collect();
                    assert!(kind == 4 || !*knows_order || *envelope.dependencies() == immediate);
                    assert_eq!(pasts.insert(*envelope.dot(), applied.clone()), None);
                    *knows_order = true;
                    delivered.push((envelope.clone(), *envelope.dot()));
                    sent.push(envelope);
                }
                _ if sent.is_empty() => {}
                _ => {
                    let unseen: Vec<_> = sent
                        .iter()
                        .filter(|sent| !applied.contains(sent.dot()))
                        .take(4)
                        .chain(&sent[..1])
                        .collect();
                    let envelope = unseen[pick % unseen.len()];
                    delivered =
                        buffer.receive_with_envelopes(envelope.clone(), *envelope.dot()).unwrap();
                }
            }
            for (envelope, dot) in delivered {
                assert!(*envelope.dot() == dot && sent.contains(&envelope));
                assert!(pasts[&dot].is_subset(applied) && applied.insert(dot));
                log.push(envelope);
            }
            assert_eq!(all_of(&buffer.delivered()), *applied);
            assert!(buffer.held_messages().all(|(envelope, dot)| {
                sent.contains(&envelope) && !applied.contains(dot) && !pasts[dot].is_subset(applied)
            }));
        }
    }
}

#[test]
fn a_held_message_can_be_taken_out_and_put_back() {
    let envelope: Envelope = Envelope::new(Dot::new(1, 2).unwrap(), [(3, 4)].into()).unwrap();
    let mut buffer = CausalBuffer::new(2, 1);
    buffer.receive(envelope.clone(), "held").unwrap();
    assert!(buffer.held_messages().eq([(envelope.clone(), &"held")]));
    assert_eq!(buffer.take(envelope.dot()), Some((envelope.clone(), "held")));
    assert_eq!((buffer.take(envelope.dot()), buffer.missing()), (None, vec![]));
    assert_eq!(buffer.receive(envelope, "held"), Ok(vec![]));
}

#[test]
fn nothing_is_broadcast_while_the_replay_has_a_gap() {
    for (id, causes) in [(1, [].into()), (2, [(1, 2)].into())] {
        let mut buffer: CausalBuffer<()> = CausalBuffer::new(1, 9);
        buffer.replay(Envelope::new(Dot::new(id, 2).unwrap(), causes).unwrap(), ()).unwrap();
        assert_eq!(buffer.broadcast(), Err(ClockError::StaleState { own: 0, remote: 2 }));
    }
}

#[test]
fn a_saved_buffer_that_contradicts_itself_is_refused() {
    let held =
        |counter| json!([{"dot": {"id": "2", "counter": counter}, "dependencies": {}}, null]);
    let good = json!({"id": "1", "capacity": 2, "delivered": {"2": 1}, "frontier": {"2": 1}, "held": [held(3)]});
    let read =
        |saved| serde_json::from_value::<CausalBuffer<()>>(saved).map(|buffer| json!(buffer)).ok();
    assert_eq!(read(good.clone()).as_ref(), Some(&good));
    for (key, value) in [
        ("capacity", json!(0)),
        ("frontier", json!({"2": 2})),
        ("held", json!([held(1)])),
        ("held", json!([held(2)])),
        ("held", json!([held(3), held(3)])),
    ] {
        let mut saved = good.clone();
        saved[key] = value;
        assert_eq!(read(saved), None, "{key}");
    }
}
