//! From dependency stamps back to the whole causal order.
//!
//! A backlog holds each stamp until its causes have come. The `graph` then gives the event a
//! `past`, joined from those of its causes, and the `answers` read those pasts.
//!
//! # Words
//!
//! - An event's *counter* is the one in its dot. Its *rank* leaves out null events, and is the one
//!   in vector timestamps. A past counts both kinds, so it yields either number for good.
//! - A process's *boundary* is its last forgotten event. Its past is kept, since the process's next
//!   event builds on it. The pasts of the events before it are *lost*.
//! - A process has *departed* once it has ended and all its events are forgotten. Its boundary's
//!   past is then lost too, but for one upper bound that all departed processes share.
//! - A past has a *sure* part. If a cause with a lost past was news, it also has a *doubt*: a lower
//!   and an upper bound on the rest. Later events inherit the doubt, until the bounds meet.
//!
//! # Invariants
//!
//! 1. An event is released after its causes. So the oldest events can always be forgotten.
//! 2. Whatever precedes a forgotten event is forgotten. So doubt is only ever about forgotten
//!    events, and the sure part decides the order of retained ones.
//! 3. The sure part is *closed*: with an event, it has the sure part of that event's past. So a
//!    join can skip all that was built for an event that it already has, as `tree` explains.
//! 4. The true past has the sure part and the lower bound, and lies within the sure part and the
//!    upper bound. An answer is given only if all such pasts agree on it.

mod answers;
mod event;
mod graph;
mod leaf;
mod order;
mod past;
mod process;
mod shiviz;
mod tree;

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use logical_clock_core::{Causality, ClockError, Counter, ProcessId, Wire};
use vector_clock::internal::{Backlog, fingerprint};
use vector_clock::{Dot, VersionVector};

use self::graph::Graph;
pub use self::shiviz::{Host, SHIVIZ_HEADER};
use crate::DependencyStamp;

/// Collects the stamps of all processes, in any order and with duplicates, and answers exactly.
///
/// A stamp is held back until all its causes have come, and is then *released*. Events
/// are named by [`DependencyStamp::dot`], whose counters include null events; null
/// events appear in no answer but [`missing`](Self::missing) and [`deadlocked`](Self::deadlocked).
///
/// Released events are kept until [`keep_latest`](Self::keep_latest) or [`forget`](Self::forget)
/// drops them. Each costs about 50 bytes, and 3 to 4 for each process in the parts of its past
/// that no other event shares. A process keeps its last past until it is
/// [marked as ended](Self::mark_ended).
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
    /// - [`ClockError::RetiredProcess`] if its process was [marked as ended](Self::mark_ended)
    ///   before this event.
    /// - [`ClockError::BacklogFull`], only if it would have to wait.
    /// - [`ClockError::ObserverFull`] at the limit on retained events.
    pub fn insert(&mut self, stamp: &DependencyStamp<I, C>) -> Result<Vec<Dot<I, C>>, ClockError> {
        let (dot, mark, mut released) =
            (stamp.dot(), (stamp.null, fingerprint(&stamp.to_bytes())), Vec::new());
        let is_duplicate = match self.backlog.held(&dot) {
            Some(held) => Some(held.value == mark && held.has_causes(&stamp.dependencies)),
            None => self.graph.fingerprint(dot.id(), dot.counter().into())?.map(|it| it == mark.1),
        };
        match is_duplicate {
            Some(true) => {}
            Some(false) => return Err(ClockError::ConflictingStamps),
            None => {
                self.check_room(&dot, &stamp.dependencies)?;
                self.backlog.insert(dot, &stamp.dependencies, mark, |dot, held| {
                    let (null, fingerprint) = held.value;
                    self.graph.push(dot.id(), &held.causes, null, fingerprint);
                    released.extend((!null).then_some(dot));
                });
            }
        }
        Ok(released)
    }

    /// The released events that are not forgotten, causes first.
    pub fn events(&self) -> impl ExactSizeIterator<Item = Dot<I, C>> + DoubleEndedIterator + Clone {
        self.graph.order().visible().map(|event| self.graph.dot(event))
    }

    /// Forgets all but the `count` events that were released last. Null events count, as in
    /// [`retained`](Self::retained), and held stamps do not. The answers are then as after
    /// [`forget`](Self::forget). Its cost follows what it forgets, so call it after each insert.
    ///
    /// ```
    /// # use dependency_tracking::{ClockError, DirectClock, LogicalClock, Observer};
    /// let (mut clock, mut observer): (DirectClock, _) = (DirectClock::new(1), Observer::new());
    /// for _ in 0..100 {
    ///     observer.insert(clock.tick()?)?;
    ///     observer.keep_latest(2);
    /// }
    /// assert!(observer.events().map(|dot| dot.counter()).eq([99, 100]));
    /// # Ok::<(), ClockError>(())
    /// ```
    pub fn keep_latest(&mut self, count: usize) {
        self.graph.keep_latest(count);
    }

    /// Says that a process has no event after the latest that the observer knows of: released,
    /// held, or named by a held stamp. Stamps up to that one are still welcome. Once they are all
    /// forgotten, little more than its id is kept. O(log p), and one merge of pasts.
    ///
    /// This cannot be undone. If the process does go on, its stamps are refused, and all that
    /// follows them is held back as if they were lost.
    ///
    /// ```
    /// # use dependency_tracking::{ClockError, DirectClock, LogicalClock, Observer};
    /// let (mut clock, mut observer): (DirectClock, _) = (DirectClock::new(1), Observer::new());
    /// observer.insert(clock.tick()?)?;
    /// observer.mark_ended(&1)?;
    /// assert_eq!(observer.insert(clock.tick()?), Err(ClockError::RetiredProcess));
    /// # Ok::<(), ClockError>(())
    /// ```
    ///
    /// # Errors
    /// [`ClockError::NotReleased`] if the observer knows of no event of `id`. It then keeps nothing
    /// for that id, and its stamps may still be on their way.
    pub fn mark_ended(&mut self, id: &I) -> Result<(), ClockError> {
        match self.backlog.latest_pending(id).unwrap_or_else(|| self.backlog.released(id)).into() {
            0 => return Err(ClockError::NotReleased),
            last => self.graph.end_at(id, last),
        }
        Ok(())
    }

    /// The latest released event of each process, to [`forget`](Self::forget) up to later.
    /// It lists every process, ended or not.
    pub fn cut(&self) -> VersionVector<I, C> {
        self.backlog.all_released()
    }

    /// Drops the events in `cut`, whose counters are those of dots, and all that precede them.
    ///
    /// [`compare`](Self::compare) stays exact for all other events, late ones too. So do the other
    /// answers, or they fail with [`ClockError::PastForgotten`]. O(p log p).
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
        self.graph.order().len() + self.held()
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
        self.graph.immediate_predecessors(dot)
    }

    /// The stamp that a vector clock would have given a released event. Its counters
    /// leave out null events, so they may be lower than those of dots. O(p log p).
    ///
    /// # Errors
    /// Those of [`compare`](Self::compare), or [`ClockError::PastForgotten`].
    pub fn vector_timestamp(&self, dot: &Dot<I, C>) -> Result<VersionVector<I, C>, ClockError> {
        self.graph.vector_timestamp(dot)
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
