//! Knows whether this thread holds the lock of a clock, so that a line logged there does not wait
//! for it. Any clock counts, since two clocks whose hooks log could wait for each other.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::MutexGuard;

thread_local!(static LOCKS: Cell<u32> = const { Cell::new(0) });

pub(super) fn is_any() -> bool {
    LOCKS.get() > 0
}

pub(crate) struct Held<'a, T>(MutexGuard<'a, T>);

impl<'a, T> From<MutexGuard<'a, T>> for Held<'a, T> {
    fn from(guard: MutexGuard<'a, T>) -> Self {
        LOCKS.set(LOCKS.get() + 1);
        Self(guard)
    }
}

impl<T> Drop for Held<'_, T> {
    fn drop(&mut self) {
        LOCKS.set(LOCKS.get() - 1);
    }
}

impl<T> Deref for Held<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Held<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
