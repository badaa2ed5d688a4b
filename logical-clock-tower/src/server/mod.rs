//! The server's side: the layer, and its form for replies with any body.

#[cfg(feature = "http-body")]
mod any_body;
#[cfg(feature = "http-body")]
mod body;
mod layer;

#[cfg(feature = "http-body")]
pub use any_body::{AnyBodyFuture, AnyBodyLayer, AnyBodyService};
#[cfg(feature = "http-body")]
pub use body::ReplyBody;
pub use layer::{ServerFuture, ServerLayer, ServerService};
