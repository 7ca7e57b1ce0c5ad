//! The quads of a store with a `rewrite` as they were written, and the way from those to the quads that are seen.
//!
//! Invariant: a quad is seen while any of its spellings is among the original ones. So the `rewrite` can change, or go,
//! and nothing is lost.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::{Change, Dataset, Dictionary, DictionaryFull, GraphName, IriRewrite, Quads, Term, TermId, Triple};

#[derive(Clone, Debug)]
pub struct Original {
    pub dataset: Dataset,
    pub rewrite: IriRewrite,
}

impl IriRewrite {
    /// The dictionary with the IRIs added that the terms of these quads and graphs are seen as.
    pub fn with_seen_terms(
        &self,
        quads: impl Iterator<Item = (GraphName, Triple)>,
        graphs: impl Iterator<Item = TermId>,
        dictionary: &Dictionary,
    ) -> Result<Dictionary, DictionaryFull> {
        if self.is_empty() {
            return Ok(dictionary.clone());
        }
        let mut writer = dictionary.writer();
        for id in quads.flat_map(|(graph, triple)| triple.into_iter().chain(graph)).chain(graphs) {
            if let Term::Iri(iri) = dictionary.term(id)
                && let Cow::Owned(seen) = self.seen(iri)
            {
                writer.intern(Term::Iri(&seen))?;
            }
        }
        Ok(writer.finish())
    }
}

/// In its methods, the dictionary comes from [`IriRewrite::with_seen_terms`].
impl Original {
    pub fn seen(&self, dictionary: &Dictionary) -> Dataset {
        let created = self.dataset.named_graphs().map(|(name, _)| self.seen_id(name, dictionary)).collect();
        Dataset::default()
            .changed(&Change { created, ..Change::adding(self.seen_quads(self.dataset.quads(), dictionary)) })
    }

    /// What a change of the original quads, which has been made, does to those that are seen.
    pub fn seen_change(&self, change: &Change, dictionary: &Dictionary) -> Change {
        let has_quad = |(graph, triple)| self.dataset.graph(graph).is_some_and(|graph| graph.contains(triple));
        let removed = self.seen_quads(change.removed.iter(), dictionary);
        let seen_ids = |ids: &[TermId]| Vec::from_iter(ids.iter().map(|&id| self.seen_id(id, dictionary)));
        let mut dropped = seen_ids(&change.dropped);
        dropped.retain(|&name| {
            self.stored_ids(name, dictionary).into_iter().all(|own| self.dataset.graph(Some(own)).is_none())
        });
        Change {
            removed: removed
                .iter()
                .filter(|&quad| !self.spellings(quad, dictionary).into_iter().any(has_quad))
                .collect(),
            added: self.seen_quads(change.added.iter(), dictionary),
            created: seen_ids(&change.created),
            dropped,
        }
    }

    /// A user's change, made to remove each quad and graph in all its spellings.
    pub fn in_all_spellings(&self, change: &Change, dictionary: &Dictionary) -> Change {
        let removed = change.removed.iter().flat_map(|quad| self.spellings(quad, dictionary));
        Change {
            removed: removed.chain(change.removed.iter()).collect(),
            dropped: change.dropped.iter().flat_map(|&name| self.stored_ids(name, dictionary)).collect(),
            ..change.clone()
        }
    }

    fn seen_id(&self, id: TermId, dictionary: &Dictionary) -> TermId {
        match dictionary.term(id) {
            Term::Iri(iri) if let Cow::Owned(seen) = self.rewrite.seen(iri) => {
                dictionary.id(Term::Iri(&seen)).unwrap_or(id)
            }
            _ => id,
        }
    }

    fn seen_quads(&self, quads: impl Iterator<Item = (GraphName, Triple)>, dictionary: &Dictionary) -> Quads {
        let mut known = HashMap::default();
        let mut seen = |id| *known.entry(id).or_insert_with(|| self.seen_id(id, dictionary));
        quads.map(|(graph, triple)| (graph.map(&mut seen), triple.map(&mut seen))).collect()
    }

    fn stored_ids(&self, seen: TermId, dictionary: &Dictionary) -> Vec<TermId> {
        match dictionary.term(seen) {
            Term::Iri(iri) => {
                self.rewrite.stored(iri).iter().filter_map(|stored| dictionary.id(Term::Iri(stored))).collect()
            }
            _ => vec![seen],
        }
    }

    /// The quads that would be seen as this one.
    fn spellings(&self, (graph, triple): (GraphName, Triple), dictionary: &Dictionary) -> Vec<(GraphName, Triple)> {
        let graphs = graph.map_or(vec![None], |name| self.stored_ids(name, dictionary).into_iter().map(Some).collect());
        let ([subjects, predicates, objects], mut quads) =
            (triple.map(|id| self.stored_ids(id, dictionary)), Vec::new());
        for graph in graphs {
            for &subject in &subjects {
                for &predicate in &predicates {
                    quads.extend(objects.iter().map(|&object| (graph, [subject, predicate, object])));
                }
            }
        }
        quads
    }
}
