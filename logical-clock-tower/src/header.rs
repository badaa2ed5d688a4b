//! The clock header: piggybacks as binary gRPC metadata.

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use http::{HeaderMap, HeaderName, HeaderValue};
use logical_clock_core::{DecodeError, LogicalClock, Wire};

use crate::Fault;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// What HTTP/2 adds for each field when it sums up a header list.
const FIELD_OVERHEAD: usize = 32;

/// A few bytes can decode to a large Bloom stamp, so the budget alone does not bound memory.
const MAX_VALUES: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub name: HeaderName,
    pub budget: usize,
}

impl Header {
    /// The size of the field that carries a piggyback of `len` bytes.
    pub fn size_for(&self, len: usize) -> usize {
        base64::encoded_len(len, false).map_or(usize::MAX, |text| self.field_size(text))
    }

    /// Every piggyback in `headers`: at least one.
    pub fn read<P: Wire>(&self, headers: &HeaderMap) -> Result<Vec<P>, Fault> {
        let fields = || headers.get_all(&self.name).into_iter().map(HeaderValue::as_bytes);
        let size = fields().map(|field| self.field_size(field.len())).sum();
        if size > self.budget {
            return Err(Fault::Oversized { size, budget: self.budget });
        }
        let values = || fields().flat_map(|field| field.split(|&byte| byte == b','));
        match values().count() {
            0 => Err(Fault::Missing),
            1..=MAX_VALUES => values().map(decode).collect(),
            _ => Err(DecodeError::Invalid("a header has at most 32 piggybacks").into()),
        }
    }

    /// The bytes of `clock`'s piggyback, if they fit the budget as a header.
    pub fn fit(&self, clock: &impl LogicalClock) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        clock.encode(&mut bytes)?;
        match self.size_for(bytes.len()) {
            size if size > self.budget => Err(Fault::OverBudget { size, budget: self.budget }),
            _ => Ok(bytes),
        }
    }

    pub fn write(&self, piggyback: &[u8], headers: &mut HeaderMap) {
        let value = HeaderValue::try_from(BASE64.encode(piggyback)).expect("base64 is ASCII");
        headers.insert(&self.name, value);
    }

    fn field_size(&self, value_len: usize) -> usize {
        value_len.saturating_add(self.name.as_str().len() + FIELD_OVERHEAD)
    }
}

fn decode<P: Wire>(value: &[u8]) -> Result<P, Fault> {
    let bytes = BASE64.decode(value.trim_ascii()).or(Err(DecodeError::Invalid("not base64")))?;
    Ok(P::from_bytes(&bytes)?)
}
