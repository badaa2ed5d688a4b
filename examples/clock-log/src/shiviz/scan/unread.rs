//! Text that looks like a timestamp, but was not read as one.

use std::sync::LazyLock;

use regex::Regex;
use rustc_hash::FxHashSet;

use super::{Found, Section, line_counter, offset};
use crate::shiviz::timestamp;

/// A brace, a key and a number. The key's quotes may be JSON's, escaped, doubled or single.
static CLOCK: LazyLock<Regex> = LazyLock::new(|| {
    let key = r#""(?:[^"\\\n]|\\.)*"|\\+"[^"\n]*"|""[^"\n]*""|'[^'\n]*'"#;
    Regex::new(&format!(r"\{{[ \t\n]*(?:{key})[ \t\n]*:[ \t\n]*-?[0-9]")).expect("a valid regex")
});

pub fn looks_like_clock(text: &str) -> bool {
    CLOCK.is_match(text)
}

/// The lines of `section` on which such text begins. `events` are in the order of the text.
///
/// A timestamp counts an event of some host. So an object in a message, such as `{"retries":3}`,
/// is none unless one of its keys is a host, or a word beside it that could be one.
pub fn lines<'a>(section: &Section<'a>, events: &[Found<'a>]) -> Vec<usize> {
    let text = section.text;
    let is_within = |at: usize, part: fn(&Found<'a>) -> &'a str| {
        let begun = &events[..events.partition_point(|event| offset(text, part(event)) <= at)];
        begun.last().map(part).is_some_and(|part| at < offset(text, part) + part.len())
    };
    let hosts: FxHashSet<&str> = events.iter().map(|event| &*event.host).collect();

    let (mut line_at, mut lines) = (line_counter(section), Vec::new());
    let mut starts = CLOCK.find_iter(text).map(|found| found.start()).peekable();
    let mut previous = 0;
    while let Some(start) = starts.next() {
        let (before, rest) =
            (&text[previous..start], &text[start..*starts.peek().unwrap_or(&text.len())]);
        previous = start;
        if is_within(start, |event| event.clock) {
            continue;
        }
        // The observer's export escapes the braces in its messages, so that they make no clock.
        let is_harmless = || before.ends_with('\\') || !names_a_host(before, rest, &hosts);
        if !(is_within(start, |event| event.extent) && is_harmless()) {
            lines.push(line_at(start));
        }
    }
    lines.dedup();
    lines
}

/// Whether the object that opens `rest` has a key that is among `hosts`, or a word of its line.
fn names_a_host(before: &str, rest: &str, hosts: &FxHashSet<&str>) -> bool {
    /// Searching more text for every key would take quadratic time, so it is reported unseen.
    const LONGEST_SEARCHED: usize = 10_000;

    let (object, after) = rest.split_at(rest.find('}').map_or(rest.len(), |close| close + 1));
    let sides = [before.rsplit(['\n', '}']).next(), after.split('\n').next()];
    let has_word = |side: &str, word: &str| {
        side.len() > LONGEST_SEARCHED
            || side.match_indices(word).any(|(at, _)| {
                !side[..at].ends_with(char::is_alphanumeric)
                    && !side[at + word.len()..].starts_with(char::is_alphanumeric)
            })
    };
    timestamp::any_key(object, &|key| {
        hosts.contains(key) || sides.into_iter().flatten().any(|side| has_word(side, key))
    })
}
