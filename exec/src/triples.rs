//! The answers that are graphs: those of `CONSTRUCT` and `DESCRIBE`.

use confed_sparql::algebra::Algebra;
use confed_sparql::{Form, UNBOUND};
use confed_store::{Term, TermId, Triple};

use crate::batch::BATCH_ROWS;
use crate::row_set::RowSet;
use crate::{Batch, ExecError, Execution};

type TripleVisitor<'a, E> = &'a mut dyn FnMut(Triple) -> Result<(), E>;

impl Execution<'_> {
    /// Runs the plan, and calls `visit` once with each triple of the answer.
    pub fn for_each_triple<E: From<ExecError>>(
        &mut self,
        query: &Algebra,
        visit: &mut dyn FnMut([Term<'_>; 3]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut terms, budget) = (self.context.terms.clone(), self.context.budget);
        let (mut seen, mut described, mut held) =
            (RowSet::new(3), RowSet::new(1), budget.hold(0).map_err(ExecError::from)?);
        let mut emit = |triple: Triple| {
            if seen.len() % BATCH_ROWS == 0 {
                terms = terms.clone();
            }
            let (true, [Some(s), Some(p), Some(o)]) = (seen.insert(&triple).1, triple.map(|id| terms.get(id))) else {
                return Ok(());
            };
            held.resize(seen.bytes()).map_err(ExecError::from)?;
            visit([s, p, o])
        };
        while let Some(batch) = self.next_batch()? {
            match query.form {
                Form::Describe => self.describe(query, &batch, &mut described, &mut emit)?,
                _ => self.construct(query, &batch, &mut emit)?,
            }
        }
        Ok(())
    }

    fn construct<E: From<ExecError>>(
        &self,
        query: &Algebra,
        batch: &Batch,
        emit: TripleVisitor<'_, E>,
    ) -> Result<(), E> {
        (0..batch.len()).try_for_each(|row| {
            self.context.budget.check().map_err(ExecError::from)?;
            query
                .template
                .fill(|var| batch.get(var, row), self.context.terms)
                .try_for_each(|(_, triple, _)| emit(triple))
        })
    }

    /// What the default graph says of each resource, and of the blank nodes that this leads to.
    fn describe<E: From<ExecError>>(
        &self,
        query: &Algebra,
        batch: &Batch,
        described: &mut RowSet,
        emit: TripleVisitor<'_, E>,
    ) -> Result<(), E> {
        let resources = (0..batch.len()).flat_map(|row| query.projection.iter().map(move |&var| batch.get(var, row)));
        let mut pending: Vec<TermId> = resources.filter(|&id| id != UNBOUND).collect();
        self.context.remote.describe(&pending)?.into_iter().try_for_each(&mut *emit)?;
        pending.reverse();
        let graphs = self.view().graphs(self.context.snapshot, self.view().members);
        while let Some(subject) = pending.pop() {
            if !described.insert(&[subject]).1 {
                continue;
            }
            for triple @ [.., object] in graphs.iter().flat_map(|graph| graph.matching([Some(subject), None, None])) {
                emit(triple)?;
                pending.extend(self.context.terms.get(object).filter(|term| term.is_blank()).map(|_| object));
            }
        }
        Ok(())
    }
}
