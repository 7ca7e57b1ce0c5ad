//! What remote stores add to the answer of a `DESCRIBE`.

use confed_store::{TermId, Triple};
use foldhash::HashSet;

use super::{Session, Want};
use crate::Error;
use crate::algebra::{OBJECT, SUBJECT};

impl Session<'_> {
    /// The remote triples about `subjects`, and about the blank nodes that those lead to.
    pub fn describe(&self, mut subjects: Vec<TermId>) -> Result<Vec<Triple>, Error> {
        self.with_tables(self.remotes.description.as_slice(), |tables| {
            let (mut triples, mut seen) = (Vec::new(), HashSet::default());
            while let Some(column) =
                tables.first().filter(|_| !subjects.is_empty()).and_then(|table| self.column_at(table, SUBJECT))
            {
                let wants =
                    [Want { table: 0, columns: vec![column], keys: std::mem::take(&mut subjects), key_cost: 1 }];
                self.fetch(tables, &wants, None)?;
                let ((id, matches), start) = (&mut tables[0], triples.len());
                matches.index(&[column]);
                let rows = wants[0]
                    .keys
                    .iter()
                    .filter(|&&key| seen.insert(key))
                    .flat_map(|&key| matches.with_key(&[column], &[key]));
                triples.extend(rows.filter_map(self.triples(*id, matches, None)));
                let objects = triples[start..].iter().map(|triple| triple[OBJECT]);
                subjects.extend(objects.filter(|&object| self.terms.get(object).is_some_and(|term| term.is_blank())));
            }
            Ok(triples)
        })
    }
}
