//! A context's two encodings: by dots, and by ranges if it has a long run.

use logical_clock_core::internal::layout::{Each, Varint};
use logical_clock_core::internal::{Format, Layout, Reader, id_layout, keyed, tag};
use logical_clock_core::{Buf, Counter, DecodeError, ProcessId, Wire, wire_methods};

use super::CausalContext;
use crate::VersionVector;
use crate::replication::runs::{Run, Runs};

/// The longest run that is written dot by dot, as every release can read it.
const SHORT: u64 = 16;

pub(super) fn is_long<C: Counter>(run: Run<C>) -> bool {
    (run.last - run.first).into() >= SHORT
}

impl<I: ProcessId, C: Counter> CausalContext<I, C> {
    const RANGES_TAG: u8 = tag::with_ids::<I>(tag::CONTEXT_RANGES);

    fn has_long_run(&self) -> bool {
        self.runs_beyond().any(|(_, run)| is_long(run))
    }

    fn by_dots(&self) -> impl Layout {
        let processes = self.beyond.iter().map(|(id, runs)| {
            // Each dot is written as its distance from the least that it could be.
            let dots = runs.iter().flat_map(Run::counters);
            let skips = dots.clone().scan(self.vector.get(id) + C::one(), |previous, counter| {
                Some(Varint((counter - core::mem::replace(previous, counter) - C::one()).into()))
            });
            (id_layout(id), Varint(dots.count() as u64), Each(skips))
        });
        (self.vector.body(), Varint(self.beyond.iter().count() as u64), Each(processes))
    }

    fn by_ranges(&self) -> impl Layout {
        let processes = self.processes().map(|process| {
            let runs = process.runs().scan(1, |least: &mut u64, Run { first, last }| {
                let skip = first.into() - core::mem::replace(least, last.into().saturating_add(2));
                Some((Varint(skip), Varint((last - first).into())))
            });
            (id_layout(process.id), Varint(process.runs().count() as u64), Each(runs))
        });
        (Varint(self.processes().count() as u64), Each(processes))
    }

    fn read_ranges(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let mut context = Self::new();
        read_processes(reader, |reader, id| {
            let runs = read_runs(reader, 1, |reader, first| {
                Ok((first + u128::from(reader.varint()?), 2))
            })?;
            context.push(id, runs);
            Ok(())
        })?;
        if !context.has_long_run() {
            return Err(DecodeError::NotCanonical("a context with no long run is written by dots"));
        }
        Ok(context)
    }
}

impl<I: ProcessId, C: Counter> Format for CausalContext<I, C> {
    const TAG: u8 = tag::with_ids::<I>(tag::CAUSAL_CONTEXT);

    fn tag(&self) -> u8 {
        if self.has_long_run() { Self::RANGES_TAG } else { Self::TAG }
    }

    fn body(&self) -> impl Layout {
        let long = self.has_long_run();
        (long.then(|| self.by_ranges()), (!long).then(|| self.by_dots()))
    }

    /// Also takes long runs, which the first release wrote by dots.
    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let mut context = Self::from(VersionVector::read_body(reader)?);
        read_processes(reader, |reader, id| {
            let least = u128::from(context.vector.get(&id).into()) + 2;
            context.beyond.push((id, read_runs(reader, least, |_, dot| Ok((dot, 1)))?));
            Ok(())
        })?;
        Ok(context)
    }

    fn read_other(tag: u8, reader: &mut Reader<'_, impl Buf>) -> Option<Result<Self, DecodeError>> {
        (tag == Self::RANGES_TAG).then(|| Self::read_ranges(reader))
    }
}

impl<I: ProcessId, C: Counter> Wire for CausalContext<I, C> {
    wire_methods!();
}

/// Reads a count and so many ascending ids, and lets `read` take what follows each.
fn read_processes<'a, I: ProcessId, B: Buf>(
    reader: &mut Reader<'a, B>,
    mut read: impl FnMut(&mut Reader<'a, B>, I) -> Result<(), DecodeError>,
) -> Result<(), DecodeError> {
    let mut previous = None;
    (0..reader.count(24)?).try_for_each(|_| {
        let id: I = reader.id()?;
        keyed::check_ascending(previous.as_ref(), &id)?;
        previous = Some(id.clone());
        read(reader, id)
    })
}

/// Reads a count and so many runs, each starting at a distance from the `least` that it could.
/// `end` gives a run's last counter, and how far past that the next one's least is.
fn read_runs<'a, C: Counter, B: Buf>(
    reader: &mut Reader<'a, B>,
    mut least: u128,
    end: impl Fn(&mut Reader<'a, B>, u128) -> Result<(u128, u128), DecodeError>,
) -> Result<Runs<C>, DecodeError> {
    let too_large = DecodeError::CounterTooLarge { max: C::LIMIT };
    let counter = |value: u128| C::narrow(value.try_into().map_err(|_| too_large)?);
    let mut runs = Runs::new();
    for _ in 0..reader.count(8)? {
        let first = least + u128::from(reader.varint()?);
        let (last, step) = end(reader, first)?;
        runs.push(Run { first: counter(first)?, last: counter(last)? });
        least = last + step;
    }
    if runs.is_empty() {
        return Err(DecodeError::NotCanonical("an id has no dots"));
    }
    Ok(runs)
}
