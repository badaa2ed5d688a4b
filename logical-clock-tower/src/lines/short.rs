//! A line's stamp as what changed since the line before.
//! `docs/clock-log-reference.md` gives the format.

use std::cmp::Ordering;

use logical_clock_core::Wire;

use crate::{Stamp, header};

/// One stamp in so many is whole, so that a reader recovers from a lost line.
const PERIOD: u32 = 64;
/// Readers keep at most 256 changes to a whole stamp.
const CHANGES: usize = 192;

/// The stamps that one writer has given out.
#[derive(Debug, Default)]
pub(super) struct Chain {
    base: Option<Stamp>,
    /// Since the last whole stamp: the short ones, and the processes that they changed.
    shorts: u32,
    changed: Vec<u64>,
}

impl Chain {
    pub fn next(&mut self, stamp: Stamp) -> String {
        let text = header::with_buffer(|bytes| {
            bytes.clear();
            self.shorten(&stamp, bytes).map(|()| header::to_text(bytes))
        });
        let text = match text {
            Some(text) => ["~", &text].concat(),
            None => {
                self.shorts = 0;
                self.changed.clear();
                header::to_text(&stamp.to_bytes())
            }
        };
        self.base = Some(stamp);
        text
    }

    /// `None` if the stamp must be whole.
    fn shorten(&mut self, stamp: &Stamp, out: &mut Vec<u8>) -> Option<()> {
        self.shorts += 1;
        let (id, time) = (*stamp.process()?, stamp.time());
        let base = self.base.as_ref().filter(|it| it.process() == Some(&id) && it.time() < time)?;
        out.extend_from_slice([id, time].map(u64::to_le_bytes).as_flattened());
        varint(time - base.time(), out);
        varint(stamp.floor().checked_sub(base.floor())?, out);

        let (count_at, mut count) = (out.len(), 0);
        out.push(0);
        changes(base, stamp, |other, theirs| {
            if other != id {
                out.extend_from_slice(&other.to_le_bytes());
                // Only the event itself has the age 0, so that can mark an entry as dropped.
                varint(theirs.map_or(0, |theirs| time - theirs), out);
                count += 1;
                if !self.changed.contains(&other) {
                    self.changed.push(other);
                }
            }
        });
        out[count_at] = u8::try_from(count).ok().filter(|&count| count < 0x80)?;
        // A change takes about as many bytes as an entry does.
        let is_shorter = count < stamp.iter().len().max(2);
        (is_shorter && self.shorts < PERIOD && self.changed.len() <= CHANGES).then_some(())
    }
}

/// Each process whose entry differs, by ascending id, with its new time unless it was dropped.
fn changes(base: &Stamp, stamp: &Stamp, mut change: impl FnMut(u64, Option<u64>)) {
    // The ids seldom differ, and then one plain pass does it.
    let mut same = 0;
    for ((old_id, old), (id, new)) in base.iter().zip(stamp) {
        if old_id != id {
            break;
        }
        if old != new {
            change(*id, Some(new));
        }
        same += 1;
    }
    if same == base.iter().len().max(stamp.iter().len()) {
        return;
    }
    let (mut old, mut new) =
        (base.iter().skip(same).peekable(), stamp.iter().skip(same).peekable());
    loop {
        let order = match (old.peek(), new.peek()) {
            (Some((a, _)), Some((b, _))) => a.cmp(b),
            (Some(_), None) => Ordering::Less,
            _ => Ordering::Greater,
        };
        let (before, now) = (old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge()));
        let Some((&id, _)) = now.or(before) else { return };
        if before != now {
            change(id, now.map(|(_, time)| time));
        }
    }
}

fn varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}
