//! The IRIs that `workarounds` writes for what spargebra cannot read, and their replacement by what they stand for.
//!
//! Invariant: no placeholder outlives parsing. A user's IRI that looks like one gets a placeholder itself, so it stays as it is.

use std::fmt::Write;

use spargebra::algebra::{
    AggregateExpression, Expression, Function, GraphPattern, GraphTarget, OrderExpression, PropertyPathExpression,
    QueryDataset,
};
use spargebra::term::{
    GraphName, GraphNamePattern, GroundQuad, GroundQuadPattern, GroundTerm, GroundTermPattern, Literal, NamedNode,
    NamedNodePattern, NamedOrBlankNode, Quad, QuadPattern, Term, TermPattern, TriplePattern,
};
use spargebra::{GraphUpdateOperation, Query};

use super::long_values::Rows;
use super::repetition;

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

/// Gives whether the pattern was such a row. spargebra copies no pattern, so each occurs once.
fn put_rows_back(pattern: &mut GraphPattern, lifted: &mut [Rows]) -> bool {
    let GraphPattern::Values { bindings, .. } = pattern else { return false };
    let Some(Some(GroundTerm::NamedNode(first))) = bindings.first().and_then(|row| row.first()) else { return false };
    let position = name_of(first.as_str()).and_then(|name| name.strip_prefix("rows:")?.parse::<usize>().ok());
    position.map(|position| *bindings = std::mem::take(&mut lifted[position])).is_some()
}

pub(super) trait Restore {
    fn restore(&mut self, lifted: &mut [Rows]);
}

/// For types that only hold others: each arm names the parts to restore, and all other variants have none.
/// A function after `where` is tried first, and may restore the whole.
macro_rules! restore_parts {
    ($($type:ty $(where $whole:ident)? { $($pattern:pat => [$($part:ident),+]),+ $(,)? })+) => {$(
        impl Restore for $type {
            fn restore(&mut self, lifted: &mut [Rows]) {
                $(if $whole(self, lifted) { return; })?
                #[allow(unreachable_patterns)]
                match self {
                    $($pattern => { $($part.restore(lifted);)+ })+
                    _ => {}
                }
            }
        }
    )+};
}

restore_parts! {
    Term { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    TermPattern { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    GroundTerm { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    GroundTermPattern { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    NamedOrBlankNode { Self::NamedNode(iri) => [iri] }
    NamedNodePattern { Self::NamedNode(iri) => [iri] }
    GraphName { Self::NamedNode(iri) => [iri] }
    GraphNamePattern { Self::NamedNode(iri) => [iri] }
    GraphTarget { Self::NamedNode(iri) => [iri] }
    TriplePattern { Self { subject, predicate, object } => [subject, predicate, object] }
    Quad { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    GroundQuad { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    QuadPattern { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    GroundQuadPattern { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    QueryDataset { Self { default, named } => [default, named] }
    OrderExpression { Self::Asc(key) | Self::Desc(key) => [key] }
    (spargebra::term::Variable, AggregateExpression) { (_, AggregateExpression::FunctionCall { expr, .. }) => [expr] }
    GraphPattern where put_rows_back {
        Self::Bgp { patterns } => [patterns],
        Self::Path { subject, path, object } => [subject, path, object],
        Self::Join { left, right } | Self::Union { left, right } | Self::Minus { left, right } => [left, right],
        Self::LeftJoin { left, right, expression } => [left, right, expression],
        Self::Filter { inner, expr: expression } | Self::Extend { inner, expression, .. } => [inner, expression],
        Self::Graph { name, inner } | Self::Service { name, inner, .. } => [name, inner],
        Self::Values { bindings, .. } => [bindings],
        Self::OrderBy { inner, expression } => [inner, expression],
        Self::Group { inner, aggregates, .. } => [inner, aggregates],
        Self::Project { inner, .. } | Self::Distinct { inner } | Self::Reduced { inner } | Self::Slice { inner, .. } => [inner],
    }
    Query {
        Self::Construct { template, dataset, pattern, .. } => [template, dataset, pattern],
        Self::Select { dataset, pattern, .. } | Self::Describe { dataset, pattern, .. } | Self::Ask { dataset, pattern, .. } => [dataset, pattern],
    }
    GraphUpdateOperation {
        Self::InsertData { data } => [data],
        Self::DeleteData { data } => [data],
        Self::DeleteInsert { delete, insert, using, pattern } => [delete, insert, using, pattern],
        Self::Load { source, destination, .. } => [source, destination],
        Self::Clear { graph, .. } | Self::Drop { graph, .. } => [graph],
        Self::Create { graph, .. } => [graph],
    }
}

impl<T: Restore> Restore for Vec<T> {
    fn restore(&mut self, lifted: &mut [Rows]) {
        self.iter_mut().for_each(|part| part.restore(lifted));
    }
}

impl<T: Restore> Restore for Option<T> {
    fn restore(&mut self, lifted: &mut [Rows]) {
        self.iter_mut().for_each(|part| part.restore(lifted));
    }
}

impl Restore for NamedNode {
    fn restore(&mut self, _: &mut [Rows]) {
        if let Some(written) = written_iri(self.as_str()).or_else(|| repetition::marker(name_of(self.as_str())?)) {
            *self = written;
        }
    }
}

impl Restore for Literal {
    fn restore(&mut self, _: &mut [Rows]) {
        let datatype = self.datatype().as_str();
        if let Some(tag) = name_of(datatype).and_then(|name| name.strip_prefix("language:")) {
            *self = Self::new_language_tagged_literal_unchecked(self.value(), tag);
        } else if let Some(written) = written_iri(datatype) {
            *self = Self::new_typed_literal(self.value(), written);
        }
    }
}

impl Restore for PropertyPathExpression {
    fn restore(&mut self, lifted: &mut [Rows]) {
        match self {
            Self::NamedNode(iri) => iri.restore(lifted),
            Self::Reverse(path) | Self::ZeroOrMore(path) | Self::OneOrMore(path) | Self::ZeroOrOne(path) => {
                path.restore(lifted)
            }
            Self::Sequence(a, b) | Self::Alternative(a, b) => [a, b].into_iter().for_each(|path| path.restore(lifted)),
            Self::NegatedPropertySet(iris) => {
                iris.retain(|iri| name_of(iri.as_str()) != Some("nothing"));
                iris.restore(lifted);
            }
        }
    }
}

impl Restore for Expression {
    fn restore(&mut self, lifted: &mut [Rows]) {
        match self {
            Self::NamedNode(iri) => iri.restore(lifted),
            Self::Literal(literal) => literal.restore(lifted),
            Self::Variable(_) | Self::Bound(_) => {}
            Self::UnaryPlus(a) | Self::UnaryMinus(a) | Self::Not(a) => a.restore(lifted),
            Self::Or(a, b)
            | Self::And(a, b)
            | Self::Equal(a, b)
            | Self::SameTerm(a, b)
            | Self::Greater(a, b)
            | Self::GreaterOrEqual(a, b)
            | Self::Less(a, b)
            | Self::LessOrEqual(a, b)
            | Self::Add(a, b)
            | Self::Subtract(a, b)
            | Self::Multiply(a, b)
            | Self::Divide(a, b) => [a, b].into_iter().for_each(|operand| operand.restore(lifted)),
            Self::If(a, b, c) => [a, b, c].into_iter().for_each(|operand| operand.restore(lifted)),
            Self::In(needle, choices) => {
                needle.restore(lifted);
                choices.restore(lifted);
            }
            Self::Coalesce(choices) => choices.restore(lifted),
            Self::Exists(pattern) => pattern.restore(lifted),
            Self::FunctionCall(function, arguments) => {
                arguments.restore(lifted);
                let Function::Custom(iri) = function else { return };
                match (name_of(iri.as_str()), arguments.len()) {
                    (Some("NOT"), 1) => *self = Self::Not(Box::new(arguments.remove(0))),
                    (Some("REGEX"), 2 | 3) => *function = Function::Regex,
                    (Some("SUBSTR"), 2 | 3) => *function = Function::SubStr,
                    (Some("REPLACE"), 3 | 4) => *function = Function::Replace,
                    _ => iri.restore(lifted),
                }
            }
        }
    }
}
