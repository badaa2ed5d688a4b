//! Reads a system's logs, and says which events happened before which.
//!
//! It reads what `tracing-subscriber` writes for the RPC layers and `stamp_lines`, as files or as
//! log platforms export them, and ShiViz and GoVector logs. A [`Log`] answers questions with what
//! the stamps prove. A [`Recording`] is the whole order, for logs that give it exactly.
//!
//! ```
//! use clock_log::{Causality, Format, Log};
//!
//! let text = r#"
//! login-1  | DEBUG logical_clock_tower: send reply POST /login stamp="GgEBAgAB"
//! shop-1   | DEBUG logical_clock_tower: receive request GET /cart stamp="GgIBAQACAQIAAQ"
//! "#;
//! let log = Log::from_bytes("all.log", text.as_bytes(), &Format::default())?;
//! let answer = log.order("POST /login", "GET /cart")?;
//! assert_eq!(answer.relation, Causality::Before);
//! assert_eq!(answer.chain[1].service.as_deref(), Some("shop-1"));
//! # Ok::<(), anyhow::Error>(())
//! ```

pub mod limits;

mod causes;
mod cli;
mod decode;
mod draw;
mod execution;
mod exports;
mod graph;
mod input;
mod layers;
mod log;
mod order;
mod printable;
mod races;
mod shiviz;
mod short;
mod stamp;

#[doc(hidden)]
pub use cli::Cli;
pub use decode::decode;
pub use execution::{Execution, Recording};
pub use log::Log;
pub use logical_clock_core::Causality;
pub use order::{Answer, Event};
pub use printable::printable;
pub use shiviz::Format;
