use alloc::format;
use alloc::string::String;
use core::error::Error;
use core::fmt;

use crate::ClockError;

/// One thing that the suite demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Law {
    /// The true relation is among those that `compare` allows.
    Causality,
    /// `compare` answers `Unknown` only across processes, and only with a resolver.
    Informative,
    /// An exact clock, or the resolver, gives the true relation.
    Exactness,
    /// Repeated or reordered merges change no answer, and `receive` is `merge` and `tick`.
    MergeOrder,
    /// A `merge` or `receive` that fails leaves the clock as it was.
    AllOrNothing,
    /// Values survive their encoding, lengths are right, short buffers and inputs are
    /// errors, and `encode` writes the piggyback.
    Wire,
    /// No piggyback is given out while a null stamp waits, and null stamps run dry.
    NullStamps,
    /// No operation fails in a correct execution, and what has been merged has no `lead`.
    Progress,
}

/// A broken [`Law`]. It prints what went wrong, and the execution.
#[derive(Clone, PartialEq, Eq)]
pub struct Violation {
    law: Law,
    detail: String,
}

impl Violation {
    /// The law that was broken.
    pub fn law(&self) -> Law {
        self.law
    }

    pub(super) fn new(law: Law, detail: String) -> Self {
        Self { law, detail }
    }

    pub(super) fn failed(operation: &'static str) -> impl Fn(ClockError) -> Self {
        move |error| Self::new(Law::Progress, format!("`{operation}` failed: {error}"))
    }

    pub(super) fn during(self, context: fmt::Arguments<'_>) -> Self {
        Self { detail: format!("{}, {context}", self.detail.trim_end()), ..self }
    }
}

pub(super) fn ensure(
    holds: bool,
    law: Law,
    detail: impl FnOnce() -> String,
) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(Violation::new(law, detail())) }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} is broken: {}", self.law, self.detail)
    }
}

// A failing test prints `Debug`, and the execution should stay readable there.
impl fmt::Debug for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for Violation {}
