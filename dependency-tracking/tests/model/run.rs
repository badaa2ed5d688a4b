//! Random runs, with the true order worked out by plain vectors that travel beside the clocks.

use dependency_tracking::{ClockError, DependencyStamp, Dot, LogicalClock};
use fastrand::Rng;

/// A counter for each process. Null events count.
pub type Vector = Vec<u64>;

pub fn join(vector: &mut Vector, other: &Vector) {
    vector.iter_mut().zip(other).for_each(|(ours, theirs)| *ours = (*ours).max(*theirs));
}

pub fn has(vector: &Vector, dot: &Dot) -> bool {
    vector[*dot.id() as usize] >= dot.counter()
}

#[derive(Clone)]
pub struct Event {
    pub stamp: DependencyStamp,
    /// Its past and itself.
    pub vector: Vector,
}

/// Each step may receive any of the last `delay` messages, or again one that it has had before.
/// It then may tick, and sends. Now and then a process exits. Clock `n` must have the id `n`.
pub fn run<C: LogicalClock<Stamp = DependencyStamp>>(
    mut clocks: Vec<C>,
    steps: usize,
    delay: usize,
    rng: &mut Rng,
) -> Vec<Event> {
    let count = clocks.len();
    let (mut vectors, mut received) = (vec![vec![0; count]; count], vec![Vec::new(); count]);
    let (mut sent, mut events) = (Vec::<(C::Piggyback, Vector)>::new(), Vec::new());
    let mut running = Vec::from_iter(0..count);
    for _ in 0..steps {
        if running.len() > 2 && rng.usize(..steps) < count / 2 {
            running.swap_remove(rng.usize(..running.len()));
        }
        let at = running[rng.usize(..running.len())];
        let (clock, vector) = (&mut clocks[at], &mut vectors[at]);
        for _ in 0..rng.usize(..3) {
            let message = match rng.usize(..3) {
                0 => rng.choice(&received[at]).copied(),
                _ => sent.len().checked_sub(rng.usize(1..=delay)),
            };
            if let Some(message) = message {
                clock.merge(&sent[message].0).unwrap();
                join(vector, &sent[message].1);
                received[at].push(message);
            }
        }
        // Process 0 ticks only when it must, so that it can have null events alone.
        let ticks =
            (at > 0 && rng.bool()) || clock.piggyback().err() == Some(ClockError::UntickedMerge);
        let stamp =
            if ticks { Some(clock.tick().unwrap().clone()) } else { clock.take_null_stamp() };
        if let Some(stamp) = stamp {
            vector[at] += 1;
            events.push(Event { stamp, vector: vector.clone() });
        }
        sent.push((clock.piggyback().unwrap(), vector.clone()));
    }
    events
}
