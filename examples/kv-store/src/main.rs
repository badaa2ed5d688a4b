//! Runs the store under faults, from the seed given or else 0. With a number of writes too, it
//! makes a long run and shows what grows.

use std::process::ExitCode;

use kv_store::{Outcome, Sizes, Traffic};

fn main() -> ExitCode {
    let numbers = std::env::args_os().skip(1).map(|argument| argument.to_str()?.parse().ok());
    let checked = match numbers.collect::<Option<Vec<u64>>>().as_deref() {
        Some([]) => kv_store::run(0).map(|outcome| report(0, outcome)),
        Some(&[seed]) => kv_store::run(seed).map(|outcome| report(seed, outcome)),
        Some(&[seed, writes]) => kv_store::run_long(seed, writes).map(report_sizes),
        _ => {
            eprintln!("usage: kv-store [SEED [WRITES]], where both are whole numbers");
            return ExitCode::from(2);
        }
    };
    checked
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn report_sizes(tenths: Vec<Sizes>) {
    println!("the largest sizes in each tenth of the run:");
    for Sizes { departed, saved, packet } in tenths {
        println!("  {departed} replicas gone: a saved replica {saved} bytes, a packet {packet}");
    }
}

fn report(seed: u64, Outcome { writes, restarts, rejoins, traffic, values }: Outcome) {
    let Traffic { sent, lost, duplicated, reordered, cut_off } = traffic;
    println!("seed {seed}: {writes} writes acknowledged, {restarts} restarts, {sent} packets");
    println!("{lost} lost, {duplicated} duplicated, {reordered} reordered, {cut_off} cut off");
    println!("{rejoins} times a replica was evicted while alive, and came back");
    println!("every replica holds the writes that no later writer had read:");
    for (key, siblings) in values {
        println!("  {key} = {}", siblings.join(" | "));
    }
}
