//! `FILTER(?x IN (:a, :b))` becomes a join with `VALUES ?x { :a :b }`, so that the terms are looked up and not searched for.
//!
//! The same goes for `=`, `sameTerm` and `||` of those. Only IRIs and plain strings qualify: `= 1` also holds for `1.0`.

use std::sync::Arc;

use confed_sparql::Terms;
use confed_sparql::algebra::{Comparison, Expr, Pattern, Values, Var};
use confed_store::{Term, TermId};

use super::Setting;

pub(super) fn apply(pattern: &mut Pattern, Setting { terms, .. }: &Setting<'_>) {
    let (Pattern::Filter { inner, conditions } | Pattern::LeftJoin { right: inner, conditions, .. }) = pattern else {
        return;
    };
    if is_sorted(inner) {
        return;
    }
    // The filter drops a row that leaves its variable unbound, and a join would not.
    let (mut certain, mut lists) = (None, Vec::new());
    conditions.retain(|condition| {
        let list =
            as_list(condition, terms).filter(|(var, _)| certain.get_or_insert_with(|| inner.certain()).contains(*var));
        list.map(|(var, ids)| {
            lists.push(Pattern::Values(Arc::new(Values { len: ids.len(), columns: vec![(var, ids)] })))
        })
        .is_none()
    });
    if !lists.is_empty() {
        **inner = Pattern::join([std::mem::take(&mut **inner)].into_iter().chain(lists));
    }
}

/// Whether it is a lone subquery with `ORDER BY`, whose order a join would lose.
fn is_sorted(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Select { inner, modifiers } => !modifiers.order.is_empty() || is_sorted(inner),
        Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } | Pattern::Service { inner, .. } => {
            is_sorted(inner)
        }
        _ => false,
    }
}

/// The terms that a variable must be one of, if the condition says just that.
fn as_list(condition: &Expr, terms: &Terms) -> Option<(Var, Vec<TermId>)> {
    let unique = |expr: &Expr| match expr {
        Expr::Term(id) if matches!(terms.get(*id)?, Term::Iri(_) | Term::String(_)) => Some(*id),
        _ => None,
    };
    let (var, mut ids) = match condition {
        Expr::Compare(Comparison::Equal | Comparison::SameTerm, operands) => match &**operands {
            [Expr::Var(var), term] | [term, Expr::Var(var)] => (*var, vec![unique(term)?]),
            _ => return None,
        },
        Expr::In(needle, choices) => {
            let Expr::Var(var) = **needle else { return None };
            (var, choices.iter().map(unique).collect::<Option<_>>()?)
        }
        Expr::Or(choices) => {
            let lists: Vec<_> = choices.iter().map(|choice| as_list(choice, terms)).collect::<Option<_>>()?;
            let var = lists.first().map(|list| list.0).filter(|&var| lists.iter().all(|list| list.0 == var))?;
            (var, lists.into_iter().flat_map(|list| list.1).collect())
        }
        _ => return None,
    };
    ids.sort_unstable();
    ids.dedup();
    Some((var, ids))
}

#[cfg(test)]
mod tests {
    use crate::Rewrite::InToValues;
    use crate::rewrite::tests::{assert_leaves_alone, assert_rewrites};

    #[test]
    fn a_list_of_iris_is_looked_up() {
        assert_rewrites(
            InToValues,
            "SELECT * { ?s :r ?o FILTER(?s IN (:a, :c)) }",
            &["match ?s :r ?o", "filter (?s IN (:a, :c))"],
            &["values ?s", "match ?s :r ?o"],
        );
    }

    #[test]
    fn alternatives_become_one_list_and_other_conditions_stay() {
        assert_rewrites(
            InToValues,
            "SELECT * { ?s :r ?o FILTER((?s = :a || sameTerm(:c, ?s)) && ?o > 1) }",
            &["match ?s :r ?o", "filter ((?s = :a) || sameTerm(:c, ?s))", "filter (?o > 1)"],
            &["values ?s", "match ?s :r ?o", "filter (?o > 1)"],
        );
    }

    #[test]
    fn the_condition_of_an_optional_is_joined_inside_it() {
        assert_rewrites(
            InToValues,
            "SELECT * { ?s :p ?o OPTIONAL { ?s :r ?v FILTER(?v = 'x') } }",
            &["match ?s :p ?o", "optional", "  match ?s :r ?v", "  filter (?v = \"x\")"],
            &["match ?s :p ?o", "optional", "  values ?v", "  match ?s :r ?v"],
        );
    }

    #[test]
    fn what_a_join_would_get_wrong_stays_a_filter() {
        assert_leaves_alone(InToValues, "SELECT * { ?s :r ?o FILTER(?o IN (1, 2)) }");
        assert_leaves_alone(InToValues, "SELECT * { ?s :r ?o FILTER(?s = :a || ?o = :a) }");
        assert_leaves_alone(InToValues, "SELECT * { ?s :p ?o OPTIONAL { ?s :q ?v } FILTER(?v = :a) }");
    }

    #[test]
    fn a_listed_term_is_no_endpoint_until_the_pattern_has_it_too() {
        assert_rewrites(
            InToValues,
            "SELECT * { ?s :r ?at SERVICE ?at { ?s :q ?v } FILTER(?at = :x) }",
            &["match ?s :r ?at", "filter (?at = :x)", "service ?at"],
            &["values ?at", "match ?s :r ?at", "service ?at"],
        );
    }
}
