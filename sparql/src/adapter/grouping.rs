//! What spargebra leaves undone about grouping: it groups in a `SELECT` only, and does not say which variable it misses.

use crate::syntax::{Kind, Token};

pub(super) const AGGREGATES: [&str; 7] = ["COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"];

/// For an `ASK`, `CONSTRUCT` or `DESCRIBE` that groups: the position of the brace that opens its pattern, and the keys.
pub(super) fn outside_select<'a>(tokens: &[Token<'a>]) -> Option<(usize, Vec<&'a str>)> {
    if !tokens.first().is_some_and(|form| form.is_any(&["ASK", "CONSTRUCT", "DESCRIBE"])) {
        return None;
    }
    let (end, _) = outermost(tokens).find(|&(position, _)| tokens[position].is_any(&["GROUP", "HAVING"]))?;
    let pattern = outermost(&tokens[..end]).map(|(position, _)| position).filter(|&at| tokens[at].is("{")).last();
    // In `CONSTRUCT WHERE { … }` the pattern is also the template, so it cannot become a subquery.
    let is_short = |&start: &usize| tokens[0].is("CONSTRUCT") && !tokens[1..start].iter().any(|token| token.is("}"));
    Some((pattern.filter(|start| !is_short(start))?, keys(tokens)))
}

/// The `*`, or the first variable outside its keys and aggregates, of a `SELECT` with groups.
pub(super) fn ungrouped<'a>(tokens: &[Token<'a>]) -> Option<Token<'a>> {
    let mut selects = (0..tokens.len()).filter(|&position| tokens[position].is("SELECT"));
    selects.find_map(|start| ungrouped_in(&tokens[start..]))
}

fn ungrouped_in<'a>(select: &[Token<'a>]) -> Option<Token<'a>> {
    let groups = |token: &Token<'_>| token.is_any(&["GROUP", "HAVING"]) || token.is_any(&AGGREGATES);
    outermost(select).find(|&(position, _)| groups(&select[position]))?;
    let mut known: foldhash::HashSet<&str> = keys(select).into_iter().collect();
    // The number of brackets around the aggregate that is being read.
    let mut aggregate = None;
    for (position, brackets) in outermost(select) {
        let token = select[position];
        if token.is("{") && brackets == 0 {
            break;
        } else if let Some(around) = aggregate {
            aggregate = (brackets > around).then_some(around);
        } else if token.is_any(&AGGREGATES) {
            aggregate = Some(brackets);
        } else if token.is("*") && brackets == 0
            || token.kind == Kind::Variable && known.insert(&token.text[1..]) && !select[position - 1].is("AS")
        {
            return Some(token);
        }
    }
    None
}

/// The positions of the tokens that no braces enclose, up to the end of the group that they are in. Each comes
/// with the number of round brackets that are open after it.
fn outermost(tokens: &[Token<'_>]) -> impl Iterator<Item = (usize, i32)> {
    let depths = tokens.iter().scan((0, 0), |(braces, brackets), token| {
        let is_outermost = *braces == 0;
        *braces += i32::from(token.is("{")) - i32::from(token.is("}"));
        *brackets += i32::from(token.is("(")) - i32::from(token.is(")"));
        (*braces >= 0).then_some(is_outermost.then_some(*brackets))
    });
    depths.enumerate().filter_map(|(position, brackets)| Some((position, brackets?)))
}

/// The names of the variables that the outermost `GROUP BY` binds.
fn keys<'a>(tokens: &[Token<'a>]) -> Vec<&'a str> {
    let clause = outermost(tokens)
        .skip_while(|&(position, _)| !tokens[position].is("GROUP"))
        .take_while(|&(position, _)| !tokens[position].is_any(&["HAVING", "ORDER", "VALUES"]));
    let keys = clause.filter(|&(at, brackets)| tokens[at].kind == Kind::Variable && is_key(tokens, at, brackets));
    let mut names: Vec<&str> = keys.map(|(position, _)| &tokens[position].text[1..]).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// `?x`, `(?x)` or `(… AS ?x)`, but not `STR(?x)`.
fn is_key(tokens: &[Token<'_>], position: usize, brackets: i32) -> bool {
    let is_alone = |before: &Token<'_>| before.is("BY") || matches!(before.kind, Kind::Variable | Kind::Symbol);
    match (brackets, &tokens[..position], tokens.get(position + 1)) {
        (0, ..) => true,
        (1, [.., before, last], Some(next)) => next.is(")") && (last.is("AS") || last.is("(") && is_alone(before)),
        _ => false,
    }
}
