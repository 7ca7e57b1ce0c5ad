//! What remote stores add to the answer of a `DESCRIBE`.

use confed_sparql::algebra::{OBJECT, SUBJECT};
use confed_store::{TermId, Triple};
use foldhash::HashSet;

use super::{Demand, Session};
use crate::ExecError;

impl Session<'_> {
    /// The remote triples about `resources`, and about the blank nodes that those lead to.
    pub fn describe(&self, resources: &[TermId]) -> Result<Vec<Triple>, ExecError> {
        self.with_tables(self.environment.plan.description.as_slice(), |tables| {
            let (mut triples, mut seen, mut subjects) = (Vec::new(), HashSet::default(), resources.to_vec());
            while let Some(column) =
                tables.first().filter(|_| !subjects.is_empty()).and_then(|table| table.column_at(SUBJECT))
            {
                let demands =
                    [Demand { table: 0, columns: vec![column], keys: std::mem::take(&mut subjects), key_cost: 1 }];
                self.fetch(tables, &demands, None)?;
                let (table, start) = (&mut tables[0], triples.len());
                table.index(&[column]);
                let new = demands[0].keys.iter().filter(|&&key| seen.insert(key));
                triples.extend(new.flat_map(|&key| table.with_key(&[column], &[key])).filter_map(table.triples(None)));
                let objects = triples[start..].iter().map(|triple| triple[OBJECT]);
                subjects.extend(objects.filter(|&object| self.terms.get(object).is_some_and(|term| term.is_blank())));
            }
            Ok(triples)
        })
    }
}
