//! Completes timestamps that list only direct dependencies, and finds cycles.

use anyhow::{Result, ensure};

use super::Execution;
use crate::limits;

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    Unseen,
    /// On the stack, until its causes are closed.
    Waiting,
    Closed,
}

impl Execution {
    /// Adds to each timestamp all that its causes knew. If any lacked something, gives a warning.
    pub(super) fn close(&mut self) -> Result<Option<String>> {
        let mut states = vec![State::Unseen; self.places.len()];
        let (mut stack, mut messages) = (Vec::new(), 0);
        let (mut completed, mut first) = (0, None);
        for root in 0..self.places.len() as u32 {
            stack.extend((states[root as usize] == State::Unseen).then_some(root));
            while let Some(&event) = stack.last() {
                states[event as usize] = State::Waiting;
                let news = self.news(event);
                let mut causes = self.previous(event).into_iter().chain(news.iter().copied());
                if let Some(cause) = causes.find(|&cause| states[cause as usize] != State::Closed) {
                    self.check_acyclic(event, cause, states[cause as usize])?;
                    stack.push(cause);
                    continue;
                }
                if let Some(omission) = self.complete(event, &news, &mut messages)? {
                    completed += 1;
                    first.get_or_insert((event, omission));
                }
                states[event as usize] = State::Closed;
                stack.pop();
            }
        }
        Ok(first.map(|(event, host)| {
            format!(
                "{}: its clock leaves out events of {:?} that its causes knew; {completed} such \
                 clock(s) were taken to list only direct dependencies, and were completed \
                 transitively; but if the files are of several runs, orders across them are false: \
                 give the files of one run",
                self.blame(event),
                self.names[host]
            )
        }))
    }

    fn check_acyclic(&self, event: u32, cause: u32, state: State) -> Result<()> {
        ensure!(
            state != State::Waiting,
            "{}: the clocks form a cycle: this event and event {} of {:?} at {} each know the other",
            self.blame(event),
            self.timestamps.counter(cause),
            self.names[self.timestamps.host(cause)],
            self.places[cause as usize],
        );
        Ok(())
    }

    /// Merges the closed timestamps of `event`'s causes into its own, and names a host whose
    /// entry that raised.
    fn complete(
        &mut self,
        event: u32,
        news: &[u32],
        messages: &mut usize,
    ) -> Result<Option<usize>> {
        let stamps = &self.timestamps;
        let mut known = match self.previous(event) {
            Some(previous) => stamps.row(previous).to_vec(),
            None => vec![0; self.names.len()],
        };
        for &cause in news {
            if known[stamps.host(cause)] < stamps.counter(cause) {
                raise(&mut known, stamps.row(cause));
                *messages += 1;
            }
        }
        ensure!(
            *messages * self.names.len() <= limits::LOG_MERGED_CELLS,
            "{}: the execution is over the limit of {} messages times hosts",
            self.places[event as usize],
            limits::LOG_MERGED_CELLS
        );
        let row = self.timestamps.row_mut(event);
        let omission = row.iter().zip(&known).position(|(listed, known)| listed < known);
        raise(row, &known);
        Ok(omission)
    }
}

fn raise(row: &mut [u64], other: &[u64]) {
    row.iter_mut().zip(other).for_each(|(ours, &theirs)| *ours = theirs.max(*ours));
}
