//! Receives a message that brings no new id straight from its bytes.
//!
//! Nothing here names an error. Whatever is in doubt is left to the plain decoder.

use core::iter;

use logical_clock_core::internal::column::{self, MinWidth, Packed};
use logical_clock_core::internal::{Format, Reader, known};
use logical_clock_core::{Counter, ProcessId};
use smallvec::SmallVec;

use super::VectorClock;
use crate::version::internal::can_receive;

impl<I: ProcessId, C: Counter> VectorClock<I, C> {
    /// Merges `bytes`, if they are a valid vector of our ids, a tick can follow, and `admit`
    /// passes their counters.
    #[inline]
    pub(super) fn merge_settled(
        &mut self,
        bytes: &[u8],
        admit: impl FnOnce(&Self, &Packed<'_>) -> bool,
    ) -> Option<()> {
        let own = self.own?;
        let Some(rest) = bytes.strip_prefix(self.id_bytes.get()?) else {
            return self.merge_fewer(bytes, own, admit);
        };
        let remote = counters::<C>(rest, self.vector.len())?;
        let is_taken =
            can_receive(self.vector.counters[own], remote.get(own)) && admit(self, &remote);
        is_taken.then(|| remote.raise(&mut self.vector.counters))
    }

    #[inline(never)]
    fn merge_fewer(
        &mut self,
        bytes: &[u8],
        own: usize,
        admit: impl FnOnce(&Self, &Packed<'_>) -> bool,
    ) -> Option<()> {
        let (mut rest, ours) = (bytes.strip_prefix(&[self.vector.tag()])?, self.vector.len());
        // A far shorter message is quicker to decode and look up.
        let count =
            Reader(&mut rest).count(2).ok().filter(|count| (ours / 8 + 2..ours).contains(count))?;
        let mut positions = SmallVec::<[usize; 64]>::new();
        positions.extend(iter::repeat_n(0, count));
        let positions = &mut positions[..];
        known::take_positions(&mut rest, &self.vector.ids, positions)?;
        let remote = counters::<C>(rest, count)?;
        let known = positions.binary_search(&own).map_or(0, |at| remote.get(at));
        (can_receive(self.vector.counters[own], known) && admit(self, &remote)).then(|| {
            let counters = &mut self.vector.counters[..];
            remote.each(|at, counter| {
                let ours = &mut counters[positions[at]];
                *ours = C::low_bits_of(counter).max(*ours);
            });
        })
    }

    /// The most that we encode to after a tick, once we have merged counters up to `ceiling`.
    pub(super) fn longest_with(&self, ceiling: u64) -> Option<usize> {
        Some(self.id_bytes.get()?.len() + column::longest_after(&self.vector.counters, ceiling))
    }
}

/// The counters of a vector, if they are all of `bytes`.
#[inline(always)]
fn counters<C: Counter>(mut bytes: &[u8], count: usize) -> Option<Packed<'_>> {
    Packed::take::<C>(&mut bytes, count, MinWidth::One)
        .filter(|remote| bytes.is_empty() && remote.head.base > 0)
}
