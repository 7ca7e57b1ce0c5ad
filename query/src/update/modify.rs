//! `DELETE … INSERT … WHERE`: the pattern is matched in full before anything is changed.

use std::sync::Arc;

use confed_store::{Change, Quads, Term, TermId};
use foldhash::HashMap;
use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::term::{GraphNamePattern, GroundQuadPattern, QuadPattern};

use super::Updater;
use crate::algebra::Lowering;
use crate::prepared::Source;
use crate::syntax::ParsedOperation;
use crate::template::Template;
use crate::terms::Terms;
use crate::{Error, Form, Part, Prepared, Request};

/// What a quad takes on its way into the matrices, copies for sorting included.
const BYTES_PER_QUAD: usize = 64;

impl Updater<'_, '_> {
    pub(super) fn modify(
        &mut self,
        delete: &[GroundQuadPattern],
        insert: &[QuadPattern],
        dataset: Option<&QueryDataset>,
        pattern: &GraphPattern,
        operation: &ParsedOperation,
    ) -> Result<Change, Error> {
        if dataset.is_some() && !(self.request.default_graphs.is_empty() && self.request.named_graphs.is_empty()) {
            return Err(Error::TwoDatasets);
        }
        let template =
            &|lowering: &mut Lowering<'_>, terms: &Terms| Template::of_update(delete, insert, lowering, terms);
        let source = Source {
            form: Form::Construct,
            pattern,
            dataset,
            base: operation.base.as_ref(),
            rules: &operation.rules,
            template,
        };
        // A write never rests on a partial answer.
        let request = &Request { partial: false, ..self.request.clone() };
        let query = self.federation.prepare(
            Arc::new(self.transaction.snapshot().clone()),
            &source,
            request,
            self.budget.clone(),
        )?;

        let (mut change, mut count, mut held) = (Change::default(), 0, self.budget.hold(0)?);
        query.run(false, &mut |batch| {
            for row in 0..batch.len() {
                for (graph, triple, is_deleted) in query.template.fill(&batch, row, &query.terms) {
                    if is_deleted { &mut change.removed } else { &mut change.added }.push(graph, triple);
                    count += 1;
                }
                held.resize(count * BYTES_PER_QUAD)?;
            }
            Ok(())
        })?;
        drop(held);
        change.added = self.adopted(&change.added, &query)?;
        Ok(change)
    }

    /// The copying step of `ADD`, `COPY` and `MOVE`. It takes what was written, and not what a query would see.
    pub(super) fn transfer(&mut self, insert: &[QuadPattern], operation: &ParsedOperation) -> Result<Change, Error> {
        let source = operation.source.as_ref().map_or(Part::Default, |source| Part::Named(source.graph.clone()));
        let triples = self.transaction.snapshot().graph(self.store, &source)?.triples().collect();
        let mut change = match insert.first().map(|quad| &quad.graph_name) {
            Some(GraphNamePattern::NamedNode(name)) => self.creating(name.as_str())?,
            _ => Change::default(),
        };
        change.added.add(change.created.first().copied(), triples);
        Ok(change)
    }

    /// The quads in the stores' own ids. A blank node from anywhere but this store becomes a new one.
    fn adopted(&mut self, quads: &Quads, query: &Prepared) -> Result<Quads, Error> {
        let own = self.transaction.snapshot().local(self.store)?.asserted().clone();
        self.transaction.with_dictionary(|dictionary| {
            let (mut adopted, mut renumbered) = (Quads::default(), HashMap::default());
            let mut adopt = |id: TermId| -> Result<TermId, Error> {
                let new = match (renumbered.get(&id), query.terms.get(id)) {
                    (Some(&new), _) => return Ok(new),
                    (_, Some(Term::Blank(_))) if own.union().has_node(id) || own.graph(Some(id)).is_some() => id,
                    (_, Some(Term::Blank(_)) | None) => dictionary.fresh_blank()?,
                    _ if query.terms.is_stored(id) => return Ok(id),
                    (_, Some(term)) => dictionary.intern(super::storable(term)?)?,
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
