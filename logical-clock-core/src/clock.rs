use alloc::vec::Vec;

use crate::{BufMut, Causality, ClockError, DecodeError, Wire};

/// One process's logical clock.
///
/// A **clock** is the mutable state of one process. A **stamp** belongs to an
/// event, and counts that event itself. A **piggyback** travels with a message.
///
/// # Laws
///
/// 1. The true relation of two events is among those that
///    [`compare`](Self::compare) allows for their stamps.
/// 2. Merging a piggyback twice, or several in another order, leaves the
///    relation between events as it is.
/// 3. An operation that fails leaves the clock as it was.
/// 4. [`encode`](Self::encode) writes the bytes of [`piggyback`](Self::piggyback).
///
/// They hold as long as no two clocks run under one id. The `testing` feature
/// has a suite that checks them on any implementation.
///
/// ```
/// use logical_clock_core::{ClockError, LogicalClock, Wire};
///
/// fn send<C: LogicalClock>(clock: &mut C, frame: &mut Vec<u8>) -> Result<(), ClockError> {
///     clock.tick()?;
///     clock.encode(frame)
/// }
///
/// fn deliver<C: LogicalClock>(clock: &mut C, mut frame: &[u8]) -> Result<C::Stamp, ClockError> {
///     let remote = C::Piggyback::decode(&mut frame)?;
///     clock.receive(&remote).cloned()
/// }
/// ```
pub trait LogicalClock {
    /// What an event is marked with.
    type Stamp: Clone + Wire;
    /// What a message carries.
    type Piggyback: Clone + Wire;

    /// The largest value that a counter can hold, against which to judge a [`lead`](Self::lead).
    const MAX_COUNTER: u64 = u64::MAX;

    /// Records an event.
    ///
    /// # Errors
    /// [`ClockError::Overflow`] if a counter is at its maximum.
    fn tick(&mut self) -> Result<&Self::Stamp, ClockError>;

    /// Takes in what a peer knew. Records no event of the application.
    ///
    /// # Errors
    /// [`ClockError::StaleState`] if the piggyback names an event of this process
    /// that this clock has not had; a mismatch if the peer has another shape of clock.
    fn merge(&mut self, remote: &Self::Piggyback) -> Result<(), ClockError>;

    /// What two stamps prove about their events.
    ///
    /// # Errors
    /// If the stamps cannot come from one system, such as Bloom stamps of two sizes.
    fn compare(a: &Self::Stamp, b: &Self::Stamp) -> Result<Causality, ClockError>;

    /// Writes the piggyback's bytes, without a copy of the clock.
    ///
    /// # Errors
    /// Those of [`piggyback`](Self::piggyback), or [`ClockError::BufferTooSmall`].
    /// Nothing is written then.
    fn encode(&self, out: &mut impl BufMut) -> Result<(), ClockError>;

    /// What to attach to an outgoing message. A send event is `tick`, then this.
    ///
    /// # Errors
    /// [`ClockError::UntickedMerge`] or [`ClockError::NullStampPending`], from
    /// the dependency clocks alone, where sending now would lose a dependency.
    /// [`ClockError::Overflow`] if that null stamp would need a counter past the maximum.
    fn piggyback(&self) -> Result<Self::Piggyback, ClockError>;

    /// `merge`, then `tick`: both or neither.
    ///
    /// # Errors
    /// Those of [`merge`](Self::merge) and [`tick`](Self::tick).
    fn receive(&mut self, remote: &Self::Piggyback) -> Result<&Self::Stamp, ClockError>;

    /// [`receive`](Self::receive) from bytes. All of `bytes` is one piggyback.
    ///
    /// It accepts and refuses what [`Wire::from_bytes`] and `receive` do, and can be much faster.
    ///
    /// # Errors
    /// [`ClockError::Decode`], or those of [`receive`](Self::receive).
    fn receive_encoded(&mut self, bytes: &[u8]) -> Result<&Self::Stamp, ClockError> {
        self.receive(&Self::Piggyback::from_bytes(bytes)?)
    }

    /// How far merging `remote` would move this clock, so that a caller can
    /// refuse a wild peer.
    ///
    /// | clock | its lead |
    /// |---|---|
    /// | vector, dense, Bloom | the most that any one counter would rise |
    /// | Lamport, bounded vector | how far its time would rise |
    /// | hybrid, hybrid vector | the same, from its wall clock if that is later than its time |
    /// | direct, adaptive | 0, since no peer moves its own counter |
    ///
    /// It measures one step, so a peer that sends again and again can climb past a limit on it.
    ///
    /// # Errors
    /// A mismatch if the peer has another shape of clock.
    fn lead(&self, remote: &Self::Piggyback) -> Result<u64, ClockError>;

    /// A stamp that `merge` had to make (the bounded adaptive clock's null
    /// events), for the observer. While one waits, `piggyback` and `encode` fail.
    fn take_null_stamp(&mut self) -> Option<Self::Stamp> {
        None
    }

    /// Lets the RPC layers skip decoding: merges `bytes` and perhaps `ticks`, if it is quick to see
    /// that this succeeds, that the lead is at most `max_lead`, and that `encode` then writes at
    /// most `max_len` bytes. Otherwise nothing. With no tick, the stamp that it returns is no event's.
    /// Without it, a call whose ids have settled takes 1.2 to 3 times as long.
    #[doc(hidden)]
    fn receive_within(
        &mut self,
        _bytes: &[u8],
        _ticks: bool,
        _max_lead: u64,
        _max_len: usize,
    ) -> Option<&Self::Stamp> {
        None
    }
}

/// A clock whose [`compare`](LogicalClock::compare) always gives the one true relation.
///
/// Code that discards data because it is older should demand this bound.
pub trait ExactClock: LogicalClock {}

/// A clock that can be saved, and resumed after a restart.
///
/// A clock resumed from a save that is older than its last event gives out stamps
/// a second time, and its new events look older than its old ones. Either save
/// before any stamp or piggyback leaves the process, or restart under a new id.
pub trait Resumable: Sized {
    /// The whole state, id included, in a form that every later release reads.
    fn save(&self) -> Vec<u8>;

    /// The clock that wrote `saved`.
    ///
    /// # Errors
    /// If `saved` is anything but one whole save of this type of clock.
    fn resume(saved: &[u8]) -> Result<Self, DecodeError>;
}
