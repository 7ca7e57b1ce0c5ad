//! Numbers the terms of a dump's replies.

use confed_store::{Dictionary, DictionaryWriter, Quads, TermId};
use foldhash::HashMap;

use crate::{Cell, RemoteError, Rows};

/// The first columns of each reply.
pub(super) const QUAD: [&str; 4] = ["s", "p", "o", "g"];
pub(super) const HAS_BLANK: &str = "isBlank(?s) || isBlank(?o) || (BOUND(?g) && isBlank(?g))";

/// In the store's own IRIs.
pub struct Dump {
    pub quads: Quads,
    pub dictionary: Dictionary,
}

pub(super) struct Collector {
    quads: Quads,
    writer: DictionaryWriter,
    /// The blank nodes whose labels hold from one reply to the next.
    stable: HashMap<String, TermId>,
}

impl Default for Collector {
    fn default() -> Self {
        Self { quads: Quads::default(), writer: Dictionary::default().writer(), stable: HashMap::default() }
    }
}

impl Collector {
    pub fn add_all(&mut self, rows: &Rows) -> Result<(), RemoteError> {
        match rows.has_split_blanks() {
            true => Err(RemoteError::Uncopyable("it sends blank nodes where none were asked for".into())),
            false => self.add(rows, 0..rows.len()),
        }
    }

    /// These rows must be all that have their blank nodes.
    pub fn add(&mut self, rows: &Rows, chosen: impl IntoIterator<Item = usize>) -> Result<(), RemoteError> {
        let mut labels = HashMap::default();
        for row in chosen {
            let mut ids = [None; 4];
            for (column, id) in ids.iter_mut().enumerate() {
                let outcome = match rows.cell(row, column) {
                    Cell::Unbound => continue,
                    Cell::Term(term) if !term.is_spellable() => {
                        return Err(RemoteError::Uncopyable(format!("it holds {term}, which no RDF format can spell")));
                    }
                    Cell::Term(term) => self.writer.intern(term),
                    Cell::Blank(label) if let Some(&known) = labels.get(label) => Ok(known),
                    Cell::StableBlank(label) if let Some(&known) = self.stable.get(label) => Ok(known),
                    Cell::Blank(label) => self.writer.fresh_blank().map(|new| *labels.entry(label).or_insert(new)),
                    Cell::StableBlank(label) => {
                        self.writer.fresh_blank().map(|new| *self.stable.entry(label.into()).or_insert(new))
                    }
                };
                *id = Some(outcome.map_err(|full| RemoteError::Uncopyable(full.to_string()))?);
            }
            let is_literal = |column| matches!(rows.cell(row, column), Cell::Term(term) if term.is_literal());
            let has_predicate = matches!(rows.cell(row, 1), Cell::Term(term) if !term.is_literal());
            match ids {
                [Some(s), Some(p), Some(o), graph] if has_predicate && !is_literal(0) && !is_literal(3) => {
                    self.quads.push(graph, [s, p, o])
                }
                _ => return Err(RemoteError::Malformed("a row of it is no RDF triple".into())),
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Dump {
        Dump { quads: self.quads, dictionary: self.writer.finish() }
    }
}
