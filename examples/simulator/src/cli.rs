//! The command line. Its flags and JSON keys stay compatible from release to release.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use indicatif::ProgressStyle;
use serde::Serialize;

use crate::advise::{self, Budget};
use crate::clocks::{Bloom, Hashing};
use crate::experiment::{DEFAULT_SEED, Experiment, progress};
use crate::log::{Format, Log};
use crate::workload::{Topology, Workload};
use crate::{replay, reproduce, run};

/// Measures logical clocks on simulated workloads and on recorded logs.
#[derive(Debug, Parser)]
#[command(name = "clock-sim", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document in place of tables
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Repeat the papers' experiments, and print their values beside ours
    Reproduce {
        /// Also write the tables as CSV and the figures as SVG into this folder
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Seed for every run
        #[arg(long, value_name = "S", default_value_t = DEFAULT_SEED)]
        seed: u64,
    },
    /// Measure one Bloom clock on one workload
    #[command(allow_negative_numbers = true)]
    Run(RunArgs),
    /// Play a ShiViz or GoVector log through every clock, and score each
    Replay {
        /// Files that together record the execution; - is standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        options: replay::Options,
    },
    /// Recommend a clock for a log or a workload, within a budget
    #[command(allow_negative_numbers = true)]
    Advise(AdviseArgs),
}

#[derive(Debug, Args)]
struct RunArgs {
    /// Processes; on the star, clients
    #[arg(short)]
    n: u32,
    /// Cells of the Bloom clock
    #[arg(short)]
    m: usize,
    /// Increments at each tick
    #[arg(short)]
    k: usize,
    /// What a tick hashes
    #[arg(long, value_enum, default_value_t = Hashing::PerEvent)]
    hashing: Hashing,
    #[command(flatten)]
    workload: WorkloadArgs,
    /// Events in each run [default: n^2; on the star, 4n^2]
    #[arg(long, value_name = "E", value_parser = count)]
    events: Option<u64>,
    /// Seed for every run
    #[arg(long, value_name = "S", default_value_t = DEFAULT_SEED)]
    seed: u64,
}

#[derive(Debug, Args)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["files", "n"]))]
struct AdviseArgs {
    /// Files that together record the execution; - is standard input
    #[arg(value_name = "FILE", conflicts_with = "WorkloadArgs")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    budget: Budget,
    /// Events that the real system will run, over all its processes, such as 1e9 [default: as
    /// many as were measured]
    #[arg(long, value_name = "E", value_parser = count)]
    events: Option<u64>,
    #[command(flatten)]
    format: Format,
    /// Processes of a workload, in place of files; on the star, clients
    #[arg(short, conflicts_with = "Format")]
    n: Option<u32>,
    #[command(flatten)]
    workload: WorkloadArgs,
    /// Seed for the runs, or for the events that are scored in a large log
    #[arg(long, value_name = "S", default_value_t = DEFAULT_SEED)]
    seed: u64,
}

#[derive(Debug, Args)]
struct WorkloadArgs {
    /// Who talks to whom
    #[arg(long, value_enum, default_value_t = Topology::Complete)]
    topology: Topology,
    /// Probability that a step is an internal event (complete graph)
    #[arg(long, value_name = "P", default_value_t = 0.0)]
    internal: f64,
    /// Probability that any other step tries to receive (complete graph)
    #[arg(long, value_name = "Q", default_value_t = Workload::STATED_SHARE)]
    receive_share: f64,
    /// Independent runs to average [default: 10; from a million events a run, 1]
    #[arg(long, value_name = "R")]
    runs: Option<u32>,
}

impl WorkloadArgs {
    fn experiment(&self, n: u32, events: Option<u64>, seed: u64) -> Experiment {
        let Self { topology, internal, receive_share, runs } = *self;
        let paper = Workload::new(topology, n);
        let events = events.unwrap_or(paper.events);
        Experiment {
            workload: Workload { internal, receive_share, events, ..paper },
            runs: runs.unwrap_or(if events < 1_000_000 { 10 } else { 1 }),
            seed,
        }
    }
}

/// Reads a whole number, also when it is written `1_000_000` or `2.5e9`.
fn count(text: &str) -> Result<u64, String> {
    let text = text.replace('_', "");
    let is_whole = |value: &f64| value.fract() == 0.0 && (0.0..1e19).contains(value);
    let scientific = || text.parse().ok().filter(is_whole).map(|value| value as u64);
    text.parse()
        .ok()
        .or_else(scientific)
        .ok_or("expected a whole number, such as 50000 or 1e9".into())
}

impl Cli {
    /// Carries out the command, and prints its report.
    ///
    /// # Errors
    /// If a flag or a file is wrong, or the report cannot be written.
    pub fn execute(self) -> Result<()> {
        let json = self.json;
        match self.command {
            Command::Reproduce { out, seed } => {
                print(&reproduce::reproduce(seed, out.as_deref())?, json)
            }
            Command::Run(RunArgs { n, m, k, hashing, workload, events, seed }) => print(
                &run::run(workload.experiment(n, events, seed), Bloom { m, k, hashing })?,
                json,
            ),
            Command::Replay { files, format, options } => {
                Bloom::per_event(options.m, options.k).params()?;
                print(&replay::replay(read(&files, &format)?, options)?, json)
            }
            Command::Advise(AdviseArgs { files, budget, events, format, n, workload, seed }) => {
                budget.validate()?;
                let advice = match n {
                    Some(n) => {
                        advise::for_workload(workload.experiment(n, None, seed), events, budget)
                    }
                    None => advise::for_log(read(&files, &format)?, seed, events, budget),
                };
                print(&advice?, json)
            }
        }
    }
}

fn read(files: &[PathBuf], format: &Format) -> Result<Log> {
    let log = {
        let _spinner = progress("reading").with_style(ProgressStyle::default_spinner());
        Log::from_files(files, format)?
    };
    for warning in &log.warnings {
        writeln!(io::stderr(), "warning: {warning}")?;
    }
    Ok(log)
}

fn print(report: &(impl Serialize + Display), json: bool) -> Result<()> {
    let text = if json { serde_json::to_string_pretty(report)? + "\n" } else { report.to_string() };
    match io::stdout().write_all(text.as_bytes()) {
        // The reader has seen all that it wants, as with `| head`.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => Ok(other?),
    }
}
