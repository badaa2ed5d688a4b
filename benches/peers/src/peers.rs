//! The other crates as subjects. Those with no format of their own use postcard.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use clock_benches::{Entries, Id, Subject};
use crdts::CmRDT;
use serde::Serialize;
use serde::de::DeserializeOwned;
use yrs::updates::decoder::Decode;
use yrs::updates::encoder::Encode;

/// In each peer the clock is its stamp, and `PartialOrd` its comparison.
macro_rules! one_type {
    ($name:literal, $id:ty, $type:ty) => {
        const NAME: &'static str = $name;
        type Id = $id;
        type Clock = $type;
        type Stamp = $type;

        fn clock(_: u64, entries: &Entries) -> $type {
            Self::stamp(entries)
        }

        fn read(clock: &$type) -> $type {
            clock.clone()
        }

        fn compare(a: &$type, b: &$type) -> Option<Ordering> {
            a.partial_cmp(b)
        }

        fn whole_message(clock: &mut $type, own: &$id, bytes: &[u8], out: &mut Vec<u8>) {
            Self::merge(clock, &Self::decode(bytes));
            Self::tick(clock, own);
            Self::encode(clock, out);
        }
    };
}

macro_rules! through_postcard {
    () => {
        fn encode(stamp: &Self::Stamp, out: &mut Vec<u8>) {
            write_postcard(stamp, out);
        }

        fn decode(bytes: &[u8]) -> Self::Stamp {
            postcard::from_bytes(bytes).unwrap()
        }
    };
}

/// Into the caller's buffer, as ours does, so that no peer pays for an allocation.
fn write_postcard(value: &impl Serialize, out: &mut Vec<u8>) {
    *out = postcard::to_extend(value, std::mem::take(out)).unwrap();
}

pub struct Crdts<I>(PhantomData<I>);

impl<I: Id + Ord + Debug + Serialize + DeserializeOwned> Subject for Crdts<I> {
    one_type!("crdts", I, crdts::VClock<I>);
    through_postcard!();

    fn stamp(entries: &Entries) -> Self::Stamp {
        entries.iter().map(|&(id, counter)| crdts::Dot::new(I::of(id), counter)).collect()
    }

    fn tick(clock: &mut Self::Clock, own: &I) {
        clock.apply(clock.inc(own.clone()));
    }

    /// What its `merge` does, without the clones that taking a value would need.
    fn merge(clock: &mut Self::Clock, remote: &Self::Stamp) {
        for (actor, &counter) in &remote.dots {
            match clock.dots.get_mut(actor) {
                Some(ours) => *ours = counter.max(*ours),
                None => clock.apply(crdts::Dot::new(actor.clone(), counter)),
            }
        }
    }
}

pub struct Vclock<I>(PhantomData<I>);

impl<I: Id + Eq + Hash + Serialize + DeserializeOwned> Subject for Vclock<I> {
    one_type!("vclock", I, vclock::VClock64<I>);
    through_postcard!();

    fn stamp(entries: &Entries) -> Self::Stamp {
        entries
            .iter()
            .map(|&(id, counter)| (I::of(id), counter))
            .collect::<HashMap<I, u64>>()
            .into()
    }

    fn tick(clock: &mut Self::Clock, own: &I) {
        clock.incr(own);
    }

    fn merge(clock: &mut Self::Clock, remote: &Self::Stamp) {
        clock.merge(remote);
    }
}

pub struct Yrs;

/// Its ids have only 53 bits.
fn client(id: u64) -> yrs::block::ClientID {
    yrs::block::ClientID::new(id >> 11)
}

impl Subject for Yrs {
    one_type!("yrs", u64, yrs::StateVector);

    fn stamp(entries: &Entries) -> Self::Stamp {
        entries.iter().map(|&(id, counter)| (client(id), counter as u32)).collect()
    }

    fn tick(clock: &mut Self::Clock, &own: &u64) {
        clock.inc_by(client(own), 1);
    }

    /// What its `merge` does, without the clone that taking a value would need.
    fn merge(clock: &mut Self::Clock, remote: &Self::Stamp) {
        remote.iter().for_each(|(&client, &counter)| clock.set_max(client, counter));
    }

    /// Its encoder owns its buffer.
    fn encode(stamp: &Self::Stamp, out: &mut Vec<u8>) {
        *out = stamp.encode_v1();
    }

    fn decode(bytes: &[u8]) -> Self::Stamp {
        Decode::decode_v1(bytes).unwrap()
    }
}

pub struct Loro;

impl Subject for Loro {
    one_type!("loro", u64, loro::VersionVector);
    // The same bytes as its own `encode`, which allocates.
    through_postcard!();

    fn stamp(entries: &Entries) -> Self::Stamp {
        entries.iter().map(|&(id, counter)| (id, counter as i32)).collect()
    }

    fn tick(clock: &mut Self::Clock, &own: &u64) {
        *clock.entry(own).or_default() += 1;
    }

    fn merge(clock: &mut Self::Clock, remote: &Self::Stamp) {
        clock.merge(remote);
    }
}

pub struct Dense;

impl Subject for Dense {
    one_type!("vector_clock", u64, dense_peer::VectorClock);
    through_postcard!();

    fn stamp(entries: &Entries) -> Self::Stamp {
        entries.iter().map(|entry| entry.1 as u32).collect::<Vec<u32>>().into()
    }

    fn tick(clock: &mut Self::Clock, _: &u64) {
        clock.increment(1);
    }

    fn merge(clock: &mut Self::Clock, remote: &Self::Stamp) {
        clock.merge_in(remote);
    }
}
