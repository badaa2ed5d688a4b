//! From dependency stamps back to the whole causal order.

mod graph;
mod past;
mod shiviz;

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use logical_clock_core::{Causality, ClockError, Counter, ProcessId};
use vector_clock::internal::{Backlog, same_causes};
use vector_clock::{Dot, VersionVector};

use self::graph::Graph;
use crate::DependencyStamp;

/// Collects the stamps of all processes, in any order and with duplicates, and answers exactly.
///
/// A stamp is held back until all its causes have come, and is then *released*. Events
/// are named by [`DependencyStamp::dot`], whose counters include null events; null
/// events appear in no answer but [`missing`](Self::missing) and [`deadlocked`](Self::deadlocked).
///
/// Released events are kept for good. Each costs its stamp, and if it learns anything
/// new, 12 bytes for each process in its past.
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
    /// Carries whether each event is null.
    backlog: Backlog<bool, I, C>,
    graph: Graph<I, C>,
}

impl<I: ProcessId, C: Counter> Observer<I, C> {
    /// An observer that holds back at most 2^20 stamps.
    pub fn new() -> Self {
        Self::bounded(1 << 20)
    }

    /// An observer that holds back at most `capacity` stamps. Nothing is allocated in advance.
    pub fn bounded(capacity: usize) -> Self {
        Self { backlog: Backlog::new(&VersionVector::new(), capacity), graph: Graph::new() }
    }

    /// Takes a stamp, and returns the events that this releases, causes first. A stamp that
    /// has come before is ignored. Each event costs O(log n), and a merge of the pasts of
    /// those dependencies that are news to it.
    ///
    /// # Errors
    /// [`ClockError::ConflictingStamps`] if another stamp has come for this event;
    /// [`ClockError::BacklogFull`], only if it would have to wait.
    pub fn insert(&mut self, stamp: &DependencyStamp<I, C>) -> Result<Vec<Dot<I, C>>, ClockError> {
        let (dot, mut released) = (stamp.dot(), Vec::new());
        let held = self.backlog.held(&dot).map(|held| (&*held.causes, held.value));
        match held.or_else(|| self.graph.recorded(&dot)) {
            Some((causes, null))
                if null == stamp.null && same_causes(causes, &stamp.dependencies) => {}
            Some(_) => return Err(ClockError::ConflictingStamps),
            None => {
                self.backlog.check_room(&dot, &stamp.dependencies)?;
                self.backlog.insert(dot, &stamp.dependencies, stamp.null, |dot, held| {
                    self.graph.push(dot.id(), held.causes, held.value);
                    released.extend((!held.value).then_some(dot));
                });
            }
        }
        Ok(released)
    }

    /// The released events, causes first.
    pub fn events(&self) -> impl ExactSizeIterator<Item = Dot<I, C>> + DoubleEndedIterator + Clone {
        self.graph.order().map(|event| self.graph.dot(event))
    }

    /// The exact relation of two released events. O(log p).
    ///
    /// # Errors
    /// [`ClockError::NotReleased`] if either is not released, or is null.
    pub fn compare(&self, a: &Dot<I, C>, b: &Dot<I, C>) -> Result<Causality, ClockError> {
        Ok(self.graph.compare(self.graph.find(a)?, self.graph.find(b)?))
    }

    /// The causes of a released event that have no other between them and it. O(p² log p) at worst.
    ///
    /// # Errors
    /// [`ClockError::NotReleased`] if it is not released, or is null.
    pub fn immediate_predecessors(&self, dot: &Dot<I, C>) -> Result<Vec<Dot<I, C>>, ClockError> {
        let latest = self.graph.immediate_predecessors(self.graph.find(dot)?);
        let mut dots: Vec<_> = latest.into_iter().map(|event| self.graph.dot(event)).collect();
        dots.sort_unstable();
        Ok(dots)
    }

    /// The stamp that a vector clock would have given a released event. Its counters
    /// leave out null events, so they may be lower than those of dots. O(p log p).
    ///
    /// # Errors
    /// [`ClockError::NotReleased`] if it is not released, or is null.
    pub fn vector_timestamp(&self, dot: &Dot<I, C>) -> Result<VersionVector<I, C>, ClockError> {
        Ok(self.graph.vector_timestamp(self.graph.find(dot)?))
    }

    /// How many stamps are held back.
    pub fn held(&self) -> usize {
        self.backlog.held_count()
    }

    /// The stamps that held ones wait for, null ones included. Reads the whole backlog.
    pub fn missing(&self) -> Vec<(I, RangeInclusive<C>)> {
        self.backlog.missing()
    }

    /// The held stamps that can never be released, because they form a cycle or wait
    /// on one. Correct clocks make none. Reads the whole backlog.
    pub fn deadlocked(&self) -> Vec<Dot<I, C>> {
        self.backlog.deadlocked()
    }

    /// Forgets a held stamp, as if it had never come. Says whether there was one.
    pub fn discard(&mut self, dot: &Dot<I, C>) -> bool {
        self.backlog.remove(dot).is_some()
    }

    /// The released events as a ShiViz log, with `text` to describe each.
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
        shiviz::Log { graph: &self.graph, text }
    }
}

impl<I: ProcessId, C: Counter> Default for Observer<I, C> {
    fn default() -> Self {
        Self::new()
    }
}
