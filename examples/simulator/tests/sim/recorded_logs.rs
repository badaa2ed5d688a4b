//! `replay` on logs that are not part of this repository.

use std::path::{PathBuf, absolute};
use std::{env, fs};

use serde_json::{Map, Value};

use crate::command::{Folder, assert_sound};

/// `expected.json` maps each file's name to its `regex`, its `delimiter` or null, and its
/// `executions`: a list of `hosts`, `events` and `ordered_pairs`.
#[test]
#[ignore = "needs CLOCK_SIM_LOGS, a folder of logs with an expected.json"]
fn recorded_logs_give_the_expected_counts() {
    let folder = PathBuf::from(env::var_os("CLOCK_SIM_LOGS").expect("CLOCK_SIM_LOGS is not set"));
    let index = absolute(folder.join("expected.json")).unwrap();
    let text = fs::read(&index).unwrap_or_else(|error| panic!("{}: {error}", index.display()));
    let logs: Map<String, Value> = serde_json::from_slice(&text).unwrap();
    assert!(!logs.is_empty());

    for (name, expected) in logs {
        let path = index.with_file_name(&name);
        let mut args = vec![path.to_str().unwrap(), "--regex", expected["regex"].as_str().unwrap()];
        args.extend(expected["delimiter"].as_str().into_iter().flat_map(|d| ["--delimiter", d]));
        let report = Folder::new().json("replay", &args);

        let [ours, theirs] = [&report, &expected].map(|log| log["executions"].as_array().unwrap());
        assert_eq!(ours.len(), theirs.len(), "{name}");
        for (ours, theirs) in ours.iter().zip(theirs) {
            for key in ["hosts", "events", "ordered_pairs"] {
                assert_eq!(ours[key], theirs[key], "{name}: {key}");
            }
            assert_sound(ours);
        }
        println!("{name}: {} execution(s) as expected", ours.len());
    }
}
