//! `FILTER(?x = ?y)` makes one variable of the two, if one of them is no literal. Then equal means the same term, and each
//! side can be looked up by the other, in a remote store too.

use std::borrow::Cow;

use confed_sparql::algebra::{Comparison, Expr, Leaf, OBJECT, Pattern, Slot, Var, VarSet, Verb};

use super::bind_early::FlatJoin;
use super::{Rewrite, Rewrites};

const MAX_RENAMED: usize = 16;

/// `certain` and `given` are the variables that the entering rows always bind, and those that they can.
pub(crate) fn apply(join: &mut FlatJoin<'_>, certain: &VarSet, given: &VarSet, rewrites: Rewrites<'_>) {
    for _ in (0..MAX_RENAMED).filter(|_| rewrites.has(Rewrite::SameTermJoin)) {
        let pair = |(position, &condition): (usize, &&Expr)| {
            let Expr::Compare(comparison, operands) = condition else { return None };
            let [Expr::Var(a), Expr::Var(b)] = **operands else { return None };
            let is_identity = *comparison == Comparison::SameTerm
                || *comparison == Comparison::Equal && (is_no_literal(join, a) || is_no_literal(join, b));
            let is_bound = |var| certain.contains(var) || join.parts.iter().any(|part| part.certain().contains(var));
            let fits = |&(kept, renamed): &(Var, Var)| is_bound(kept) && is_only_in_triples(join, renamed, given);
            [(a, b), (b, a)].into_iter().filter(|_| is_identity && a != b).find(fits).map(|pair| (position, pair))
        };
        let Some((position, (kept, renamed))) = join.conditions.iter().enumerate().find_map(pair) else { return };
        join.conditions.remove(position);
        join.assignments.insert(0, Cow::Owned((renamed, Expr::Var(kept))));
        let rename = |slot| if slot == Slot::Var(renamed) { Slot::Var(kept) } else { slot };
        for part in &mut join.parts {
            if let Some((leaf, triple)) = triple_of(part).filter(|(_, triple)| triple.contains(&Slot::Var(renamed))) {
                let [subject, predicate, object] = triple.map(rename);
                *part = Cow::Owned(Pattern::Leaf(Leaf {
                    subject,
                    verb: Verb::Predicate(predicate),
                    object,
                    ..leaf.clone()
                }));
            }
        }
    }
}

fn triple_of(part: &Pattern) -> Option<(&Leaf, [Slot; 3])> {
    part.as_leaf().and_then(|leaf| Some((leaf, leaf.triple()?)))
}

fn is_no_literal(join: &FlatJoin<'_>, var: Var) -> bool {
    join.parts.iter().filter_map(|part| triple_of(part)).any(|(_, triple)| triple[..OBJECT].contains(&Slot::Var(var)))
}

/// Whether triple patterns of the join bind it, and nothing else can.
fn is_only_in_triples(join: &FlatJoin<'_>, var: Var, given: &VarSet) -> bool {
    let mut holders = join.parts.iter().filter(|part| part.mentioned().contains(var)).peekable();
    let is_copied = |own: &Cow<'_, (Var, Expr)>| own.0 == var || matches!(own.1, Expr::Var(source) if source == var);
    !given.contains(var)
        && !join.assignments.iter().any(is_copied)
        && holders.peek().is_some()
        && holders.all(|part| triple_of(part).is_some_and(|(leaf, _)| leaf.graph != Some(var)))
}
