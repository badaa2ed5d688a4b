//! Runs one program of the manual: `cargo run -p manual bloom-2` is the second in `docs/bloom.md`.

use std::process::ExitCode;

type Program = (&'static str, fn() -> ExitCode);

include!(concat!(env!("OUT_DIR"), "/programs.rs"));

fn main() -> ExitCode {
    let wanted = std::env::args().nth(1).unwrap_or_default();
    let Some((_, run)) = PROGRAMS.iter().find(|(name, _)| *name == wanted) else {
        let names: Vec<_> = PROGRAMS.iter().map(|(name, _)| *name).collect();
        eprintln!("Name one of these programs: {}", names.join(" "));
        return ExitCode::from(2);
    };
    run()
}
