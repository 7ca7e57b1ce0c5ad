//! A query that has been parsed, routed and planned against one snapshot, and is ready to run.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Instant;

use confed_store::grammar::is_plain_iri;
use confed_store::{Term, TermId};
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};

use crate::algebra::{Leaf, Lowering, Pattern, Var, VarSet};
use crate::budget::Budget;
use crate::exec::{Batch, Context, Dataset, Flow, Halt, Kept, PathOptions, Scope, View};
use crate::expr::Evaluator;
use crate::paths::Rules;
use crate::plan::{Estimator, Explainer, Plan, Planner, Repeats, Site, note_haste, prune, shape_subqueries};
use crate::remote::{Graphs, Holdings, Remotes, Session, with_stand_ins};
use crate::routing::Routes;
use crate::syntax::{self, Rule};
use crate::template::Template;
use crate::terms::Terms;
use crate::{Error, Explanation, Federation, Prefixes, Request, Snapshot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Select,
    Ask,
    Construct,
    Describe,
}

/// Its time limit runs from when it was made.
pub struct Prepared {
    pub(crate) form: Form,
    pub(crate) snapshot: Arc<Snapshot>,
    /// The positions of the members that it is over.
    pub(crate) members: Vec<usize>,
    pub(crate) dataset: Option<Dataset>,
    pub(crate) budget: Arc<Budget>,
    pub(crate) terms: Terms,
    /// Of the variables, by number.
    pub(crate) names: Vec<String>,
    pub(crate) prefixes: Prefixes,
    pub(crate) pattern: Pattern,
    pub(crate) leaves: Vec<Leaf>,
    pub(crate) routes: Routes,
    pub(crate) projection: Vec<Var>,
    pub(crate) template: Template,
    pub(crate) own_rules: Arc<Vec<Rule>>,
    pub(crate) remotes: Remotes,
    paths: PathOptions,
    pub(crate) plan: Plan,
}

/// A query, or the `WHERE` of an update, as it was parsed.
pub(crate) struct Source<'a> {
    pub form: Form,
    pub pattern: &'a GraphPattern,
    pub dataset: Option<&'a QueryDataset>,
    pub base: Option<&'a Iri<String>>,
    pub rules: &'a [Rule],
    pub template: &'a dyn Fn(&mut Lowering<'_>, &Terms) -> Template,
}

impl Federation {
    pub fn query(&self, text: &str, request: &Request) -> Result<Prepared, Error> {
        self.query_on(self.snapshot(), text, request, self.budget(request))
    }

    pub(crate) fn query_on(
        &self,
        snapshot: Arc<Snapshot>,
        text: &str,
        request: &Request,
        budget: Arc<Budget>,
    ) -> Result<Prepared, Error> {
        self.check_size(text)?;
        let text = syntax::scan(text, self.limits())?;
        let _parsed = budget.hold(text.weight)?;
        let parsed = syntax::parse_query(&text, &snapshot.rules().rules, self.limits())?;
        let (form, triples, pattern) = match &parsed.query {
            Query::Select { pattern, .. } => (Form::Select, &[][..], pattern),
            Query::Ask { pattern, .. } => (Form::Ask, &[][..], pattern),
            Query::Construct { template, pattern, .. } => (Form::Construct, &template[..], pattern),
            Query::Describe { pattern, .. } => (Form::Describe, &[][..], pattern),
        };
        let template = &|lowering: &mut Lowering<'_>, terms: &Terms| Template::of_triples(triples, lowering, terms);
        let source = Source {
            form,
            pattern,
            dataset: parsed.query.dataset(),
            base: parsed.base.as_ref(),
            rules: &parsed.rules,
            template,
        };
        let mut prepared = self.prepare(snapshot, &source, request, budget.clone())?;
        prepared.own_rules = parsed.rules;
        prepared.prefixes = Prefixes::new(parsed.prefixes);
        if let Some(order) = parsed.star_order {
            prepared
                .projection
                .sort_by_cached_key(|var| order.iter().position(|name| *name == prepared.names[var.0 as usize]));
        }
        Ok(prepared)
    }

    pub(crate) fn check_size(&self, text: &str) -> Result<(), Error> {
        let limit = self.limits().query_size;
        if text.len() > limit { Err(Error::TextTooLarge(limit)) } else { Ok(()) }
    }

    pub(crate) fn prepare(
        &self,
        snapshot: Arc<Snapshot>,
        source: &Source<'_>,
        request: &Request,
        budget: Arc<Budget>,
    ) -> Result<Prepared, Error> {
        let members = match &request.store {
            Some(name) => vec![snapshot.position(name)?],
            None => (0..snapshot.members().len()).collect(),
        };
        let terms = Terms::new(snapshot.dictionary().clone(), budget.clone());
        let mut lowering = Lowering::new(&snapshot, &terms, Rules::new(source.rules, snapshot.rules()), self.limits());
        let pattern = lowering.pattern(source.pattern)?;
        let template = (source.template)(&mut lowering, &terms);
        let Lowering { names, leaves, .. } = lowering;
        let projection =
            if let Pattern::Select { modifiers, .. } = &pattern { modifiers.vars.clone() } else { Vec::new() };

        let describes = source.form == Form::Describe;
        let (snapshot, failures) = with_stand_ins(self, snapshot, (&pattern, &members), describes, &terms, &budget)?;
        let routes = Routes::new(&pattern, &leaves, &snapshot, &members, &terms, request.routing);
        let (dataset, holdings) = (dataset(source.dataset, request, &terms)?, Holdings::new(&snapshot));
        let graphs = dataset.as_ref().map_or(Graphs::Default, |dataset| Graphs::Merge(dataset.default.clone()));
        let estimator = Estimator { snapshot: &snapshot, routes: &routes, holdings: &holdings, terms: &terms };
        let mut planner =
            Planner::new(estimator, Site { members: members.clone(), graphs: Some(graphs) }, &names, &budget);
        let mut plan = planner.plan(&pattern)?;
        let (description, mut cuts) = (describes.then(|| planner.cut_description()).flatten(), planner.cuts);
        let (needed, repeats) = match source.form {
            Form::Select => (projection.iter().copied().collect(), Repeats::Listed),
            Form::Describe => (projection.iter().copied().collect(), Repeats::Ignored),
            Form::Ask => (VarSet::default(), Repeats::Ignored),
            Form::Construct => {
                (template.vars(), if template.has_blanks() { Repeats::Listed } else { Repeats::Ignored })
            }
        };
        prune(&mut plan, needed, repeats);
        note_haste(&plan, (source.form == Form::Ask).then_some(1));
        shape_subqueries(&plan, &mut cuts.subqueries);
        Ok(Prepared {
            remotes: Remotes {
                subqueries: cuts.subqueries,
                paths: cuts.paths,
                description,
                holdings,
                federation: self.clone(),
                snapshot: snapshot.clone(),
                request: request.clone(),
                base: source.base.cloned(),
                hints: RefCell::default(),
                failures: failures.into(),
                missing: RefCell::default(),
                blank_readers: RefCell::default(),
            },
            form: source.form,
            dataset,
            own_rules: Arc::default(),
            paths: PathOptions {
                engine: request.engine,
                cache: (!request.no_cache).then(|| self.path_cache().clone()),
                witness_edges: self.limits().witness_edges,
            },
            prefixes: Prefixes::default(),
            snapshot,
            members,
            budget,
            terms,
            names,
            pattern,
            leaves,
            routes,
            projection,
            template,
            plan,
        })
    }
}

fn dataset(own: Option<&QueryDataset>, request: &Request, terms: &Terms) -> Result<Option<Dataset>, Error> {
    let parsed = |iris: &[String]| -> Result<Vec<_>, Error> {
        let node = |iri: &String| is_plain_iri(iri).then(|| oxrdf::NamedNode::new_unchecked(iri));
        iris.iter().map(|iri| node(iri).ok_or_else(|| Error::InvalidIri(iri.clone()))).collect()
    };
    let given = QueryDataset { default: parsed(&request.default_graphs)?, named: Some(parsed(&request.named_graphs)?) };
    let is_given = !request.default_graphs.is_empty() || !request.named_graphs.is_empty();
    let ids = |names: &Vec<oxrdf::NamedNode>| {
        let mut ids: Vec<TermId> = names.iter().map(|name| terms.intern(Term::Iri(name.as_str()))).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    };
    let chosen = if is_given { Some(&given) } else { own };
    Ok(chosen.map(|dataset| Dataset { default: ids(&dataset.default), named: dataset.named.as_ref().map(ids) }))
}

impl Prepared {
    pub fn form(&self) -> Form {
        self.form
    }

    /// The names of a `SELECT`'s columns, without the `?`.
    pub fn variables(&self) -> Vec<&str> {
        self.projection.iter().map(|var| self.names[var.0 as usize].as_str()).collect()
    }

    /// The remote stores that failed in a run with `partial`, so that its answer lacks them.
    pub fn missing_stores(&self) -> Vec<&str> {
        self.remotes.missing.borrow().iter().map(|&member| self.snapshot.members()[member].name()).collect()
    }

    /// Whether a run can go on without a store, which is then known at its end only.
    pub fn may_be_partial(&self) -> bool {
        self.remotes.request.partial && self.remotes.holdings.has_remote()
    }

    pub fn prefixes(&self) -> &Prefixes {
        &self.prefixes
    }

    /// The plan. With `analyze` the query is run first, and each step tells its rows and time.
    pub fn explain(&self, analyze: bool) -> Result<Explanation, Error> {
        let (start, mut rows) = (Instant::now(), 0u64);
        if analyze {
            self.run(true, &mut |batch| {
                rows += batch.len() as u64;
                if self.form == Form::Ask { Err(Halt::Enough) } else { Ok(()) }
            })?;
        }
        let missing = self.missing_stores().into_iter().map(|name| format!("store \"{name}\" failed, and is left out"));
        let session = &self.session();
        let explainer = Explainer { speller: self.speller(), routes: &self.routes, session, is_measured: analyze };
        Ok(Explanation {
            step: "query",
            notes: missing
                .chain(self.hints_before())
                .chain(analyze.then(|| self.hints_after(rows)).into_iter().flatten())
                .collect(),
            rows: analyze.then_some(rows),
            ms: analyze.then(|| start.elapsed().as_micros() as f64 / 1e3),
            steps: explainer.plan(&self.plan),
            ..Explanation::default()
        })
    }

    pub(crate) fn view(&self) -> View<'_> {
        View::of(&self.members, self.dataset.as_ref())
    }

    /// Gives the solutions to `sink`, until that has had enough.
    pub(crate) fn run(&self, is_timed: bool, sink: &mut dyn FnMut(Batch) -> Flow) -> Result<(), Error> {
        self.run_in(&self.session(), is_timed, sink)
    }

    pub(crate) fn session(&self) -> Session<'_> {
        Session::new(&self.remotes, &self.snapshot, &self.terms, &self.names, &self.budget)
    }

    pub(crate) fn run_in<'q>(
        &'q self,
        remote: &'q Session<'q>,
        is_timed: bool,
        sink: &mut dyn FnMut(Batch) -> Flow,
    ) -> Result<(), Error> {
        let context = Context {
            remote,
            snapshot: &self.snapshot,
            terms: &self.terms,
            routes: &self.routes,
            budget: &self.budget,
            paths: &self.paths,
            is_timed,
            evaluator: Evaluator::new(&self.terms, &self.budget, self.remotes.base.as_ref()),
            kept: Kept::default(),
        };
        match context.run(&self.plan, Scope { view: self.view(), tested: None }, Batch::unit(), sink) {
            Err(Halt::Failed(error)) => Err(*error),
            Ok(()) | Err(Halt::Enough) => Ok(()),
        }
    }
}
