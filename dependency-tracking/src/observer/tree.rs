//! A set of events, as a [`Count`] for each process, in a tree whose nodes many sets share.
//!
//! A join must not cost as much as there are processes. Shared nodes are not enough for that,
//! because two processes that hear the same news each build their own. So a branch names its
//! *origin*, the event for whose past it was built. A closed tree that has the origin has all that
//! is in the branch, and a join need not look inside.

use alloc::sync::Arc;
use core::{array, mem};

use super::event::{Count, Event, Lane};
use super::leaf::{Joined, LANES, Leaf};

/// The children of a branch, which is then as large as a leaf.
const FAN: usize = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct Tree(Option<Arc<Node>>);

#[derive(Clone, Debug)]
enum Node {
    /// A child may be more than one level lower, and then holds the start of its span.
    Branch {
        height: u8,
        origin: Event,
        children: [Tree; FAN],
    },
    Leaf(Leaf),
}

/// A whole closed tree, and the event whose past it is.
struct Root<'a> {
    tree: &'a Tree,
    owner: Event,
    /// The last origin that it was found to lack. The branches on a path mostly have the same.
    lacks: Event,
}

impl<'a> Root<'a> {
    fn new(tree: &'a Tree, owner: Event) -> Self {
        Self { tree, owner, lacks: Event::NONE }
    }

    /// Whether the origin of `part`, of any tree, shows that this one has all of it.
    fn covers(&mut self, part: &Node) -> bool {
        let &Node::Branch { origin, .. } = part else { return false };
        if origin == Event::NONE || origin == self.lacks {
            return false;
        }
        let is_own = origin.process == self.owner.process && origin.counter <= self.owner.counter;
        let covers = is_own || self.tree.has(origin);
        if !covers {
            self.lacks = origin;
        }
        covers
    }
}

/// How many lanes a tree of this height has room for.
fn span(height: u8) -> u64 {
    (LANES as u64) << (FAN.ilog2() * u32::from(height))
}

/// Which child of a branch holds a lane, and where.
fn descend(height: u8, at: u64) -> (usize, u64) {
    let each = span(height - 1).ilog2();
    ((at >> each) as usize, at % (1 << each))
}

impl Tree {
    /// O(log p).
    #[inline]
    pub fn get(&self, lane: Lane) -> u64 {
        let (mut tree, mut at) = (self, u64::from(lane.0));
        loop {
            match tree.0.as_deref() {
                Some(Node::Branch { height, children, .. }) if at < span(*height) => {
                    let (child, within) = descend(*height, at);
                    (tree, at) = (&children[child], within);
                }
                Some(Node::Leaf(leaf)) if at < span(0) => return leaf.get(at as usize),
                _ => return 0,
            }
        }
    }

    pub fn has(&self, event: Event) -> bool {
        let rank = self.get(Lane::rank(event.process));
        rank >= event.counter || self.get(Lane::nulls(event.process)) >= event.counter - rank
    }

    /// Adds the first events of `process` to the past of `owner`, in place where no other tree
    /// shares the path.
    pub fn add(&mut self, owner: Event, process: u32, count: Count) {
        for (lane, value) in
            [(Lane::rank(process), count.rank), (Lane::nulls(process), count.nulls)]
        {
            if value > 0 && value > self.get(lane) {
                self.set(owner, lane.0.into(), value);
            }
        }
    }

    /// Adds `other`, the past of `other_owner`, to the past of `owner`. Each must be closed, unless
    /// neither has a branch with an origin. It costs as much as there is news on both sides.
    pub fn join(&mut self, owner: Event, other: &Self, other_owner: Event) {
        *self = self.joined(other, &mut [Root::new(self, owner), Root::new(other, other_owner)]);
    }

    /// Whether `test` holds for each lane that is higher than in `other`, the closed past of
    /// `other_owner`. It stops at the first that fails.
    pub fn all_beyond(
        &self,
        other: &Self,
        other_owner: Event,
        mut test: impl FnMut(Lane, u64) -> bool,
    ) -> bool {
        self.visit(0, other, &mut Root::new(other, other_owner), &mut test)
    }

    /// Visits the lanes that are not 0, in ascending order.
    pub fn for_each(&self, mut visit: impl FnMut(Lane, u64)) {
        self.all_beyond(&Self(None), Event::NONE, |lane, value| {
            visit(lane, value);
            true
        });
    }

    fn set(&mut self, owner: Event, at: u64, value: u64) {
        let mut height = self.height();
        if at >= span(height) {
            while at >= span(height) {
                height += 1;
            }
            let mut children: [Self; FAN] = Default::default();
            children[0] = mem::take(self);
            *self = Self::of(Node::Branch { height, origin: owner, children });
        }
        match Arc::make_mut(self.0.get_or_insert_with(|| Node::Leaf(Leaf::EMPTY).into())) {
            Node::Branch { origin, children, .. } => {
                let (child, within) = descend(height, at);
                *origin = owner;
                children[child].set(owner, within, value);
            }
            Node::Leaf(leaf) => leaf.set(at as usize, value),
        }
    }

    /// Where one side has nothing new, this is the other itself.
    #[inline]
    fn joined(&self, other: &Self, roots: &mut [Root<'_>; 2]) -> Self {
        match (&self.0, &other.0) {
            (None, _) => other.clone(),
            (Some(ours), Some(theirs)) if !self.is(other) => {
                self.joined_nodes(other, [ours, theirs], roots)
            }
            _ => self.clone(),
        }
    }

    fn joined_nodes(
        &self,
        other: &Self,
        [ours, theirs]: [&Node; 2],
        roots: &mut [Root<'_>; 2],
    ) -> Self {
        if let (Node::Leaf(ours), Node::Leaf(theirs)) = (ours, theirs) {
            return match ours.join(theirs) {
                Joined::Both => self.either(other),
                Joined::Ours => self.clone(),
                Joined::Theirs => other.clone(),
                Joined::New(leaf) => Self::of(Node::Leaf(leaf)),
            };
        }
        if let Some(side) = self.choose(other, [roots[0].covers(theirs), roots[1].covers(ours)]) {
            return side;
        }
        let height = self.height().max(other.height());
        let children: [Self; FAN] =
            array::from_fn(|at| self.child(height, at).joined(other.child(height, at), roots));
        let is_unchanged = |side: &Self| (0..FAN).all(|at| children[at].is(side.child(height, at)));
        self.choose(other, [self, other].map(is_unchanged))
            .unwrap_or_else(|| Self::of(Node::Branch { height, origin: roots[0].owner, children }))
    }

    /// The side that has all of the other, given which do.
    fn choose(&self, other: &Self, has_all: [bool; 2]) -> Option<Self> {
        match has_all {
            [true, true] => Some(self.either(other)),
            [true, false] => Some(self.clone()),
            [false, true] => Some(other.clone()),
            [false, false] => None,
        }
    }

    /// One of two equal trees. Every join picks the same, so the other is soon freed.
    fn either(&self, other: &Self) -> Self {
        if self.address() < other.address() { self.clone() } else { other.clone() }
    }

    fn visit(
        &self,
        start: u64,
        other: &Self,
        root: &mut Root<'_>,
        test: &mut impl FnMut(Lane, u64) -> bool,
    ) -> bool {
        match self.0.as_deref() {
            None => true,
            Some(node) if self.is(other) || root.covers(node) => true,
            Some(Node::Leaf(leaf)) => (0..LANES).all(|at| {
                let value = leaf.get(at);
                value <= other.get(Lane(at as u32)) || test(Lane(start as u32 + at as u32), value)
            }),
            Some(Node::Branch { .. }) => {
                let height = self.height().max(other.height());
                (0..FAN).all(|at| {
                    let start = start + at as u64 * span(height - 1);
                    self.child(height, at).visit(start, other.child(height, at), root, test)
                })
            }
        }
    }

    fn of(node: Node) -> Self {
        Self(Some(Arc::new(node)))
    }

    fn address(&self) -> Option<*const Node> {
        self.0.as_ref().map(Arc::as_ptr)
    }

    fn is(&self, other: &Self) -> bool {
        self.address() == other.address()
    }

    fn height(&self) -> u8 {
        if let Some(Node::Branch { height, .. }) = self.0.as_deref() { *height } else { 0 }
    }

    /// A child of this tree, seen as a branch of a `height` that is at least its own.
    fn child(&self, height: u8, at: usize) -> &Self {
        match self.0.as_deref() {
            Some(Node::Branch { height: own, children, .. }) if *own == height => &children[at],
            _ if at == 0 => self,
            _ => &Self(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeMap;
    use alloc::vec;

    use super::{Count, Event, Lane, Node, Tree};

    /// Lanes this wide and trees this tall take billions of events to reach from outside.
    #[test]
    fn joins_match_a_plain_map_at_every_width_and_height() {
        let processes = [0, 1, 31, 32, 255, 256, 257, 2048, 70_000, Lane::PROCESSES - 1];
        let values = [0, 1, 2, 65_535, 65_536, 65_537, 1 << 32, (1 << 32) + 1, u64::MAX];
        let mut known = vec![(Tree::default(), BTreeMap::<Lane, u64>::new())];
        let mut rng = fastrand::Rng::with_seed(1);
        for step in 1..2000 {
            let ((a, plain_a), (b, plain_b)) =
                (&known[rng.usize(..step) / 4], &known[rng.usize(..step) / 2]);
            let process = rng.choice(processes).unwrap();
            let [rank, nulls] = [9, 3].map(|widths| values[rng.usize(..widths)]);
            let (mut tree, mut plain) = (a.clone(), plain_a.clone());
            tree.join(Event::NONE, b, Event::NONE);
            tree.add(Event::NONE, process, Count { rank, nulls });
            let added = [(Lane::rank(process), rank), (Lane::nulls(process), nulls)];
            for (lane, value) in plain_b.clone().into_iter().chain(added) {
                plain.insert(lane, value.max(plain.get(&lane).copied().unwrap_or(0)));
            }
            assert!(plain.iter().all(|(&lane, &value)| tree.get(lane) == value));
            plain.retain(|_, value| *value > 0);

            let (mut all, mut news) = (BTreeMap::new(), plain_a.clone());
            tree.for_each(|lane, value| assert_eq!(all.insert(lane, value), None));
            assert!(
                tree.all_beyond(a, Event::NONE, |lane, new| news.insert(lane, new) < Some(new))
            );
            assert_eq!((&all, &news), (&plain, &plain));
            assert_eq!(tree.all_beyond(a, Event::NONE, |_, _| false), *plain_a == plain);
            known.push((tree, plain));
        }
    }

    #[test]
    fn an_origin_does_not_enlarge_a_node() {
        assert!(size_of::<Node>() <= 80);
    }
}
