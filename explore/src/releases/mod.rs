//! What differs between two releases of a store: in triples, and in the patterns that occur.

mod files;
mod patch;
mod patterns;

pub use files::Releases;
pub use patch::Patch;
pub use patterns::PatternChange;
