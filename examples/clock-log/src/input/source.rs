//! One file's text, as whole lines or as a stream, and the count of all bytes.

use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::rc::Rc;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;

use super::files;
use super::text::Text;
use crate::limits;

/// Holds all files together to their limit.
#[derive(Clone)]
pub struct Meter {
    limit: u64,
    bytes: Rc<Cell<u64>>,
    pub progress: ProgressBar,
}

impl Meter {
    pub fn new(limit: u64) -> Self {
        Self { limit, bytes: Rc::default(), progress: ProgressBar::hidden() }
    }

    pub fn expect(&self, bytes: u64) -> Result<()> {
        self.progress.set_length(bytes);
        check(bytes, self.limit)
    }

    /// A pipe or a packed file has no size until it has been read.
    fn count(&self, more: u64) -> Result<()> {
        let bytes = self.bytes.get() + more;
        self.bytes.set(bytes);
        self.progress.set_length(bytes.max(self.progress.length().unwrap_or(0)));
        self.progress.set_position(bytes);
        check(bytes, self.limit)
    }
}

pub fn check(bytes: u64, limit: u64) -> Result<()> {
    ensure!(bytes <= limit, "the logs are over the limit of {limit} bytes");
    Ok(())
}

pub struct Source<'a> {
    text: Text<Box<dyn Read + 'a>>,
    meter: Meter,
    piece: String,
    /// How much of the piece has been taken.
    taken: usize,
}

impl<'a> Source<'a> {
    pub fn open(input: impl Read + 'a, meter: &Meter) -> Result<Self> {
        let (text, meter) = (Text::new(files::unpacked(input)?), meter.clone());
        let mut source = Self { text, meter, piece: String::new(), taken: 0 };
        // A short first line must not hide what a long second one shows.
        for _ in 0..2 {
            let piece = source.next(true)?.unwrap_or_default();
            source.piece += &piece;
        }
        Ok(source)
    }

    /// The start of the text, before any is taken. It may end within a line.
    pub fn opening(&self) -> &str {
        &self.piece
    }

    /// The next whole lines.
    pub fn lines(&mut self) -> Result<Option<String>> {
        let mut lines = std::mem::take(&mut self.piece);
        if lines.is_empty() {
            return self.next(false);
        }
        if !lines.ends_with('\n') {
            let start = lines.rfind('\n').map_or(0, |end| end + 1);
            lines += &self.next(false)?.unwrap_or_default();
            let (length, limit) = (lines[start..].find('\n').unwrap_or(0), limits::LINE_BYTES);
            ensure!(length <= limit, "a line is over the limit of {limit} bytes");
        }
        Ok(Some(lines))
    }

    fn next(&mut self, in_parts: bool) -> Result<Option<String>> {
        let Some((piece, bytes)) = self.text.next(in_parts)? else { return Ok(None) };
        self.meter.count(bytes)?;
        Ok(Some(piece))
    }
}

impl BufRead for Source<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.piece.len() {
            let Some(piece) = self.next(true).map_err(io::Error::other)? else { break };
            (self.piece, self.taken) = (piece, 0);
        }
        Ok(&self.piece.as_bytes()[self.taken..])
    }

    fn consume(&mut self, count: usize) {
        self.taken += count;
    }
}

impl Read for Source<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}
