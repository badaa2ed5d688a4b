//! What people read: answers, values and errors.

use bloom_clock::{BloomParams, BloomStamp};
use dependency_tracking::{AdaptiveClock, DirectClock};
use vector_clock::{
    CausalBuffer, Causality, ClockError, DecodeError, DenseVector, Dot, LamportStamp, LogicalClock,
    Membership, Retirements, VectorDelta, VersionVector,
};

#[test]
fn an_answer_allows_exactly_what_its_name_says() {
    use Causality::*;
    let all = [
        Before,
        After,
        Equal,
        Concurrent,
        BeforeOrConcurrent,
        AfterOrConcurrent,
        EqualOrConcurrent,
        Unknown,
    ];
    let relations = |answer: Causality| {
        let name = answer.to_string();
        ["before", "after", "equal", "concurrent"]
            .map(|relation| name == "unknown" || name.contains(relation))
    };
    for answer in all {
        let [before, after, equal, concurrent] = relations(answer);
        let exact = relations(answer).iter().filter(|&&allowed| allowed).count() == 1;
        assert_eq!(
            [
                answer.may_be_before(),
                answer.may_be_after(),
                answer.may_be_equal(),
                answer.may_be_concurrent()
            ],
            relations(answer)
        );
        assert_eq!(
            [answer.is_before(), answer.is_after(), answer.is_equal(), answer.is_concurrent()],
            relations(answer).map(|allowed| allowed && exact)
        );
        assert_eq!(
            (answer.is_exact(), relations(answer.reverse())),
            (exact, [after, before, equal, concurrent])
        );
        for other in all {
            assert_eq!(
                answer.allows(other),
                relations(answer)
                    .iter()
                    .zip(relations(other))
                    .all(|(&ours, theirs)| ours || !theirs)
            );
        }
    }
}

#[test]
fn values_display_their_content() -> Result<(), ClockError> {
    let vector: VersionVector = [(1, 2)].into();
    let mut list = Retirements::new();
    list.retire(Dot::new(1, 2)?, &vector)?;
    let (mut sender, mut relay) = (<AdaptiveClock>::new(1), AdaptiveClock::bounded(2, 1)?);
    sender.tick()?;
    relay.merge(&sender.piggyback()?)?;
    let refused = <CausalBuffer<()>>::new(2, 0)
        .receive(vector_clock::Envelope::new(Dot::new(1, 2)?, [].into())?, ())
        .unwrap_err();
    for (shown, expected) in [
        (LamportStamp::new([0xAB, 1], 5u8).to_string(), "5@ab01"),
        (format!("{vector:?}"), "{1: 2}"),
        (DenseVector::from_counters([1u8, 0]).to_string(), "[1, 0]"),
        (<vector_clock::LamportClock>::new(3).to_string(), "3 at 0"),
        (vector_clock::VectorClock::with_vector(3, vector.clone()).to_string(), "3 at {1: 2}"),
        (<vector_clock::DenseClock>::new(1, 2)?.to_string(), "1 at [0, 0]"),
        (<bloom_clock::BloomClock>::new(3, BloomParams::new(1, 1)?).to_string(), "3 at (0)[0]"),
        (<DirectClock>::new(4).to_string(), "4 at 0"),
        (relay.to_string(), "2 at 0, after {1: 1}"),
        (Membership::from_iter([7u8, 5]).to_string(), ": 5 7"),
        (list.to_string(), "retired: 1:2"),
        (list.prune(&vector)?.to_string(), "{} + 1 retired"),
        (Membership::from_iter([1]).pack(&vector)?.to_string(), "[2] of membership"),
        (VectorDelta::between(&[].into(), &vector)?.to_string(), "raised by {}, with {1: 2}"),
        (
            format!("{:?}", BloomStamp::new(BloomParams::new(2, 1)?)),
            "(m = 2, k = 1, per-event: (0)[0, 0])",
        ),
        (<DirectClock>::new(4).piggyback()?.to_string(), "4:0"),
        (sender.piggyback()?.to_string(), "1:1 and {}"),
        (relay.take_null_stamp().unwrap().to_string(), "null 2:1 after {1: 1}"),
        (refused.to_string(), "message 1:2 was refused: the backlog is at its capacity of 0"),
        (ClockError::UntickedMerge.to_string(), "NIVI"),
        (
            ClockError::from(DecodeError::TrailingBytes { count: 3 }).to_string(),
            "left over after the value: 3",
        ),
    ] {
        assert!(shown.contains(expected), "{shown}");
    }
    Ok(())
}
