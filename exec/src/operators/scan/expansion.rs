//! Extends each row of a batch by each column of the matrix row that was found for it.

use confed_limits::Held;
use confed_matrix::Rows;
use confed_sparql::algebra::Var;
use confed_store::TermId;

use crate::batch::{BATCH_ROWS, Batch, positions_where};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::turns::Turns;

pub(super) struct Expansion<'q> {
    input: Batch,
    found: Rows,
    /// What the columns are bound to, if anybody reads them.
    var: Option<Var>,
    turns: Turns,
    _held: Held<'q>,
}

impl<'q> Expansion<'q> {
    pub fn new(context: &Context<'q>, scope: Scope<'_>, input: Batch, found: Rows, var: Option<Var>) -> Result<Self> {
        let turns = Turns::new(positions_where(found.lens().map(|len| len > 0)), scope);
        Ok(Self { _held: context.budget.hold(found.bytes())?, input, found, var, turns })
    }

    pub fn is_done(&self) -> bool {
        self.turns.is_done()
    }

    pub fn next(&mut self, scope: Scope<'_>) -> Batch {
        let (decided, room) = (scope.decided_in(&self.input), BATCH_ROWS.min(4 * self.input.len()));
        let (mut parents, mut values) = (Vec::with_capacity(room), Vec::with_capacity(room));
        self.turns.fill(|row, room| {
            if decided.contains(row) {
                return (0, false);
            }
            let (columns, has_more) = self.found.take(row, room);
            if let [only] = *columns {
                parents.push(row as u32);
                values.push(TermId(only));
            } else {
                parents.resize(parents.len() + columns.len(), row as u32);
                values.extend_from_slice(bytemuck::cast_slice(columns));
            }
            (columns.len(), has_more)
        });
        let mut batch = match self.is_done() {
            true => std::mem::take(&mut self.input).picked(&parents),
            false => self.input.gather_if(&parents, |_| true),
        };
        if let Some(var) = self.var {
            batch.set(var, values);
        }
        batch
    }
}
