//! The summary of a remote store, from untrusted facts.

use std::sync::{Arc, LazyLock};

use confed_store::grammar::has_scheme;
use confed_store::{Dictionary, DictionaryFull, DictionaryWriter, Term};
use foldhash::{HashMap, HashSet};

use super::Summary;
use crate::facts::{ClassFacts, Facts, PatternFacts, PredicateFacts, TermFacts};
use crate::labels::ANONYMOUS;
use crate::level::Level;
use crate::pattern::{Iri, sorted};
use crate::shape::{Instance, Shape};
use crate::terms::{Place, TermStatistics};
use crate::{ANONYMOUS_CLASS, Index, MAX_SIZE, Settings};

/// Why facts make no index.
#[derive(Debug, thiserror::Error)]
pub enum FactsError {
    #[error("{0:?} is not an IRI")]
    NotAnIri(Iri),
    #[error("pattern number {0} is not a connected graph of at most {MAX_SIZE} different edges")]
    BadPattern(usize),
    #[error("its patterns contain more than {MAX_IMPLIED} others that it does not list")]
    TooManyPatterns,
    #[error(transparent)]
    Full(#[from] DictionaryFull),
}

/// A pattern of 30 edges can contain a billion smaller ones, so there is a limit to how many are worked out.
const MAX_IMPLIED: usize = 1_000_000;

impl Summary {
    /// The summary of a store of which nothing is known.
    pub fn unknown() -> Self {
        static UNKNOWN: LazyLock<Summary> =
            LazyLock::new(|| Summary::from_facts(&Facts::default()).expect("no facts hold no fault"));
        UNKNOWN.clone()
    }

    /// The summary of a remote store. Patterns may come in any order and numbering, and more than once. Those that a
    /// listed one contains are added, and those above `complete_to` and above size 1 are left out.
    pub fn from_facts(facts: &Facts) -> Result<Self, FactsError> {
        let mined_to = facts.complete_to.min(MAX_SIZE);
        // These settings make `is_at_budget` say what the facts say.
        let max_size = mined_to + usize::from(facts.at_budget);
        let max_patterns = if facts.at_budget { 0 } else { usize::MAX };
        let index = Index { mined_to, ..Index::empty(Settings { max_size, max_patterns }) };
        let mut reader = Reader { index, writer: Dictionary::default().writer() };
        reader.read_places(facts)?;
        reader.read_patterns(&facts.patterns)?;
        reader.index.compact();
        let (all_predicates, all_classes) = (facts.all_predicates, facts.all_classes);
        Ok(Self { index: reader.index.into(), dictionary: reader.writer.finish(), all_predicates, all_classes })
    }
}

/// Numbers facts in a dictionary of their own. A count that is not known becomes 0.
struct Reader {
    index: Index,
    writer: DictionaryWriter,
}

impl Reader {
    fn number(&mut self, iri: &Iri) -> Result<u32, FactsError> {
        if !has_scheme(iri) {
            return Err(FactsError::NotAnIri(iri.clone()));
        }
        Ok(self.writer.intern(Term::Iri(iri))?.0)
    }

    fn read_places(&mut self, facts: &Facts) -> Result<(), FactsError> {
        let resources =
            |terms: &TermFacts, triples| Some(Arc::new(TermStatistics { literals: 0, ..terms.to_terms(triples) }));
        for PredicateFacts { iri, triples, subjects, objects } in &facts.predicates {
            let predicate = self.number(iri)?;
            self.index.places.set(Place::SubjectOf(predicate), resources(subjects, *triples));
            self.index.places.set(Place::ObjectOf(predicate), Some(Arc::new(objects.to_terms(*triples))));
        }
        for ClassFacts { iri, instances } in &facts.classes {
            let class = self.number(iri)?;
            self.index.places.set(Place::InstanceOf(class), resources(instances, instances.distinct));
        }
        Ok(())
    }

    fn read_patterns(&mut self, patterns: &[PatternFacts]) -> Result<(), FactsError> {
        let mut numbers = HashMap::default();
        let mut by_size = vec![HashSet::<Shape>::default(); self.index.mined_to.max(1) + 1];
        for (position, PatternFacts { pattern, count, .. }) in patterns.iter().enumerate() {
            for iri in pattern.nodes.iter().flatten().chain(pattern.edges.iter().map(|edge| &edge.predicate)) {
                if !numbers.contains_key(iri) {
                    numbers.insert(iri.clone(), self.number(iri)?);
                }
            }
            let members = count.filter(|_| pattern.size() == 0).unwrap_or(0);
            let class = |iri: &Iri| if **iri == *ANONYMOUS_CLASS { ANONYMOUS } else { numbers[iri] };
            let labels =
                pattern.nodes.iter().map(|types| self.index.labels.add(&sorted(types.iter().map(class)), members));
            let shape = pattern.shape(labels, |iri| numbers[iri]).ok_or(FactsError::BadPattern(position + 1))?;
            if let [edge] = shape.edges[..] {
                self.index.kinds.set(shape.kind(edge), Some(count.unwrap_or(0)));
            } else if let Some(level) = by_size.get_mut(shape.size()) {
                level.insert(shape.canonical());
            }
        }
        self.add_with_kernels(by_size)
    }

    /// Works down from the largest size, as each level adds to the one below it.
    fn add_with_kernels(&mut self, mut by_size: Vec<HashSet<Shape>>) -> Result<(), FactsError> {
        let mut implied = 0;
        while let Some(level) = by_size.pop().filter(|_| by_size.len() >= 2) {
            let below = by_size.last_mut().expect("there are two more");
            for (kernel, _) in level.iter().flat_map(Shape::kernels) {
                match kernel.edges[..] {
                    [edge] if self.index.kinds.contains(&kernel.kind(edge)) => {}
                    [edge] => self.index.kinds.set(kernel.kind(edge), Some(0)),
                    _ => implied += usize::from(below.insert(kernel)),
                }
                if implied > MAX_IMPLIED {
                    return Err(FactsError::TooManyPatterns);
                }
            }
            let patterns = level.into_iter().map(|shape| (shape, Instance::new())).collect();
            self.index.levels.insert(0, Level { patterns, unverified: 0 });
        }
        Ok(())
    }
}
