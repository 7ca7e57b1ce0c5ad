//! Step 1 for paths. A path crosses stores, so it needs every store that has one of its predicates.

use confed_cfpq::{Label, Path, RuleId};
use confed_index::TermStatistics;
use confed_sparql::algebra::{CompiledPath, Edges, Leaf};
use confed_store::MemberId;
use foldhash::HashSet;

use super::router::Router;
use super::routes::{End, Reason};
use crate::Domain;
use crate::statistics::may_have_edges;

impl<'a> Router<'a> {
    pub(super) fn gather_for_path(&mut self, leaf: &Leaf, path: &CompiledPath) {
        if !self.anchors.is_anchored(leaf, path, false) {
            return;
        }
        let has = |member: MemberId, edges: &Edges| match edges {
            Edges::Predicate(predicate) => self.candidate(member, *predicate).is_some(),
            _ => may_have_edges(&self.summaries[member.0], edges, self.terms),
        };
        let mut lacking = self.routes.members[leaf.id.0].clone();
        lacking.retain(|&member| !path.labels.iter().any(|edges| has(member, edges)));
        self.drop_where(leaf.id, |member| lacking.binary_search(&member).ok().map(|_| Reason::NoPredicate));
    }

    /// The domain of one end of a path, if it is known.
    pub(super) fn path_end(&self, leaf: &Leaf, path: &CompiledPath, end: End) -> Option<Domain<'a>> {
        if path.grammar.may_match_empty() {
            return None;
        }
        let mut places: Vec<(MemberId, &'a TermStatistics)> = Vec::new();
        for (label, end) in outer_edges(path.grammar.rules(), end) {
            let predicate = path.labels[label.0 as usize].predicate()?;
            let candidates = self.routes.of(leaf).iter().filter_map(|&member| self.candidate(member, predicate));
            places.extend(candidates.map(|candidate| (candidate.member, candidate.ends[end])));
        }
        Some(Domain::at(places))
    }
}

/// A superset of the edges that can be first (or last) in a matching path, each with its end that faces outward.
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
            Path::Edge(label) | Path::Template(label, _) => {
                self.edges.push((*label, end));
                false
            }
            Path::Rule(rule) => {
                self.waiting.extend(self.seen.insert((*rule, end)).then_some((*rule, end)));
                true
            }
            Path::Inverse(path) => self.visit(path, 1 - end),
            Path::Plus(path) | Path::Scope(_, path) => self.visit(path, end),
            Path::Repeat { path, min, .. } => self.visit(path, end) || *min == 0,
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
