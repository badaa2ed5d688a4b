//! The service inside a layer, and how it gives back what it reserved for a refused request.

use std::fmt;
use std::sync::OnceLock;

/// Tower has no way to cancel `poll_ready`. A service gives up its permit or its place in a
/// buffer only when it is called or dropped, so a refusal replaces it with a clone.
///
/// The layers also wrap services that are not `Clone`, and cannot ask for that bound. They learn
/// how to clone a service when they are cloned themselves, which is how a limit comes to be shared.
pub(crate) struct Inner<S> {
    pub service: S,
    clone: OnceLock<fn(&S) -> S>,
}

impl<S> Inner<S> {
    pub fn new(service: S) -> Self {
        Self { service, clone: OnceLock::new() }
    }

    /// Takes the place of `call` for a request that goes no further.
    pub fn release(&mut self) {
        if let Some(clone) = self.clone.get() {
            self.service = clone(&self.service);
        }
    }
}

impl<S: Clone> Clone for Inner<S> {
    fn clone(&self) -> Self {
        let clone = *self.clone.get_or_init(|| S::clone);
        Self { service: self.service.clone(), clone: clone.into() }
    }
}

impl<S: fmt::Debug> fmt::Debug for Inner<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.service.fmt(f)
    }
}
