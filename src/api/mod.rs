//! The types of the Rust API. Each wraps its counterpart in the other crates, which are then free to change.

pub mod answer;
pub mod endpoint;
pub mod error;
pub mod federation;
pub mod request;
pub mod rows;
