//! The `clock-sim` command.

use std::process::ExitCode;

use clap::Parser;
use clock_sim::Cli;

fn main() -> ExitCode {
    match Cli::parse().execute() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", clock_log::printable(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}
