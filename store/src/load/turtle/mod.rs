//! [Turtle](https://www.w3.org/TR/turtle/) and [TriG](https://www.w3.org/TR/trig/), and in `lines` their subsets.
//!
//! Invariant: a broken statement costs at most its own triples, and the statements after it stay in their graph.
//!
//! oxttl cannot keep that: after an error it may drop the next statement, and it falls back to the default graph. It
//! also checks terms against the RFCs or not at all, where real data needs the grammar. It is the tests' oracle.

pub(super) mod lines;
mod terms;
mod tokens;

use confed_matrix::Stopped;
use oxrdf::vocab::rdf;
use oxrdfio::RdfFormat;
use terms::Terms;
use tokens::{Token, Tokens};

use super::error::{Fault, Position};
use super::flaws::{Flaw, MISSING_DOT};
use super::sink::{Locate, Node, Sink};
use super::stream::Bytes;
use super::window::Window;
use crate::Term;
use crate::grammar::has_scheme;

pub(super) fn parse(text: Bytes<'_>, sink: &mut Sink<'_>) -> Result<(), Fault> {
    let (tokens, base) = (Tokens::new(Window::new(text), sink.format), sink.collector.document.base.clone());
    let terms = Terms::new(tokens, sink, base);
    let mut parser = Parser { terms, block: None, graph: None, open: Vec::new(), longest_namespace: 0 };
    parser.terms.tokens.advance()?;
    while parser.token() != Token::End {
        match parser.statement() {
            Err(fault) if fault.is_local() => parser.recover(fault)?,
            outcome => outcome?,
        }
        if parser.terms.sink.is_full() {
            parser.terms.sink.flush()?;
            parser.number_graph();
        }
    }
    if parser.block.is_some() {
        let fault = parser.terms.tokens.unexpected("`}`");
        parser.recover(fault)?;
    }
    Ok(())
}

struct Parser<'a, 's> {
    terms: Terms<'a, 's>,
    /// The graph whose braces are open.
    block: Option<GraphLabel>,
    /// The same, as [`Sink::push`] takes it.
    graph: Option<Node>,
    /// The statement and its open brackets. They are not on the call stack, since they can nest to any depth.
    open: Vec<Frame>,
    longest_namespace: usize,
}

/// A graph's name, in a form that outlasts a chunk.
enum GraphLabel {
    Default,
    Iri(String),
    Blank(String),
    Broken,
}

#[derive(Clone, Copy)]
struct Frame {
    kind: Kind,
    subject: Node,
    predicate: Node,
    next: Next,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Statement,
    Properties,
    Collection,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Verb,
    VerbOrEnd,
    Object,
    /// The triple with this object counts once the next token shows that the object was whole.
    Separator(Node),
}

impl Parser<'_, '_> {
    fn token(&self) -> Token {
        self.terms.tokens.token
    }

    fn is_word(&self, word: &str) -> bool {
        self.token() == Token::Word && self.terms.tokens.text.eq_ignore_ascii_case(word)
    }

    fn unexpected<T>(&mut self, wanted: &str) -> Result<T, Fault> {
        Err(self.terms.tokens.unexpected(wanted))
    }

    fn repair(&mut self, position: Position, message: &str) {
        self.terms.sink.note(Flaw::Repairable, position, message);
    }

    /// Error recovery: skips the rest of the broken statement.
    fn recover(&mut self, fault: Fault) -> Result<(), Fault> {
        self.terms.sink.collector.flaws.note(Flaw::Broken, fault);
        self.open.clear();
        loop {
            match self.token() {
                Token::End => return Ok(()),
                Token::Punctuation(b'}') if self.block.is_some() => return Ok(()),
                Token::Punctuation(b'.') => return self.terms.tokens.advance(),
                // The graph's name was in what is broken, and its triples belong in no other graph.
                Token::Punctuation(b'{') if self.can_open_block() && self.terms.tokens.is_before_space() => {
                    return self.open_block(GraphLabel::Broken);
                }
                _ => self.terms.tokens.advance()?,
            }
        }
    }

    fn statement(&mut self) -> Result<(), Fault> {
        let text = &self.terms.tokens.text;
        match self.token() {
            Token::At | Token::Word if text.eq_ignore_ascii_case("prefix") => self.directive(true),
            Token::At | Token::Word if text.eq_ignore_ascii_case("base") => self.directive(false),
            Token::Punctuation(b'}') if self.block.is_some() => {
                (self.block, self.graph) = (None, None);
                self.terms.tokens.advance()?;
                self.skip_stray_dot()
            }
            Token::Punctuation(b'{') if self.can_open_block() => self.open_block(GraphLabel::Default),
            _ => self.triples_or_block(),
        }
    }

    fn directive(&mut self, is_prefix: bool) -> Result<(), Fault> {
        let tokens = &mut self.terms.tokens;
        let needs_dot = tokens.token == Token::At;
        if needs_dot && tokens.text.contains(char::is_uppercase) || self.block.is_some() {
            let position = tokens.position();
            self.repair(position, "`@prefix` and `@base` are in lower case, and directives stand outside graphs");
        }
        self.terms.tokens.advance()?;
        let prefix = self.terms.tokens.text.clone();
        if is_prefix {
            if self.token() != Token::Name(prefix.len()) {
                return self.unexpected("a prefix such as `ex:`");
            }
            // If the new namespace is broken, the old one must not stand in for it.
            self.terms.prefixes.remove(&prefix);
            self.terms.tokens.advance()?;
        }
        let iri = (self.token() == Token::Iri && self.terms.read_iri()).then(|| self.terms.iri.clone());
        if is_prefix {
            self.longest_namespace = self.longest_namespace.max(iri.as_ref().map_or(0, String::len));
            iri.iter().for_each(|namespace| self.terms.sink.declare(&prefix, namespace));
            self.terms.prefixes.extend(iri.map(|namespace| (prefix, namespace)));
            self.reserve_memory()?;
        } else {
            self.terms.base = iri.filter(|base| has_scheme(base));
        }
        if self.token() != Token::Iri {
            return self.unexpected("an IRI");
        }
        self.terms.tokens.advance()?;
        if !needs_dot {
            return self.skip_stray_dot();
        }
        if !self.terms.eat(b'.')? {
            self.note_missing_dot();
        }
        Ok(())
    }

    fn skip_stray_dot(&mut self) -> Result<(), Fault> {
        if self.token() == Token::Punctuation(b'.') {
            let position = self.terms.tokens.position();
            self.repair(position, "no `.` follows `PREFIX`, `BASE` or a graph");
            self.terms.tokens.advance()?;
        }
        Ok(())
    }

    fn note_missing_dot(&mut self) {
        let line = self.terms.tokens.position().line.map(|line| line - self.terms.tokens.lines_before);
        self.repair(Position { line, column: None }, MISSING_DOT);
    }

    fn can_open_block(&self) -> bool {
        self.terms.sink.format == RdfFormat::TriG && self.block.is_none()
    }

    fn open_block(&mut self, label: GraphLabel) -> Result<(), Fault> {
        self.block = Some(label);
        self.number_graph();
        self.terms.tokens.advance()
    }

    fn number_graph(&mut self) {
        let chunk = &mut self.terms.sink.chunk;
        self.graph = match &self.block {
            None | Some(GraphLabel::Default) => None,
            Some(GraphLabel::Iri(iri)) => Some(chunk.intern_if(Term::Iri(iri), || true)),
            Some(GraphLabel::Blank(label)) => Some(chunk.blank(label)),
            Some(GraphLabel::Broken) => Some(None),
        };
    }

    fn triples_or_block(&mut self) -> Result<(), Fault> {
        let is_announced = self.can_open_block() && self.is_word("graph");
        if is_announced {
            self.terms.tokens.advance()?;
        }
        let first = self.token();
        // An anonymous graph is labelled by its position, with a space that no written label has.
        let label = match first {
            Token::Blank => self.terms.tokens.text.clone(),
            Token::Punctuation(b'[') => format!(" {:?}", self.terms.tokens.position()),
            Token::Iri | Token::Name(_) | Token::Punctuation(b'(') => String::new(),
            _ => return self.unexpected("a subject"),
        };
        let (subject, inner) = self.node()?;
        let can_name = inner.is_none() && first != Token::Punctuation(b'(');
        if can_name && self.can_open_block() && self.token() == Token::Punctuation(b'{') {
            return self.open_block(match subject {
                None => GraphLabel::Broken,
                Some(_) if label.is_empty() => GraphLabel::Iri(self.terms.iri.clone()),
                Some(_) => GraphLabel::Blank(label),
            });
        }
        if is_announced {
            return self.unexpected("`{`");
        }
        let has_properties = inner.is_some_and(|inner| inner.kind == Kind::Properties);
        let next = if has_properties { Next::VerbOrEnd } else { Next::Verb };
        self.open.push(Frame { kind: Kind::Statement, subject, predicate: None, next });
        self.open.extend(inner);
        while let Some(frame) = self.open.pop() {
            self.step(frame)?;
            self.reserve_memory()?;
        }
        Ok(())
    }

    #[inline]
    fn reserve_memory(&mut self) -> Result<(), Stopped> {
        let namespaces = self.terms.prefixes.len() * self.longest_namespace;
        self.terms.sink.reserve_memory(size_of_val(self.open.as_slice()) + namespaces)
    }

    /// A subject or an object, and the frame of the brackets that it opens.
    fn node(&mut self) -> Result<(Node, Option<Frame>), Fault> {
        let node = match self.token() {
            Token::Iri | Token::Name(_) | Token::Blank => self.terms.resource()?,
            Token::String | Token::OtherString => self.terms.literal()?,
            Token::Number(_) => self.terms.bare_literal()?,
            Token::Word if matches!(self.terms.tokens.text.as_str(), "true" | "false") => self.terms.bare_literal()?,
            Token::Punctuation(b'[') => {
                self.terms.tokens.advance()?;
                let subject = self.terms.sink.chunk.anonymous();
                let frame = Frame { kind: Kind::Properties, subject, predicate: None, next: Next::Verb };
                return Ok((subject, (!self.terms.eat(b']')?).then_some(frame)));
            }
            Token::Punctuation(b'(') => {
                self.terms.tokens.advance()?;
                return self.rest_of_collection();
            }
            _ => return self.unexpected("an object"),
        };
        Ok((node, None))
    }

    fn rest_of_collection(&mut self) -> Result<(Node, Option<Frame>), Fault> {
        if self.terms.eat(b')')? {
            return Ok((self.terms.sink.constant_iri(rdf::NIL.as_str()), None));
        }
        let (subject, predicate) =
            (self.terms.sink.chunk.anonymous(), self.terms.sink.constant_iri(rdf::FIRST.as_str()));
        Ok((subject, Some(Frame { kind: Kind::Collection, subject, predicate, next: Next::Object })))
    }

    /// Reads what the frame waits for, and puts it back unless that ends it.
    fn step(&mut self, frame: Frame) -> Result<(), Fault> {
        let Frame { kind, subject, predicate, next } = frame;
        match (next, self.token()) {
            (Next::Verb | Next::VerbOrEnd, Token::Iri | Token::Name(_)) => {
                let predicate = self.terms.resource()?;
                self.open.push(Frame { predicate, next: Next::Object, ..frame });
            }
            (Next::Verb | Next::VerbOrEnd, Token::Word) if self.terms.tokens.text == "a" => {
                let predicate = self.terms.sink.constant_iri(rdf::TYPE.as_str());
                self.open.push(Frame { predicate, next: Next::Object, ..frame });
                self.terms.tokens.advance()?;
            }
            (Next::Verb, _) => return self.unexpected("a predicate"),
            (Next::VerbOrEnd, _) => self.close(kind, false)?,
            (Next::Object, _) => {
                let (object, inner) = self.node()?;
                self.open.push(Frame { next: Next::Separator(object), ..frame });
                self.open.extend(inner);
            }
            (Next::Separator(object), _) if kind == Kind::Collection => {
                let ((rest, inner), link) =
                    (self.rest_of_collection()?, self.terms.sink.constant_iri(rdf::REST.as_str()));
                self.terms.sink.push([subject, predicate, object], self.graph);
                self.terms.sink.push([subject, link, rest], self.graph);
                self.open.extend(inner);
            }
            (Next::Separator(object), token) => {
                if self.terms.eat(b',')? {
                    self.open.push(Frame { next: Next::Object, ..frame });
                } else if token == Token::Punctuation(b';') {
                    while self.terms.eat(b';')? {}
                    self.open.push(Frame { next: Next::VerbOrEnd, ..frame });
                } else {
                    self.close(kind, true)?;
                }
                self.terms.sink.push([subject, predicate, object], self.graph);
            }
        }
        Ok(())
    }

    fn close(&mut self, kind: Kind, is_after_object: bool) -> Result<(), Fault> {
        let end = if kind == Kind::Statement { b'.' } else { b']' };
        let starts_statement = matches!(self.token(), Token::Iri | Token::Name(_) | Token::Blank | Token::End);
        match self.token() {
            Token::Punctuation(mark) if mark == end => self.terms.tokens.advance(),
            Token::Punctuation(b'}') if kind == Kind::Statement && self.block.is_some() => Ok(()),
            _ if kind == Kind::Statement
                && is_after_object
                && starts_statement
                && self.terms.tokens.lines_before > 0 =>
            {
                self.note_missing_dot();
                Ok(())
            }
            _ if is_after_object => self.unexpected(&format!("`,`, `;` or `{}`", char::from(end))),
            _ => self.unexpected(&format!("a predicate or `{}`", char::from(end))),
        }
    }
}
