//! What log platforms and container runtimes put around a service's lines: JSON, CSV, and the
//! marks of a line that was split. No rule here is one vendor's.

mod document;
mod node;
mod parts;
mod record;
mod table;

pub use self::document::{is_document, read_document};
pub use self::node::Node;
pub use self::parts::{Joiner, Part};
pub use self::record::{Entry, entries, is_event};
pub use self::table::Table;

/// What is found in an export, and what to do with it.
pub type Sink<'a> = &'a mut dyn FnMut(Entry<'_>) -> anyhow::Result<()>;
