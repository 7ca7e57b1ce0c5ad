//! The `BASE`, `PREFIX` and `PATH` declarations before a query or an update operation.

use std::sync::Arc;

use confed_store::grammar::{DIRECTIONAL_STRING, has_scheme, is_language_tag, is_local_escape, resolve};
use foldhash::HashMap;
use oxiri::Iri;
use oxrdf::{Literal, NamedNode};
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;
use spargebra::{Query, SparqlParser};

use super::SyntaxError;
use super::diagnose::{RDF_12, invalid_tag, undeclared_prefix};
use super::rules::{self, Rule};
use super::tokens::{Cursor, Kind, Token};
use crate::Limits;

#[derive(Default)]
pub(super) struct Prologue {
    pub base: Option<Iri<String>>,
    /// Without the colon. Of two with one name, the later counts.
    pub prefixes: Vec<(String, String)>,
    /// Each with whether `parser` knows it.
    namespaces: HashMap<String, (String, bool)>,
    pub rules: Arc<Vec<Rule>>,
    /// The tokens of all those rules.
    rule_parts: usize,
    /// Knows the prefixes that are valid IRIs. All other names, and all relative IRIs, are spelled out for it.
    parser: SparqlParser,
}

impl Prologue {
    /// Reads declarations for as long as there are any.
    pub fn read(&mut self, cursor: &mut Cursor<'_>, stored: &[Rule], limits: &Limits) -> Result<(), SyntaxError> {
        let known = self.rules.len();
        loop {
            let start = *cursor;
            if cursor.eat("BASE") {
                self.base = Some(Iri::parse_unchecked(self.bracketed(cursor)?));
            } else if cursor.eat("PREFIX") {
                let name = cursor.next_if(|token| is_prefix(token.text));
                let name = name.ok_or_else(|| cursor.expected("a prefix such as `ex:`"))?.text.trim_end_matches(':');
                let iri = self.bracketed(cursor)?;
                let is_valid = Iri::parse(iri.as_str()).is_ok();
                if is_valid {
                    self.parser = std::mem::take(&mut self.parser).with_prefix(name, &iri).unwrap_or_default();
                }
                self.namespaces.insert(name.to_owned(), (iri.clone(), is_valid));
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
                let (namespace, _) =
                    self.namespaces.get(prefix).ok_or_else(|| cursor.error(undeclared_prefix(prefix)))?;
                let local = unescaped_local(local).ok_or_else(|| cursor.error("this name has an invalid escape"))?;
                cursor.next_if(|_| true);
                Ok([namespace.as_str(), &local].concat())
            }
            _ => Err(cursor.expected("an IRI")),
        }
    }

    fn bracketed(&self, cursor: &mut Cursor<'_>) -> Result<String, SyntaxError> {
        let start = *cursor;
        let token = cursor.next_if(|token| token.kind == Kind::Iri).ok_or_else(|| start.expected("an IRI in `<…>`"))?;
        let text = &token.text[1..token.text.len() - 1];
        let text = unescaped_iri(text)
            .ok_or_else(|| start.error("this IRI is invalid: a backslash starts no `\\u` escape"))?;
        match &self.base {
            Some(base) => Ok(resolve(base, &text)),
            None if has_scheme(&text) => Ok(text),
            None => Err(start.error("this IRI is relative; write it in full, or declare a BASE")),
        }
    }

    /// Whether spargebra would take this token for the same IRI, if that is a valid one.
    pub fn is_known_to_parser(&self, token: &Token<'_>) -> bool {
        match (token.kind, token.text.split_once(':')) {
            // It ends a prefixed name at its second full stop, as in `ec:1.1.1.1`.
            (Kind::PrefixedName, Some((prefix, _))) => {
                token.text.matches('.').count() <= 1
                    && self.namespaces.get(prefix).is_some_and(|(_, is_known)| *is_known)
            }
            _ => has_scheme(&token.text[1..]),
        }
    }

    /// An IRI or a literal.
    pub fn term(&self, cursor: &mut Cursor<'_>) -> Result<oxrdf::Term, SyntaxError> {
        let start = *cursor;
        if cursor.tokens.first().is_some_and(|token| token.is_name()) {
            return Ok(NamedNode::new_unchecked(self.iri(cursor)?).into());
        }
        let text = match cursor.next_if(|token| token.kind != Kind::Symbol) {
            Some(token) if token.kind == Kind::Word => token.text.to_lowercase(),
            token => token.map_or("", |token| token.text).to_owned(),
        };
        let invalid = || start.expected("an IRI, a literal or `]`");
        let Some(GroundTerm::Literal(literal)) = self.ground_term(&text) else { return Err(invalid()) };
        let is_string = start.tokens[0].kind == Kind::String;
        Ok(if let Some(tag) = cursor.next_if(|token| is_string && token.kind == Kind::Language) {
            let language = tag.text[1..].to_ascii_lowercase();
            if !is_language_tag(&language) {
                return Err(SyntaxError::at(cursor.text, tag.at, invalid_tag(&language)));
            }
            Literal::new_language_tagged_literal_unchecked(literal.value(), language).into()
        } else if is_string && cursor.eat("^^") {
            Literal::new_typed_literal(literal.value(), NamedNode::new_unchecked(self.datatype(cursor)?)).into()
        } else {
            literal.into()
        })
    }

    pub fn datatype(&self, cursor: &mut Cursor<'_>) -> Result<String, SyntaxError> {
        let start = *cursor;
        match self.iri(cursor)? {
            iri if iri == DIRECTIONAL_STRING => Err(start.error(RDF_12)),
            iri if iri.contains(' ') => Err(start.error("a datatype cannot hold a space")),
            iri => Ok(iri),
        }
    }

    /// Has spargebra read one term, so that escapes and numbers mean here what they mean in a query.
    fn ground_term(&self, text: &str) -> Option<GroundTerm> {
        let query = self.parser().parse_query(&format!("ASK {{ VALUES ?term {{ {text} }} }}")).ok()?;
        let Query::Ask { pattern: GraphPattern::Project { inner, .. }, .. } = query else { return None };
        let GraphPattern::Values { mut bindings, .. } = *inner else { return None };
        bindings.pop()?.pop()?
    }
}

fn unescaped_iri(text: &str) -> Option<String> {
    let mut pieces = text.split('\\');
    let mut iri = pieces.next()?.to_owned();
    for piece in pieces {
        let (digits, rest) = match piece.split_at_checked(1)? {
            ("u", rest) => rest.split_at_checked(4)?,
            ("U", rest) => rest.split_at_checked(8)?,
            _ => return None,
        };
        iri.push(char::from_u32(u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?)?);
        iri.push_str(rest);
    }
    Some(iri)
}

fn unescaped_local(text: &str) -> Option<String> {
    let is_escape = |piece: &str| piece.starts_with(is_local_escape);
    text.split('\\').skip(1).all(is_escape).then(|| text.replace('\\', ""))
}

fn is_prefix(text: &str) -> bool {
    let is_name =
        |name: &str| !name.contains(':') && name.chars().next().is_none_or(|c| !c.is_ascii() || c.is_alphabetic());
    text.strip_suffix(':').is_some_and(is_name)
}
