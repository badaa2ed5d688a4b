//! Figure 5 of Jard and Jourdan: list sizes during one sweep of Jacobi's method.

use anyhow::Result;
use dependency_tracking::DirectClock;
use logical_clock_core::LogicalClock;

use super::{Lab, published};
use crate::clocks::{adaptive, direct, forgetting, vector};
use crate::driver::{Mean, NewClock, Output, play};
use crate::table::{Cell, Table};
use crate::trace::Trace;

const SIDE: u32 = 100;
const PROCESSES: u32 = 10;

/// One sweep over the matrix's interior, row by row. Only assignments on processes that
/// `is_observed` selects are observed.
fn sweep(is_observed: fn(u32) -> bool) -> Trace {
    let owner = |column: u32| column / (SIDE / PROCESSES);
    let mut trace = Trace::with_capacity(PROCESSES, 0);
    // The paper's lists have a slot for a process that has observed nothing. Ours drop zeros, so
    // each process starts with one event, which the means leave out.
    for process in 0..PROCESSES {
        trace.push(process, &[]);
    }
    for _row in 1..SIDE - 1 {
        for column in 1..SIDE - 1 {
            let process = owner(column);
            let neighbours = [owner(column - 1), owner(column + 1)].into_iter();
            let remote = neighbours.filter(|&neighbour| neighbour != process);
            let messages: Vec<u32> =
                remote.map(|sender| trace.push_unobserved(sender, &[])).collect();
            if is_observed(process) {
                trace.push(process, &messages);
            } else {
                trace.push_unobserved(process, &messages);
            }
        }
    }
    trace
}

/// The mean entries of a message, and of a stamp.
fn entries<C: LogicalClock>(
    trace: &Trace,
    new_clock: NewClock<'_, C>,
    of_message: fn(&C::Piggyback) -> usize,
    of_stamp: fn(&C::Stamp) -> usize,
) -> Result<[Mean; 2]> {
    let [mut messages, mut stamps] = [Mean::default(); 2];
    play(trace, new_clock, |output| {
        match output {
            Output::Piggyback(event, piggyback) => {
                messages.add(of_message(piggyback), event.receivers)
            }
            Output::Stamp(event, _) if event.id < PROCESSES => {}
            Output::Stamp(_, stamp) | Output::Null(stamp) => stamps.add(of_stamp(stamp), 1),
        }
        Ok(())
    })?;
    Ok([messages, stamps])
}

pub fn figure_5(lab: &mut Lab) -> Result<()> {
    let (all, odd) = (sweep(|_| true), sweep(|process| process % 2 == 1));
    let of_vector = |trace| entries(trace, &vector::<u64>(trace), |v| v.len(), |v| v.len());
    let of_direct = |new_clock: NewClock<'_, DirectClock>| {
        entries(&all, new_clock, |p| p.entry_count(), |s| s.entry_count())
    };
    let of_adaptive = entries(&odd, &adaptive, |p| p.entry_count(), |s| s.entry_count())?;

    let mut table = Table::new(&["observed", "method"])
        .group("message", &["paper", "measured"])
        .group("stamp", &["paper", "measured"]);
    for (observed, method, paper, ours) in [
        ("all", "vector", published::ALL_VECTOR, of_vector(&all)?),
        ("all", "direct, as printed", published::ALL_DIRECT, of_direct(&direct)?),
        ("all", "direct, forgetting", published::ALL_DIRECT, of_direct(&forgetting)?),
        ("odd", "vector", published::ODD_VECTOR, of_vector(&odd)?),
        ("odd", "adaptive", published::ODD_ADAPTIVE, of_adaptive),
    ] {
        let means = [Some(paper[0]), ours[0].get(), Some(paper[1]), ours[1].get()];
        let labels = [observed, method].map(Cell::text);
        table.push(labels.into_iter().chain(means.map(|mean| Cell::number(mean, 2))));
    }
    let note = "The paper's vector stamps are about one entry shorter, and seem to leave out the \
                process's own. Its direct algorithm as printed never drops an entry; its figure is \
                near that of a clock that forgets what an earlier stamp recorded. It does not give \
                the order of the assignments, which may account for what remains.";
    let title =
        "Jard and Jourdan, Figure 5: mean entries in a list, for one Jacobi sweep on 10 processes";
    lab.publish("jacobi", title, table, vec![note.to_owned()]);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sweep_has_the_papers_size() {
        let observed =
            |trace: &Trace| trace.events().filter(|e| e.observed && e.id >= PROCESSES).count();
        let all = sweep(|_| true);
        assert_eq!(observed(&all), 9_604);
        assert_eq!(observed(&sweep(|process| process % 2 == 1)), 4_802);
        assert_eq!(all.events().map(|event| event.receivers).sum::<u32>(), 1_764);
    }
}
