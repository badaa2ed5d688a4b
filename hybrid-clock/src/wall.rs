use logical_clock_core::ClockError;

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
/// On `wasm32-unknown-unknown` it is JavaScript's `Date.now`, with the `js` feature. Without
/// that there is no time to read: it gives `u64::MAX`, and events fail with an error that says so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SystemClock;

/// Whether `SystemTime::now` would panic.
const STD_HAS_NO_TIME: bool = cfg!(all(target_family = "wasm", target_os = "unknown"));
const NO_TIME: u64 = u64::MAX;

#[cfg(feature = "std")]
impl WallClock for SystemClock {
    #[cfg(all(feature = "js", target_family = "wasm", target_os = "unknown"))]
    #[inline]
    fn millis(&self) -> u64 {
        js_sys::Date::now() as u64
    }

    #[cfg(not(all(feature = "js", target_family = "wasm", target_os = "unknown")))]
    #[inline]
    fn millis(&self) -> u64 {
        if STD_HAS_NO_TIME { NO_TIME } else { millis_at(std::time::SystemTime::now()) }
    }
}

/// The error for a reading of more than 48 bits.
#[inline]
pub(crate) fn out_of_range(millis: u64) -> ClockError {
    ClockError::InvalidArgument(if STD_HAS_NO_TIME && !cfg!(feature = "js") && millis == NO_TIME {
        "this target has no system time: turn on the feature `js`, \
         or pass a wall clock of your own"
    } else {
        "the wall clock must give milliseconds since 1970 that fit in 48 bits"
    })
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
