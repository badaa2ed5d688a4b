//! What `tracing-subscriber` writes for the RPC layers and the application, among other lines.

mod field;
mod json;
mod scanner;
mod summary;
pub mod text;
pub mod wrapping;

use self::field::Reading;
pub use self::scanner::Scanner;
pub use self::summary::Summary;
use crate::log::Log;
use crate::stamp::Stamp;

/// The stamp in `line`, if it has one that can be read.
pub fn stamp_in(line: &str) -> Option<Stamp> {
    let line = wrapping::plain(line);
    let Reading::Stamp(field) = Reading::of(&line, wrapping::split(&line).1) else { return None };
    field.stamp(&line).ok()
}

/// How many lines of `text` have a stamp, and whether one of them surely is the layers'.
pub fn count_stamps(text: &str) -> (usize, bool) {
    // journald may give a line as a list of numbers.
    if !text::has_key(text) && !text.contains("\"MESSAGE\"") {
        return (0, false);
    }
    let mut log = Log::empty();
    let mut scanner = Scanner::new("", &mut log);
    // The true reading meets any error again.
    let _ = scanner.scan(&format!("{text}\n"), &mut log).and_then(|()| scanner.finish(&mut log));
    (log.lines.len() as usize, !log.families.is_empty())
}

/// `text` without the lines that the subscriber may have written.
pub fn other_lines(text: &str) -> String {
    let is_other = |line: &&str| {
        let line = wrapping::plain(line);
        let is_json = ["\"target", "\"fields", "\"spans"].iter().any(|key| line.contains(key));
        let is_text = text::level(&line).is_some() || text::is_trailer(wrapping::split(&line).1);
        !is_json && !is_text && !text::has_step(&line) && !line.contains("line_stamp")
    };
    text.split_inclusive('\n').filter(is_other).collect()
}
