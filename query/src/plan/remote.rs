//! Cuts out of a pattern the subqueries that remote stores answer.

use std::cell::Cell;

use confed_cfpq::Direction;
use confed_store::TermId;
use foldhash::{HashMap, HashSet};

use super::draft::{Draft, Rows};
use super::{Op, Plan, Planner, Repeats, Step};
use crate::algebra::{
    Expr, Leaf, Modifiers, OBJECT, PREDICATE, Pattern, SUBJECT, ServiceGroup, Slot, TriplePattern, VarSet,
};
use crate::paths::{CompiledPath, Edges};
use crate::remote::{Body, Graphs, RemotePath, Subquery, Writer, quirks_of, sent_name};

/// In a larger join only neighbours in the text are tried as partners.
const MAX_PARTNERS: usize = 32;

/// The subqueries of a plan, while it is made.
#[derive(Default)]
pub(crate) struct Cuts {
    pub subqueries: Vec<Subquery>,
    pub paths: HashMap<usize, RemotePath>,
    /// The paths that share an end with a triple pattern beside them, which makes that end a node.
    anchored: HashSet<usize>,
}

/// Where the pattern that is being planned is matched.
#[derive(Clone)]
pub(crate) struct Site {
    pub members: Vec<usize>,
    /// `None` inside `GRAPH ?g`.
    pub graphs: Option<Graphs>,
}

impl Planner<'_> {
    pub(super) fn at<T>(&mut self, site: Site, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.site, site);
        let outcome = work(self);
        self.site = outer;
        outcome
    }

    fn writer(&self, store: usize) -> Writer<'_> {
        Writer { terms: self.terms, names: self.names, quirks: quirks_of(self.estimator.snapshot, store) }
    }

    /// Those of `members` that are remote and can have the graph that is being matched.
    fn remote_among(&self, members: &[usize]) -> Vec<usize> {
        let has_graph = |member| match &self.site.graphs {
            Some(Graphs::Default) => true,
            Some(Graphs::Merge(names)) if names.is_empty() => false,
            _ => quirks_of(self.estimator.snapshot, member).has_named_graphs,
        };
        members
            .iter()
            .copied()
            .filter(|&member| self.estimator.holdings.is_remote(member) && has_graph(member))
            .collect()
    }

    pub(super) fn is_remote_triple(&self, leaf: &Leaf) -> bool {
        leaf.triple().is_some() && !self.remote_among(self.estimator.routes.of(leaf)).is_empty()
    }

    /// Takes out of a join the triple patterns that travel together, and gives each such group as a join.
    pub(super) fn take_groups(&mut self, patterns: &mut Vec<&Pattern>) -> Vec<Pattern> {
        if !self.estimator.holdings.has_remote() {
            return Vec::new();
        }
        let direct = patterns.iter().filter_map(|pattern| pattern.as_leaf());
        let (triples, paths): (Vec<&Leaf>, Vec<&Leaf>) = direct.partition(|leaf| leaf.triple().is_some());
        let nodes: HashSet<Slot> = triples.iter().flat_map(|leaf| [leaf.subject, leaf.object]).collect();
        let is_anchored = |leaf: &&Leaf| nodes.contains(&leaf.subject) || nodes.contains(&leaf.object);
        self.cuts.anchored.extend(paths.into_iter().filter(is_anchored).map(|leaf| leaf.id));

        let mut groups: Vec<Vec<&Leaf>> = Vec::new();
        for leaf in triples.into_iter().filter(|leaf| self.is_remote_triple(leaf)) {
            let near = groups.len().saturating_sub(MAX_PARTNERS)..;
            let is_partner = |group: &mut Vec<&Leaf>| {
                group.len() < MAX_PARTNERS && group.iter().any(|other| self.stay_together(leaf, other))
            };
            let joined = groups.extract_if(near, is_partner).flatten().chain([leaf]).collect();
            groups.push(joined);
        }
        groups.retain(|group| group.len() > 1);
        let grouped: HashSet<usize> = groups.iter().flatten().map(|leaf| leaf.id).collect();
        patterns.retain(|pattern| !matches!(pattern, Pattern::Leaf(leaf) if grouped.contains(&leaf.id)));
        groups.into_iter().map(|group| Pattern::Join(group.into_iter().cloned().map(Pattern::Leaf).collect())).collect()
    }

    fn stay_together(&self, a: &Leaf, b: &Leaf) -> bool {
        let (holdings, routes) = (self.estimator.holdings, self.estimator.routes);
        let (Some(ours), Some(theirs)) = (a.triple(), b.triple()) else { return false };
        let joins_oddly = |store| {
            self.writer(store).quirks.odd_literals && holdings.join_on_literal(store, [ours, theirs], self.terms)
        };
        holdings.stay_together((ours, routes.of(a)), (theirs, routes.of(b)), self.terms)
            && !self.remote_among(routes.of(a)).into_iter().any(joins_oddly)
    }

    /// For one triple pattern or a group of them: their matches in the local stores, and those in each remote one.
    pub(super) fn add_triples(&mut self, draft: &mut Draft<'_>, group: &Pattern) {
        let (routes, holdings, size) = (self.estimator.routes, self.estimator.holdings, self.estimator.size(group));
        let leaves = self.in_join_order(group.leaves(), &draft.rows.certain);
        let triples: Vec<TriplePattern> = leaves.iter().filter_map(|leaf| leaf.triple()).collect();
        let mut stores = self.remote_among(routes.of(leaves[0]));
        stores.retain(|store| leaves.iter().all(|leaf| routes.of(leaf).binary_search(store).is_ok()));
        let local = |leaf: &Leaf| {
            routes.of(leaf).iter().copied().filter(|&member| !holdings.is_remote(member)).collect::<Vec<_>>()
        };
        let overlaps = leaves.len() == 1 && holdings.may_overlap((triples[0], routes.of(leaves[0])), self.terms);

        let vars = group.certain();
        let is_decided = |(condition, _): &&(&Expr, VarSet)| condition.inputs().is_subset(&vars);
        let filters = draft.waiting.iter().filter(is_decided).map(|(condition, _)| (*condition).clone()).collect();
        let fanouts = vars.iter().filter_map(|var| Some((var, size.rows / size.distinct(var)?))).collect();
        let subquery = Subquery { overlaps, fanouts, ..self.triples_subquery(triples, filters, stores) };
        let remote = Op::Remote {
            shared: vars.intersection(&draft.rows.given()),
            overlapped: if overlaps { local(leaves[0]) } else { Vec::new() },
            id: self.register(subquery),
        };
        let step = |op| Step::new(op, draft.rows.size.joined_rows(&size));
        let op = match leaves.iter().all(|leaf| !local(leaf).is_empty()) {
            true => {
                Op::Union(vec![leaves.iter().map(|&leaf| step(Op::Match(leaf.clone()))).collect(), vec![step(remote)]])
            }
            false => remote,
        };
        draft.join(op, group, &size);
    }

    /// The smallest first, among those that touch what is bound. Some servers take patterns as they come.
    fn in_join_order<'l>(&self, leaves: Vec<&'l Leaf>, bound: &VarSet) -> Vec<&'l Leaf> {
        let rows = |leaf: &Leaf| self.estimator.size(&Pattern::Leaf(leaf.clone())).rows as u64;
        let (mut left, mut bound, mut order): (Vec<_>, _, _) =
            (leaves.into_iter().map(|leaf| (rows(leaf), leaf)).collect(), bound.clone(), Vec::new());
        while let Some(place) =
            (0..left.len()).min_by_key(|&at| (!left[at].1.vars().any(|var| bound.contains(var)), left[at].0))
        {
            bound.extend(left[place].1.vars());
            order.push(left.remove(place).1);
        }
        order
    }

    fn subquery(&self, body: Body, graphs: Graphs, stores: Vec<usize>, vars: &VarSet) -> Subquery {
        Subquery {
            vars: vars.iter().map(|var| (var, sent_name(self.names, var))).collect(),
            certain: vars.clone(),
            visible: vars.clone(),
            repeats: Repeats::Ignored,
            overlaps: false,
            fanouts: Vec::new(),
            traffic: Cell::default(),
            body,
            graphs,
            stores,
        }
    }

    fn triples_subquery(
        &mut self,
        triples: Vec<TriplePattern>,
        filters: Vec<Expr>,
        mut stores: Vec<usize>,
    ) -> Subquery {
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
        self.subquery(Body::Triples { triples, filters }, graphs, stores, &vars)
    }

    fn register(&mut self, subquery: Subquery) -> usize {
        self.cuts.subqueries.push(subquery);
        self.cuts.subqueries.len() - 1
    }

    /// For all triples with this predicate, or with any but those that are `excluded`.
    fn edges_subquery(&mut self, predicate: Option<TermId>, excluded: &[TermId], stores: Vec<usize>) -> Subquery {
        let [subject, other, object] = [(); 3].map(|()| self.fresh_var());
        let is_excluded = Expr::In(Box::new(Expr::Var(other)), excluded.iter().copied().map(Expr::Term).collect());
        let filters = Vec::from_iter((!excluded.is_empty()).then(|| Expr::Not(Box::new(is_excluded))));
        let triple = [Slot::Var(subject), predicate.map_or(Slot::Var(other), Slot::Term), Slot::Var(object)];
        let mut subquery = self.triples_subquery(vec![triple], filters, stores);
        let (holdings, terms) = (self.estimator.holdings, self.terms);
        subquery.stores.retain(|&store| holdings.counts(store, triple, terms).is_none_or(|[rows, ..]| rows > 0));
        subquery
    }

    /// Notes what the path reads from remote stores. Gives whether the query says that one of its ends is a node.
    pub(super) fn cut_path(&mut self, leaf: &Leaf, path: &CompiledPath, rows: &Rows) -> bool {
        let is_bound = |end: Slot, vars: &VarSet| end.var().is_none_or(|var| vars.contains(var));
        let has_bound_end = is_bound(leaf.subject, &rows.certain) || is_bound(leaf.object, &rows.certain);
        let has_given_end = leaf.has_given_end || self.cuts.anchored.contains(&leaf.id);
        let needs_nodes =
            path.grammar.may_match_empty() && !(path.grammar.matches_empty() && has_given_end && has_bound_end);
        let stores = self.remote_among(self.estimator.routes.of(leaf));
        let everywhere = if needs_nodes { self.remote_among(&self.site.members) } else { Vec::new() };
        if stores.is_empty() && everywhere.is_empty() {
            return has_given_end;
        }
        let (ends, given) = ([(leaf.subject, Direction::Forward), (leaf.object, Direction::Backward)], rows.given());
        let directions = ends.into_iter().filter(|(end, _)| is_bound(*end, &given)).map(|(_, way)| way).collect();
        let mut remote = RemotePath { edges: Vec::new(), nodes: Vec::new(), directions };
        for edges in &path.labels {
            let subquery = match edges {
                Edges::Predicate(predicate) => self.edges_subquery(Some(*predicate), &[], stores.clone()),
                Edges::AllBut(excluded) => self.edges_subquery(None, excluded, stores.clone()),
            };
            remote.edges.push(self.register(subquery));
        }
        for hidden_end in [OBJECT, SUBJECT].into_iter().filter(|_| needs_nodes) {
            let mut subquery = self.edges_subquery(None, &[], everywhere.clone());
            let hidden =
                [PREDICATE, hidden_end].into_iter().filter_map(|position| subquery.triples()[0][position].var());
            subquery.visible = subquery.visible.without(&hidden.collect());
            remote.nodes.push(self.register(subquery));
        }
        self.cuts.paths.insert(leaf.id, remote);
        has_given_end
    }

    /// The subquery that `DESCRIBE` looks its resources up in.
    pub fn cut_description(&mut self) -> Option<usize> {
        let stores = Some(self.remote_among(&self.site.members)).filter(|stores| !stores.is_empty())?;
        let subquery = self.edges_subquery(None, &[], stores);
        Some(self.register(subquery))
    }

    pub(super) fn cut_service(&mut self, draft: &Draft<'_>, group: &ServiceGroup) -> (usize, VarSet) {
        let vars: VarSet = group.vars.iter().map(|(var, _)| *var).collect();
        let body = Body::Text { text: group.text.clone(), blanks: vars.clone() };
        let subquery = self.subquery(body, Graphs::Default, Vec::new(), &vars);
        let id = self.register(Subquery { vars: group.vars.clone(), certain: group.certain.clone(), ..subquery });
        (id, vars.intersection(&draft.rows.given()))
    }

    /// The step that sends `pattern` to its one store whole, if that is safe and does more than its parts would.
    pub(super) fn whole(&mut self, draft: &Draft<'_>, pattern: &Pattern) -> Option<Op> {
        let is_alone = draft.rows.is_start && draft.rows.substituted.is_empty();
        if !self.estimator.holdings.has_remote() || !is_alone || self.site.graphs != Some(Graphs::Default) {
            return None;
        }
        let leaves = pattern.leaves();
        let mut stores = leaves.iter().flat_map(|leaf| self.estimator.routes.of(leaf)).copied();
        let store = stores
            .next()
            .filter(|&first| self.estimator.holdings.is_remote(first) && stores.all(|other| other == first))?;
        let writer = Some(self.writer(store)).filter(|writer| !writer.quirks.odd_literals)?;
        let remote = |planner: &mut Self, text, vars: VarSet| {
            let body = Body::Text { text, blanks: planner.blank_vars(pattern, store) };
            let subquery =
                Subquery { certain: VarSet::default(), ..planner.subquery(body, Graphs::Default, vec![store], &vars) };
            Op::Remote { id: planner.register(subquery), shared: VarSet::default(), overlapped: Vec::new() }
        };
        let Pattern::Select { inner, modifiers } = pattern else {
            let text = is_more_than_triples(pattern).then(|| writer.group(pattern))??;
            return Some(remote(self, text, pattern.possible()));
        };
        // The store picks the first rows, which are sorted and sliced again here.
        let projected: VarSet = modifiers.vars.iter().copied().collect();
        let vars = modifiers.order.iter().fold(projected.clone(), |vars, (key, _)| vars.union(&key.inputs()));
        if modifiers.order.is_empty() || modifiers.distinct && !vars.is_subset(&projected) {
            return None;
        }
        let limit = Some(modifiers.limit?.saturating_add(modifiers.offset));
        let text =
            writer.select(inner, &Modifiers { vars: vars.iter().collect(), offset: 0, limit, ..modifiers.clone() })?;
        let first = Step::new(remote(self, text, vars), self.estimator.size(pattern).rows);
        Some(Op::Select { plan: vec![first], modifiers: modifiers.clone() })
    }

    /// The variables that can be blank nodes of `store`. One that `BIND` copies another to is taken to be.
    fn blank_vars(&self, pattern: &Pattern, store: usize) -> VarSet {
        let mut blanks = VarSet::default();
        for triple in pattern.leaves().into_iter().filter_map(Leaf::triple) {
            let may_be_blank = |&end: &usize| self.estimator.holdings.kinds(store, triple, end, self.terms).blanks;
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

/// Tells each subquery of a pruned plan what the rest of the query needs of it.
pub(crate) fn shape_subqueries(plan: &Plan, subqueries: &mut [Subquery]) {
    for step in plan {
        if let Op::Remote { id, shared, .. } | Op::Service { id, shared, .. } = &step.op {
            let subquery = &mut subqueries[*id];
            let name = if let Graphs::Each(name) = subquery.graphs { Some(name) } else { None };
            subquery.visible =
                subquery.visible.intersection(&step.keep.union(shared).union(&name.into_iter().collect()));
            subquery.repeats = step.repeats;
        }
        step.op.plans().iter().for_each(|plan| shape_subqueries(plan, subqueries));
    }
}
