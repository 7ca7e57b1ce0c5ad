//! A greedy order for the parts of a join that are too many to search, and for those of a remote fragment.

use confed_limits::{Budget, LimitError};
use confed_sparql::algebra::{Expr, LeafId, Pattern, Var, VarSet};

use crate::conditions::Movable;
use crate::estimate::{Cardinality, FILTER_SELECTIVITY};

/// A join of more parts than this is ordered only once, starting from the smallest.
const MAX_STARTS: usize = 16;

pub(crate) struct JoinInput {
    cardinality: Cardinality,
    /// As in a [`Part`](super::Part).
    lookup: f64,
    price: f64,
    /// The share of its rows that pass the filters which need no other part.
    selectivity: f64,
    /// The variables that another part must bind first: those of each `SERVICE` in it.
    needs: Vec<Var>,
    certain: VarSet,
    leaf: Option<LeafId>,
    /// For `confed:support` and `confed:paths`: their path pattern, and its variables.
    expands: Option<(LeafId, VarSet)>,
}

impl JoinInput {
    pub fn new(
        pattern: &Pattern,
        cardinality: Cardinality,
        [lookup, price]: [f64; 2],
        needs: Vec<Var>,
        conditions: &[Movable<&Expr>],
    ) -> Self {
        let certain = pattern.certain();
        let filters = conditions.iter().filter(|movable| movable.needs.is_subset(&certain)).count();
        Self {
            cardinality,
            price,
            lookup,
            selectivity: FILTER_SELECTIVITY.powi(filters.min(3) as i32),
            needs,
            certain,
            leaf: pattern.as_leaf().map(|leaf| leaf.id),
            expands: if let Pattern::PathData(data) = pattern {
                Some((data.leaf.id, data.leaf.vars().collect()))
            } else {
                None
            },
        }
    }

    /// Infinite if it cannot come next. A `SERVICE` waits for all `remaining` parts that bind its variable, so that no
    /// endpoint is called which one of them rules out. Likewise no pair of ends is expanded that another part drops.
    fn rows_after<'a>(&self, input: &Cardinality, remaining: impl Iterator<Item = &'a Self> + Clone) -> f64 {
        let is_pending = |var| remaining.clone().any(|part| part.needs.is_empty() && part.certain.contains(var));
        let waits = self.needs.iter().any(|&var| !input.has(var) || is_pending(var));
        let narrows = |part: &Self, (leaf, ends): &(LeafId, VarSet)| {
            let can_be_next = part.needs.is_empty() && part.expands.is_none();
            part.leaf == Some(*leaf) || can_be_next && !part.certain.intersection(ends).is_empty()
        };
        if waits || self.expands.as_ref().is_some_and(|path| remaining.clone().any(|part| narrows(part, path))) {
            f64::INFINITY
        } else {
            input.joined_rows(&self.cardinality)
        }
    }
}

/// Positions in `parts`.
pub(crate) fn greedy_order(
    input: &Cardinality,
    parts: &[JoinInput],
    budget: &Budget,
) -> Result<Vec<usize>, LimitError> {
    let mut best = greedy(input, parts, None, budget)?;
    for first in (0..parts.len()).filter(|_| parts.len() <= MAX_STARTS) {
        let other = greedy(input, parts, Some(first), budget)?;
        if other.0 < best.0 {
            best = other;
        }
    }
    Ok(best.1)
}

/// The cost and the order, taking each time the part that leaves the fewest rows.
fn greedy(
    input: &Cardinality,
    parts: &[JoinInput],
    mut first: Option<usize>,
    budget: &Budget,
) -> Result<(f64, Vec<usize>), LimitError> {
    let (mut cardinality, mut cost, mut order) = (input.clone(), 0.0, Vec::new());
    let mut left: Vec<usize> = (0..parts.len()).collect();
    loop {
        let remaining = left.iter().map(|&part| &parts[part]);
        let outputs = remaining.clone().map(|part| part.rows_after(&cardinality, remaining.clone()) * part.selectivity);
        let smallest = || outputs.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map(|(place, _)| place);
        let Some(place) = first.take().or_else(smallest) else { return Ok((cost, order)) };
        let part = &parts[left[place]];
        cost += (cardinality.rows * part.lookup + part.rows_after(&cardinality, remaining)) * part.price;
        cardinality = cardinality.joined(&part.cardinality).scaled(part.selectivity);
        // An estimate far below one row would make all later joins look free.
        cardinality.rows = cardinality.rows.max(input.rows.min(1.0));
        order.push(left.remove(place));
        if parts.len() > MAX_STARTS {
            budget.check()?;
        }
    }
}
