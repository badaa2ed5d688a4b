//! From dependency stamps back to the whole causal order.

mod graph;
mod past;
mod process;
mod shiviz;

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use logical_clock_core::{Causality, ClockError, Counter, ProcessId, Wire};
use vector_clock::internal::{Backlog, fingerprint};
use vector_clock::{Dot, VersionVector};

use self::graph::Graph;
pub use self::shiviz::SHIVIZ_HEADER;
use crate::DependencyStamp;

/// Collects the stamps of all processes, in any order and with duplicates, and answers exactly.
///
/// A stamp is held back until all its causes have come, and is then *released*. Events
/// are named by [`DependencyStamp::dot`], whose counters include null events; null
/// events appear in no answer but [`missing`](Self::missing) and [`deadlocked`](Self::deadlocked).
///
/// Released events are kept until you [`forget`](Self::forget) them. Each costs about 60 bytes,
/// and 3 to 4 for each process in the parts of its past that no other event shares.
///
/// ```
/// use dependency_tracking::{Causality, DirectClock, LogicalClock, Observer};
///
/// let [mut a, mut b, mut c]: [DirectClock; 3] = [1, 2, 3].map(DirectClock::new);
/// let x = a.tick()?.clone();
/// let y = b.receive(&a.piggyback()?)?.clone();
/// let z = c.receive(&b.piggyback()?)?.clone();
/// assert_eq!(x.compare(&z)?, Causality::Unknown);
///
/// let mut observer = Observer::new();
/// observer.insert(&z)?;
/// observer.insert(&x)?;
/// assert_eq!(observer.missing(), [(2, 1..=1)]);
/// assert_eq!(observer.insert(&y)?, [y.dot(), z.dot()]);
/// assert_eq!(observer.compare(&x.dot(), &z.dot())?, Causality::Before);
/// # Ok::<(), dependency_tracking::ClockError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Observer<I = u64, C = u64> {
    /// Carries whether each event is null, and its stamp's fingerprint.
    backlog: Backlog<(bool, u64), I, C>,
    graph: Graph<I>,
    max_retained: usize,
}

impl<I: ProcessId, C: Counter> Observer<I, C> {
    /// An observer that holds back at most 2^20 stamps.
    pub fn new() -> Self {
        Self::bounded(1 << 20)
    }

    /// An observer that holds back at most `capacity` stamps. Nothing is allocated in advance.
    pub fn bounded(capacity: usize) -> Self {
        let backlog = Backlog::new(&VersionVector::new(), capacity);
        Self { backlog, graph: Graph::new(), max_retained: usize::MAX }
    }

    /// Limits the [`retained`](Self::retained) events, so that a run that outgrows its memory
    /// gets an error. By default there is no limit.
    #[must_use]
    pub fn with_max_retained(self, max_retained: usize) -> Self {
        Self { max_retained, ..self }
    }

    /// Takes a stamp, and returns the events that this releases, causes first. A stamp that
    /// has come before is ignored. Each event costs O(log n), and a merge of the pasts of
    /// those dependencies that are news to it.
    ///
    /// # Errors
    /// - [`ClockError::ConflictingStamps`] if another stamp has come for this event. Once that is
    ///   released they are told apart by a 64-bit hash, so the odds of missing it are 2^-64.
    /// - [`ClockError::Forgotten`] if this event is forgotten: a duplicate, or a conflict.
    /// - [`ClockError::BacklogFull`], only if it would have to wait.
    /// - [`ClockError::ObserverFull`] at the limit on retained events.
    pub fn insert(&mut self, stamp: &DependencyStamp<I, C>) -> Result<Vec<Dot<I, C>>, ClockError> {
        let (dot, mark, mut released) =
            (stamp.dot(), (stamp.null, fingerprint(&stamp.to_bytes())), Vec::new());
        let is_duplicate = match self.backlog.held(&dot) {
            Some(held) => Ok(held.value == mark && held.has_causes(&stamp.dependencies)),
            None => self.graph.fingerprint(&dot).map(|known| known == mark.1),
        };
        match is_duplicate {
            Ok(true) => {}
            Ok(false) => return Err(ClockError::ConflictingStamps),
            Err(ClockError::NotReleased) => {
                self.check_room(&dot, &stamp.dependencies)?;
                self.backlog.insert(dot, &stamp.dependencies, mark, |dot, held| {
                    let (null, fingerprint) = held.value;
                    self.graph.push(dot.id(), &held.causes, null, fingerprint);
                    released.extend((!null).then_some(dot));
                });
            }
            Err(error) => return Err(error),
        }
        Ok(released)
    }

    /// The released events that are not forgotten, causes first.
    pub fn events(&self) -> impl ExactSizeIterator<Item = Dot<I, C>> + DoubleEndedIterator + Clone {
        self.graph.events().map(|(_, dot)| dot)
    }

    /// The latest released event of each process, to [`forget`](Self::forget) up to later.
    pub fn cut(&self) -> VersionVector<I, C> {
        self.backlog.all_released()
    }

    /// Drops the events in `cut`, whose counters are those of dots, and all that precede them.
    ///
    /// [`compare`](Self::compare) stays exact for all other events, late ones too. So do the other
    /// answers, or they fail with [`ClockError::PastForgotten`]. Each process keeps one record.
    ///
    /// ```
    /// # use dependency_tracking::{Causality, ClockError, DirectClock, LogicalClock, Observer};
    /// let (mut clock, mut observer): (DirectClock, _) = (DirectClock::new(1), Observer::new());
    /// let old = observer.insert(clock.tick()?)?[0];
    /// let cut = observer.cut();
    /// let new = observer.insert(clock.tick()?)?[0];
    ///
    /// observer.forget(&cut)?;
    /// assert!(observer.events().eq([new]));
    /// assert_eq!(observer.compare(&old, &new), Err(ClockError::Forgotten));
    /// assert_eq!(observer.vector_timestamp(&new)?, [(1, 2)].into());
    /// # Ok::<(), ClockError>(())
    /// ```
    ///
    /// # Errors
    /// [`ClockError::NotReleased`] if `cut` has an event that is not released.
    pub fn forget(&mut self, cut: &VersionVector<I, C>) -> Result<(), ClockError> {
        self.graph.forget(cut)
    }

    /// How many events are in memory: held, or released and not forgotten. Null events count.
    pub fn retained(&self) -> usize {
        self.graph.retained() + self.held()
    }

    /// The exact relation of two released events. O(log p).
    ///
    /// # Errors
    /// [`ClockError::NotReleased`] if either is not released, or is null;
    /// [`ClockError::Forgotten`] if either is forgotten.
    pub fn compare(&self, a: &Dot<I, C>, b: &Dot<I, C>) -> Result<Causality, ClockError> {
        self.graph.compare(a, b)
    }

    /// The causes of a released event that have no other between them and it. O(p² log p) at worst.
    ///
    /// # Errors
    /// Those of [`compare`](Self::compare), or [`ClockError::PastForgotten`].
    pub fn immediate_predecessors(&self, dot: &Dot<I, C>) -> Result<Vec<Dot<I, C>>, ClockError> {
        let latest = self.graph.immediate_predecessors(self.graph.find(dot)?.0);
        let dots = latest
            .and_then(|latest| latest.into_iter().map(|event| self.graph.dot(event)).collect());
        let mut dots: Vec<_> = dots.ok_or(ClockError::PastForgotten)?;
        dots.sort_unstable();
        Ok(dots)
    }

    /// The stamp that a vector clock would have given a released event. Its counters
    /// leave out null events, so they may be lower than those of dots. O(p log p).
    ///
    /// # Errors
    /// Those of [`compare`](Self::compare), or [`ClockError::PastForgotten`].
    pub fn vector_timestamp(&self, dot: &Dot<I, C>) -> Result<VersionVector<I, C>, ClockError> {
        self.graph.vector_timestamp(self.graph.find(dot)?.0).ok_or(ClockError::PastForgotten)
    }

    /// How many stamps are held back.
    pub fn held(&self) -> usize {
        self.backlog.held_count()
    }

    /// The stamps that held ones wait for, null ones included. Its cost follows the processes
    /// and the gaps, however many stamps are held.
    pub fn missing(&self) -> Vec<(I, RangeInclusive<C>)> {
        self.backlog.missing()
    }

    /// The held stamps that can never be released, because they form a cycle or wait
    /// on one. Correct clocks make none. Reads the whole backlog.
    pub fn deadlocked(&self) -> Vec<Dot<I, C>> {
        self.backlog.deadlocked()
    }

    /// Drops a held stamp, as if it had never come. Says whether there was one.
    pub fn discard(&mut self, dot: &Dot<I, C>) -> bool {
        self.backlog.remove(dot).is_some()
    }

    /// The released events as a ShiViz log, with `text` to describe each. Forgotten events are
    /// left out, and the rest renumbered.
    ///
    /// Line breaks, braces and backslashes in the text are escaped with a backslash, and
    /// unusual bytes in ids as `%XX`, so neither can forge an event. Blank text becomes `-`.
    ///
    /// ```
    /// # use dependency_tracking::{DirectClock, LogicalClock, Observer};
    /// let mut clock: DirectClock = DirectClock::new(7);
    /// let mut observer = Observer::new();
    /// observer.insert(clock.tick()?)?;
    /// let log = observer.shiviz_log(|_| "two\nlines").to_string();
    /// assert!(log.ends_with("7 {\"7\":1}\ntwo\\nlines\n"));
    /// # Ok::<(), dependency_tracking::ClockError>(())
    /// ```
    pub fn shiviz_log<T: fmt::Display>(&self, text: impl Fn(&Dot<I, C>) -> T) -> impl fmt::Display {
        shiviz::Log { observer: self, text }
    }

    /// One event's lines in a ShiViz log. Write [`SHIVIZ_HEADER`], and then this for each event that
    /// [`insert`](Self::insert) returns: the log is then whole, whatever is forgotten afterwards.
    ///
    /// # Errors
    /// As [`vector_timestamp`](Self::vector_timestamp).
    pub fn shiviz_entry<T: fmt::Display>(
        &self,
        dot: &Dot<I, C>,
        text: T,
    ) -> Result<impl fmt::Display + use<I, C, T>, ClockError> {
        Ok(shiviz::Entry { id: dot.id().clone(), timestamp: self.vector_timestamp(dot)?, text })
    }

    fn check_room(&self, dot: &Dot<I, C>, causes: &VersionVector<I, C>) -> Result<(), ClockError> {
        self.backlog.check_room(dot, causes)?;
        // Held stamps leave the last place to one that can release them.
        match self.max_retained.saturating_sub(self.retained()) {
            2.. => Ok(()),
            1 if self.backlog.is_ready(dot, causes) => Ok(()),
            _ => Err(ClockError::ObserverFull { capacity: self.max_retained }),
        }
    }
}

impl<I: ProcessId, C: Counter> Default for Observer<I, C> {
    fn default() -> Self {
        Self::new()
    }
}
