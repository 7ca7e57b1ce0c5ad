//! Stores that are read from files: at the start (`attach`), on request (`refresh`), and when the files change (`watch`).
//!
//! Invariant: files that cannot be read whole leave the store as it was, and its status says why.

mod attach;
mod origins;
mod partial_write;
mod refresh;
mod watch;

pub use origins::{FileOrigins, FileStore, FileStores};
