//! Puts the terms of a request's parameters in place of their variables, in spargebra's tree.
//!
//! A projection or a key of `GROUP BY` keeps the variable, which nothing binds any more. That groups as a constant does.

use foldhash::HashMap;
use oxrdf::{Literal, LiteralRef, Term};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GraphNamePattern, GroundTermPattern, NamedNode, NamedNodePattern, TermPattern, Variable};

use super::minus::keep_shared;
use super::unbound_services::binds_nothing;
use super::visit::{Visit, Visitor};
use crate::syntax::{Cursor, Kind, Namespaces};
use crate::{Parameter, SyntaxError};

pub(super) struct Substitution<'a> {
    source: Cursor<'a>,
    terms: HashMap<&'a str, Term>,
    error: Option<SyntaxError>,
}

impl<'a> Substitution<'a> {
    /// `source` has the tokens of the query, or of one operation of an update.
    pub fn new(parameters: &'a [Parameter], namespaces: &Namespaces, source: Cursor<'a>) -> Result<Self, SyntaxError> {
        let mut terms = HashMap::default();
        for parameter @ Parameter { name, .. } in parameters {
            let term =
                parameter.read(namespaces).map_err(|why| error(source, name, &format!("cannot be read: {why}")))?;
            if terms.insert(name.as_str(), term).is_some() {
                return Err(error(source, name, "is given twice"));
            }
        }
        Ok(Self { source, terms, error: None })
    }

    /// Also without parameters, this readies each `MINUS` for the values that a `LATERAL` puts in.
    pub fn apply(&mut self, tree: &mut impl Visit) -> Result<(), SyntaxError> {
        keep_shared(tree, &|name| self.terms.contains_key(name));
        if !self.terms.is_empty() {
            tree.visit(self);
        }
        self.error.take().map_or(Ok(()), Err)
    }

    /// Gives each parameter that the outermost projection names its column.
    pub fn bind_projected(&self, mut pattern: &mut GraphPattern) {
        use GraphPattern as P;
        while let P::Slice { inner, .. } | P::Distinct { inner } | P::Reduced { inner } = pattern {
            pattern = inner;
        }
        let P::Project { inner, variables } = pattern else { return };
        let rows = match &mut **inner {
            P::OrderBy { inner, .. } => inner,
            unordered => unordered,
        };
        for (variable, expression) in variables.iter().filter_map(|own| Some((own.clone(), self.constant(own)?))) {
            *rows = P::Extend { inner: Box::new(std::mem::take(rows)), variable, expression };
        }
    }

    pub fn term_of(&self, name: &str) -> Option<&Term> {
        self.terms.get(name)
    }

    fn get(&self, variable: &Variable) -> Option<Term> {
        self.term_of(variable.as_str()).cloned()
    }

    fn constant(&self, variable: &Variable) -> Option<Expression> {
        match self.get(variable)? {
            Term::NamedNode(iri) => Some(iri.into()),
            Term::Literal(literal) => Some(literal.into()),
            Term::BlankNode(_) => None,
        }
    }

    fn iri_for(&mut self, variable: &Variable) -> Option<NamedNode> {
        let Term::NamedNode(iri) = self.get(variable)? else {
            self.refuse(variable, "is a literal, and stands for a predicate, a graph or a service, which is an IRI");
            return None;
        };
        Some(iri)
    }

    fn refuse(&mut self, variable: &Variable, why: &str) {
        self.error.get_or_insert_with(|| error(self.source, variable.as_str(), why));
    }
}

/// What the grammar wants at a place that takes no variable, and that therefore gets a parameter before it is parsed.
pub(super) enum Constant {
    Count,
    Iri,
    Term,
}

impl Constant {
    /// The term as one token, or else what it should have been.
    pub fn spell(&self, term: &Term, spell_iri: impl FnOnce(&str) -> String) -> Result<String, &'static str> {
        match (self, term) {
            (Self::Count, Term::Literal(count)) if let Ok(count) = count.value().parse::<usize>() => {
                Ok(count.to_string())
            }
            (Self::Count, _) => Err("a whole number"),
            (_, Term::NamedNode(iri)) => Ok(spell_iri(iri.as_str())),
            (Self::Term, Term::Literal(literal)) => {
                let text = LiteralRef::new_simple_literal(literal.value());
                Ok(match literal.language() {
                    Some(language) => format!("{text}@{language}"),
                    None => format!("{text}^^{}", spell_iri(literal.datatype().as_str())),
                })
            }
            _ => Err("an IRI"),
        }
    }
}

/// At the first use of the variable.
fn error(source: Cursor<'_>, name: &str, why: &str) -> SyntaxError {
    let first_use = source.tokens.iter().find(|token| token.kind == Kind::Variable && token.text[1..] == *name);
    let name = name[..name.floor_char_boundary(100)].escape_debug();
    SyntaxError::at(
        source.text,
        first_use.map_or(source.at(), |token| token.at),
        format!("the parameter ?{name} {why}"),
    )
}

impl Visitor for Substitution<'_> {
    fn term(&mut self, term: &mut TermPattern) {
        if let TermPattern::Variable(variable) = term
            && let Some(given) = self.get(variable)
        {
            *term = given.into();
        }
    }

    fn ground_term(&mut self, term: &mut GroundTermPattern) {
        if let GroundTermPattern::Variable(variable) = term
            && let Some(Ok(given)) = self.get(variable).map(|given| TermPattern::from(given).try_into())
        {
            *term = given;
        }
    }

    fn name(&mut self, name: &mut NamedNodePattern) {
        if let NamedNodePattern::Variable(variable) = name
            && let Some(iri) = self.iri_for(variable)
        {
            *name = iri.into();
        }
    }

    fn graph_name(&mut self, name: &mut GraphNamePattern) {
        if let GraphNamePattern::Variable(variable) = name
            && let Some(iri) = self.iri_for(variable)
        {
            *name = iri.into();
        }
    }

    fn expression(&mut self, expression: &mut Expression) {
        let constant = match expression {
            Expression::Variable(variable) => self.constant(variable),
            Expression::Bound(variable) => self.get(variable).map(|_| Literal::from(true).into()),
            _ => None,
        };
        constant.into_iter().for_each(|constant| *expression = constant);
    }

    fn pattern(&mut self, pattern: &mut GraphPattern) {
        let set = match &*pattern {
            GraphPattern::Extend { variable, .. } => std::slice::from_ref(variable),
            GraphPattern::Values { variables, .. } if !binds_nothing(pattern) => variables,
            _ => &[],
        };
        if let Some(variable) = set.iter().find(|variable| self.terms.contains_key(variable.as_str())) {
            self.refuse(variable, "has its value already, so neither AS nor VALUES can set it");
        }
    }
}
