//! Property paths. Where the standard counts every way of matching, they become joins and unions.

use std::mem::discriminant;
use std::sync::Arc;

use oxrdf::vocab::xsd;
use spargebra::algebra::{Expression, PropertyPathExpression as Property};
use spargebra::term::{NamedNodePattern, TermPattern};

use super::lowering::Lowering;
use super::pattern::union;
use crate::adapter::list_patterns::{ListPattern, SEARCH};
use crate::adapter::print::print_expression;
use crate::adapter::repetition::repeated;
use crate::algebra::{CompiledPath, Expr, Measure, PathCall, PathData, PathDataKind, Pattern, Slot, Verb};
use crate::{Path, SemanticError};

impl Lowering<'_> {
    pub(super) fn triple(
        &mut self,
        subject: Slot,
        predicate: &NamedNodePattern,
        object: Slot,
    ) -> Result<Pattern, SemanticError> {
        match predicate {
            NamedNodePattern::NamedNode(iri) if iri.as_str() == SEARCH => Err(SemanticError::MalformedSearch),
            NamedNodePattern::NamedNode(iri) if self.rules.get(iri.as_str()).is_some() => {
                self.reachability(subject, Path::Name(iri.as_str().to_owned()), object)
            }
            _ => {
                let verb = Verb::Predicate(self.name_slot(predicate));
                self.leaf(subject, verb, object)
            }
        }
    }

    pub(super) fn path(&mut self, subject: Slot, path: &Property, object: Slot) -> Result<Pattern, SemanticError> {
        match path {
            Property::NamedNode(iri) => self.triple(subject, &iri.clone().into(), object),
            Property::Reverse(path) => self.path(object, path, subject),
            Property::Sequence(first, second) => {
                let middle = Slot::Var(self.fresh());
                Ok(Pattern::join([self.path(subject, first, middle)?, self.path(middle, second, object)?]))
            }
            Property::Alternative(a, b) => Ok(union(self.path(subject, a, object)?, self.path(subject, b, object)?)),
            _ => self.reachability(subject, convert(path), object),
        }
    }

    /// A predicate may take the place of the rule's name: it is a path of one edge.
    pub(super) fn path_call(
        &mut self,
        measure: Measure,
        start: &Expression,
        path: &Expression,
        end: &Expression,
    ) -> Result<Expr, SemanticError> {
        let Expression::NamedNode(name) = path else {
            return Err(SemanticError::NotARule { function: measure.name(), argument: print_expression(path) });
        };
        let ends = [self.expression(start)?, self.expression(end)?];
        let [subject, object, outcome] = [(); 3].map(|()| self.fresh());
        let pattern = self.reachability(Slot::Var(subject), Path::Name(name.as_str().to_owned()), Slot::Var(object))?;
        Ok(Expr::Shortest(Arc::new(PathCall { measure, ends, pattern, outcome })))
    }

    /// The path pattern between the two ends, joined with what is asked of its matches.
    pub(super) fn path_data(&mut self, pattern: &ListPattern<'_>) -> Result<Pattern, SemanticError> {
        let (kind, malformed) = (pattern.kind, || SemanticError::MalformedPathData(pattern.kind));
        let (&[start, TermPattern::NamedNode(name), end, ref rest @ ..], &[first, second, third]) =
            (&pattern.subject[..], &pattern.object[..])
        else {
            return Err(malformed());
        };
        let count = match (kind, rest) {
            (PathDataKind::Support, []) => 0,
            (PathDataKind::Paths, [TermPattern::Literal(count)]) if count.datatype() == xsd::INTEGER => {
                let digits = count.value().trim_start_matches('+');
                let is_count = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
                is_count.then(|| digits.parse().unwrap_or(usize::MAX)).ok_or_else(malformed)?
            }
            _ => return Err(malformed()),
        };
        let [start, end, outputs @ ..] = [start, end, first, second, third].map(|term| self.slot(term));
        let matches = self.reachability(start, Path::Name(name.as_str().to_owned()), end)?;
        let leaf = matches.as_leaf().ok_or(SemanticError::Bug("a path was not lowered to a leaf"))?.clone();
        Ok(Pattern::join([matches, Pattern::PathData(Arc::new(PathData { kind, leaf, count, outputs }))]))
    }

    fn reachability(&mut self, subject: Slot, path: Path, object: Slot) -> Result<Pattern, SemanticError> {
        let mut names = Vec::new();
        path.names(false, &mut names);
        if names.iter().any(|&(name, _)| name == SEARCH) {
            return Err(SemanticError::MalformedSearch);
        }
        let path = CompiledPath::new(path, &self.rules, self.terms)?;
        self.leaf(subject, Verb::Path(Arc::new(path)), object)
    }
}

fn convert(path: &Property) -> Path {
    let inner = |path| Box::new(convert(path));
    match path {
        _ if let Some((path, times)) = repeated(path) => Path::Repeat(inner(path), times),
        Property::NamedNode(iri) => Path::Name(iri.as_str().to_owned()),
        Property::NegatedPropertySet(iris) => Path::Not(iris.iter().map(|iri| iri.as_str().to_owned()).collect()),
        Property::Reverse(path) => Path::Inverse(inner(path)),
        Property::ZeroOrOne(path) => Path::Optional(inner(path)),
        Property::ZeroOrMore(path) => Path::Star(inner(path)),
        Property::OneOrMore(path) => Path::Plus(inner(path)),
        Property::Sequence(..) => Path::Sequence(chain(path)),
        Property::Alternative(..) => Path::Either(chain(path)),
    }
}

/// The operands of `a/b/c` or `a|b|c`, which spargebra nests to the left.
fn chain(whole: &Property) -> Vec<Path> {
    let (mut rest, mut operands) = (whole, Vec::new());
    while let Property::Sequence(before, last) | Property::Alternative(before, last) = rest
        && discriminant(rest) == discriminant(whole)
    {
        operands.push(convert(last));
        rest = before;
    }
    operands.push(convert(rest));
    operands.reverse();
    operands
}
