//! **Feature `testing`.** A proptest suite that checks the laws of any [`LogicalClock`].
//!
//! It plays seeded random executions, with lost, repeated and reordered messages and with
//! unobserved events, and holds the clock to plain reachability in the event graph. Stamps and
//! piggybacks are used both as the clock made them and after a trip through bytes. One further
//! execution takes a counter past 65,536; a clock may end that one early with an error.
//!
//! Executions are replayed and compared. So a clock that reads a wall clock needs one that stands
//! still, or moves only with the clock's own events.
//!
//! ```
//! use logical_clock_core::LogicalClock;
//! use logical_clock_core::testing::{Suite, Violation};
//!
//! fn conforms<C: LogicalClock + Clone + 'static>(new: fn(u64) -> C) -> Result<(), Violation> {
//!     Suite::new(move |process, _processes| new(process as u64)).check()
//! }
//! ```

mod execution;
mod long_run;
mod player;
mod violation;

use alloc::boxed::Box;
use alloc::format;
use alloc::vec::Vec;
use core::fmt;

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub use self::execution::{Execution, Step, executions};
use self::player::{Delivery, Player, Run};
use self::violation::ensure;
pub use self::violation::{Law, Violation};
use crate::{Causality, ClockError, ExactClock, LogicalClock};

type Oracle<S> = Box<dyn Fn(&S, &S) -> Result<Causality, ClockError>>;
type Resolver<S> = Box<dyn Fn(&[S]) -> Result<Oracle<S>, ClockError>>;

/// The checks to run on one kind of clock. Each is a [`Law`].
pub struct Suite<C: LogicalClock> {
    new_clock: Box<dyn Fn(usize, usize) -> C>,
    exact: bool,
    resolver: Option<Resolver<C::Stamp>>,
    refusals: Vec<(C, C::Piggyback)>,
    cases: u32,
    seed: u64,
}

impl<C: LogicalClock + Clone> Suite<C> {
    /// A suite of 128 executions. `new_clock` gets a process's index and the number of processes.
    pub fn new(new_clock: impl Fn(usize, usize) -> C + 'static) -> Self {
        let new_clock = Box::new(new_clock);
        Self { new_clock, exact: false, resolver: None, refusals: Vec::new(), cases: 128, seed: 0 }
    }

    /// Also demands that `compare` gives the one true relation.
    #[must_use]
    pub fn exact(self) -> Self
    where
        C: ExactClock,
    {
        Self { exact: true, ..self }
    }

    /// Lets `compare` answer `Unknown`, and demands the true relation of a resolver instead.
    ///
    /// `resolver` gets every stamp of a run, null ones too, out of order and some twice.
    /// It returns the function that compares two of them. It is spared the long execution.
    #[must_use]
    pub fn resolver<F>(
        self,
        resolver: impl Fn(&[C::Stamp]) -> Result<F, ClockError> + 'static,
    ) -> Self
    where
        F: Fn(&C::Stamp, &C::Stamp) -> Result<Causality, ClockError> + 'static,
    {
        let boxed: Resolver<C::Stamp> = Box::new(move |stamps| Ok(Box::new(resolver(stamps)?)));
        Self { resolver: Some(boxed), ..self }
    }

    /// Also demands that `clock` fails to receive `remote`, and is unchanged by trying.
    /// Give it what random runs never reach, such as a counter at its maximum.
    #[must_use]
    pub fn refuses(mut self, clock: C, remote: C::Piggyback) -> Self {
        self.refusals.push((clock, remote));
        self
    }

    /// Sets how many executions to play.
    #[must_use]
    pub fn cases(self, cases: u32) -> Self {
        Self { cases, ..self }
    }

    /// Chooses other executions.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs every check.
    ///
    /// # Errors
    /// The first law found broken, on an execution shrunk as far as it still fails.
    pub fn check(&self) -> Result<(), Violation> {
        for (clock, remote) in &self.refusals {
            let refused = player::try_to_refuse(clock, remote)?;
            ensure(refused, Law::AllOrNothing, || "`receive` took what it should refuse".into())?;
        }
        let mut runner =
            TestRunner::new(Config { rng_seed: RngSeed::Fixed(self.seed), ..Config::default() });
        let strategy = executions();
        for _ in 0..self.cases {
            let mut case = strategy.new_tree(&mut runner).expect("the strategy rejects nothing");
            let Err(mut smallest) = self.check_execution(&case.current()) else { continue };
            let mut shrinking = case.simplify();
            while shrinking {
                shrinking = match self.check_execution(&case.current()) {
                    Ok(()) => case.complicate(),
                    Err(violation) => {
                        smallest = violation;
                        case.simplify()
                    }
                };
            }
            return Err(smallest);
        }
        self.check_long_run()
    }

    /// Runs the checks on one execution.
    ///
    /// # Errors
    /// The first law found broken.
    pub fn check_execution(&self, execution: &Execution) -> Result<(), Violation> {
        let answers = |delivery| {
            let mut player = Player::new(execution.processes(), &self.new_clock);
            execution.steps().iter().try_for_each(|step| player.step(step, delivery))?;
            let run = player.finish()?;
            let resolve = self.resolver.as_ref().map(|resolver| resolver(&run.shuffled_stamps()));
            self.answers(&run, resolve.transpose().map_err(unresolved)?)
        };
        let check = || {
            let same = answers(Delivery::Plain)? == answers(Delivery::ReversedTwice)?;
            ensure(same, Law::MergeOrder, || {
                "repeating and reordering merges changed an answer".into()
            })?;
            answers(Delivery::Live).map(drop).map_err(|violation| {
                violation.during(format_args!("with values that never went through bytes"))
            })
        };
        check().map_err(|violation| violation.during(format_args!("in:\n{execution}")))
    }

    fn check_long_run(&self) -> Result<(), Violation> {
        let checked = long_run::play(&self.new_clock).and_then(|run| {
            let steps =
                |violation: Violation| violation.during(format_args!("in:\n{}", run.execution));
            self.answers(&run, None).map(drop).map_err(steps)
        });
        let skips = long_run::SKIPS;
        checked.map_err(|violation| {
            violation.during(format_args!(
                "where process 0 has {skips:?} more events between rounds of 12 steps"
            ))
        })
    }

    /// The sharpest answer for each pair of events, once each is checked against the truth.
    fn answers(
        &self,
        run: &Run<C::Stamp>,
        resolve: Option<Oracle<C::Stamp>>,
    ) -> Result<Vec<Causality>, Violation> {
        let mut answers = Vec::new();
        for (y, a) in &run.events {
            for (z, b) in &run.events {
                let truth = run.execution.relation(*y, *z);
                let wrong = |answer| {
                    move || format!("steps {y} and {z} are {truth}, but the answer is {answer}")
                };
                let mut answer = C::compare(a, b).map_err(Violation::failed("compare"))?;
                ensure(answer.allows(truth), Law::Causality, wrong(answer))?;

                let steps = run.execution.steps();
                let excused = self.resolver.is_some() && steps[*y].process != steps[*z].process;
                ensure(answer != Causality::Unknown || excused, Law::Informative, wrong(answer))?;

                if let Some(resolve) = &resolve {
                    answer = resolve(a, b).map_err(unresolved)?;
                }
                let exact = resolve.is_some() || (self.exact && self.resolver.is_none());
                ensure(answer == truth || !exact, Law::Exactness, wrong(answer))?;
                answers.push(answer);
            }
        }
        Ok(answers)
    }
}

fn unresolved(error: ClockError) -> Violation {
    Violation::new(Law::Exactness, format!("the resolver failed: {error}"))
}

impl<C: LogicalClock> fmt::Debug for Suite<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Suite")
            .field("cases", &self.cases)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
