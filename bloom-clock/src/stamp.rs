use core::cmp::Ordering;
use core::{fmt, iter};

use logical_clock_core::internal::Word;
use logical_clock_core::{Causality, ClockError};

use crate::hash::Positions;
use crate::lanes::{Lanes, wide, with_lanes};
use crate::{BloomParams, hash, kernel};

/// The m cells of a counting Bloom filter, held as a base and offsets from it.
///
/// Operations are O(m). Up to 64 cells within 255 of the base need no allocation.
/// There is no `PartialOrd`, whose `<` would pass a guess off as a fact.
///
/// ```
/// use bloom_clock::{BloomParams, BloomStamp};
///
/// let stamp = BloomStamp::from_cells(BloomParams::new(9, 2)?, &[4, 3, 3, 5, 7, 4, 3, 3, 5])?;
/// assert_eq!(stamp.to_string(), "(3)[1, 0, 0, 2, 4, 1, 0, 0, 2]");
/// # Ok::<(), bloom_clock::ClockError>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct BloomStamp {
    // Invariant: m offsets, the smallest 0, in the narrowest lanes, and every cell fits
    // a u64. One value so has one representation, which makes the derives right.
    pub(crate) params: BloomParams,
    pub(crate) base: u64,
    pub(crate) lanes: Lanes,
}

impl BloomStamp {
    /// The stamp that has seen nothing.
    pub fn new(params: BloomParams) -> Self {
        Self { params, base: 0, lanes: Lanes::holding(0, iter::repeat_n(0, params.m())) }
    }

    /// The stamp with these cells.
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] unless there are m of them.
    pub fn from_cells(params: BloomParams, cells: &[u64]) -> Result<Self, ClockError> {
        if cells.len() != params.m() {
            return Err(ClockError::InvalidArgument("a Bloom stamp has exactly m cells"));
        }
        let (base, highest) = kernel::range(cells);
        let lanes = Lanes::holding(highest - base, cells.iter().map(|cell| cell - base));
        Ok(Self { params, base, lanes })
    }

    /// The shape of the clock that made it.
    pub fn params(&self) -> BloomParams {
        self.params
    }

    /// The lowest cell. O(1).
    pub fn base(&self) -> u64 {
        self.base
    }

    /// Each cell less the base.
    pub fn offsets(&self) -> impl ExactSizeIterator<Item = u64> + DoubleEndedIterator + Clone {
        self.lanes.iter()
    }

    /// The cells.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = u64> + DoubleEndedIterator + Clone {
        self.offsets().map(|offset| self.base + offset)
    }

    /// The sum of the cells.
    pub fn sum(&self) -> u128 {
        let offsets: u128 = with_lanes!(&self.lanes, offsets => offsets.iter().map(|&at| u128::from(wide(at))).sum());
        u128::from(self.base) * self.params.m() as u128 + offsets
    }

    /// The distance between the two sums. The wider it is, the likelier that an
    /// apparent order is real.
    ///
    /// # Errors
    /// [`ClockError::ParameterMismatch`].
    pub fn gap(&self, other: &Self) -> Result<u128, ClockError> {
        self.params.check_same(other.params)?;
        Ok(self.sum().abs_diff(other.sum()))
    }

    /// What the stamps of two events prove. Only `Concurrent` is certain: an order
    /// that the cells show may be chance, but a real one always shows.
    ///
    /// # Errors
    /// [`ClockError::ParameterMismatch`].
    #[inline]
    pub fn compare(&self, other: &Self) -> Result<Causality, ClockError> {
        self.params.check_same(other.params)?;
        // Only the stamp with the higher base can cover the other.
        let (high, low, order) = match self.base.cmp(&other.base) {
            Ordering::Less => (other, self, Causality::BeforeOrConcurrent),
            Ordering::Greater => (self, other, Causality::AfterOrConcurrent),
            Ordering::Equal => {
                return Ok(
                    match (other.lanes.covers(&self.lanes, 0), self.lanes.covers(&other.lanes, 0)) {
                        (true, true) => Causality::EqualOrConcurrent,
                        (true, false) => Causality::BeforeOrConcurrent,
                        (false, true) => Causality::AfterOrConcurrent,
                        (false, false) => Causality::Concurrent,
                    },
                );
            }
        };
        let is_covered = high.lanes.covers(&low.lanes, high.base - low.base);
        Ok(if is_covered { order } else { Causality::Concurrent })
    }

    /// A total order that puts causes first, for sorting: lexicographic by cell.
    /// Concurrent events can tie, so break ties by process id.
    ///
    /// # Errors
    /// [`ClockError::ParameterMismatch`].
    pub fn total_cmp(&self, other: &Self) -> Result<Ordering, ClockError> {
        self.params.check_same(other.params)?;
        Ok(self.cells().cmp(other.cells()))
    }

    /// Takes in all that `other` has seen: each cell becomes the larger of the two.
    ///
    /// # Errors
    /// [`ClockError::ParameterMismatch`].
    #[inline]
    pub fn join(&mut self, other: &Self) -> Result<(), ClockError> {
        self.params.check_same(other.params)?;
        let base = self.base.max(other.base);
        let (our_shift, their_shift) = (base - self.base, base - other.base);
        self.base = base + self.lanes.join(our_shift, &other.lanes, their_shift);
        Ok(())
    }

    /// Joins the stamp in `bytes` without decoding it, if it is valid, fits our lanes, and leaves
    /// room for a tick. Says whether it did.
    pub(crate) fn join_encoded(&mut self, bytes: &[u8]) -> bool {
        let Some(cells) = self.cells_in(bytes) else { return false };
        let (theirs, ceiling) = (cells.head.base, cells.head.ceiling());
        if !self.has_headroom() || ceiling >= 1 << 63 || ceiling - theirs > self.lanes.limit() {
            return false;
        }
        let base = self.base.max(theirs);
        let lowest = with_lanes!(&mut self.lanes, ours => kernel::join_packed(ours, base - self.base, &cells, base - theirs));
        self.base = base + lowest;
        self.lanes.narrow(Lanes::highest);
        true
    }

    /// Whether this stamp is what [`tick_with(event)`](crate::BloomClock::tick_with) makes
    /// of `previous`, with no other event or merge between them: Ramabaja's check.
    ///
    /// The hash is not cryptographic, and other events can have the same cells.
    /// This finds mistakes, not forgeries.
    ///
    /// # Errors
    /// [`ClockError::ParameterMismatch`].
    pub fn follows_by(&self, previous: &Self, event: &[u8]) -> Result<bool, ClockError> {
        self.params.check_same(previous.params)?;
        let mut next = previous.clone();
        Ok(next.add(hash::of_bytes(event), &mut 0).is_ok() && next == *self)
    }

    /// Whether no cell of `other`, which has the same parameters, is above ours.
    #[inline]
    pub(crate) fn covers(&self, other: &Self) -> bool {
        // Our lowest cell is our base, and its twin is at least theirs.
        self.base.checked_sub(other.base).is_some_and(|by| self.lanes.covers(&other.lanes, by))
    }

    /// Whether no event could overflow a cell, judged cheaply and on the safe side.
    #[inline]
    pub(crate) fn has_headroom(&self) -> bool {
        self.base < 1 << 63 && !matches!(self.lanes, Lanes::U64(_))
    }

    /// Raises the cells of the event with this hash: all of them or none.
    ///
    /// `zero` is a guess at a cell that is on the base. While it stays there, the base
    /// cannot have moved. It only moves forward until the base does, which takes m
    /// increments on average, so a tick is amortised O(k).
    #[inline(always)]
    pub(crate) fn add(&mut self, hash: u64, zero: &mut usize) -> Result<(), ClockError> {
        if !self.has_headroom() {
            self.check_room(hash, self)?;
        }
        let mut positions = Positions::new(hash, self.params);
        with_lanes!(&mut self.lanes, offsets => {
            let offsets = &mut offsets[..];
            match positions.find(|&at| !bump(&mut offsets[at])) {
                None if offsets[*zero] == 0 => return Ok(()),
                None => {}
                Some(full) => self.widen(full, positions),
            }
        });
        *zero = self.rebase(*zero);
        Ok(())
    }

    /// Finishes an event that found a lane full. One wider has room for all its increments.
    #[cold]
    fn widen(&mut self, full: usize, rest: Positions) {
        self.lanes.refit(self.lanes.limit() + 1);
        with_lanes!(&mut self.lanes, offsets => rest.chain([full]).for_each(|at| offsets[at] += 1));
    }

    /// Whether the join with `other` has room for the event with this hash.
    #[cold]
    pub(crate) fn check_room(&self, hash: u64, other: &Self) -> Result<(), ClockError> {
        let positions = Positions::new(hash, self.params);
        let fits = |at| {
            let cell = (self.base + self.lanes.get(at)).max(other.base + other.lanes.get(at));
            cell.checked_add(positions.clone().filter(|&again| again == at).count() as u64)
                .is_some()
        };
        if positions.clone().all(fits) { Ok(()) } else { Err(ClockError::Overflow) }
    }

    /// Restores the invariant after increments, and returns a cell that is on the base.
    fn rebase(&mut self, from: usize) -> usize {
        let (zero, highest) = with_lanes!(&mut self.lanes, offsets => {
            let offsets = &mut offsets[..];
            if let Some(ahead) = kernel::find_zero(&offsets[from..]) {
                return from + ahead;
            }
            let (lowest, highest) = kernel::range(offsets);
            kernel::lower(offsets, lowest);
            self.base += wide(lowest);
            // The lowest cell is usually well below the rest, and so stays the lowest.
            (if offsets[from] == 0 { Some(from) } else { kernel::find_zero(offsets) }, wide(highest - lowest))
        });
        self.lanes.narrow(|_| highest);
        zero.unwrap_or(0)
    }
}

/// Adds 1, unless the lane is full.
#[inline(always)]
fn bump<L: Word>(offset: &mut L) -> bool {
    offset.successor().map(|next| *offset = next).is_ok()
}

impl fmt::Debug for BloomStamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BloomStamp({}: {self})", self.params)
    }
}

impl fmt::Display for BloomStamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({})", self.base)?;
        f.debug_list().entries(self.offsets()).finish()
    }
}
