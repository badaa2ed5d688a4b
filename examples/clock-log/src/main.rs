//! The `clock-log` command.

use std::process::ExitCode;

use clap::Parser;
use clock_log::{Cli, printable};

fn main() -> ExitCode {
    match Cli::parse().execute() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", printable(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}
