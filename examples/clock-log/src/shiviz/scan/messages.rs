//! Which text is an event's message, where no regex says.

use std::ops::Range;

use super::{Found, Section, offset};

/// Sets each extent to the event's line and its message. Messages follow their clocks if the
/// section opens with a clock, and otherwise precede them if it ends with one. If it does neither,
/// each event gets its own line alone, and the result is false.
pub fn assign_messages<'a>(section: &Section<'a>, events: &mut [Found<'a>]) -> bool {
    let text = section.text;
    let line_of = |event: &Found<'a>| -> Range<usize> {
        let at = offset(text, event.clock);
        let start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
        start..text[at..].find('\n').map_or(text.len(), |newline| at + newline)
    };
    let lines = Vec::from_iter(events.iter().map(line_of));
    // The text before each event's line, and that after the last.
    let gap = |at: usize| {
        let start = at.checked_sub(1).map_or(0, |previous| lines[previous].end);
        start..lines.get(at).map_or(text.len(), |line| line.start)
    };
    let is_blank = |at: usize| text[gap(at)].trim().is_empty();
    let ends_line = |(event, line): (&Found<'a>, &Range<usize>)| {
        text[offset(text, event.clock) + event.clock.len()..line.end].trim().is_empty()
    };
    let is_one_line = 2 * events.iter().zip(&lines).filter(|&e| ends_line(e)).count() < lines.len();
    let (follows, precedes) = (is_blank(0), is_blank(lines.len()));

    for (at, (event, line)) in events.iter_mut().zip(&lines).enumerate() {
        let extent = match (is_one_line, follows, precedes) {
            (false, true, _) => line.start..gap(at + 1).end,
            (false, false, true) => gap(at).start..line.end,
            _ => line.clone(),
        };
        event.extent = text[extent].trim();
    }
    is_one_line || follows || precedes
}
