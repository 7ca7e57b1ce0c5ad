//! The `BASE` and `PREFIX` declarations in force, and the IRIs and literals that tokens stand for under them.

use confed_store::grammar::{DIRECTIONAL_STRING, has_direction, has_scheme, is_language_tag, is_local_escape, resolve};
use foldhash::HashMap;
use oxiri::Iri;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, NamedNodeRef};

use super::path::IriTemplate;
use super::tokens::{Cursor, Kind, Token, is_name_char};
use crate::{DefaultPrefixes, SyntaxError};

pub(crate) const RDF_12: &str = "this is RDF 1.2 (SPARQL 1.2), and confed speaks RDF 1.1 and SPARQL 1.1";

pub(crate) struct Namespaces {
    pub base: Option<Iri<String>>,
    /// By prefix, without the colon. It starts with those of the `defaults` that the text uses.
    pub prefixes: HashMap<String, String>,
    pub defaults: DefaultPrefixes,
}

impl Namespaces {
    /// Reads what follows the keyword `BASE`.
    pub fn read_base(&mut self, cursor: &mut Cursor<'_>) -> Result<(), SyntaxError> {
        self.base = Some(Iri::parse_unchecked(self.bracketed(cursor)?));
        Ok(())
    }

    /// Reads what follows the keyword `PREFIX`. Of two declarations of one prefix, the later counts.
    pub fn read_prefix(&mut self, cursor: &mut Cursor<'_>) -> Result<(), SyntaxError> {
        let name = cursor.next_if(|token| is_prefix(token.text));
        let name = name.ok_or_else(|| cursor.expected("a prefix such as `ex:`"))?.text.trim_end_matches(':');
        self.prefixes.insert(name.to_owned(), self.bracketed(cursor)?);
        Ok(())
    }

    /// An IRI, in brackets or as a prefixed name.
    pub fn iri(&self, cursor: &mut Cursor<'_>) -> Result<String, SyntaxError> {
        match cursor.tokens.first().map(|token| token.kind) {
            Some(Kind::Iri) => self.bracketed(cursor),
            Some(Kind::PrefixedName) => {
                let name = cursor.tokens[0].text;
                let (prefix, local) = name.split_once(':').unwrap_or_default();
                let namespace = self.prefixes.get(prefix).ok_or_else(|| self.undeclared(prefix, cursor))?;
                let local = unescaped_local(local).ok_or_else(|| cursor.error("this name has an invalid escape"))?;
                cursor.next_if(|_| true);
                Ok([namespace.as_str(), &local].concat())
            }
            _ => Err(cursor.expected("an IRI")),
        }
    }

    fn undeclared(&self, prefix: &str, cursor: &Cursor<'_>) -> SyntaxError {
        let (message, declaration) = self.defaults.why_undeclared(prefix);
        let mut error = cursor.error(message);
        error.declaration = declaration.map(Into::into);
        error
    }

    /// What a token of the kind [`Kind::Template`] matches, and its name.
    pub fn template<'a>(&self, cursor: &mut Cursor<'a>) -> Result<(IriTemplate, &'a str), SyntaxError> {
        let start = *cursor;
        let token = cursor.next_if(|token| token.kind == Kind::Template).ok_or_else(|| start.expected("a template"))?;
        let (before, rest) = token.text.split_once('{').unwrap_or_default();
        let parts = rest.split_once('}').filter(|(name, _)| name.starts_with(|c: char| !c.is_ascii_digit()));
        let Some((name, after)) = parts.filter(|(name, _)| name.chars().all(is_name_char)) else {
            return Err(start.error("a template has a name in its braces, such as `{i}`; a count goes after the `>`"));
        };
        if after.contains(['{', '}']) || before.contains('}') {
            return Err(start.error("a template has only one `{name}`"));
        }
        // The text before the name is read as an IRI that ends in some letter, which resolving leaves in its place.
        let (kind, whole, suffix) = match after.strip_suffix('>').filter(|_| before.starts_with('<')) {
            Some(suffix) => (Kind::Iri, format!("{before}x>"), unescaped(suffix, |_| None)),
            None => (Kind::PrefixedName, format!("{before}x"), unescaped_local(after)),
        };
        let suffix = suffix.ok_or_else(|| start.error("this template has an invalid escape"))?;
        let mut prefix = match before {
            "<" => String::new(),
            _ => self.iri(&mut Cursor { tokens: &[Token { kind, text: &whole, at: token.at }], ..start })?,
        };
        prefix.pop();
        Ok((IriTemplate { prefix, suffix }, name))
    }

    fn bracketed(&self, cursor: &mut Cursor<'_>) -> Result<String, SyntaxError> {
        let start = *cursor;
        let token = cursor.next_if(|token| token.kind == Kind::Iri).ok_or_else(|| start.expected("an IRI in `<…>`"))?;
        let text = &token.text[1..token.text.len() - 1];
        let text = unescaped(text, |_| None)
            .ok_or_else(|| start.error("this IRI is invalid: a backslash starts no `\\u` escape"))?;
        match &self.base {
            Some(base) => Ok(resolve(base, &text)),
            None if has_scheme(&text) => Ok(text),
            None => Err(start.error("this IRI is relative; write it in full, or declare a BASE")),
        }
    }

    /// An IRI or a literal.
    pub fn term(&self, cursor: &mut Cursor<'_>) -> Result<oxrdf::Term, SyntaxError> {
        let start = *cursor;
        if cursor.tokens.first().is_some_and(|token| token.is_name()) {
            return Ok(NamedNode::new_unchecked(self.iri(cursor)?).into());
        }
        let literal = cursor
            .next_if(|_| true)
            .and_then(bare_literal)
            .ok_or_else(|| start.expected("an IRI, a literal or `]`"))?;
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
}

/// A number, a Boolean, or a string without its language or datatype.
fn bare_literal(token: Token<'_>) -> Option<Literal> {
    match token.kind {
        Kind::Number => Some(Literal::new_typed_literal(token.text, datatype_of_number(token.text))),
        Kind::Word if token.is_any(&["true", "false"]) => Some(token.is("true").into()),
        Kind::String => {
            let quotes = if token.text.len() >= 6 && ["\"\"\"", "'''"].contains(&token.text.get(..3).unwrap_or("")) {
                3
            } else {
                1
            };
            let escape =
                |letter| "tbnrf\"'\\".find(letter).and_then(|place| "\t\u{8}\n\r\u{c}\"'\\".chars().nth(place));
            unescaped(&token.text[quotes..token.text.len() - quotes], escape).map(Literal::new_simple_literal)
        }
        _ => None,
    }
}

pub(crate) fn datatype_of_number(text: &str) -> NamedNodeRef<'static> {
    match text {
        _ if text.contains(['e', 'E']) => xsd::DOUBLE,
        _ if text.contains('.') => xsd::DECIMAL,
        _ => xsd::INTEGER,
    }
}

/// Replaces `\u` and `\U` escapes, and those of one letter that `escape` knows.
fn unescaped(mut rest: &str, escape: impl Fn(char) -> Option<char>) -> Option<String> {
    let mut text = String::with_capacity(rest.len());
    while let Some((before, after)) = rest.split_once('\\') {
        let (letter, after) = after.split_at_checked(1)?;
        let digits;
        (digits, rest) = after.split_at_checked(match letter {
            "u" => 4,
            "U" => 8,
            _ => 0,
        })?;
        text.push_str(before);
        text.push(match digits {
            "" => escape(letter.chars().next()?)?,
            _ => char::from_u32(u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?)?,
        });
    }
    Some(text + rest)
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

pub(crate) fn invalid_tag(tag: &str) -> &'static str {
    if has_direction(tag) { RDF_12 } else { "this language tag is invalid" }
}
