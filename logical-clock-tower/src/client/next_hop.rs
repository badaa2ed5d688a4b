//! Tells the request that follows a redirect from one that only comes after it.
//!
//! A layer that follows redirects outside ours marks its requests in no way. So any request counts
//! as the next hop unless its method, origin or path rules that out.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use http::header::LOCATION;
use http::{Method, Response, StatusCode, Uri};
use percent_encoding::percent_decode;

use super::origin::Origin;
use crate::event::Call;

/// Where the latest call of a service was redirected, if it was. Clones made since share it.
#[derive(Clone, Debug, Default)]
pub(super) struct NextHop(Arc<Mutex<Option<Box<Target>>>>);

impl NextHop {
    /// Starts `call`, and says whether it may be the next hop. A redirect has only one.
    pub fn start(&mut self, call: &Call) -> bool {
        let is_hop = self.lock().take_if(|target| target.admits(call)).is_some();
        // A hop stays with its chain, since tower-http sends each from a new clone of the first.
        if !is_hop {
            match Arc::get_mut(&mut self.0) {
                Some(unshared) => *unshared = Mutex::default(),
                None => *self = Self::default(),
            }
        }
        is_hop
    }

    /// Notes where the reply to `call` points, if it is a redirect.
    pub fn finish<B>(&self, call: &Call, reply: &Response<B>) {
        if reply.status().is_redirection()
            && let Some(location) = reply.headers().get(LOCATION)
        {
            let location = String::from_utf8_lossy(location.as_bytes());
            *self.lock() = Some(Box::new(Target::new(call, reply.status(), &location)));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Box<Target>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What is known of the request that a redirect asks for.
#[derive(Debug)]
struct Target {
    /// The method that it may keep. It may always have `GET` or `HEAD`.
    method: Option<Method>,
    origin: Option<Origin>,
    path: Option<Vec<Vec<u8>>>,
}

impl Target {
    fn new(call: &Call, status: StatusCode, location: &str) -> Self {
        let method = (status != StatusCode::SEE_OTHER).then(|| call.method.clone());
        let reference = location.split(['?', '#']).next().unwrap_or_default();
        let has_scheme = reference.split('/').next().is_some_and(|first| first.contains(':'));
        let base = call.uri.path();
        let (origin, path) = if reference.contains(['\\', '\t', ' ']) {
            // URL parsers disagree about these.
            (None, None)
        } else if has_scheme || reference.starts_with("//") {
            let scheme = if has_scheme { "" } else { "http:" };
            let uri = format!("{scheme}{reference}").parse::<Uri>().ok();
            let uri = uri.filter(|uri| uri.scheme().is_some());
            let origin = uri.as_ref().filter(|_| has_scheme).and_then(Origin::of);
            (origin, uri.map(|uri| segments(uri.path())))
        } else {
            let path = match reference {
                "" => base.to_owned(),
                _ if reference.starts_with('/') => reference.to_owned(),
                _ => format!("{}/{reference}", base.rsplit_once('/').unwrap_or_default().0),
            };
            (Origin::of(&call.uri), Some(segments(&path)))
        };
        Self { method, origin, path }
    }

    fn admits(&self, call: &Call) -> bool {
        let origins = self.origin.as_ref().zip(Origin::of(&call.uri));
        (matches!(call.method, Method::GET | Method::HEAD)
            || self.method.as_ref() == Some(&call.method))
            && origins.is_none_or(|(ours, theirs)| *ours == theirs)
            && self.path.as_ref().is_none_or(|path| *path == segments(call.uri.path()))
    }
}

/// The segments of `path`, unescaped, with `.` and `..` resolved and no empty ones.
fn segments(path: &str) -> Vec<Vec<u8>> {
    let mut segments = Vec::new();
    for segment in path.split('/').map(|segment| Vec::from_iter(percent_decode(segment.as_bytes())))
    {
        match &segment[..] {
            b"." => {}
            b".." => drop(segments.pop()),
            _ => segments.push(segment),
        }
    }
    segments.retain(|segment| !segment.is_empty());
    segments
}
