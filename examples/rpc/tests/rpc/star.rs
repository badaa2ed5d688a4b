//! The experiment, its paired clock and its scorer.

use std::process::Command;

use bloom_clock::{BloomParams, BloomStamp};
use logical_clock_core::testing::Suite;
use rpc_example::paired::{PairedClock, PairedStamp};
use rpc_example::score::Score;
use rpc_example::star::{self, SERVER};

#[test]
fn the_command_scores_50_clients_and_stops() {
    let output = Command::new(env!("CARGO_BIN_EXE_rpc-example")).output().unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{report}");
    assert!(report.starts_with("50 clients, 10000 events"), "{report}");
    let rows = report.lines().rev().take(2).map(|row| row.split_whitespace().collect::<Vec<_>>());
    assert!(rows.map(|row| (row[1], row[5])).eq([("999000", "0"), ("9900", "0")]), "{report}");
}

/// A dependency that both clocks lost would not show in the score, so count them.
#[tokio::test(flavor = "multi_thread")]
async fn every_message_leaves_its_dependency() {
    let n = 8;
    let events = star::run(n, BloomParams::new(5, 2).unwrap()).await.unwrap();
    assert_eq!(events.len() as u64, 4 * n * n);
    for client in 1..=n {
        // Call c is the client's events 2c - 1 and 2c, with two of the server's between them.
        let first_to_know = |counter| {
            &events.iter().find(|event| event.vector.get(&client) == counter).unwrap().vector
        };
        for call in 1..=n {
            let (sent, received) = (first_to_know(2 * call - 1), first_to_know(2 * call));
            assert!(received.get(&SERVER) >= sent.get(&SERVER) + 2);
        }
        let last = &events.iter().find(|e| e.vector.get(&SERVER) == 2 * n * n).unwrap().vector;
        assert_eq!(last.get(&client), 2 * n - 1);
    }
    assert_eq!(Score::of(events.iter()).unwrap().false_negatives, 0);
}

#[test]
fn the_paired_clock_keeps_the_laws() {
    let params = BloomParams::new(5, 2).unwrap();
    let suite = Suite::new(move |process, _| PairedClock::new(process as u64, params));
    let other_shape = BloomStamp::new(BloomParams::new(6, 2).unwrap());
    let half_good = PairedStamp { vector: [(2, 1)].into(), bloom: other_shape };
    suite.exact().refuses(PairedClock::new(1, params), half_good).cases(32).check().unwrap();
}

#[test]
fn the_scorer_gives_each_mark() {
    let event = |vector: [(u64, u64); 1], cells: [u64; 2]| PairedStamp {
        vector: vector.into(),
        bloom: BloomStamp::from_cells(BloomParams::new(2, 1).unwrap(), &cells).unwrap(),
    };
    // Three events of one process, the last with a wrong Bloom stamp, and one of another.
    let events = [
        event([(1, 1)], [1, 0]),
        event([(1, 2)], [2, 0]),
        event([(1, 3)], [1, 2]),
        event([(2, 1)], [1, 0]),
    ];
    let score = Score::of(events.iter()).unwrap();
    let expected =
        Score { true_positives: 2, false_positives: 4, true_negatives: 5, false_negatives: 1 };
    assert_eq!(score, expected);
    assert_eq!((score.precision(), score.accuracy(), score.fpr()), (2. / 6., 7. / 12., 4. / 9.));
}
