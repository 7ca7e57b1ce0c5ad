//! Drops the loops that a grammar only repeats. Each would make calls at every vertex, and go on from every end of those.

use hashbrown::HashMap;

use crate::{Path, RuleId};

/// Keeps the language of each rule.
pub(crate) fn simplify(bodies: &mut [Path]) {
    let is_loop = |path: &Path| matches!(path, Path::Star(_) | Path::Plus(_));
    let loops = Vec::from_iter(bodies.iter().map(is_loop));
    let rules = (0..).map(RuleId).zip(&*bodies);
    let named = HashMap::from_iter(rules.filter_map(|(rule, body)| Some((looped_rule(body)?, rule))));
    for (rule, body) in (0..).map(RuleId).zip(bodies) {
        body.parts_mut().iter_mut().for_each(|part| simplify_part(part, rule, &loops, &named));
    }
}

/// For `R*` or `R+`: the rule, and whether it may be left out.
fn looped_rule(path: &Path) -> Option<(RuleId, bool)> {
    let (Path::Star(inside) | Path::Plus(inside)) = path else { return None };
    let Path::Rule(rule) = **inside else { return None };
    Some((rule, matches!(path, Path::Star(_))))
}

/// `loops` says of each rule whether its body is a loop, and `named` has those that loop over one rule.
fn simplify_part(path: &mut Path, within: RuleId, loops: &[bool], named: &HashMap<(RuleId, bool), RuleId>) {
    match looped_rule(path) {
        // If `R` is a loop, `R R` is `R`.
        Some((rule, is_optional)) if loops.get(rule.0 as usize) == Some(&true) => {
            *path = if is_optional { Path::Optional(Box::new(Path::Rule(rule))) } else { Path::Rule(rule) };
        }
        // With `S = R*`, an `R*` inside `R` is `S`.
        Some(looped @ (rule, _)) if let Some(&name) = named.get(&looped).filter(|_| rule == within) => {
            *path = Path::Rule(name)
        }
        _ => path.parts_mut().iter_mut().for_each(|part| simplify_part(part, within, loops, named)),
    }
}
