//! What the search has to know of each part of a join.

use confed_limits::LimitError;
use confed_sparql::algebra::{Expr, Leaf, Pattern, Var, VarSet, Verb};

use super::PlanBuilder;
use super::pipeline::{PipelineBuilder, RowProperties};
use crate::conditions::Movable;
use crate::join::{Items, JoinInput, Part, greedy_order, part_at};
use crate::rewrite::equality_join;

/// What looking up a row costs, where giving one from a matrix costs 1: in one matrix, for each doubling of the
/// stores, since the keys are sorted and dealt out, in the quads of each store, and by a path search.
const MATRIX_LOOKUP: f64 = 2.0;
const UNION_LOOKUP: f64 = 2.0;
const QUAD_LOOKUP: f64 = 12.0;
const PATH_SEARCH: f64 = 20.0;
/// What a row from a remote store costs.
const REMOTE_PRICE: f64 = 100.0;

impl PlanBuilder<'_> {
    pub(super) fn parts<'p>(&self, rows: &RowProperties, patterns: Vec<&'p Pattern>) -> Vec<Part<'p>> {
        let mut parts = Vec::from_iter(patterns.into_iter().map(|pattern| self.part(rows, pattern)));
        let endpoints = Vec::from_iter(parts.iter().map(|part| endpoints(part.pattern, &part.certain)));
        for position in 0..parts.len() {
            let precedes = |&other: &usize| match parts[position].pattern {
                _ if other == position => false,
                // No pair of ends is expanded that another part drops.
                Pattern::PathData(data) => {
                    let can_be_first =
                        endpoints[other].is_empty() && !matches!(parts[other].pattern, Pattern::PathData(_));
                    let is_own_path = parts[other].pattern.as_leaf().is_some_and(|leaf| leaf.id == data.leaf.id);
                    is_own_path || can_be_first && data.leaf.vars().any(|var| parts[other].certain.contains(var))
                }
                // No endpoint is called that another part rules out.
                _ => {
                    (endpoints[other].is_empty() || other < position)
                        && parts[other].possible.meets(&endpoints[position])
                }
            };
            parts[position].after = (0..parts.len()).filter(precedes).map(part_at).sum::<Items>();
        }
        parts
    }

    fn part<'p>(&self, rows: &RowProperties, pattern: &'p Pattern) -> Part<'p> {
        let (leaf, price) = (pattern.as_leaf(), self.price(pattern));
        let is_in_matrices =
            |leaf: &&Leaf| leaf.path().is_none() && leaf.subject != leaf.object && leaf.graph.is_none() && price == 1.0;
        let needs_an_edge = |pattern: &Pattern| {
            pattern.as_leaf().is_some_and(|leaf| leaf.path().is_none_or(|path| !path.grammar.may_match_empty()))
        };
        let can_be_built = pattern.join_parts().iter().all(needs_an_edge) || {
            let mut is_free =
                !rows.is_correlated || !pattern.mentioned().meets(&rows.substituted) && !pattern.is_volatile();
            pattern.walk(&mut |inner| is_free &= !matches!(inner, Pattern::Service { .. } | Pattern::PathData(_)));
            is_free
        };
        Part {
            pattern,
            cardinality: self.estimator.cardinality(pattern),
            certain: pattern.certain(),
            possible: pattern.possible(),
            lookup: self.lookup(pattern),
            price,
            ends: leaf.filter(is_in_matrices).map(|leaf| [leaf.subject, leaf.object]),
            can_be_built,
            after: 0,
        }
    }

    fn lookup(&self, pattern: &Pattern) -> f64 {
        let Some(leaf) = pattern.as_leaf() else { return MATRIX_LOOKUP };
        let stores = self.estimator.routes.of(leaf).len();
        match leaf.verb {
            Verb::Path(_) => PATH_SEARCH,
            _ if leaf.graph.is_some() => QUAD_LOOKUP * stores as f64,
            _ if stores > 1 && !self.is_remote_triple(leaf) => UNION_LOOKUP * (stores as f64).log2().max(2.0),
            _ => MATRIX_LOOKUP,
        }
    }

    fn price(&self, pattern: &Pattern) -> f64 {
        let (routes, statistics) = (self.estimator.routes, self.estimator.statistics);
        let is_remote = |leaf| routes.of(leaf).iter().any(|&member| statistics.is_remote(member));
        let mut has_call = false;
        pattern.walk(&mut |inner| {
            has_call |= matches!(inner, Pattern::Service { target, .. } if target.group().is_some())
        });
        if has_call || statistics.has_remote() && pattern.leaves().into_iter().any(is_remote) {
            REMOTE_PRICE
        } else {
            1.0
        }
    }

    /// A greedy order, as positions in `parts`.
    pub(super) fn order(
        &self,
        pipeline: &PipelineBuilder,
        parts: &[&Pattern],
        conditions: &[Movable<&Expr>],
        assignments: &[&(Var, Expr)],
    ) -> Result<Vec<usize>, LimitError> {
        if parts.len() == 1 {
            return Ok(vec![0]);
        }
        // Parts that an equality or an assignment links count as sharing a variable, which no query has.
        let equalities = conditions.iter().filter(|own| equality_join::comparison(own.condition).is_some());
        let links = assignments.iter().map(|(var, expr)| expr.inputs().iter().chain([*var]).collect::<VarSet>());
        let links = Vec::from_iter(links.chain(equalities.map(|own| own.needs.clone())).take(u8::MAX.into()));
        let input = |&part: &&Pattern| {
            let (mut cardinality, certain) = (self.estimator.cardinality(part), part.certain());
            let own = (0..).zip(&links).filter(|(_, vars)| vars.meets(&certain));
            own.for_each(|(number, _)| cardinality.add_distinct(Var(u32::MAX - number), cardinality.rows));
            let needs = endpoints(part, &certain).iter().collect();
            JoinInput::new(part, cardinality, [self.lookup(part), self.price(part)], needs, conditions)
        };
        greedy_order(&pipeline.rows.cardinality, &parts.iter().map(input).collect::<Vec<_>>(), self.budget)
    }
}

/// The variables of the `SERVICE`s in a pattern that another part has to bind.
fn endpoints(pattern: &Pattern, certain: &VarSet) -> VarSet {
    let mut vars = VarSet::default();
    pattern.walk(&mut |inner| vars.extend(inner.endpoint().filter(|&var| !certain.contains(var))));
    vars
}
