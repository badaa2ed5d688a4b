use smallvec::SmallVec;

/// The storage of a vector's ids or counters. It holds `N` in place: by default as many as most
/// systems have replicas.
pub type Inline<T, const N: usize = 8> = SmallVec<[T; N]>;

/// Clones `items` with no room to spare. A `SmallVec`'s own clone rounds its
/// capacity up, and copies item by item.
#[inline(always)]
pub fn clone_inline<T: Clone, const N: usize>(items: &[T]) -> Inline<T, N> {
    if items.len() <= N {
        // Where clones are mere copies, a few too many are cheaper than a loop.
        return match items.last().filter(|_| !core::mem::needs_drop::<T>()) {
            Some(last) => {
                let places = core::array::from_fn(|at| items.get(at).unwrap_or(last).clone());
                Inline::from_buf_and_len(places, items.len())
            }
            None => items.into(),
        };
    }
    Inline::from_vec(items.to_vec())
}
