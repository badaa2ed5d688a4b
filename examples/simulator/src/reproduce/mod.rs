//! `clock-sim reproduce`: the papers' experiments, and a few of our own.

mod estimators;
mod figures;
mod jacobi;
mod plot;
mod published;
mod tables;
mod tradeoff;

use std::path::Path;
use std::{fmt, fs};

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use serde::Serialize;

use self::plot::Figure;
use crate::clocks::Clock;
use crate::experiment::{Experiment, progress};
use crate::score::Score;
use crate::table::{Table, paragraph};
use crate::workload::Workload;

/// What `reproduce` prints.
#[derive(Debug, Serialize)]
pub struct Report {
    seed: u64,
    /// The questions "did y happen before z?" that clocks were asked.
    answers: u64,
    false_negatives: u64,
    tables: Vec<Section>,
    files: Vec<String>,
}

/// A table, with what a reader needs to know about it.
#[derive(Debug, Serialize)]
struct Section {
    /// Also the name of its CSV file.
    id: &'static str,
    title: String,
    rows: Table,
    notes: Vec<String>,
}

/// Runs experiments, and collects what they yield.
struct Lab {
    report: Report,
    figures: Vec<Figure>,
    progress: ProgressBar,
}

impl Lab {
    fn new(seed: u64, progress: ProgressBar) -> Self {
        let report =
            Report { seed, answers: 0, false_negatives: 0, tables: Vec::new(), files: Vec::new() };
        Self { report, figures: Vec::new(), progress }
    }

    /// Small systems vary more from run to run, and cost less.
    fn runs(n: u32) -> u32 {
        match n {
            ..=100 => 100,
            101..=200 => 20,
            _ => 4,
        }
    }

    fn measure(&mut self, workload: Workload, clocks: &[Clock]) -> Result<Vec<Score>> {
        self.measure_runs(workload, Self::runs(workload.n), clocks)
    }

    fn measure_runs(
        &mut self,
        workload: Workload,
        runs: u32,
        clocks: &[Clock],
    ) -> Result<Vec<Score>> {
        let experiment = Experiment { workload, runs, seed: self.report.seed };
        let scores = experiment.measure(clocks, &self.progress)?.scores;
        for Score { counts, .. } in &scores {
            self.report.answers += counts.answers();
            self.report.false_negatives += counts.false_negatives;
        }
        Ok(scores)
    }

    fn publish(&mut self, id: &'static str, title: &str, rows: Table, notes: Vec<String>) {
        self.report.tables.push(Section { id, title: title.to_owned(), rows, notes });
    }

    fn write(&mut self, folder: &Path) -> Result<()> {
        let mut write = |name: String, contents: String| {
            let path = folder.join(&name);
            self.report.files.push(name);
            fs::write(&path, contents).with_context(|| format!("cannot write {}", path.display()))
        };
        for section in &self.report.tables {
            write(format!("{}.csv", section.id), section.rows.to_csv()?)?;
        }
        for figure in &self.figures {
            write(format!("{}.svg", figure.id), figure.to_svg()?)?;
        }
        Ok(())
    }
}

/// Runs every experiment, and writes its tables and figures into `out`.
pub fn reproduce(seed: u64, out: Option<&Path>) -> Result<Report> {
    if let Some(folder) = out {
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
    }
    let mut lab = Lab::new(seed, progress("experiments"));
    let by_size = tables::system_size(&mut lab)?;
    tables::parameters(&mut lab)?;
    tables::scalar(&mut lab)?;
    let stars = tables::star(&mut lab)?;
    let broadcast = tables::broadcast(&mut lab)?;
    figures::against_size(&mut lab, &by_size);
    figures::probabilities(&mut lab)?;
    figures::against_spread(&mut lab, by_size.iter().chain(&stars).chain([&broadcast]))?;
    jacobi::figure_5(&mut lab)?;
    tradeoff::errors_against_bytes(&mut lab)?;
    estimators::brier_scores(&mut lab)?;
    estimators::slice_estimates(&mut lab)?;
    if let Some(folder) = out {
        lab.write(folder)?;
    }
    Ok(lab.report)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        paragraph(
            f,
            &format!(
                "Columns headed \"paper\" are published values; all others were measured now, with \
                 seed {}. Tables 1 to 6 and the broadcast are those of Misra and Kshemkalyani, \
                 \"The Bloom Clock for Causality Testing\", here as means of {} runs up to n = 100, \
                 {} up to n = 200 and {} beyond. Alpha is the causality spread.",
                self.seed,
                Lab::runs(100),
                Lab::runs(200),
                Lab::runs(201),
            ),
        )?;
        for section in &self.tables {
            writeln!(f, "\n{}\n\n{}", section.title, section.rows)?;
            section.notes.iter().try_for_each(|note| paragraph(f, note))?;
        }
        writeln!(f, "\nFalse negatives: {} in {} answers.", self.false_negatives, self.answers)?;
        if !self.files.is_empty() {
            paragraph(f, &format!("Wrote {}.", self.files.join(", ")))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks a column of the first table that `experiment` publishes against reference
    /// figures, by row. `tests/sim/reference.rs` says where those are from.
    #[track_caller]
    fn check(
        experiment: fn(&mut Lab) -> Result<()>,
        key: &str,
        expected: &[(usize, f64)],
        tolerance: f64,
    ) {
        let mut lab = Lab::new(1, ProgressBar::hidden());
        experiment(&mut lab).unwrap();
        let rows = serde_json::to_value(&lab.report.tables[0].rows).unwrap();
        for &(row, expected) in expected {
            let actual = rows[row][key].as_f64().unwrap();
            assert!(
                (actual - expected).abs() <= tolerance,
                "{key} is not {expected} in {}",
                rows[row]
            );
        }
    }

    #[test]
    fn jacobis_means_agree() {
        let messages = [(0, 9.84), (1, 1.0), (2, 1.0), (3, 9.84), (4, 1.94)];
        check(jacobi::figure_5, "message_measured", &messages, 0.02);
        let stamps = [(0, 9.84), (1, 2.81), (2, 1.18), (3, 9.86), (4, 1.35)];
        check(jacobi::figure_5, "stamp_measured", &stamps, 0.02);
    }

    /// The tolerance is wide because the share of false positives varies by 0.08 between runs.
    #[test]
    fn brier_scores_agree() {
        let (equation_2, ramabaja, base_rate, by_gap) =
            ((0, 0.19), (3, 0.57), (4, 0.25), (5, 0.11));
        check(
            estimators::brier_scores,
            "complete_brier",
            &[equation_2, ramabaja, base_rate, by_gap],
            0.04,
        );
    }

    #[test]
    fn figures_2_to_4_draw_every_pair_in_two_panels() {
        let mut lab = Lab::new(1, ProgressBar::hidden());
        figures::probabilities(&mut lab).unwrap();
        assert_eq!(lab.figures.len(), 3);
        for figure in &lab.figures {
            let legend = 3;
            assert_eq!(figure.to_svg().unwrap().matches("<circle").count(), 2 * 3_500 + legend);
        }
    }
}
