//! `BIND`, and the expressions of a `SELECT`.

use confed_plan::Step;
use confed_sparql::algebra::{Expr, Var};

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Transform;

pub(super) struct Extend<'q> {
    pub step: &'q Step,
    pub assignments: &'q [(Var, Expr)],
}

impl<'q> Transform<'q> for Extend<'q> {
    fn apply(&mut self, context: &Context<'q>, _: Scope<'_>, mut input: Batch) -> Result<Batch> {
        context.evaluator().forget_blank_labels();
        let (errors, mut held) = (&context.state(self.step).errors, context.budget.hold(0)?);
        // A variable may be bound already, where rows were passed into the pattern. Its two values then have to agree.
        let mut clashes = vec![false; input.len()];
        for (position, (var, expr)) in self.assignments.iter().enumerate() {
            let values = context.evaluator().checked_column(expr, &input, (errors, position))?;
            input.bind(*var, values, &mut clashes);
            held.resize(input.bytes())?;
        }

        Ok(input.without(&clashes))
    }
}
