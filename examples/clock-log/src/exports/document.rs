//! A JSON document of any size, or several in a row. Its long arrays are never held whole.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use anyhow::{Result, bail};
use serde::de::{DeserializeSeed, IgnoredAny};

use super::node::{Node, Progress, Scope, Seed};
use super::{Sink, record};
use crate::limits;

/// An array is passed on in parts of about so many bytes.
const HELD: u64 = 1 << 20;

/// Whether a file that opens with this text is JSON whose values are not one a line.
pub fn is_document(opening: &str) -> bool {
    let text = opening.trim_start();
    if !text.starts_with(['[', '{']) {
        return false;
    }
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    match values.next() {
        Some(Ok(_)) => {
            let (value, rest) = text.split_at(values.byte_offset());
            let is_json = rest.trim_start().chars().next().is_none_or(|c| "[{".contains(c));
            let shares_line = rest.trim_start_matches(' ').starts_with('{');
            is_json && (value.contains('\n') || shares_line)
        }
        // A first line that was cut off fails within the next two.
        Some(Err(error)) => {
            error.is_eof() || error.line() > 3 || opening.trim_end().lines().count() == 1
        }
        None => false,
    }
}

/// # Errors
/// If it is not JSON to its end, or one record is over the limit of a line.
pub fn read_document(input: &mut dyn BufRead, sink: Sink<'_>) -> Result<()> {
    let position = Position { line: Cell::new(1), ..Position::default() };
    let mut stream = Stream { position: &position, sink, outcome: Ok(()) };
    let mut input = Counted { input, position: &position };
    while input.skip_spaces()? {
        let mut json = serde_json::Deserializer::from_reader(&mut input);
        let read = Seed { progress: &mut stream, scope: None }.deserialize(&mut json);
        std::mem::replace(&mut stream.outcome, Ok(()))?;
        let line = position.line.get();
        match read {
            Ok(node) => record::entries(&node, stream.sink)?,
            Err(error) if error.is_io() => return Err(io::Error::from(error).into()),
            Err(_) if !input.skip_spaces()? => bail!("the JSON is cut off at line {line}"),
            Err(error) => {
                let (message, end) = (error.to_string(), " at line ");
                let cause = message.rsplit_once(end).map_or(&*message, |(cause, _)| cause);
                bail!("the JSON is damaged at line {line}: {cause}");
            }
        }
        position.passed.set(position.bytes.get());
    }
    Ok(())
}

#[derive(Default)]
struct Position {
    line: Cell<usize>,
    bytes: Cell<u64>,
    /// Where records were last passed on.
    passed: Cell<u64>,
}

struct Stream<'a> {
    position: &'a Position,
    sink: Sink<'a>,
    outcome: Result<()>,
}

impl Progress for Stream<'_> {
    fn line(&self) -> usize {
        self.position.line.get()
    }

    fn bytes(&self) -> u64 {
        self.position.bytes.get()
    }

    fn offer(&mut self, elements: &mut Vec<Node>, from: u64, scope: Option<&Scope<'_>>) -> bool {
        // Numbers may be the bytes of one message.
        if self.bytes() - from > HELD && !matches!(elements.last(), Some(Node::Scalar(_))) {
            self.outcome = record::elements(elements, scope, self.sink);
            self.position.passed.set(self.bytes());
            elements.clear();
        }
        self.outcome.is_ok()
    }
}

/// The parser takes a byte at a time, so this knows just where it is.
struct Counted<'a> {
    input: &'a mut dyn BufRead,
    position: &'a Position,
}

impl Counted<'_> {
    /// Returns whether anything else is left.
    fn skip_spaces(&mut self) -> io::Result<bool> {
        loop {
            match self.input.fill_buf()?.first() {
                Some(byte) if byte.is_ascii_whitespace() => self.read_exact(&mut [0])?,
                next => return Ok(next.is_some()),
            }
        }
    }
}

impl Read for Counted<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (Some(&byte), Some(slot)) = (self.input.fill_buf()?.first(), out.first_mut()) else {
            return Ok(0);
        };
        self.input.consume(1);
        *slot = byte;
        let Position { line, bytes, passed } = self.position;
        line.set(line.get() + usize::from(byte == b'\n'));
        bytes.set(bytes.get() + 1);
        let limit = limits::LINE_BYTES;
        if bytes.get() - passed.get() > limit as u64 {
            return Err(io::Error::other(format!("a record is over the limit of {limit} bytes")));
        }
        Ok(1)
    }
}
