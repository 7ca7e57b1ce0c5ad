//! Where a condition links patterns that share no variable, each `OPTIONAL`, `MINUS` and `BIND` above their product moves
//! down to those that it has to do with. The product is then the last step, and the condition can make it a join:
//! `?a a :A . ?b a :B OPTIONAL { ?a :code ?x } OPTIONAL { ?b :ref ?y } FILTER(?x = ?y)`.

use confed_sparql::algebra::{Expr, Pattern, VarSet};

use super::Setting;

/// The most operators above the product, and the most parts in it.
const MAX_OPERATORS: usize = 24;
const MAX_PARTS: usize = 32;

/// A pattern with all variables that it mentions.
type Factor = (Pattern, VarSet);

pub(super) fn apply(pattern: &mut Pattern, _: &Setting<'_>) {
    let Pattern::Filter { inner, conditions } = pattern else { return };
    let links = Vec::from_iter(conditions.iter().map(Expr::inputs).filter(|vars| vars.iter().nth(1).is_some()));
    let has_choice = conditions.iter().any(|own| matches!(own, Expr::Or(_) | Expr::In(..)));
    if links.is_empty() || !is_worth_a_try(inner, has_choice) {
        return;
    }
    let factors = factors((**inner).clone());
    if links.iter().any(|vars| factors.iter().filter(|factor| factor.1.meets(vars)).count() > 1) {
        **inner = Pattern::join(factors.into_iter().map(|factor| factor.0));
    }
}

/// Whether it is small, has an operator that hides the product, and has none that must stay in place. A plain `BIND` hides
/// it only from the rule for a choice of conditions.
fn is_worth_a_try(pattern: &Pattern, has_choice: bool) -> bool {
    let (mut operators, mut parts, mut is_held_up, mut is_pinned) =
        (0, 0, has_choice && matches!(pattern, Pattern::Extend { .. }), false);
    pattern.walk(&mut |own| {
        match own {
            Pattern::Leaf(_) => parts += 1,
            Pattern::Extend { assignments, .. } => operators += assignments.len(),
            _ => operators += 1,
        }
        is_held_up |= matches!(own, Pattern::LeftJoin { .. } | Pattern::Minus { .. }) || own.tested().next().is_some();
        is_pinned |= matches!(own, Pattern::Service { .. } | Pattern::PathData(_));
    });
    is_held_up && !is_pinned && operators <= MAX_OPERATORS && parts <= MAX_PARTS && !pattern.is_volatile()
}

/// Patterns that share no variable, and whose product this one is.
fn factors(pattern: Pattern) -> Vec<Factor> {
    let read =
        |conditions: &[Expr]| conditions.iter().fold(VarSet::default(), |vars, own| vars.union(&own.mentioned()));
    match pattern {
        Pattern::Join(parts) => parts
            .into_iter()
            .flat_map(factors)
            .fold(Vec::new(), |all, (part, vars)| attach(all, vars, |others| Pattern::join([others, part]))),
        Pattern::LeftJoin { left, right, conditions } => {
            let vars = right.mentioned().union(&read(&conditions));
            attach(factors(*left), vars, |left| Pattern::LeftJoin { left: left.into(), right, conditions })
        }
        Pattern::Minus { left, right } => {
            attach(factors(*left), right.mentioned(), |left| Pattern::Minus { left: left.into(), right })
        }
        Pattern::Extend { inner, assignments } => assignments.into_iter().fold(factors(*inner), |all, (var, expr)| {
            let vars = expr.mentioned().iter().chain([var]).collect();
            attach(all, vars, |inner| Pattern::Extend { inner: inner.into(), assignments: vec![(var, expr)] })
        }),
        other => {
            let vars = other.mentioned();
            vec![(other, vars)]
        }
    }
}

/// Makes one factor of those that have some of `vars`, with an operator above them.
fn attach(mut factors: Vec<Factor>, vars: VarSet, operator: impl FnOnce(Pattern) -> Pattern) -> Vec<Factor> {
    let (met, theirs): (Vec<_>, Vec<_>) = factors.extract_if(.., |factor| factor.1.meets(&vars)).unzip();
    factors.push((operator(Pattern::join(met)), theirs.iter().fold(vars, |all, own| all.union(own))));
    factors
}
