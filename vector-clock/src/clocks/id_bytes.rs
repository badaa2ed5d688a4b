//! The part of a vector's encoding that stays the same while membership is settled.

use alloc::vec::Vec;
use core::hash::{Hash, Hasher};

use logical_clock_core::ProcessId;
use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Layout, keyed};

/// A vector's tag, count and ids, or nothing. It is no part of a clock's value, so all are equal.
#[derive(Default)]
pub(super) struct IdBytes(Vec<u8>);

impl IdBytes {
    #[inline]
    pub fn get(&self) -> Option<&[u8]> {
        Some(&self.0[..]).filter(|bytes| !bytes.is_empty())
    }

    /// For when the ids change.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn fill<I: ProcessId>(&mut self, tag: u8, ids: &[I]) {
        if self.0.is_empty() && !ids.is_empty() {
            let layout = (tag, Varint(ids.len() as u64), keyed::ids_layout(ids));
            self.0.reserve_exact(layout.size());
            layout.write(&mut self.0);
        }
    }
}

impl Clone for IdBytes {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }

    fn clone_from(&mut self, source: &Self) {
        self.0.clone_from(&source.0);
    }
}

impl PartialEq for IdBytes {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for IdBytes {}

impl Hash for IdBytes {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}
