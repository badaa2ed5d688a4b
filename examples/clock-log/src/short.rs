//! The short stamps of `stamp_lines`. `docs/clock-log-reference.md` gives their format.

use anyhow::{Context, Result, ensure};
use base64::Engine;

use crate::stamp::BASE64;

/// What opens a short stamp. It is no letter of base64.
pub const SIGN: char = '~';

/// What changed since an earlier stamp of the same process.
#[derive(Debug)]
pub struct Short {
    pub id: u64,
    pub time: u64,
    /// The time of the stamp that it builds on.
    pub base: u64,
    pub floor_rise: u64,
    /// By ascending id. An entry that was dropped has the time 0.
    pub changes: Vec<(u64, u64)>,
}

impl Short {
    /// Reads what follows the sign.
    pub fn parse(text: &str) -> Result<Self> {
        let bytes = BASE64.decode(text).ok().context("it is not base64")?;
        let mut rest = &bytes[..];
        let short = Self::read(&mut rest).context("it is cut off or damaged")?;
        ensure!(rest.is_empty(), "it has bytes left over");
        Ok(short)
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let (id, time) = (fixed(bytes)?, fixed(bytes)?);
        let earlier = |age: u64| time.checked_sub(age).filter(|&at| 0 < at && at < time);
        let (base, floor_rise) = (earlier(varint(bytes)?)?, varint(bytes)?);
        let mut changes: Vec<(u64, u64)> = Vec::new();
        for _ in 0..varint(bytes)? {
            let (other, age) = (fixed(bytes)?, varint(bytes)?);
            if other == id || changes.last().is_some_and(|&(last, _)| last >= other) {
                return None;
            }
            changes.push((other, if age == 0 { 0 } else { earlier(age)? }));
        }
        Some(Self { id, time, base, floor_rise, changes })
    }
}

fn fixed(bytes: &mut &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0u128;
    for shift in (0..70).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u128::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return value.try_into().ok();
        }
    }
    None
}
