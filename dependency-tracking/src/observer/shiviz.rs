//! Writes released events in the layout that GoVector writes and ShiViz reads.

use alloc::string::ToString;
use core::fmt::{self, Display, Write};

use logical_clock_core::internal::id;
use logical_clock_core::{Counter, ProcessId};
use vector_clock::{Dot, VersionVector};

use super::Observer;

/// What opens a ShiViz log: the regex that finds an event, and an empty line for "one execution".
pub const SHIVIZ_HEADER: &str = "(?<host>\\S*) (?<clock>{.*})\\n(?<event>.*)\n\n";

/// What every JavaScript object has. ShiViz keys plain objects by host, and trips over these.
const INHERITED: [&str; 12] = [
    "__defineGetter__",
    "__defineSetter__",
    "__lookupGetter__",
    "__lookupSetter__",
    "__proto__",
    "constructor",
    "hasOwnProperty",
    "isPrototypeOf",
    "propertyIsEnumerable",
    "toLocaleString",
    "toString",
    "valueOf",
];

pub(super) struct Log<'a, I, C, F> {
    pub observer: &'a Observer<I, C>,
    pub text: F,
}

impl<I: ProcessId, C: Counter, T: Display, F: Fn(&Dot<I, C>) -> T> Display for Log<'_, I, C, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(SHIVIZ_HEADER)?;
        let graph = &self.observer.graph;
        graph.order().visible().try_for_each(|event| {
            let (dot, timestamp) = (graph.dot(event), graph.retained_timestamp::<C>(event));
            Entry { id: dot.id().clone(), timestamp, text: (self.text)(&dot) }.fmt(f)
        })
    }
}

pub(super) struct Entry<I, C, T> {
    pub id: I,
    pub timestamp: VersionVector<I, C>,
    pub text: T,
}

impl<I: ProcessId, C: Counter, T: Display> Display for Entry<I, C, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {{", Host(&self.id))?;
        for (at, (id, counter)) in self.timestamp.iter().enumerate() {
            write!(f, "{}\"{}\":{counter}", if at > 0 { ", " } else { "" }, Host(id))?;
        }
        f.write_str("}\n")?;
        write_line(&self.text.to_string(), f)
    }
}

/// An id with no space, quote or brace in it, and no inherited name. Different ids stay different.
#[derive(Debug)]
pub struct Host<'a, I>(pub &'a I);

impl<I: ProcessId> Display for Host<'_, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = id::Text(self.0).to_string();
        if text.is_empty() {
            return f.write_char('%');
        }
        let escaped = usize::from(INHERITED.contains(&text.as_str()));
        text.bytes().enumerate().try_for_each(|(at, byte)| {
            match at >= escaped && (byte.is_ascii_alphanumeric() || b"-_.:@/".contains(&byte)) {
                true => f.write_char(byte.into()),
                false => write!(f, "%{byte:02X}"),
            }
        })
    }
}

fn write_line(text: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    // Readers trim a log's end, and some drop blank lines.
    let text = if text.trim().is_empty() { "-" } else { text };
    for character in text.chars() {
        match character {
            '{' | '}' | '\\' => write!(f, "\\{character}")?,
            // JavaScript ends a line at the two separators too.
            '\u{2028}' | '\u{2029}' | '\u{FEFF}' => write!(f, "\\u{:04x}", u32::from(character))?,
            '\n' | '\r' | '\t' => write!(f, "{}", character.escape_default())?,
            _ if character.is_control() => write!(f, "\\u{:04x}", u32::from(character))?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char('\n')
}
