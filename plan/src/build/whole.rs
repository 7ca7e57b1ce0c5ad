//! Sends a pattern to the one store that has all its data, operators and all.

use confed_sparql::algebra::{Expr, Leaf, Modifiers, OBJECT, Pattern, SUBJECT, VarSet};
use confed_store::MemberId;

use super::PlanBuilder;
use super::pipeline::{PipelineBuilder, RowProperties, step};
use crate::{BindJoin, Body, Fragment, Graphs, Op, Select};

impl PlanBuilder<'_> {
    /// Sends `pattern` to its one store whole, if that is safe and does more than its parts would. Gives whether it did.
    #[inline(never)]
    pub(super) fn send_whole(&mut self, pipeline: &mut PipelineBuilder, pattern: &Pattern) -> bool {
        let op = self.whole(&pipeline.rows, pattern);
        op.map(|op| pipeline.join(op, pattern, &self.estimator.cardinality(pattern))).is_some()
    }

    fn whole(&mut self, rows: &RowProperties, pattern: &Pattern) -> Option<Op> {
        let is_alone = rows.is_start && rows.substituted.is_empty();
        if !self.estimator.statistics.has_remote() || !is_alone || self.site.graphs != Some(Graphs::Default) {
            return None;
        }
        let leaves = pattern.leaves();
        let mut stores = leaves.iter().flat_map(|leaf| self.estimator.routes.of(leaf)).copied();
        let store = stores
            .next()
            .filter(|&first| self.estimator.statistics.is_remote(first) && stores.all(|other| other == first))?;
        let writer = Some(self.writer(store))
            .filter(|writer| writer.dialect.has_standard_literals() && writer.rewrite.is_empty())?;
        let remote = |builder: &mut Self, text, vars: VarSet| {
            let body = Body::Text { text, blanks: builder.blank_vars(pattern, store) };
            let fragment = Fragment {
                certain: VarSet::default(),
                volatility: pattern.volatility(),
                ..builder.fragment(body, Graphs::Default, vec![store], &vars)
            };
            Op::BindJoin(BindJoin {
                fragment: builder.register(fragment),
                shared: VarSet::default(),
                overlapped: Vec::new(),
            })
        };
        let Pattern::Select { inner, modifiers } = pattern else {
            let text = is_more_than_triples(pattern).then(|| writer.group(pattern))??;
            return Some(remote(self, text, pattern.possible()));
        };
        // Top-k pushdown: the store picks the first rows, which are sorted and sliced again here.
        let projected: VarSet = modifiers.vars.iter().copied().collect();
        let vars = modifiers.order.iter().fold(projected.clone(), |vars, (key, _)| vars.union(&key.inputs()));
        if modifiers.order.is_empty() || modifiers.distinct && !vars.is_subset(&projected) {
            return None;
        }
        let limit = Some(modifiers.limit?.saturating_add(modifiers.offset));
        let text =
            writer.select(inner, &Modifiers { vars: vars.iter().collect(), offset: 0, limit, ..modifiers.clone() })?;
        let first = step(remote(self, text, vars), self.estimator.cardinality(pattern).rows);
        Some(Op::Select(Select { steps: vec![first], modifiers: modifiers.clone() }))
    }

    /// The variables that can be blank nodes of `store`. A variable that `BIND` copies is assumed to be one.
    fn blank_vars(&self, pattern: &Pattern, store: MemberId) -> VarSet {
        let mut blanks = VarSet::default();
        for triple in pattern.leaves().into_iter().filter_map(Leaf::triple) {
            let may_be_blank =
                |&end: &usize| self.estimator.statistics.domain(store, triple, end, self.terms).has_blanks();
            blanks.extend([SUBJECT, OBJECT].into_iter().filter(may_be_blank).filter_map(|end| triple[end].var()));
        }
        pattern.walk(&mut |part| {
            if let Pattern::Extend { assignments, .. } = part {
                blanks.extend(assignments.iter().filter(|(_, expr)| matches!(expr, Expr::Var(_))).map(|(var, _)| *var));
            }
        });
        blanks
    }
}

fn is_more_than_triples(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Leaf(_) | Pattern::Values(_) => false,
        Pattern::Select { inner, modifiers } => modifiers.limit.is_some() || is_more_than_triples(inner),
        Pattern::Join(_) | Pattern::Filter { .. } | Pattern::Extend { .. } => {
            pattern.children().any(is_more_than_triples)
        }
        _ => true,
    }
}
