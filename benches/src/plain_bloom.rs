//! The Bloom clock that a user would write: a `Vec<u32>`, sent with postcard.

use std::hint::black_box;

use twox_hash::XxHash3_64;

use crate::{Entries, Timer, Workload};

#[derive(Clone)]
struct Plain {
    id: u64,
    events: u64,
    cells: Vec<u32>,
}

impl Plain {
    fn whole_message(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        let theirs: Vec<u32> = postcard::from_bytes(bytes).unwrap();
        assert_eq!(theirs.len(), self.cells.len());
        self.cells.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours = theirs.max(*ours));

        self.events += 1;
        let event = u128::from(self.events) << 64 | u128::from(self.id);
        let (hash, m) = (XxHash3_64::oneshot(&event.to_le_bytes()), self.cells.len() as u64);
        for bits in [hash >> 32, hash & 0xFFFF_FFFF] {
            self.cells[((bits * m) >> 32) as usize] += 1;
        }
        *out = postcard::to_extend(&self.cells, std::mem::take(out)).unwrap();
    }
}

pub fn measure_all(timer: &mut impl Timer, workload: &Workload) {
    let cells = |entries: &Entries| Vec::from_iter(entries.iter().map(|entry| entry.1 as u32));
    let encode = |entries| postcard::to_allocvec(&cells(entries)).unwrap();
    let messages = Vec::from_iter(workload.concurrent_in_all.iter().map(encode));
    let (clock, mut out) =
        (Plain { id: workload.own, events: 0, cells: cells(&workload.base) }, Vec::new());

    clock.clone().whole_message(&messages[0], &mut out);
    let joined = cells(&workload.joined_with(&workload.concurrent_in_all[0]));
    let sent: Vec<u32> = postcard::from_bytes(&out).unwrap();
    assert_eq!(sent.iter().zip(joined).map(|(sent, joined)| sent - joined).sum::<u32>(), 2);

    timer.note_bytes("plain bloom", sent.len(), encode(&workload.base).len());
    timer.on_state(
        ("whole message", "plain bloom", sent.len()),
        &clock,
        &messages,
        |clock, bytes| {
            out.clear();
            clock.whole_message(bytes, black_box(&mut out));
        },
    );
}
