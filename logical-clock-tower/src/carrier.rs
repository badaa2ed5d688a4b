use http::{HeaderMap, HeaderValue};

use crate::Fault;
use crate::header::{self, Header, Take};

/// The place in a message where a [`Stamper`](crate::Stamper) writes and reads the piggyback.
///
/// | carrier | holds | for |
/// |---|---|---|
/// | [`HeaderMap`] | the clock header, as the layers write it | HTTP without tower |
/// | `Vec<u8>`, or `[u8]` to read | the piggyback's [`Wire`](crate::Wire) bytes | a `bytes` field, a queue's binary header |
/// | `String`, or `str` to read | the clock header's value, in base64 | a text header, a cookie, a token |
///
/// Writing replaces the piggyback that was there. Empty bytes or text are [`Fault::Missing`].
/// The budget counts each as if it were a header. The trait is sealed.
pub trait Carrier: Sealed {}

impl Carrier for HeaderMap {}
impl Carrier for Vec<u8> {}
impl Carrier for [u8] {}
impl Carrier for String {}
impl Carrier for str {}

pub trait Sealed {
    fn read_piggybacks(&self, header: &Header, take: Take<'_>) -> Result<(), Fault>;

    /// `None` clears the carrier, since a piggyback copied from another message would pass for ours.
    fn write_piggyback(&mut self, header: &Header, piggyback: Option<&[u8]>)
    where
        Self: Sized;
}

impl Sealed for HeaderMap {
    fn read_piggybacks(&self, header: &Header, take: Take<'_>) -> Result<(), Fault> {
        header.read_text(|| self.get_all(&header.name).into_iter().map(HeaderValue::as_bytes), take)
    }

    fn write_piggyback(&mut self, header: &Header, piggyback: Option<&[u8]>) {
        match piggyback {
            Some(bytes) => self.insert(&header.name, header.to_value(bytes)),
            None => self.remove(&header.name),
        };
    }
}

impl Sealed for [u8] {
    fn read_piggybacks(&self, header: &Header, take: Take<'_>) -> Result<(), Fault> {
        header.read_bytes(self, take)
    }
}

impl Sealed for Vec<u8> {
    fn read_piggybacks(&self, header: &Header, take: Take<'_>) -> Result<(), Fault> {
        header.read_bytes(self, take)
    }

    fn write_piggyback(&mut self, _: &Header, piggyback: Option<&[u8]>) {
        piggyback.unwrap_or_default().clone_into(self);
    }
}

impl Sealed for str {
    fn read_piggybacks(&self, header: &Header, take: Take<'_>) -> Result<(), Fault> {
        header.read_text(|| (!self.is_empty()).then_some(self.as_bytes()).into_iter(), take)
    }
}

impl Sealed for String {
    fn read_piggybacks(&self, header: &Header, take: Take<'_>) -> Result<(), Fault> {
        self.as_str().read_piggybacks(header, take)
    }

    fn write_piggyback(&mut self, _: &Header, piggyback: Option<&[u8]>) {
        *self = piggyback.map(header::to_text).unwrap_or_default();
    }
}
