//! `reproduce`, against reference figures.

use std::fs;

use serde_json::Value;

use crate::command::{Folder, assert_near, number};
use crate::reference;

fn rows<'a>(report: &'a Value, id: &str) -> &'a [Value] {
    let tables = report["tables"].as_array().unwrap();
    tables.iter().find(|table| table["id"] == id).unwrap()["rows"].as_array().unwrap()
}

#[test]
#[ignore = "runs every experiment, which is slow without --release"]
fn every_table_agrees_with_the_reference() {
    let folder = Folder::new();
    let report = folder.json("reproduce --out new/folder", &[]);
    assert_eq!(report["false_negatives"], 0);

    for (id, setting, by_share) in reference::TABLES {
        let row = rows(&report, id).iter().find(|row| row["setting"] == setting).unwrap();
        for (share, expected) in ["share_0_5", "fitted_share_0_53"].into_iter().zip(by_share) {
            for (metric, expected) in ["precision", "accuracy", "fpr"].into_iter().zip(expected) {
                assert_near(row, &format!("{share}_{metric}"), f64::from(expected) / 1_000.0, 0.02);
            }
        }
    }
    // A scalar clock would pass this too. `run` has the test that tells the two apart on the star.
    for row in rows(&report, "table-6") {
        for metric in ["precision", "accuracy", "fpr"] {
            assert_near(
                row,
                &format!("measured_{metric}"),
                number(&row[format!("paper_{metric}")]),
                0.01,
            );
        }
    }

    // Lamport's clock misses nearly every concurrent pair, so its fpr follows their share.
    let lamport = &rows(&report, "accuracy")[0];
    for key in ["complete_fpr", "internal_0_9_fpr", "broadcast_fpr"] {
        assert!(number(&lamport[key]) < 0.1, "the figure's run has not settled: {lamport}");
    }

    let read =
        |name: &str| fs::read_to_string(folder.0.path().join("new/folder").join(name)).unwrap();
    for id in report["tables"].as_array().unwrap().iter().map(|table| table["id"].as_str().unwrap())
    {
        assert_eq!(read(&format!("{id}.csv")).lines().count(), 1 + rows(&report, id).len());
    }
    for figure in 1..=5 {
        assert!(read(&format!("figure-{figure}.svg")).contains("<circle"));
    }
    let committed = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/img/accuracy.svg");
    assert!(
        read("accuracy.svg").lines().eq(fs::read_to_string(committed).unwrap().lines()),
        "{committed} is stale"
    );
}

#[test]
fn a_folder_that_cannot_be_made_is_refused() {
    Folder::new().with("file", "").refuses(
        "reproduce --out file/folder",
        &[],
        &["cannot create file/folder"],
    );
}
