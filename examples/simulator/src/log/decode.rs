//! From a file's bytes to text whose every line ends in `\n`.

use anyhow::{Result, bail};

/// Decodes UTF-8 or UTF-16. A byte that is not UTF-8 is read as Latin-1, so that distinct host
/// names stay distinct.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    let text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            bail!("the file is UTF-32; save it as UTF-8 or UTF-16")
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [b'P', b'K', 3, 4, ..] => {
            bail!("the file is compressed; unpack it first")
        }
        // Without a byte-order mark, UTF-16 shows in the zero half of its ASCII characters.
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| utf8_or_latin1(error.as_bytes())),
    };
    Ok(normalize(text))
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
/// joined files also have in the middle. Works in place: a log may take half of the memory.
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
    if bytes.last() != Some(&b'\n') {
        bytes.reserve_exact(1);
        bytes.push(b'\n');
    }
    String::from_utf8(bytes).expect("only whole characters were removed")
}
