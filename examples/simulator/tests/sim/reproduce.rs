//! `reproduce`, against an independent implementation's figures.

use std::fs;

use serde_json::Value;

use crate::command::{Folder, assert_near, number};

/// Precision, accuracy and fpr in thousandths, with receive share 0.5 and with 0.53.
type Reference = (&'static str, &'static str, [[u32; 3]; 2]);

const REFERENCE: [Reference; 17] = [
    ("table-1", "n = 200", [[704, 875, 179], [774, 900, 151]]),
    ("table-1", "n = 300", [[769, 899, 152], [836, 926, 119]]),
    ("table-1", "n = 400", [[807, 914, 133], [875, 942, 96]]),
    ("table-1", "n = 500", [[836, 926, 118], [896, 951, 83]]),
    ("table-1", "n = 600", [[853, 933, 109], [911, 958, 73]]),
    ("table-1", "n = 700", [[867, 939, 101], [922, 963, 65]]),
    ("table-2", "internal 0", [[727, 888, 160], [793, 911, 135]]),
    ("table-2", "internal 0.9", [[50, 796, 206], [54, 793, 210]]),
    ("table-2", "internal 0.95", [[29, 828, 172], [29, 828, 173]]),
    ("table-2", "internal 1", [[25, 863, 138], [25, 863, 138]]),
    ("table-3", "k = 2", [[732, 891, 156], [798, 913, 132]]),
    ("table-3", "k = 3", [[727, 888, 160], [793, 911, 135]]),
    ("table-3", "k = 4", [[722, 885, 164], [789, 909, 139]]),
    ("table-4", "m = 20", [[699, 871, 184], [769, 898, 155]]),
    ("table-4", "m = 40", [[731, 890, 157], [797, 913, 132]]),
    ("table-4", "m = 60", [[752, 902, 140], [814, 922, 118]]),
    ("table-5", "scalar, n = 200", [[595, 797, 290], [680, 839, 244]]),
];

fn rows<'a>(report: &'a Value, id: &str) -> &'a [Value] {
    let tables = report["tables"].as_array().unwrap();
    tables.iter().find(|table| table["id"] == id).unwrap()["rows"].as_array().unwrap()
}

#[test]
#[ignore = "runs every experiment, which is slow without --release"]
fn every_table_agrees_with_an_independent_implementation() {
    let folder = Folder::new();
    let report = folder.json("reproduce --out new/folder", &[]);
    assert_eq!(report["false_negatives"], 0);

    for (id, setting, by_share) in REFERENCE {
        let row = rows(&report, id).iter().find(|row| row["setting"] == setting).unwrap();
        for (share, expected) in ["share_0_5", "fitted_share_0_53"].into_iter().zip(by_share) {
            for (metric, expected) in ["precision", "accuracy", "fpr"].into_iter().zip(expected) {
                assert_near(row, &format!("{share}_{metric}"), f64::from(expected) / 1_000.0, 0.02);
            }
        }
    }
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
