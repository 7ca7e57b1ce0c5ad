//! `DELETE … INSERT … WHERE`: the pattern is matched in full before anything is changed.

use std::sync::Arc;

use confed_sparql::Query;
use confed_store::{Change, Quads, Term, TermId};
use foldhash::HashMap;

use super::updater::{Updater, storable};
use crate::{Error, Prepared, Request, UpdateError};

/// What a quad takes on its way into the matrices, copies for sorting included.
const BYTES_PER_QUAD: usize = 64;

impl Updater<'_, '_> {
    pub(super) fn modify(&mut self, parsed: &Query) -> Result<Change, Error> {
        if parsed.dataset.is_some() && self.request.names_dataset() {
            return Err(UpdateError::TwoDatasets.into());
        }
        // A write never rests on a partial answer.
        let (snapshot, request) =
            (Arc::new(self.transaction.snapshot().clone()), Request { partial: false, ..self.request.clone() });
        let prepared =
            self.federation.prepare(snapshot, parsed, request, self.budget.clone(), self.dispatcher.clone())?;

        let (mut change, mut count, mut held) = (Change::default(), 0, self.budget.hold(0)?);
        prepared.execute(false, |execution| {
            while let Some(batch) = execution.next_batch()? {
                for row in 0..batch.len() {
                    for (graph, triple, is_deleted) in
                        prepared.query.template.fill(|var| batch.get(var, row), &prepared.terms)
                    {
                        if is_deleted { &mut change.removed } else { &mut change.added }.push(graph, triple);
                        count += 1;
                    }
                    held.resize(count * BYTES_PER_QUAD)?;
                }
            }
            Ok::<_, Error>(())
        })?;
        drop(held);
        change.added = self.adopted(&change.added, &prepared)?;
        Ok(change)
    }

    /// The quads in the stores' own ids. A blank node from anywhere but this store becomes a new one.
    fn adopted(&mut self, quads: &Quads, prepared: &Prepared) -> Result<Quads, Error> {
        let own = self.transaction.snapshot().store(self.store)?.asserted().clone();
        self.transaction.with_dictionary(|dictionary| {
            let (mut adopted, mut renumbered) = (Quads::default(), HashMap::default());
            let mut adopt = |id: TermId| -> Result<TermId, Error> {
                let new = match (renumbered.get(&id), prepared.terms.get(id)) {
                    (Some(&new), _) => return Ok(new),
                    (_, Some(Term::Blank(_))) if own.union().has_node(id) || own.named_graphs().has(id) => id,
                    (_, Some(Term::Blank(_)) | None) => dictionary.fresh_blank()?,
                    _ if prepared.terms.is_stored(id) => return Ok(id),
                    (_, Some(term)) => dictionary.intern(storable(term)?)?,
                };
                Ok(*renumbered.entry(id).or_insert(new))
            };
            for (graph, triples) in quads.by_graph() {
                let graph = graph.map(&mut adopt).transpose()?;
                for [subject, predicate, object] in triples.iter() {
                    adopted.push(graph, [adopt(subject)?, adopt(predicate)?, adopt(object)?]);
                }
            }
            Ok(adopted)
        })
    }
}
