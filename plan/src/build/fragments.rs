//! Chooses the fragments that remote stores answer, and the steps that read them.

use std::sync::Arc;

use confed_limits::LimitError;
use confed_sparql::algebra::{
    Comparison, Expr, Leaf, LeafId, OBJECT, PREDICATE, Pattern, SUBJECT, ServiceGroup, Slot, TriplePattern, VarSet,
    Verb, Volatility,
};
use confed_store::MemberId;
use foldhash::HashSet;

use super::PlanBuilder;
use super::pipeline::{PipelineBuilder, RowProperties, step};
use crate::conditions::Movable;
use crate::estimate::Estimator;
use crate::fragment::{Writer, sent_name};
use crate::{BindJoin, Body, Duplicates, ExternalService, Fragment, FragmentId, Graphs, Op, Scan};
use confed_client::Capability;

/// The most patterns in an exclusive group, and the most groups that a pattern is tried with.
const MAX_PARTNERS: usize = 32;

impl PlanBuilder<'_> {
    pub(super) fn writer(&self, store: MemberId) -> Writer<'_> {
        Writer::new(self.terms, self.variables, self.estimator.snapshot[store].source())
    }

    /// Those of `members` that are remote and can have the graph that is being matched.
    pub(super) fn remote_among(&self, members: &[MemberId]) -> Vec<MemberId> {
        let has_graph = |member| match &self.site.graphs {
            Some(Graphs::Default) => true,
            Some(Graphs::Merge(names)) if names.is_empty() => false,
            _ => self.writer(member).has_named_graphs,
        };
        members
            .iter()
            .copied()
            .filter(|&member| self.estimator.statistics.is_remote(member) && has_graph(member))
            .collect()
    }

    pub(super) fn is_remote_triple(&self, leaf: &Leaf) -> bool {
        leaf.triple().is_some() && !self.remote_among(self.estimator.routes.of(leaf)).is_empty()
    }

    /// Takes out of a join each *exclusive group*: triple patterns that only match together within one store.
    #[inline(never)]
    pub(super) fn take_exclusive_groups(&mut self, patterns: &mut Vec<&Pattern>) -> Vec<Pattern> {
        if !self.estimator.statistics.has_remote() {
            return Vec::new();
        }

        let mut groups: Vec<Vec<&Leaf>> = Vec::new();
        for leaf in patterns.iter().filter_map(|pattern| pattern.as_leaf()).filter(|leaf| self.is_remote_triple(leaf)) {
            let near = groups.len().saturating_sub(MAX_PARTNERS)..;
            let is_partner = |group: &mut Vec<&Leaf>| {
                group.len() < MAX_PARTNERS && group.iter().any(|other| self.are_colocated(leaf, other))
            };
            let joined = groups.extract_if(near, is_partner).flatten().chain([leaf]).collect();
            groups.push(joined);
        }
        // A group's patterns may share more variables than those by which they came together.
        let is_sound = |group: &[&Leaf]| {
            (0..group.len()).all(|a| (a..group.len()).all(|b| self.stores_can_join(group[a], group[b])))
        };
        groups.retain(|group| group.len() > 1 && is_sound(group));
        let grouped: HashSet<LeafId> = groups.iter().flatten().map(|leaf| leaf.id).collect();
        patterns.retain(|pattern| !matches!(pattern, Pattern::Leaf(leaf) if grouped.contains(&leaf.id)));
        groups.into_iter().map(|group| Pattern::Join(group.into_iter().cloned().map(Pattern::Leaf).collect())).collect()
    }

    fn are_colocated(&self, a: &Leaf, b: &Leaf) -> bool {
        let (statistics, routes) = (self.estimator.statistics, self.estimator.routes);
        let (Some(ours), Some(theirs)) = (a.triple(), b.triple()) else { return false };
        statistics.are_colocated((ours, routes.of(a)), (theirs, routes.of(b)), self.terms) && self.stores_can_join(a, b)
    }

    /// Whether each server joins the two patterns as confed would. Of a pattern with itself, whether it repeats no variable
    /// that the server would compare otherwise.
    fn stores_can_join(&self, a: &Leaf, b: &Leaf) -> bool {
        let (statistics, terms) = (self.estimator.statistics, self.terms);
        let (Some(ours), Some(theirs)) = (a.triple(), b.triple()) else { return false };
        let pairs = || {
            (0..3)
                .flat_map(|here| (0..3).map(move |there| (here, there)))
                .filter(|(here, there)| a.id != b.id || here < there)
        };
        self.remote_among(self.estimator.routes.of(a)).into_iter().all(|store| {
            let writer = self.writer(store);
            let matches_terms =
                writer.dialect.has(Capability::TermMatching) && writer.dialect.has(Capability::PlainStrings);
            pairs().filter(|&(here, there)| ours[here].var().is_some() && ours[here] == theirs[there]).all(
                |(here, there)| {
                    let shared = || {
                        statistics
                            .domain(store, ours, here, terms)
                            .intersection(&statistics.domain(store, theirs, there, terms))
                    };
                    (matches_terms || !shared().literals)
                        && !(writer.merges_iris && shared().meets_iris(writer.rewrite.rules().map(|(_, seen)| seen)))
                },
            )
        })
    }

    /// Joins with a pattern that repeats a variable, by comparing its positions here.
    fn bind_join_with_own_comparison(
        &mut self,
        pipeline: &mut PipelineBuilder,
        leaf: &Leaf,
        mut triple: TriplePattern,
    ) -> Result<(), LimitError> {
        let mut conditions = Vec::new();
        for position in [PREDICATE, OBJECT] {
            if let Some(var) = triple[position].var().filter(|_| triple[..position].contains(&triple[position])) {
                let copy = self.fresh_var();
                triple[position] = Slot::Var(copy);
                conditions
                    .push(Op::Filter(Expr::Compare(Comparison::SameTerm, Box::new([Expr::Var(var), Expr::Var(copy)]))));
            }
        }
        let apart = Leaf { verb: Verb::Predicate(triple[PREDICATE]), object: triple[OBJECT], ..leaf.clone() };
        self.bind_join(pipeline, &Pattern::Leaf(apart), &[])?;
        conditions.into_iter().for_each(|condition| pipeline.push(condition));
        Ok(())
    }

    /// In the local stores. `None` for a path.
    pub(super) fn scan(&self, leaf: &Leaf) -> Option<Scan> {
        Some(Scan { triple: leaf.triple()?, members: self.local_members(leaf), graph: leaf.graph, is_by_object: false })
    }

    fn local_members(&self, leaf: &Leaf) -> Vec<MemberId> {
        let Estimator { routes, statistics, .. } = self.estimator;
        routes.of(leaf).iter().copied().filter(|&member| !statistics.is_remote(member)).collect()
    }

    /// For one triple pattern or an exclusive group: their matches in the local stores, and those in each remote one.
    /// The `conditions` that they decide are sent along.
    #[inline(never)]
    pub(super) fn bind_join(
        &mut self,
        pipeline: &mut PipelineBuilder,
        group: &Pattern,
        conditions: &[Movable<&Expr>],
    ) -> Result<(), LimitError> {
        if let Some((leaf, triple)) = group.as_leaf().and_then(|leaf| Some((leaf, leaf.triple()?)))
            && !self.stores_can_join(leaf, leaf)
        {
            return self.bind_join_with_own_comparison(pipeline, leaf, triple);
        }
        let (Estimator { routes, statistics, .. }, cardinality) = (self.estimator, self.estimator.cardinality(group));
        // Some servers match the patterns in the order in which they come.
        let parts = Vec::from_iter(group.join_parts());
        let leaves: Vec<&Leaf> = self
            .order(pipeline, &parts, conditions, &[])?
            .into_iter()
            .filter_map(|position| parts[position].as_leaf())
            .collect();
        let triples: Vec<TriplePattern> = leaves.iter().filter_map(|leaf| leaf.triple()).collect();
        let estimate = pipeline.rows.cardinality.joined_rows(&cardinality);
        let has_local_matches = leaves.iter().all(|leaf| !self.local_members(leaf).is_empty());
        let scans = leaves.iter().filter_map(|leaf| self.scan(leaf)).map(|scan| step(Op::Scan(scan), estimate));
        let local = has_local_matches.then(|| scans.collect());

        let mut stores = self.remote_among(routes.of(leaves[0]));
        stores.retain(|store| leaves.iter().all(|leaf| routes.of(leaf).binary_search(store).is_ok()));
        let overlaps = leaves.len() == 1 && statistics.may_overlap((triples[0], routes.of(leaves[0])), self.terms);
        let vars = group.certain();
        let filters =
            conditions.iter().map(|movable| movable.condition).filter(|condition| condition.inputs().is_subset(&vars));
        let fanouts =
            vars.iter().filter_map(|var| Some((var, cardinality.rows / cardinality.distinct(var)?))).collect();
        let fragment = self.triples_fragment(triples, filters.cloned().collect(), stores);
        let fragment = Fragment { overlaps: overlaps || fragment.merges_iris, fanouts, ..fragment };
        let remote = Op::BindJoin(BindJoin {
            fragment: self.register(fragment),
            shared: vars.intersection(&pipeline.rows.given()),
            overlapped: if overlaps { self.local_members(leaves[0]) } else { Vec::new() },
        });
        let op = match local {
            Some(local) => Op::Union(vec![local, vec![step(remote, estimate)]]),
            None => remote,
        };
        pipeline.join(op, group, &cardinality);
        Ok(())
    }

    pub(super) fn fragment(&self, body: Body, graphs: Graphs, stores: Vec<MemberId>, vars: &VarSet) -> Fragment {
        Fragment {
            vars: vars.iter().map(|var| (var, sent_name(self.variables, var))).collect(),
            certain: vars.clone(),
            visible: vars.clone(),
            duplicates: Duplicates::Listed,
            overlaps: false,
            fanouts: Vec::new(),
            volatility: Volatility::Deterministic,
            merges_iris: matches!(body, Body::Triples { .. })
                && stores.iter().any(|&store| self.writer(store).merges_iris),
            body,
            graphs,
            stores,
        }
    }

    pub(super) fn triples_fragment(
        &mut self,
        triples: Vec<TriplePattern>,
        filters: Vec<Expr>,
        mut stores: Vec<MemberId>,
    ) -> Fragment {
        let graphs = self.site.graphs.clone().unwrap_or_else(|| Graphs::Each(self.fresh_var()));
        let mut vars: VarSet = triples.iter().flatten().filter_map(|slot| slot.var()).collect();
        if let Graphs::Each(name) = graphs {
            vars.insert(name);
        }
        // A literal subject matches nothing, and some servers refuse to parse it.
        let is_literal =
            |slot: Slot| slot.term().and_then(|id| self.terms.get(id)).is_some_and(|term| term.is_literal());
        if triples.iter().any(|triple| is_literal(triple[SUBJECT])) {
            stores.clear();
        }
        self.fragment(Body::Triples { triples, filters }, graphs, stores, &vars)
    }

    pub(super) fn register(&mut self, fragment: Fragment) -> FragmentId {
        self.fragments.push(fragment);
        FragmentId(self.fragments.len() - 1)
    }

    pub(super) fn external_service(
        &mut self,
        endpoint: Slot,
        group: &Arc<ServiceGroup>,
        silent: bool,
        rows: &RowProperties,
    ) -> Op {
        let join = self.group_join(group, Vec::new(), rows);
        Op::ExternalService(ExternalService { endpoint, group: group.clone(), silent, join })
    }

    /// For a group that goes to its server as it was written.
    pub(super) fn group_join(&mut self, group: &ServiceGroup, stores: Vec<MemberId>, rows: &RowProperties) -> BindJoin {
        let vars: VarSet = group.vars.iter().map(|(var, _)| *var).collect();
        let body = Body::Text { text: group.text.clone(), blanks: vars.clone() };
        let fragment = self.register(Fragment {
            vars: group.vars.clone(),
            certain: group.certain.clone(),
            volatility: group.volatility,
            ..self.fragment(body, Graphs::Default, stores, &vars)
        });
        BindJoin { fragment, shared: vars.intersection(&rows.given()), overlapped: Vec::new() }
    }
}
