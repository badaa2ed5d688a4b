//! Each program of the manual succeeds, and prints what its page shows.

use std::process::Command;

const OUTPUTS: &[(&str, &str)] = &include!(concat!(env!("OUT_DIR"), "/outputs.rs"));

/// A page writes `…` for a part of a line that changes from run to run.
fn fits(shown: &str, printed: &str) -> bool {
    let Some((start, rest)) = shown.split_once('…') else { return shown == printed };
    let Some(printed) = printed.strip_prefix(start) else { return false };
    (0..=printed.len()).filter_map(|at| printed.get(at..)).any(|end| fits(rest, end))
}

#[test]
fn every_program_prints_what_its_page_shows() {
    assert!(!OUTPUTS.is_empty());
    for (name, shown) in OUTPUTS {
        let folder = tempfile::tempdir().unwrap();
        let mut program = Command::new(env!("CARGO_BIN_EXE_manual"));
        let run = program.arg(name).current_dir(&folder).env("NO_COLOR", "1").output().unwrap();
        assert!(run.status.success(), "{name}: {}", String::from_utf8_lossy(&run.stderr));

        let printed = String::from_utf8(run.stdout).unwrap();
        let mut pairs = shown.lines().zip(printed.lines());
        let agree = shown.lines().count() == printed.lines().count()
            && pairs.all(|(shown, printed)| fits(shown, printed.trim_end()));
        assert!(agree, "{name} printed:\n{printed}\nIts page shows:\n{shown}");
    }
}
