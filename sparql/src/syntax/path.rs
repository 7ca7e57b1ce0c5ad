//! A path as it is written, with IRIs.

use oxrdf::vocab::{rdf, rdfs};

use super::repetition::Repetition;

/// The IRIs that have some text between a prefix and a suffix.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct IriTemplate {
    pub prefix: String,
    pub suffix: String,
}

impl IriTemplate {
    /// `None` unless the IRI is one of them.
    pub fn text_of<'a>(&self, iri: &'a str) -> Option<&'a str> {
        iri.strip_prefix(&self.prefix)?.strip_suffix(&self.suffix).filter(|text| !text.is_empty())
    }
}

/// A rule's body, or a property path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Path {
    Empty,
    /// A rule if one has this name, and otherwise a predicate.
    Name(String),
    /// Predicates, and the name for their text.
    Template(IriTemplate, String),
    /// Any predicate but these.
    Not(Vec<String>),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Either(Vec<Path>),
    Optional(Box<Path>),
    Star(Box<Path>),
    Plus(Box<Path>),
    Repeat(Box<Path>, Repetition),
    Test(Box<Path>, Option<oxrdf::Term>),
}

impl Path {
    /// Adds each name that the path uses, with whether that is inside a node test.
    pub(crate) fn names<'a>(&'a self, is_tested: bool, names: &mut Vec<(&'a str, bool)>) {
        match self {
            Self::Empty | Self::Template(..) | Self::Not(_) => {}
            Self::Name(name) => names.push((name, is_tested)),
            Self::Inverse(path)
            | Self::Optional(path)
            | Self::Star(path)
            | Self::Plus(path)
            | Self::Repeat(path, _) => path.names(is_tested, names),
            Self::Sequence(paths) | Self::Either(paths) => paths.iter().for_each(|path| path.names(is_tested, names)),
            Self::Test(path, _) => path.names(true, names),
        }
    }

    /// Whether its last step is `rdf:type` or `rdfs:subClassOf`, so that it leads to a class.
    pub fn ends_at_class(&self) -> bool {
        match self {
            Self::Name(iri) => [rdf::TYPE, rdfs::SUB_CLASS_OF].iter().any(|name| name.as_str() == iri),
            Self::Optional(path) | Self::Star(path) | Self::Plus(path) | Self::Repeat(path, _) => path.ends_at_class(),
            Self::Sequence(paths) => paths.last().is_some_and(Self::ends_at_class),
            _ => false,
        }
    }
}
