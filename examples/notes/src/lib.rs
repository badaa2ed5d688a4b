//! A shared list of notes that works offline. Read [`list`], [`store`], [`server`] and [`device`].
#![allow(clippy::missing_errors_doc)]

pub mod demo;
pub mod device;
pub mod list;
pub mod server;
pub mod store;

/// An example has no use for finer errors.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
