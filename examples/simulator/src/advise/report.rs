//! The advice, as tables and as JSON.

use std::fmt;

use serde::Serialize;

use super::choice::{Budget, Candidate, package, rust_line};
use super::plan::Shortfall;
use super::verdict::Findings;
use crate::clocks::{Bloom, Clock};
use crate::gaps::{self, Band};
use crate::ids::Ids;
use crate::table::{Cell, Table, paragraph};

/// What the advice rests on.
#[derive(Debug, Serialize)]
pub struct Basis {
    pub source: String,
    #[serde(skip)]
    pub has_churn: bool,
    pub seed: u64,
    pub ids: Ids,
    pub processes: u32,
    pub alpha: Option<f64>,
    pub scored_events: usize,
    pub capped: bool,
    /// Whether the measured run is long enough for its errors to stand for a longer one.
    pub settled: bool,
    /// Why not.
    #[serde(skip)]
    pub shortfall: Option<Shortfall>,
    /// Whether the real run has no expected length.
    #[serde(skip)]
    pub goes_on: bool,
    /// The length that sizes are given for.
    pub events: u64,
    /// The length of the run that was measured.
    pub sized_events: u64,
    pub extrapolated: bool,
    pub direct_piggyback_bytes: Option<f64>,
    pub warnings: Vec<String>,
}

impl Basis {
    /// Whether the stamps of `clock` will outgrow any budget.
    pub fn grows_for_good(&self, clock: Clock) -> bool {
        self.goes_on && self.has_churn && clock == Clock::Vector
    }
}

/// One Bloom clock's positives, by gap.
#[derive(Debug, Serialize)]
pub struct Gaps {
    #[serde(flatten)]
    pub bloom: Bloom,
    pub bands: Vec<Band>,
}

#[derive(Debug, Serialize)]
struct Recommendation {
    #[serde(flatten)]
    candidate: Candidate,
    package: &'static str,
    rust: String,
}

/// What `advise` prints.
#[derive(Debug, Serialize)]
pub struct Advice {
    #[serde(flatten)]
    basis: Basis,
    #[serde(flatten)]
    budget: Budget,
    candidates: Vec<Candidate>,
    gaps: Gaps,
    /// Whether an exact clock keeps every limit.
    exact_fits: bool,
    recommendation: Option<Recommendation>,
    /// The recommendation in words, with what qualifies it.
    notes: Vec<String>,
}

impl Advice {
    pub fn new(
        basis: Basis,
        budget: Budget,
        candidates: Vec<Candidate>,
        gaps: Gaps,
        chosen: Option<Candidate>,
        far_bytes: Option<u64>,
    ) -> Self {
        let findings =
            Findings { basis: &basis, budget, candidates: &candidates, chosen, far_bytes };
        Self {
            notes: findings.notes(),
            exact_fits: candidates.iter().any(|candidate| candidate.exact && candidate.fits),
            recommendation: chosen.map(|candidate| Recommendation {
                package: package(candidate.clock),
                rust: rust_line(candidate.clock, basis.processes, basis.ids),
                candidate,
            }),
            basis,
            budget,
            candidates,
            gaps,
        }
    }

    fn table(&self) -> Table {
        const RATES: [&str; 2] = ["concurrent error", "proven order"];
        let first = &self.candidates[0];
        let mut table = Table::new(&["candidate"])
            .group("bytes", &["mean", "at length"])
            .group("rates", &[if first.peak_fpr.is_some() { "peak fpr" } else { "fpr" }])
            .group("rates", &RATES)
            .group("among nearby events", if first.score.nearby.is_some() { &RATES } else { &[] })
            .group("", &["fits"]);
        for candidate @ Candidate { clock, score, bytes_at_length, fits, .. } in &self.candidates {
            let mut row = vec![
                Cell::text(clock),
                Cell::number(score.mean_bytes, 1),
                Cell::Count(*bytes_at_length),
                Cell::rate(candidate.highest_fpr()),
            ];
            for rates in [score.rates].into_iter().chain(score.nearby.map(|nearby| nearby.rates)) {
                row.extend([rates.concurrent_error, rates.proven_order].map(Cell::rate));
            }
            row.push(Cell::text(if *fits { "yes" } else { "no" }));
            table.push(row);
        }
        table
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Basis { source, alpha, scored_events, events, sized_events, .. } = &self.basis;
        writeln!(f, "Measured on: {source}")?;
        writeln!(f, "Causality spread: {} (0.5 when every pair is ordered)\n", Cell::rate(*alpha))?;
        writeln!(f, "{}", self.table())?;
        let concurrent = self.candidates[0].score.counts.concurrent_pairs;
        let sampled = if self.basis.capped { "a seeded sample of " } else { "" };
        let sized = match self.basis.extrapolated {
            true => format!(", extrapolated from {sized_events}"),
            false => String::new(),
        };
        let peak = match self.candidates[0].peak_fpr {
            Some(_) => {
                " Peak fpr is the highest of this run and of shorter ones, from 10n^2 events."
            }
            None => "",
        };
        paragraph(
            f,
            &format!(
                "Rates are for all pairs among {sampled}{scored_events} events of each execution. \
                 Concurrent error is the share of the {concurrent} concurrent pair(s) that a clock \
                 does not prove concurrent, and proven order the share of ordered pairs whose order \
                 it proves.{peak} Bytes at length are the largest stamp in {events} events{sized}."
            ),
        )?;
        writeln!(f, "\nPositives by the gap between the two sums: {}\n", self.gaps.bloom)?;
        writeln!(f, "{}", gaps::table(&self.gaps.bands))?;
        let (verdict, caveats) = self.notes.split_at(1);
        paragraph(f, &verdict[0])?;
        if let Some(recommendation) = &self.recommendation {
            writeln!(f, "\n    {}", recommendation.rust)?;
        }
        caveats.iter().try_for_each(|note| writeln!(f).and_then(|()| paragraph(f, note)))
    }
}
