//! `COUNT(?x)` becomes `COUNT(*)` where `?x` is always bound, since counting rows needs none of their values.

use confed_sparql::algebra::{Aggregate, AggregateFunction, Expr, Pattern};

use super::Setting;

pub(super) fn apply(pattern: &mut Pattern, _: &Setting<'_>) {
    let Pattern::Group { inner, aggregates, .. } = pattern else { return };
    let certain = inner.certain();
    for (_, aggregate) in aggregates {
        if let Aggregate::Of { function: AggregateFunction::Count, argument: Expr::Var(var), distinct: false } =
            aggregate
            && certain.contains(*var)
        {
            *aggregate = Aggregate::Rows;
        }
    }
}

#[cfg(test)]
mod tests {
    use confed_sparql::{PrettyPrinter, list};

    use crate::Step;
    use crate::rewrite::tests::assert_annotated_plan;

    fn kept(step: &Step, printer: &PrettyPrinter<'_>) -> String {
        format!("[{}]", list(step.keep.iter(), " ", |var| printer.var(var)))
    }

    #[test]
    fn a_variable_that_is_always_bound_is_not_read() {
        assert_annotated_plan(
            "SELECT (COUNT(?o) AS ?n) { ?s :p ?o }",
            kept,
            &["group COUNT(?o) [?n COUNT(?o)]", "  match ?s :p ?o []", "bind COUNT(?o) AS ?n [?n]"],
        );
    }

    #[test]
    fn one_that_may_be_unbound_is_read() {
        assert_annotated_plan(
            "SELECT (COUNT(?o) AS ?n) { VALUES ?o { 1 UNDEF } }",
            kept,
            &["group COUNT(?o) [?n COUNT(?o)]", "  values ?o [?o]", "bind COUNT(?o) AS ?n [?n]"],
        );
    }
}
