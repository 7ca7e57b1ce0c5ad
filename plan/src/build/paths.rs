//! The fragments that a path is crawled through, and the like one that `DESCRIBE` reads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use confed_cfpq::{Approximation, Direction, EdgeUse, Label, Purpose};
use confed_sparql::algebra::{
    CompiledPath, Edges, Expr, Function, Leaf, OBJECT, PREDICATE, SUBJECT, Slot, TriplePattern, Var, VarSet, ends_of,
};
use confed_store::{MemberId, Term, TermId};

use super::pipeline::RowProperties;
use super::{PlanBuilder, coarse};
use crate::statistics::may_have_edges;
use crate::{Domain, Duplicates, Fragment, FragmentId, PathScan, RemotePath};
use foldhash::HashSet;

const ALL_EDGES: Edges = Edges::AllBut(Vec::new());

impl PlanBuilder<'_> {
    /// For all triples of these edges. The filters only save traffic, and a store may send more.
    fn edges_fragment(&mut self, edges: &Edges, mut stores: Vec<MemberId>) -> Fragment {
        let [subject, other, object] = [(); 3].map(|()| self.fresh_var());
        let is_among =
            |ids: &[TermId]| Expr::In(Box::new(Expr::Var(other)), ids.iter().copied().map(Expr::Term).collect());
        let has = |function, part: &str| {
            let (iri, part_id) =
                (Expr::Call(Function::Str, vec![Expr::Var(other)]), self.terms.intern(Term::String(part)));
            (!part.is_empty()).then(|| Expr::Call(function, vec![iri, Expr::Term(part_id)]))
        };
        let filters = match edges {
            Edges::Predicate(_) => [None, None],
            Edges::AllBut(excluded) => [(!excluded.is_empty()).then(|| Expr::Not(Box::new(is_among(excluded)))), None],
            // A long list is not sent, and the prefix then has to do.
            Edges::AnyOf(predicates) => {
                let prefix = predicates.iter().filter_map(|&id| self.terms.iri(id)).reduce(common_prefix);
                [Some(is_among(predicates)), has(Function::StrStarts, prefix.unwrap_or_default())]
            }
            Edges::Template(template) => {
                [has(Function::StrStarts, &template.prefix), has(Function::StrEnds, &template.suffix)]
            }
        };
        if edges.predicate().is_none() {
            stores.retain(|&store| may_have_edges(self.estimator.statistics.summary(store), edges, self.terms));
        }
        let triple = [Slot::Var(subject), edges.predicate().map_or(Slot::Var(other), Slot::Term), Slot::Var(object)];
        self.set_fragment(triple, filters.into_iter().flatten().collect(), stores)
    }

    /// For the matches of one pattern, each once.
    fn set_fragment(&mut self, triple: TriplePattern, filters: Vec<Expr>, stores: Vec<MemberId>) -> Fragment {
        let mut fragment = self.triples_fragment(vec![triple], filters, stores);
        let (statistics, terms) = (self.estimator.statistics, self.terms);
        fragment.stores.retain(|&store| statistics.counts(store, triple, terms).is_none_or(|[rows, ..]| rows > 0));
        Fragment { duplicates: Duplicates::Ignored, ..fragment }
    }

    pub(super) fn path_scan(&mut self, leaf: &Leaf, path: &Arc<CompiledPath>, rows: &RowProperties) -> PathScan {
        let is_given = |end: Slot| end.var().is_none_or(|var| rows.substituted.contains(var));
        let has_given_end = is_given(leaf.subject) || is_given(leaf.object);
        let is_anchored = self.anchors.is_anchored(leaf, path, has_given_end);
        let (members, remote) =
            (self.estimator.routes.of(leaf).to_vec(), self.remote_path(leaf, path, is_anchored, rows));
        let scan = PathScan { leaf: leaf.clone(), path: path.clone(), members, is_anchored, has_given_end, remote };
        self.path_scans.insert(leaf.id, scan.clone());
        scan
    }

    /// What the path reads from remote stores, if anything.
    fn remote_path(
        &mut self,
        leaf: &Leaf,
        path: &Arc<CompiledPath>,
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
        let crawled = coarse::to_crawl(path);
        let mut remote = RemotePath {
            crawled: crawled.clone(),
            edges: Vec::new(),
            tests: BTreeMap::new(),
            nodes: Vec::new(),
            directions,
        };
        self.add_edge_fragments(&mut remote, leaf, &crawled, &stores);
        for hidden_end in [OBJECT, SUBJECT].into_iter().filter(|_| needs_nodes) {
            let mut fragment = self.edges_fragment(&ALL_EDGES, everywhere.clone());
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
            let fragment = self.edges_fragment(edges, stores);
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
        let fragment = self.edges_fragment(&ALL_EDGES, stores);
        Some(self.register(fragment))
    }
}

fn common_prefix<'a>(one: &'a str, other: &'a str) -> &'a str {
    let length = one.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count();
    &one[..one.floor_char_boundary(length)]
}
