//! The origins that a client sends its clock to.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use http::Uri;
use http::uri::{Authority, Scheme};
use logical_clock_core::ClockError;

/// A scheme, a host and a port, as in RFC 6454.
#[derive(Debug)]
pub(super) struct Origin {
    scheme: Scheme,
    authority: Authority,
    /// The host, if it is an address, which has many spellings.
    address: Option<IpAddr>,
    port: u16,
}

impl Origin {
    /// Refuses a path or a wildcard, which would seem to match fewer or more URLs than it does.
    pub fn parse(text: &str) -> Result<Self, ClockError> {
        let uri = text.parse::<Uri>().ok().filter(|uri| uri.path() == "/");
        let uri = uri.filter(|_| !text.contains(['@', '?', '#', '*']));
        uri.as_ref().and_then(Self::of).ok_or(ClockError::InvalidArgument(
            "an origin is `http://` or `https://`, a host and perhaps a port, and nothing more",
        ))
    }

    pub fn of(uri: &Uri) -> Option<Self> {
        let (scheme, authority) = (uri.scheme()?, uri.authority()?);
        let usual_port = match scheme.as_str() {
            "http" => 80,
            "https" => 443,
            _ => return None,
        };
        let host = Some(authority.host()).filter(|host| !host.is_empty())?;
        // `port_u16` alone would take a port that is no number for the usual one.
        let port = match authority.as_str().rsplit('@').next()?.strip_prefix(host)? {
            "" | ":" => usual_port,
            _ => authority.port_u16()?,
        };
        let address = ipv6(host).map(IpAddr::from).or_else(|| ipv4(host).map(IpAddr::from));
        Some(Self { scheme: scheme.clone(), authority: authority.clone(), address, port })
    }
}

impl PartialEq for Origin {
    fn eq(&self, other: &Self) -> bool {
        let is_same_host = match self.address {
            Some(_) => self.address == other.address,
            None => self.authority.host().eq_ignore_ascii_case(other.authority.host()),
        };
        is_same_host && self.scheme == other.scheme && self.port == other.port
    }
}

fn ipv6(host: &str) -> Option<Ipv6Addr> {
    host.strip_prefix('[')?.strip_suffix(']')?.parse().ok()
}

/// As the URL Standard reads it, by which reqwest turns `127.1` or `0x7f.0.0.1` into `127.0.0.1`:
/// up to four numbers, of which the last fills the remaining bytes.
fn ipv4(host: &str) -> Option<Ipv4Addr> {
    let number = |text: &str| match text.as_bytes() {
        [b'0', b'x' | b'X'] => Some(0),
        [b'0', b'x' | b'X', b'+', ..] | [b'+', ..] => None,
        [b'0', b'x' | b'X', ..] => u32::from_str_radix(&text[2..], 16).ok(),
        [b'0', ..] => u32::from_str_radix(text, 8).ok(),
        _ => text.parse().ok(),
    };
    let mut parts = host.strip_suffix('.').unwrap_or(host).split('.');
    let mut bytes = number(parts.next_back()?)?.to_be_bytes();
    for (at, part) in parts.enumerate() {
        let byte = bytes[..3].get_mut(at).filter(|byte| **byte == 0)?;
        *byte = number(part)?.try_into().ok()?;
    }
    Some(bytes.into())
}
