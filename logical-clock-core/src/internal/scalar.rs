//! What a single rising time proves.

use core::cmp::Ordering;

use crate::Causality;

/// The answer for two events whose times are in this `order`.
#[inline]
pub fn compare(order: Ordering, one_process: bool) -> Causality {
    match order {
        _ if one_process => Causality::from_exact(Some(order)),
        Ordering::Less => Causality::BeforeOrConcurrent,
        Ordering::Greater => Causality::AfterOrConcurrent,
        Ordering::Equal => Causality::Concurrent,
    }
}
