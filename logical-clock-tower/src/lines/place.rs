//! Puts a stamp into a formatted event, where no text of the event can be taken for it.

use memchr::memmem;
use tracing::Level;

/// Readers drop these, so they could hide a key: a byte-order mark, and syslog's colour codes.
const IGNORED: [&str; 2] = ["\u{feff}", "#033["];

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
        } else {
            escape(out, " line_stamp=", 1);
        }
        out.extend_from_slice(rest);
    }
}

/// If `event` is a JSON object, all of it before the closing brace.
fn json_members(event: &[u8]) -> Option<&[u8]> {
    let is_object = event.strip_prefix(b"{")?.trim_ascii_start().starts_with(b"\"");
    event.trim_ascii_end().strip_suffix(b"}").filter(|_| is_object)
}

/// How much of `event` is written as one line: all but the pretty form's further lines. Any other
/// line could pass for an event of its own, and would part the fields from the stamp.
fn head_len(event: &[u8]) -> usize {
    let mut ends = memchr::memchr2_iter(b'\n', b'\r', event).chain([event.len()]);
    let mut head = ends.next().unwrap_or_default();
    let mut start = head + 1;
    for end in ends {
        if start < end && !is_trailer(&event[start..end]) {
            head = end;
        }
        start = end + 1;
    }
    head
}

/// Whether `line` gives a location, a thread or a span, and has nothing like a stamp.
fn is_trailer(line: &[u8]) -> bool {
    let text = String::from_utf8_lossy(line);
    let mut parts = text.split('\x1b');
    let opening = parts.next().unwrap_or_default();
    let uncoloured = parts.map(|part| part.split_once(['m', 'K']).map_or(part, |(_, rest)| rest));
    let text = String::from_iter([opening].into_iter().chain(uncoloured)).replace("timestamp", "");
    let keys = ["stamp=", " stamp:", "stamp\""];
    ["    at ", "    on ", "    in "].iter().any(|word| text.starts_with(word))
        && !keys.iter().chain(&IGNORED).any(|key| text.contains(key))
}

/// Breaks what reads as a line of the layers. Their level is `DEBUG`, so another one is enough.
fn defuse(line: &mut Vec<u8>, level: Option<Level>) {
    let has = |text: &[u8], word: &str| memmem::find(text, word.as_bytes()).is_some();
    let opening = &line[..line.len().min(48)];
    let is_shown = |level: Level| {
        let name = level.as_str().as_bytes();
        let mut starts = memchr::memchr_iter(name[0], opening);
        starts.find(|&at| opening[at..].starts_with(name)).is_some_and(|at| {
            matches!(opening.get(at + name.len()), Some(b' ' | 0x1b))
                && !opening[..at].contains(&b'=')
        })
    };
    // A fault's line is also a warning.
    if level.is_some_and(|it| it != Level::DEBUG && it != Level::WARN && is_shown(it)) {
        return;
    }
    IGNORED.iter().for_each(|text| escape(line, text, usize::from(text.starts_with('#'))));
    if has(line, "send") || has(line, "receive") {
        [" stamp=", " stamp: ", " fault=", " fault: "].iter().for_each(|key| escape(line, key, 1));
    }
}

/// Puts a backslash into each `text` in `line`, after so many of its bytes.
fn escape(line: &mut Vec<u8>, text: &str, after: usize) {
    let places = Vec::from_iter(memmem::find_iter(line, text).map(|at| at + after));
    if places.is_empty() {
        return;
    }
    let (whole, mut start) = (std::mem::take(line), 0);
    for at in places {
        line.extend(whole[start..at].iter().chain(b"\\"));
        start = at;
    }
    line.extend_from_slice(&whole[start..]);
}
