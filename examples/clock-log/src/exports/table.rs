//! CSV, with any usual separator. A row is a record whose keys are the header's names.

use std::cell::Cell;
use std::io::{self, Read};

use anyhow::Result;
use csv::{Reader, ReaderBuilder, StringRecord};

use super::record::{entries, is_line_key};
use super::{Entry, Node, Sink};
use crate::layers::{count_stamps, text::level};
use crate::limits;

/// How many rows are looked at to tell a table, and how many of them may stand above its header.
const SAMPLE: usize = 200;
const TITLES: usize = 10;
/// A longer name is not nested further.
const DEPTH: usize = 16;

pub struct Table {
    separator: u8,
    /// How many rows come before the records.
    skipped: usize,
    names: Vec<String>,
}

impl Table {
    /// The table that a file is, if it opens with this text.
    pub fn detect(opening: &str) -> Option<Self> {
        let sample = String::from_iter(opening.split_inclusive('\n').take(SAMPLE));
        if sample.trim_start().starts_with(['{', '[']) {
            return None;
        }
        let candidates = [b',', b';', b'\t', b'|'].into_iter().filter_map(|separator| {
            let rows = reader(sample.as_bytes(), separator).into_records();
            let rows = Vec::from_iter(rows.map_while(Result::ok));
            let header = (0..TITLES.min(rows.len())).find(|&at| is_header(&rows[at..], separator));
            let names = header.map_or_else(Vec::new, |at| rows[at].iter().map(name).collect());
            let table = Self { separator, skipped: header.map_or(0, |at| at + 1), names };
            let is_named = table
                .names
                .iter()
                .any(|name| name.matches(' ').count() < 2 && is_line_key(name) || is_stamp(name));
            let has_stamp = |row: &&StringRecord| row.iter().any(|cell| count_stamps(cell).0 > 0);
            let is_split = rows.iter().any(|row| row.len() > 1) || sample.contains("\"\"");
            let stamps = rows.iter().filter(|_| is_split && !is_named).filter(has_stamp).count();
            let width = rows.get(table.skipped).map_or(0, StringRecord::len);
            (is_named || stamps > 0).then_some(((is_named, stamps, width), table))
        });
        let ((is_named, stamps, _), table) = candidates.max_by_key(|(score, _)| *score)?;
        // With no telling header, it is a table only if its lines cannot be read as they are.
        let (plain, of_layers) = count_stamps(&sample);
        (is_named && table.separator == b'\t' || (is_named || stamps > plain) && !of_layers)
            .then_some(table)
    }

    pub fn read(&self, input: &mut dyn Read, sink: Sink<'_>) -> Result<()> {
        // Where stamps have a column, the others hold messages and fields.
        let has_column = self.names.iter().any(|name| is_stamp(name));
        let mut sink = |entry: Entry<'_>| {
            let is_event = entry.text.is_some_and(|text| text.starts_with('{'));
            sink(Entry { is_sure: entry.is_sure && (is_event || !has_column), ..entry })
        };
        let unread = Cell::new(limits::LINE_BYTES);
        let mut rows = reader(Limited { input, unread: &unread }, self.separator);
        let (mut row, mut count) = (StringRecord::new(), 0);
        while rows.read_record(&mut row)? {
            unread.set(limits::LINE_BYTES);
            count += 1;
            if count <= self.skipped {
                continue;
            }
            // The position of a row's start would be that of any blank lines above it.
            let breaks = row.as_slice().matches('\n').count();
            let line = (rows.position().line() as usize).saturating_sub(1 + breaks);
            let mut members = Vec::new();
            for (at, cell) in row.iter().enumerate().filter(|(_, cell)| !cell.trim().is_empty()) {
                let name = self.names.get(at).map_or("", String::as_str);
                let cell = if is_stamp(name) { cell.trim() } else { cell };
                insert(
                    &mut members,
                    name.splitn(DEPTH, '.'),
                    Node::Text(cell.to_owned(), line),
                    line,
                );
            }
            entries(&Node::Object(members, line), &mut sink)?;
        }
        Ok(())
    }
}

fn reader<R: Read>(input: R, separator: u8) -> Reader<R> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(input)
}

/// A column's name as a key. Spreadsheets change the case.
fn name(cell: &str) -> String {
    cell.trim().trim_start_matches('@').to_lowercase()
}

fn is_stamp(name: &str) -> bool {
    matches!(name.rsplit('.').next(), Some("stamp" | "line_stamp"))
}

/// Whether the first of `rows` names the columns of the others.
fn is_header(rows: &[StringRecord], separator: u8) -> bool {
    let (header, rows) = (&rows[0], &rows[1..]);
    let is_name = |cell: &str| {
        let is_padded = separator == b'|' && cell != cell.trim();
        let is_data =
            cell.trim().starts_with(|c: char| c.is_ascii_digit()) || level(cell).is_some();
        cell.len() <= 100
            && !cell.contains(['=', '"', '{', ',', ';', '\t'])
            && !is_padded
            && !is_data
    };
    let names = Vec::from_iter(header.iter().filter(|cell| !cell.trim().is_empty()));
    let is_lone = |cell: &str| is_line_key(cell) && !cell.contains(' ') && header.len() == 1;
    let fitting = rows.iter().filter(|row| row.len() == header.len()).count();
    // A single column shows only by its quotes.
    let is_quoted = || rows.iter().any(|row| row.as_slice().contains("stamp=\""));
    header.iter().all(is_name)
        && (names.len() > 1 || names.first().is_some_and(|cell| is_lone(cell) && is_quoted()))
        && fitting * 2 > rows.len()
}

/// Puts `value` where a dotted name, such as `payload.fields.stamp`, says.
fn insert<'a>(
    members: &mut Vec<(String, Node)>,
    path: impl Iterator<Item = &'a str>,
    value: Node,
    line: usize,
) {
    let (mut members, mut path) = (members, path.peekable());
    while let Some(key) = path.next() {
        if path.peek().is_none() {
            return members.push((key.to_owned(), value));
        }
        let is_it = |(name, node): &(String, Node)| name == key && matches!(node, Node::Object(..));
        let at = members.iter().rposition(is_it).unwrap_or_else(|| {
            members.push((key.to_owned(), Node::Object(Vec::new(), line)));
            members.len() - 1
        });
        let Node::Object(inner, _) = &mut members[at].1 else { return };
        members = inner;
    }
}

/// A quote that is never closed must not take the whole file into memory.
struct Limited<'a> {
    input: &'a mut dyn Read,
    unread: &'a Cell<usize>,
}

impl Read for Limited<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (count, limit) = (self.input.read(out)?, limits::LINE_BYTES);
        let over = || io::Error::other(format!("a row is over the limit of {limit} bytes"));
        self.unread.set(self.unread.get().checked_sub(count).ok_or_else(over)?);
        Ok(count)
    }
}
