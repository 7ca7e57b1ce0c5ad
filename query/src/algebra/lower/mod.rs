//! From spargebra's algebra to ours: numbers the terms and variables, flattens chains, and compiles paths.

mod expression;
mod path;
mod service;

use std::sync::Arc;

use foldhash::HashMap;
use spargebra::algebra::{GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, Variable};

use super::{Leaf, Modifiers, Pattern, Slot, Values, Var, Verb};
use crate::paths::Rules;
use crate::terms::Terms;
use crate::{Error, Limits, Snapshot};

pub(crate) struct Lowering<'a> {
    snapshot: &'a Snapshot,
    terms: &'a Terms,
    rules: Rules<'a>,
    limits: &'a Limits,
    /// The variables that can be named here. A blank node's name starts with `_:`.
    scope: HashMap<String, Var>,
    /// By variable. Empty for those that are made up here.
    pub names: Vec<String>,
    pub leaves: Vec<Leaf>,
    /// Of all copies of the groups of `SERVICE ?variable`: their text, and one for each variable in scope.
    copied_bytes: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(snapshot: &'a Snapshot, terms: &'a Terms, rules: Rules<'a>, limits: &'a Limits) -> Self {
        let (scope, names, leaves) = Default::default();
        Self { snapshot, terms, rules, limits, scope, names, leaves, copied_bytes: 0 }
    }

    pub fn var(&mut self, variable: &Variable) -> Var {
        self.named(variable.as_str())
    }

    fn named(&mut self, name: &str) -> Var {
        self.scope.get(name).copied().unwrap_or_else(|| {
            let var = self.fresh(name);
            self.scope.insert(name.to_owned(), var);
            var
        })
    }

    fn fresh(&mut self, name: &str) -> Var {
        self.names.push(name.to_owned());
        Var(self.names.len() as u32 - 1)
    }

    fn slot(&mut self, term: &TermPattern) -> Slot {
        match term {
            TermPattern::NamedNode(iri) => Slot::Term(self.terms.intern_rdf(iri)),
            TermPattern::Literal(literal) => Slot::Term(self.terms.intern_rdf(literal)),
            TermPattern::BlankNode(node) => Slot::Var(self.named(&node.to_string())),
            TermPattern::Variable(variable) => Slot::Var(self.var(variable)),
        }
    }

    pub fn name_slot(&mut self, name: &NamedNodePattern) -> Slot {
        match name {
            NamedNodePattern::NamedNode(iri) => Slot::Term(self.terms.intern_rdf(iri)),
            NamedNodePattern::Variable(variable) => Slot::Var(self.var(variable)),
        }
    }

    fn leaf(&mut self, subject: Slot, verb: Verb, object: Slot) -> Result<Pattern, Error> {
        if self.leaves.len() >= self.limits.query_parts {
            return Err(Error::TooManyParts(self.limits.too_many_parts()));
        }
        let has_given_end = subject.term().or(object.term()).is_some();
        let leaf = Leaf { id: self.leaves.len(), subject, verb, object, has_given_end };
        self.leaves.push(leaf.clone());
        Ok(Pattern::Leaf(leaf))
    }

    fn boxed(&mut self, pattern: &GraphPattern) -> Result<Box<Pattern>, Error> {
        self.pattern(pattern).map(Box::new)
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Result<Pattern, Error> {
        Ok(match pattern {
            GraphPattern::Bgp { patterns } => {
                let mut parts = Vec::new();
                for triple in patterns {
                    let (subject, object) = (self.slot(&triple.subject), self.slot(&triple.object));
                    parts.push(self.triple(subject, &triple.predicate, object)?);
                }
                join(parts)
            }
            GraphPattern::Path { subject, path, object } => {
                let (subject, object) = (self.slot(subject), self.slot(object));
                self.path(subject, path, object)?
            }
            GraphPattern::Join { left, right } => join([self.pattern(left)?, self.pattern(right)?]),
            GraphPattern::Union { left, right } => union(self.pattern(left)?, self.pattern(right)?),
            GraphPattern::LeftJoin { left, right, expression } => Pattern::LeftJoin {
                left: self.boxed(left)?,
                right: self.boxed(right)?,
                conditions: expression.as_ref().map_or(Ok(Vec::new()), |condition| self.conditions(condition))?,
            },
            GraphPattern::Minus { left, right } => {
                Pattern::Minus { left: self.boxed(left)?, right: self.boxed(right)? }
            }
            GraphPattern::Filter { expr, inner } => {
                Pattern::Filter { inner: self.boxed(inner)?, conditions: self.conditions(expr)? }
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let (inner, mut assignments) = match self.pattern(inner)? {
                    Pattern::Extend { inner, assignments } => (inner, assignments),
                    other => (Box::new(other), Vec::new()),
                };
                assignments.push((self.var(variable), self.expression(expression)?));
                Pattern::Extend { inner, assignments }
            }
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            GraphPattern::Graph { name, inner } => {
                Pattern::Graph { name: self.name_slot(name), inner: self.boxed(inner)? }
            }
            GraphPattern::Service { name, inner, silent } => self.service(name, inner, *silent)?,
            GraphPattern::Group { inner, variables, aggregates } => Pattern::Group {
                inner: self.boxed(inner)?,
                keys: variables.iter().map(|variable| self.var(variable)).collect(),
                aggregates: aggregates
                    .iter()
                    .map(|(variable, aggregate)| Ok((self.var(variable), self.aggregate(aggregate, inner)?)))
                    .collect::<Result<_, Error>>()?,
            },
            GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. }
            | GraphPattern::OrderBy { .. } => self.select(pattern)?,
        })
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) -> Pattern {
        let terms = self.terms;
        let column = |(place, variable): (usize, _)| {
            let cells = rows.iter().map(|row| match row[place].as_ref()? {
                GroundTerm::NamedNode(iri) => Some(iri.into()),
                GroundTerm::Literal(literal) => Some(literal.into()),
            });
            (self.var(variable), terms.intern_all(cells))
        };
        Pattern::Values(Arc::new(Values {
            len: rows.len(),
            columns: variables.iter().enumerate().map(column).collect(),
        }))
    }

    /// spargebra nests the solution modifiers in this one order.
    fn select(&mut self, mut pattern: &GraphPattern) -> Result<Pattern, Error> {
        let mut modifiers = Modifiers::default();
        if let GraphPattern::Slice { inner, start, length } = pattern {
            (modifiers.offset, modifiers.limit, pattern) = (*start, *length, inner);
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
            (modifiers.distinct, pattern) = (matches!(pattern, GraphPattern::Distinct { .. }), inner);
        }
        let GraphPattern::Project { inner, variables } = pattern else {
            return Err(Error::Impossible("solution modifiers need a projection".into()));
        };
        pattern = inner;
        modifiers.vars = variables.iter().map(|variable| self.var(variable)).collect();
        let projected =
            variables.iter().map(|variable| variable.as_str().to_owned()).zip(modifiers.vars.iter().copied());
        let outer = std::mem::replace(&mut self.scope, projected.collect());
        let mut keys = &[][..];
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            (keys, pattern) = (expression, inner);
        }
        let inner = self.boxed(pattern)?;
        for key @ (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) in keys {
            modifiers.order.push((self.expression(expression)?, matches!(key, OrderExpression::Desc(_))));
        }
        self.scope = outer;
        Ok(Pattern::Select { inner, modifiers })
    }
}

fn join(parts: impl IntoIterator<Item = Pattern>) -> Pattern {
    let mut flat = Vec::new();
    for part in parts {
        match part {
            Pattern::Join(inner) if flat.is_empty() => flat = inner,
            Pattern::Join(inner) => flat.extend(inner),
            other => flat.push(other),
        }
    }
    if flat.len() == 1 { flat.remove(0) } else { Pattern::Join(flat) }
}

fn union(left: Pattern, right: Pattern) -> Pattern {
    let mut parts = if let Pattern::Union(parts) = left { parts } else { vec![left] };
    parts.push(right);
    Pattern::Union(parts)
}
