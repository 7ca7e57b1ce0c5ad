//! From a request's text to spargebra's algebra and the rules that it declares.
//!
//! spargebra parses SPARQL. Before it does, `tokens` cuts the text up, `prologue` and `rules` lift out the
//! declarations, and `defuse` refuses what is absurdly deep and respells what spargebra would misread or take
//! exponential time on. `diagnose` brings its errors back to the user's own text, and `stand_ins` takes the respellings
//! out of the algebra. `print` goes the other way, from algebra to text.

mod defuse;
mod diagnose;
mod error;
mod grouping;
mod print;
mod prologue;
mod rules;
mod stand_ins;
mod tokens;
mod weight;

use std::sync::Arc;

use spargebra::GraphUpdateOperation;

use crate::Limits;
use defuse::Defused;
pub use diagnose::WELL_KNOWN_PREFIXES;
pub use error::SyntaxError;
pub(crate) use print::print_group;
use prologue::Prologue;
pub(crate) use rules::{Path, Rule};
use stand_ins::Restore;
pub(crate) use tokens::scan;
use tokens::{Cursor, Scanned};
pub(crate) use weight::Extent;

#[derive(Debug)]
pub(crate) struct ParsedQuery {
    pub query: spargebra::Query,
    pub base: Option<oxiri::Iri<String>>,
    pub rules: Arc<Vec<Rule>>,
    pub prefixes: Vec<(String, String)>,
    /// For `SELECT *`, the variables in the order that the text brings them up.
    pub star_order: Option<Vec<String>>,
}

/// What stands between two semicolons of an update.
#[derive(Debug)]
pub(crate) struct ParsedOperation {
    pub steps: Vec<GraphUpdateOperation>,
    pub base: Option<oxiri::Iri<String>>,
    pub rules: Arc<Vec<Rule>>,
    /// Whether it is `ADD`, `COPY` or `MOVE`.
    pub is_transfer: bool,
    /// The named graph that those read, whose absence spargebra's steps would ignore.
    pub source: Option<Source>,
}

#[derive(Debug)]
pub(crate) struct Source {
    pub graph: String,
    pub silent: bool,
}

/// `stored` are the rules that apply beside the query's own.
pub(crate) fn parse_query(text: &Scanned<'_>, stored: &[Rule], limits: &Limits) -> Result<ParsedQuery, SyntaxError> {
    let mut cursor = text.cursor();
    let mut prologue = Prologue::default();
    prologue.read(&mut cursor, stored, limits)?;
    let body = Defused::new(cursor, &prologue, stored, limits)?;
    let mut query = diagnose::parse(&body, &prologue, |parser, text| parser.parse_query(text))?;
    if body.has_stand_ins {
        query.restore();
    }
    let Prologue { base, prefixes, rules, .. } = prologue;
    Ok(ParsedQuery { query, base, rules, prefixes, star_order: body.star_order() })
}

pub(crate) fn parse_update(
    text: &Scanned<'_>,
    stored: &[Rule],
    limits: &Limits,
) -> Result<Vec<ParsedOperation>, SyntaxError> {
    let mut cursor = text.cursor();
    let (mut prologue, mut operations) = (Prologue::default(), Vec::new());
    let mut labels = foldhash::HashSet::default();
    loop {
        prologue.read(&mut cursor, stored, limits)?;
        if cursor.is_at_end() {
            return Ok(operations);
        }
        let operation = cursor.take_until_outer(";");
        if operation.is_at_end() {
            return Err(operation.error("an operation is missing before this `;`"));
        }
        let body = Defused::new(operation, &prologue, stored, limits)?;
        let mut update = diagnose::parse(&body, &prologue, |parser, text| parser.parse_update(text))?;
        if body.has_stand_ins {
            update.operations.restore();
        }
        if matches!(update.operations[..], [GraphUpdateOperation::InsertData { .. }]) {
            let own: foldhash::HashMap<_, _> = operation.blank_labels().collect();
            if let Some((label, at)) = own.into_iter().find(|(label, _)| !labels.insert(*label)) {
                return Err(SyntaxError::at(
                    cursor.text,
                    at,
                    format!("{label} is used by an earlier INSERT DATA; rename it"),
                ));
            }
        }
        let mut rest = operation;
        let is_transfer = rest.next_if(|token| token.is_any(&["ADD", "COPY", "MOVE"])).is_some();
        let source = is_transfer.then(|| source_of(rest, &prologue)).flatten();
        operations.push(ParsedOperation {
            steps: update.operations,
            base: prologue.base.clone(),
            rules: prologue.rules.clone(),
            is_transfer,
            source,
        });
    }
}

fn source_of(mut cursor: Cursor<'_>, prologue: &Prologue) -> Option<Source> {
    let silent = cursor.eat("SILENT");
    cursor.eat("GRAPH");
    Some(Source { graph: prologue.iri(&mut cursor).ok()?, silent })
}

/// A text of `PREFIX`, `BASE` and `PATH` declarations only.
pub(crate) fn parse_rules(text: &str, limits: &Limits) -> Result<Vec<Rule>, SyntaxError> {
    let text = scan(text, limits)?;
    let mut cursor = text.cursor();
    let mut prologue = Prologue::default();
    prologue.read(&mut cursor, &[], limits)?;
    if cursor.is_at_end() {
        Ok(Arc::unwrap_or_clone(prologue.rules))
    } else {
        Err(cursor.expected("PREFIX, BASE or PATH: rules hold no query"))
    }
}
