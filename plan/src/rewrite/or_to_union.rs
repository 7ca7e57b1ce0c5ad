//! `FILTER(?x = ?y || ?z = ?y)` between parts that share no variable becomes a union with one hash join for each equality.
//! So does `?y IN (?x, ?z)`. Each branch leaves out the rows that an earlier one has given.

use confed_sparql::Terms;
use confed_sparql::algebra::{Comparison, Expr, Pattern, VarSet};
use confed_store::Term;

use super::{Rewrite, Rewrites, equality_join};

const MAX_BRANCHES: usize = 8;
const BOOLEAN: &str = "http://www.w3.org/2001/XMLSchema#boolean";

/// The conditions of each branch. `given` are the variables of the rows that enter the join.
pub(crate) fn branches(
    join: &Pattern,
    conditions: &[Expr],
    given: &VarSet,
    terms: &Terms,
    rewrites: Rewrites<'_>,
) -> Option<Vec<Vec<Expr>>> {
    let parts = if let Pattern::Join(parts) = join { &parts[..] } else { std::slice::from_ref(join) };
    let is_joining = |choice: &Expr| {
        let mut equalities = choice.conjuncts().iter().filter_map(equality_join::comparison);
        equalities.any(|own| !connected(own.build.inputs(), parts, given).meets(&own.probe.inputs()))
    };
    let split = |(position, condition)| Some((position, choices(condition).filter(|all| all.iter().all(is_joining))?));
    let (position, choices) = conditions.iter().enumerate().find_map(split)?;
    // Each branch evaluates the join again.
    let is_repeatable = parts.iter().all(|part| matches!(part, Pattern::Leaf(_) | Pattern::Values(_)))
        && conditions.iter().all(|own| !own.is_volatile() && own.exists().is_empty());
    if !rewrites.has(Rewrite::OrToUnion) || !is_repeatable || conditions.iter().any(is_joining) {
        return None;
    }
    let otherwise = Expr::Term(terms.intern(Term::typed("false", BOOLEAN)));
    let fails = |choice: &Expr| Expr::Not(Box::new(Expr::Coalesce(vec![choice.clone(), otherwise.clone()])));
    let branch = |(number, choice): (usize, &Expr)| {
        let own = [choice.conjuncts(), &conditions[..position], &conditions[position + 1..]].concat();
        own.into_iter().chain(choices[..number].iter().map(fails)).collect()
    };
    Some(choices.iter().enumerate().map(branch).collect())
}

fn choices(condition: &Expr) -> Option<Vec<Expr>> {
    let is_few = |all: &[Expr]| (2..=MAX_BRANCHES).contains(&all.len());
    match condition {
        Expr::Or(all) if is_few(all) => Some(all.clone()),
        Expr::In(needle, all) if is_few(all) => {
            let equals = |own: &Expr| Expr::Compare(Comparison::Equal, Box::new([(**needle).clone(), own.clone()]));
            Some(all.iter().map(equals).collect())
        }
        _ => None,
    }
}

/// The variables that a chain of parts links to some of `vars`.
fn connected(mut vars: VarSet, parts: &[Pattern], given: &VarSet) -> VarSet {
    let mut others = Vec::from_iter(parts.iter().map(Pattern::possible).chain([given.clone()]));
    while let Some(position) = others.iter().position(|own| own.meets(&vars)) {
        vars = vars.union(&others.swap_remove(position));
    }
    vars
}
