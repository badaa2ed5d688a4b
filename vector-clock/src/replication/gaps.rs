use core::ops::RangeInclusive;

use logical_clock_core::Counter;

/// The ranges that ascending `present` counters leave out, from just after `reached`.
pub(super) fn gaps<C: Counter>(
    mut reached: C,
    present: impl Iterator<Item = C>,
) -> impl Iterator<Item = RangeInclusive<C>> {
    present.filter_map(move |next| {
        let gap = reached + C::one()..=next - C::one();
        reached = next;
        (gap.start() <= gap.end()).then_some(gap)
    })
}
