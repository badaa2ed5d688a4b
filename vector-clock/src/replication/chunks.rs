//! A sorted list in pieces, so that an edit in the middle moves only one piece.

use alloc::vec::Vec;
use core::hash::{Hash, Hasher};
use core::{fmt, mem, slice};

use smallvec::SmallVec;

const CHUNK: usize = 256;

/// Nearly as quick as a slice to search and read. There is always a chunk, and none is empty
/// unless the list is.
#[derive(Clone)]
pub(super) struct Chunks<T>(SmallVec<[Vec<T>; 1]>);

/// Where an item is, or the end of the list.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Place {
    chunk: usize,
    at: usize,
}

impl Place {
    /// The place after this one, for [`Chunks::remove_while`].
    pub fn following(self) -> Self {
        Self { at: self.at + 1, ..self }
    }
}

impl<T> Chunks<T> {
    pub const fn new() -> Self {
        Self(SmallVec::from_const([Vec::new()]))
    }

    /// A list that is built by a loop which calls `push` for at most about `items`.
    #[inline]
    pub fn build(items: usize, fill: impl FnOnce(&mut Builder<T>)) -> Self {
        let mut builder =
            Builder { full: SmallVec::new(), open: Vec::with_capacity(items.min(CHUNK)) };
        fill(&mut builder);
        let Builder { mut full, mut open } = builder;
        if open.len() < open.capacity() / 4 {
            open.shrink_to_fit();
        }
        full.push(open);
        Self(full)
    }

    pub fn is_empty(&self) -> bool {
        self.0[0].is_empty()
    }

    /// At least the length, in O(1).
    pub fn len_bound(&self) -> usize {
        (self.0.len() - 1) * CHUNK + self.0[self.0.len() - 1].len()
    }

    #[inline]
    pub fn first(&self) -> Option<&T> {
        self.0.first()?.first()
    }

    #[inline]
    pub fn last(&self) -> Option<&T> {
        self.0.last()?.last()
    }

    /// Pushes `item`, unless `absorb` lets the last item take it in.
    #[inline]
    pub fn push_or_absorb(&mut self, item: T, absorb: impl FnOnce(&mut T) -> bool) {
        let Some(last) = self.0.last_mut() else { return };
        if last.last_mut().is_some_and(absorb) {
            return;
        }
        if last.len() < last.capacity().min(CHUNK) {
            last.push(item)
        } else {
            self.grow_and_push(item)
        }
    }

    /// The first item that is not `before` the one sought, and its place.
    #[inline]
    pub fn seek(&self, before: impl Fn(&T) -> bool) -> (Place, Option<&T>) {
        let chunks = &self.0[..];
        let chunk =
            chunks[..chunks.len() - 1].partition_point(|chunk| before(&chunk[chunk.len() - 1]));
        let at = chunks[chunk].partition_point(before);
        (Place { chunk, at }, chunks[chunk].get(at))
    }

    #[inline]
    pub fn get_mut(&mut self, place: Place) -> Option<&mut T> {
        self.0[place.chunk].get_mut(place.at)
    }

    pub fn iter(&self) -> Iter<'_, T> {
        self.iter_from(Place::default())
    }

    pub fn iter_from(&self, Place { chunk, at }: Place) -> Iter<'_, T> {
        Iter { items: self.0[chunk][at..].iter(), chunks: self.0[chunk + 1..].iter() }
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        self.push_or_absorb(item, |_| false);
    }

    pub fn insert(&mut self, Place { mut chunk, mut at }: Place, item: T) {
        if self.is_empty() {
            return self.push(item);
        }
        if self.0[chunk].len() == CHUNK {
            let upper = self.0[chunk].split_off(CHUNK / 2);
            self.0.insert(chunk + 1, upper);
            if at > CHUNK / 2 {
                (chunk, at) = (chunk + 1, at - CHUNK / 2);
            }
        }
        self.0[chunk].insert(at, item);
    }

    /// Removes items from `place` on until `remove` declines one. Earlier places stay valid.
    pub fn remove_while(
        &mut self,
        Place { mut chunk, mut at }: Place,
        mut remove: impl FnMut(&T) -> bool,
    ) {
        let first = chunk + usize::from(at > 0);
        while let Some(items) = self.0.get_mut(chunk) {
            let count = items[at..].iter().take_while(|item| remove(item)).count();
            if count > 0 {
                items.drain(at..at + count);
                if items.len() < items.capacity() / 8 {
                    items.shrink_to(2 * items.len());
                }
            }
            if items.len() > at {
                break;
            }
            (chunk, at) = (chunk + 1, 0);
        }
        if first < chunk {
            self.0.drain(first..chunk);
            self.0.extend(self.0.is_empty().then(Vec::new));
        }
    }

    #[cold]
    fn grow_and_push(&mut self, item: T) {
        let Some(last) = self.0.last_mut().filter(|last| last.len() < CHUNK) else {
            self.0.push(Vec::with_capacity(CHUNK));
            return self.push(item);
        };
        // Most lists never get a second item, and those that do often get many.
        last.reserve_exact((3 * last.len()).clamp(1, CHUNK - last.len()));
        last.push(item);
    }
}

/// Keeps the open chunk at hand, for loops that only append.
pub(super) struct Builder<T> {
    full: SmallVec<[Vec<T>; 1]>,
    open: Vec<T>,
}

impl<T> Builder<T> {
    #[inline]
    pub fn push(&mut self, item: T) {
        if self.open.len() == CHUNK {
            self.full.push(mem::replace(&mut self.open, Vec::with_capacity(CHUNK)));
        }
        self.open.push(item);
    }
}

pub(super) struct Iter<'a, T> {
    items: slice::Iter<'a, T>,
    chunks: slice::Iter<'a, Vec<T>>,
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        self.items.next().or_else(|| {
            self.items = self.chunks.next()?.iter();
            self.items.next()
        })
    }
}

impl<T> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self { items: self.items.clone(), chunks: self.chunks.clone() }
    }
}

// By the items alone: where the chunks end depends on the order of edits.
impl<T: PartialEq> PartialEq for Chunks<T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<T: Eq> Eq for Chunks<T> {}

impl<T: Hash> Hash for Chunks<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.iter().inspect(|item| item.hash(state)).count().hash(state);
    }
}

impl<T: fmt::Debug> fmt::Debug for Chunks<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
