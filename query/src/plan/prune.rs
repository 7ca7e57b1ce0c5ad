//! Tells each step, from the last to the first, which columns and how much about repeated rows the rest still needs.

use spargebra::algebra::AggregateFunction;

use super::{Op, Plan, Repeats};
use crate::algebra::{Aggregate, Expr, VarSet};

/// Takes what is needed after the pipeline, and gives what is needed before it.
pub(crate) fn prune(plan: &mut Plan, mut needed: VarSet, mut repeats: Repeats) -> (VarSet, Repeats) {
    for step in plan.iter_mut().rev() {
        (step.keep, step.repeats) = (needed.clone(), repeats);
        let (read, before) = prune_inside(&mut step.op, &needed, repeats);
        needed = needed.union(&read);
        repeats = before;
    }
    (needed, repeats)
}

/// What the step itself reads, and what it needs of repeats.
fn prune_inside(op: &mut Op, keep: &VarSet, repeats: Repeats) -> (VarSet, Repeats) {
    let with = |vars: &[_]| keep.union(&vars.iter().copied().collect());
    match op {
        Op::Match(leaf) => (leaf.vars().collect(), repeats),
        Op::Values(values) => (values.columns.iter().map(|(var, _)| *var).collect(), repeats),
        Op::Filter(condition) => reading(VarSet::default(), [&*condition], repeats),
        Op::Shortest(call) => reading(VarSet::default(), &call.ends, repeats),
        Op::Extend(assignments) => reading(
            assignments.iter().map(|(var, _)| *var).collect(),
            assignments.iter().map(|(_, expr)| expr),
            repeats,
        ),
        Op::Union(plans) => plans.iter_mut().fold((VarSet::default(), repeats), |(read, before), plan| {
            let (also, needs) = prune(plan, keep.clone(), repeats);
            (read.union(&also), if needs == repeats { before } else { Repeats::Listed })
        }),
        Op::Optional { plan, mark } => prune(plan, with(&[*mark]), repeats),
        Op::Exists { plan, mark, reads, is_volatile, .. } => {
            prune(plan, [*mark].into_iter().collect(), Repeats::Ignored);
            (reads.clone(), if *is_volatile { Repeats::Listed } else { repeats })
        }
        Op::Apart { plan, shared, is_minus: true, .. } => {
            prune(plan, shared.clone(), Repeats::Ignored);
            (shared.clone(), repeats)
        }
        Op::Apart { plan, shared, .. } => {
            prune(plan, keep.union(shared), if repeats == Repeats::Ignored { repeats } else { Repeats::Listed });
            (shared.clone(), repeats)
        }
        Op::Graph { name, plan } => prune(plan, with(name.var().as_slice()), repeats),
        Op::Member { plan, named_by, .. } => {
            let (read, repeats) = prune(plan, keep.clone(), repeats);
            (read.iter().chain(*named_by).collect(), repeats)
        }
        Op::Service { endpoint, shared, .. } => (shared.iter().chain(endpoint.var()).collect(), repeats),
        Op::Remote { shared, .. } => (shared.clone(), repeats),
        Op::Group { plan, keys, aggregates } => {
            let mut read: VarSet = keys.iter().copied().collect();
            for (_, aggregate) in aggregates.iter() {
                if let Aggregate::DistinctRows(vars) = aggregate {
                    read.extend(vars.iter().copied());
                }
            }
            let needs = |wanted| aggregates.iter().any(|(_, aggregate)| repeats_for(aggregate) == wanted);
            let repeats = [Repeats::Listed, Repeats::Counted].into_iter().find(|&kind| needs(kind));
            let arguments = aggregates.iter().filter_map(|(_, aggregate)| aggregate.argument());
            let (read, repeats) = reading(read, arguments, repeats.unwrap_or(Repeats::Ignored));
            prune(plan, read, repeats)
        }
        Op::Select { plan, modifiers } => {
            let projected: VarSet = modifiers.vars.iter().copied().collect();
            let (read, repeats) = if modifiers.distinct {
                (projected, Repeats::Ignored)
            } else {
                (projected.intersection(keep), Repeats::Listed)
            };
            let (read, repeats) = reading(read, modifiers.order.iter().map(|(key, _)| key), repeats);
            prune(plan, read, repeats)
        }
    }
}

fn reading<'a>(read: VarSet, expressions: impl IntoIterator<Item = &'a Expr>, repeats: Repeats) -> (VarSet, Repeats) {
    expressions.into_iter().fold((read, repeats), |(read, repeats), expr| {
        (read.union(&expr.inputs()), if expr.is_volatile() { Repeats::Listed } else { repeats })
    })
}

fn repeats_for(aggregate: &Aggregate) -> Repeats {
    use AggregateFunction::{Count, Max, Min, Sample};
    match aggregate {
        Aggregate::DistinctRows(_) | Aggregate::Of { distinct: true, .. } => Repeats::Ignored,
        Aggregate::Of { function: Min | Max | Sample, .. } => Repeats::Ignored,
        Aggregate::Rows | Aggregate::Of { function: Count, .. } => Repeats::Counted,
        Aggregate::Of { .. } => Repeats::Listed,
    }
}
