//! `Clone`, `Hash` and serde's data model, where they are written out and not derived.

use std::fmt::Debug;
use std::hash::{BuildHasher, Hash, RandomState};

use bloom_clock::{BloomClock, BloomParams};
use dependency_tracking::{AdaptiveClock, DirectClock};
use serde_test::{Configure, Token, assert_tokens};
use vector_clock::{
    BoundedVectorClock, CausalContext, DenseClock, DenseVector, LogicalClock, Membership,
    ProcessId, VectorClock, VersionVector,
};

fn check_distinct<T: Clone + Eq + Hash + Debug>(a: &T, b: &T) {
    let hasher = RandomState::new();
    assert!(a != b && hasher.hash_one(a) != hasher.hash_one(b), "{a:?}");
    let mut copy = a.clone();
    copy.clone_from(b);
    assert_eq!((&copy, hasher.hash_one(&copy)), (b, hasher.hash_one(b)));
}

#[test]
fn different_values_hash_apart_and_clone_over_each_other() {
    fn check<C: LogicalClock + Clone + Eq + Hash + Debug>([a, b]: [C; 2]) {
        let mut later = a.clone();
        later.tick().unwrap();
        check_distinct(&a, &later);
        check_distinct(&later, &b);
    }
    check([1, 2].map(<VectorClock>::new));
    check([1, 2].map(|id| <BloomClock>::new(id, BloomParams::new(4, 1).unwrap())));
    check([1, 2].map(|id| <BoundedVectorClock>::new(id, id as usize).unwrap()));
    check([1u64, 2].map(hybrid_clock::HybridClock::new));
    check([1u64, 2].map(|id| hybrid_clock::HybridVectorClock::new(id, 4).unwrap()));
    check([1, 2].map(<DirectClock>::new));
    check([1, 2].map(<AdaptiveClock>::new));
    check_distinct(&DenseVector::from_iter([1u8, 2]), &DenseVector::from_iter(0..9));
    check_distinct(&VersionVector::<u8, u8>::from_iter((0..9).zip(1..)), &[(1, 1)].into());
}

#[test]
fn what_went_in_can_be_read_back() {
    assert_eq!(<DenseClock>::new(2, 3).unwrap().index(), 2);
    assert_eq!(Membership::from_iter([3u8, 1, 3]).ids(), [1, 3]);
    let mut vector: VersionVector = [(1, 5), (1, 2), (2, 1)].into();
    vector.extend([(1, 4), (3, 3)]);
    assert!(vector.iter().eq([(&1, 5), (&2, 1), (&3, 3)]));
}

/// Postcard writes all integers alike, but other binary formats store the type too.
#[test]
fn binary_serde_formats_get_the_documented_types() {
    fn check<I: ProcessId>(id: I, token: Token) {
        let tokens = [Token::Map { len: Some(1) }, token, Token::U64(3), Token::MapEnd];
        assert_tokens(&VersionVector::from([(id, 3u8)]).compact(), &tokens);
    }
    check(7u8, Token::U64(7));
    check([7, 8], Token::Bytes(&[7, 8]));
    check("a".to_owned(), Token::Str("a"));
}

#[test]
fn a_serde_error_says_what_was_expected() {
    for (name, json, expected) in [
        ("VersionVector", "[]", "a map from process id to counter"),
        ("VersionVector", r#"{"x":1}"#, "a process id of type u64"),
        ("DenseVector", "{}", "expected a sequence"),
    ] {
        let error = (clock_tests::kind(name).from_json)(json.as_bytes()).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_long_run_says_how_many_fields_it_has() {
    let context: CausalContext = CausalContext::from_ranges([(7, 2..=99)]);
    let (start, end) = (|name, len| Token::Struct { name, len }, Token::StructEnd);
    let tokens = [
        &[
            start("CausalContext", 2),
            Token::Str("vector"),
            Token::Map { len: Some(0) },
            Token::MapEnd,
        ][..],
        &[
            Token::Str("dots"),
            Token::Seq { len: Some(1) },
            start("Dot", 3),
            Token::Str("id"),
            Token::Str("7"),
        ],
        &[Token::Str("counter"), Token::U64(2), Token::Str("last"), Token::Some, Token::U64(99)],
        &[end, Token::SeqEnd, end],
    ];
    assert_tokens(&context.readable(), &tokens.concat());
}
