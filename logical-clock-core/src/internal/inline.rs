/// The storage of a vector's ids or counters, which holds up to four in place.
pub type Inline<T> = smallvec::SmallVec<[T; 4]>;

/// Clones `items` with no room to spare. A `SmallVec`'s own clone rounds its
/// capacity up, and copies item by item.
#[inline(always)]
pub fn clone_inline<T: Clone>(items: &[T]) -> Inline<T> {
    if items.len() <= 4 {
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
