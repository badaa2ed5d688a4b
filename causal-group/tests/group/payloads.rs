//! The manual's rules for the application's own data, each with the run that needs it.

use causal_group::{Member, Packet};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::support::{give, group, report, write};

fn convert<B: DeserializeOwned>(value: impl Serialize) -> B {
    serde_json::from_value(json!(value)).unwrap()
}

/// What a member gets of a payload, if another passes it on whose payloads have the type `Old`.
fn relayed<Old: Clone + Serialize + DeserializeOwned>(payload: Value) -> Value {
    let mut author: Member<Value> = Member::found(1);
    let mut old: Member<Old> = convert(author.invite(2).unwrap());
    let mut third = author.invite(3).unwrap();
    author.broadcast(payload).unwrap();
    while let Some((_, packet)) = author.next_packet() {
        old.receive(convert(packet)).unwrap();
    }
    let mut delivered = Vec::new();
    for _ in 0..2 {
        old.heartbeat();
        third.heartbeat();
        while let Some((_, packet)) = third.next_packet() {
            old.receive(convert(packet)).unwrap();
        }
        while let Some((_, packet)) = old.next_packet() {
            delivered.extend(third.receive(convert::<Packet<Value>>(packet)).unwrap());
        }
    }
    delivered.remove(0).1
}

#[test]
fn an_older_member_passes_bytes_on_whole_but_not_a_field_that_it_does_not_know() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Note {
        text: String,
    }
    let note = json!({"text": "milk", "colour": "red"});
    assert_eq!(relayed::<Note>(note.clone()), json!({"text": "milk"}));
    let bytes = json!(note.to_string().into_bytes());
    assert_eq!(relayed::<Vec<u8>>(bytes.clone()), bytes);
}

/// A list in the manner of RGA: each element has a letter, a time, and the time of its removal.
#[derive(Clone)]
struct List(Vec<(char, u64, Option<u64>)>);

impl List {
    /// It goes after its anchor, and after the later elements that follow that.
    fn insert(&mut self, anchor: char, letter: char, time: u64) {
        let after = self.0.iter().position(|element| element.0 == anchor).unwrap() + 1;
        let later = self.0[after..].iter().take_while(|element| element.1 > time).count();
        self.0.insert(after + later, (letter, time, None));
    }

    fn collect(&mut self, stable: u64, waits_for_next: bool) {
        for at in (0..self.0.len()).rev() {
            let is_next_stable = self.0.get(at + 1).is_none_or(|next| next.1 <= stable);
            let is_removal_stable = self.0[at].2.is_some_and(|removed| removed <= stable);
            if is_removal_stable && (is_next_stable || !waits_for_next) {
                self.0.remove(at);
            }
        }
    }

    fn text(&self) -> String {
        self.0.iter().filter(|element| element.2.is_none()).map(|element| element.0).collect()
    }
}

#[test]
fn a_tombstone_in_a_list_must_stay_until_the_next_element_is_stable() {
    let [mut a, mut b, mut c] = group();
    let (removed, removal) = write(&mut a, "remove x");
    let from_a = report(&mut a);
    give(&mut c, &removal);
    give(&mut c, &from_a);
    give(&mut b, &from_a);
    give(&mut c, &report(&mut b));
    // b writes before it has the removal, and c after it, but before it has b's writes.
    let (_, other) = write(&mut b, "something else");
    let (y, insert_y) = write(&mut b, "Y after x");
    let from_c = report(&mut c);
    let (z, insert_z) = write(&mut c, "Z after a");
    give(&mut b, &removal);
    give(&mut b, &from_c);
    for packet in [other, insert_y, report(&mut b), from_c] {
        give(&mut a, &packet);
    }
    let stable = a.stable();
    assert!(stable >= removed && give(&mut a, &insert_z) == ["Z after a"]);

    let mut start = List(vec![('a', 1, None), ('x', 2, Some(removed))]);
    start.insert('x', 'Y', y);
    let text_after = |collect: &dyn Fn(&mut List)| {
        let mut list = start.clone();
        collect(&mut list);
        list.insert('a', 'Z', z);
        list.text()
    };
    assert_eq!(text_after(&|_| ()), "aZY");
    assert_eq!(text_after(&|list| list.collect(stable, false)), "aYZ");
    assert_eq!(text_after(&|list| list.collect(stable, true)), "aZY");
    start.collect(y, true);
    assert_eq!(start.0.len(), 2);
}
