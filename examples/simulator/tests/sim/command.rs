//! Runs the binary as a user would.

use std::fs;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A scratch folder in which commands run.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    /// Runs `words`, split at spaces, followed by `verbatim`.
    pub fn run(&self, words: &str, verbatim: &[&str]) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_clock-sim"));
        command.current_dir(&self.0).args(words.split_whitespace()).args(verbatim).output().unwrap()
    }

    pub fn text(&self, words: &str, verbatim: &[&str]) -> String {
        let output = self.run(words, verbatim);
        assert!(output.status.success(), "{words}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn json(&self, words: &str, verbatim: &[&str]) -> Value {
        serde_json::from_str(&self.text(&format!("{words} --json"), verbatim)).unwrap()
    }

    /// Asserts a clean refusal whose message holds each of `expected`.
    #[track_caller]
    pub fn refuses(&self, words: &str, verbatim: &[&str], expected: &[&str]) {
        let output = self.run(words, verbatim);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "{words}: {}: {message}",
            output.status
        );
        assert!(output.stdout.is_empty());
        for part in expected {
            assert!(message.contains(part), "{words}: no {part:?} in: {message}");
        }
    }
}

pub fn json(words: &str) -> Value {
    Folder::new().json(words, &[])
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn assert_near(row: &Value, key: &str, expected: f64, tolerance: f64) {
    let actual = number(&row[key]);
    assert!((actual - expected).abs() <= tolerance, "{key} is {actual}, not {expected}, in {row}");
}

/// No clock gave a false negative, and no exact one a false positive.
#[track_caller]
pub fn assert_sound(execution: &Value) {
    let clocks = execution["clocks"].as_object().unwrap();
    for required in ["lamport", "vector", "bloom", "bounded", "direct", "adaptive"] {
        assert!(number(&clocks[required]["mean_bytes"]) > 0.0);
    }
    for (name, score) in clocks {
        assert_eq!(score["false_negatives"], 0, "{name}");
        let is_full = name == "bounded" && number(&execution["hosts"]) > 8.0;
        if name != "lamport" && !name.starts_with("bloom") && !is_full {
            assert_eq!(score["false_positives"], 0, "{name}");
        }
    }
}
