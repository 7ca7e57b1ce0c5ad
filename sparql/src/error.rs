//! Why a request's text cannot become algebra.

use std::fmt;

use confed_limits::LimitError;
use confed_store::wording::counted;

use crate::algebra::PathDataKind;

/// How many characters of a long line are shown on each side of the fault.
const CONTEXT: usize = 60;

/// A fault in a request's text, with its place. Always the caller's to fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct SyntaxError {
    pub message: String,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
    /// Whether the text may be sound, and is only past a limit.
    pub is_past_limit: bool,
    /// The `PREFIX` line that the text lacks, if that is the fault and its namespace is known.
    pub declaration: Option<Box<str>>,
    before: Box<str>,
    after: Box<str>,
}

impl SyntaxError {
    pub(crate) fn at(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(offset));
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let column = before.chars().count() + 1;
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        Self {
            message: message.into(),
            line,
            column,
            is_past_limit: false,
            declaration: None,
            before: before.chars().skip((column - 1).saturating_sub(CONTEXT)).map(visible).collect(),
            after: after.lines().next().unwrap_or_default().chars().take(CONTEXT).map(visible).collect(),
        }
    }

    pub(crate) fn past_limit(text: &str, offset: usize, limit: impl fmt::Display) -> Self {
        Self { is_past_limit: true, ..Self::at(text, offset, limit.to_string()) }
    }
}

/// The place and the cause, then the line with a caret under it.
impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { message, line, column, before, after, .. } = self;
        let indent = before.chars().count();
        write!(f, "line {line}, column {column}: {message}\n  {before}{after}\n  {:indent$}^", "")
    }
}

/// Why a query that parses has no meaning here.
#[derive(Debug, thiserror::Error)]
pub enum SemanticError {
    #[error("confed has no function <{iri}> that takes {}", counted(*.arguments as u64, "argument"))]
    UnknownFunction { iri: String, arguments: usize },
    #[error(
        "the second argument of {function} is {argument}, not a rule; declare the path with PATH, and write its name there"
    )]
    NotARule { function: &'static str, argument: String },
    #[error("{} is written {}", .0.name(), .0.usage())]
    MalformedPathData(PathDataKind),
    #[error(r#"confed:search is written (?text ?score) confed:search "words", with two variables and a string"#)]
    MalformedSearch,
    #[error("a search needs a word: its text has no letter or digit")]
    NoWords,
    #[error(
        "the rule <{0}> cannot go to a SERVICE elsewhere, with a variable, or with what only its server knows; make the \
         endpoint a store, and give the path a SERVICE <urn:confed:store:NAME> of its own"
    )]
    RuleInService(String),
    #[error(
        "SERVICE {0} stands in a group that goes to its store as it is written, for what only that server knows; move it \
         out of the group, or list it in the store's `extensions`"
    )]
    ServiceInVerbatim(String),
    #[error(
        "<{0}> stands in a group that goes to its store as it is written, and under its `rewrite` the store may spell it \
         in several ways; bind a variable to it outside the SERVICE"
    )]
    AmbiguousInVerbatim(String),
    #[error(
        "LATERAL cannot pass {0} into the LIMIT, OPTIONAL, MINUS or expression of a SERVICE that goes to its server as it is written; \
         move that part out of the SERVICE, or make the endpoint a store"
    )]
    ServiceInLateral(String),
    #[error(transparent)]
    Member(#[from] MemberError),
    /// The request's own rules were checked against the stored ones, and those were replaced before it ran.
    #[error("the stored rules changed while the request ran; try again")]
    RulesChanged,
    #[error(transparent)]
    Limit(#[from] LimitError),
    #[error("confed failed on this request, which is a bug: {0}")]
    Bug(&'static str),
}

/// Why the IRI of a `SERVICE` names no one member, although it is meant to.
#[derive(Debug, thiserror::Error)]
pub enum MemberError {
    #[error("SERVICE <{iri}>: several stores are at this URL; name one, as in <{example}>")]
    Ambiguous { iri: String, example: String },
    #[error("SERVICE <{iri}>: {cause}")]
    Unknown { iri: String, cause: Box<dyn std::error::Error + Send + Sync> },
}
