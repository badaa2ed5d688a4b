//! An event's causal past: a number for each process index, in a tree that pasts share.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::array;

/// Processes in a leaf, and children of a branch. Both then fill about a hundred bytes.
const LEAF: usize = 32;
const FAN: usize = 8;

/// A join copies only the paths on which the two sides differ.
#[derive(Clone, Debug, Default)]
pub(super) struct Past(Option<Arc<Node>>);

#[derive(Clone, Debug)]
enum Node {
    /// A child may be more than one level lower, and then holds the start of its span.
    Branch {
        height: u32,
        children: [Past; FAN],
    },
    /// Offset 0 stands for 0, so that an absent process does not widen the lanes.
    Narrow {
        base: u64,
        offsets: [u16; LEAF],
    },
    Medium {
        base: u64,
        offsets: Box<[u32; LEAF]>,
    },
    Wide(Box<[u64; LEAF]>),
}

/// How many processes a tree of this height has room for.
fn span(height: u32) -> u64 {
    (LEAF as u64) << (FAN.ilog2() * height)
}

impl Node {
    fn leaf(values: [u64; LEAF]) -> Self {
        // Rounded down, so that the leaves of a join mostly have one base.
        let base =
            values.iter().map(|value| value.wrapping_sub(1)).fold(u64::MAX, u64::min) & !0x3FFF;
        let offsets = values.map(|value| value.saturating_sub(base));
        match offsets.iter().fold(0, |all, offset| all | offset) {
            0..=0xFFFF => Self::Narrow { base, offsets: offsets.map(|offset| offset as u16) },
            0x1_0000..=0xFFFF_FFFF => {
                Self::Medium { base, offsets: Box::new(offsets.map(|offset| offset as u32)) }
            }
            _ => Self::Wide(Box::new(values)),
        }
    }

    #[inline]
    fn lane(&self, at: usize) -> u64 {
        let value = |base: u64, offset: u64| if offset == 0 { 0 } else { base + offset };
        match self {
            Self::Narrow { base, offsets } => value(*base, offsets[at].into()),
            Self::Medium { base, offsets } => value(*base, offsets[at].into()),
            Self::Wide(values) => values[at],
            Self::Branch { .. } => unreachable!("only a tree of height 0 is read as a leaf"),
        }
    }
}

impl Past {
    /// Raises one entry to at least `value`, in place where no other past shares the path.
    pub fn raise(&mut self, process: u32, value: u64) {
        if self.get(process) >= value {
            return;
        }
        let is_inside = u64::from(process) < span(self.height());
        match self.0.as_mut().filter(|_| is_inside).map(Arc::make_mut) {
            Some(Node::Branch { height, children }) => {
                let each = span(*height - 1) as u32;
                children[(process / each) as usize].raise(process % each, value);
            }
            Some(Node::Narrow { base, offsets })
                if (1..=0xFFFF).contains(&value.saturating_sub(*base)) =>
            {
                offsets[process as usize] = (value - *base) as u16;
            }
            _ => *self = self.join(&Self::only(process, value)),
        }
    }

    /// The past with one entry, which is not 0.
    fn only(process: u32, value: u64) -> Self {
        let mut values = [0; LEAF];
        values[process as usize % LEAF] = value;
        let (mut past, mut rest, mut height) =
            (Self::of(Node::leaf(values)), process as usize / LEAF, 1);
        while rest > 0 {
            if rest % FAN > 0 {
                let mut children: [Self; FAN] = Default::default();
                children[rest % FAN] = past;
                past = Self::of(Node::Branch { height, children });
            }
            (rest, height) = (rest / FAN, height + 1);
        }
        past
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// O(log p).
    #[inline]
    pub fn get(&self, process: u32) -> u64 {
        let (mut past, mut at) = (self, u64::from(process));
        while let Some(node) = past.0.as_deref().filter(|_| at < span(past.height())) {
            let Node::Branch { height, children } = node else { return node.lane(at as usize) };
            let each = span(height - 1).ilog2();
            (past, at) = (&children[(at >> each) as usize], at % (1 << each));
        }
        0
    }

    /// The larger of each pair of entries. Where one side has nothing new, this is the other itself.
    #[must_use]
    pub fn join(&self, other: &Self) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else {
            return Self(self.0.as_ref().or(other.0.as_ref()).cloned());
        };
        if Arc::ptr_eq(a, b) {
            return self.clone();
        }
        if let (Node::Narrow { base, offsets: ours }, Node::Narrow { base: same, offsets: theirs }) =
            (&**a, &**b)
            && base == same
        {
            return self.join_lanes(other, [ours, theirs], |offsets| Node::Narrow {
                base: *base,
                offsets,
            });
        }
        let height = self.height().max(other.height());
        if height == 0 {
            let [ours, theirs]: [[u64; LEAF]; 2] =
                [a, b].map(|leaf| array::from_fn(|at| leaf.lane(at)));
            return self.join_lanes(other, [&ours, &theirs], Node::leaf);
        }
        let children: [Self; FAN] =
            array::from_fn(|at| self.child(height, at).join(other.child(height, at)));
        let is_unchanged =
            |side: &&Self| (0..FAN).all(|at| children[at].is(side.child(height, at)));
        match [self, other].into_iter().find(is_unchanged) {
            Some(side) => side.clone(),
            None => Self::of(Node::Branch { height, children }),
        }
    }

    fn join_lanes<T: Copy + Ord>(
        &self,
        other: &Self,
        [ours, theirs]: [&[T; LEAF]; 2],
        leaf: impl FnOnce([T; LEAF]) -> Node,
    ) -> Self {
        match array::from_fn(|at| ours[at].max(theirs[at])) {
            joined if joined == *ours => self.clone(),
            joined if joined == *theirs => other.clone(),
            joined => Self::of(leaf(joined)),
        }
    }

    /// Whether no entry of `other` is larger.
    pub fn covers(&self, other: &Self) -> bool {
        self.join(other).is(self)
    }

    /// Visits the entries that are not 0, by ascending process.
    pub fn for_each(&self, mut visit: impl FnMut(u32, u64)) {
        self.visit_from(0, &mut visit);
    }

    fn visit_from(&self, start: u64, visit: &mut impl FnMut(u32, u64)) {
        match self.0.as_deref() {
            None => {}
            Some(Node::Branch { height, children }) => {
                (0..)
                    .zip(children)
                    .for_each(|(at, child)| child.visit_from(start + at * span(height - 1), visit));
            }
            Some(leaf) => {
                let entries = (0..LEAF).map(|at| (start as u32 + at as u32, leaf.lane(at)));
                entries
                    .filter(|entry| entry.1 > 0)
                    .for_each(|(process, value)| visit(process, value));
            }
        }
    }

    fn of(node: Node) -> Self {
        Self(Some(Arc::new(node)))
    }

    fn is(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    fn height(&self) -> u32 {
        if let Some(Node::Branch { height, .. }) = self.0.as_deref() { *height } else { 0 }
    }

    /// A child of this tree, seen as a branch of a `height` that is at least its own.
    fn child(&self, height: u32, at: usize) -> &Self {
        match self.0.as_deref() {
            Some(Node::Branch { height: own, children }) if *own == height => &children[at],
            _ if at == 0 => self,
            _ => &Self(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeMap;
    use alloc::vec;

    use super::Past;

    /// Lanes this wide and trees this tall take billions of events to reach from outside.
    #[test]
    fn joins_match_a_plain_map_at_every_width_and_height() {
        let processes = [0, 1, 31, 32, 255, 256, 257, 2048, 70_000, u32::MAX];
        let values = [1, 2, 65_535, 65_536, 65_537, 1 << 32, (1 << 32) + 1, u64::MAX];
        let mut known = vec![(Past::default(), BTreeMap::<u32, u64>::new())];
        for step in 1..600usize {
            let pick = |prime: usize, count: usize| (step * step * prime / 7) % count;
            let entry = (processes[pick(31, 10)], values[pick(17, 8)]);
            let ((a, plain_a), (b, plain_b)) =
                (&known[pick(13, step) / 4], &known[pick(101, step)]);
            let (mut past, mut plain) = (a.join(b), plain_a.clone());
            past.raise(entry.0, entry.1);
            for (process, value) in plain_b.clone().into_iter().chain([entry]) {
                plain.insert(process, value.max(plain.get(&process).copied().unwrap_or(0)));
            }
            let mut visited = BTreeMap::new();
            past.for_each(|process, value| assert_eq!(visited.insert(process, value), None));
            assert_eq!(visited, plain);
            assert!(
                processes.iter().all(|at| past.get(*at) == plain.get(at).copied().unwrap_or(0))
            );
            assert_eq!((past.covers(a), a.covers(&past)), (true, *plain_a == plain));
            known.push((past, plain));
        }
    }
}
