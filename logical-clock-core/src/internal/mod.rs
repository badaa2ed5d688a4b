//! What the sibling crates share. Not public API: any release may change it.
#![allow(clippy::missing_errors_doc, missing_debug_implementations)]

pub mod calendar;
mod codec;
pub mod id;
mod inline;
pub mod scalar;
#[cfg(feature = "serde")]
pub mod serde;
mod serde_struct;
pub mod simd;

pub use codec::format::Format;
pub use codec::layout::Layout;
pub use codec::{Reader, column, format, id_layout, key, keyed, known, layout, tag};
pub use inline::{Inline, clone_inline};

pub use crate::counter::Word;
