//! The command line. Its flags and JSON keys stay compatible from release to release.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use crate::input::{Input, Purpose};
use crate::{Answer, Format, Log, decode, printable};

/// Reads a system's logs, and says which events happened before which.
#[derive(Debug, Parser)]
#[command(name = "clock-log", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Say whether one event happened before another, and show the lines that prove it
    #[command(allow_negative_numbers = true)]
    Order {
        /// An event: text in its line, its FILE:LINE, or its stamp
        first: String,
        /// Another event, named likewise
        second: String,
        #[command(flatten)]
        files: Files,
        /// Print one JSON document in place of text
        #[arg(long)]
        json: bool,
    },
    /// Write one log that ShiViz opens, to standard output
    Shiviz(Files),
    /// Print a header, a stamp or a saved clock in words
    Decode {
        /// The value, in base64 or hex
        #[arg(required = true)]
        value: Vec<String>,
    },
}

#[derive(Debug, Args)]
struct Files {
    /// The system's log files, in any order; - is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    format: Format,
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    answer: &'a Answer,
    warnings: &'a [String],
}

impl Cli {
    /// Carries out the command, and prints its report.
    ///
    /// # Errors
    /// If an argument or a file is wrong, or the report cannot be written.
    pub fn execute(self) -> Result<()> {
        let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
        let is_closed = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
        match self.command.run(&mut out).and_then(|()| Ok(out.flush()?)) {
            // The reader has seen all that it wants, as with `| head`.
            Err(error) if error.downcast_ref().is_some_and(is_closed) => Ok(()),
            other => other,
        }
    }
}

impl Command {
    fn run(self, out: &mut impl Write) -> Result<()> {
        let text = match self {
            Self::Order { first, second, files, json } => {
                let progress = progress();
                let log = files.read(&[&first, &second], &progress)?;
                progress.set_message("searching");
                let answer = log.order(&first, &second)?;
                let report = Report { answer: &answer, warnings: log.warnings() };
                if json {
                    serde_json::to_string_pretty(&report)? + "\n"
                } else {
                    answer.to_string()
                }
            }
            Self::Shiviz(files) => {
                let progress = progress();
                let log = files.read(&[], &progress)?;
                progress.set_message("writing");
                // On one terminal, the bar would be drawn into the log.
                if io::IsTerminal::is_terminal(&io::stdout()) {
                    progress.finish_and_clear();
                }
                return warn(&log.write_shiviz(out)?, &progress);
            }
            // The shell splits hex at its spaces, and a header from its name.
            Self::Decode { value } => decode(&value.join(" "))?,
        };
        Ok(out.write_all(printable(&text).as_bytes())?)
    }
}

impl Files {
    fn read(&self, sought: &[&str], progress: &ProgressBar) -> Result<Log> {
        let mut input = Input::new(Purpose::Log, &self.format)?;
        input.progress = progress.clone();
        input.log.sought = sought.iter().map(|&text| (text.to_owned(), Vec::new())).collect();
        let (log, _) = input.add_files(&self.logs)?.finish()?;
        warn(log.warnings(), progress)?;
        Ok(log)
    }
}

/// A bar on standard error, if that is a terminal.
fn progress() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} {wide_bar} {bytes}/{total_bytes}");
    let bar = ProgressBar::new(0)
        .with_style(style.expect("a valid template"))
        .with_message("reading")
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

fn warn(warnings: &[String], progress: &ProgressBar) -> Result<()> {
    let write = |warning: &String| writeln!(io::stderr(), "warning: {}", printable(warning));
    Ok(progress.suspend(|| warnings.iter().try_for_each(write))?)
}
