//! `draw`: what the picture claims, and that it is safe to open.

use clock_log::Causality;
use roxmltree::Document;
use serde_json::json;

use crate::command::{Folder, read};
use crate::fleet::{Plan, bounded, number_in};
use crate::incident;

#[test]
fn arrows_give_the_proven_order_and_the_proof_joins_the_two_events() {
    let fleet = bounded(&Plan { seed: 2, services: 4, events: 900, restarts: 0.03 }, 8);
    let log = read(&fleet.log(|_| true));
    let (mut restarts, mut proofs) = (0, 0);
    for (a, b) in [(400, 401), (300, 330), (700, 650), (20, 880), (500, 500)] {
        let picture = log.draw(&format!("/e/{a}"), Some(&format!("/e/{b}")), 25).unwrap();
        let shown = Vec::from_iter(picture.points.iter().map(|point| number_in(&point.event.text)));
        assert!(shown.len() <= 25 && shown.contains(&a) && shown.contains(&b));
        assert_eq!(shown.len() + picture.hidden, 900);

        let order = |y, z| log.order(&fleet.base64(y), &fleet.base64(z)).unwrap().relation;
        for (row, &y) in shown.iter().enumerate() {
            let mut reached = vec![row];
            for edge in &picture.edges {
                reached.extend(reached.contains(&edge.from).then_some(edge.to));
            }
            for (other, &z) in shown.iter().enumerate().filter(|&(other, _)| other != row) {
                assert_eq!(reached.contains(&other), order(y, z) == Causality::Before);
            }
        }
        let proof = picture.edges.iter().filter(|edge| edge.proof);
        let end = proof
            .fold(a.min(b), |at, edge| if shown[edge.from] == at { shown[edge.to] } else { 0 });
        assert_eq!(end, if order(a, b).may_be_concurrent() { a.min(b) } else { a.max(b) });
        proofs += usize::from(end != a.min(b));

        for (point, &number) in picture.points.iter().zip(&shown) {
            assert!(
                picture.lanes[point.lane]
                    .starts_with(&format!("s{}", fleet.events[number].service))
            );
        }
        let marked = picture.points.iter().filter(|point| point.restarted).count();
        assert_eq!(picture.to_string().matches(">restart<").count(), marked);
        restarts += marked;
    }
    assert!(restarts > 0 && proofs > 1);
}

#[test]
fn every_form_gets_the_same_labels() {
    for form in ["full verbose colour", "compact", "pretty", "json", "json flat", "full bare"] {
        let svg = read(&incident::log(form)).draw("cache hit", None, 30).unwrap().to_string();
        let svg = Document::parse(&svg).unwrap();
        let labels =
            svg.descendants().filter(|it| it.has_tag_name("text")).filter_map(|it| it.text());
        let labels = Vec::from_iter(labels);
        for start in ["cache", "db", "row committed", "receive request GET /write"] {
            assert!(labels.iter().any(|label| label.starts_with(start)), "{form}: {labels:?}");
        }
        assert!(!labels.concat().contains("stamp"), "{form}: {labels:?}");
    }
}

#[test]
fn text_from_a_log_stays_text() {
    let evil = "</text><script>alert(1)</script>]]>&x;\u{ffff}\x07\u{202e}";
    let host = "<image/>";
    let folder = Folder::new().with("<a>.log", format!("{host} {{\"{host}\":1}}\none {evil}\n"));
    assert_eq!(folder.text("draw one <a>.log -o out.svg", &[]), "");
    let svg = std::fs::read_to_string(folder.0.path().join("out.svg")).unwrap();
    let svg = Document::parse(&svg).unwrap();
    let plain = ["svg", "title", "defs", "marker", "path", "rect", "text", "g", "line", "circle"];
    assert!(
        svg.descendants()
            .filter(|it| it.is_element())
            .all(|it| plain.contains(&it.tag_name().name()))
    );
    assert!(svg.descendants().any(|it| it.text().is_some_and(|text| text.contains("<script>"))));
}

#[test]
fn the_command_takes_one_event_or_two() {
    let folder = Folder::new().with("x.log", incident::log("full"));
    assert_eq!(
        folder.json("draw committed filled x.log", &[])["title"],
        json!("A happened before B")
    );
    assert_eq!(
        folder.json("draw filled x.log x.log --limit 4", &[])["points"].as_array().unwrap().len(),
        4
    );
    folder.refuses("draw filled x.log --limit 201", &[], &["from 2 to 200"]);
}
