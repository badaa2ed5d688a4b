//! Finds the lines that have some text.

use std::path::Path;

use anyhow::{Result, ensure};
use memchr::memmem::Finder;

use crate::log::Log;
use crate::shiviz::offset;

/// A shorter text is not looked for inside stamps, where it would turn up by chance.
const PART_OF_STAMP: usize = 12;

/// A word in each of its spellings. `key=value` has one for each form of log.
struct Word(Vec<Finder<'static>>);

impl Word {
    fn new(word: &str) -> Self {
        let mut spellings = vec![word.to_owned()];
        if let Some((key, value)) = field(word) {
            let json = serde_json::Value::from(value);
            for value in [value.to_owned(), json.to_string()] {
                let forms = [("", "="), ("", ": "), ("\"", "\":"), ("\"", "\": ")];
                spellings.extend(
                    forms.map(|(opening, middle)| format!("{opening}{key}{middle}{value}")),
                );
            }
        }
        spellings.dedup();
        Self(spellings.iter().map(|it| Finder::new(it).into_owned()).collect())
    }
}

fn field(word: &str) -> Option<(&str, &str)> {
    let (key, value) = word.split_once('=')?;
    Some((key, value.trim_matches('"'))).filter(|(key, value)| !key.is_empty() && !value.is_empty())
}

impl Log {
    /// The lines that have `text` as whole words; or else inside words; or else each of its words,
    /// for which the names of their file and service count too.
    pub(super) fn matching(&self, text: &str) -> Vec<u32> {
        // With its line missing, `order=4` must not stand for `order=42`.
        let (phrase, all) = (Finder::new(text), self.lines.all());
        let inside =
            Vec::from_iter(all.clone().filter(|&at| self.has(at, &phrase, char::is_numeric)));
        let is_whole = |&line: &u32| self.has(line, &phrase, char::is_alphanumeric);
        let whole = Vec::from_iter(inside.iter().copied().filter(is_whole));
        match (whole.is_empty(), inside.is_empty()) {
            (false, _) => whole,
            (true, false) => inside,
            (true, true) => {
                let words = Vec::from_iter(text.split_whitespace().map(Word::new));
                all.filter(|&line| words.iter().all(|word| self.has_word(line, word))).collect()
            }
        }
    }

    /// The same for a pattern that is meant to match many lines. Its fields are looked for apart
    /// from its other words, so that lines of every form match.
    pub(crate) fn filter(&self, pattern: &str) -> Result<Vec<u32>> {
        ensure!(!pattern.trim().is_empty(), "a pattern is empty");
        let (fields, words): (Vec<_>, Vec<_>) =
            pattern.split_whitespace().partition(|it| field(it).is_some());
        let mut lines = match (&fields[..], &words[..]) {
            ([], _) => self.matching(pattern),
            (_, []) => self.lines.all().collect(),
            _ => self.matching(&words.join(" ")),
        };
        let fields = Vec::from_iter(fields.into_iter().map(Word::new));
        lines.retain(|&line| fields.iter().all(|field| self.has_word(line, field)));
        Ok(if lines.is_empty() && !fields.is_empty() { self.matching(pattern) } else { lines })
    }

    fn has_word(&self, line: u32, Word(spellings): &Word) -> bool {
        let is_name = || {
            let file = Path::new(self.lines.name_of(self.lines.get(line).source.file));
            let service = self.lines.service(line).map(AsRef::as_ref);
            let mut names = [file.file_name(), file.file_stem(), service].into_iter().flatten();
            names.any(|name| name.as_encoded_bytes() == spellings[0].needle())
        };
        spellings.iter().any(|it| self.has(line, it, char::is_alphanumeric)) || is_name()
    }

    /// Whether the line has the text, at a place where neither end of it `splits` a run.
    fn has(&self, line: u32, finder: &Finder<'_>, splits: fn(char) -> bool) -> bool {
        let [before, stamp, after] = self.lines.parts(line);
        let length = finder.needle().len();
        let (text, stamp) = (self.lines.text(line), before.len()..before.len() + stamp.len());
        let is_cut = |at| text[..at].ends_with(splits) && text[at..].starts_with(splits);
        let is_edge = |at: usize| stamp.contains(&at) || !is_cut(at);
        let parts = if length < PART_OF_STAMP { [before, after] } else { [text, ""] };
        parts.iter().any(|part| {
            let mut starts = finder.find_iter(part.as_bytes()).map(|at| offset(text, part) + at);
            starts.any(|at| is_edge(at) && is_edge(at + length))
        })
    }
}
