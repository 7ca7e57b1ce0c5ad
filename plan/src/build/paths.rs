//! The fragments that a path is crawled through, and the like one that `DESCRIBE` reads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use confed_cfpq::{Approximation, Direction, EdgeUse, Label, Purpose};
use confed_sparql::algebra::{
    CompiledPath, Edges, Expr, Leaf, OBJECT, PREDICATE, SUBJECT, Slot, TriplePattern, Var, VarSet, ends_of,
};
use confed_store::{MemberId, TermId};

use super::PlanBuilder;
use super::pipeline::RowProperties;
use crate::{Domain, Duplicates, Fragment, FragmentId, PathScan, RemotePath};
use foldhash::HashSet;

impl PlanBuilder<'_> {
    /// For all triples with this predicate, or with any but those that are `excluded`.
    fn edges_fragment(&mut self, predicate: Option<TermId>, excluded: &[TermId], stores: Vec<MemberId>) -> Fragment {
        let [subject, other, object] = [(); 3].map(|()| self.fresh_var());
        let is_excluded = Expr::In(Box::new(Expr::Var(other)), excluded.iter().copied().map(Expr::Term).collect());
        let filters = Vec::from_iter((!excluded.is_empty()).then(|| Expr::Not(Box::new(is_excluded))));
        let triple = [Slot::Var(subject), predicate.map_or(Slot::Var(other), Slot::Term), Slot::Var(object)];
        self.set_fragment(triple, filters, stores)
    }

    /// For the matches of one pattern, each once.
    fn set_fragment(&mut self, triple: TriplePattern, filters: Vec<Expr>, stores: Vec<MemberId>) -> Fragment {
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
        let mut remote = RemotePath { edges: Vec::new(), tests: BTreeMap::new(), nodes: Vec::new(), directions };
        self.add_edge_fragments(&mut remote, leaf, path, &stores);
        for hidden_end in [OBJECT, SUBJECT].into_iter().filter(|_| needs_nodes) {
            let mut fragment = self.edges_fragment(None, &[], everywhere.clone());
            let hidden =
                [PREDICATE, hidden_end].into_iter().filter_map(|position| fragment.triples()[0][position].var());
            fragment.visible = fragment.visible.without(&hidden.collect());
            remote.nodes.push(self.register(fragment));
        }
        Some(remote)
    }

    /// A node test such as `[ a :Gene ]` asks for its own class only, and only the stores that have that.
    fn add_edge_fragments(&mut self, remote: &mut RemotePath, leaf: &Leaf, path: &CompiledPath, stores: &[MemberId]) {
        let automata =
            [Direction::Forward, Direction::Backward].map(|direction| Approximation::new(&path.grammar, direction));
        let (mut tests, mut is_read) = (Vec::new(), vec![false; path.labels.len()]);
        for edges in BTreeSet::from_iter(automata[0].edge_uses()) {
            match (edges.purpose, path.labels[edges.label.0 as usize].predicate()) {
                (Purpose::Test(Some(target)), Some(predicate)) => tests.push((edges, predicate, TermId(target))),
                _ => is_read[edges.label.0 as usize] = true,
            }
        }
        let useful = automata.map(|automaton| self.useful_edges(&automaton, leaf, path, stores));
        for (label, edges) in (0..).zip(&path.labels) {
            let is_useful = |&store: &MemberId| {
                is_read[label as usize] && useful.iter().all(|useful| useful.contains(&(Label(label), store)))
            };
            let stores = stores.iter().copied().filter(is_useful).collect();
            let fragment = match edges {
                Edges::Predicate(predicate) => self.edges_fragment(Some(*predicate), &[], stores),
                Edges::AllBut(excluded) => self.edges_fragment(None, excluded, stores),
            };
            remote.edges.push((Label(label), self.register(fragment)));
        }
        for (edges, predicate, target) in tests {
            let mut triple = [Slot::Var(self.fresh_var()), Slot::Term(predicate), Slot::Term(target)];
            if ends_of(edges.direction).0 == OBJECT {
                triple.reverse();
            }
            let fragment = self.set_fragment(triple, Vec::new(), stores.to_vec());
            remote.tests.insert(edges, remote.edges.len());
            remote.edges.push((edges.label, self.register(fragment)));
        }
    }

    /// Each label with the stores whose edges can lead to a node that passes the node test which follows.
    fn useful_edges(
        &self,
        automaton: &Approximation,
        leaf: &Leaf,
        path: &CompiledPath,
        stores: &[MemberId],
    ) -> HashSet<(Label, MemberId)> {
        let domain = |store, edges: EdgeUse, end| {
            let mut triple = [Slot::Var(Var(0)); 3];
            triple[PREDICATE] = path.labels[edges.label.0 as usize].predicate().map_or(triple[PREDICATE], Slot::Term);
            if let Purpose::Test(Some(target)) = edges.purpose {
                triple[ends_of(edges.direction).1] = Slot::Term(TermId(target));
            }
            self.estimator.statistics.domain(store, triple, end, self.terms)
        };
        let mut useful = HashSet::default();
        for (edges, tests) in BTreeSet::from_iter(automaton.tests_after()) {
            let passing = tests.map(|tests| {
                let in_each =
                    |&test: &EdgeUse| self.estimator.routes.of(leaf).iter().map(move |&member| (member, test));
                let domains = Vec::from_iter(
                    tests
                        .iter()
                        .flat_map(in_each)
                        .map(|(member, test)| domain(member, test, ends_of(test.direction).0)),
                );
                Domain::union(&Vec::from_iter(&domains))
            });
            let can_pass = |&&store: &&MemberId| {
                passing.as_ref().is_none_or(|passing| passing.meets(&domain(store, edges, ends_of(edges.direction).1)))
            };
            useful.extend(stores.iter().filter(can_pass).map(|&store| (edges.label, store)));
        }
        useful
    }

    /// The fragment that `DESCRIBE` looks its resources up in.
    pub fn description_fragment(&mut self) -> Option<FragmentId> {
        let stores = Some(self.remote_among(&self.site.members)).filter(|stores| !stores.is_empty())?;
        let fragment = self.edges_fragment(None, &[], stores);
        Some(self.register(fragment))
    }
}
