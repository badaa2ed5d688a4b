//! One table, written as text, JSON or CSV.

use std::fmt;

use anyhow::Result;
use serde::ser::{Serialize, SerializeMap, Serializer};

/// The width to which sentences are wrapped.
const PAGE_WIDTH: usize = 100;

#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Cell {
    Text(String),
    Count(u64),
    /// A value, and the decimals that people are shown.
    #[serde(serialize_with = "value_alone")]
    Number(f64, usize),
    Undefined,
}

fn value_alone<S: Serializer>(value: &f64, _: &usize, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(*value)
}

impl Cell {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub fn number(value: impl Into<Option<f64>>, decimals: usize) -> Self {
        value.into().map_or(Self::Undefined, |value| Self::Number(value, decimals))
    }

    pub fn rate(value: impl Into<Option<f64>>) -> Self {
        Self::number(value, 3)
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Count(count) => write!(f, "{count}"),
            Self::Number(value, decimals) => {
                let shown = format!("{value:.decimals$}");
                // A rare error must not read as no error.
                if *value > 0.0 && shown.parse() == Ok(0.0) {
                    write!(f, "<{:.decimals$}", 0.1_f64.powi(*decimals as i32))
                } else {
                    f.write_str(&shown)
                }
            }
            Self::Undefined => f.write_str("-"),
        }
    }
}

#[derive(Debug, Clone)]
struct Column {
    /// The heading over this column and its neighbours, or nothing.
    group: &'static str,
    name: &'static str,
}

impl Column {
    /// Its name in JSON and CSV.
    fn key(&self) -> String {
        format!("{} {}", self.group, self.name).trim().replace([' ', '.'], "_")
    }
}

#[derive(Debug, Clone, Default)]
pub struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(names: &[&'static str]) -> Self {
        Self::default().group("", names)
    }

    /// Adds columns under a shared heading.
    pub fn group(mut self, group: &'static str, names: &[&'static str]) -> Self {
        self.columns.extend(names.iter().map(|&name| Column { group, name }));
        self
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        let row: Vec<Cell> = row.into_iter().collect();
        assert_eq!(row.len(), self.columns.len(), "a row has one cell for each column");
        self.rows.push(row);
    }

    pub fn to_csv(&self) -> Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.columns.iter().map(Column::key))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Cell::Number(value, _) => value.to_string(),
                Cell::Undefined => String::new(),
                other => other.to_string(),
            }))?;
        }
        Ok(String::from_utf8(writer.into_inner()?)?)
    }

    fn width(&self, column: usize) -> usize {
        let cells = self.rows.iter().map(|row| row[column].to_string().chars().count());
        cells.fold(self.columns[column].name.len(), usize::max)
    }

    /// Aligns one line: text to the left, numbers to the right, a bar between groups.
    fn line(&self, widths: &[usize], cells: impl Iterator<Item = String>) -> String {
        let mut line = String::new();
        for (at, (cell, &width)) in cells.zip(widths).enumerate() {
            line += self.separator(at);
            line += &match self.rows.first().map(|row| &row[at]) {
                Some(Cell::Text(_)) => format!("{cell:<width$}"),
                _ => format!("{cell:>width$}"),
            };
        }
        line
    }

    fn separator(&self, column: usize) -> &'static str {
        match column {
            0 => "",
            _ if self.columns[column - 1].group == self.columns[column].group => "  ",
            _ => " | ",
        }
    }

    fn group_line(&self, widths: &[usize]) -> String {
        let (mut line, mut end) = (String::new(), 0);
        for (at, column) in self.columns.iter().enumerate() {
            let separator = self.separator(at);
            if separator != "  " {
                line = format!("{line:<end$}{separator}{}", column.group);
            }
            end += separator.len() + widths[at];
        }
        line
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths: Vec<usize> = (0..self.columns.len()).map(|at| self.width(at)).collect();
        if self.columns.iter().any(|column| !column.group.is_empty()) {
            writeln!(f, "{}", self.group_line(&widths).trim_end())?;
        }
        let names = self.line(&widths, self.columns.iter().map(|column| column.name.to_owned()));
        writeln!(f, "{}\n{}", names.trim_end(), "-".repeat(names.len()))?;
        for row in &self.rows {
            writeln!(f, "{}", self.line(&widths, row.iter().map(Cell::to_string)).trim_end())?;
        }
        Ok(())
    }
}

/// A list of rows, each an object in the order of the columns.
impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Row<'a>(&'a [Column], &'a [Cell]);

        impl Serialize for Row<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let mut map = serializer.serialize_map(Some(self.0.len()))?;
                for (column, cell) in self.0.iter().zip(self.1) {
                    map.serialize_entry(&column.key(), cell)?;
                }
                map.end()
            }
        }

        serializer.collect_seq(self.rows.iter().map(|row| Row(&self.columns, row)))
    }
}

/// Writes `text` wrapped to the page.
pub fn paragraph(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    writeln!(f, "{}", textwrap::fill(text, PAGE_WIDTH))
}
