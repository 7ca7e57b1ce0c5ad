//! The rows of a long `VALUES` of IRIs, which confed reads itself. spargebra would take several times as long over them as
//! most queries take to run. It is given one row of placeholders instead.

use confed_store::grammar::{is_name_char, is_name_start};
use spargebra::term::{GroundTerm, NamedNode};

use super::placeholders::{BUILTIN, Rows};
use crate::syntax::{Cursor, Kind, Namespaces, Token};

/// Shorter lists are left to spargebra.
const MIN_ROWS: usize = 32;

/// Reads what follows the keyword. It gives the tokens from the first row on, and leaves the cursor at the closing brace.
///
/// `None` for anything but a long and sound list of IRIs and `UNDEF`.
pub(super) fn read<'a>(cursor: &mut Cursor<'a>, namespaces: &Namespaces) -> Option<(Cursor<'a>, Rows)> {
    let is_bracketed = cursor.eat("(");
    let width = std::iter::from_fn(|| cursor.next_if(|token| token.kind == Kind::Variable)).count();
    let has_header = if is_bracketed { width > 0 && cursor.eat(")") } else { width == 1 };
    if !has_header || !cursor.eat("{") {
        return None;
    }
    let (start, mut rows) = (*cursor, Rows::new());
    while !cursor.tokens.first()?.is("}") {
        (!is_bracketed || cursor.eat("(")).then_some(())?;
        let mut row = Vec::with_capacity(width);
        for _ in 0..width {
            row.push(cell(cursor, namespaces)?);
        }
        rows.push(row);
        (!is_bracketed || cursor.eat(")")).then_some(())?;
    }
    (rows.len() >= MIN_ROWS).then_some((start, rows))
}

fn cell(cursor: &mut Cursor<'_>, namespaces: &Namespaces) -> Option<Option<GroundTerm>> {
    if !is_sound_name(cursor.tokens.first()?) {
        return cursor.eat("UNDEF").then_some(None);
    }
    let iri = namespaces.iri(cursor).ok().filter(|iri| !iri.starts_with(BUILTIN))?;
    Some(Some(NamedNode::new_unchecked(iri).into()))
}

/// Beyond ASCII, a token may have characters that a prefixed name may not, such as `×`.
fn is_sound_name(token: &Token<'_>) -> bool {
    if token.kind != Kind::PrefixedName || token.text.is_ascii() {
        return token.is_name();
    }
    let (_, local) = token.text.split_once(':').unwrap_or_default();
    local.chars().take(1).all(|c| c.is_ascii() || is_name_start(c))
        && local.chars().all(|c| c.is_ascii() || is_name_char(c))
}
