//! Whether a path's empty match is *anchored*, so that nobody has to check that its end is a node of the graph.
//!
//! The empty path matches at a term that the query gives, and otherwise only at the nodes of the active graph, in any
//! store. So a path such as `?x :p* ?y` depends on every store, even those without `:p`. It does not if a triple pattern
//! that has to match too shares one of its ends: that pattern drops each row whose end is no node.
//!
//! Invariant: source selection, the requests to remote stores and the path operator all take their answer from here.

use confed_sparql::algebra::{CompiledPath, Leaf, LeafId};
use foldhash::HashSet;

use crate::conjunction::{Conjunction, ScopedLeaf};

/// The paths that share an end with such a triple pattern.
pub(crate) struct Anchors(HashSet<LeafId>);

impl Anchors {
    pub fn new(query: &Conjunction<'_>, leaves: &[Leaf]) -> Self {
        let may_be_empty = |leaf: &Leaf| leaf.path().is_some_and(|path| path.grammar.may_match_empty());
        let mut anchored = HashSet::default();
        if leaves.iter().any(may_be_empty) {
            query.visit(&[], &mut |conjunction, context| {
                for path in conjunction.leaves.iter().filter(|scoped| may_be_empty(scoped.leaf)) {
                    if context.iter().chain(&conjunction.leaves).any(|other| anchors(other, path)) {
                        anchored.insert(path.leaf.id);
                    }
                }
            });
        }
        Self(anchored)
    }

    /// `is_substituted` says that an end is a variable which counts as a constant, as inside `EXISTS`.
    pub fn is_anchored(&self, leaf: &Leaf, path: &CompiledPath, is_substituted: bool) -> bool {
        let has_given_end = is_substituted || leaf.subject.term().or(leaf.object.term()).is_some();
        // An empty match that rests on a node test needs a node, even at a given end.
        !path.grammar.may_match_empty() || has_given_end && path.grammar.matches_empty() || self.0.contains(&leaf.id)
    }
}

fn anchors(other: &ScopedLeaf<'_>, path: &ScopedLeaf<'_>) -> bool {
    let ends = [path.leaf.subject, path.leaf.object];
    other.is_triple()
        && other.graph == path.graph
        && (ends.contains(&other.leaf.subject) || ends.contains(&other.leaf.object))
}
