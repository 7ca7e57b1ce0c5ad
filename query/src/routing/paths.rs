//! Step 1 for paths. A path crosses stores, so it needs every store that has one of its predicates.

use confed_cfpq::{Label, Path, RuleId};
use confed_index::TermStatistics;
use foldhash::HashSet;

use super::domain::Domain;
use super::scope::Placed;
use super::{End, Reason, Router};
use crate::algebra::Leaf;
use crate::paths::{CompiledPath, Edges};

impl<'a> Router<'a> {
    /// `around` has leaves that match whenever a match of this one matters.
    pub(super) fn gather_for_path(&mut self, placed: Placed<'_>, path: &CompiledPath, around: [&[Placed<'_>]; 2]) {
        // The empty path matches at the nodes of all stores, unless something else says that its end is one.
        let ends = [placed.leaf.subject, placed.leaf.object];
        let has_an_end = |other: &Placed<'_>| {
            let is_shared = ends.contains(&other.leaf.subject) || ends.contains(&other.leaf.object);
            is_shared && other.is_triple() && other.shares_graph(placed)
        };
        let is_anchored = path.grammar.matches_empty() && ends.iter().any(|end| end.term().is_some())
            || around.into_iter().flatten().any(has_an_end);
        if path.grammar.may_match_empty() && !is_anchored {
            return;
        }
        let has = |member, edges: &Edges| match edges {
            Edges::Predicate(predicate) => self.offer(member, *predicate).is_some(),
            Edges::AllBut(excluded) => self.summaries[member].all_ends().is_none_or(|all| {
                let held: HashSet<_> = excluded.iter().filter(|&&p| self.offer(member, p).is_some()).collect();
                all.take(held.len() + 1).count() > held.len()
            }),
        };
        let mut lacking = self.routes.members[placed.leaf.id].clone();
        lacking.retain(|&member| !path.labels.iter().any(|edges| has(member, edges)));
        self.drop_where(placed.leaf.id, |member| lacking.binary_search(&member).ok().map(|_| Reason::NoPredicate));
    }

    /// What can stand at one end of a path, if that can be said.
    pub(super) fn path_end(&self, leaf: &Leaf, path: &CompiledPath, end: End) -> Option<Domain<'a>> {
        if path.grammar.may_match_empty() {
            return None;
        }
        let mut places: Vec<(usize, &'a TermStatistics)> = Vec::new();
        for (label, end) in outer_edges(path.grammar.rules(), end) {
            let predicate = path.labels[label.0 as usize].predicate()?;
            let offers = self.routes.of(leaf).iter().filter_map(|&member| self.offer(member, predicate));
            places.extend(offers.map(|offer| (offer.member, offer.ends[end])));
        }
        Some(Domain::at(places))
    }
}

/// Every edge that a path of the first rule can have at one end, and perhaps more, each with its own end that is there.
fn outer_edges(rules: &[Path], end: End) -> Vec<(Label, End)> {
    let mut search = OuterEdges { edges: Vec::new(), seen: HashSet::default(), waiting: Vec::new() };
    search.visit(&Path::Rule(RuleId(0)), end);
    while let Some((rule, end)) = search.waiting.pop() {
        search.visit(&rules[rule.0 as usize], end);
    }
    search.edges
}

struct OuterEdges {
    edges: Vec<(Label, End)>,
    seen: HashSet<(RuleId, End)>,
    waiting: Vec<(RuleId, End)>,
}

impl OuterEdges {
    /// Returns whether the path may be empty, which every rule is taken to be.
    fn visit(&mut self, path: &Path, end: End) -> bool {
        match path {
            Path::Empty | Path::Test { .. } => true,
            Path::Edge(label) => {
                self.edges.push((*label, end));
                false
            }
            Path::Rule(rule) => {
                self.waiting.extend(self.seen.insert((*rule, end)).then_some((*rule, end)));
                true
            }
            Path::Inverse(path) => self.visit(path, 1 - end),
            Path::Plus(path) => self.visit(path, end),
            Path::Optional(path) | Path::Star(path) => {
                self.visit(path, end);
                true
            }
            Path::Either(paths) => paths.iter().filter(|path| self.visit(path, end)).count() > 0,
            Path::Sequence(paths) if end == 0 => paths.iter().all(|path| self.visit(path, end)),
            Path::Sequence(paths) => paths.iter().rev().all(|path| self.visit(path, end)),
        }
    }
}
