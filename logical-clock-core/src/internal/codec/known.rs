//! Finds a message's ids among those that a clock has, without decoding them.

use super::bits::{Unpacker, take_packed, width_of};
use super::column::{MinWidth, Packed};
use super::keyed::{fitted, next_gap};
use crate::ProcessId;
use crate::internal::Reader;
use crate::internal::id::{self, Form, Raw};

/// Takes an id for each of `positions`, at least two, off the front of `bytes`, if they are canonical
/// and all `known`. Notes where each stands there.
/// That they ascend and fit their type follows from finding them in turn.
#[inline(always)]
pub fn take_positions<I: ProcessId>(
    bytes: &mut &[u8],
    known: &[I],
    positions: &mut [usize],
) -> Option<()> {
    let (count, mut next) = (positions.len(), 0);
    let mut find = |raw: Raw<'_>| {
        next += 1 + known[next..].iter().position(|id| id::with_raw(id, |ours| ours == raw))?;
        Some(next - 1)
    };
    if I::Canonical::INTEGER {
        let mut id = id::number::<I>(&Reader(&mut *bytes).id().ok()?);
        let width = Reader(&mut *bytes).gap_width::<I>().ok()?;
        let (mut gaps, mut all_gaps) = (Unpacker::new(take_packed(bytes, count - 1, width)?), 1);
        positions[0] = find(Raw::Integer(id))?;
        for position in &mut positions[1..] {
            let gap = next_gap::<I>(&mut gaps, width);
            (id, all_gaps) = (fitted::<I>(id.wrapping_add(gap).wrapping_add(1)), all_gaps | gap);
            *position = find(Raw::Integer(id))?;
        }
        return (width_of(all_gaps) == width).then_some(());
    }
    let lengths = Packed::take::<u64>(bytes, count, MinWidth::Zero)?;
    for (at, position) in positions.iter_mut().enumerate() {
        // Ids of one length, which is usual, have no offsets to read.
        let length = if lengths.head.width == 0 { lengths.head.base } else { lengths.get(at) };
        *position = find(Raw::Bytes(bytes.split_off(..usize::try_from(length).ok()?)?))?;
    }
    Some(())
}
