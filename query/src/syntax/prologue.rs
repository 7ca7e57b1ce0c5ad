//! The `BASE`, `PREFIX` and `PATH` declarations before a query or an update operation.

use std::sync::Arc;

use oxiri::Iri;
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;
use spargebra::{Query, SparqlParser};

use super::SyntaxError;
use super::diagnose::undeclared_prefix;
use super::rules::{self, Rule};
use super::tokens::{Cursor, Kind};
use crate::Limits;

#[derive(Default)]
pub(super) struct Prologue {
    base: Option<Iri<String>>,
    /// Without the colon. Of two with one name, the later counts.
    pub prefixes: Vec<(String, String)>,
    pub rules: Arc<Vec<Rule>>,
    /// The tokens of all those rules.
    rule_parts: usize,
    /// Knows the base and the prefixes.
    parser: SparqlParser,
}

impl Prologue {
    /// Reads declarations for as long as there are any.
    pub fn read(&mut self, cursor: &mut Cursor<'_>, stored: &[Rule], limits: &Limits) -> Result<(), SyntaxError> {
        let known = self.rules.len();
        loop {
            let start = *cursor;
            let invalid = |error| start.error(format!("this IRI is invalid: {error}"));
            if cursor.eat("BASE") {
                let base = self.bracketed(cursor)?;
                self.parser = std::mem::take(&mut self.parser).with_base_iri(&base).map_err(invalid)?;
                self.base = Some(Iri::parse_unchecked(base));
            } else if cursor.eat("PREFIX") {
                let name = cursor.next_if(|token| is_prefix(token.text));
                let name = name.ok_or_else(|| cursor.expected("a prefix such as `ex:`"))?.text.trim_end_matches(':');
                let iri = self.bracketed(cursor)?;
                self.parser = std::mem::take(&mut self.parser).with_prefix(name, &iri).map_err(invalid)?;
                self.prefixes.push((name.to_owned(), iri));
            } else if cursor.eat("PATH") {
                let rule = rules::read(cursor, self, limits)?;
                Arc::make_mut(&mut self.rules).push(rule);
                self.rule_parts += start.tokens.len() - cursor.tokens.len();
            } else {
                break;
            }
            if self.rule_parts > limits.query_parts {
                return Err(start.error(limits.too_many_parts()).past_limit());
            }
        }
        if self.rules.len() > known { rules::check(&self.rules, stored, cursor.text) } else { Ok(()) }
    }

    pub fn parser(&self) -> SparqlParser {
        self.parser.clone()
    }

    /// An IRI, in brackets or as a prefixed name.
    pub fn iri(&self, cursor: &mut Cursor<'_>) -> Result<String, SyntaxError> {
        match cursor.tokens.first().map(|token| token.kind) {
            Some(Kind::Iri) => self.bracketed(cursor),
            Some(Kind::PrefixedName) => {
                let name = cursor.tokens[0].text;
                let (prefix, local) = name.split_once(':').unwrap_or_default();
                let namespace = self.prefixes.iter().rfind(|(declared, _)| declared == prefix);
                let (_, namespace) = namespace.ok_or_else(|| cursor.error(undeclared_prefix(prefix)))?;
                let iri = Iri::parse(format!("{namespace}{}", local.replace('\\', "")));
                let iri = iri.map_err(|error| cursor.error(format!("this name makes an invalid IRI: {error}")))?;
                cursor.next_if(|_| true);
                Ok(iri.into_inner())
            }
            _ => Err(cursor.expected("an IRI")),
        }
    }

    fn bracketed(&self, cursor: &mut Cursor<'_>) -> Result<String, SyntaxError> {
        let start = *cursor;
        let token = cursor.next_if(|token| token.kind == Kind::Iri).ok_or_else(|| start.expected("an IRI in `<…>`"))?;
        let text = &token.text[1..token.text.len() - 1];
        if text.contains('\\') {
            let Some(GroundTerm::NamedNode(iri)) = self.ground_term(token.text) else {
                return Err(start.error("this IRI is invalid"));
            };
            return Ok(iri.into_string());
        }
        let iri = self.base.as_ref().map_or_else(|| Iri::parse(text.to_owned()), |base| base.resolve(text));
        iri.map(Iri::into_inner).map_err(|error| match self.base.is_none() && !text.contains(':') {
            true => start.error("this IRI is relative; write it in full, or declare a BASE"),
            false => start.error(format!("this IRI is invalid: {error}")),
        })
    }

    /// An IRI or a literal.
    pub fn term(&self, cursor: &mut Cursor<'_>) -> Result<oxrdf::Term, SyntaxError> {
        let start = *cursor;
        if cursor.tokens.first().is_some_and(|token| token.is_name()) {
            return Ok(oxrdf::NamedNode::new_unchecked(self.iri(cursor)?).into());
        }
        let mut text = match cursor.next_if(|token| token.kind != Kind::Symbol) {
            Some(token) if token.kind == Kind::Word => token.text.to_lowercase(),
            token => token.map_or("", |token| token.text).to_owned(),
        };
        if let Some(language) = cursor.next_if(|token| token.kind == Kind::Language) {
            text += language.text;
        } else if cursor.eat("^^") {
            text += &format!("^^<{}>", self.iri(cursor)?);
        }
        self.ground_term(&text).map(Into::into).ok_or_else(|| start.expected("an IRI, a literal or `]`"))
    }

    /// Has spargebra read one term, so that escapes and numbers mean here what they mean in a query.
    fn ground_term(&self, text: &str) -> Option<GroundTerm> {
        let query = self.parser().parse_query(&format!("ASK {{ VALUES ?term {{ {text} }} }}")).ok()?;
        let Query::Ask { pattern: GraphPattern::Project { inner, .. }, .. } = query else { return None };
        let GraphPattern::Values { mut bindings, .. } = *inner else { return None };
        bindings.pop()?.pop()?
    }
}

fn is_prefix(text: &str) -> bool {
    let is_name =
        |name: &str| !name.contains(':') && name.chars().next().is_none_or(|c| !c.is_ascii() || c.is_alphabetic());
    text.strip_suffix(':').is_some_and(is_name)
}
