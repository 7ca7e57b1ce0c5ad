//! `FILTER(?x = ?y || ?z = ?y)` between parts that share no variable becomes a union with one join for each choice. So do
//! `?y IN (?x, ?z)` and `!BOUND(?end) || ?time < ?end`. Each branch leaves out the rows that an earlier one has given.

use confed_sparql::Terms;
use confed_sparql::algebra::{Comparison, Expr, Pattern, VarSet};
use confed_store::Term;
use oxrdf::vocab::xsd;

use super::{Rewrite, Rewrites, equality_join, range_join};

const MAX_BRANCHES: usize = 8;

pub(crate) struct Split<'p> {
    /// The conditions of each.
    pub branches: Vec<Vec<Expr>>,
    /// Those that are tested after the union.
    pub rest: Vec<&'p Expr>,
}

/// `given` are the variables of the rows that enter the join.
pub(crate) fn split<'p>(
    join: &Pattern,
    conditions: &'p [Expr],
    given: &VarSet,
    terms: &Terms,
    rewrites: Rewrites<'_>,
) -> Option<Split<'p>> {
    let parts = join.join_parts();
    let is_confined = |own: &Expr| {
        let inputs = own.inputs();
        inputs.is_subset(&connected(inputs.iter().take(1).collect(), parts, given))
    };
    let is_equality = |own: &Expr| equality_join::comparison(own).is_some() && !is_confined(own);
    let is_range = |own: &Expr| !range_join::comparisons(own).is_empty() && !is_confined(own);
    let is_fit =
        |choice: &Expr| is_confined(choice) || choice.conjuncts().iter().any(|own| is_equality(own) || is_range(own));
    let fit_choices = |(position, condition): (usize, &Expr)| {
        let all =
            choices(condition).filter(|_| condition.is_movable() && !is_confined(condition) && !is_range(condition))?;
        all.iter().all(is_fit).then_some((position, all))
    };
    let (position, choices) = conditions.iter().enumerate().find_map(fit_choices)?;
    if !rewrites.has(Rewrite::OrToUnion) || !can_be_planned_again(join) || conditions.iter().any(is_equality) {
        return None;
    }
    let others = conditions[..position].iter().chain(&conditions[position + 1..]);
    let (shared, rest): (Vec<_>, _) = others.partition(|own| own.is_movable());
    let otherwise = Expr::Term(terms.intern(Term::typed("false", xsd::BOOLEAN.as_str())));
    let fails = |choice: &Expr| Expr::Not(Box::new(Expr::Coalesce(vec![choice.clone(), otherwise.clone()])));
    let branch = |(number, choice): (usize, &Expr)| {
        let own = choice.conjuncts().iter().chain(shared.iter().copied()).cloned();
        own.chain(choices[..number].iter().map(fails)).collect()
    };
    Some(Split { branches: choices.iter().enumerate().map(branch).collect(), rest })
}

fn choices(condition: &Expr) -> Option<Vec<Expr>> {
    let is_few = |all: &[Expr]| (2..=MAX_BRANCHES).contains(&all.len()) && condition.inputs().iter().nth(1).is_some();
    match condition {
        Expr::Or(all) if is_few(all) => Some(all.clone()),
        Expr::In(needle, all) if is_few(all) => {
            let equals = |own: &Expr| Expr::Compare(Comparison::Equal, Box::new([(**needle).clone(), own.clone()]));
            Some(all.iter().map(equals).collect())
        }
        _ => None,
    }
}

/// Not if it calls a service, or has choices of its own, whose branches would multiply.
fn can_be_planned_again(join: &Pattern) -> bool {
    let mut can = !join.is_volatile();
    join.walk(&mut |own| {
        can &= !matches!(own, Pattern::Service { .. } | Pattern::PathData(_))
            && own.expressions().into_iter().all(|expr| choices(expr).is_none())
    });
    can
}

/// The variables that a chain of parts links to some of `vars`.
fn connected(mut vars: VarSet, parts: &[Pattern], given: &VarSet) -> VarSet {
    let mut others = Vec::from_iter(parts.iter().map(Pattern::possible).chain([given.clone()]));
    while let Some(position) = others.iter().position(|own| own.meets(&vars)) {
        vars = vars.union(&others.swap_remove(position));
    }
    vars
}
