//! The advice in words.

use super::FAR_LENGTH;
use super::choice::{Budget, Candidate, package};
use super::plan::Shortfall;
use super::report::Basis;
use crate::clocks::{Bloom, Clock, Hashing};
use crate::ids::Ids;
use crate::table::Cell;

/// Below this many concurrent pairs, their error rate is called rough.
const FEW_PAIRS: u64 = 100;

/// What there is to tell.
pub struct Findings<'a> {
    pub basis: &'a Basis,
    pub budget: Budget,
    pub candidates: &'a [Candidate],
    pub chosen: Option<Candidate>,
    /// The chosen clock's size after [`FAR_LENGTH`] events, for a system that goes on.
    pub far_bytes: Option<u64>,
}

impl Findings<'_> {
    /// The verdict, and then what qualifies it.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = match &self.chosen {
            Some(chosen) if chosen.exact => self.about_exact(chosen),
            Some(chosen) => self.about_inexact(chosen),
            None => vec![self.about_nothing()],
        };
        notes[0].extend(self.too_short());
        let add = |name| format!("Add the package {name}, or take its types from logical-clocks.");
        notes.splice(1..1, self.chosen.map(|c| add(package(c.clock))));
        notes.extend(self.about_growth());
        notes.push(self.about_ids());
        if self.chosen.is_none_or(|chosen| !chosen.exact) {
            notes.extend(self.basis.direct_piggyback_bytes.map(|bytes| {
                format!(
                    "If every stamp can go to one observer, DirectClock of the package {} gives it \
                     exact answers. With {}, its messages carried {bytes:.1} bytes on average.",
                    package(Clock::Direct),
                    Ids::Small
                )
            }));
        }
        notes
    }

    fn smallest(&self, keep: &dyn Fn(&Candidate) -> bool) -> &Candidate {
        let kept = self.candidates.iter().filter(|candidate| keep(candidate));
        kept.min_by_key(|candidate| candidate.bytes_at_length)
            .expect("such a clock is always tried")
    }

    fn size(&self, candidate: &Candidate) -> String {
        let about = if self.basis.extrapolated { "about " } else { "" };
        let more = match self.basis.grows_for_good(candidate.clock) {
            true => ", and more with every process that comes",
            false => "",
        };
        format!(
            "{about}{} bytes after {} events{more}",
            candidate.bytes_at_length, self.basis.events
        )
    }

    fn about_exact(&self, chosen: &Candidate) -> Vec<String> {
        let mut notes = vec![format!(
            "Recommendation: the {} clock. An exact clock fits the budget, so there is no reason to \
             accept false positives. It takes {}.",
            chosen.clock,
            self.size(chosen),
        )];
        if chosen.clock == Clock::Dense {
            notes.push(format!(
                "It needs a fixed membership, numbered from 0. VectorClock needs none, and takes {}.",
                self.size(self.smallest(&|candidate| candidate.clock == Clock::Vector))
            ));
        }
        notes
    }

    fn about_inexact(&self, chosen: &Candidate) -> Vec<String> {
        let (rates, pairs) = (chosen.score.rates, chosen.score.counts.concurrent_pairs);
        let exact = self.smallest(&|candidate| candidate.exact);
        let (merit, exact_fits) = match self.budget.max_bytes {
            Some(_) => ("the most accurate", "No exact clock fits"),
            None => ("the smallest", "An exact clock also fits, but is larger"),
        };
        let mut notes = vec![
            format!(
                "Recommendation: {}, {merit} candidate within the budget, with {}. Its measured fpr \
                 is {}, and its concurrent error {}. These are no guarantee.",
                chosen.clock,
                self.size(chosen),
                Cell::rate(chosen.highest_fpr()),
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
                "Its rates and size depend on which ids share cells, so other ids may do better or \
                 worse."
                    .to_owned(),
            );
        }
        let is_bloom = matches!(chosen.clock, Clock::Bloom(_));
        let bounded = self.candidates.iter().filter(|c| matches!(c.clock, Clock::Bounded { .. }));
        if let Some(other) = self.budget.choose(bounded).filter(|_| is_bloom) {
            notes.push(format!(
                "A Bloom clock never proves an order. If you need that: the {}, takes {}, has a \
                 concurrent error of {}, and proves {} of the orders.",
                other.clock,
                self.size(other),
                Cell::rate(other.score.rates.concurrent_error),
                Cell::rate(other.score.rates.proven_order),
            ));
        }
        notes
    }

    fn about_nothing(&self) -> String {
        let limits = Budget { max_bytes: None, ..self.budget };
        let accurate = self.smallest(&|candidate| limits.admits(candidate));
        let which = match (limits.max_fpr, limits.max_concurrent_error) {
            (None, None) => "",
            _ => " that is accurate enough",
        };
        format!(
            "No recommendation: nothing fits the budget. The smallest candidate{which} is {}, with \
             {}.",
            accurate.clock,
            self.size(accurate),
        )
    }

    /// The warning that the errors were measured on too short a run, if they were.
    fn too_short(&self) -> Option<String> {
        let Basis { shortfall, goes_on, extrapolated, sized_events, .. } = *self.basis;
        let cause = match shortfall.filter(|_| goes_on || extrapolated)? {
            Shortfall::ShortLog => "The log is too short to tell where errors settle".to_owned(),
            Shortfall::LongRun => format!(
                "A settled run is too long to play, and this one stopped at {sized_events} events"
            ),
            Shortfall::Backlog => {
                "Unless --receive-share is above 0.5, messages wait ever longer and errors never \
                 quite settle"
                    .to_owned()
            }
        };
        Some(format!(" {cause}: an inexact clock may have more errors on a longer run."))
    }

    fn about_growth(&self) -> Option<String> {
        let bytes = self.far_bytes?;
        let over = self.budget.max_bytes.is_some_and(|limit| bytes > limit);
        Some(format!(
            "Stamps grow with the run. After {FAR_LENGTH:e} events this clock's would take about \
             {bytes} bytes{}. To size them for a length, give --events.",
            if over { ", which is over the budget" } else { "" }
        ))
    }

    fn about_ids(&self) -> String {
        let advice = match self.basis.ids {
            Ids::Small => {
                "Random ids make a vector several times as large: give --ids random64 or --ids \
                 bytes16 if yours are."
            }
            Ids::Random64 | Ids::Bytes16 => {
                "If all processes can agree on a numbering, --ids small shows what that saves."
            }
        };
        format!("Sizes assume {}. {advice}", self.basis.ids)
    }
}
