//! The one seam between plain loops and the processor's vector units.

/// Runs `kernel` compiled for the widest instructions that this processor has.
///
/// Mark the closure and all that it calls `#[inline(always)]`, or they keep the
/// baseline instructions. Without `std` nothing can be detected, so they always do.
#[inline(always)]
pub fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(feature = "std")]
    return fearless_simd::dispatch!(fearless_simd::Level::new(), _ => kernel());
    #[cfg(not(feature = "std"))]
    kernel()
}
