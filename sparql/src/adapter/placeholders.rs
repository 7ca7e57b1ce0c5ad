//! The IRIs that `workarounds` writes for what spargebra cannot read, and their replacement by what they stand for.
//!
//! Invariant: no placeholder outlives parsing. A user's IRI that looks like one gets a placeholder itself, so it stays as it is.

use std::fmt::Write;

use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression};
use spargebra::term::{GroundTerm, Literal, NamedNode};

use super::repetition;
use super::visit::Visitor;

/// Those of a `VALUES`.
pub(super) type Rows = Vec<Vec<Option<GroundTerm>>>;

/// Opens every placeholder.
pub(super) const BUILTIN: &str = "urn:confed:builtin:";

pub(super) fn for_iri(iri: &str) -> String {
    iri.bytes().fold("iri:".to_owned(), |mut name, byte| {
        let _ = write!(name, "{byte:02x}");
        name
    })
}

/// It takes the place of the literal's datatype.
pub(super) fn for_language(tag: &str) -> String {
    format!("language:{}", tag.to_ascii_lowercase())
}

fn name_of(iri: &str) -> Option<&str> {
    iri.strip_prefix(BUILTIN)
}

fn written_iri(placeholder: &str) -> Option<NamedNode> {
    let digits = name_of(placeholder)?.strip_prefix("iri:")?;
    let bytes = (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok());
    Some(NamedNode::new_unchecked(String::from_utf8(bytes.collect::<Option<_>>()?).ok()?))
}

/// It fills the one row that stands for the rows at this position among those that were lifted out.
pub(super) fn for_rows(position: usize) -> String {
    format!("rows:{position}")
}

/// Replaces each placeholder. It has the rows of the long `VALUES`.
pub(super) struct Restorer<'a>(pub &'a mut [Rows]);

impl Visitor for Restorer<'_> {
    fn iri(&mut self, iri: &mut NamedNode) {
        if let Some(written) = written_iri(iri.as_str()).or_else(|| repetition::marker(name_of(iri.as_str())?)) {
            *iri = written;
        }
    }

    fn literal(&mut self, literal: &mut Literal) {
        let datatype = literal.datatype().as_str();
        if let Some(tag) = name_of(datatype).and_then(|name| name.strip_prefix("language:")) {
            *literal = Literal::new_language_tagged_literal_unchecked(literal.value(), tag);
        } else if let Some(written) = written_iri(datatype) {
            *literal = Literal::new_typed_literal(literal.value(), written);
        }
    }

    fn path(&mut self, path: &mut PropertyPathExpression) {
        if let PropertyPathExpression::NegatedPropertySet(iris) = path {
            iris.retain(|iri| name_of(iri.as_str()) != Some("nothing"));
        }
    }

    fn expression(&mut self, expression: &mut Expression) {
        let Expression::FunctionCall(function, arguments) = expression else { return };
        let Function::Custom(iri) = function else { return };
        match (name_of(iri.as_str()), arguments.len()) {
            (Some("NOT"), 1) => *expression = Expression::Not(Box::new(arguments.remove(0))),
            (Some("REGEX"), 2 | 3) => *function = Function::Regex,
            (Some("SUBSTR"), 2 | 3) => *function = Function::SubStr,
            (Some("REPLACE"), 3 | 4) => *function = Function::Replace,
            _ => self.iri(iri),
        }
    }

    /// spargebra copies no pattern, so each row that stands for others occurs once.
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        if let GraphPattern::Values { bindings, .. } = pattern
            && let Some(Some(GroundTerm::NamedNode(first))) = bindings.first().and_then(|row| row.first())
            && let Some(position) =
                name_of(first.as_str()).and_then(|name| name.strip_prefix("rows:")?.parse::<usize>().ok())
        {
            *bindings = std::mem::take(&mut self.0[position]);
        }
    }
}
