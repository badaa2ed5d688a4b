/// A source of wall time. Any `Fn() -> u64` is one.
///
/// It may stand still or step back. Implement it on a type with a `Default` to make
/// the clock [`Resumable`](crate::Resumable) and `Deserialize`.
pub trait WallClock {
    /// The milliseconds since the start of 1970, in UTC.
    fn millis(&self) -> u64;
}

impl<F: Fn() -> u64> WallClock for F {
    #[inline]
    fn millis(&self) -> u64 {
        self()
    }
}

/// The operating system's time, with the `std` feature. A time before 1970 reads as 0.
///
/// In a browser `std` has no time and panics, so pass `Date.now` to
/// [`with_wall_clock`](crate::HybridClock::with_wall_clock) there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SystemClock;

#[cfg(feature = "std")]
impl WallClock for SystemClock {
    #[inline]
    fn millis(&self) -> u64 {
        millis_at(std::time::SystemTime::now())
    }
}

/// Saturates at both ends.
#[cfg(feature = "std")]
#[inline]
pub(crate) fn millis_at(time: std::time::SystemTime) -> u64 {
    time.duration_since(std::time::UNIX_EPOCH).map_or(0, millis_of)
}

/// Saturates.
#[inline]
pub(crate) fn millis_of(span: core::time::Duration) -> u64 {
    span.as_millis().try_into().unwrap_or(u64::MAX)
}
