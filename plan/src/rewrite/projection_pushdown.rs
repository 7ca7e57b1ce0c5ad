//! Tells each step, from the last to the first, which columns later steps read, and what they need of duplicate rows.
//!
//! Where only their number matters, or only that there is one, a row of a matrix is counted and not listed. A remote
//! store is likewise asked for fewer variables, and for `DISTINCT` rows or their count.

use confed_sparql::Form;
use confed_sparql::algebra::{Aggregate, AggregateFunction, Algebra, Expr, NamedBy, VarSet};

use crate::{
    BindJoin, BuildSide, Duplicates, Exists, ExternalService, Fragment, Graphs, Group, InGraph, Lateral, MemberService,
    Op, Optional, Plan, Scan, Select, Step,
};

pub(super) fn apply(plan: &mut Plan, query: &Algebra) {
    let projected = || query.projection.iter().copied().collect();
    let (needed, duplicates) = match query.form {
        Form::Select => (projected(), Duplicates::Listed),
        Form::Describe => (projected(), Duplicates::Ignored),
        Form::Ask => (VarSet::default(), Duplicates::Ignored),
        Form::Construct if query.template.has_blanks() => (query.template.vars(), Duplicates::Listed),
        Form::Construct => (query.template.vars(), Duplicates::Ignored),
    };
    push(&mut plan.steps, needed, duplicates);
    push_into_fragments(&plan.steps, &mut plan.fragments);
}

/// Takes what is needed after the pipeline, and gives what is needed before it.
fn push(steps: &mut [Step], mut needed: VarSet, mut duplicates: Duplicates) -> (VarSet, Duplicates) {
    for step in steps.iter_mut().rev() {
        (step.keep, step.duplicates) = (needed.clone(), duplicates);
        let (read, before) = push_inside(&mut step.op, &needed, duplicates);
        needed = needed.union(&read);
        duplicates = before;
    }
    (needed, duplicates)
}

/// The variables that the step itself reads, and what it needs of the duplicates in its input.
///
/// Only a step that treats equal rows alike may pass `duplicates` on. Any other needs them [`Duplicates::Listed`].
fn push_inside(op: &mut Op, keep: &VarSet, duplicates: Duplicates) -> (VarSet, Duplicates) {
    let with = |vars: &[_]| keep.union(&vars.iter().copied().collect());
    match op {
        Op::Scan(scan) => (scan.vars().collect(), duplicates),
        Op::Intersect(intersect) => (intersect.sides.iter().flat_map(Scan::vars).collect(), duplicates),
        Op::Merge(_) | Op::Deduplicate => (VarSet::default(), duplicates),
        Op::Path(scan) => (scan.leaf.vars().collect(), duplicates),
        Op::PathData(data) => (data.scan.leaf.vars().chain(data.pattern.vars()).collect(), duplicates),
        Op::Values(values) => (values.columns.iter().map(|(var, _)| *var).collect(), duplicates),
        Op::Filter(condition) => reading(VarSet::default(), [&*condition], duplicates),
        Op::ShortestPath(shortest) => reading(VarSet::default(), &shortest.call.ends, duplicates),
        Op::Extend(assignments) => reading(
            assignments.iter().map(|(var, _)| *var).collect(),
            assignments.iter().map(|(_, expr)| expr),
            duplicates,
        ),
        Op::Union(branches) => branches.iter_mut().fold((VarSet::default(), duplicates), |(read, before), steps| {
            let (also, needs) = push(steps, keep.clone(), duplicates);
            (read.union(&also), if needs == duplicates { before } else { Duplicates::Listed })
        }),
        Op::Optional(Optional { steps, row_number }) => push(steps, with(&[*row_number]), duplicates),
        Op::Exists(Exists { steps, row_number, reads, is_volatile, .. }) => {
            push(steps, [*row_number].into_iter().collect(), Duplicates::Ignored);
            (reads.clone(), if *is_volatile { Duplicates::Listed } else { duplicates })
        }
        Op::Lateral(Lateral { steps, reads, is_volatile, .. }) => {
            let (read, before) = push(steps, keep.clone(), duplicates);
            (read.union(reads), if *is_volatile { Duplicates::Listed } else { before })
        }
        Op::AntiJoin(BuildSide { steps, shared, .. }) => {
            push(steps, shared.clone(), Duplicates::Ignored);
            (shared.clone(), duplicates)
        }
        Op::HashJoin(BuildSide { steps, shared, .. }) => {
            // The filters that follow read all that the comparisons do, so `keep` has it.
            push(
                steps,
                keep.union(shared),
                if duplicates == Duplicates::Ignored { duplicates } else { Duplicates::Listed },
            );
            (shared.clone(), duplicates)
        }
        Op::Graph(InGraph { name, steps }) => push(steps, with(name.var().as_slice()), duplicates),
        Op::MemberService(MemberService { steps, named_by, .. }) => {
            let (read, duplicates) = push(steps, keep.clone(), duplicates);
            (read.iter().chain(named_by.map(NamedBy::var)).collect(), duplicates)
        }
        Op::ExternalService(ExternalService { endpoint, join, .. }) => {
            (join.shared.iter().chain(endpoint.var()).collect(), duplicates)
        }
        Op::BindJoin(BindJoin { shared, .. }) => (shared.clone(), duplicates),
        Op::Group(Group { steps, keys, aggregates }) => {
            let mut read: VarSet = keys.iter().copied().collect();
            for (_, aggregate) in aggregates.iter() {
                if let Aggregate::DistinctRows(vars) = aggregate {
                    read.extend(vars.iter().copied());
                }
            }
            let needs = |wanted| aggregates.iter().any(|(_, aggregate)| duplicates_for(aggregate) == wanted);
            let duplicates = [Duplicates::Listed, Duplicates::Counted].into_iter().find(|&kind| needs(kind));
            let arguments = aggregates.iter().filter_map(|(_, aggregate)| aggregate.argument());
            let (read, duplicates) = reading(read, arguments, duplicates.unwrap_or(Duplicates::Ignored));
            push(steps, read, duplicates)
        }
        Op::Select(Select { steps, modifiers }) => {
            let projected: VarSet = modifiers.vars.iter().copied().collect();
            let (read, duplicates) = if modifiers.distinct {
                (projected, Duplicates::Ignored)
            } else {
                (projected.intersection(keep), Duplicates::Listed)
            };
            let (read, duplicates) = reading(read, modifiers.order.iter().map(|(key, _)| key), duplicates);
            push(steps, read, duplicates)
        }
    }
}

fn reading<'a>(
    read: VarSet,
    expressions: impl IntoIterator<Item = &'a Expr>,
    duplicates: Duplicates,
) -> (VarSet, Duplicates) {
    expressions.into_iter().fold((read, duplicates), |(read, duplicates), expr| {
        (read.union(&expr.inputs()), if expr.is_volatile() { Duplicates::Listed } else { duplicates })
    })
}

fn duplicates_for(aggregate: &Aggregate) -> Duplicates {
    use AggregateFunction::{Avg, Count, Max, Min, Sample, Sum};
    match aggregate {
        Aggregate::DistinctRows(_) | Aggregate::Of { distinct: true, .. } => Duplicates::Ignored,
        Aggregate::Of { function: Min | Max | Sample, .. } => Duplicates::Ignored,
        Aggregate::Rows | Aggregate::Of { function: Count | Sum | Avg, .. } => Duplicates::Counted,
        Aggregate::Of { .. } => Duplicates::Listed,
    }
}

fn push_into_fragments(steps: &[Step], fragments: &mut [Fragment]) {
    for step in steps {
        if let Op::BindJoin(join) | Op::ExternalService(ExternalService { join, .. }) = &step.op {
            let fragment = &mut fragments[join.fragment.0];
            let mut needed = step.keep.union(&join.shared);
            if let Graphs::Each(name) = fragment.graphs {
                needed.insert(name);
            }
            fragment.duplicates = step.duplicates;
            if !fragment.merges_iris || step.duplicates == Duplicates::Ignored {
                fragment.visible = fragment.visible.intersection(&needed);
            }
        }
        step.op.pipelines().iter().for_each(|steps| push_into_fragments(steps, fragments));
    }
}

#[cfg(test)]
mod tests {
    use confed_sparql::{PrettyPrinter, list};

    use crate::Step;
    use crate::rewrite::tests::assert_annotated_plan;

    fn needs(step: &Step, printer: &PrettyPrinter<'_>) -> String {
        format!("[{}] {:?}", list(step.keep.iter(), " ", |var| printer.var(var)), step.duplicates)
    }

    #[test]
    fn a_column_is_dropped_after_its_last_reader() {
        assert_annotated_plan(
            "SELECT ?v { ?s :p ?o . ?s :r ?v FILTER(?o > 1) }",
            needs,
            &["match ?s :p ?o [?v ?s ?o] Listed", "filter (?o > 1) [?v ?s] Listed", "match ?s :r ?v [?v] Listed"],
        );
    }

    #[test]
    fn distinct_ignores_duplicates_unless_a_filter_is_volatile() {
        assert_annotated_plan(
            "SELECT DISTINCT ?s { ?s :p ?o }",
            needs,
            &["select DISTINCT ?s [?s] Listed", "  match ?s :p ?o [?s] Ignored"],
        );
        assert_annotated_plan(
            "SELECT DISTINCT ?s { ?s :p ?o FILTER(RAND() < 0.5) }",
            needs,
            &["select DISTINCT ?s [?s] Listed", "  match ?s :p ?o [?s] Listed", "  filter (RAND() < 0.5) [?s] Ignored"],
        );
    }

    #[test]
    fn a_count_needs_only_the_number_of_duplicates() {
        assert_annotated_plan(
            "ASK { ?s :p ?o } GROUP BY ?s HAVING(COUNT(*) > 1)",
            needs,
            &[
                "group by ?s, COUNT(*) [COUNT(*)] Ignored",
                "  match ?s :p ?o [?s] Counted",
                "filter (COUNT(*) > 1) [] Ignored",
            ],
        );
    }
}
