//! Runs the binary as a user would, and other things that the tests share.

use std::fs::{self, File};
use std::process::{Command, Output};

use clock_log::{Causality, Format, Log, Recording};
use serde_json::Value;
use tempfile::TempDir;

/// A scratch folder in which commands run. Its file `stdin`, if any, is their standard input.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    /// Runs `words`, split at spaces, followed by `verbatim`. Returns the status, the output and
    /// the messages.
    pub fn run(&self, words: &str, verbatim: &[&str]) -> (Option<i32>, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_clock-log"));
        if let Ok(input) = File::open(self.0.path().join("stdin")) {
            command.stdin(input);
        }
        command.current_dir(&self.0).args(words.split_whitespace()).args(verbatim);
        let Output { status, stdout, stderr } = command.output().unwrap();
        (status.code(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
    }

    #[track_caller]
    pub fn text(&self, words: &str, verbatim: &[&str]) -> String {
        let (status, output, messages) = self.run(words, verbatim);
        assert_eq!(status, Some(0), "{words} {verbatim:?}: {messages}");
        output
    }

    #[track_caller]
    pub fn json(&self, words: &str, verbatim: &[&str]) -> Value {
        serde_json::from_str(&self.text(&format!("{words} --json"), verbatim)).unwrap()
    }

    /// Asserts a clean refusal whose message holds each of `expected`.
    #[track_caller]
    pub fn refuses(&self, words: &str, verbatim: &[&str], expected: &[&str]) {
        let (status, output, messages) = self.run(words, verbatim);
        assert_eq!((status, output.as_str()), (Some(1), ""), "{words}: {messages}");
        let absent = expected.iter().find(|part| !messages.contains(*part));
        assert_eq!(absent, None, "{words}: {messages}");
    }
}

#[track_caller]
pub fn read(text: &str) -> Log {
    Log::from_bytes("x.log", text.as_bytes(), &Format::default()).unwrap()
}

/// The relation of y to z, from whether each is in the other's past.
pub fn relation(z_knows_y: bool, y_knows_z: bool) -> Causality {
    match (z_knows_y, y_knows_z) {
        (true, true) => Causality::Equal,
        (true, false) => Causality::Before,
        (false, true) => Causality::After,
        (false, false) => Causality::Concurrent,
    }
}

/// The host and the parents of each event.
pub fn steps(read: &Recording) -> Vec<(usize, Vec<u32>)> {
    let executions = read.executions.iter();
    executions.flat_map(|e| (0..e.event_count()).map(|at| (e.host(at), e.parents(at)))).collect()
}
