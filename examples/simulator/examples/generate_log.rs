//! Writes a GoVector log of the complete-graph workload, to try `replay` at scale.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use clap::Parser;
use clock_sim::driver::{Output, play};
use clock_sim::experiment::DEFAULT_SEED;
use clock_sim::workload::{Topology, Workload, rng};
use vector_clock::VectorClock;

#[derive(Parser)]
struct Args {
    hosts: u32,
    events: u64,
}

fn main() -> Result<()> {
    let Args { hosts, events } = Args::parse();
    let workload = Workload { events, ..Workload::new(Topology::Complete, hosts) };
    workload.validate()?;
    let trace = workload.trace(&mut rng(DEFAULT_SEED, 0));

    let mut out = BufWriter::new(io::stdout().lock());
    let new_clock = |id| Ok(VectorClock::<u32>::new(id));
    play(&trace, new_clock, |output| {
        if let Output::Stamp(event, stamp) = output {
            let entries =
                Vec::from_iter(stamp.iter().map(|(id, count)| format!("\"node-{id}\":{count}")));
            writeln!(out, "node-{} {{{}}}\nevent {}", event.process, entries.join(", "), event.id)?;
        }
        Ok(())
    })?;
    Ok(out.flush()?)
}
