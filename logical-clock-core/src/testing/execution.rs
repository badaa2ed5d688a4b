use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use proptest::collection;
use proptest::prelude::{Strategy, any};
use proptest::sample::Index;

use crate::{Causality, ClockError};

/// One move of one process: it merges messages, may have an event, and may send.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Step {
    /// The process's index.
    pub process: usize,
    /// The earlier steps whose messages it merges. Any may come twice, late, or never.
    pub inbox: Vec<usize>,
    /// Whether it then ticks. If not, it is invisible but still passes causes on.
    pub ticks: bool,
    /// Whether it then takes a piggyback.
    pub sends: bool,
}

impl Step {
    /// A step with these fields.
    pub fn new(process: usize, inbox: Vec<usize>, ticks: bool, sends: bool) -> Self {
        Self { process, inbox, ticks, sends }
    }
}

/// A distributed execution, and its true causal order.
///
/// ```
/// use logical_clock_core::Causality;
/// use logical_clock_core::testing::{Execution, Step};
///
/// let send = Step::new(0, vec![], true, true);
/// let local = Step::new(1, vec![], true, false);
/// let receive = Step::new(1, vec![0], true, false);
/// let execution = Execution::new(2, vec![send, local, receive])?;
/// assert_eq!(execution.relation(0, 1), Causality::Concurrent);
/// assert_eq!(execution.relation(0, 2), Causality::Before);
/// # Ok::<(), logical_clock_core::ClockError>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Execution {
    processes: usize,
    steps: Vec<Step>,
    /// `reaches[z][y]`, for `y < z`: a path leads from y to z.
    reaches: Vec<Vec<bool>>,
}

impl Execution {
    /// The execution with these steps, in an order in which they could happen. O(n²).
    ///
    /// # Errors
    /// [`ClockError::InvalidArgument`] if a step names no process, or no earlier sending step.
    pub fn new(processes: usize, steps: Vec<Step>) -> Result<Self, ClockError> {
        let mut reaches: Vec<Vec<bool>> = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            if step.process >= processes
                || step.inbox.iter().any(|&from| from >= at || !steps[from].sends)
            {
                return Err(ClockError::InvalidArgument(
                    "a step names no process, or no earlier send",
                ));
            }
            let previous = steps[..at].iter().rposition(|earlier| earlier.process == step.process);
            let mut past = vec![false; at];
            for parent in step.inbox.iter().copied().chain(previous) {
                past[parent] = true;
                past.iter_mut().zip(&reaches[parent]).for_each(|(ours, theirs)| *ours |= theirs);
            }
            reaches.push(past);
        }
        Ok(Self { processes, steps, reaches })
    }

    /// How many processes there are.
    pub fn processes(&self) -> usize {
        self.processes
    }

    /// The steps, causes first.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The true relation of steps `y` and `z`, by reachability alone. O(1).
    ///
    /// # Panics
    /// If either is not the index of a step.
    pub fn relation(&self, y: usize, z: usize) -> Causality {
        match self.reaches[y.max(z)].get(y.min(z)) {
            None => Causality::Equal,
            Some(false) => Causality::Concurrent,
            Some(true) if y < z => Causality::Before,
            Some(true) => Causality::After,
        }
    }
}

impl fmt::Display for Execution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().enumerate().try_for_each(|(at, Step { process, inbox, ticks, sends })| {
            let (ticks, sends) =
                (if *ticks { ", ticks" } else { "" }, if *sends { ", sends" } else { "" });
            writeln!(f, "{at}: process {process} merges {inbox:?}{ticks}{sends}")
        })
    }
}

impl fmt::Debug for Execution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Random executions of up to 8 processes and 60 steps, in which anything from
/// a quarter to all of the steps are observed.
pub fn executions() -> impl Strategy<Value = Execution> {
    let step = (any::<Index>(), collection::vec(any::<Index>(), 0..3), 0..4u8, 0..3u8);
    (1..=8usize, 1..=4u8, collection::vec(step, 0..=60)).prop_map(|(processes, observed, drawn)| {
        let (mut steps, mut sent) = (Vec::new(), Vec::new());
        for (process, picks, tick, send) in drawn {
            let inbox =
                picks.iter().filter(|_| !sent.is_empty()).map(|pick| *pick.get(&sent)).collect();
            sent.extend((send > 0).then_some(steps.len()));
            steps.push(Step::new(process.index(processes), inbox, tick < observed, send > 0));
        }
        Execution::new(processes, steps).expect("each inbox names earlier sends")
    })
}
