//! Patterns that look in the wrong graph.

use confed_sparql::algebra::{Edges, Leaf, Pattern, Slot, Verb};
use confed_store::{Graph, MemberId, TermId};

use super::sites::LeafSite;
use crate::Prepared;

impl Prepared {
    /// Stores that have a pattern's matches in their named graphs alone.
    pub(super) fn empty_defaults(&self, sites: &[LeafSite<'_>]) -> Vec<String> {
        let (mut hints, store) = (Vec::new(), |member: MemberId| self.snapshot[member].store());
        let has_graphs =
            |&member: &MemberId| store(member).is_some_and(|store| !store.visible().named_graphs().is_empty());
        for member in self.snapshot.member_ids().filter(has_graphs) {
            let Some(own) = store(member).filter(|store| !store.options().union_default_graph) else { continue };
            let is_answered = |LeafSite { leaf, members, .. }: &LeafSite<'_>| {
                members.iter().filter_map(|&other| store(other)).any(|other| may_match(leaf, other.default_graph()))
            };
            let is_missed = |site: &&LeafSite<'_>| {
                site.is_default
                    && site.members.contains(&member)
                    && (own.default_graph().is_empty() || !is_answered(site))
                    && may_match(site.leaf, own.visible().union())
                    && !sites.iter().any(|other| !other.is_default && is_alike(site.leaf, other.leaf))
            };
            hints.extend(sites.iter().find(is_missed).map(|site| {
                let (name, pattern) = (self.snapshot[member].name(), self.printer().leaf(site.leaf));
                let state = if own.default_graph().is_empty() { "is empty" } else { "has no match" };
                format!(
                    "the default graph of store {name:?} {state}, and its named graphs would match {pattern}; \
                     write GRAPH ?g {{ … }} around it, or set union_default_graph"
                )
            }));
        }
        hints
    }

    pub(super) fn unknown_graphs(&self) -> Vec<String> {
        let mut names: Vec<TermId> = self
            .dataset
            .iter()
            .flat_map(|dataset| dataset.default.iter().chain(dataset.named.iter().flatten()))
            .copied()
            .collect();
        self.query.pattern.walk(&mut |pattern| {
            if let Pattern::Graph { name: Slot::Term(name), .. } = pattern {
                names.push(*name);
            }
        });
        let may_have = |member: MemberId, name| match self.snapshot[member].store() {
            Some(store) => store.visible().named_graphs().has(name),
            None => self.snapshot[member].remote().is_some_and(|remote| remote.endpoint.may_have_named_graphs()),
        };
        names.retain(|&name| !self.snapshot.member_ids().any(|member| may_have(member, name)));
        let iris = names.into_iter().filter_map(|name| self.terms.iri(name));
        iris.map(|iri| format!("no store has the graph {}", self.prefixes.shorten(iri))).collect()
    }
}

/// As on the two sides of `{ ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }`.
fn is_alike(one: &Leaf, other: &Leaf) -> bool {
    let constants = |leaf: &Leaf| match leaf.verb {
        Verb::Predicate(predicate) => Some([leaf.subject, predicate, leaf.object].map(Slot::term)),
        Verb::Path(_) => None,
    };
    constants(one).is_some_and(|own| Some(own) == constants(other))
}

/// Whether the graph has a triple for a triple pattern, or an edge for a path.
fn may_match(leaf: &Leaf, graph: &Graph) -> bool {
    let has = |predicate: TermId| match (graph.relation(predicate), leaf.subject.term(), leaf.object.term()) {
        (None, ..) => false,
        (Some(relation), Some(subject), Some(object)) => relation.forward().contains((subject.0, object.0)),
        (Some(relation), Some(subject), None) => relation.forward().row_len(subject.0) > 0,
        (Some(relation), None, object) => object.is_none_or(|object| relation.backward().row_len(object.0) > 0),
    };
    match &leaf.verb {
        Verb::Predicate(Slot::Term(predicate)) => has(*predicate),
        Verb::Predicate(Slot::Var(_)) => graph.relations().any(|(predicate, _)| has(predicate)),
        Verb::Path(path) => path.labels.iter().any(|edges| match edges {
            Edges::Predicate(predicate) => graph.relation(*predicate).is_some(),
            Edges::AllBut(_) | Edges::AnyOf(_) | Edges::Template(_) => !graph.is_empty(),
        }),
    }
}
