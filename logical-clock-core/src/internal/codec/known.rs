//! Finds a message's ids among those that a clock has, without decoding them.

use smallvec::SmallVec;

use super::bits::{Unpacker, take_packed, width_of};
use super::column::{MinWidth, Packed};
use super::keyed::next_gap;
use crate::ProcessId;
use crate::internal::Reader;
use crate::internal::id::{self, Form, Raw};

/// Where each of a message's ids stands in a clock.
pub type Positions = SmallVec<[usize; 64]>;

/// Takes `count` ids, at least two, off the front of `bytes`, if they are canonical and all `known`.
/// That they ascend and fit their type follows from finding them in turn.
pub fn take_positions<I: ProcessId>(
    bytes: &mut &[u8],
    count: usize,
    known: &[I],
) -> Option<Positions> {
    let (mut known, mut positions) = (known.iter().enumerate(), Positions::with_capacity(count));
    let mut find = |raw: Raw<'_>| {
        positions.push(known.find(|(_, id)| id::with_raw(*id, |ours| ours == raw))?.0);
        Some(())
    };
    if I::Canonical::INTEGER {
        let mut id = id::number::<I>(&Reader(&mut *bytes).id().ok()?);
        let width = Reader(&mut *bytes).gap_width::<I>().ok()?;
        let (mut gaps, mut all_gaps) = (Unpacker::new(take_packed(bytes, count - 1, width)?), 1);
        find(Raw::Integer(id))?;
        for _ in 1..count {
            let gap = next_gap::<I>(&mut gaps, width);
            (id, all_gaps) = (id.wrapping_add(gap).wrapping_add(1), all_gaps | gap);
            find(Raw::Integer(id))?;
        }
        return (width_of(all_gaps) == width).then_some(positions);
    }
    for length in Packed::take::<u64>(bytes, count, MinWidth::Zero)?.values() {
        find(Raw::Bytes(bytes.split_off(..usize::try_from(length).ok()?)?))?;
    }
    Some(positions)
}
