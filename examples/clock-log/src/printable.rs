//! Text that is safe to show on a terminal.

use std::borrow::Cow;
use std::fmt::Write;

/// `text` with escapes such as `\u001b` for the characters that a terminal would obey: controls
/// other than tab and line feed, and those that reorder text. JSON keeps its meaning.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_obeyed) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match is_obeyed(character) {
            true => write!(safe, "\\u{:04x}", u32::from(character)).expect("a String has room"),
            false => safe.push(character),
        }
    }
    Cow::Owned(safe)
}

fn is_obeyed(character: char) -> bool {
    match character {
        '\t' | '\n' => false,
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            true
        }
        _ => character.is_control(),
    }
}
