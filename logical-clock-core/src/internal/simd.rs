//! The one seam between plain loops and the processor's vector units.

/// Runs `kernel` compiled for the widest instructions that this processor has.
///
/// Mark the closure and the loops that it calls `#[inline(always)]`, or they keep the baseline
/// instructions, and a long merge takes over twice as long. Only x86 has more than its baseline to
/// offer, and only `std` can detect it.
#[inline(always)]
pub fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(all(feature = "std", any(target_arch = "x86", target_arch = "x86_64")))]
    {
        use fearless_simd::{Level, Simd};

        let level = Level::new();
        // fearless_simd's own switch, for builds that must not use AVX-512.
        #[cfg(not(disable_dispatch_avx512))]
        if let Some(avx512) = level.as_avx512() {
            return avx512.vectorize(kernel);
        }
        if let Some(avx2) = level.as_avx2() {
            return avx2.vectorize(kernel);
        }
    }
    baseline(kernel)
}

/// Out of line, or every caller would save the registers that it uses.
#[inline(never)]
fn baseline<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
