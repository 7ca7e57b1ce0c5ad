//! Why a run failed. An error in an expression is none of these: it only drops a row or leaves a variable unbound.

use confed_catalog::RemoteFailure;
use confed_cfpq::ShortestError;
use confed_limits::LimitError;
use confed_plan::Unspellable;
use confed_sparql::{MemberError, SemanticError};

pub(crate) type Result<T = (), E = ExecError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum ExecError {
    #[error("the variable of a SERVICE is unbound; bind it before the call")]
    UnboundService,
    #[error("SERVICE takes an IRI, and its variable is {0}")]
    ServiceIsNoIri(String),
    #[error(
        "a SERVICE with a variable gives blank nodes of store {0:?}, which cannot be matched with those in the rest of \
         the query; write SERVICE <urn:confed:store:{0}>"
    )]
    UnmatchableBlankNodes(String),
    /// It is valid, so it is no mere error of one row.
    #[error("confed cannot run the regular expression {pattern:?}: {why}")]
    UnsupportedRegex { pattern: String, why: &'static str },
    #[error("{function}: {cause}; {remedy}")]
    PathTooLong { function: &'static str, cause: ShortestError, remedy: &'static str },
    #[error(transparent)]
    Unspellable(#[from] Unspellable),
    /// In the group of a `SERVICE ?variable`, which is planned once the variable names a member.
    #[error(transparent)]
    Semantic(#[from] SemanticError),
    #[error(transparent)]
    Remote(#[from] RemoteFailure),
    #[error(transparent)]
    Limit(#[from] LimitError),
}

impl From<MemberError> for ExecError {
    fn from(error: MemberError) -> Self {
        Self::Semantic(error.into())
    }
}
