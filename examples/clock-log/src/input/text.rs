//! From a file's bytes to text whose every line ends in `\n`, a piece at a time.

use std::io::Read;

use anyhow::{Result, bail, ensure};

use crate::limits;

/// How much is read at a time.
const PIECE: usize = 64 << 10;

const UNPACK: &str = "unpack it first, since only gzip is read";

#[derive(Debug, Clone, Copy)]
enum Encoding {
    /// A byte that is not UTF-8 is read as Latin-1, so that distinct host names stay distinct.
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

impl Encoding {
    fn detect(opening: &[u8]) -> Result<Self> {
        Ok(match opening {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                bail!("the file is UTF-32; save it as UTF-8 or UTF-16")
            }
            _ if opening.get(257..262) == Some(b"ustar") && opening.contains(&0) => {
                bail!("the file is a tar archive; unpack it, and give the folder")
            }
            [0x1f, 0x8b, ..] => bail!("the file is compressed twice; unpack it first"),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => bail!("the file is compressed with zstd; {UNPACK}"),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => bail!("the file is compressed with xz; {UNPACK}"),
            [b'B', b'Z', b'h', _, b'1', b'A', ..] => {
                bail!("the file is compressed with bzip2; {UNPACK}")
            }
            [b'P', b'K', 3, 4, ..] => bail!("the file is a zip archive or a workbook; {UNPACK}"),
            // Without a byte-order mark, UTF-16 shows in the zero half of its ASCII characters.
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Self::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Self::Utf16(u16::from_be_bytes),
            _ => Self::Utf8,
        })
    }

    /// Where the last whole line of `bytes` ends, if that is after `from`.
    fn last_line_end(self, bytes: &[u8], from: usize) -> Option<usize> {
        const LF: u16 = b'\n' as u16;
        const CR: u16 = b'\r' as u16;
        let width = if let Self::Utf8 = self { 1 } else { 2 };
        let unit = |at: usize| match self {
            Self::Utf8 => bytes.get(at).copied().map(u16::from),
            Self::Utf16(unit) => bytes.as_chunks().0.get(at).copied().map(unit),
        };
        // Only the next character shows that a CR is a line end by itself.
        let ends_line = |&at: &usize| match unit(at) {
            Some(CR) => !matches!(unit(at + 1), None | Some(CR | LF)),
            other => other == Some(LF),
        };
        let units = (from / width).saturating_sub(1)..bytes.len() / width;
        units.rev().find(ends_line).map(|at| (at + 1) * width)
    }

    /// Where `bytes` can be cut so that no character or line end is parted.
    fn last_break(self, bytes: &[u8]) -> Option<usize> {
        let is_plain = |unit: u16| (0x20..0xd800).contains(&unit);
        match self {
            Self::Utf8 => {
                bytes.iter().rposition(|byte| (0x20..0x80).contains(byte)).map(|at| at + 1)
            }
            Self::Utf16(unit) => bytes
                .as_chunks()
                .0
                .iter()
                .rposition(|&pair| is_plain(unit(pair)))
                .map(|at| 2 * at + 2),
        }
    }

    fn decode(self, bytes: Vec<u8>) -> String {
        normalize(match self {
            Self::Utf8 => {
                String::from_utf8(bytes).unwrap_or_else(|error| utf8_or_latin1(error.as_bytes()))
            }
            Self::Utf16(unit) => utf16(bytes, unit),
        })
    }
}

/// Reads a file as runs of whole lines.
pub struct Text<R> {
    input: R,
    encoding: Option<Encoding>,
    /// The start of a line whose end has not been read.
    rest: Vec<u8>,
    /// Whether the last piece ended within a line.
    is_mid_line: bool,
}

impl<R: Read> Text<R> {
    pub fn new(input: R) -> Self {
        Self { input, encoding: None, rest: Vec::new(), is_mid_line: false }
    }

    /// The next lines, and how many bytes they had in the file. A long line comes in parts if
    /// `in_parts` is set.
    pub fn next(&mut self, in_parts: bool) -> Result<Option<(String, u64)>> {
        let mut bytes = std::mem::take(&mut self.rest);
        loop {
            let searched = bytes.len();
            bytes.reserve(PIECE);
            let count = (&mut self.input).take(PIECE as u64).read_to_end(&mut bytes)?;
            let encoding = self.encoding.map_or_else(|| Encoding::detect(&bytes), Ok)?;
            self.encoding = Some(encoding);
            let end = match count {
                0 if bytes.is_empty() && !self.is_mid_line => return Ok(None),
                0 => Some(bytes.len()),
                _ => encoding.last_line_end(&bytes, searched).or_else(|| {
                    (in_parts && bytes.len() >= PIECE).then(|| encoding.last_break(&bytes))?
                }),
            };
            if let Some(end) = end {
                self.rest = bytes.split_off(end);
                let mut text = encoding.decode(bytes);
                if count == 0 && !text.ends_with('\n') {
                    text.push('\n');
                }
                self.is_mid_line = !text.ends_with('\n');
                return Ok(Some((text, end as u64)));
            }
            let limit = limits::LINE_BYTES;
            ensure!(bytes.len() <= limit, "a line is over the limit of {limit} bytes");
        }
    }
}

fn utf16(bytes: Vec<u8>, unit: impl Fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

/// Turns CRLF and CR into LF, as the browser does for ShiViz, and drops byte-order marks, which
/// joined files also have in the middle.
fn normalize(text: String) -> String {
    const MARK: &[u8] = "\u{feff}".as_bytes();
    let mut bytes = text.into_bytes();
    let (mut read, mut written) = (0, 0);
    while read < bytes.len() {
        let plain = memchr::memchr2(b'\r', MARK[0], &bytes[read..]).unwrap_or(bytes.len() - read);
        bytes.copy_within(read..read + plain, written);
        (read, written) = (read + plain, written + plain);
        let (consumed, kept) = match bytes[read..] {
            [] => break,
            [b'\r', b'\n', ..] | [b'\r', b'\r', b'\n', ..] => (1, None),
            [b'\r', ..] => (1, Some(b'\n')),
            _ if bytes[read..].starts_with(MARK) => (MARK.len(), None),
            [other, ..] => (1, Some(other)),
        };
        read += consumed;
        if let Some(byte) = kept {
            bytes[written] = byte;
            written += 1;
        }
    }
    bytes.truncate(written);
    String::from_utf8(bytes).expect("only whole characters were removed")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_end_or_a_character_may_straddle_two_pieces() {
        let encodings: [fn(&str) -> Vec<u8>; 3] = [
            |text| text.into(),
            |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ];
        for (encode, width) in encodings.into_iter().zip([1, 2, 2]) {
            for end in ["\n", "\r\n", "\r", "\r\r\n"] {
                for short in 0..16 {
                    let long = "x".repeat(PIECE / width - short);
                    let lines = format!("{long}\n\u{10a}\u{1f600}\nthe last of them\n");
                    let bytes = encode(&lines.replace('\n', end));
                    let mut text = Text::new(&bytes[..]);
                    let pieces =
                        Vec::from_iter(std::iter::from_fn(|| Some(text.next(false).unwrap()?.0)));
                    assert!(pieces.concat() == lines, "{end:?}");
                    // A file that is not cut into pieces would count as one long line.
                    assert!(short < 4 || pieces.len() > 1, "{end:?}");
                }
            }
        }
    }
}
