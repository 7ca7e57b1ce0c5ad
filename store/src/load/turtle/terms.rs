//! Terms from tokens, under the base and the prefixes that a document has declared so far.

use foldhash::HashMap;
use oxrdf::vocab::xsd;

use super::tokens::{Token, Tokens};
use crate::Term;
use crate::grammar::{has_scheme, resolve};
use crate::load::error::Fault;
use crate::load::flaws::{Flaw, undeclared_prefix};
use crate::load::sink::{Locate, Node, Sink};

pub(super) struct Terms<'a, 's> {
    pub tokens: Tokens<'a>,
    pub sink: &'a mut Sink<'s>,
    pub base: Option<String>,
    pub prefixes: HashMap<String, String>,
    /// What [`Self::read_iri`] read.
    pub iri: String,
    value: String,
}

impl<'a, 's> Terms<'a, 's> {
    pub fn new(tokens: Tokens<'a>, sink: &'a mut Sink<'s>, base: Option<String>) -> Self {
        Self { tokens, sink, base, prefixes: HashMap::default(), iri: String::new(), value: String::new() }
    }

    /// Consumes the token if it is this punctuation.
    #[inline]
    pub fn eat(&mut self, mark: u8) -> Result<bool, Fault> {
        let is_there = self.tokens.token == Token::Punctuation(mark);
        if is_there { self.tokens.advance().map(|()| true) } else { Ok(false) }
    }

    /// Notes the token's flaw, if it has one, and gives whether the token can be used.
    #[inline]
    fn is_usable(&mut self) -> bool {
        let Some((flaw, cause)) = self.tokens.flaw.take() else { return true };
        self.sink.collector.flaws.note(flaw, self.tokens.position().fault(cause));
        flaw != Flaw::Broken
    }

    /// Resolves the current IRI or prefixed name into `self.iri`. Returns whether that worked.
    pub fn read_iri(&mut self) -> bool {
        if !self.is_usable() {
            return false;
        }
        let text = self.tokens.text.as_str();
        self.iri.clear();
        match (self.tokens.token, &self.base) {
            (Token::Name(length), _) => {
                let (prefix, local) = text.split_at(length);
                let Some(namespace) = self.prefixes.get(prefix) else {
                    let message = undeclared_prefix(prefix);
                    self.sink.note(Flaw::Broken, self.tokens.position(), message);
                    return false;
                };
                self.iri.extend([namespace, local]);
            }
            (_, Some(base)) if !has_scheme(text) => self.iri = resolve(base, text),
            _ => self.iri.push_str(text),
        }
        true
    }

    /// An IRI, a prefixed name or a labelled blank node.
    pub fn resource(&mut self) -> Result<Node, Fault> {
        let node = self.peek_resource();
        self.tokens.advance().map(|()| node)
    }

    fn peek_resource(&mut self) -> Node {
        match self.tokens.token {
            Token::Blank => self.is_usable().then(|| self.sink.chunk.blank(&self.tokens.text))?,
            _ => self.read_iri().then(|| self.sink.term(Term::Iri(&self.iri), &mut self.tokens))?,
        }
    }

    /// A string, with its tag or its datatype.
    pub fn literal(&mut self) -> Result<Node, Fault> {
        let is_usable = self.is_usable();
        std::mem::swap(&mut self.value, &mut self.tokens.text);
        self.tokens.advance()?;
        let node = match self.tokens.token {
            Token::At => self.sink.tagged(&self.value, &self.tokens.text.clone(), &mut self.tokens)?,
            Token::Carets => {
                self.tokens.advance()?;
                if !matches!(self.tokens.token, Token::Iri | Token::Name(_)) {
                    return Err(self.tokens.unexpected("a datatype"));
                }
                if self.read_iri() { self.sink.typed(&self.value, &self.iri, &mut self.tokens)? } else { None }
            }
            _ => return Ok(self.sink.term(Term::String(&self.value), &mut self.tokens).filter(|_| is_usable)),
        };
        self.tokens.advance().map(|()| node.filter(|_| is_usable))
    }

    /// A number or a truth value.
    pub fn bare_literal(&mut self) -> Result<Node, Fault> {
        let datatype = if let Token::Number(datatype) = self.tokens.token { datatype } else { xsd::BOOLEAN };
        let node = self.sink.chunk.intern_if(Term::typed(&self.tokens.text, datatype.as_str()), || true);
        self.tokens.advance().map(|()| node)
    }
}
