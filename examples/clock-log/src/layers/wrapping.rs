//! What terminals and log collectors put around a line.

use std::borrow::Cow;

use serde_json::Value;

use super::text::LEVELS;

/// `line` as the service wrote it, with any prefix but no colour codes.
pub fn plain(line: &str) -> Cow<'_, str> {
    // Truncating a file that a service still writes to leaves zeros at its start.
    let line = line.trim_start_matches('\0').trim_end();
    let line = unwrap_json(line).map_or(Cow::Borrowed(line), Cow::Owned);
    // syslog spells the escape character out.
    let line = if line.contains("#033[") { line.replace("#033[", "\x1b[").into() } else { line };
    if !line.contains('\x1b') {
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

/// Whether `line` is an entry of `journalctl -o json` that lacks its message.
pub fn is_withheld(line: &str) -> bool {
    let is_null = |entry: Value| entry.get("MESSAGE").is_some_and(Value::is_null);
    line.starts_with('{') && line.contains("null") && serde_json::from_str(line).is_ok_and(is_null)
}

/// The line inside an entry of Docker's `json-file` driver, or of `journalctl -o json`.
fn unwrap_json(line: &str) -> Option<String> {
    let is_entry =
        line.starts_with("{\"log\":") || line.starts_with('{') && line.contains("\"MESSAGE\"");
    let entry: Value = serde_json::from_str(is_entry.then_some(line)?).ok()?;
    let text = match entry.get("MESSAGE").or(entry.get("log"))? {
        Value::String(text) => text.clone(),
        // journald gives the bytes of a message with colour codes.
        bytes => {
            String::from_utf8_lossy(&serde_json::from_value::<Vec<u8>>(bytes.clone()).ok()?).into()
        }
    };
    Some(match (entry["SYSLOG_IDENTIFIER"].as_str(), entry["_PID"].as_str()) {
        (Some(unit), pid) => format!("{unit}[{}]: {}", pid.unwrap_or("0"), text.trim_end()),
        _ => text.trim_end().to_owned(),
    })
}

/// The service that the line's prefix names, or nothing, and the line after any prefix and time.
pub fn split(line: &str) -> (&str, &str) {
    let (unit, rest) = journald(line).unwrap_or(("", line));
    let (service, body) = kubectl(rest).or_else(|| compose(rest)).unwrap_or((unit, rest));
    let body = body.trim_start();
    let is_time = |word: &str| word.starts_with(|c: char| c.is_ascii_digit()) && word.contains('T');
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

/// A time in any of its forms, the machine, and `shop[417]: `.
fn journald(line: &str) -> Option<(&str, &str)> {
    let is_prefix = |word: &&str| !LEVELS.contains(word) && !word.contains('{');
    let mut words = line.split_ascii_whitespace().take(6).take_while(is_prefix);
    words.find_map(|word| {
        let (unit, pid) = word.strip_suffix("]:")?.split_once('[')?;
        let body = &line[crate::shiviz::offset(line, word) + word.len()..];
        pid.parse::<u32>().is_ok().then_some((unit, body.trim_start()))
    })
}
