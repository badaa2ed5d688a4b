//! The variance and the auto traits of the public types, which programs rely on without naming
//! them. This file only has to compile. Add to it, and take nothing out.

#![allow(dead_code)]

use std::borrow::Borrow;
use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use bloom_clock::estimate::{Metrics, Outcome};
use bloom_clock::{BloomClock, BloomHistory, BloomParams, BloomStamp, Hashing};
use causal_group::hub::{self, Client, Download, Hub, HubError, Operation, Restart, Stamp, Upload};
use causal_group::{GroupError, Limits, Member, Packet, Status};
use dependency_tracking::{
    AdaptiveClock, AdaptivePiggyback, DependencyStamp, DirectClock, DirectPiggyback, Observer,
};
use hybrid_clock::{AtomicHybridClock, HybridClock, HybridStamp, HybridVectorClock, SystemClock};
use logical_clock_core::testing::{Execution, Law, Step, Suite, Violation};
use logical_clock_tower::session::{
    Applied, GateLayer, GateService, Session, SessionFuture, SessionService,
};
use logical_clock_tower::{
    Action, AnyBodyFuture, AnyBodyLayer, AnyBodyService, ClientError, ClientFuture, ClientLayer,
    ClientService, Event, EventKind, Fault, Policy, Received, ReplyBody, Sent, ServerFuture,
    ServerLayer, ServerService, SharedClock, StampLines, Stamper,
};
use vector_clock::*;

/// Stands for an id, a payload, a wall clock, a body or a future that borrows something.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Lent<'a>(PhantomData<&'a ()>);

impl ProcessId for Lent<'_> {
    type Canonical = u64;

    fn canonical(&self) -> impl Borrow<u64> {
        0
    }

    fn from_canonical(value: &u64) -> Option<Self> {
        (*value == 0).then_some(Self(PhantomData))
    }
}

/// Each type still serves when the lifetime in it is shortened.
macro_rules! covariant {
    ($a:lifetime: $($type:ty),* $(,)?) => {$(const _: () = {
        type At<$a> = $type;
        fn shorten<'short>(value: At<'static>) -> At<'short> {
            value
        }
    };)*};
}

macro_rules! have {
    ([$($traits:tt)*]: $($type:ty),* $(,)?) => {const _: () = {
        const fn has<T: $($traits)*>() {}
        $(has::<$type>();)*
    };};
}

/// Plain data: covariant, and with every auto trait.
macro_rules! plain {
    ($a:lifetime: $($type:ty),* $(,)?) => {
        covariant!($a: $($type),*);
        $(const _: () = {
            type At<$a> = $type;
            have!([Send + Sync + Unpin + UnwindSafe + RefUnwindSafe]: At<'static>);
        };)*
    };
}

plain!('a:
    Causality, ClockError, DecodeError, Execution, Law, Step, Violation,
    BloomHistory, BloomParams, BloomStamp, Hashing, Metrics, Outcome,
    DenseClock, DenseVector, MemberCounters, SystemClock,
    GroupError, Limits, Status, HubError, hub::Limits,
    Action, ClientError, EventKind, Fault,
    BloomClock<Lent<'a>>,
    LamportClock<Lent<'a>>, LamportStamp<Lent<'a>>, Dot<Lent<'a>>, Entries<'a, Lent<'a>, u64>,
    Membership<Lent<'a>>, Retirements<Lent<'a>>, DirectPiggyback<Lent<'a>>, Observer<Lent<'a>>,
    HybridStamp<Lent<'a>>, HybridClock<Lent<'a>, Lent<'a>>, AtomicHybridClock<Lent<'a>, Lent<'a>>,
    Event<'a>, Received<Lent<'a>>, Sent<Lent<'a>>, ReplyBody<Lent<'a>>,
    CausalBuffer<Lent<'a>, Lent<'a>>,
    Hub<Lent<'a>>, Client<Lent<'a>>, Upload<Lent<'a>>, Download<Lent<'a>>,
    Operation<Lent<'a>>, Stamp<Lent<'a>>, Restart<Lent<'a>>,
    // These keep ids in a `SmallVec`, and so were never covariant in the id.
    VectorClock, VersionVector, BoundedVectorClock, BoundedVector, CausalContext, Envelope,
    VectorDelta, PrunedVector, StabilityTracker, Refused<Lent<'a>>,
    DirectClock, DependencyStamp, AdaptiveClock, AdaptivePiggyback,
    HybridVectorClock<u64, Lent<'a>>, Member<Lent<'a>>, Packet<Lent<'a>>,
);

/// A clock that can move to another thread, but that two cannot share without a lock.
type Unshared = HybridClock<u64, Box<dyn Fn() -> u64 + Send>>;

covariant!('a:
    ServerFuture<Lent<'a>, VectorClock>, AnyBodyFuture<Lent<'a>, VectorClock>,
    ClientFuture<Lent<'a>, VectorClock>, GateService<Lent<'a>>, SessionFuture<Lent<'a>>,
);

have!([Send + Sync + Unpin]:
    Policy, Stamper<Unshared>, ServerLayer<Unshared>, AnyBodyLayer<Unshared>, ClientLayer<Unshared>,
    ServerService<(), Unshared>, AnyBodyService<(), Unshared>, ClientService<(), Unshared>,
    ServerFuture<(), Unshared>, AnyBodyFuture<(), Unshared>, ClientFuture<(), Unshared>,
);
have!([Send + Sync + Unpin + UnwindSafe + RefUnwindSafe]: SharedClock<Unshared>);
have!([Send + Sync + Unpin]:
    Applied, GateLayer, GateService<()>, Session, SessionService<()>, SessionFuture<()>,
);
have!([Send + Sync + Unpin]: StampLines<Unshared, ()>);
have!([Unpin]: Suite<VectorClock>);

// A payload, a service or a future that is only `Send` is enough.
have!([Send]:
    Member<Cell<u8>>, Packet<Cell<u8>>, CausalBuffer<Cell<u8>>, Refused<Cell<u8>>,
    ReplyBody<Cell<u8>>, HybridClock<u64, Cell<u8>>, HybridVectorClock<u64, Cell<u8>>,
    ServerService<Cell<u8>, Unshared>, AnyBodyService<Cell<u8>, Unshared>,
    ClientService<Cell<u8>, Unshared>, ServerFuture<Cell<u8>, Unshared>,
    AnyBodyFuture<Cell<u8>, Unshared>, ClientFuture<Cell<u8>, Unshared>,
);
