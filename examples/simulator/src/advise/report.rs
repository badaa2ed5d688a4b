//! The advice, in words and as JSON.

use std::fmt;

use serde::Serialize;

use super::choice::{Budget, Candidate, rust_line};
use crate::clocks::{Bloom, Clock, Hashing};
use crate::gaps::{self, Band};
use crate::table::{Cell, Table, paragraph};

/// Below this many concurrent pairs, their error rate is called rough.
const FEW_PAIRS: u64 = 100;

/// What the advice rests on.
#[derive(Debug, Serialize)]
pub struct Basis {
    pub source: String,
    pub seed: u64,
    pub processes: u32,
    pub alpha: Option<f64>,
    pub scored_events: usize,
    pub capped: bool,
    /// The expected length of the real run.
    pub events: u64,
    /// The length of the run on which sizes were measured.
    pub sized_events: u64,
    pub extrapolated: bool,
    pub direct_piggyback_bytes: Option<f64>,
    pub warnings: Vec<String>,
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
    ) -> Self {
        let mut advice = Self {
            exact_fits: candidates.iter().any(|candidate| candidate.exact && candidate.fits),
            recommendation: chosen.map(|candidate| Recommendation {
                rust: rust_line(candidate.clock, basis.processes),
                candidate,
            }),
            notes: Vec::new(),
            basis,
            budget,
            candidates,
            gaps,
        };
        advice.notes = match &chosen {
            Some(chosen) if chosen.exact => advice.about_exact(chosen),
            Some(chosen) => advice.about_inexact(chosen),
            None => advice.about_nothing(),
        };
        if chosen.is_none_or(|chosen| !chosen.exact) {
            advice.notes.extend(advice.basis.direct_piggyback_bytes.map(|bytes| {
                format!(
                    "If every stamp can go to one observer, dependency_tracking::DirectClock gives it \
                     exact answers, and its messages carried {bytes:.1} bytes on average."
                )
            }));
        }
        advice
    }

    fn smallest(&self, keep: impl Fn(&Candidate) -> bool) -> &Candidate {
        let kept = self.candidates.iter().filter(|candidate| keep(candidate));
        kept.min_by_key(|candidate| candidate.bytes_at_length)
            .expect("such a clock is always tried")
    }

    fn size(&self, candidate: &Candidate) -> String {
        let about = if self.basis.extrapolated { "about " } else { "" };
        format!("{about}{} bytes", candidate.bytes_at_length)
    }

    fn about_exact(&self, chosen: &Candidate) -> Vec<String> {
        let mut notes = vec![format!(
            "Recommendation: the {} clock. An exact clock fits the budget, with {} after {} events, \
             so there is no reason to accept false positives.",
            chosen.clock,
            self.size(chosen),
            self.basis.events
        )];
        if chosen.clock == Clock::Dense {
            let sparse = self.smallest(|candidate| candidate.clock == Clock::Vector);
            notes.push(format!(
                "It needs a fixed membership, numbered from 0. Where processes come and go, \
                 vector_clock::VectorClock takes {} with such ids, and more with random ones.",
                self.size(sparse)
            ));
        }
        notes
    }

    fn about_inexact(&self, chosen: &Candidate) -> Vec<String> {
        let (rates, pairs) = (chosen.score.rates, chosen.score.counts.concurrent_pairs);
        let exact = self.smallest(|candidate| candidate.exact);
        let (merit, exact_fits) = match self.budget.max_bytes {
            Some(_) => ("the most accurate", "No exact clock fits"),
            None => ("the smallest", "An exact clock also fits, but is larger"),
        };
        let mut notes = vec![
            format!(
                "Recommendation: {}, {merit} candidate within the budget, with {} after {} events. \
                 Its measured fpr is {}, and its concurrent error {}. These are no guarantee.",
                chosen.clock,
                self.size(chosen),
                self.basis.events,
                Cell::rate(rates.fpr),
                Cell::rate(rates.concurrent_error),
            ),
            format!("{exact_fits}: the {} clock takes {}.", exact.clock, self.size(exact)),
        ];
        if pairs < FEW_PAIRS {
            notes.push(format!(
                "Only {pairs} concurrent pair(s) were scored, too few to trust these rates."
            ));
        }
        if chosen.error() > 0.5 {
            notes.push(
                "It misses most concurrent pairs, so it can order events but should not be used to \
                 detect conflicts. --max-concurrent-error sets a limit on that."
                    .to_owned(),
            );
        }
        if matches!(chosen.clock, Clock::Bloom(Bloom { hashing: Hashing::PerProcess, .. })) {
            notes.push(
                "Its rates and size depend on which ids share cells. They were measured with ids \
                 numbered from 0 (a log's hosts in the order of their names)."
                    .to_owned(),
            );
        }
        notes
    }

    fn about_nothing(&self) -> Vec<String> {
        let limits = Budget { max_bytes: None, ..self.budget };
        let accurate = self.smallest(|c| limits.assess(c.clock, c.score, c.bytes_at_length).fits);
        let which = match (limits.max_fpr, limits.max_concurrent_error) {
            (None, None) => "",
            _ => " that is accurate enough",
        };
        vec![format!(
            "No recommendation: nothing fits the budget. The smallest candidate{which} is {}, with \
             {} after {} events.",
            accurate.clock,
            self.size(accurate),
            self.basis.events
        )]
    }

    fn table(&self) -> Table {
        let mut table = Table::new(&["candidate"])
            .group("bytes", &["mean", "at length"])
            .group("rates", &["fpr", "concurrent error"])
            .group("", &["fits"]);
        for Candidate { clock, score, bytes_at_length, fits, .. } in &self.candidates {
            table.push([
                Cell::text(clock),
                Cell::number(score.mean_bytes, 1),
                Cell::Count(*bytes_at_length),
                Cell::rate(score.rates.fpr),
                Cell::rate(score.rates.concurrent_error),
                Cell::text(if *fits { "yes" } else { "no" }),
            ]);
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
            true => format!("extrapolated from {sized_events}"),
            false => "measured; for a longer run, give --events".to_owned(),
        };
        paragraph(
            f,
            &format!(
                "Rates are for all pairs among {sampled}{scored_events} events of each execution. \
                 Concurrent error is the share of the {concurrent} concurrent pair(s) that a clock \
                 does not prove concurrent. Bytes at length are the largest stamp near the end of \
                 {events} events ({sized})."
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
