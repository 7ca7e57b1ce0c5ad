//! The files of a data folder. This crate knows nothing of what they hold; `docs/formats.md` gives the format.
//!
//! An [`Array`] is an immutable list of numbers, on the heap or in a *segment*: a file that is mapped into memory and
//! verified block by block as it is used. Whatever is made of arrays can be [`Persistent`]. A [`Space`] *seals* such a
//! value: it moves its arrays into a segment, and describes the rest in a few bytes. It also lends scratch files to work
//! that is larger than memory.
//!
//! A [`Folder`] has one such description, its manifest, and a [`Log`] of what has changed since.
//!
//! Invariant: until the manifest and the log have been read and found whole, not a byte of a folder is changed.

mod array;
mod damage;
mod encoding;
mod error;
mod files;
mod folder;
mod log;
mod manifest;
mod mapping;
mod scratch;
mod segment;
mod space;
pub mod varint;

pub use array::Array;
pub use damage::{Damage, catch_damage};
pub use encoding::{Decoder, Encoder, Persistent, Sealed};
pub use error::{DiskError, DiskFault, FORMAT_VERSION};
pub use files::{Step, Tap};
pub use folder::{Access, Contents, Folder, Generation};
pub use log::Log;
pub use scratch::{Spool, Zeroed};
pub use space::Space;
