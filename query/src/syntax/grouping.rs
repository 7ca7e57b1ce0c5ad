//! spargebra groups in a `SELECT` only. So the pattern of another form that groups is put into a subquery.

use super::defuse::Piece;
use super::tokens::{Kind, Token};

/// Projected where there is no key, since a `SELECT` has to name something.
const NOTHING: &str = "(1 AS ?confed·nothing)";

pub(super) fn wrap(tokens: &[Token<'_>], pieces: &mut [Piece<'_>]) {
    if !tokens.first().is_some_and(|form| form.is_any(&["ASK", "CONSTRUCT", "DESCRIBE"])) {
        return;
    }
    let (mut braces, mut brackets, mut pattern) = (0, 0, None);
    let (mut is_grouped, mut is_in_keys, mut keys) = (false, false, Vec::new());
    for (position, token) in tokens.iter().enumerate() {
        if token.is("{") && braces == 0 && !is_grouped {
            pattern = Some(position);
        }
        braces += i32::from(token.is("{")) - i32::from(token.is("}"));
        brackets += i32::from(token.is("(")) - i32::from(token.is(")"));
        if braces == 0 && token.is_any(&["GROUP", "HAVING", "ORDER", "VALUES"]) {
            is_in_keys = token.is("GROUP");
            is_grouped |= token.is_any(&["GROUP", "HAVING"]);
        }
        if is_in_keys && braces == 0 && token.kind == Kind::Variable && is_key(tokens, position, brackets) {
            keys.push(&token.text[1..]);
        }
    }
    // The short form of CONSTRUCT has its pattern for a template, and can have nothing else there.
    let is_short = |&start: &usize| tokens[0].is("CONSTRUCT") && !tokens[1..start].iter().any(|token| token.is("}"));
    let Some(start) = pattern.filter(|start| is_grouped && !is_short(start)) else { return };
    keys.sort_unstable();
    keys.dedup();
    let projection = if keys.is_empty() { NOTHING.to_owned() } else { format!("?{}", keys.join(" ?")) };
    pieces[start].text = format!("{{ SELECT {projection} {{").into();
    *pieces[tokens.len() - 1].text.to_mut() += " }";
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
