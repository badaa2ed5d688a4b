//! What terminals and log collectors put around a line.

use std::borrow::Cow;

use super::text::LEVELS;

/// `line` as the service wrote it, with any prefix but no colour codes.
pub fn plain(line: &str) -> Cow<'_, str> {
    // Truncating a file that a service still writes to leaves zeros at its start.
    let line = line.trim_start_matches('\0').trim_end();
    // syslog spells the escape character out.
    let line = if line.contains("#033[") {
        line.replace("#033[", "\x1b[").into()
    } else {
        Cow::Borrowed(line)
    };
    if memchr::memchr(0x1b, line.as_bytes()).is_none() {
        return line;
    }
    let mut parts = line.split('\x1b');
    let mut plain = String::with_capacity(line.len());
    plain += parts.next().unwrap_or_default();
    for part in parts {
        let is_parameter = |c: char| c.is_ascii_digit() || c == ';' || c == ':';
        let code = part.strip_prefix('[').map(|code| code.trim_start_matches(is_parameter));
        match code.and_then(|code| code.strip_prefix(['m', 'K'])) {
            Some(text) => plain += text,
            None => plain.extend(["\x1b", part]),
        }
    }
    Cow::Owned(plain)
}

/// The service that any prefix names, and the rest of `line`, if that may be a record of an export.
pub fn envelope(line: &str) -> Option<(&str, &str)> {
    let line = line.strip_suffix(',').unwrap_or(line);
    let (service, body) = line.ends_with(['}', ']']).then(|| split(line))?;
    // The subscriber's usual JSON needs no closer look.
    let after_time = body.strip_prefix("{\"timestamp\":\"").and_then(|rest| rest.split_once('"'));
    let is_event = after_time
        .is_some_and(|(_, rest)| rest.starts_with(",\"level\":") && rest.contains("\"target\":"));
    (body.starts_with(['{', '[']) && !is_event).then_some((service, body))
}

/// The service that the line's prefix names, or nothing, and the line after any prefix and time.
pub fn split(line: &str) -> (&str, &str) {
    let (unit, rest) = journald(line).unwrap_or(("", line));
    let (service, body) =
        kubectl(rest).or_else(|| compose(rest)).or_else(|| labels(rest)).unwrap_or((unit, rest));
    let body = body.trim_start();
    match body.split_once(' ') {
        Some((word, rest)) if is_time(word) => (service, rest.trim_start()),
        _ => (service, body),
    }
}

/// `shop-1  | `
fn compose(line: &str) -> Option<(&str, &str)> {
    let rest = line.trim_start_matches(|c: char| c.is_alphanumeric() || "-_.".contains(c));
    let body = rest.strip_prefix(' ')?.trim_start().strip_prefix('|')?;
    Some((&line[..line.len() - rest.len()], body))
}

/// `[pod/shop-5f7c/container] `
fn kubectl(line: &str) -> Option<(&str, &str)> {
    let (source, body) = line.strip_prefix("[pod/")?.split_once(']')?;
    Some((source.split_once('/').map_or(source, |(pod, _)| pod), body))
}

/// A time, and labels such as `{app="shop"}`, of which the first names the service.
fn labels(line: &str) -> Option<(&str, &str)> {
    let (time, rest) = line.split_once(' ').filter(|(time, _)| is_time(time))?;
    let (labels, body) = rest.trim_start().strip_prefix('{')?.split_once("} ")?;
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    let value = labels.trim_start_matches(is_name).strip_prefix("=\"");
    let service = if labels.is_empty() { &time[..0] } else { value?.split_once('"')?.0 };
    Some((service, body))
}

fn is_time(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit()) && word.contains('T')
}

/// A time in any of its forms, the machine, and `shop[417]: `.
fn journald(line: &str) -> Option<(&str, &str)> {
    memchr::memchr(b']', line.as_bytes())?;
    // A path or a span's field may look like a unit.
    let is_prefix = |word: &&str| {
        !LEVELS.contains(word)
            && !["at", "on", "in", "send", "receive"].contains(word)
            && !word.contains('{')
    };
    let mut words = line.split_ascii_whitespace().take(6).take_while(is_prefix);
    words.find_map(|word| {
        let (unit, pid) = word.strip_suffix("]:")?.split_once('[')?;
        let body = &line[crate::shiviz::offset(line, word) + word.len()..];
        pid.parse::<u32>().is_ok().then_some((unit, body.trim_start()))
    })
}
