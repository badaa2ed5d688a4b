//! The layers in real stacks, over TCP on loopback.

mod axum;
mod churn;
mod forgery;
mod hops;
mod permits;
mod reqwest;
mod session;
mod stacks;
mod star;
mod stream;
mod support;
mod tonic;
