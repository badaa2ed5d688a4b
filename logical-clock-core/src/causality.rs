use core::cmp::Ordering;
use core::fmt;

/// What two stamps prove about their events, and no more.
///
/// Each value stands for a set of the four possible relations, and **the true
/// relation is always in that set**. The `is_*` methods are true only for what
/// is proven; the `may_be_*` methods for whatever is not ruled out. Discard data
/// on `is_before`, and wait for a possible cause on `may_be_before`.
///
/// ```
/// use logical_clock_core::Causality;
///
/// let answer = Causality::BeforeOrConcurrent;
/// assert!(answer.may_be_before() && !answer.is_before());
/// assert!(!answer.may_be_after());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Causality {
    /// The first event happened before the second.
    Before,
    /// The second event happened before the first.
    After,
    /// They are one event.
    Equal,
    /// They are two events, and neither happened before the other.
    Concurrent,
    /// [`Before`](Self::Before) or [`Concurrent`](Self::Concurrent).
    BeforeOrConcurrent,
    /// [`After`](Self::After) or [`Concurrent`](Self::Concurrent).
    AfterOrConcurrent,
    /// [`Equal`](Self::Equal) or [`Concurrent`](Self::Concurrent).
    EqualOrConcurrent,
    /// The stamps alone prove nothing.
    Unknown,
}

impl Causality {
    /// The answer of an exact clock, from the `partial_cmp` of stamps whose order *is* the
    /// causal order. It is no `From`, since any other order would come out as a proof too.
    #[inline]
    pub const fn from_exact(order: Option<Ordering>) -> Self {
        match order {
            Some(Ordering::Less) => Self::Before,
            Some(Ordering::Greater) => Self::After,
            Some(Ordering::Equal) => Self::Equal,
            None => Self::Concurrent,
        }
    }

    /// Whether the first event is proven to have happened before the second.
    pub const fn is_before(self) -> bool {
        matches!(self, Self::Before)
    }

    /// Whether the second event is proven to have happened before the first.
    pub const fn is_after(self) -> bool {
        matches!(self, Self::After)
    }

    /// Whether the stamps are proven to belong to one event.
    pub const fn is_equal(self) -> bool {
        matches!(self, Self::Equal)
    }

    /// Whether the events are proven concurrent.
    pub const fn is_concurrent(self) -> bool {
        matches!(self, Self::Concurrent)
    }

    /// Whether exactly one relation is left.
    pub const fn is_exact(self) -> bool {
        matches!(self, Self::Before | Self::After | Self::Equal | Self::Concurrent)
    }

    /// Whether the first event may have happened before the second.
    pub const fn may_be_before(self) -> bool {
        matches!(self, Self::Before | Self::BeforeOrConcurrent | Self::Unknown)
    }

    /// Whether the second event may have happened before the first.
    pub const fn may_be_after(self) -> bool {
        self.reverse().may_be_before()
    }

    /// Whether the stamps may belong to one event.
    pub const fn may_be_equal(self) -> bool {
        matches!(self, Self::Equal | Self::EqualOrConcurrent | Self::Unknown)
    }

    /// Whether the events may be concurrent.
    pub const fn may_be_concurrent(self) -> bool {
        !matches!(self, Self::Before | Self::After | Self::Equal)
    }

    /// Whether this answer allows every relation that `other` does.
    ///
    /// With the true relation as `other`, this is the law that every clock keeps.
    pub const fn allows(self, other: Self) -> bool {
        (self.may_be_before() || !other.may_be_before())
            && (self.may_be_after() || !other.may_be_after())
            && (self.may_be_equal() || !other.may_be_equal())
            && (self.may_be_concurrent() || !other.may_be_concurrent())
    }

    /// The answer for the same stamps the other way round.
    #[must_use]
    pub const fn reverse(self) -> Self {
        match self {
            Self::Before => Self::After,
            Self::After => Self::Before,
            Self::BeforeOrConcurrent => Self::AfterOrConcurrent,
            Self::AfterOrConcurrent => Self::BeforeOrConcurrent,
            symmetric => symmetric,
        }
    }
}

impl fmt::Display for Causality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Before => "before",
            Self::After => "after",
            Self::Equal => "equal",
            Self::Concurrent => "concurrent",
            Self::BeforeOrConcurrent => "before or concurrent",
            Self::AfterOrConcurrent => "after or concurrent",
            Self::EqualOrConcurrent => "equal or concurrent",
            Self::Unknown => "unknown",
        })
    }
}
