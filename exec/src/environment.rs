//! What a plan is run against.

use std::sync::Arc;

use confed_catalog::{Dispatcher, Snapshot};
use confed_cfpq::{Cache, Engine};
use confed_client::AllowList;
use confed_limits::Budget;
use confed_plan::{Failures, Plan, RequestWriter};
use confed_sparql::Terms;
use confed_sparql::algebra::{QueryDataset, ServiceGroup, Variables};
use confed_store::{MemberId, Term};
use oxiri::Iri;

use crate::{ExecError, Report};

#[derive(Clone, Copy)]
pub struct Environment<'q> {
    pub plan: &'q Plan,
    pub snapshot: &'q Snapshot,
    /// Those that the query is over.
    pub members: &'q [MemberId],
    pub dataset: Option<&'q QueryDataset>,
    pub terms: &'q Terms,
    pub variables: &'q Variables,
    pub base: Option<&'q Iri<String>>,
    pub budget: &'q Budget,
    pub paths: &'q PathOptions,
    pub dispatcher: &'q Dispatcher,
    /// The external endpoints that `SERVICE` may call.
    pub allowed: &'q Arc<AllowList>,
    /// The members that have already failed this query, while it was planned.
    pub failures: &'q Failures,
    /// Whether to go on without a remote member that fails.
    pub partial: bool,
    pub member_queries: &'q dyn MemberQueries,
}

/// How a request wants its paths found.
pub struct PathOptions {
    pub engine: Engine,
    pub cache: Arc<Cache>,
    /// Whether rows are taken from the cache and left there. Layouts always are.
    pub reuses_rows: bool,
    pub witness_edges: u64,
}

/// Takes one solution: a term or nothing for each of some variables.
pub type RowVisitor<'a> = &'a mut dyn FnMut(&[Option<Term<'_>>]) -> Result<(), ExecError>;

/// Plans and runs the group of a `SERVICE ?variable`, whose member was not known when the query around it was planned.
pub trait MemberQueries: Sync {
    /// Gives each solution to `visit`, with the variables of [`ServiceGroup::vars`].
    fn select(
        &self,
        group: &ServiceGroup,
        member: MemberId,
        partial: bool,
        budget: Budget,
        visit: RowVisitor<'_>,
    ) -> Result<Report, ExecError>;
}

impl<'q> Environment<'q> {
    pub fn request_writer(&self) -> RequestWriter<'q> {
        RequestWriter {
            snapshot: self.snapshot,
            terms: self.terms,
            variables: self.variables,
            base: self.base,
            statistics: &self.plan.statistics,
        }
    }
}
