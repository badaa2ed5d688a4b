//! The clock header: piggybacks as binary gRPC metadata.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurposeConfig};
use http::HeaderName;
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

/// What HTTP/2 adds for each field when it sums up a header list.
const FIELD_OVERHEAD: usize = 32;

/// A few bytes can decode to a large Bloom stamp, so the budget alone does not bound memory.
const MAX_VALUES: usize = 32;

/// The `Wire` bytes of each piggyback that one message brought: at least one.
pub(crate) type Encoded<'a> = Vec<Cow<'a, [u8]>>;

/// `pub` only because the sealed part of `Carrier` names it.
#[derive(Clone, Debug)]
pub struct Header {
    pub(crate) name: HeaderName,
    pub(crate) budget: usize,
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

    /// The piggybacks in the lines of text that `fields` yields.
    pub(crate) fn read_text<'a, I>(&self, fields: impl Fn() -> I) -> Result<Encoded<'a>, Fault>
    where
        I: Iterator<Item = &'a [u8]>,
    {
        // A lone value needs no search for commas, which are no base64.
        let mut lines = fields();
        if let (Some(only), None) = (lines.next(), lines.next())
            && self.admit(self.field_size(only.len())).is_ok()
            && let Ok(only) = from_text(only)
        {
            return Ok(vec![Cow::Owned(only)]);
        }
        let values = || fields().flat_map(|field| field.split(|&byte| byte == b','));
        match values().take(MAX_VALUES + 1).count() {
            0 => Err(Fault::Missing),
            // Each has the whole budget: a client with no clock cannot merge the replies it got.
            1..=MAX_VALUES => {
                values().try_for_each(|value| self.admit(self.field_size(value.len())))?;
                values().map(|value| from_text(value).map(Cow::Owned)).collect()
            }
            _ => {
                self.admit(fields().map(|field| self.field_size(field.len())).sum())?;
                Err(DecodeError::Invalid("a header has at most 32 piggybacks").into())
            }
        }
    }

    /// `bytes` as one piggyback, held to the budget as if it had come in a header.
    pub(crate) fn read_bytes<'a>(&self, bytes: &'a [u8]) -> Result<Encoded<'a>, Fault> {
        if bytes.is_empty() {
            return Err(Fault::Missing);
        }
        self.admit(self.size_for(bytes.len()))?;
        Ok(vec![Cow::Borrowed(bytes)])
    }

    /// The bytes of `clock`'s piggyback, if they fit the budget as a header.
    pub(crate) fn fit(&self, clock: &impl LogicalClock) -> Result<Vec<u8>, Fault> {
        self.fit_into(Vec::new(), clock)
    }

    /// The same, in an empty buffer that may have room already.
    pub(crate) fn fit_into(
        &self,
        mut bytes: Vec<u8>,
        clock: &impl LogicalClock,
    ) -> Result<Vec<u8>, Fault> {
        clock.encode(&mut bytes)?;
        match self.size_for(bytes.len()) {
            size if size > self.budget => Err(Fault::OverBudget { size, budget: self.budget }),
            _ => Ok(bytes),
        }
    }

    fn admit(&self, size: usize) -> Result<(), Fault> {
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

fn from_text(value: &[u8]) -> Result<Vec<u8>, Fault> {
    BASE64.decode(value.trim_ascii()).or(Err(DecodeError::Invalid("not base64").into()))
}
