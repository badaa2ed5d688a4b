//! The command line. Its flags and JSON keys stay compatible from release to release.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Args, Parser, Subcommand};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use crate::decode::decode_json;
use crate::input::{Input, Purpose};
use crate::{Format, Log, decode, printable};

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
        #[command(flatten)]
        output: Output,
    },
    /// List what provably led to an event, nearest first
    #[command(allow_negative_numbers = true)]
    Causes {
        /// An event: text in its line, its FILE:LINE, or its stamp
        event: String,
        #[command(flatten)]
        files: Files,
        /// List only lines with this text, such as "row read" or user=ann
        #[arg(long, value_name = "TEXT")]
        filter: Option<String>,
        /// The most events to list
        #[arg(long, value_name = "N", default_value_t = 20)]
        limit: usize,
        #[command(flatten)]
        output: Output,
    },
    /// List the pairs of matching lines that are not ordered, or whose requests overlapped
    #[command(allow_negative_numbers = true)]
    Races {
        /// Text in some lines, such as "row written key=7"
        first: String,
        /// Text in the lines to pair them with, such as "row read key=7"
        second: String,
        #[command(flatten)]
        files: Files,
        /// The most pairs to list; all are counted
        #[arg(long, value_name = "N", default_value_t = 20)]
        limit: usize,
        #[command(flatten)]
        output: Output,
    },
    /// Draw the events around one event, or between two, as SVG
    ///
    /// The argument after the first event is a second event, unless it is a file or a folder.
    #[command(
        allow_negative_numbers = true,
        override_usage = "clock-log draw [OPTIONS] <EVENT> [EVENT] <LOG>..."
    )]
    Draw {
        /// An event: text in its line, its FILE:LINE, or its stamp
        event: String,
        #[command(flatten)]
        files: Files,
        /// The most events to draw, up to 200
        #[arg(long, value_name = "N", default_value_t = 30)]
        limit: usize,
        /// Write to this file in place of standard output
        #[arg(short = 'o', long = "output", value_name = "FILE")]
        file: Option<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
    /// Write one log that ShiViz opens, to standard output
    Shiviz(Files),
    /// Print a header, a stamp or a saved clock in words
    Decode {
        /// The value, in base64 or hex
        #[arg(required = true)]
        value: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(Debug, Args)]
struct Files {
    /// The system's log files or folders, in any order; - is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    format: Format,
}

#[derive(Debug, Args)]
struct Output {
    /// Print one JSON document in place of the report
    #[arg(long)]
    json: bool,
}

impl Output {
    /// `more` are the warnings that came after the reading.
    fn render(
        &self,
        answer: &(impl Serialize + Display),
        log: &Log,
        more: &[String],
        progress: &ProgressBar,
    ) -> Result<String> {
        #[derive(Serialize)]
        struct Report<T> {
            #[serde(flatten)]
            answer: T,
            warnings: Vec<String>,
        }

        warn(more, progress)?;
        let report = Report { answer, warnings: [log.warnings(), more].concat() };
        Ok(if self.json {
            serde_json::to_string_pretty(&report)? + "\n"
        } else {
            answer.to_string()
        })
    }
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
            Self::Order { first, second, files, output } => {
                let progress = progress();
                let log = files.read(&[&first, &second], &progress)?;
                output.render(&log.order(&first, &second)?, &log, &[], &progress)?
            }
            Self::Causes { event, files, filter, limit, output } => {
                let progress = progress();
                let log = files.read(&[&event], &progress)?;
                let causes = log.causes(&event, filter.as_deref(), limit)?;
                output.render(&causes, &log, &causes.warnings, &progress)?
            }
            Self::Races { first, second, files, limit, output } => {
                let progress = progress();
                let log = files.read(&[&first, &second], &progress)?;
                let races = log.races(&first, &second, limit)?;
                output.render(&races, &log, &races.warnings, &progress)?
            }
            Self::Draw { event, mut files, limit, file, output } => {
                let (second, progress) = (files.take_event(), progress());
                let sought = Vec::from_iter([&*event].into_iter().chain(second.as_deref()));
                let log = files.read(&sought, &progress)?;
                let picture = log.draw(&event, second.as_deref(), limit)?;
                let text = output.render(&picture, &log, &picture.warnings, &progress)?;
                let Some(file) = file else {
                    return Ok(out.write_all(printable(&text).as_bytes())?);
                };
                return std::fs::write(&file, &*printable(&text))
                    .with_context(|| file.display().to_string());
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
            Self::Decode { value, output } => match output.json {
                true => format!("{:#}\n", decode_json(&value.join(" "))?),
                false => decode(&value.join(" "))?,
            },
        };
        Ok(out.write_all(printable(&text).as_bytes())?)
    }
}

impl Files {
    /// Takes the first of several paths for an event, if there is no such file.
    fn take_event(&mut self) -> Option<String> {
        let is_event =
            self.logs.len() > 1 && self.logs[0].as_os_str() != "-" && !self.logs[0].exists();
        is_event.then(|| self.logs.remove(0).to_string_lossy().into_owned())
    }

    fn read(&self, sought: &[&str], progress: &ProgressBar) -> Result<Log> {
        let mut input = Input::new(Purpose::Log, &self.format)?.with_progress(progress.clone());
        input.log.sought = sought.iter().map(|&text| (text.to_owned(), Vec::new())).collect();
        let (log, _) = input.add_files(&self.logs)?.finish()?;
        warn(log.warnings(), progress)?;
        progress.set_message("searching");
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
