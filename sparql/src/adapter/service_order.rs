//! Keeps the order of a `SERVICE` that stands alone and whose group ends in `ORDER BY`.
//!
//! That order would be lost on the way: a server need not keep it through the `SELECT` that confed puts around the group, pages come
//! in an order of their own, and equal rows are counted together. So the keys are fetched too, and confed sorts the rows again.

use foldhash::HashSet;
use spargebra::algebra::{Expression, GraphPattern as P, OrderExpression};
use spargebra::term::{NamedNodePattern, Variable};

/// `taken` has the names of the query's variables.
pub(super) fn keep(mut pattern: &mut P, taken: &HashSet<String>) {
    while let P::Slice { inner, .. }
    | P::Distinct { inner }
    | P::Reduced { inner }
    | P::Project { inner, .. }
    | P::Filter { inner, .. }
    | P::Extend { inner, .. } = pattern
    {
        pattern = inner;
    }
    if let P::Service { name: NamedNodePattern::NamedNode(_), inner, .. } = pattern
        && let Some((variables, expression)) = project_keys(inner, taken)
    {
        let sorted = P::OrderBy { inner: Box::new(std::mem::take(pattern)), expression };
        *pattern = P::Project { inner: Box::new(sorted), variables };
    }
}

/// Makes each key a column. Gives the columns that there were, and the order in terms of the new ones.
fn project_keys(mut select: &mut P, taken: &HashSet<String>) -> Option<(Vec<Variable>, Vec<OrderExpression>)> {
    if let P::Slice { inner, .. } = select {
        select = inner;
    }
    let is_distinct = matches!(select, P::Distinct { .. });
    if let P::Distinct { inner } | P::Reduced { inner } = select {
        select = inner;
    }
    let P::Project { inner, variables } = select else { return None };
    let P::OrderBy { inner: rows, expression: keys } = &mut **inner else { return None };
    let projected = variables.clone();
    let is_column = |key: &Expression| matches!(key, Expression::Variable(variable) if projected.contains(variable));
    // A further column would make other rows distinct.
    if is_distinct && !keys.iter().all(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| is_column(key)) {
        return None;
    }
    let mut names = (0..).map(|number| format!("key{number}")).filter(|name| !taken.contains(name));
    for OrderExpression::Asc(key) | OrderExpression::Desc(key) in keys.iter_mut() {
        if !is_column(key) {
            let variable = Variable::new_unchecked(names.next()?);
            let expression = std::mem::replace(key, variable.clone().into());
            **rows = P::Extend { inner: Box::new(std::mem::take(rows)), variable: variable.clone(), expression };
            variables.push(variable);
        }
    }
    Some((projected, keys.clone()))
}
