//! Tells the request that follows a redirect from one that only comes after it.
//!
//! A layer that follows redirects outside ours marks its requests in no way. So any request counts
//! as the next hop unless its method, origin or path rules that out.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use http::header::LOCATION;
use http::{Method, Request, Response, StatusCode, Uri};
use percent_encoding::percent_decode;

use super::origin::Origin;
use crate::ClientError;
use crate::event::Call;
use crate::status::{self, Refuser};

/// Where the latest call of a service was redirected, if it was. Clones made since share it.
#[derive(Clone, Debug, Default)]
pub(crate) struct NextHop(Arc<Mutex<Option<Box<Target>>>>);

/// A call that has started.
pub(crate) struct Hop {
    pub call: Call,
    follows_redirect: bool,
    next: NextHop,
}

impl Hop {
    /// Keeps `error` from saying that no handler ran, if one redirected.
    pub fn qualify(&self, error: ClientError) -> ClientError {
        if self.follows_redirect { error.after_redirect() } else { error }
    }

    /// Does the same for a server's refusal, and notes where `reply` points if it redirects.
    pub fn finish<B>(&self, reply: &mut Response<B>) {
        // To a handler that passes it on, it is no longer the refusal of an inner layer.
        reply.extensions_mut().remove::<Refuser>();
        if self.follows_redirect {
            status::unmark_refusal(reply);
        }
        if reply.status().is_redirection()
            && let Some(location) = reply.headers().get(LOCATION)
        {
            let location = String::from_utf8_lossy(location.as_bytes());
            *self.next.lock() = Some(Box::new(Target::new(&self.call, reply.status(), &location)));
        }
    }
}

impl NextHop {
    /// Starts a call. Of those after a redirect, only one is its next hop.
    pub fn start<B>(&mut self, request: &Request<B>) -> Hop {
        let call = Call::of(request);
        let follows_redirect = self.lock().take_if(|target| target.admits(&call)).is_some();
        // A hop stays with its chain, since tower-http sends each from a new clone of the first.
        if !follows_redirect {
            match Arc::get_mut(&mut self.0) {
                Some(unshared) => *unshared = Mutex::default(),
                None => *self = Self::default(),
            }
        }
        Hop { call, follows_redirect, next: self.clone() }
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
