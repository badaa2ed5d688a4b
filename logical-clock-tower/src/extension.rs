use http::Extensions;

use crate::Fault;

/// The stamp of a receive event, in the extensions of the request that a handler
/// gets and of the reply that a client gets.
///
/// ```
/// use logical_clock_tower::Received;
/// use vector_clock::VersionVector;
///
/// fn stamp_of<B>(request: &http::Request<B>) -> Option<&VersionVector> {
///     let received = request.extensions().get::<Received<VersionVector>>()?;
///     received.fault().is_none().then(|| received.stamp())
/// }
///
/// let request = http::Request::builder().extension(Received::new(<VersionVector>::new())).body(())?;
/// assert_eq!(stamp_of(&request), Some(&VersionVector::new()));
/// # Ok::<(), http::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Received<S> {
    pub(crate) stamp: S,
    pub(crate) fault: Option<Fault>,
}

impl<S> Received<S> {
    /// A receive event with no fault, to test a handler without the layer.
    pub fn new(stamp: S) -> Self {
        Self { stamp, fault: None }
    }

    /// The same event, as if the peer's clock had been left out because of `fault`.
    #[must_use]
    pub fn with_fault(self, fault: Fault) -> Self {
        Self { fault: Some(fault), ..self }
    }

    /// The event's stamp.
    pub fn stamp(&self) -> &S {
        &self.stamp
    }

    /// The event's stamp, without a copy.
    pub fn into_stamp(self) -> S {
        self.stamp
    }

    /// Why the peer's clock was left out, if it was. The stamp then does not follow
    /// the peer's events.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }
}

/// The stamp of a send event, in the extensions of the message that was sent. A client
/// also finds its request's in the extensions of the reply.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sent<S> {
    pub(crate) stamp: S,
    pub(crate) fault: Option<Fault>,
}

impl<S> Sent<S> {
    /// A send event with no fault, to test code without the layer.
    pub fn new(stamp: S) -> Self {
        Self { stamp, fault: None }
    }

    /// The same event, as if its message had gone without a piggyback because of `fault`.
    #[must_use]
    pub fn with_fault(self, fault: Fault) -> Self {
        Self { fault: Some(fault), ..self }
    }

    /// The event's stamp.
    pub fn stamp(&self) -> &S {
        &self.stamp
    }

    /// The event's stamp, without a copy.
    pub fn into_stamp(self) -> S {
        self.stamp
    }

    /// Why the message went without a clock header, if it did.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }
}

/// Inserts the stamp of a step, if it has one.
pub(crate) fn insert(
    extensions: &mut Extensions,
    stamp: Option<impl Clone + Send + Sync + 'static>,
) {
    if let Some(stamp) = stamp {
        extensions.insert(stamp);
    }
}
