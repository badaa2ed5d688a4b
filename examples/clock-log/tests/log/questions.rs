//! `causes` and `races`, against exact vectors and against `order`.

use std::collections::BTreeSet;

use clock_log::Causality::{After, Before, Concurrent};
use dependency_tracking::AdaptiveClock;
use logical_clock_core::LogicalClock;
use serde_json::json;
use vector_clock::{LamportClock, VectorClock};

use crate::command::{Folder, read};
use crate::fleet::{Fleet, Plan, bounded, hybrid_vectors, number_in};
use crate::forms::forms;
use crate::incident;

/// It has more processes than one pass follows.
const PLAN: Plan = Plan { seed: 6, services: 4, events: 120, restarts: 0.2 };

fn check<C: LogicalClock>(fleet: &Fleet<C>) {
    for keep in [|_| true, |number: usize| number % 5 != 1] {
        let tag = |line: &str| {
            let tags = [(2, " write"), (3, " read")]
                .map(|(n, tag)| if number_in(line).is_multiple_of(n) { tag } else { "" });
            format!("{line}{}\n", tags.concat())
        };
        let log = read(&String::from_iter(fleet.log(keep).lines().map(tag)));
        let kept = Vec::from_iter((0..PLAN.events).filter(|&number| keep(number)));
        let order = |y, z| log.order(&fleet.base64(y), &fleet.base64(z)).unwrap().relation;

        for &z in kept.iter().step_by(17) {
            let causes = log.causes(&format!("/e/{z}"), None, usize::MAX).unwrap().causes;
            let listed = Vec::from_iter(causes.iter().map(|event| number_in(&event.text)));
            let proven =
                BTreeSet::from_iter(kept.iter().copied().filter(|&y| order(y, z) == Before));
            assert_eq!(BTreeSet::from_iter(listed.iter().copied()), proven);
            assert!(listed.iter().all(|&y| fleet.truth(y, z) == Before));
            assert!(listed.windows(2).all(|pair| order(pair[0], pair[1]) != Before));
        }

        let races = log.races("write", "read", usize::MAX).unwrap();
        let mut listed = BTreeSet::new();
        for pair in &races.pairs {
            let (y, z) = (number_in(&pair.first.text), number_in(&pair.second.text));
            assert!(y % 2 == 0 && z % 3 == 0 && listed.insert((y.min(z), y.max(z))));
            assert!(
                pair.relation.allows(fleet.truth(y, z))
                    && pair.proven == (pair.relation == Concurrent)
            );
        }
        let pairs = kept.iter().flat_map(|&y| kept.iter().map(move |&z| (y, z)));
        let open =
            pairs.filter(|&(y, z)| y % 2 == 0 && z % 3 == 0 && order(y, z).may_be_concurrent());
        assert_eq!(listed, open.map(|(y, z)| (y.min(z), y.max(z))).collect());

        let few = log.races("write", "read", 3).unwrap();
        assert_eq!((few.concurrent + few.unproven, few.pairs.len()), (listed.len() as u64, 3));
    }
}

#[test]
fn causes_and_races_agree_with_order_and_with_the_truth() {
    check(&bounded(&PLAN, 3));
    check(&hybrid_vectors(&PLAN, 64));
    check(&Fleet::run(&PLAN, |id, _| <VectorClock>::new(id), |_, _| {}));
    check(&Fleet::run(&PLAN, |id, _| <AdaptiveClock>::new(id), |_, _| {}));
    check(&Fleet::run(&PLAN, |id, _| <LamportClock>::new(id), |_, _| {}));
}

#[test]
fn pairs_are_counted_without_being_visited() {
    let line = |id: u64, time: u64| {
        let vector = vector_clock::VersionVector::<u64>::from([(id, time)]);
        format!("side{id} stamp={}\n", crate::base64(&vector))
    };
    let log =
        read(&String::from_iter((1..=20_000).flat_map(|time| [line(1, time), line(2, time)])));
    assert_eq!(log.races("side1", "side2", 5).unwrap().concurrent, 400_000_000);
}

#[test]
fn requests_that_overlapped_in_one_process_are_found_in_every_form() {
    for form in forms() {
        let log = read(&incident::log(&form));
        let races = log.races("cache filled v=100", "invalidated", 9).unwrap();
        assert_eq!(
            (races.overlapping, races.pairs.len(), races.pairs[0].relation),
            (1, 1, After),
            "{form}"
        );
        assert_eq!(races.warnings, [""; 0], "{form}");
        for (first, second) in [("row read", "row committed"), ("cache hit", "cache filled")] {
            assert_eq!(log.races(first, second, 9).unwrap().pairs.len(), 0, "{form}");
        }
        let races = read(&incident::log(&format!("{form} same ids")))
            .races("filled", "invalidated", 9)
            .unwrap();
        assert_eq!((races.overlapping, races.unproven), (0, 1), "{form}");
    }
    let races = read(&incident::log("full quiet")).races("filled", "invalidated", 9).unwrap();
    assert!(races.warnings[0].contains("overlaps may be missed"));
}

#[test]
fn nothing_is_proven_through_an_id_that_two_clocks_had() {
    let line = |step, stamp| format!("DEBUG logical_clock_tower: {step} stamp={stamp}\n");
    let log =
        read(&[line("send", "AgEB"), line("receive", "AgEB"), line("receive", "AgEC")].concat());
    assert_eq!(log.causes("AgEC", None, 9).unwrap().total, 0);
    assert_eq!(log.races("send", "receive", 9).unwrap().unproven, 2);
}

#[test]
fn the_commands_limit_filter_and_give_json() {
    let folder = Folder::new().with("x.log", incident::log("json"));
    let causes = folder.json("causes --filter v=100 --limit 1", &["cache hit", "x.log"]);
    assert_eq!((&causes["total"], causes["causes"].as_array().unwrap().len()), (&json!(2), 1));
    assert!(causes["causes"][0]["text"].as_str().unwrap().contains("cache filled"));
    assert!(
        folder
            .text("causes --limit 2", &["cache hit", "x.log"])
            .ends_with("and 11 more; see --limit and --filter\n")
    );

    let races = folder.json("races filled invalidated x.log", &[]);
    let pair = &races["pairs"][0];
    assert_eq!(
        json!([pair["kind"], pair["proven"], pair["relation"]]),
        json!(["overlapping", true, "after"])
    );
    folder.refuses("races filled evicted x.log", &[], &["second pattern", "matches no event"]);
    Folder::new().with("x.log", "a stamp=IgAAAQ\n").refuses("causes a x.log", &[], &["Bloom"]);
}

#[test]
fn a_request_whose_reply_is_missing_proves_no_overlap() {
    let log = incident::log("full");
    let is_kept = |line: &&str| !(line.contains("look") && line.contains("send reply GET /get"));
    let log = read(&String::from_iter(log.split_inclusive('\n').filter(is_kept)));
    let races = log.races("filled", "invalidated", 9).unwrap();
    assert_eq!((races.overlapping, races.unproven, races.warnings.len()), (0, 1, 1));
}
