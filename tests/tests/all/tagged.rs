//! Serde types inside a tagged enum and under `flatten`, in a binary format. Serde buffers the
//! content there, and hands it to the readers meant for people's formats.

use std::collections::BTreeSet;

use bloom_clock::{BloomClock, BloomStamp};
use clock_tests::{KINDS, kind};
use dependency_tracking::{
    AdaptiveClock, AdaptivePiggyback, DependencyStamp, DirectClock, DirectPiggyback,
};
use hybrid_clock::{HybridClock, HybridStamp, HybridVectorClock};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use vector_clock::*;

use crate::golden;

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind")]
enum Tagged<T> {
    Message { value: T },
}

#[derive(Serialize, Deserialize)]
struct Flattened<T> {
    #[serde(flatten)]
    rest: Tagged<T>,
}

fn through_cbor<T: Serialize + DeserializeOwned>(value: &T) -> T {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).unwrap();
    ciborium::from_reader(&bytes[..]).unwrap()
}

fn check<T: Serialize + DeserializeOwned>(json: &Value) {
    let value: T = serde_json::from_value(json.clone()).unwrap();
    let Tagged::Message { value } = through_cbor(&Tagged::Message { value });
    assert_eq!(&serde_json::json!(value), json);
}

macro_rules! checks {
    ($($type:ty),* $(,)?) => { [$((stringify!($type), check::<$type> as fn(&Value))),*] };
}

#[test]
fn every_type_survives_a_tagged_enum_in_cbor() {
    // A `BloomStamp` holds the Bloom parameters.
    let checks = checks![
        LamportStamp,
        LamportClock,
        VersionVector,
        VersionVector<String>,
        VersionVector<[u8; 4]>,
        VectorClock,
        DenseVector,
        DenseClock,
        Dot,
        CausalContext,
        CausalContext<String>,
        Envelope,
        Retirements,
        PrunedVector,
        Membership,
        MemberCounters,
        VectorDelta,
        BloomStamp,
        BloomClock,
        DependencyStamp,
        DirectPiggyback,
        AdaptivePiggyback,
        DirectClock,
        AdaptiveClock,
        HybridStamp,
        HybridClock,
        BoundedVector,
        BoundedVectorClock,
        HybridVectorClock,
    ];
    let mut checked = BTreeSet::new();
    for (name, forms) in golden::values() {
        if let Some((_, check)) = checks.iter().find(|check| check.0 == name) {
            check(&golden::as_written_today(&name, serde_json::from_str(&forms.json).unwrap()));
            checked.insert(kind(&name).family());
        }
    }
    assert_eq!(checked, KINDS.iter().map(|kind| kind.family()).collect());

    let states = checks![CausalBuffer<String>, StabilityTracker];
    for entry in golden::section("states") {
        states.iter().find(|check| entry["type"] == check.0).unwrap().1(&entry["json"]);
    }
}

#[test]
fn a_long_run_survives_both_wrappers() {
    let mut context: CausalContext = CausalContext::new();
    context.insert_range(1, 5..=1000);
    let rest = through_cbor(&Tagged::Message { value: context.clone() });
    let Flattened { rest: Tagged::Message { value } } = through_cbor(&Flattened { rest });
    assert_eq!(value, context);
}
