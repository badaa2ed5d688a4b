//! Input that is odd, or wrong.

use std::collections::BTreeMap;

use bloom_clock::BloomStamp;
use clock_tests::{Forms, kind};
use vector_clock::{
    CausalContext, Causality, DecodeError, DenseVector, Dot, Membership, VersionVector, Wire,
};

use super::{params, through_all_forms};
use crate::golden;

/// Each type's JSON, around a version vector `V`, an id `I` or a counter `C`.
const TEMPLATES: &[(&str, &str)] = &[
    ("VersionVector", "V"),
    ("LamportStamp", r#"{"id":I,"time":C}"#),
    ("LamportClock", r#"{"id":I,"time":C}"#),
    ("VectorClock", r#"{"id":I,"vector":V}"#),
    ("DenseVector", "[1,C]"),
    ("DenseClock", r#"{"index":0,"vector":[1,C]}"#),
    ("Dot", r#"{"id":I,"counter":C}"#),
    ("CausalContext", r#"{"vector":V,"dots":[{"id":I,"counter":C}]}"#),
    ("Envelope", r#"{"dot":{"id":I,"counter":C},"dependencies":V}"#),
    ("Retirements", r#"{"last_events":[{"id":I,"counter":C}]}"#),
    ("PrunedVector", r#"{"retired":1,"fingerprint":"0102030405060708","rest":V}"#),
    ("MemberCounters", r#"{"fingerprint":"0102030405060708","counters":[1,C]}"#),
    ("VectorDelta", r#"{"fingerprint":"0102030405060708","raised":{},"added":V}"#),
    ("BloomStamp", r#"{"params":{"m":2,"k":1,"hashing":"per-event"},"base":0,"offsets":[0,C]}"#),
    (
        "BloomClock",
        r#"{"id":I,"events":C,"stamp":{"params":{"m":1,"k":1,"hashing":"per-event"},"base":C,"offsets":[0]}}"#,
    ),
    ("DependencyStamp", r#"{"dot":{"id":I,"counter":C},"dependencies":V,"null":false}"#),
    ("DirectPiggyback", r#"{"sender":I,"counter":C}"#),
    ("AdaptivePiggyback", r#"{"sender":I,"counter":C,"dependencies":V}"#),
    ("DirectClock", r#"{"id":I,"counter":C,"dependencies":V,"forgetting":false,"unticked":true}"#),
    ("AdaptiveClock", r#"{"id":I,"counter":C,"dependencies":V,"bound":null}"#),
];

fn read(
    name: &str,
    template: &str,
    vector: &str,
    id: &str,
    counter: &str,
) -> Result<Forms, String> {
    (kind(name).from_json)(
        template.replace('V', vector).replace('I', id).replace('C', counter).as_bytes(),
    )
}

/// How each type that holds a version vector reads this one, with integer and with text ids.
fn around(vector: &str) -> Vec<Result<Forms, String>> {
    let holders = TEMPLATES.iter().filter(|(_, template)| template.contains('V'));
    let both = |&(name, template): &(&str, &str)| {
        [name.into(), format!("{name}<String>")]
            .map(|name| read(&name, template, vector, "\"9\"", "3"))
    };
    holders.flat_map(both).collect()
}

#[test]
fn a_zero_equals_an_absent_entry() {
    assert!(around("{}").iter().all(Result::is_ok));
    assert_eq!(around(r#"{"1":0}"#), around("{}"));
    let empty = VersionVector::<u64>::new();
    let mut raised = empty.clone();
    raised.raise(&1, 0);
    let from_postcard =
        postcard::from_bytes(&postcard::to_allocvec(&BTreeMap::from([(1u64, 0u64)])).unwrap());
    assert_eq!([[(1, 0)].into(), raised, from_postcard.unwrap()], [(); 3].map(|()| empty.clone()));
    assert!(Dot::<u64>::new(1, 0).is_err());
}

#[test]
fn partly_overlapping_vectors_are_concurrent() {
    let keyed = |entries: &[(&str, u64)]| {
        through_all_forms(VersionVector::from_iter(
            entries.iter().map(|&(id, at)| (id.to_owned(), at)),
        ))
    };
    for (a, b) in keyed(&[("a", 1), ("b", 1)]).iter().zip(&keyed(&[("b", 2), ("c", 1), ("d", 1)])) {
        assert_eq!((a.compare(b), b.partial_cmp(a)), (Causality::Concurrent, None));
        assert_eq!(CausalContext::from(a.clone()).partial_cmp(&b.clone().into()), None);
    }
    let (a, b) = ([1u64, 1, 0, 0], [0, 2, 1, 1]);
    let dense = |counters| through_all_forms(DenseVector::from_counters(counters));
    assert!(dense(a).iter().zip(&dense(b)).all(|(a, b)| a.compare(b) == Ok(Causality::Concurrent)));
    let bloom =
        |cells: [u64; 4]| through_all_forms(BloomStamp::from_cells(params(4), &cells).unwrap());
    assert!(bloom(a).iter().zip(&bloom(b)).all(|(a, b)| a.compare(b) == Ok(Causality::Concurrent)));
}

#[test]
fn insertion_order_leaves_no_trace() {
    assert_eq!(around(r#"{"1":4,"2":5,"10":6}"#), around(r#"{"10":6,"2":5,"1":4}"#));
    let built = |ids: [u64; 3]| {
        let mut vector = VersionVector::<u64>::new();
        ids.iter().for_each(|id| vector.raise(id, *id));
        (vector.to_bytes(), Membership::from_iter(ids).pack(&vector).unwrap().to_bytes())
    };
    assert_eq!(built([1, 2, 3]), built([3, 1, 2]));
}

#[test]
fn malformed_input_names_its_cause() {
    for duplicate in [r#"{"1":5,"1":3}"#, r#"{"1":0,"2":1,"1":3}"#] {
        assert!(
            around(duplicate)
                .into_iter()
                .all(|read| read.unwrap_err().contains("duplicate id `1`"))
        );
    }
    assert!(
        (kind("VersionVector").from_postcard)(
            &postcard::to_allocvec(&[(1u64, 5u64), (1, 3)][..]).unwrap()
        )
        .is_err()
    );
    for (name, template) in TEMPLATES {
        for counter in ["-1", "1.5"] {
            let error = read(name, template, r#"{"1":C}"#, "9", counter).unwrap_err();
            assert!(error.contains(&format!("`{counter}`")), "{name}: {error}");
        }
    }
    for (name, Forms { wire, .. }) in golden::values() {
        let decode = kind(&name).from_wire;
        assert_eq!(
            decode(&[&wire[..], &[0]].concat()),
            Err(DecodeError::TrailingBytes { count: 1 })
        );
        assert!(
            (0..wire.len()).all(|cut| decode(&wire[..cut]) == Err(DecodeError::Truncated)),
            "{name}"
        );

        let start = if name.starts_with("MemberCounters") || name.starts_with("VectorDelta") {
            9
        } else {
            1
        };
        let end = start + wire[start..].iter().position(|&byte| byte < 0x80).unwrap();
        let padded = decode(&[&wire[..end], &[wire[end] | 0x80, 0], &wire[end + 1..]].concat());
        // An id that takes ten bytes already is too large with an eleventh.
        let cause = if end - start == 9 { "an id does not fit" } else { "varint" };
        assert!(padded.unwrap_err().to_string().contains(cause), "{name}");
    }
}

#[test]
fn large_ids_stay_whole_and_large_counters_are_not_narrowed() {
    let (id, counter) = (((1u64 << 53) + 1).to_string(), ((1u64 << 32) + 3).to_string());
    for &(name, template) in TEMPLATES {
        let forms = read(name, template, r#"{"9007199254740995":C}"#, &id, &counter).unwrap();
        assert_eq!(forms.json.contains(&format!("\"{id}\"")), template.contains('I'), "{name}");
        assert_eq!(forms.json.contains("\"9007199254740995\""), template.contains('V'), "{name}");

        for narrow in clock_tests::KINDS
            .iter()
            .filter(|kind| kind.family() == name && kind.name.ends_with("u32>"))
        {
            let too_large = DecodeError::CounterTooLarge { max: u32::MAX.into() };
            assert_eq!((narrow.from_wire)(&forms.wire), Err(too_large), "{name}");
            assert!(
                (narrow.from_json)(forms.json.as_bytes())
                    .unwrap_err()
                    .contains(&too_large.to_string())
            );
            assert!((narrow.from_postcard)(&forms.postcard).is_err(), "{name}");
        }
    }
}
