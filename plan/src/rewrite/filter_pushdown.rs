//! A condition moves down to the smallest pattern that always binds its variables, so that rows are dropped before
//! `OPTIONAL`, `MINUS`, `BIND`, `DISTINCT` and `GROUP BY` work on them.
//!
//! It stops at a join in which it needs several parts, or a leaf. Where it goes there depends on the order of the parts,
//! and the plan builder tests it as soon as its variables are bound.

use confed_sparql::algebra::{Expr, Pattern, Var};

use super::Setting;
use crate::conditions::{self, Movable};

/// A condition is copied into each branch of a union of up to so many.
const MAX_BRANCHES: usize = 16;

pub(super) fn apply(pattern: &mut Pattern, _: &Setting<'_>) {
    let (inner, conditions, possible) = match pattern {
        Pattern::Filter { inner, conditions } if can_be_entered(inner) => {
            let possible = inner.possible();
            (inner, conditions, possible)
        }
        // These conditions also see the left side, which a filter inside the right side does not.
        Pattern::LeftJoin { left, right, conditions } if !conditions.is_empty() && can_be_entered(right) => {
            let possible = left.possible().union(&right.possible());
            (right, conditions, possible)
        }
        _ => return,
    };
    let (movable, fixed) = conditions::split(std::mem::take(conditions), &inner.certain(), &possible);
    conditions.extend(push_into(inner, movable).into_iter().chain(fixed));
}

fn can_be_entered(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::LeftJoin { .. } | Pattern::Minus { .. } | Pattern::Filter { .. } | Pattern::Extend { .. } => true,
        Pattern::Lateral { .. } | Pattern::Graph { .. } | Pattern::Group { .. } => true,
        Pattern::Select { modifiers, .. } => !modifiers.is_sliced(),
        Pattern::Union(branches) => branches.len() <= MAX_BRANCHES,
        Pattern::Join(parts) => parts.iter().any(can_be_entered),
        _ => false,
    }
}

/// Takes conditions whose variables `pattern` always binds, and gives those that have to stay above it.
fn push_into(pattern: &mut Pattern, mut movable: Vec<Movable<Expr>>) -> Vec<Expr> {
    match pattern {
        _ if movable.is_empty() => {}
        Pattern::LeftJoin { left, .. } | Pattern::Minus { left, .. } => place(left, std::mem::take(&mut movable)),
        Pattern::Select { inner, modifiers } if modifiers.is_plain() => place(inner, std::mem::take(&mut movable)),
        Pattern::Select { inner, modifiers } if !modifiers.is_sliced() => {
            place_closed(inner, &modifiers.vars, &mut movable)
        }
        Pattern::Union(branches) if branches.len() <= MAX_BRANCHES => {
            branches.iter_mut().for_each(|branch| place(branch, movable.clone()));
            movable.clear();
        }
        Pattern::Filter { inner, conditions } => conditions.extend(push_into(inner, std::mem::take(&mut movable))),
        Pattern::Extend { inner, .. } | Pattern::Graph { inner, .. } | Pattern::Lateral { left: inner, .. } => {
            place_decided(inner, &mut movable)
        }
        Pattern::Group { inner, keys, .. } => place_closed(inner, keys, &mut movable),
        Pattern::Join(parts) => {
            let is_for_a_leaf = |movable: &mut Movable<Expr>| {
                parts.iter().any(|part| part.as_leaf().is_some() && movable.needs.is_subset(&part.certain()))
            };
            let mut staying: Vec<_> = movable.extract_if(.., is_for_a_leaf).collect();
            parts.iter_mut().filter(|part| can_be_entered(part)).for_each(|part| place_decided(part, &mut movable));
            staying.append(&mut movable);
            movable = staying;
        }
        _ => {}
    }
    movable.into_iter().map(|movable| movable.condition).collect()
}

/// Takes out the conditions whose variables `pattern` always binds, and places them in it.
fn place_decided(pattern: &mut Pattern, movable: &mut Vec<Movable<Expr>>) {
    let certain = pattern.certain();
    place(pattern, movable.extract_if(.., |movable| movable.needs.is_subset(&certain)).collect());
}

/// The same for those that read nothing but some `vars` of a subquery, which is evaluated once and by itself.
fn place_closed(pattern: &mut Pattern, vars: &[Var], movable: &mut Vec<Movable<Expr>>) {
    let certain = pattern.certain().intersection(&vars.iter().copied().collect());
    place(pattern, movable.extract_if(.., |movable| movable.condition.inputs().is_subset(&certain)).collect());
}

fn place(pattern: &mut Pattern, movable: Vec<Movable<Expr>>) {
    let staying = push_into(pattern, movable);
    *pattern = std::mem::take(pattern).filter(staying);
}

#[cfg(test)]
mod tests {
    use crate::Rewrite::FilterPushdown;
    use crate::rewrite::tests::{assert_leaves_alone, assert_rewrites};

    #[test]
    fn a_condition_goes_before_optional_minus_and_bind() {
        assert_rewrites(
            FilterPushdown,
            "SELECT * { ?s :p ?o OPTIONAL { ?s :q ?v } MINUS { ?s :r 9 } BIND(1 AS ?one) FILTER(?o > 1) }",
            &[
                "match ?s :p ?o",
                "optional",
                "  match ?s :q ?v",
                "not exists",
                "  match ?s :r 9",
                "filter (?o > 1)",
                "bind 1 AS ?one",
            ],
            &[
                "match ?s :p ?o",
                "filter (?o > 1)",
                "optional",
                "  match ?s :q ?v",
                "not exists",
                "  match ?s :r 9",
                "bind 1 AS ?one",
            ],
        );
    }

    #[test]
    fn each_condition_goes_as_far_as_its_variables_allow() {
        assert_rewrites(
            FilterPushdown,
            "SELECT * { { SELECT ?s ?o { ?s :p ?o OPTIONAL { ?s :q ?v } } } ?s :r ?w FILTER(?o < ?w && ?o > 1) }",
            &[
                "match ?s :p ?o",
                "optional",
                "  match ?s :q ?v",
                "filter (?o > 1)",
                "match ?s :r ?w",
                "filter (?o < ?w)",
            ],
            &[
                "match ?s :p ?o",
                "filter (?o > 1)",
                "optional",
                "  match ?s :q ?v",
                "match ?s :r ?w",
                "filter (?o < ?w)",
            ],
        );
    }

    #[test]
    fn the_condition_of_an_optional_goes_in_unless_it_reads_the_left_side() {
        assert_rewrites(
            FilterPushdown,
            "SELECT * { ?s :p ?o OPTIONAL { ?s :q ?v MINUS { ?s :r 9 } FILTER(?v > ?o && ?v > 1) } }",
            &[
                "match ?s :p ?o",
                "optional",
                "  match ?s :q ?v",
                "  not exists",
                "    match ?s :r 9",
                "  filter (?v > ?o)",
                "  filter (?v > 1)",
            ],
            &[
                "match ?s :p ?o",
                "optional",
                "  match ?s :q ?v",
                "  filter (?v > 1)",
                "  not exists",
                "    match ?s :r 9",
                "  filter (?v > ?o)",
            ],
        );
    }

    #[test]
    fn what_would_change_its_meaning_stays() {
        assert_leaves_alone(FilterPushdown, "SELECT * { ?s :p ?o OPTIONAL { ?s :q ?v } FILTER(?v > 1) }");
        assert_leaves_alone(FilterPushdown, "SELECT * { ?s :p ?o OPTIONAL { ?s :q ?v } FILTER(?o > RAND()) }");
        assert_leaves_alone(FilterPushdown, "SELECT * { ?s :p ?o BIND(?o + 1 AS ?next) FILTER(?next > ?o) }");
        assert_leaves_alone(FilterPushdown, "SELECT * { { SELECT * { ?s :p ?o } LIMIT 1 } FILTER(?o > 1) }");
    }
}
