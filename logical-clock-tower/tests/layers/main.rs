//! The layers, driven by hand with no runtime.

mod budget;
mod causality;
mod header;
mod peers;
mod policy;
mod support;
mod threads;
