//! Settles a pattern above a store's `complete_to` by asking the store, and keeps a remote store's answer.
//!
//! The question is an ordinary query, so the index first rules out what it can, and the store gets one request or none.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use confed_catalog::Snapshot;
use confed_index::ANONYMOUS_CLASS;
use confed_limits::Budget;
use confed_store::{MemberId, Term};

use super::basic_pattern::{BasicPattern, Names};
use crate::{Error, Federation, Prepared, Request};

/// For all that one request to `/sources` asks.
const TIME_FOR_SOURCES: Duration = Duration::from_secs(5);

pub(super) struct Asker<'a> {
    pub federation: &'a Federation,
    pub stores: &'a Arc<Snapshot>,
    pub request: &'a Request,
    pub budget: &'a Arc<Budget>,
}

impl Asker<'_> {
    fn prepare(&self, snapshot: &Arc<Snapshot>, text: &str, member: Option<MemberId>) -> Result<Prepared, Error> {
        let request = Request {
            store: member.map(|member| snapshot[member].name().to_owned()),
            without: self.request.without.clone(),
            no_cache: self.request.no_cache,
            ..Request::default()
        };
        self.federation.query_on(snapshot.clone(), text, &request, Arc::new(self.budget.remainder()))
    }

    /// The predicates and classes with which the pattern matches in a store.
    pub fn instances(&self, pattern: &BasicPattern, member: MemberId) -> Result<Vec<Names>, Error> {
        let (store, sketch) = (&self.stores[member], pattern.sketch());
        let learner = store.remote().zip(sketch.as_ref());
        if let Some(occurs) = learner.and_then(|(remote, sketch)| remote.learned().verdict(sketch)) {
            return Ok(Vec::from_iter(occurs.then(Names::new)));
        }
        let has_graphs = store.remote().is_some_and(|remote| remote.endpoint.may_have_named_graphs())
            || store.store().is_some_and(|local| {
                !local.visible().named_graphs().is_empty() && !local.options().union_default_graph
            });
        let query = self.prepare(self.stores, &pattern.query(has_graphs, false), Some(member))?;
        if pattern.has_variable_names() {
            let mut instances = Vec::new();
            query.for_each_row(|row| {
                let name = |term: &Option<Term<'_>>| {
                    if let Some(Term::Iri(iri)) = term { iri } else { ANONYMOUS_CLASS }.to_owned()
                };
                instances.push(row.iter().map(name).collect());
                Ok(self.budget.reserve(BYTES_PER_TRIPLE * pattern.triple_count())?)
            })?;
            return Ok(instances);
        }
        let occurs = query.ask()?;
        if let Some((remote, sketch)) = learner.filter(|_| !query.plan.fragments.is_empty()) {
            // A store that shows no triples at all may be loading them.
            let any_triple = "ASK { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
            if occurs || self.prepare(self.stores, any_triple, Some(member))?.ask()? {
                remote.learn(sketch, occurs);
            }
        }
        Ok(Vec::from_iter(occurs.then(Names::new)))
    }

    /// Whether the RDF form of a member's index, or of any, has a match.
    pub fn is_in_index(
        &self,
        forms: &Arc<Snapshot>,
        pattern: &BasicPattern,
        member: Option<MemberId>,
    ) -> Result<bool, Error> {
        self.prepare(forms, &pattern.query(false, true), member)?.ask()
    }

    /// Whether no index has the pattern, and yet source selection finds stores for all its parts.
    pub fn needs_several_stores(&self, forms: &Arc<Snapshot>, pattern: &BasicPattern) -> Result<bool, Error> {
        if pattern.triple_count() < 2 || self.stores.members().len() < 2 || self.is_in_index(forms, pattern, None)? {
            return Ok(false);
        }
        let query = self.prepare(self.stores, &pattern.query(false, false), None)?;
        let routes = Vec::from_iter(query.query.leaves.iter().map(|leaf| query.plan.routes.of(leaf)));
        Ok(routes.iter().all(|stores| !stores.is_empty()) && BTreeSet::from_iter(routes.concat()).len() > 1)
    }
}

/// What a triple of an instance takes on its way into the RDF form.
const BYTES_PER_TRIPLE: usize = 200;

impl Federation {
    /// Asks remote stores about the patterns that source selection had to leave open. Gives whether one has no match.
    pub(crate) fn settle_open_patterns(&self, query: &Prepared) -> bool {
        let time = TIME_FOR_SOURCES.min(query.setting.budget.time_left() / 2);
        let request = &Request { timeout: Some(time), ..query.setting.request.clone() };
        let asker = Asker { federation: self, stores: &query.snapshot, request, budget: &self.budget(request) };
        let patterns = query.plan.routes.open_patterns.iter().filter_map(|(member, leaves)| {
            Some((
                *member,
                BasicPattern::of_leaves(leaves.iter().map(|leaf| &query.query.leaves[leaf.0]), &query.terms)?,
            ))
        });
        // Source selection is sound without the answers, so a failure only spares the store further questions.
        let ask = |(member, pattern): (MemberId, BasicPattern)| {
            let has_failed = &query.snapshot[member].remote()?.learned().has_failed_unasked;
            let instances = (!has_failed.load(Relaxed) && asker.budget.check().is_ok())
                .then(|| asker.instances(&pattern, member))?;
            instances.inspect_err(|_| has_failed.store(true, Relaxed)).ok()
        };
        patterns.filter_map(ask).filter(Vec::is_empty).count() > 0
    }
}
