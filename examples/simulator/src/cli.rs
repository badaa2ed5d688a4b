//! The command line. Its flags and JSON keys stay compatible from release to release.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use clock_log::printable;
use indicatif::ProgressStyle;
use serde::Serialize;

use crate::advise::{self, Budget, Question};
use crate::clocks::{Bloom, Clock, Hashing};
use crate::count::count;
use crate::experiment::{DEFAULT_SEED, Experiment, progress};
use crate::ids::Ids;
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
        #[arg(long, value_name = "S", default_value_t = DEFAULT_SEED, value_parser = count::<u64>)]
        seed: u64,
    },
    /// Measure one Bloom clock or bounded vector on one workload
    #[command(allow_negative_numbers = true)]
    Run(RunArgs),
    /// Play a log of the RPC layers, ShiViz or GoVector through every clock, and score each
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
    /// Processes; on the star, clients; with churn, processes at one time
    #[arg(short, value_parser = count::<u32>)]
    n: u32,
    /// Cells of the Bloom clock
    #[arg(short, required_unless_present = "bound", value_parser = count::<usize>)]
    m: Option<usize>,
    /// Increments at each tick
    #[arg(short, required_unless_present = "bound", value_parser = count::<usize>)]
    k: Option<usize>,
    /// What a tick hashes
    #[arg(long, value_enum, default_value_t = Hashing::PerEvent)]
    hashing: Hashing,
    /// Measure a bounded vector of this many entries, in place of a Bloom clock
    #[arg(long, value_name = "R", conflicts_with_all = ["m", "k", "hashing"])]
    #[arg(value_parser = count::<usize>)]
    bound: Option<usize>,
    /// The kind of process id
    #[arg(long, value_enum, default_value_t)]
    ids: Ids,
    #[command(flatten)]
    workload: WorkloadArgs,
    /// Events in each run [default: n^2; on the star, 4n^2; with churn, 1000n]
    #[arg(long, value_name = "E", value_parser = count::<u64>)]
    events: Option<u64>,
    /// Seed for every run
    #[arg(long, value_name = "S", default_value_t = DEFAULT_SEED, value_parser = count::<u64>)]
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
    /// Events that the real system will run, over all its processes, such as 1e9 [default: it
    /// goes on]
    #[arg(long, value_name = "E", value_parser = count::<u64>)]
    events: Option<u64>,
    /// The kind of process id that the real system has
    #[arg(long, value_enum, default_value_t)]
    ids: Ids,
    #[command(flatten)]
    format: Format,
    /// Processes of a workload, in place of files; on the star, clients; with churn, processes at
    /// one time
    #[arg(short, conflicts_with = "Format", value_parser = count::<u32>)]
    n: Option<u32>,
    #[command(flatten)]
    workload: WorkloadArgs,
    /// Seed for the runs, or for the events that are scored in a large log
    #[arg(long, value_name = "S", default_value_t = DEFAULT_SEED, value_parser = count::<u64>)]
    seed: u64,
}

#[derive(Debug, Args)]
struct WorkloadArgs {
    /// Who talks to whom
    #[arg(long, value_enum, default_value_t = Topology::Complete)]
    topology: Topology,
    /// Probability that a step is an internal event (complete and churn)
    #[arg(long, value_name = "P", default_value_t = 0.0)]
    internal: f64,
    /// Probability that any other step tries to receive (complete and churn)
    #[arg(long, value_name = "Q", default_value_t = Workload::STATED_SHARE)]
    receive_share: f64,
    /// Independent runs to average [default: 10, or fewer if they are long]
    #[arg(long, value_name = "R", value_parser = count::<u32>)]
    runs: Option<u32>,
}

impl WorkloadArgs {
    fn experiment(&self, n: u32, ids: Ids, events: Option<u64>, seed: u64) -> Experiment {
        let Self { topology, internal, receive_share, runs } = *self;
        let paper = Workload::new(topology, n);
        let events = events.unwrap_or(paper.events);
        Experiment {
            workload: Workload { internal, receive_share, events, ids, ..paper },
            runs: runs.unwrap_or(if events < 1_000_000 { 10 } else { 1 }),
            seed,
        }
    }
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
            Command::Run(args) => print(&args.run()?, json),
            Command::Replay { files, format, options } => {
                options.validate()?;
                print(&replay::replay(read(&files, &format)?, options)?, json)
            }
            Command::Advise(args) => {
                let AdviseArgs { files, budget, events, ids, format, n, workload, seed } = args;
                let question = Question { budget, events };
                question.validate()?;
                let advice = match n.map(|n| workload.experiment(n, ids, None, seed)) {
                    Some(request) => advise::for_workload(request, workload.runs, question),
                    None => advise::for_log(read(&files, &format)?, ids, seed, question),
                };
                print(&advice?, json)
            }
        }
    }
}

impl RunArgs {
    fn run(self) -> Result<run::Report> {
        let clock = match (self.bound, self.m.zip(self.k)) {
            (Some(bound), _) => Clock::Bounded { bound },
            (None, Some((m, k))) => Clock::Bloom(Bloom { m, k, hashing: self.hashing }),
            (None, None) => unreachable!("the parser demands one of them"),
        };
        run::run(self.workload.experiment(self.n, self.ids, self.events, self.seed), clock)
    }
}

fn read(files: &[PathBuf], format: &Format) -> Result<Log> {
    let log = {
        let _spinner = progress("reading").with_style(ProgressStyle::default_spinner());
        Log::from_files(files, format)?
    };
    for warning in &log.warnings {
        writeln!(io::stderr(), "warning: {}", printable(warning))?;
    }
    Ok(log)
}

fn print(report: &(impl Serialize + Display), json: bool) -> Result<()> {
    let text = if json { serde_json::to_string_pretty(report)? + "\n" } else { report.to_string() };
    match io::stdout().write_all(printable(&text).as_bytes()) {
        // The reader has seen all that it wants, as with `| head`.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => Ok(other?),
    }
}
