//! Puts a stamp into a formatted event, where no text of the event can be taken for it.

use std::sync::LazyLock;

use memchr::memmem::{self, Finder};
use tracing::Level;

static KEY: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new("stamp"));

#[derive(Debug)]
pub(super) enum Line {
    OfLayers,
    Own { stamp: Option<String>, level: Option<Level> },
}

impl Line {
    pub fn write(&self, event: &[u8], out: &mut Vec<u8>) {
        let (stamp, level) = match self {
            _ if event.is_empty() => return,
            Self::OfLayers => (None, None),
            Self::Own { stamp, level } => (stamp.as_deref(), *level),
        };
        if let Some(members) = json_members(event) {
            out.extend_from_slice(members);
            if let Some(stamp) = stamp {
                [",\"line_stamp\":\"", stamp, "\""].iter().for_each(|it| out.extend(it.as_bytes()));
            }
            return out.extend_from_slice(&event[members.len()..]);
        }

        let (head, rest) = event.split_at(head_len(event));
        let mut start = 0;
        for at in memchr::memchr2_iter(b'\n', b'\r', head) {
            out.extend_from_slice(&head[start..at]);
            out.extend_from_slice(if head[at] == b'\n' { b"\\n" } else { b"\\r" });
            start = at + 1;
        }
        out.extend_from_slice(&head[start..]);
        if let Some(stamp) = stamp {
            defuse(out, level);
            [" line_stamp=", stamp].iter().for_each(|it| out.extend(it.as_bytes()));
        }
        out.extend_from_slice(rest);
    }
}

/// If `event` is a JSON object, all of it before the closing brace.
fn json_members(event: &[u8]) -> Option<&[u8]> {
    let is_object = event.strip_prefix(b"{")?.trim_ascii_start().starts_with(b"\"");
    event.trim_ascii_end().strip_suffix(b"}").filter(|_| is_object)
}

/// How much of `event` is written as one line: its first, and up to the last that could pass for an
/// event of its own.
fn head_len(event: &[u8]) -> usize {
    let mut ends = memchr::memchr2_iter(b'\n', b'\r', event).chain([event.len()]);
    let mut head = ends.next().unwrap_or_default();
    let mut start = head + 1;
    for end in ends {
        if could_pass(&event[start.min(end)..end]) {
            head = end;
        }
        start = end + 1;
    }
    head
}

fn could_pass(line: &[u8]) -> bool {
    if line.is_empty() {
        return false;
    }
    let text = String::from_utf8_lossy(line);
    let mut parts = text.split('\x1b');
    let opening = parts.next().unwrap_or_default();
    let uncoloured = parts.map(|part| part.split_once(['m', 'K']).map_or(part, |(_, rest)| rest));
    let text = String::from_iter([opening].into_iter().chain(uncoloured)).replace("timestamp", "");
    // A reader never takes the pretty form's further lines for events.
    let is_trailer = ["    at ", "    on ", "    in "].iter().any(|word| text.starts_with(word));
    // The others are ways to spell a key that readers undo.
    !is_trailer && ["stamp", "\u{feff}", "#033[", "\\u00"].iter().any(|it| text.contains(it))
}

/// Breaks what reads as a line of the layers. Their level is `DEBUG`, so another one is enough.
fn defuse(line: &mut Vec<u8>, level: Option<Level>) {
    let keys = {
        let is_key = |&at: &usize| {
            line[..at].ends_with(b" ") && matches!(line.get(at + "stamp".len()), Some(b'=' | b':'))
        };
        Vec::from_iter(KEY.find_iter(line).filter(is_key))
    };
    let Some(&last) = keys.last() else { return };
    let opening = &line[..line.len().min(48)];
    let has = |text: &[u8], word: &str| memmem::find(text, word.as_bytes()).is_some();
    let is_shown =
        |level| has(opening, &format!(" {level} ")) || has(opening, &format!("{level}\x1b"));
    let shows_level = level.is_some_and(|level| level != Level::DEBUG && is_shown(level));
    if shows_level || !has(&line[..last], "send") && !has(&line[..last], "receive") {
        return;
    }
    let (text, mut start) = (std::mem::take(line), 0);
    for at in keys {
        line.extend(text[start..at].iter().chain(b"\\"));
        start = at;
    }
    line.extend_from_slice(&text[start..]);
}
