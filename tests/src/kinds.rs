//! Every clock and value that has bytes, in one table, so that no test can leave one out.

use std::fmt::Debug;
use std::hash::{BuildHasher, Hash, RandomState};

use bloom_clock::{BloomClock, BloomStamp};
use dependency_tracking::{
    AdaptiveClock, AdaptivePiggyback, DependencyStamp, DirectClock, DirectPiggyback,
};
use hybrid_clock::{HybridClock, HybridStamp, HybridVectorClock};
use logical_clock_core::{Buf, DecodeError, Resumable, Wire};
use serde::Serialize;
use serde::de::DeserializeOwned;
use vector_clock::{
    BoundedVector, BoundedVectorClock, CausalContext, DenseClock, DenseVector, Dot, Envelope,
    LamportClock, LamportStamp, MemberCounters, Membership, PrunedVector, Retirements, VectorClock,
    VectorDelta, VersionVector,
};

use crate::exercise::Exercise;

/// One value in each of its forms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Forms {
    /// From `Wire` or `Resumable`.
    pub wire: Vec<u8>,
    /// From serde_json.
    pub json: String,
    /// From postcard.
    pub postcard: Vec<u8>,
}

type Parser<E> = fn(&[u8]) -> Result<Forms, E>;

/// One type's readers. Each `from_*` checks every round trip of what it accepts, and uses the value.
#[derive(Debug)]
pub struct Kind {
    /// The type, as Rust writes it.
    pub name: &'static str,
    /// Reads its own bytes.
    pub from_wire: Parser<DecodeError>,
    /// Reads JSON.
    pub from_json: Parser<String>,
    /// Reads postcard.
    pub from_postcard: Parser<String>,
    /// Reads its own bytes and does nothing else, for counting allocations.
    pub only_wire: fn(&[u8]) -> bool,
    /// The same for postcard.
    pub only_postcard: fn(&[u8]) -> bool,
}

impl Kind {
    /// The name without type arguments.
    pub fn family(&self) -> &'static str {
        self.name.split('<').next().unwrap_or(self.name)
    }
}

/// The kind with this name.
pub fn kind(name: &str) -> &'static Kind {
    KINDS
        .iter()
        .find(|kind| kind.name == name)
        .unwrap_or_else(|| panic!("no type is called {name}"))
}

struct Codec<T> {
    write: fn(&T) -> Vec<u8>,
    read: fn(&[u8]) -> Result<T, DecodeError>,
}

fn wire<T: Wire + PartialEq + Debug>() -> Codec<T> {
    let write = |value: &T| {
        let bytes = value.to_bytes();
        assert_eq!(value.encoded_len(), bytes.len());
        let mut exact = vec![0; bytes.len()];
        assert!(value.encode(&mut &mut exact[1..]).is_err() && exact.iter().all(|&byte| byte == 0));
        value.encode(&mut &mut exact[..]).unwrap();
        assert_eq!(exact, bytes);

        let (front, back) = bytes.split_at(bytes.len() / 2);
        let mut frame = front.chain(back).chain(&b"rest"[..]);
        assert_eq!((T::decode(&mut frame).as_ref(), frame.remaining()), (Ok(value), 4));
        bytes
    };
    let read = |bytes: &[u8]| {
        let mut rest = bytes;
        assert!(T::decode(&mut rest).is_ok() || rest == bytes, "a failed decode consumed input");
        T::from_bytes(bytes)
    };
    Codec { write, read }
}

fn saved<T: Resumable>() -> Codec<T> {
    Codec { write: T::save, read: T::resume }
}

impl<T: Exercise + Serialize + DeserializeOwned + Eq + Hash + Debug + Send + Sync> Codec<T> {
    fn forms(&self, value: T) -> Forms {
        let forms = Forms {
            wire: (self.write)(&value),
            json: serde_json::to_string(&value).unwrap(),
            postcard: postcard::to_allocvec(&value).unwrap(),
        };
        let hasher = RandomState::new();
        for copy in [
            (self.read)(&forms.wire).unwrap(),
            serde_json::from_slice(forms.json.as_bytes()).unwrap(),
            postcard::from_bytes(&forms.postcard).unwrap(),
        ] {
            assert_eq!((&copy, hasher.hash_one(&copy)), (&value, hasher.hash_one(&value)));
        }
        value.exercise();
        forms
    }

    fn read_wire(&self, bytes: &[u8]) -> Result<Forms, DecodeError> {
        let forms = self.forms((self.read)(bytes)?);
        // The one exception: a context with a long run, as the first release wrote it.
        let is_old_context = matches!((bytes[0], forms.wire[0]), (0x08, 0x1C) | (0x09, 0x1D));
        assert!(forms.wire == bytes || is_old_context, "accepted bytes that are not canonical");
        Ok(forms)
    }

    fn read_serde(&self, parsed: Result<T, impl ToString>) -> Result<Forms, String> {
        parsed.map(|value| self.forms(value)).map_err(|error| error.to_string())
    }
}

macro_rules! kinds {
    ($($codec:ident $read:ident: $($type:ty),*;)*) => {
        /// Each type with the default ids and counters, with narrow counters, and with text ids.
        pub static KINDS: &[Kind] = &[$($(Kind {
            name: stringify!($type),
            from_wire: |bytes| $codec::<$type>().read_wire(bytes),
            from_json: |bytes| $codec::<$type>().read_serde(serde_json::from_slice(bytes)),
            from_postcard: |bytes| $codec::<$type>().read_serde(postcard::from_bytes(bytes)),
            only_wire: |bytes| <$type>::$read(bytes).is_ok(),
            only_postcard: |bytes| postcard::from_bytes::<$type>(bytes).is_ok(),
        },)*)*];
    };
}

kinds! {
    wire from_bytes:
        LamportStamp, LamportStamp<u64, u32>, LamportStamp<String>,
        VersionVector, VersionVector<u64, u32>, VersionVector<String>,
        VersionVector<u8, u8>, VersionVector<u128>, VersionVector<[u8; 4]>,
        DenseVector, DenseVector<u32>,
        Dot, Dot<u64, u32>, Dot<String>,
        CausalContext, CausalContext<u64, u32>, CausalContext<String>,
        Envelope, Envelope<u64, u32>, Envelope<String>,
        Retirements, Retirements<u64, u32>, Retirements<String>,
        PrunedVector, PrunedVector<u64, u32>, PrunedVector<String>,
        MemberCounters, MemberCounters<u32>,
        VectorDelta, VectorDelta<u64, u32>, VectorDelta<String>,
        BloomStamp,
        DependencyStamp, DependencyStamp<u64, u32>, DependencyStamp<String>,
        DirectPiggyback, DirectPiggyback<u64, u32>, DirectPiggyback<String>,
        AdaptivePiggyback, AdaptivePiggyback<u64, u32>, AdaptivePiggyback<String>;
    saved resume:
        LamportClock, LamportClock<u64, u32>, LamportClock<String>,
        VectorClock, VectorClock<u64, u32>, VectorClock<String>,
        DenseClock, DenseClock<u32>,
        BloomClock, BloomClock<String>,
        DirectClock, DirectClock<u64, u32>, DirectClock<String>,
        AdaptiveClock, AdaptiveClock<u64, u32>, AdaptiveClock<String>;
    // The fuzzer's serde seeds pick a kind by its place, so new ones go last.
    wire from_bytes: HybridStamp, HybridStamp<String>, BoundedVector, BoundedVector<String>, Membership, Membership<String>;
    saved resume: HybridClock, HybridClock<String>, BoundedVectorClock, BoundedVectorClock<String>,
        HybridVectorClock, HybridVectorClock<String>;
}
