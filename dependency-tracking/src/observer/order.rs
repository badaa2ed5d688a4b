//! The retained events, in the order of their release.

use alloc::collections::{VecDeque, vec_deque};
use alloc::vec::Vec;

use super::event::Event;
use super::process::give_back_room;

#[derive(Clone, Debug, Default)]
pub(super) struct Order {
    /// Each with whether it is null.
    events: VecDeque<(Event, bool)>,
    nulls: usize,
}

impl Order {
    /// Null events count.
    pub fn len(&self) -> usize {
        self.events.len()
    }

    pub fn push(&mut self, event: Event, null: bool) {
        self.events.push_back((event, null));
        self.nulls += usize::from(null);
    }

    /// Takes out the oldest.
    pub fn pop(&mut self) -> Option<Event> {
        let (event, null) = self.events.pop_front()?;
        self.nulls -= usize::from(null);
        give_back_room(&mut self.events);
        Some(event)
    }

    /// Takes out the `count` events that are gone. They are usually the oldest, so the search for
    /// them ends early.
    pub fn remove(&mut self, mut count: usize, is_gone: impl Fn(Event) -> bool) {
        let mut passed = Vec::new();
        while count > 0
            && let Some((event, null)) = self.events.pop_front()
        {
            if is_gone(event) {
                (count, self.nulls) = (count - 1, self.nulls - usize::from(null));
            } else {
                passed.push((event, null));
            }
        }
        passed.into_iter().rev().for_each(|entry| self.events.push_front(entry));
        give_back_room(&mut self.events);
    }

    /// Those that are not null.
    pub fn visible(&self) -> Visible<'_> {
        Visible { events: self.events.iter(), len: self.len() - self.nulls }
    }
}

/// A filter that knows its length.
#[derive(Clone)]
pub(super) struct Visible<'a> {
    events: vec_deque::Iter<'a, (Event, bool)>,
    len: usize,
}

impl Iterator for Visible<'_> {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        self.len = self.len.checked_sub(1)?;
        self.events.find(|(_, null)| !null).map(|&(event, _)| event)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl DoubleEndedIterator for Visible<'_> {
    fn next_back(&mut self) -> Option<Event> {
        self.len = self.len.checked_sub(1)?;
        self.events.rfind(|(_, null)| !null).map(|&(event, _)| event)
    }
}

impl ExactSizeIterator for Visible<'_> {}
