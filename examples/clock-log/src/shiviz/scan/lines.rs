//! Events written as `host {clock}`, with the message on that line or on one beside it.

use std::sync::LazyLock;

use regex::Regex;
use rustc_hash::FxHashSet;

use super::{Found, Section, TOO_MANY, looks_like_clock, offset};
use crate::shiviz::timestamp;

/// Braces with no others between them, except in a string, whose quotes may be escaped.
static OBJECT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"\{(?:[^{}"\\]|"(?:[^"\\]|\\.)*"|\\"[^"]*\\")*\}"#).expect("a valid regex")
});

/// What `OBJECT` finds. Most lines have one pair of braces and no escapes, and do not need it.
fn objects(line: &str) -> impl Iterator<Item = &str> {
    let mut marks = memchr::memchr3_iter(b'{', b'}', b'\\', line.as_bytes());
    let only = match (marks.next(), marks.next(), marks.next()) {
        (Some(open), Some(close), None) => Some(&line[open..=close]),
        _ => None,
    };
    let is_closed = |text: &&str| text.bytes().filter(|&byte| byte == b'"').count() % 2 == 0;
    let only = only.filter(|text| text.starts_with('{') && text.ends_with('}')).filter(is_closed);
    let searched = only.is_none().then(|| OBJECT.find_iter(line).map(|object| object.as_str()));
    only.into_iter().chain(searched.into_iter().flatten())
}

/// A word of a line, and the braces that follow it.
#[derive(Debug, Clone, Copy)]
struct Pair<'a> {
    line: &'a str,
    host: &'a str,
    clock: &'a str,
}

impl<'a> Pair<'a> {
    fn all(line: &'a str) -> impl Iterator<Item = Self> {
        objects(line).filter_map(move |clock| {
            let before = line[..offset(line, clock)].strip_suffix([' ', '\t'])?;
            Some(Self { line, host: before.split_whitespace().next_back()?, clock })
        })
    }

    /// The first pair whose clock names its host. What a JSON line quotes is not its own clock.
    fn stamp(line: &'a str) -> Option<Self> {
        let names_host = |pair: &Self| timestamp::any_key(pair.clock, &|key| key == pair.host);
        Self::all(line).find(names_host).filter(|_| !line.starts_with("{\""))
    }

    /// How many words, such as a date or a level, stand before the host.
    fn prefix(self) -> usize {
        self.line[..offset(self.line, self.host)].split_whitespace().count()
    }

    fn ends_line(self) -> bool {
        offset(self.line, self.clock) + self.clock.len() == self.line.len()
    }

    fn fills_line(self) -> bool {
        self.prefix() == 0 && self.ends_line()
    }

    fn is_valid(self) -> bool {
        timestamp::belongs_to(self.clock, self.host)
    }

    fn found(self, line: usize) -> Found<'a> {
        Found { host: self.host.into(), clock: self.clock, extent: self.line, line }
    }
}

/// The events of `section`. Those with a damaged clock are among them, to be refused by name.
pub fn events<'a>(section: &Section<'a>) -> Vec<Found<'a>> {
    let span = |first: &str, last: &str| {
        &section.text[offset(section.text, first)..offset(section.text, last) + last.len()]
    };
    let (mut events, mut doubtful) = (Vec::<Found<'a>>::new(), Vec::new());
    // Whether messages stand before their clocks or after them, one follows a clock that ends its
    // line. Only the first line can be a message that follows none.
    let second = section.lines().nth(1).and_then(|(text, _)| Pair::stamp(text));
    let mut message_due = second.is_some_and(Pair::fills_line);
    let (mut prefix, mut opening) = (0, None);
    for (text, line) in section.lines() {
        // A message may quote a clock, but seldom in the very place where events have theirs.
        let stamp = Pair::stamp(text).filter(|pair| {
            let in_place = [0, prefix].contains(&pair.prefix());
            match message_due {
                true => in_place && pair.is_valid(),
                false => in_place && looks_like_clock(pair.clock) || pair.is_valid(),
            }
        });
        match (stamp, message_due, events.last_mut()) {
            (Some(pair), ..) => {
                prefix = pair.prefix();
                let extent = span(opening.take().unwrap_or(text), text);
                events.push(Found { extent, ..pair.found(line) });
            }
            (None, true, Some(event)) => event.extent = span(event.extent, text),
            (None, true, None) => opening = Some(text),
            (None, false, _) => {
                let whole = Pair::all(text).next().filter(|pair| pair.fills_line());
                doubtful.extend(whole.map(|pair| pair.found(line)));
            }
        }
        message_due = stamp.is_some_and(Pair::ends_line);
        if events.len() == TOO_MANY {
            break;
        }
    }

    // `word {...}` is a damaged event if it names a host, and otherwise more of a message.
    let hosts: FxHashSet<&str> = events.iter().map(|event| &*event.host).collect();
    let damaged = doubtful.into_iter().find(|Found { host, clock, .. }| {
        hosts.contains(&**host)
            || timestamp::any_key(clock, &|key| key == host || hosts.contains(key))
    });
    if let Some(event) = damaged {
        events.insert(events.partition_point(|earlier| earlier.line < event.line), event);
    }
    events
}

#[cfg(test)]
mod tests {
    #[test]
    fn objects_are_what_the_regex_finds() {
        let alphabet = ["{", "}", "\"", "\\", "é"];
        for number in 0..5usize.pow(6) {
            let line: String =
                (0..6).map(|place| alphabet[number / 5usize.pow(place) % 5]).collect();
            let expected = super::OBJECT.find_iter(&line).map(|object| object.as_str());
            assert!(super::objects(&line).eq(expected), "{line}");
        }
    }
}
