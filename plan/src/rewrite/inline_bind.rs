//! A condition reads the expression of a `BIND` below it in place of its variable, where that shows it to be a join:
//! `BIND(?x = ?y AS ?same) FILTER(?same)`, or `OPTIONAL { … } BIND(LCASE(?x) AS ?k) FILTER(?k = ?y)`.
//!
//! The condition can then move down past the `BIND`, and past an `OPTIONAL` or a `MINUS` that would hold the `BIND` up.

use confed_sparql::algebra::{Expr, Pattern, Var, VarSet};

use super::Setting;

pub(super) fn apply(pattern: &mut Pattern, _: &Setting<'_>) {
    let Pattern::Filter { inner, conditions } = pattern else { return };
    let Pattern::Extend { inner, assignments } = &**inner else { return };
    let assigned: VarSet = assignments.iter().map(|own| own.0).collect();
    let definition = |expr: &Expr| {
        let Expr::Var(var) = expr else { return None };
        let is_plain = |own: &Expr| !own.is_volatile() && own.exists().is_empty() && !own.inputs().meets(&assigned);
        assignments.iter().find(|own: &&(Var, Expr)| own.0 == *var).map(|own| own.1.clone()).filter(is_plain)
    };
    let is_held_up = matches!(**inner, Pattern::LeftJoin { .. } | Pattern::Minus { .. });
    for condition in std::mem::take(conditions) {
        match (definition(&condition), condition) {
            (Some(Expr::And(all)), _) => conditions.extend(all),
            (Some(own @ Expr::Compare(..)), _) => conditions.push(own),
            (_, Expr::Compare(comparison, operands))
                if is_held_up && operands.iter().all(|operand| !operand.inputs().is_empty()) =>
            {
                let inlined = operands.map(|operand| definition(&operand).unwrap_or(operand));
                conditions.push(Expr::Compare(comparison, Box::new(inlined)));
            }
            (_, other) => conditions.push(other),
        }
    }
}
