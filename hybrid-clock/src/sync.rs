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
    use core::panic::RefUnwindSafe;

    use spin::mutex::{SpinMutex, SpinMutexGuard};

    #[derive(Default)]
    pub(crate) struct Lock(SpinMutex<()>);

    impl Lock {
        pub fn hold(&self) -> SpinMutexGuard<'_, ()> {
            self.0.lock()
        }
    }

    /// It guards no data, so a panic can leave none half changed.
    impl RefUnwindSafe for Lock {}
}
