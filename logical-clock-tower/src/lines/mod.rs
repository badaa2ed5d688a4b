//! Stamps on the application's own log lines, with the feature `tracing-subscriber`.

mod held;
mod place;
mod short;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, io, mem};

use logical_clock_core::{LogicalClock, Wire};
use tracing::{Level, Metadata};
use tracing_subscriber::fmt::MakeWriter;

pub(crate) use self::held::Held;
use self::place::Line;
use self::short::Chain;
use crate::{SharedClock, Stamp, header, trace};

impl<C: LogicalClock + Clone> SharedClock<C> {
    /// Makes every line that the application logs an event of this clock, so that `clock-log` can
    /// put the lines of several services in order. `writer` is where the lines go: whatever
    /// `tracing-subscriber` takes, such as the non-blocking writer of `tracing-appender`.
    ///
    /// Needs the feature `tracing-subscriber`.
    ///
    /// ```
    /// use logical_clock_tower::Clock;
    ///
    /// let clock = Clock::start()?;
    /// tracing_subscriber::fmt().with_writer(clock.stamp_lines(std::io::stdout)).init();
    /// tracing::info!(user = "ann", "row read"); // … row read user="ann" line_stamp=GgH…
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// A text line ends in ` line_stamp=…`, and a JSON line gets that key. With a
    /// [`Clock`](crate::Clock), most lines hold only what changed since the line before. Clocks
    /// with other types of stamp write the whole stamp on each.
    ///
    /// The layers' lines have their own stamps, and are no further events. A line is written with no
    /// stamp if the clock cannot tick, or if it is logged under a clock's lock, as from a hook.
    ///
    /// In the text forms, a line break in a message is written as `\n`, so that an event is one line.
    /// A backslash goes into text that imitates the layers' lines.
    ///
    /// # Deadlocks
    /// Each line ticks the clock, and so runs its hooks. Do not log while you hold a lock that a hook
    /// takes. To log to two places, stamp them together, as `clock.stamp_lines(a.and(b))`. Then no
    /// writer is locked during the tick, and a line is one event in both.
    pub fn stamp_lines<W>(&self, writer: W) -> StampLines<C, W> {
        StampLines { clock: self.clone(), chain: Arc::default(), writer }
    }
}

/// The [`MakeWriter`] that [`SharedClock::stamp_lines`] returns.
///
/// Needs the feature `tracing-subscriber`.
#[derive(Clone)]
pub struct StampLines<C: LogicalClock, W> {
    clock: SharedClock<C>,
    chain: Arc<Mutex<Chain>>,
    writer: W,
}

impl<C: LogicalClock<Stamp: 'static> + Clone, W> StampLines<C, W> {
    /// It runs before the inner writer is made, which may take a lock that a hook needs too.
    fn line(&self, level: Option<Level>) -> Line {
        Line::Own { stamp: self.stamp(), level }
    }

    fn stamp(&self) -> Option<String> {
        if held::is_any() {
            return None;
        }
        // It stays locked over the tick, so that each stamp builds on an earlier one.
        let mut chain = lock(&self.chain);
        // The hook may panic.
        let mut stamp = Some(catch_unwind(AssertUnwindSafe(|| self.clock.tick())).ok()?.ok()?);
        match (&mut stamp as &mut dyn Any).downcast_mut::<Option<Stamp>>() {
            Some(usual) => Some(chain.next(usual.take()?)),
            None => Some(header::to_text(&stamp?.to_bytes())),
        }
    }
}

impl<'a, C, W> MakeWriter<'a> for StampLines<C, W>
where
    C: LogicalClock<Stamp: 'static> + Clone,
    W: MakeWriter<'a>,
{
    type Writer = LineWriter<'a, W::Writer>;

    fn make_writer(&'a self) -> Self::Writer {
        let line = self.line(None);
        LineWriter::new(line, &self.chain, self.writer.make_writer())
    }

    fn make_writer_for(&'a self, event: &Metadata<'_>) -> Self::Writer {
        let is_ours = event.target() == trace::TARGET;
        let line = if is_ours { Line::OfLayers } else { self.line(Some(*event.level())) };
        LineWriter::new(line, &self.chain, self.writer.make_writer_for(event))
    }
}

impl<C: LogicalClock, W> fmt::Debug for StampLines<C, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StampLines").field("clock", &self.clock).finish_non_exhaustive()
    }
}

/// Writes one event. `pub` only because it is the `Writer` of [`StampLines`].
#[derive(Debug)]
pub struct LineWriter<'a, W: io::Write> {
    /// `None` once the event is written.
    line: Option<Line>,
    /// The event so far, if it comes in several writes.
    opening: Vec<u8>,
    chain: &'a Mutex<Chain>,
    inner: W,
}

impl<'a, W: io::Write> LineWriter<'a, W> {
    fn new(line: Line, chain: &'a Mutex<Chain>, inner: W) -> Self {
        Self { line: Some(line), opening: Vec::new(), chain, inner }
    }

    /// In one write, so that the lines of several threads do not mix.
    fn finish(&mut self, end: &[u8]) -> io::Result<()> {
        let Some(line) = self.line.take() else { return self.inner.write_all(end) };
        let mut opening = mem::take(&mut self.opening);
        if !opening.is_empty() {
            opening.extend_from_slice(end);
        }
        let event = if opening.is_empty() { end } else { &opening };
        let outcome = header::with_buffer(|out| {
            out.clear();
            line.write(event, out);
            self.inner.write_all(out)
        });
        // Waiting for the chain could deadlock: its holder may be in a hook that waits for `inner`.
        if (outcome.is_err() || event.is_empty())
            && let Ok(mut chain) = self.chain.try_lock()
        {
            *chain = Chain::default();
        }
        outcome
    }
}

impl<W: io::Write> io::Write for LineWriter<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.line.is_some() && !bytes.ends_with(b"\n") {
            true => self.opening.extend_from_slice(bytes),
            false => self.finish(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if !self.opening.is_empty() {
            self.finish(&[])?;
        }
        self.inner.flush()
    }
}

impl<W: io::Write> Drop for LineWriter<'_, W> {
    fn drop(&mut self) {
        if self.line.is_some() {
            // There is nobody to tell.
            let _ = self.finish(&[]);
        }
    }
}

fn lock(chain: &Mutex<Chain>) -> MutexGuard<'_, Chain> {
    chain.lock().unwrap_or_else(PoisonError::into_inner)
}
