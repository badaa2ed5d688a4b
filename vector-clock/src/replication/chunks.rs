//! A sorted list in pieces, so that an edit in the middle moves only one piece.

use alloc::vec::Vec;
use core::hash::{Hash, Hasher};
use core::{fmt, mem, slice};

const CHUNK: usize = 256;

/// As quick as a slice to search and read. No chunk is empty, unless the list is.
#[derive(Clone)]
pub(super) struct Chunks<T> {
    earlier: Vec<Vec<T>>,
    /// Apart from the rest, so that a short list is one allocation.
    last: Vec<T>,
}

/// Where an item is, or the end of the list.
#[derive(Clone, Copy, Default)]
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
        Self { earlier: Vec::new(), last: Vec::new() }
    }

    pub fn with_capacity(items: usize) -> Self {
        Self { earlier: Vec::new(), last: Vec::with_capacity(items.min(CHUNK)) }
    }

    pub fn is_empty(&self) -> bool {
        self.last.is_empty()
    }

    /// At least the length, in O(1).
    pub fn len_bound(&self) -> usize {
        self.earlier.len() * CHUNK + self.last.len()
    }

    #[inline]
    pub fn first(&self) -> Option<&T> {
        self.get(Place::default())
    }

    #[inline]
    pub fn last(&self) -> Option<&T> {
        self.last.last()
    }

    #[inline]
    pub fn last_mut(&mut self) -> Option<&mut T> {
        self.last.last_mut()
    }

    /// The first item that is not `before` the one sought.
    #[inline]
    pub fn seek(&self, before: impl Fn(&T) -> bool) -> Place {
        let chunk = self.earlier.partition_point(|chunk| chunk.last().is_some_and(&before));
        Place { chunk, at: self.chunk(chunk).partition_point(before) }
    }

    #[inline]
    pub fn get(&self, place: Place) -> Option<&T> {
        self.chunk(place.chunk).get(place.at)
    }

    #[inline]
    pub fn get_mut(&mut self, place: Place) -> Option<&mut T> {
        self.chunk_mut(place.chunk).get_mut(place.at)
    }

    pub fn iter(&self) -> Iter<'_, T> {
        self.iter_from(Place::default())
    }

    pub fn iter_from(&self, place: Place) -> Iter<'_, T> {
        let (items, chunks) =
            (self.chunk(place.chunk)[place.at..].iter(), self.earlier.get(place.chunk + 1..));
        let last = if chunks.is_some() { &self.last[..] } else { &[] };
        Iter { items, chunks: chunks.unwrap_or_default().iter(), last }
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.last.len() == self.last.capacity().min(CHUNK) {
            self.make_room();
        }
        self.last.push(item);
    }

    pub fn insert(&mut self, Place { mut chunk, mut at }: Place, item: T) {
        if self.is_empty() {
            return self.push(item);
        }
        let items = self.chunk_mut(chunk);
        if items.len() == CHUNK {
            let upper = items.split_off(CHUNK / 2);
            let lower = mem::replace(items, upper);
            self.earlier.insert(chunk, lower);
            if at > CHUNK / 2 {
                (chunk, at) = (chunk + 1, at - CHUNK / 2);
            }
        }
        self.chunk_mut(chunk).insert(at, item);
    }

    /// Removes items from `place` on until `remove` declines one. Earlier places stay valid.
    pub fn remove_while(
        &mut self,
        Place { mut chunk, mut at }: Place,
        mut remove: impl FnMut(&T) -> bool,
    ) {
        let first = chunk + usize::from(at > 0);
        loop {
            let items = self.chunk_mut(chunk);
            let count = items[at..].iter().take_while(|item| remove(item)).count();
            items.drain(at..at + count);
            if items.len() > at || chunk == self.earlier.len() {
                break;
            }
            (chunk, at) = (chunk + 1, 0);
        }
        self.earlier.drain(first.min(chunk)..chunk);
        if self.last.is_empty() {
            self.last = self.earlier.pop().unwrap_or_default();
        }
    }

    /// Gives back the room that a generous `with_capacity` left.
    pub fn trimmed(mut self) -> Self {
        if self.last.len() < self.last.capacity() / 4 {
            self.last.shrink_to_fit();
        }
        self
    }

    #[cold]
    fn make_room(&mut self) {
        match self.last.len() {
            // Most lists never get a second item.
            0 => self.last.reserve_exact(1),
            CHUNK => self.earlier.push(mem::replace(&mut self.last, Vec::with_capacity(CHUNK))),
            _ => self.last.reserve(1),
        }
    }

    #[inline]
    fn chunk(&self, index: usize) -> &[T] {
        self.earlier.get(index).unwrap_or(&self.last)
    }

    #[inline]
    fn chunk_mut(&mut self, index: usize) -> &mut Vec<T> {
        self.earlier.get_mut(index).unwrap_or(&mut self.last)
    }
}

pub(super) struct Iter<'a, T> {
    items: slice::Iter<'a, T>,
    chunks: slice::Iter<'a, Vec<T>>,
    last: &'a [T],
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        self.items.next().or_else(|| {
            self.items =
                self.chunks.next().map_or_else(|| mem::take(&mut self.last), |chunk| chunk).iter();
            self.items.next()
        })
    }
}

impl<T> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self { items: self.items.clone(), chunks: self.chunks.clone(), last: self.last }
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
