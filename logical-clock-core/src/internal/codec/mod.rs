//! The building blocks of the wire format.
//!
//! Most steps here, and the `Format` methods that join them, are `#[inline(always)]`. A layout or a
//! reader then stays in registers. Left to the compiler, short stamps take up to twice as long.

mod bits;
pub mod column;
pub mod format;
mod kernel;
pub mod key;
pub mod keyed;
pub mod known;
pub mod layout;
mod reader;
mod single_id;
pub mod tag;

pub use reader::Reader;
pub use single_id::id_layout;
