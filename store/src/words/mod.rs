//! An inverted index of the words in a dictionary's literals.
//!
//! Each part of a dictionary has its own, which is built at the first search. Parts never change, so no write has to
//! maintain it: new terms come in new parts. It knows nothing of triples, so a literal that it finds may be unused.

mod folding;
mod index;
mod phrase;
mod postings;
mod search;

pub(crate) use index::{Built, FEW_TERMS, WordIndex};
pub use phrase::{LiteralMatch, Phrase};
pub use search::Words;
