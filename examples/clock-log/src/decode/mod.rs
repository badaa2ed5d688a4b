//! `clock-log decode`: any encoded value in words.

mod json;
mod types;

use anyhow::{Result, bail, ensure};
use base64::Engine;
use hybrid_clock::HybridStamp;
use logical_clock_core::{DecodeError, FOREIGN_TAGS, Wire};

pub use self::json::decode_json;
use crate::short::{SIGN, Short};
use crate::stamp::{BASE64, tag};

/// Describes a header, a stamp or a saved clock, given in base64 or hex, or a hybrid stamp's text.
///
/// The value may be in quotes or follow its name, as in `stamp="AgisAg"` or
/// `logical-clock-bin: AgisAg`, and a header may hold several with commas between them.
///
/// ```
/// assert!(clock_log::decode("02 08 ac 02")?.contains("time: 300"));
/// # Ok::<(), anyhow::Error>(())
/// ```
///
/// # Errors
/// If it is no whole encoding of one of this project's types.
pub fn decode(value: &str) -> Result<String> {
    let bare = without_name(value).trim().trim_matches('"');
    if let Some(short) = bare.strip_prefix(SIGN) {
        return Short::parse(short).map(describe_short);
    }
    if let Some(bytes) = hybrid_text(bare) {
        return describe(&bytes);
    }
    let mut described = Vec::new();
    for value in without_name(value).split(',') {
        let readings = readings(value);
        let (good, bad): (Vec<_>, Vec<_>) =
            readings.iter().map(|bytes| describe(bytes)).partition(Result::is_ok);
        match (Vec::from_iter(good.into_iter().flatten()), bad.into_iter().next()) {
            (good, Some(Err(error))) if good.is_empty() => return Err(error),
            (good, _) => {
                ensure!(!good.is_empty(), "the value is neither base64 nor hex");
                described.push(good.join("\nThat is the value read as hex. Read as base64:\n\n"));
            }
        }
    }
    Ok(described.join("\n"))
}

/// The encoding of the hybrid stamp whose text form this is.
fn hybrid_text(text: &str) -> Option<Vec<u8>> {
    let integer = text.parse::<HybridStamp<u64>>().map(|stamp| stamp.to_bytes());
    integer.or_else(|_| text.parse::<HybridStamp<String>>().map(|stamp| stamp.to_bytes())).ok()
}

/// `text` without the name of the header or field that it was copied with.
fn without_name(text: &str) -> &str {
    let text = text.trim();
    let is_name = |name: &str| {
        let name = name.trim_matches('"').to_ascii_lowercase();
        name == "stamp" || name == "line_stamp" || name.ends_with("-bin")
    };
    text.split_once([':', '=']).filter(|(name, _)| is_name(name)).map_or(text, |(_, value)| value)
}

/// The bytes that `text` stands for as hex, and as base64.
pub fn readings(text: &str) -> Vec<Vec<u8>> {
    let text = without_name(text).trim().trim_matches(['"', '\'']);
    let digits = text.replace("0x", "").replace("\\x", "").replace(char::is_whitespace, "");
    let nibbles: Option<Vec<u32>> =
        digits.chars().filter(|&c| c != ':').map(|c| c.to_digit(16)).collect();
    let hex = nibbles.filter(|nibbles| nibbles.len() % 2 == 0).map(|nibbles| {
        nibbles.as_chunks().0.iter().map(|[high, low]| (high << 4 | low) as u8).collect()
    });
    // The `base64` command breaks its lines, and tokens use the alphabet for URLs.
    let standard = text.replace(['\r', '\n'], "").replace('-', "+").replace('_', "/");
    let readings = hex.into_iter().chain(BASE64.decode(standard).ok());
    readings.filter(|bytes: &Vec<u8>| !bytes.is_empty()).collect()
}

fn describe(bytes: &[u8]) -> Result<String> {
    // The wire does not tell text ids from bytes, so they are text if they read as such.
    let is_text = |(_, lines): &(&str, Vec<String>)| !lines.concat().contains(char::is_control);
    let read = types::read::<u128>(bytes)
        .or_else(|| types::read::<String>(bytes).filter(|read| read.as_ref().is_ok_and(is_text)))
        .or_else(|| types::read::<Vec<u8>>(bytes));
    match read {
        Some(Ok((title, lines))) => {
            let body = String::from_iter(lines.iter().map(|line| format!("  {line}\n")));
            Ok(format!("{title} ({} bytes)\n{body}", bytes.len()))
        }
        Some(Err(error @ DecodeError::Truncated)) => bail!("{error}; was all of it copied?"),
        Some(Err(error)) => bail!("the value is damaged: {error}"),
        None => match tag(bytes)? {
            tag if FOREIGN_TAGS.contains(&tag) => {
                bail!("the value has the tag {tag:02x}, which is kept for other projects' clocks")
            }
            tag => {
                bail!("no type has the tag {tag:02x}: the value is not ours, or of a later release")
            }
        },
    }
}

fn describe_short(Short { id, time, base, floor_rise, changes }: Short) -> String {
    let change = |&(id, time): &(u64, u64)| match time {
        0 => format!("  has dropped process {id}\n"),
        _ => format!("  knows process {id} up to time {time}\n"),
    };
    format!(
        "Short stamp of a line\n  process: {id}\n  time: {time}\n  builds on its stamp at time \
         {base}\n  the floor rose by {floor_rise}\n{}",
        String::from_iter(changes.iter().map(change))
    )
}
