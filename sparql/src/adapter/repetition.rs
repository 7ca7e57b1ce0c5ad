//! `x{m,n}` in a property path, which spargebra cannot read. It is given `(x / <marker>)*` and keeps that as one path.
//!
//! Invariant: only a marker is a relative IRI in its tree, since every IRI that a user writes has been resolved.

use spargebra::algebra::PropertyPathExpression as Property;
use spargebra::term::NamedNode;

use crate::Repetition;

const MARKER: &str = "repeat/";

/// The name of the placeholder that becomes the marker.
pub(super) fn placeholder(Repetition { min, max }: Repetition) -> String {
    format!("{MARKER}{min}/{}", max.map(|max| max.to_string()).unwrap_or_default())
}

/// The marker for a placeholder's name, if it is of this kind.
pub(super) fn marker(name: &str) -> Option<NamedNode> {
    name.starts_with(MARKER).then(|| NamedNode::new_unchecked(name))
}

/// What is repeated and how often, if the path stands for a repetition.
pub(super) fn repeated(path: &Property) -> Option<(&Property, Repetition)> {
    let Property::ZeroOrMore(inside) = path else { return None };
    let Property::Sequence(repeated, last) = &**inside else { return None };
    let Property::NamedNode(marker) = &**last else { return None };
    let (min, max) = marker.as_str().strip_prefix(MARKER)?.split_once('/')?;
    Some((repeated, Repetition { min: min.parse().ok()?, max: max.parse().ok() }))
}
