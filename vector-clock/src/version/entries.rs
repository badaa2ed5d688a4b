use core::iter::{FusedIterator, Zip};
use core::slice::Iter;

/// The ids and counters of a [`VersionVector`](super::VersionVector), by ascending id.
#[derive(Clone, Debug)]
pub struct Entries<'a, I, C>(pub(super) Zip<Iter<'a, I>, Iter<'a, C>>);

impl<'a, I, C: Copy> Iterator for Entries<'a, I, C> {
    type Item = (&'a I, C);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(id, &counter)| (id, counter))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<I, C: Copy> DoubleEndedIterator for Entries<'_, I, C> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().map(|(id, &counter)| (id, counter))
    }
}

impl<I, C: Copy> ExactSizeIterator for Entries<'_, I, C> {}

impl<I, C: Copy> FusedIterator for Entries<'_, I, C> {}
