//! What one request may take of time, memory and stack.
//!
//! [`Limits`] are the operator's settings. A [`Budget`] holds one request to them: every long loop checks it, and every
//! large allocation is reserved with it. Work that passes a limit ends with a [`LimitError`].

mod budget;
mod error;
mod limits;
mod threads;

pub use budget::{Budget, Cancel, Evictable, Held, MemoryPool};
pub use error::LimitError;
pub use limits::Limits;
pub use threads::{Complexity, spawn, spawn_scoped};
