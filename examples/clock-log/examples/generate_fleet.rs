//! Writes the log of a fleet whose services restart, to try `clock-log` at scale.
//!
//! Each event has the path `/e/N`, and is followed by a line with no stamp. The services log in
//! turn in the subscriber's full, coloured, pretty and JSON forms.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use clap::Parser;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use vector_clock::{BoundedVectorClock, LogicalClock, Wire};

const SERVICES: usize = 8;

#[derive(Parser)]
struct Args {
    events: u64,
    /// Entries of a stamp
    #[arg(long, default_value_t = 20)]
    bound: usize,
    /// Restarts in the whole run
    #[arg(long, default_value_t = 300)]
    restarts: u64,
}

fn main() -> Result<()> {
    let Args { events, bound, restarts } = Args::parse();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let clocks = (0..SERVICES).map(|_| BoundedVectorClock::<u64>::new(rng.random(), bound));
    let mut clocks = clocks.collect::<Result<Vec<_>, _>>()?;
    let mut out = BufWriter::new(io::stdout().lock());
    let mut header = None;
    for event in 0..events {
        let service = rng.random_range(0..SERVICES);
        if rng.random_range(0..events) < restarts {
            clocks[service] = BoundedVectorClock::new(rng.random(), bound)?;
        }
        let clock = &mut clocks[service];
        let (kind, stamp) = match header.take() {
            Some(header) => ("receive", clock.receive(&header)?.to_bytes()),
            None => ("send", header.insert(clock.tick()?.clone()).to_bytes()),
        };
        let stamp = BASE64_STANDARD_NO_PAD.encode(stamp);
        let (time, target) = ("2031-05-04T08:15:00.000000Z", "logical_clock_tower");
        let (prefix, message) =
            (format!("s{service}-1  |"), format!("{kind} request GET /e/{event}"));
        let line = match service % 4 {
            0 => format!("{time} DEBUG {target}: {message} stamp={stamp:?}"),
            1 => format!(
                "\x1b[2m{time}\x1b[0m \x1b[34mDEBUG\x1b[0m \x1b[2m{target}:\x1b[0m {message} \
                 \x1b[3mstamp\x1b[0m\x1b[2m=\x1b[0m{stamp:?}"
            ),
            2 => format!(
                "  {time} DEBUG {target}: {message}, stamp: {stamp:?}\n{prefix}     at trace.rs:12"
            ),
            _ => format!(
                r#"{{"timestamp":"{time}","level":"DEBUG","fields":{{"message":"{message}","stamp":"{stamp}"}},"target":"{target}"}}"#
            ),
        };
        writeln!(
            out,
            "{prefix} {line}\n{prefix} {time}  INFO shop: looked up the basket items=3 elapsed={event}us"
        )?;
    }
    Ok(out.flush()?)
}
