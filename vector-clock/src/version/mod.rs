//! The version vector, its dots and its kernels. The other two groups build on this one.

mod dot;
mod entries;
pub(crate) mod format;
pub(crate) mod internal;
pub(crate) mod kernel;
mod lattice;
mod union;
mod vector;

pub use dot::Dot;
pub use entries::Entries;
pub use vector::VersionVector;
