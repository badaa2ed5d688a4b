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
/// assert_eq!(stamp_of(&http::Request::new(())), None);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Received<S> {
    pub(crate) stamp: S,
    pub(crate) fault: Option<Fault>,
}

impl<S> Received<S> {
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
