//! Runs the store under faults, from the seed given or else 0.

use std::process::ExitCode;

use kv_store::{Outcome, Traffic};

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args_os().skip(1).collect();
    let seed = match &args[..] {
        [] => Some(0),
        [seed] => seed.to_str().and_then(|seed| seed.parse().ok()),
        _ => None,
    };
    let Some(seed) = seed else {
        eprintln!("usage: kv-store [SEED], where SEED is a whole number");
        return ExitCode::from(2);
    };
    match kv_store::run(seed) {
        Ok(outcome) => report(seed, outcome),
        Err(error) => {
            eprintln!("seed {seed}: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn report(seed: u64, Outcome { writes, restarts, traffic, values }: Outcome) {
    let Traffic { sent, lost, duplicated, reordered, cut_off } = traffic;
    println!("seed {seed}: {writes} writes acknowledged, {restarts} restarts, {sent} packets");
    println!("{lost} lost, {duplicated} duplicated, {reordered} reordered, {cut_off} cut off");
    println!("every replica holds the writes that no later writer had read, and no others:");
    for (key, siblings) in values {
        println!("  {key} = {}", siblings.join(" | "));
    }
}
