//! ShiViz's regexes, which are JavaScript's, translated for the `regex` crate.
//!
//! An ECMAScript engine would backtrack, and a file's header or one long line could then keep it
//! busy for hours. The price of matching in linear time is look-around and back-references, which
//! are refused by name.

use anyhow::{Result, anyhow, bail, ensure};
use regex::Regex;

use crate::limits;

const DIGIT: &str = "0-9";
const WORD: &str = "0-9A-Za-z_";
const SPACE: &str =
    r"\t-\r \xA0\x{1680}\x{2000}-\x{200A}\x{2028}\x{2029}\x{202F}\x{205F}\x{3000}\x{FEFF}";
const DOT: &str = r"[^\n\r\x{2028}\x{2029}]";

/// Compiles `source` with the meaning that JavaScript gives it under the `m` flag.
pub fn compile(source: &str) -> Result<Regex> {
    ensure!(
        source.len() <= limits::REGEX_BYTES,
        "it is over the limit of {} bytes",
        limits::REGEX_BYTES
    );
    let translated = Translator { rest: source }.pattern()?;
    Regex::new(&translated).map_err(|error| {
        // All but the last line of the message would quote the translation.
        let message = error.to_string();
        let cause = message.lines().last().unwrap_or_default();
        anyhow!("{}", cause.trim_start_matches("error: "))
    })
}

/// What an escape or a member of a class stands for.
enum Atom {
    Char(char),
    Set(String),
}

impl Atom {
    fn set(members: &str, negated: bool) -> Self {
        Self::Set(format!("[{}{members}]", if negated { "^" } else { "" }))
    }

    /// Syntax that means the same inside a class and outside.
    fn syntax(self) -> String {
        match self {
            Self::Char(c) if c.is_ascii_alphanumeric() => c.to_string(),
            Self::Char(c) => format!(r"\x{{{:X}}}", u32::from(c)),
            Self::Set(set) => set,
        }
    }
}

struct Translator<'a> {
    rest: &'a str,
}

impl Translator<'_> {
    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn pattern(mut self) -> Result<String> {
        let mut out = String::from("(?m)");
        let mut repeatable = false;
        loop {
            if let Some(quantifier) = self.quantifier() {
                ensure!(repeatable, "`{quantifier}` has nothing to repeat");
                out += &quantifier;
                repeatable = false;
                continue;
            }
            let Some(c) = self.next() else { return Ok(out) };
            let piece;
            (piece, repeatable) = match c {
                '^' | '$' | '|' => (c.to_string(), false),
                '(' => (self.group()?, false),
                ')' => (c.to_string(), true),
                '.' => (DOT.to_owned(), true),
                '[' => (self.class()?, true),
                '\\' if self.eat("b") => (r"(?-u:\b)".to_owned(), false),
                '\\' if self.eat("B") => (r"(?-u:\B)".to_owned(), false),
                '\\' => (self.escape()?.syntax(), true),
                _ => (Atom::Char(c).syntax(), true),
            };
            out += &piece;
        }
    }

    /// Takes a quantifier. A `{` that opens none is an ordinary character.
    fn quantifier(&mut self) -> Option<String> {
        let digits = |text: &str| text.bytes().all(|b| b.is_ascii_digit());
        let length = if self.rest.starts_with(['*', '+', '?']) {
            1
        } else {
            let (bounds, _) = self.rest.strip_prefix('{')?.split_once('}')?;
            let (least, most) = bounds.split_once(',').unwrap_or((bounds, ""));
            (!least.is_empty() && digits(least) && digits(most)).then_some(bounds.len() + 2)?
        };
        let lazy = self.rest[length..].starts_with('?');
        let quantifier;
        (quantifier, self.rest) = self.rest.split_at(length + usize::from(lazy));
        Some(quantifier.to_owned())
    }

    /// Translates the opening of a group. Only the groups that we read capture.
    fn group(&mut self) -> Result<String> {
        ensure!(!self.eat("?=") && !self.eat("?!"), "look-ahead is not supported");
        ensure!(!self.eat("?<=") && !self.eat("?<!"), "look-behind is not supported");
        if self.eat("?<") {
            let is_name = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
            let name;
            (name, self.rest) = self.rest.split_at(self.rest.find(|c| !is_name(c)).unwrap_or(0));
            ensure!(!name.is_empty() && self.eat(">"), "`(?<` must be followed by a name and `>`");
            if matches!(name, "host" | "clock" | "event" | "trace") {
                return Ok(format!("(?<{name}>"));
            }
        } else if !self.eat("?:") {
            ensure!(!self.eat("?P"), "a named group is written `(?<name>...)`, without `P`");
            ensure!(!self.eat("?"), "inline flags such as `(?i)` are not supported");
        }
        Ok("(?:".to_owned())
    }

    fn class(&mut self) -> Result<String> {
        let negated = self.eat("^");
        let mut members = String::new();
        while !self.eat("]") {
            let low = self.class_member()?;
            if self.rest.starts_with("-]") || !self.eat("-") {
                members += &low.syntax();
                continue;
            }
            let high = self.class_member()?;
            let is_range = matches!((&low, &high), (Atom::Char(_), Atom::Char(_)));
            members += &[low.syntax(), high.syntax()].join(if is_range { "-" } else { r"\-" });
        }
        // `[]` matches nothing, and `[^]` anything.
        let set = if members.is_empty() {
            Atom::set(r"\x00-\x{10FFFF}", !negated)
        } else {
            Atom::set(&members, negated)
        };
        Ok(set.syntax())
    }

    fn class_member(&mut self) -> Result<Atom> {
        match self.next() {
            None => bail!("unclosed character class"),
            Some('\\') if self.eat("b") => Ok(Atom::Char('\x08')),
            Some('\\') => self.escape(),
            Some(c) => Ok(Atom::Char(c)),
        }
    }

    fn escape(&mut self) -> Result<Atom> {
        let Some(c) = self.next() else { bail!("the regex ends in a backslash") };
        Ok(match c {
            'd' | 'D' => Atom::set(DIGIT, c == 'D'),
            'w' | 'W' => Atom::set(WORD, c == 'W'),
            's' | 'S' => Atom::set(SPACE, c == 'S'),
            't' => Atom::Char('\t'),
            'n' => Atom::Char('\n'),
            'v' => Atom::Char('\x0b'),
            'f' => Atom::Char('\x0c'),
            'r' => Atom::Char('\r'),
            'x' => Atom::Char(self.hex(2)?.unwrap_or(c)),
            'u' => Atom::Char(self.hex(4)?.unwrap_or(c)),
            'c' => match self.next() {
                Some(letter) if letter.is_ascii_alphabetic() => {
                    Atom::Char((letter as u8 % 32).into())
                }
                _ => bail!(r"`\c` must be followed by a letter"),
            },
            '0' if !self.rest.starts_with(|c: char| c.is_ascii_digit()) => Atom::Char('\0'),
            '0'..='9' | 'k' => {
                bail!(r"back-references and octal escapes (`\{c}`) are not supported")
            }
            _ => Atom::Char(c),
        })
    }

    /// Takes a character written as `length` hex digits, if they are there.
    fn hex(&mut self, length: usize) -> Result<Option<char>> {
        let digits = self.rest.get(..length).filter(|d| d.bytes().all(|b| b.is_ascii_hexdigit()));
        let Some(digits) = digits else { return Ok(None) };
        self.rest = &self.rest[length..];
        match char::from_u32(u32::from_str_radix(digits, 16)?) {
            None => {
                bail!(r"surrogates (`\u{digits}`) are not supported; write the character itself")
            }
            c => Ok(c),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn matches_what_an_ecmascript_engine_matches() {
        const PIECES: &[&str] = &[
            "a",
            "b",
            "é",
            "1",
            " ",
            "{",
            "}",
            "]",
            "-",
            "&",
            "~",
            "#",
            "<",
            ".",
            "^",
            "$",
            "|",
            "*",
            "+",
            "?",
            "*?",
            "{2}",
            "{1,}",
            "{,2}",
            "{1,2}?",
            "{ 1}",
            r"\w",
            r"\W",
            r"\d",
            r"\D",
            r"\s",
            r"\S",
            r"\b",
            r"\B",
            r"\<",
            r"\>",
            r"\n",
            r"\A",
            r"\z",
            r"\p{L}",
            r"\x61",
            r"\xg",
            r"\u00e9",
            r"\cJ",
            r"\/",
            "[",
            "[^",
            "[a&&b]",
            "[a~~b]",
            "[[a]",
            r"[\w-a]",
            r"[\b]",
            "[]",
            "[^]",
            "[+--]",
            "[[:alpha:]]",
            r"[^\S\n]",
            "(a|b)",
            "(?<x$>.)",
            "(?:ab)",
        ];
        const ALPHABET: &[char] = &[
            'a', 'a', 'b', 'é', '1', '٣', ' ', '\u{a0}', '\u{85}', '\n', '{', '}', '[', ']', '-',
            '&', '~', '<', '>', ',', 'A', 'z', '#', '\x08',
        ];
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut matched = 0;
        for _ in 0..3_000 {
            let length = rng.random_range(1..5);
            let source: String = (0..length).map(|_| *PIECES.choose(&mut rng).unwrap()).collect();
            let (ours, theirs) = match (compile(&source), regress::Regex::with_flags(&source, "m"))
            {
                (Ok(ours), Ok(theirs)) => (ours, theirs),
                // JavaScript too refuses to repeat a word boundary; regress does not.
                (Err(_), Ok(_)) if source.to_lowercase().contains(r"\b") => continue,
                (Err(error), Ok(_)) => panic!("refused {source}: {error}"),
                (_, Err(_)) => continue,
            };
            for _ in 0..20 {
                let text: String = (0..12).map(|_| ALPHABET.choose(&mut rng).unwrap()).collect();
                let expected = theirs.find(&text).map(|found| found.range());
                assert_eq!(
                    ours.find(&text).map(|found| found.range()),
                    expected,
                    "{source} on {text:?}"
                );
                matched += usize::from(expected.is_some());
            }
        }
        assert!(matched > 5_000, "only {matched} matches");
    }

    #[test]
    fn refuses_by_name() {
        for (source, cause) in [
            ("a(?=b)", "look-ahead"),
            ("(?<!b)a", "look-behind"),
            (r"(a)\1", "back-references"),
            (r"(?<a>.)\k<a>", "back-references"),
            ("(?i)a", "inline flags"),
            ("(?P<host>a)", "without `P`"),
            (r"\ud83d", "surrogates"),
            ("a**", "nothing to repeat"),
            ("(a", "unclosed group"),
            ("[a", "unclosed character class"),
            ("(a{9999}){9999}", "size limit"),
            (&"{".repeat(10_001), "limit of 10000 bytes"),
        ] {
            let error = compile(source).unwrap_err().to_string();
            assert!(error.contains(cause), "{source}: {error}");
        }
    }
}
