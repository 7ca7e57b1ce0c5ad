//! Estimates how common a pattern is, for a remote store that has counted only its predicates and classes.

use foldhash::HashMap;

use crate::{Edge, Facts, Iri, Pattern};

/// The triples of each predicate and the instances of each class, as far as they are known.
pub(super) struct Totals<'a> {
    triples: HashMap<&'a str, u64>,
    instances: HashMap<&'a str, u64>,
    /// For each predicate, the sum of the [weights](Self::weight) of its edges.
    weights: HashMap<&'a str, f64>,
}

impl<'a> Totals<'a> {
    pub fn of(facts: &'a Facts) -> Self {
        let mut totals = Self {
            triples: facts.predicates.iter().filter_map(|p| Some((&*p.iri, p.triples?))).collect(),
            instances: facts.classes.iter().filter_map(|c| Some((&*c.iri, c.instances.distinct?))).collect(),
            weights: HashMap::default(),
        };
        for pattern in facts.patterns.iter().map(|facts| &facts.pattern).filter(|pattern| pattern.size() == 1) {
            let weight = totals.weight(pattern);
            *totals.weights.entry(&pattern.edges[0].predicate).or_default() += weight;
        }
        totals
    }

    /// The product of the sizes of its nodes' rarest classes. An untyped node counts as its predicate's triples.
    fn weight(&self, pattern: &Pattern) -> f64 {
        let untyped = pattern.edges.first().and_then(|edge| self.triples.get(&*edge.predicate));
        let size = |types: &Vec<Iri>| types.iter().filter_map(|class| self.instances.get(&**class)).min().or(untyped);
        pattern.nodes.iter().map(|types| size(types).map_or(1.0, |&size| size as f64)).product()
    }

    /// For a pattern of size 0 or 1. A predicate's triples are shared among its edges by weight.
    pub fn estimate(&self, pattern: &Pattern) -> u64 {
        let per_weight =
            |edge: &Edge| *self.triples.get(&*edge.predicate).unwrap_or(&0) as f64 / self.weights[&*edge.predicate];
        (self.weight(pattern) * pattern.edges.first().map_or(1.0, per_weight)) as u64
    }
}
