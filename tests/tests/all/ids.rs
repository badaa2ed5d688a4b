//! Every kind of id, through bytes, text and the format's order.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::sync::Arc;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use vector_clock::{CausalContext, DecodeError, Dot, LamportStamp, ProcessId, VersionVector, Wire};

use crate::seeded;

/// Sorts against its canonical value, which the format must not notice.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Backwards(u64);

impl ProcessId for Backwards {
    type Canonical = u64;

    fn canonical(&self) -> impl Borrow<u64> {
        !self.0
    }

    fn from_canonical(value: &u64) -> Option<Self> {
        Some(Self(!value))
    }
}

/// Numbers of every bit width.
fn any_width() -> impl Strategy<Value = u128> {
    (any::<u128>(), 0..128).prop_map(|(value, shift)| value >> shift)
}

fn counters() -> impl Strategy<Value = u64> {
    (any::<u64>(), 0..64u32).prop_map(|(value, shift)| (value >> shift).max(1))
}

fn round_trip<I: ProcessId>(entries: impl IntoIterator<Item = (I, u64)>) -> (Vec<u8>, String) {
    let vector: VersionVector<I> = entries.into_iter().collect();
    let (bytes, json) = (vector.to_bytes(), serde_json::to_string(&vector).unwrap());
    assert_eq!(bytes.len(), vector.encoded_len());
    assert_eq!(VersionVector::from_bytes(&bytes).unwrap(), vector);
    assert_eq!(serde_json::from_str::<VersionVector<I>>(&json).unwrap(), vector);
    assert_eq!(
        postcard::from_bytes::<VersionVector<I>>(&postcard::to_allocvec(&vector).unwrap()).unwrap(),
        vector
    );
    (bytes, json)
}

/// The JSON of a plain map, with the counters that JavaScript would round as strings.
fn plain_json<I: serde::Serialize + Ord>(entries: &BTreeMap<I, u64>) -> String {
    let today = |(id, &at): (_, &u64)| (id, crate::golden::as_written_today("", at.into()));
    serde_json::to_string(&BTreeMap::from_iter(entries.iter().map(today))).unwrap()
}

fn check_keys<I: ProcessId>([a, b]: [I; 2], [at, bt]: [u64; 2]) {
    let (by_id, by_time) = ((&a, at).cmp(&(&b, bt)), (at, &a).cmp(&(bt, &b)));
    let dots = [Dot::new(a.clone(), at).unwrap(), Dot::new(b.clone(), bt).unwrap()];
    assert_eq!([dots[0].cmp(&dots[1]), dots[0].to_key().cmp(&dots[1].to_key())], [by_id; 2]);
    assert_eq!(Dot::from_key(dots[0].to_key().as_ref()).as_ref(), Ok(&dots[0]));
    let [a, b] = [LamportStamp::new(a, at), LamportStamp::new(b, bt)];
    assert_eq!([a.partial_cmp(&b).unwrap(), a.to_key().cmp(&b.to_key())], [by_time; 2]);
    assert_eq!(LamportStamp::from_key(a.to_key().as_ref()), Ok(a));
}

#[test]
fn keys_keep_their_bytes_and_no_others_are_read() {
    let (hex, dot) = (crate::golden::hex, |id: &[u8]| Dot::new(id.to_vec(), 2u64).unwrap());
    assert_eq!(<Dot>::new(1, 2).unwrap().to_key()[..], hex("0000000000000001 0000000000000002"));
    assert_eq!(<LamportStamp>::new(1, 2).to_key()[..], hex("0000000000000002 0000000000000001"));
    assert_eq!(dot(&[7, 0, 8]).to_key(), hex("07 00ff 08 0000 0000000000000002"));
    for wrong in
        ["07 0000000000000002", "07 00 08 0000 0000000000000002", "0000 0000000000000000", "0002"]
    {
        assert!(Dot::<Vec<u8>>::from_key(&hex(wrong)).is_err(), "{wrong}");
    }
    assert!(Dot::<u64, u8>::from_key(&<Dot>::new(1, 257).unwrap().to_key()).is_err());
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn integers_encode_alike_at_every_width(wide in btree_map(any_width(), counters(), 0..20), shift in 64..128) {
        round_trip(wide.clone());
        let narrow: BTreeMap<u64, u64> = wide.into_iter().map(|(id, at)| ((id >> shift) as u64, at)).collect();
        let forms = round_trip(narrow.clone());
        prop_assert_eq!(&forms.1, &plain_json(&narrow));
        prop_assert_eq!(&forms, &round_trip(narrow.iter().map(|(&id, &at)| (u128::from(id), at))));
        prop_assert_eq!(&forms, &round_trip(narrow.iter().map(|(&id, &at)| (Backwards(!id), at))));

        let fits = narrow.keys().all(|&id| id <= u16::MAX.into());
        let decoded = VersionVector::<u16>::from_bytes(&forms.0).map(|vector| vector.to_bytes());
        prop_assert_eq!(decoded, if fits { Ok(forms.0) } else { Err(DecodeError::InvalidId) });
    }

    #[test]
    fn text_and_bytes_encode_alike(entries in btree_map(".{0,6}", counters(), 0..12)) {
        let forms = round_trip(entries.clone());
        prop_assert_eq!(&forms.1, &plain_json(&entries));
        prop_assert_eq!(&forms, &round_trip(entries.iter().map(|(id, &at)| (Arc::<str>::from(&**id), at))));
        prop_assert_eq!(forms.0, round_trip(entries.into_iter().map(|(id, at)| (id.into_bytes(), at))).0);
    }

    #[test]
    fn keys_sort_as_their_values_do(
        numbers in [any_width(), any_width()],
        bytes in [vec(select(&[0u8, 1, 255][..]), 0..4), vec(select(&[0u8, 1, 255][..]), 0..4)],
        at in prop_oneof![[counters(), counters()], Just([9, 9])],
    ) {
        check_keys(numbers.map(|id| id as u8 % 3), at);
        check_keys(numbers, at);
        check_keys(bytes, at);
    }

    #[test]
    fn a_context_ignores_the_id_types_own_order(dots in vec((0..5u64, 1..9u64), 0..20)) {
        let plain: CausalContext = dots.iter().map(|&(id, at)| Dot::new(id, at).unwrap()).collect();
        let backwards: CausalContext<_> = dots.iter().map(|&(id, at)| Dot::new(Backwards(!id), at).unwrap()).collect();
        prop_assert_eq!(plain.to_bytes(), backwards.to_bytes());
    }
}

#[test]
fn lamport_ties_break_by_the_formats_order() {
    let stamp = |id: u64, time: u64| LamportStamp::new(Backwards(!id), time);
    assert!(stamp(1, 5).total_cmp(&stamp(2, 5)).is_lt());
    assert!(stamp(2, 4).total_cmp(&stamp(1, 5)).is_lt());
    assert!(stamp(1, 5).compare(&stamp(2, 5)).is_concurrent());
}

#[test]
fn only_an_ids_own_text_is_read() {
    fn id<I: ProcessId>(json: &str) -> Option<I> {
        serde_json::from_str::<Dot<I>>(&format!(r#"{{"id":{json},"counter":1}}"#))
            .ok()
            .map(|dot| dot.id().clone())
    }
    assert_eq!([id("\"0\""), id("\"70\""), id("70")], [Some(0u8), Some(70), Some(70)]);
    for wrong in ["\"07\"", "\"+7\"", "\"\"", "\" 7\"", "\"256\"", "256", "-1", "7.0"] {
        assert_eq!(id::<u8>(wrong), None, "{wrong}");
    }
    assert_eq!(id("\"0aFf\""), Some([0x0A, 0xFF]));
    for wrong in ["\"0af\"", "\"0a\"", "\"0afg\"", "\"0aff00\"", "\"+aff\"", "7"] {
        assert_eq!(id::<[u8; 2]>(wrong), None, "{wrong}");
    }
    assert_eq!(id::<String>("7"), None);
}

#[test]
fn a_uuid_is_sixteen_bytes_with_its_usual_text() {
    let text = "67e55044-10b1-426f-9247-bb680e5fe0c8";
    let id = uuid::Uuid::parse_str(text).unwrap();
    let (bytes, json) = round_trip([(id, 3)]);
    assert_eq!((bytes, json), (round_trip([(id.into_bytes(), 3)]).0, format!(r#"{{"{text}":3}}"#)));

    let read = |text: String| {
        serde_json::from_str::<VersionVector<uuid::Uuid>>(&format!(r#"{{"{text}":3}}"#)).ok()
    };
    for other in [text.to_uppercase(), text.replace('-', "")] {
        assert_eq!(read(other), Some([(id, 3)].into()));
    }
    for wrong in [text.replacen('-', "", 1), text.replacen("4-", "-4", 1), text[..13].into()] {
        assert_eq!(read(wrong), None);
    }
}
