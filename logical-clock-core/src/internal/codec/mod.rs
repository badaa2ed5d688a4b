//! The building blocks of the wire format.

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
