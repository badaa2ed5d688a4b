//! The origins that a client sends its clock to.

use http::Uri;
use logical_clock_core::ClockError;

/// A scheme, a host and a port, as in RFC 6454.
#[derive(Debug)]
pub(super) struct Origin {
    scheme: String,
    host: String,
    port: u16,
}

impl Origin {
    /// Refuses a path or a wildcard, which would seem to match fewer or more URLs than it does.
    pub fn parse(text: &str) -> Result<Self, ClockError> {
        let uri = text.parse::<Uri>().ok().filter(|uri| uri.path() == "/");
        let parts = uri.as_ref().filter(|_| !text.contains(['@', '?', '#', '*'])).and_then(parts);
        let (scheme, host, port) = parts.ok_or(ClockError::InvalidArgument(
            "an origin is `http://` or `https://`, a host and perhaps a port, and nothing more",
        ))?;
        Ok(Self { scheme: scheme.into(), host: host.into(), port })
    }

    pub fn has(&self, uri: &Uri) -> bool {
        parts(uri).is_some_and(|(scheme, host, port)| {
            scheme == self.scheme && host.eq_ignore_ascii_case(&self.host) && port == self.port
        })
    }
}

fn parts(uri: &Uri) -> Option<(&str, &str, u16)> {
    let (scheme, authority) = (uri.scheme_str()?, uri.authority()?);
    let usual_port = match scheme {
        "http" => 80,
        "https" => 443,
        _ => return None,
    };
    let host = Some(authority.host()).filter(|host| !host.is_empty())?;
    // `port_u16` alone would take a port that is no number for the usual one.
    let has_port = authority.as_str().rsplit('@').next() != Some(host);
    let port = if has_port { authority.port_u16()? } else { usual_port };
    Some((scheme, host, port))
}
