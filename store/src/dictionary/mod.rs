//! The numbering of terms that all local stores share.
//!
//! Invariant: a term keeps its number in every later dictionary, until a [`Renumbering`](crate::Renumbering).
//!
//! A dictionary is a few immutable *parts*, each with a range of ids, as in an LSM tree. A write adds a part in memory
//! and merges the smallest, so readers take no lock, and a write that fails leaves nothing behind. A bulk load adds one
//! whose ids follow the [order of keys](order). In a data folder, a part is a list of compressed `blocks`.

mod blocks;
mod cache;
mod numbering;
pub(crate) mod order;
mod part;
mod ranges;
mod word_indexes;
mod writer;

pub(crate) use blocks::{read_front_coded, write_front_coded};
pub use numbering::{Dictionary, TermReader};
pub(crate) use part::{OrderedWriter, TERM_BYTES};
pub(crate) use writer::MAX_TERMS;
pub use writer::{DictionaryFull, DictionaryWriter};
