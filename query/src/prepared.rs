//! A query that has been parsed and planned against one snapshot, and is ready to run.

use std::sync::Arc;

use confed_catalog::{Dispatcher, Snapshot};
use confed_exec::{Environment, ExecError, Execution, MemberQueries, PathOptions, Report, RowVisitor};
use confed_limits::Budget;
use confed_plan::{Failures, Plan, Planner, Sources, ask_remote_members};
use confed_sparql::algebra::{Algebra, QueryDataset, ServiceGroup};
use confed_sparql::{DatasetClause, Form, Members, Prefixes, PrettyPrinter, Query, Rule, SemanticError, Terms};
use confed_store::{MemberId, Term, TermId};
use oxiri::Iri;
use parking_lot::Mutex;

use crate::{Error, Federation, Request};
use confed_client::OnFailure;

/// Few enough rows for their terms to stay in the cache while they are written.
const BLOCK_ROWS: usize = 128;

/// The columns of a graph that is read as a table.
pub const TRIPLE_COLUMNS: [&str; 3] = ["subject", "predicate", "object"];

/// Its time limit runs from when it was made.
pub struct Prepared {
    pub(crate) snapshot: Arc<Snapshot>,
    /// Those that it is over.
    pub(crate) members: Vec<MemberId>,
    pub(crate) dataset: Option<QueryDataset>,
    pub(crate) terms: Terms,
    /// As it was written, before any rewrite.
    pub(crate) query: Algebra,
    pub(crate) prefixes: Prefixes,
    pub(crate) own_rules: Arc<Vec<Rule>>,
    pub(crate) unused_parameters: Vec<String>,
    /// As hints.
    pub(crate) disputed_prefixes: Vec<String>,
    pub(crate) plan: Plan,
    pub(crate) setting: QuerySetting,
    /// That of the last run.
    pub(crate) report: Mutex<Report>,
    base: Option<Iri<String>>,
    failures: Failures,
    paths: PathOptions,
}

/// What a query takes from the request that it is part of.
pub(crate) struct QuerySetting {
    pub federation: Federation,
    pub request: Request,
    pub budget: Arc<Budget>,
    pub dispatcher: Dispatcher,
}

impl Prepared {
    pub(crate) fn new(
        parsed: &Query,
        dataset: Option<&DatasetClause>,
        snapshot: Arc<Snapshot>,
        members: Vec<MemberId>,
        setting: QuerySetting,
    ) -> Result<Self, SemanticError> {
        let QuerySetting { federation, request, budget, dispatcher } = &setting;
        let terms = Terms::new(snapshot.dictionary().clone(), budget.clone());
        let search = |phrase: &_, among: &_| federation.catalog().literals_matching(&snapshot, among, phrase, budget);
        let query = parsed.lower(&terms, &*snapshot, &members, &search, snapshot.rules(), federation.limits())?;
        let dataset = dataset.map(|clause| QueryDataset::new(clause, &terms));
        let on_failure = if request.partial { OnFailure::GoOnInTime } else { OnFailure::GoOn };
        let (snapshot, failures) =
            ask_remote_members(dispatcher, snapshot, &query, &members, &terms, on_failure, budget)?;
        let planner = Planner {
            snapshot: &snapshot,
            members: &members,
            dataset: dataset.as_ref(),
            terms: &terms,
            budget,
            routing: request.routing,
            disabled_rewrites: &request.disabled_rewrites,
            passing_values: &|condition, var, values| {
                confed_exec::passing_values(&terms, budget, condition, var, values)
            },
        };
        let paths = PathOptions {
            engine: request.engine,
            cache: federation.memory.path_cache.clone(),
            reuses_rows: !request.no_cache,
            witness_edges: federation.limits().witness_edges,
        };
        let plan = planner.plan(&query)?;
        Ok(Self {
            plan,
            prefixes: parsed.prefixes.clone(),
            own_rules: parsed.rules.clone(),
            unused_parameters: Vec::new(),
            disputed_prefixes: Vec::new(),
            base: parsed.base.clone(),
            report: Mutex::default(),
            snapshot,
            members,
            dataset,
            terms,
            query,
            setting,
            failures,
            paths,
        })
    }

    pub fn form(&self) -> Form {
        self.query.form
    }

    /// The names of a `SELECT`'s columns, without the `?`.
    pub fn variables(&self) -> Vec<&str> {
        self.query.projection.iter().map(|&var| self.query.variables.name(var).unwrap_or_default()).collect()
    }

    /// The same for any form of query, if its answer is read by [`Self::for_each_tuple`].
    pub fn columns(&self) -> Vec<String> {
        let names = match self.form() {
            Form::Select => self.variables(),
            Form::Ask => Vec::new(),
            Form::Construct | Form::Describe => TRIPLE_COLUMNS.to_vec(),
        };
        names.into_iter().map(str::to_owned).collect()
    }

    pub fn prefixes(&self) -> &Prefixes {
        &self.prefixes
    }

    /// The remote stores that a `confed:search` is over, and in which it finds nothing.
    pub fn unsearched_stores(&self) -> Vec<&str> {
        let searched = self.query.searched.iter().map(|&member| &self.snapshot[member]);
        searched.filter(|member| member.store().is_none()).map(|member| member.name()).collect()
    }

    /// The remote stores that failed in a run with `partial`, so that its answer lacks them.
    pub fn missing_stores(&self) -> Vec<&str> {
        self.report.lock().missing.iter().map(|&member| self.snapshot[member].name()).collect()
    }

    /// Whether a run can go on without a store, which is then known at its end only.
    pub fn may_be_partial(&self) -> bool {
        self.setting.request.partial && self.snapshot.members().iter().any(|member| member.source().is_some())
    }

    /// Whether there is any solution.
    pub fn ask(&self) -> Result<bool, Error> {
        Ok(self.execute(false, |execution| execution.next_batch())?.is_some())
    }

    /// Calls `visit` with each solution: a term or nothing for each of [`Self::variables`].
    pub fn for_each_row(&self, visit: impl FnMut(&[Option<Term<'_>>]) -> Result<(), Error>) -> Result<(), Error> {
        self.rows(visit)
    }

    /// Calls `visit` once with each triple of the answer to a `CONSTRUCT` or a `DESCRIBE`.
    pub fn for_each_triple(&self, mut visit: impl FnMut([Term<'_>; 3]) -> Result<(), Error>) -> Result<(), Error> {
        self.execute(false, |execution| execution.for_each_triple(&self.query, &mut visit))
    }

    /// Calls `visit` with each solution or triple, or once with nothing for an `ASK` that holds.
    pub fn for_each_tuple(&self, mut visit: impl FnMut(&[Option<Term<'_>>]) -> Result<(), Error>) -> Result<(), Error> {
        match self.form() {
            Form::Select => self.rows(visit),
            Form::Ask if self.ask()? => visit(&[]),
            Form::Ask => Ok(()),
            Form::Construct | Form::Describe => self.for_each_triple(|triple| visit(&triple.map(Some))),
        }
    }

    fn rows<E: From<ExecError>>(&self, mut visit: impl FnMut(&[Option<Term<'_>>]) -> Result<(), E>) -> Result<(), E> {
        let width = self.query.projection.len();
        self.blocks(|terms, rows, columns| {
            let mut cells = vec![None; width * rows];
            for (place, column) in columns.iter().enumerate() {
                terms.visit_all(column, |row, term| cells[row * width + place] = term);
            }
            (0..rows).try_for_each(|row| visit(&cells[row * width..][..width]))
        })
    }

    /// Calls `visit` with some solutions at a time: their number, and the column of each of [`Self::variables`], which is
    /// empty if none binds it. Reading a whole column before writing any of it lets the cache misses overlap.
    pub(crate) fn blocks<E: From<ExecError>>(
        &self,
        mut visit: impl FnMut(&Terms, usize, &[&[TermId]]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.execute(false, |execution| {
            while let Some(batch) = execution.next_batch()? {
                let terms = self.terms.clone();
                for rows in (0..batch.len()).step_by(BLOCK_ROWS).map(|start| start..batch.len().min(start + BLOCK_ROWS))
                {
                    let column = |&var| batch.column(var).map_or(&[][..], |column| &column[rows.clone()]);
                    visit(&terms, rows.len(), &Vec::from_iter(self.query.projection.iter().map(column)))?;
                }
            }
            Ok(())
        })
    }

    /// Lets `work` run the plan as far as it likes, and keeps the report.
    pub(crate) fn execute<T>(&self, is_timed: bool, work: impl FnOnce(&mut Execution<'_>) -> T) -> T {
        let (outcome, report) = Execution::run(self.environment(), is_timed, work);
        *self.report.lock() = report;
        outcome
    }

    pub(crate) fn environment(&self) -> Environment<'_> {
        let QuerySetting { federation, request, budget, dispatcher } = &self.setting;
        Environment {
            plan: &self.plan,
            snapshot: &self.snapshot,
            members: &self.members,
            dataset: self.dataset.as_ref(),
            terms: &self.terms,
            variables: &self.query.variables,
            base: self.base.as_ref(),
            budget,
            paths: &self.paths,
            dispatcher,
            allowed: federation.catalog().allowed(),
            failures: &self.failures,
            partial: request.partial,
            member_queries: self,
        }
    }

    /// Making one walks the whole query.
    pub(crate) fn printer(&self) -> PrettyPrinter<'_> {
        PrettyPrinter::new(&self.query, &self.terms, &self.prefixes)
    }

    pub(crate) fn sources(&self) -> Sources {
        self.plan.routes.report(&self.query, &self.members, &self.snapshot, &self.terms, &self.printer())
    }
}

impl MemberQueries for Prepared {
    fn select(
        &self,
        group: &ServiceGroup,
        member: MemberId,
        partial: bool,
        budget: Budget,
        visit: RowVisitor<'_>,
    ) -> Result<Report, ExecError> {
        let setting = QuerySetting {
            federation: self.setting.federation.clone(),
            request: Request { partial, ..self.setting.request.clone() },
            budget: Arc::new(budget),
            dispatcher: self.setting.dispatcher.clone(),
        };
        let parsed = group.query_at(&self.snapshot.iri_of(member));
        let (query, mut rows) = (Self::new(&parsed, None, self.snapshot.clone(), self.members.clone(), setting)?, 0);
        query.rows(|row| visit(row).map(|()| rows += 1))?;
        let hints = [query.hints_before(), query.hints_after(rows)].concat();
        let mut report = query.report.into_inner();
        report.hints = hints;
        Ok(report)
    }
}
