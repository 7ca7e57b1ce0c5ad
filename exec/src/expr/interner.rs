//! Gives ids to the values that expressions work out, some at a time, so that their look-ups overlap.

use confed_sparql::{Terms, UNBOUND};
use confed_store::TermId;

use super::value::Value;

/// About how many bytes of keys are looked up together.
const INTERNED_BYTES: usize = 1 << 13;

#[derive(Default)]
pub(super) struct Interner {
    ids: Vec<TermId>,
    /// The keys that wait, each with its position among the ids.
    keys: Vec<String>,
    positions: Vec<usize>,
    bytes: usize,
}

impl Interner {
    pub fn push(&mut self, value: Option<Value<'_>>, terms: &Terms) {
        match value {
            None => self.ids.push(UNBOUND),
            Some(Value::Blank(id)) => self.ids.push(id),
            Some(value) => {
                let mut key = String::new();
                value.with_term(|term| term.write_key(&mut key));
                self.bytes += key.len() + size_of::<String>();
                self.keys.push(key);
                self.positions.push(self.ids.len());
                self.ids.push(UNBOUND);
            }
        }
        if self.bytes > INTERNED_BYTES {
            self.flush(terms);
        }
    }

    fn flush(&mut self, terms: &Terms) {
        self.positions.drain(..).zip(terms.intern_keys(&self.keys)).for_each(|(position, id)| self.ids[position] = id);
        self.keys.clear();
        self.bytes = 0;
    }

    pub fn finish(mut self, terms: &Terms) -> Vec<TermId> {
        self.flush(terms);
        self.ids
    }
}
