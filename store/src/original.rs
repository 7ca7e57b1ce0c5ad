//! The quads of a store with a `rewrite` as they were written, and the way from those to the quads that are seen.
//!
//! Invariant: a quad is seen while any of its spellings is among the original ones. So the `rewrite` can change, or go,
//! and nothing is lost.

use std::borrow::Cow;

use confed_segment::Space;
use foldhash::HashMap;

use crate::bulk::{BuildError, DatasetBuilder, Progress, slices};
use crate::{
    Change, Dataset, Dictionary, DictionaryFull, GraphName, IriRewrite, Quads, Term, TermId, TermKind, Triple,
};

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
            if dictionary.kind(id) == TermKind::Iri
                && let Term::Iri(iri) = dictionary.term(id)
                && let Cow::Owned(seen) = self.seen(iri)
            {
                writer.intern(Term::Iri(&seen))?;
            }
        }
        Ok(writer.finish())
    }
}

/// Where its methods only read it, the dictionary comes from [`IriRewrite::with_seen_terms`].
impl Original {
    /// The quads as they are seen. It adds their terms to the dictionary itself, a slice at a time.
    pub fn seen(&self, dictionary: &mut Dictionary, space: &Space) -> Result<Dataset, BuildError> {
        let mut builder = DatasetBuilder::new(space);
        let names = || self.dataset.named_graphs().names();
        *dictionary = self.rewrite.with_seen_terms([].into_iter(), names(), dictionary)?;
        names().try_for_each(|name| builder.create(self.seen_id(name, dictionary)))?;
        for slice in slices(self.dataset.quads(), space) {
            let known = dictionary.next_id();
            *dictionary = self.rewrite.with_seen_terms(slice.iter(), [].into_iter(), dictionary)?;
            self.seen_quads(slice.iter(), dictionary)
                .iter()
                .try_for_each(|(name, triple)| builder.push(name, triple))?;
            if dictionary.next_id() > known {
                *dictionary = space.seal(dictionary.clone())?;
            }
        }
        Ok(builder.finish(&Progress::default())?)
    }

    /// What a change of the original quads, which has been made, does to those that are seen.
    pub fn seen_change(&self, change: &Change, dictionary: &Dictionary) -> Change {
        let has_quad = |quad| self.dataset.contains(quad);
        let removed = self.seen_quads(change.removed.iter(), dictionary);
        let seen_ids = |ids: &[TermId]| Vec::from_iter(ids.iter().map(|&id| self.seen_id(id, dictionary)));
        let mut dropped = seen_ids(&change.dropped);
        dropped.retain(|&name| {
            self.stored_ids(name, dictionary).into_iter().all(|own| !self.dataset.named_graphs().has(own))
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
