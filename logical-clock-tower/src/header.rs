//! Headers that hold encoded values in base64: a clock's piggybacks, or a session's tokens.

use std::cell::Cell;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurposeConfig};
use http::{HeaderName, HeaderValue};
use logical_clock_core::{DecodeError, LogicalClock};

use crate::Fault;

const CONFIG: GeneralPurposeConfig = GeneralPurposeConfig::new()
    .with_encode_padding(false)
    .with_decode_padding_mode(DecodePaddingMode::Indifferent);

#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")))]
static BASE64: std::sync::LazyLock<base64::engine::Simd> =
    std::sync::LazyLock::new(|| base64::engine::Simd::standard(CONFIG));
#[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon"))))]
static BASE64: base64::engine::GeneralPurpose =
    base64::engine::GeneralPurpose::new(&base64::alphabet::STANDARD, CONFIG);

#[cfg(feature = "session")]
static URL_SAFE: base64::engine::GeneralPurpose =
    base64::engine::GeneralPurpose::new(&base64::alphabet::URL_SAFE, CONFIG);

/// What HTTP/2 adds for each field when it sums up a header list.
const FIELD_OVERHEAD: usize = 32;

/// A few bytes can decode to a large Bloom stamp, so the budget alone does not bound memory.
const MAX_VALUES: usize = 32;

/// What takes the `Wire` bytes of each piggyback that one message brought: at least one.
///
/// It is no type parameter, so that `dyn Carrier` is a type.
pub type Take<'a> = &'a mut dyn FnMut(&[&[u8]]) -> Result<(), Fault>;

/// `pub` only because the sealed part of `Carrier` names it.
#[derive(Clone, Debug)]
pub struct Header {
    pub(crate) name: HeaderName,
    pub(crate) budget: usize,
    pub(crate) alphabet: Alphabet,
}

/// The two kinds of base64 in RFC 4648.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Alphabet {
    Standard,
    #[cfg(feature = "session")]
    UrlSafe,
}

impl Header {
    /// The size of the field that carries a piggyback of `len` bytes.
    pub(crate) fn size_for(&self, len: usize) -> usize {
        base64::encoded_len(len, false).map_or(usize::MAX, |text| self.field_size(text))
    }

    /// The longest piggyback that fits the budget.
    pub(crate) fn max_len(&self) -> usize {
        let text = self.budget.saturating_sub(self.field_size(0));
        text / 4 * 3 + text % 4 * 3 / 4
    }

    /// Lends `take` the piggybacks in the lines of text that `fields` yields.
    pub(crate) fn read_text<'a, I: Iterator<Item = &'a [u8]>>(
        &self,
        fields: impl Fn() -> I,
        take: Take<'_>,
    ) -> Result<(), Fault> {
        with_buffer(|bytes| {
            // A lone value needs no search for commas, which are no base64.
            let mut lines = fields();
            if let (Some(only), None) = (lines.next(), lines.next())
                && self.admit(self.field_size(only.len())).is_ok()
                && self.decode(only, bytes).is_ok()
            {
                return take(&[bytes]);
            }
            take(&Vec::from_iter(self.read_values(fields)?.iter().map(Vec::as_slice)))
        })
    }

    fn read_values<'a, I>(&self, fields: impl Fn() -> I) -> Result<Vec<Vec<u8>>, Fault>
    where
        I: Iterator<Item = &'a [u8]>,
    {
        let values = || fields().flat_map(|field| field.split(|&byte| byte == b','));
        let decode = |value| {
            let mut bytes = Vec::new();
            self.decode(value, &mut bytes).map(|()| bytes)
        };
        match values().take(MAX_VALUES + 1).count() {
            0 => Err(Fault::Missing),
            // Each has the whole budget: a client with no clock cannot merge the replies it got.
            1..=MAX_VALUES => {
                values().try_for_each(|value| self.admit(self.field_size(value.len())))?;
                values().map(decode).collect()
            }
            _ => {
                self.admit(fields().map(|field| self.field_size(field.len())).sum())?;
                Err(DecodeError::Invalid("a header has at most 32 piggybacks").into())
            }
        }
    }

    /// Lends `take` `bytes` as one piggyback, held to the budget as if it had come in a header.
    pub(crate) fn read_bytes(&self, bytes: &[u8], take: Take<'_>) -> Result<(), Fault> {
        if bytes.is_empty() {
            return Err(Fault::Missing);
        }
        self.admit(self.size_for(bytes.len()))?;
        take(&[bytes])
    }

    /// Writes `clock`'s piggyback to empty `bytes`, and checks that it fits the budget as a header.
    pub(crate) fn fit(&self, clock: &impl LogicalClock, bytes: &mut Vec<u8>) -> Result<(), Fault> {
        clock.encode(bytes)?;
        self.check_own(bytes.len())
    }

    /// Checks that `len` bytes of our own fit the budget as a header.
    pub(crate) fn check_own(&self, len: usize) -> Result<(), Fault> {
        match self.size_for(len) {
            size if size > self.budget => Err(Fault::OverBudget { size, budget: self.budget }),
            _ => Ok(()),
        }
    }

    pub(crate) fn to_value(&self, bytes: &[u8]) -> HeaderValue {
        // Not by way of a `String`, which would be checked for UTF-8 as well.
        let mut text = vec![b'='; base64::encoded_len(bytes.len(), false).unwrap_or(0)];
        let written = match self.alphabet {
            Alphabet::Standard => BASE64.encode_slice(bytes, &mut text),
            #[cfg(feature = "session")]
            Alphabet::UrlSafe => URL_SAFE.encode_slice(bytes, &mut text),
        };
        written.expect("it has the room");
        text.try_into().expect("base64 is ASCII")
    }

    fn decode(&self, value: &[u8], bytes: &mut Vec<u8>) -> Result<(), Fault> {
        bytes.clear();
        let read = match self.alphabet {
            Alphabet::Standard => BASE64.decode_vec(value.trim_ascii(), bytes),
            #[cfg(feature = "session")]
            Alphabet::UrlSafe => URL_SAFE.decode_vec(value.trim_ascii(), bytes),
        };
        read.or(Err(DecodeError::Invalid("not base64").into()))
    }

    pub(crate) fn admit(&self, size: usize) -> Result<(), Fault> {
        if size > self.budget {
            Err(Fault::Oversized { size, budget: self.budget })
        } else {
            Ok(())
        }
    }

    fn field_size(&self, value_len: usize) -> usize {
        value_len.saturating_add(self.name.as_str().len() + FIELD_OVERHEAD)
    }
}

pub(crate) fn to_text(bytes: &[u8]) -> String {
    BASE64.encode(bytes)
}

/// Lends this thread's buffer for a piggyback's bytes, or a new one while that is in use.
pub(crate) fn with_buffer<T>(work: impl FnOnce(&mut Vec<u8>) -> T) -> T {
    thread_local!(static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
    let mut buffer = BUFFER.try_with(Cell::take).unwrap_or_default();
    let result = work(&mut buffer);
    let _ = BUFFER.try_with(|kept| kept.set(buffer));
    result
}
