//! What an event's line says, whatever its form: for labels, and to tell requests apart.

use super::text::{LEVELS, spans_start};
use super::wrapping;
use crate::exports::Node;
use crate::log::{Lines, Origin};

/// Keys of a flattened JSON event that are none of its fields.
const NOT_FIELDS: &str = "timestamp level target message stamp line_stamp span spans filename \
                          line_number threadName threadId";

#[derive(Default)]
pub struct Summary {
    /// The message and the event's fields, with no time, level, target or stamp.
    pub message: String,
    /// From the outermost in, each as `name{fields}`. The compact form gives them only for the
    /// layers' lines, and then a word at a time.
    pub spans: Vec<String>,
}

impl Summary {
    pub fn of(lines: &Lines, line: u32) -> Self {
        if lines.get(line).origin == Origin::Shiviz {
            let text = lines.message(line);
            let words = Vec::from_iter(text.split_whitespace());
            // A time and a logger's name stand before any level.
            let level = words.iter().take(6).position(|word| LEVELS.contains(word));
            let message = words[level.map_or(0, |at| at + 1)..].join(" ");
            return Self { message, spans: Vec::new() };
        }
        let [before, _, after] = lines.parts(line);
        let text = lines.text(line);
        let json =
            before.find("{\"").filter(|_| before.trim_end_matches(['"', ' ']).ends_with("\":"));
        match json.and_then(|at| Node::parse(&text[at..], 0)) {
            Some(event) => Self::of_json(&event),
            None => Self::of_text(before, after),
        }
    }

    fn of_json(event: &Node) -> Self {
        let words = |node: &Node, skipped: &str| {
            let kept =
                node.members().iter().filter(|(key, _)| skipped.split(' ').all(|it| it != key));
            Vec::from_iter(kept.map(|(key, value)| format!("{key}={value}"))).join(" ")
        };
        let (fields, skipped) = match event.get("fields") {
            Some(fields) => (fields, "message stamp"),
            None => (event, NOT_FIELDS),
        };
        let message =
            [fields.text("message").unwrap_or_default(), &words(fields, skipped)].join(" ");
        let spans = match (event.get("spans"), event.get("span")) {
            (Some(Node::Array(spans)), _) => Vec::from_iter(spans),
            // Columns such as `spans.0.id` give an object.
            (Some(Node::Object(spans, _)), _) => spans.iter().map(|(_, span)| span).collect(),
            (_, span) => Vec::from_iter(span),
        };
        let span =
            |it: &Node| format!("{}{{{}}}", it.text("name").unwrap_or_default(), words(it, "name"));
        Self { message: message.trim().to_owned(), spans: spans.into_iter().map(span).collect() }
    }

    /// `before` and `after` stand around the stamp.
    fn of_text(before: &str, after: &str) -> Self {
        let keys = [" line_stamp=", " stamp=", ", stamp: ", " stamp: "];
        let before = before.trim_end_matches('"');
        let before = keys.iter().find_map(|key| before.strip_suffix(key)).unwrap_or(before);
        let mut rest = wrapping::split(before).1;
        let mut words = rest.split_ascii_whitespace().take(4);
        if let Some(level) = words.find(|word| LEVELS.contains(word)) {
            rest = rest[crate::shiviz::offset(rest, level) + level.len()..].trim_start();
        }
        if let Some((_, further)) = rest.split_once(") ").filter(|_| rest.starts_with("ThreadId("))
        {
            rest = further;
        }

        let mut spans = Vec::new();
        if let Some(start) =
            spans_start(rest).filter(|&at| rest[..at].split_whitespace().count() <= 2)
            && !rest[..start].contains(": ")
            && let Some(end) = end_of_spans(&rest[start..])
        {
            let chain = rest[start..start + end].split_inclusive("}:");
            spans.extend(chain.map(|span| span.trim_end_matches(':').to_owned()));
            rest = rest[start + end..].trim_start();
        }
        // The compact form's span names, the target, and the file.
        let is_label = |word: &str| word.ends_with(':') && !word.contains(['=', '{', ',']);
        for _ in 0..3 {
            rest = rest.split_once(' ').filter(|(word, _)| is_label(word)).map_or(rest, |it| it.1);
        }

        let mut further = after.trim_start_matches('"').split('\n').map(str::trim);
        let tail = further.next().unwrap_or_default();
        let is_step = super::text::message_ending(rest) == Some(rest);
        let message =
            if is_step || tail.is_empty() { rest.into() } else { format!("{rest} {tail}") };
        spans.extend(tail.split_ascii_whitespace().filter(|_| is_step).map(str::to_owned));
        for span in further.rev().filter_map(|line| line.strip_prefix("in ")) {
            let (path, fields) = span.split_once(" with ").unwrap_or((span, ""));
            spans.push(format!("{}{{{fields}}}", path.rsplit("::").next().unwrap_or(path)));
        }
        Self { message, spans }
    }
}

/// Where a chain such as `a{x=1}:b{y=2}:c:` ends.
fn end_of_spans(text: &str) -> Option<usize> {
    text.match_indices("}:").find_map(|(at, _)| {
        let word = text[at..].split(' ').next()?;
        (word.ends_with(':') && !word.contains('{')).then_some(at + word.len())
    })
}
