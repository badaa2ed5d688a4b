//! What the sibling crates share. Not public API: any release may change it.
#![allow(clippy::missing_errors_doc, missing_debug_implementations)]

mod bits;
pub mod column;
pub mod format;
pub mod id;
pub mod keyed;
pub mod layout;
mod reader;
#[cfg(feature = "serde")]
pub mod serde;
mod serde_struct;
pub mod simd;
pub mod tag;

pub use crate::counter::Word;
pub use format::Format;
pub use layout::Layout;
pub use reader::Reader;
