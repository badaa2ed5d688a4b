use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt::Debug;
use core::hash::Hash;

use crate::internal::id::Form;

/// The name of a process.
///
/// An id stands for a canonical value, which alone decides its bytes, its hash,
/// its place in the format's order and its text. The type's own `Ord` and `Hash`
/// never reach the wire.
///
/// | canonical type | implemented for | order | text, as in JSON keys |
/// |---|---|---|---|
/// | `u64` | `u8` to `u64`, `usize` | numeric | decimal |
/// | `u128` | `u128` | numeric | decimal |
/// | `[u8]` | `[u8; N]`, `Vec<u8>` | bytewise | lower-case hex |
/// | `[u8]` | `uuid::Uuid`, with the `uuid` feature | bytewise | hyphenated hex |
/// | `str` | `String`, `Arc<str>` | bytewise | itself |
///
/// An integer encodes and hashes the same whatever its width.
///
/// # Laws
///
/// Two ids are equal exactly when their canonical values are, and
/// `from_canonical` accepts exactly the values that `canonical` returns, undoing it.
///
/// ```
/// use core::borrow::Borrow;
/// use logical_clock_core::ProcessId;
///
/// #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
/// struct Node { region: u16, index: u32 }
///
/// impl ProcessId for Node {
///     type Canonical = u64;
///
///     fn canonical(&self) -> impl Borrow<u64> {
///         u64::from(self.region) << 32 | u64::from(self.index)
///     }
///
///     fn from_canonical(value: &u64) -> Option<Self> {
///         Some(Node { region: (value >> 32).try_into().ok()?, index: *value as u32 })
///     }
/// }
///
/// let node = Node { region: 2, index: 7 };
/// assert_eq!(Node::from_canonical(node.canonical().borrow()), Some(node.clone()));
/// ```
pub trait ProcessId: Clone + Ord + Hash + Debug {
    /// The kind of value that this id stands for.
    type Canonical: CanonicalId + ?Sized;

    /// Whether its text groups the hex digits as a UUID's does.
    #[doc(hidden)]
    const HYPHENATED: bool = false;

    /// The value that this id stands for. Called often, so keep it cheap.
    fn canonical(&self) -> impl Borrow<Self::Canonical>;

    /// The id that stands for `value`, if there is one.
    fn from_canonical(value: &Self::Canonical) -> Option<Self>;
}

/// What a [`ProcessId`] can stand for: `u64`, `u128`, `[u8]` or `str`.
///
/// Sealed. The methods of its hidden supertrait are not public API.
pub trait CanonicalId: Form + Ord {
    /// What the `to_key` methods return for such ids: an array for integers, or else a `Vec<u8>`.
    type Key: AsRef<[u8]>
        + Into<Vec<u8>>
        + for<'a> TryFrom<&'a [u8]>
        + Clone
        + Ord
        + Hash
        + Debug
        + Send
        + Sync
        + 'static;
}

impl CanonicalId for u64 {
    type Key = [u8; 16];
}

impl CanonicalId for u128 {
    type Key = [u8; 24];
}

impl CanonicalId for [u8] {
    type Key = Vec<u8>;
}

impl CanonicalId for str {
    type Key = Vec<u8>;
}

macro_rules! integer_ids {
    ($($id:ty => $canonical:ty),*) => {$(
        impl ProcessId for $id {
            type Canonical = $canonical;

            #[inline]
            fn canonical(&self) -> impl Borrow<$canonical> {
                *self as $canonical
            }

            #[inline]
            fn from_canonical(value: &$canonical) -> Option<Self> {
                (*value).try_into().ok()
            }
        }
    )*};
}
integer_ids!(u8 => u64, u16 => u64, u32 => u64, u64 => u64, usize => u64, u128 => u128);

macro_rules! owning_ids {
    ($($id:ty => $canonical:ty),*) => {$(
        impl ProcessId for $id {
            type Canonical = $canonical;

            #[inline]
            fn canonical(&self) -> impl Borrow<$canonical> {
                &**self
            }

            fn from_canonical(value: &$canonical) -> Option<Self> {
                Some(value.into())
            }
        }
    )*};
}
owning_ids!(String => str, Arc<str> => str, Vec<u8> => [u8]);

impl<const N: usize> ProcessId for [u8; N] {
    type Canonical = [u8];

    #[inline]
    fn canonical(&self) -> impl Borrow<[u8]> {
        self.as_slice()
    }

    fn from_canonical(value: &[u8]) -> Option<Self> {
        value.try_into().ok()
    }
}

#[cfg(feature = "uuid")]
impl ProcessId for uuid::Uuid {
    type Canonical = [u8];

    const HYPHENATED: bool = true;

    #[inline]
    fn canonical(&self) -> impl Borrow<[u8]> {
        self.as_bytes().as_slice()
    }

    fn from_canonical(value: &[u8]) -> Option<Self> {
        Self::from_slice(value).ok()
    }
}
