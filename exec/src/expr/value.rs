//! What an expression yields: a term, whose text is borrowed where it can be, or a number or truth that was worked out.

use std::borrow::Cow;
use std::str::FromStr;

use confed_sparql::Terms;
use confed_store::{Term, TermId};
use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

use super::number::Number;

pub(super) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

pub(super) type Text<'a> = Cow<'a, str>;

#[derive(Clone, Debug)]
pub(super) enum Value<'a> {
    Iri(Text<'a>),
    Blank(TermId),
    /// With its language, if it has one.
    String(Text<'a>, Option<Text<'a>>),
    /// With its datatype, which is not `xsd:string`.
    Typed(Text<'a>, Text<'a>),
    Boolean(bool),
    Number(Number),
}

impl<'a> From<Term<'a>> for Value<'a> {
    #[inline]
    fn from(term: Term<'a>) -> Self {
        match term {
            Term::Iri(iri) => Self::Iri(iri.into()),
            Term::Blank(id) => Self::Blank(id),
            Term::String(value) => Self::String(value.into(), None),
            Term::Tagged { value, language } => Self::String(value.into(), Some(language.into())),
            Term::Typed { value, datatype } => Self::Typed(value.into(), datatype.into()),
        }
    }
}

impl<'a> Value<'a> {
    pub fn plain(text: impl Into<Text<'a>>) -> Self {
        Self::String(text.into(), None)
    }

    pub fn integer(number: impl Into<i128>) -> Self {
        Self::Number(Number::Integer(number.into()))
    }

    pub fn typed(text: impl Into<Text<'a>>, datatype: NamedNodeRef<'static>) -> Self {
        Self::Typed(text.into(), datatype.as_str().into())
    }

    pub fn with_term<T>(&self, read: impl FnOnce(Term<'_>) -> T) -> T {
        match self {
            Self::Iri(iri) => read(Term::Iri(iri)),
            Self::Blank(id) => read(Term::Blank(*id)),
            Self::String(value, None) => read(Term::String(value)),
            Self::String(value, Some(language)) => read(Term::Tagged { value, language }),
            Self::Typed(value, datatype) => read(Term::Typed { value, datatype }),
            Self::Boolean(holds) => read(Term::typed(if *holds { "true" } else { "false" }, xsd::BOOLEAN.as_str())),
            Self::Number(number) => read(Term::typed(&number.to_string(), number.datatype().as_str())),
        }
    }

    pub fn intern(&self, terms: &Terms) -> TermId {
        self.with_term(|term| terms.intern(term))
    }

    pub fn is_same_term(&self, other: &Self) -> bool {
        self.with_term(|a| other.with_term(|b| a == b))
    }

    pub fn is_literal(&self) -> bool {
        !matches!(self, Self::Iri(_) | Self::Blank(_))
    }

    /// What `STR` gives.
    pub fn into_text(self) -> Option<Text<'a>> {
        match self {
            Self::Iri(text) | Self::String(text, _) | Self::Typed(text, _) => Some(text),
            _ => self.with_term(|term| Some(term.text()?.to_owned().into())),
        }
    }

    /// The text and language of a string.
    #[inline]
    pub fn into_string(self) -> Option<(Text<'a>, Option<Text<'a>>)> {
        if let Self::String(text, language) = self { Some((text, language)) } else { None }
    }

    /// The text of a string that has no language.
    pub fn into_plain(self) -> Option<Text<'a>> {
        if let Self::String(text, None) = self { Some(text) } else { None }
    }

    /// The text, and the datatype's name within XML Schema.
    #[inline]
    pub fn as_xsd(&self) -> Option<(&str, &str)> {
        if let Self::Typed(text, datatype) = self { Some((text, datatype.strip_prefix(XSD)?)) } else { None }
    }

    #[inline]
    pub fn number(&self) -> Option<Number> {
        if let Self::Number(number) = self {
            Some(*number)
        } else {
            self.as_xsd().and_then(|(text, name)| Number::parse(text, name))
        }
    }

    pub fn boolean(&self) -> Option<bool> {
        match (self, self.as_xsd()) {
            (Self::Boolean(holds), _) => Some(*holds),
            (_, Some((text, "boolean"))) => parse_boolean(text),
            _ => None,
        }
    }

    /// The value of a literal whose datatype is one of `names`.
    pub fn parsed<T: FromStr>(&self, names: &[&str]) -> Option<T> {
        self.as_xsd().filter(|(_, name)| names.contains(name))?.0.parse().ok()
    }

    /// The [effective Boolean value](https://www.w3.org/TR/sparql11-query/#ebv).
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Boolean(holds) => Some(*holds),
            Self::String(text, _) => Some(!text.is_empty()),
            Self::Number(number) => Some(number.is_true()),
            _ => match self.as_xsd()? {
                (text, "boolean") => Some(parse_boolean(text) == Some(true)),
                (text, name) => {
                    Number::is_datatype(name).then(|| Number::parse(text, name).is_some_and(Number::is_true))
                }
            },
        }
    }
}

pub(super) fn parse_boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}
