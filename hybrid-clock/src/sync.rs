//! Atomics and a lock for every target, and loom's in this crate's unit tests.

#[cfg(all(not(test), target_has_atomic = "64"))]
pub(crate) use core::sync::atomic::AtomicU64;

pub(crate) use lock::Lock;
#[cfg(test)]
pub(crate) use loom::sync::atomic::AtomicU64;
#[cfg(all(not(test), not(target_has_atomic = "64")))]
pub(crate) use portable_atomic::AtomicU64;

#[cfg(feature = "std")]
mod lock {
    use std::sync::PoisonError;
    #[cfg(not(test))]
    use std::sync::{Mutex, MutexGuard};

    #[cfg(test)]
    use loom::sync::{Mutex, MutexGuard};

    #[derive(Default)]
    pub(crate) struct Lock(Mutex<()>);

    impl Lock {
        /// A holder that panics has marked nothing as saved, so the next can go on.
        pub fn hold(&self) -> MutexGuard<'_, ()> {
            self.0.lock().unwrap_or_else(PoisonError::into_inner)
        }
    }
}

#[cfg(not(feature = "std"))]
mod lock {
    #[cfg(not(test))]
    use core::hint::spin_loop;
    use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    #[cfg(test)]
    use loom::hint::spin_loop;

    use super::AtomicU64;

    #[derive(Default)]
    pub(crate) struct Lock(AtomicU64);

    pub(crate) struct Held<'a>(&'a AtomicU64);

    impl Lock {
        pub fn hold(&self) -> Held<'_> {
            while self.0.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
                spin_loop();
            }
            Held(&self.0)
        }
    }

    impl Drop for Held<'_> {
        fn drop(&mut self) {
            self.0.store(0, Release);
        }
    }
}
