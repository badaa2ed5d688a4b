#![doc = include_str!(concat!(env!("OUT_DIR"), "/README.md"))]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

pub use logical_clock_core::{
    Buf, BufMut, CanonicalId, Causality, ClockError, Counter, DecodeError, ExactClock,
    FOREIGN_TAGS, LogicalClock, ProcessId, Resumable, Wire,
};

// The guide is no part of a build, and `examples/manual` runs its programs.
#[cfg(all(doc, not(doctest)))]
include!(concat!(env!("OUT_DIR"), "/guide.rs"));

/// Lamport's clock: one counter, which sorts causes before their effects.
///
/// See [the guide](crate::guide::lamport).
pub mod lamport {
    pub use vector_clock::{LamportClock, LamportStamp};
}

/// Vector clocks, which give the exact order, and the parts that a CRDT builds on them.
///
/// See the guide on [the clocks](crate::guide::vector) and on [the parts](crate::guide::crdt).
pub mod vector {
    pub use vector_clock::{
        BoundedVector, BoundedVectorClock, CausalBuffer, CausalContext, DenseClock, DenseVector,
        Dot, Entries, Envelope, MemberCounters, Membership, PrunedVector, Refused, Retirements,
        StabilityTracker, VectorClock, VectorDelta, VersionVector,
    };
}

/// The counting Bloom clock: a fixed number of counters, however many processes there are.
///
/// See [the guide](crate::guide::bloom).
pub mod bloom {
    #[cfg(feature = "estimate")]
    pub use bloom_clock::estimate;
    pub use bloom_clock::{BloomClock, BloomHistory, BloomParams, BloomStamp, Hashing};
}

/// Direct dependencies: a message carries one counter, and an observer rebuilds the exact order.
///
/// See the guide on [the clock](crate::guide::direct) and on
/// [the observer](crate::guide::observing).
pub mod direct {
    pub use dependency_tracking::{
        DependencyStamp, DirectClock, DirectPiggyback, Observer, SHIVIZ_HEADER,
    };
}

/// Adaptive timestamps: the exact order at an observer, when only some events are recorded.
///
/// See the guide on [the clock](crate::guide::adaptive) and on
/// [the observer](crate::guide::observing).
pub mod adaptive {
    pub use dependency_tracking::{
        AdaptiveClock, AdaptivePiggyback, DependencyStamp, Observer, SHIVIZ_HEADER,
    };
}

/// The hybrid logical clock: stamps that stay close to wall time, and still put causes first.
///
/// See [the guide](crate::guide::hybrid).
pub mod hybrid {
    pub use hybrid_clock::{
        AtomicHybridClock, HybridClock, HybridStamp, HybridVectorClock, SystemClock, WallClock,
    };
}

/// **Feature `hub`.** Causal delivery for a CRDT whose clients sync through a server.
///
/// See [the tutorial](crate::guide::tutorial_crdt) and [the guide](crate::guide::hub).
#[cfg(feature = "hub")]
pub mod hub {
    pub use causal_group::hub::*;
}

/// **Feature `group`.** Causal delivery for a CRDT among peers that come and go, with no server.
///
/// See [the guide](crate::guide::delivery).
#[cfg(feature = "group")]
pub mod group {
    pub use causal_group::{GroupError, Limits, Member, Packet, Status};
}

/// **Feature `rpc`.** Tower middleware that carries any clock over HTTP and gRPC.
///
/// See [the tutorial](crate::guide::tutorial_services) and [the guide](crate::guide::rpc).
#[cfg(feature = "rpc")]
pub mod rpc {
    #[cfg(feature = "tracing-subscriber")]
    pub use logical_clock_tower::StampLines;
    pub use logical_clock_tower::{
        Action, Carrier, ClientError, ClientFuture, ClientLayer, ClientService, Clock, Event,
        EventKind, Fault, Policy, Received, Sent, ServerFuture, ServerLayer, ServerService,
        SharedClock, Stamp, Stamper, WithClock,
    };
    #[cfg(feature = "http-body")]
    pub use logical_clock_tower::{AnyBodyFuture, AnyBodyLayer, AnyBodyService, ReplyBody};
}

/// **Feature `session`.** Middleware to read your own writes from a replica that lags.
///
/// See [the tutorial](crate::guide::tutorial_services) and [the guide](crate::guide::sessions).
#[cfg(feature = "session")]
pub mod session {
    pub use logical_clock_tower::session::*;
}

#[cfg(feature = "testing")]
pub use logical_clock_core::testing;
