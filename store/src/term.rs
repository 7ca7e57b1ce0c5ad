//! RDF terms: their numbers, a borrowed view of their text, and the one string that a dictionary keeps of each.

use std::fmt;

use bytemuck::{Pod, Zeroable};
use oxiri::Iri;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, LiteralRef, NamedNodeRef, TermRef};
use serde::{Deserialize, Serialize};

use crate::grammar::{escape_iri, has_scheme, is_language_tag, is_plain_iri, is_simple_iri};

/// A term's number in one [`Dictionary`](crate::Dictionary), and so its row and column in every predicate matrix.
///
/// Equal ids mean the same term, not the same value: `1` and `01` have different ids.
/// A bulk load and a compaction give ids [in order](crate::Dictionary::ordered_ranges), and other writes by arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, Pod, Zeroable)]
#[repr(transparent)]
pub struct TermId(pub u32);

impl TermId {
    /// `rdf:type`, the first term of every dictionary.
    pub const TYPE: Self = Self(0);
}

/// An [RDF term](https://www.w3.org/TR/rdf11-concepts/#dfn-rdf-term), spelled as it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term<'a> {
    Iri(&'a str),
    /// A blank node has no text. It is nothing but its number.
    Blank(TermId),
    /// An `xsd:string`.
    String(&'a str),
    /// The language is in lower case.
    Tagged {
        value: &'a str,
        language: &'a str,
    },
    /// The datatype is never `xsd:string`.
    Typed {
        value: &'a str,
        datatype: &'a str,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermKind {
    Iri,
    Literal,
    Blank,
}

/// Datatypes that a key names by one letter, from `a` on. Part of the format on disk: only ever add to the end.
const COMMON_DATATYPES: [NamedNodeRef<'static>; 9] = [
    xsd::INTEGER,
    xsd::DECIMAL,
    xsd::DOUBLE,
    xsd::FLOAT,
    xsd::BOOLEAN,
    xsd::DATE_TIME,
    xsd::DATE,
    xsd::INT,
    xsd::ANY_URI,
];

impl<'a> Term<'a> {
    pub fn typed(value: &'a str, datatype: &'a str) -> Self {
        if datatype == xsd::STRING.as_str() { Self::String(value) } else { Self::Typed { value, datatype } }
    }

    /// `None` for a blank node, whose label means something in its own document only.
    pub fn from_rdf(term: impl Into<TermRef<'a>>) -> Option<Self> {
        match term.into() {
            TermRef::NamedNode(iri) => Some(Self::Iri(iri.as_str())),
            TermRef::BlankNode(_) => None,
            TermRef::Literal(literal) => Some(match literal.language() {
                Some(language) => Self::Tagged { value: literal.value(), language },
                None => Self::typed(literal.value(), literal.datatype().as_str()),
            }),
        }
    }

    pub fn to_rdf(self) -> oxrdf::Term {
        let iri = NamedNodeRef::new_unchecked;
        match self {
            Self::Iri(text) => iri(text).into(),
            Self::Blank(id) => BlankNode::new_unchecked(format!("b{}", id.0)).into(),
            Self::String(value) => LiteralRef::new_simple_literal(value).into(),
            Self::Tagged { value, language } => {
                LiteralRef::new_language_tagged_literal_unchecked(value, language).into()
            }
            Self::Typed { value, datatype } => LiteralRef::new_typed_literal(value, iri(datatype)).into(),
        }
    }

    #[inline]
    pub fn is_literal(self) -> bool {
        !matches!(self, Self::Iri(_) | Self::Blank(_))
    }

    #[inline]
    pub fn is_blank(self) -> bool {
        matches!(self, Self::Blank(_))
    }

    /// The IRI, or the literal's lexical form.
    #[inline]
    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Blank(_) => None,
            Self::Iri(text) | Self::String(text) => Some(text),
            Self::Tagged { value, .. } | Self::Typed { value, .. } => Some(value),
        }
    }

    pub fn datatype(self) -> Option<&'a str> {
        match self {
            Self::Iri(_) | Self::Blank(_) => None,
            Self::String(_) => Some(xsd::STRING.as_str()),
            Self::Tagged { .. } => Some(rdf::LANG_STRING.as_str()),
            Self::Typed { datatype, .. } => Some(datatype),
        }
    }

    /// Replaces `key` by a string that only this term has: a character for its kind, then its text.
    /// Every blank node has the empty key.
    #[inline]
    pub fn write_key(self, key: &mut String) {
        key.clear();
        match self {
            Self::Blank(_) => {}
            Self::Iri(text) => key.extend(["<", text]),
            Self::String(value) => key.extend(["\"", value]),
            Self::Tagged { value, language } => key.extend(["@", language, " ", value]),
            Self::Typed { value, datatype } => {
                match COMMON_DATATYPES.iter().position(|common| common.as_str() == datatype) {
                    Some(position) => key.push(char::from(b'a' + position as u8)),
                    None => key.extend(["^", datatype, " "]),
                }
                key.push_str(value);
            }
        }
    }

    /// The reverse of [`Self::write_key`], for the term numbered `id`.
    #[inline(always)]
    pub fn from_key(key: &'a str, id: TermId) -> Self {
        let Some((kind, text)) = key.split_at_checked(1) else { return Self::Blank(id) };
        let halves =
            || text.bytes().position(|byte| byte == b' ').map_or(("", text), |at| (&text[..at], &text[at + 1..]));
        match kind.as_bytes()[0] {
            b'<' => Self::Iri(text),
            b'"' => Self::String(text),
            b'@' => {
                let (language, value) = halves();
                Self::Tagged { language, value }
            }
            letter => match COMMON_DATATYPES.get(usize::from(letter.wrapping_sub(b'a'))) {
                Some(datatype) => Self::Typed { value: text, datatype: datatype.as_str() },
                None => Self::Typed { datatype: halves().0, value: halves().1 },
            },
        }
    }
}

impl Term<'_> {
    /// Whether Turtle can spell it, with escapes if need be, and a dictionary can hold it.
    pub fn is_spellable(self) -> bool {
        match self {
            Self::Blank(_) | Self::String(_) => true,
            Self::Iri(iri) => has_scheme(iri),
            Self::Tagged { language, .. } => is_language_tag(language),
            // In a key, the datatype ends at the first space.
            Self::Typed { datatype, .. } => has_scheme(datatype) && !datatype.contains(' '),
        }
    }

    /// For the serializers of Turtle and its relatives, which write an IRI as they are given it.
    pub fn to_escaped_rdf(self) -> oxrdf::Term {
        match self {
            Self::Iri(iri) => Term::Iri(&escape_iri(iri)).to_rdf(),
            Self::Typed { value, datatype } => Term::Typed { value, datatype: &escape_iri(datatype) }.to_rdf(),
            other => other.to_rdf(),
        }
    }

    /// Whether Turtle can spell it with no escape in an IRI.
    #[inline]
    pub fn is_plain(self) -> bool {
        match self {
            Self::Iri(iri) | Self::Typed { datatype: iri, .. } => is_plain_iri(iri),
            other => other.is_spellable(),
        }
    }

    /// Why RFC 3987, BCP 47 or RDF itself does not accept it.
    #[inline]
    pub fn invalidity(self) -> Option<String> {
        let of_iri = |iri: &str| {
            let error = (!is_simple_iri(iri)).then(|| Iri::parse(iri).err())??;
            Some(format!("the IRI {iri:?} is invalid: {error}"))
        };
        match self {
            Self::Blank(_) | Self::String(_) => None,
            Self::Iri(iri) => of_iri(iri),
            Self::Tagged { language, .. } => (oxilangtag::LanguageTag::parse(language).is_err())
                .then(|| format!("the language tag {language:?} is invalid")),
            Self::Typed { datatype, .. } if datatype == rdf::LANG_STRING.as_str() => {
                Some("an rdf:langString has no language tag".to_owned())
            }
            Self::Typed { datatype, .. } => of_iri(datatype),
        }
    }
}

/// The N-Triples form.
impl fmt::Display for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_escaped_rdf().fmt(f)
    }
}
