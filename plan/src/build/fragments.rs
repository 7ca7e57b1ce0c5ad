//! Chooses the fragments that remote stores answer, and the steps that read them.

use std::sync::Arc;

use confed_catalog::RemoteStore;
use confed_cfpq::Direction;
use confed_limits::LimitError;
use confed_sparql::algebra::{
    CompiledPath, Edges, Expr, Leaf, LeafId, Modifiers, OBJECT, PREDICATE, Pattern, SUBJECT, ServiceGroup, Slot,
    TriplePattern, VarSet, Volatility,
};
use confed_store::{MemberId, TermId};
use foldhash::HashSet;

use super::PlanBuilder;
use super::pipeline::{PipelineBuilder, RowProperties, step};
use crate::conditions::Movable;
use crate::estimate::Estimator;
use crate::fragment::{Writer, sent_name};
use crate::{
    BindJoin, Body, Duplicates, ExternalService, Fragment, FragmentId, Graphs, Op, PathScan, RemotePath, Scan, Select,
};

/// The most patterns in an exclusive group, and the most groups that a pattern is tried with.
const MAX_PARTNERS: usize = 32;

impl PlanBuilder<'_> {
    fn writer(&self, store: MemberId) -> Writer<'_> {
        let quirks = self.estimator.snapshot[store].remote().map_or(RemoteStore::UNKNOWN_QUIRKS, RemoteStore::quirks);
        Writer { terms: self.terms, variables: self.variables, quirks }
    }

    /// Those of `members` that are remote and can have the graph that is being matched.
    fn remote_among(&self, members: &[MemberId]) -> Vec<MemberId> {
        let has_graph = |member| match &self.site.graphs {
            Some(Graphs::Default) => true,
            Some(Graphs::Merge(names)) if names.is_empty() => false,
            _ => self.writer(member).quirks.has_named_graphs,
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
        groups.retain(|group| group.len() > 1);
        let grouped: HashSet<LeafId> = groups.iter().flatten().map(|leaf| leaf.id).collect();
        patterns.retain(|pattern| !matches!(pattern, Pattern::Leaf(leaf) if grouped.contains(&leaf.id)));
        groups.into_iter().map(|group| Pattern::Join(group.into_iter().cloned().map(Pattern::Leaf).collect())).collect()
    }

    fn are_colocated(&self, a: &Leaf, b: &Leaf) -> bool {
        let (statistics, routes) = (self.estimator.statistics, self.estimator.routes);
        let (Some(ours), Some(theirs)) = (a.triple(), b.triple()) else { return false };
        let joins_oddly = |store| {
            self.writer(store).quirks.odd_literals && statistics.join_on_literal(store, [ours, theirs], self.terms)
        };
        statistics.are_colocated((ours, routes.of(a)), (theirs, routes.of(b)), self.terms)
            && !self.remote_among(routes.of(a)).into_iter().any(joins_oddly)
    }

    pub(super) fn local_scan(&self, leaf: &Leaf, triple: TriplePattern) -> Op {
        Op::Scan(Scan { triple, members: self.local_members(leaf) })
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
        let (Estimator { routes, statistics, .. }, cardinality) = (self.estimator, self.estimator.cardinality(group));
        // Some servers match the patterns in the order in which they come.
        let parts = if let Pattern::Join(parts) = group { parts.iter().collect() } else { vec![group] };
        let leaves: Vec<&Leaf> =
            self.order(pipeline, &parts, &[])?.into_iter().filter_map(|position| parts[position].as_leaf()).collect();
        let triples: Vec<TriplePattern> = leaves.iter().filter_map(|leaf| leaf.triple()).collect();
        let estimate = pipeline.rows.cardinality.joined_rows(&cardinality);
        let has_local_matches = leaves.iter().all(|leaf| !self.local_members(leaf).is_empty());
        let scans = leaves.iter().zip(&triples).map(|(leaf, &triple)| step(self.local_scan(leaf, triple), estimate));
        let local = has_local_matches.then(|| scans.collect());

        let mut stores = self.remote_among(routes.of(leaves[0]));
        stores.retain(|store| leaves.iter().all(|leaf| routes.of(leaf).binary_search(store).is_ok()));
        let overlaps = leaves.len() == 1 && statistics.may_overlap((triples[0], routes.of(leaves[0])), self.terms);
        let vars = group.certain();
        let filters =
            conditions.iter().map(|movable| movable.condition).filter(|condition| condition.inputs().is_subset(&vars));
        let fanouts =
            vars.iter().filter_map(|var| Some((var, cardinality.rows / cardinality.distinct(var)?))).collect();
        let fragment =
            Fragment { overlaps, fanouts, ..self.triples_fragment(triples, filters.cloned().collect(), stores) };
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

    fn fragment(&self, body: Body, graphs: Graphs, stores: Vec<MemberId>, vars: &VarSet) -> Fragment {
        Fragment {
            vars: vars.iter().map(|var| (var, sent_name(self.variables, var))).collect(),
            certain: vars.clone(),
            visible: vars.clone(),
            duplicates: Duplicates::Listed,
            overlaps: false,
            fanouts: Vec::new(),
            is_deterministic: true,
            body,
            graphs,
            stores,
        }
    }

    fn triples_fragment(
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

    fn register(&mut self, fragment: Fragment) -> FragmentId {
        self.fragments.push(fragment);
        FragmentId(self.fragments.len() - 1)
    }

    /// For all triples with this predicate, or with any but those that are `excluded`.
    fn edges_fragment(&mut self, predicate: Option<TermId>, excluded: &[TermId], stores: Vec<MemberId>) -> Fragment {
        let [subject, other, object] = [(); 3].map(|()| self.fresh_var());
        let is_excluded = Expr::In(Box::new(Expr::Var(other)), excluded.iter().copied().map(Expr::Term).collect());
        let filters = Vec::from_iter((!excluded.is_empty()).then(|| Expr::Not(Box::new(is_excluded))));
        let triple = [Slot::Var(subject), predicate.map_or(Slot::Var(other), Slot::Term), Slot::Var(object)];
        let mut fragment = self.triples_fragment(vec![triple], filters, stores);
        let (statistics, terms) = (self.estimator.statistics, self.terms);
        fragment.stores.retain(|&store| statistics.counts(store, triple, terms).is_none_or(|[rows, ..]| rows > 0));
        Fragment { duplicates: Duplicates::Ignored, ..fragment }
    }

    pub(super) fn path_scan(&mut self, leaf: &Leaf, path: &Arc<CompiledPath>, rows: &RowProperties) -> PathScan {
        let is_anchored = self.anchors.is_anchored(leaf, path, leaf.vars().any(|var| rows.substituted.contains(var)));
        let (members, remote) =
            (self.estimator.routes.of(leaf).to_vec(), self.remote_path(leaf, path, is_anchored, rows));
        PathScan { leaf: leaf.clone(), path: path.clone(), members, is_anchored, remote }
    }

    /// What the path reads from remote stores, if anything.
    fn remote_path(
        &mut self,
        leaf: &Leaf,
        path: &CompiledPath,
        is_anchored: bool,
        rows: &RowProperties,
    ) -> Option<RemotePath> {
        let is_bound = |end: Slot, vars: &VarSet| end.var().is_none_or(|var| vars.contains(var));
        let has_bound_end = is_bound(leaf.subject, &rows.certain) || is_bound(leaf.object, &rows.certain);
        // With neither end bound, the empty matches have to be listed, anchored or not.
        let needs_nodes = path.grammar.may_match_empty() && !(is_anchored && has_bound_end);
        let stores = self.remote_among(self.estimator.routes.of(leaf));
        let everywhere = if needs_nodes { self.remote_among(&self.site.members) } else { Vec::new() };
        if stores.is_empty() && everywhere.is_empty() {
            return None;
        }
        let (ends, given) = ([(leaf.subject, Direction::Forward), (leaf.object, Direction::Backward)], rows.given());
        let directions = ends.into_iter().filter(|(end, _)| is_bound(*end, &given)).map(|(_, way)| way).collect();
        let mut remote = RemotePath { edges: Vec::new(), nodes: Vec::new(), directions };
        for edges in &path.labels {
            let fragment = match edges {
                Edges::Predicate(predicate) => self.edges_fragment(Some(*predicate), &[], stores.clone()),
                Edges::AllBut(excluded) => self.edges_fragment(None, excluded, stores.clone()),
            };
            remote.edges.push(self.register(fragment));
        }
        for hidden_end in [OBJECT, SUBJECT].into_iter().filter(|_| needs_nodes) {
            let mut fragment = self.edges_fragment(None, &[], everywhere.clone());
            let hidden =
                [PREDICATE, hidden_end].into_iter().filter_map(|position| fragment.triples()[0][position].var());
            fragment.visible = fragment.visible.without(&hidden.collect());
            remote.nodes.push(self.register(fragment));
        }
        Some(remote)
    }

    /// The fragment that `DESCRIBE` looks its resources up in.
    pub fn description_fragment(&mut self) -> Option<FragmentId> {
        let stores = Some(self.remote_among(&self.site.members)).filter(|stores| !stores.is_empty())?;
        let fragment = self.edges_fragment(None, &[], stores);
        Some(self.register(fragment))
    }

    pub(super) fn external_service(
        &mut self,
        endpoint: Slot,
        group: &Arc<ServiceGroup>,
        silent: bool,
        rows: &RowProperties,
    ) -> Op {
        let vars: VarSet = group.vars.iter().map(|(var, _)| *var).collect();
        let body = Body::Text { text: group.text.clone(), blanks: vars.clone() };
        let fragment = self.register(Fragment {
            vars: group.vars.clone(),
            certain: group.certain.clone(),
            is_deterministic: group.volatility == Volatility::Deterministic,
            ..self.fragment(body, Graphs::Default, Vec::new(), &vars)
        });
        let join = BindJoin { fragment, shared: vars.intersection(&rows.given()), overlapped: Vec::new() };
        Op::ExternalService(ExternalService { endpoint, group: group.clone(), silent, join })
    }

    /// Sends `pattern` to its one store whole, if that is safe and does more than its parts would. Gives whether it did.
    #[inline(never)]
    pub(super) fn send_whole(&mut self, pipeline: &mut PipelineBuilder, pattern: &Pattern) -> bool {
        let op = self.whole(&pipeline.rows, pattern);
        op.map(|op| pipeline.join(op, pattern, &self.estimator.cardinality(pattern))).is_some()
    }

    fn whole(&mut self, rows: &RowProperties, pattern: &Pattern) -> Option<Op> {
        let is_alone = rows.is_start && rows.substituted.is_empty();
        if !self.estimator.statistics.has_remote() || !is_alone || self.site.graphs != Some(Graphs::Default) {
            return None;
        }
        let leaves = pattern.leaves();
        let mut stores = leaves.iter().flat_map(|leaf| self.estimator.routes.of(leaf)).copied();
        let store = stores
            .next()
            .filter(|&first| self.estimator.statistics.is_remote(first) && stores.all(|other| other == first))?;
        let writer = Some(self.writer(store)).filter(|writer| !writer.quirks.odd_literals)?;
        let remote = |builder: &mut Self, text, vars: VarSet| {
            let body = Body::Text { text, blanks: builder.blank_vars(pattern, store) };
            let fragment = Fragment {
                certain: VarSet::default(),
                is_deterministic: pattern.volatility() == Volatility::Deterministic,
                ..builder.fragment(body, Graphs::Default, vec![store], &vars)
            };
            Op::BindJoin(BindJoin {
                fragment: builder.register(fragment),
                shared: VarSet::default(),
                overlapped: Vec::new(),
            })
        };
        let Pattern::Select { inner, modifiers } = pattern else {
            let text = is_more_than_triples(pattern).then(|| writer.group(pattern))??;
            return Some(remote(self, text, pattern.possible()));
        };
        // Top-k pushdown: the store picks the first rows, which are sorted and sliced again here.
        let projected: VarSet = modifiers.vars.iter().copied().collect();
        let vars = modifiers.order.iter().fold(projected.clone(), |vars, (key, _)| vars.union(&key.inputs()));
        if modifiers.order.is_empty() || modifiers.distinct && !vars.is_subset(&projected) {
            return None;
        }
        let limit = Some(modifiers.limit?.saturating_add(modifiers.offset));
        let text =
            writer.select(inner, &Modifiers { vars: vars.iter().collect(), offset: 0, limit, ..modifiers.clone() })?;
        let first = step(remote(self, text, vars), self.estimator.cardinality(pattern).rows);
        Some(Op::Select(Select { steps: vec![first], modifiers: modifiers.clone() }))
    }

    /// The variables that can be blank nodes of `store`. A variable that `BIND` copies is assumed to be one.
    fn blank_vars(&self, pattern: &Pattern, store: MemberId) -> VarSet {
        let mut blanks = VarSet::default();
        for triple in pattern.leaves().into_iter().filter_map(Leaf::triple) {
            let may_be_blank =
                |&end: &usize| self.estimator.statistics.domain(store, triple, end, self.terms).has_blanks();
            blanks.extend([SUBJECT, OBJECT].into_iter().filter(may_be_blank).filter_map(|end| triple[end].var()));
        }
        pattern.walk(&mut |part| {
            if let Pattern::Extend { assignments, .. } = part {
                blanks.extend(assignments.iter().filter(|(_, expr)| matches!(expr, Expr::Var(_))).map(|(var, _)| *var));
            }
        });
        blanks
    }
}

fn is_more_than_triples(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Leaf(_) | Pattern::Values(_) => false,
        Pattern::Select { inner, modifiers } => modifiers.limit.is_some() || is_more_than_triples(inner),
        Pattern::Join(_) | Pattern::Filter { .. } | Pattern::Extend { .. } => {
            pattern.children().into_iter().any(is_more_than_triples)
        }
        _ => true,
    }
}
