//! Tries a condition on a sample of values, for the planner's estimates.

use confed_limits::Budget;
use confed_sparql::Terms;
use confed_sparql::algebra::{Expr, Var};
use confed_store::TermId;

use crate::Batch;
use crate::expr::{ErrorLog, Evaluator};

/// The positions of the values for which a condition on one variable holds. `None` if it would fail the query.
pub fn passing_values(
    terms: &Terms,
    budget: &Budget,
    condition: &Expr,
    var: Var,
    values: &[TermId],
) -> Option<Vec<u32>> {
    let batch = Batch::new(values.len(), vec![(var, values.to_vec())]);
    Evaluator::new(terms, budget, None, Default::default()).passing(condition, &batch, &ErrorLog::default()).ok()
}
