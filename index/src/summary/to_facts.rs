//! A summary spelled out with IRIs, in an order that does not depend on how its terms are numbered.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use confed_matrix::{Budget, Stopped, Unlimited};
use foldhash::HashMap;
use rayon::prelude::*;

use super::Summary;
use crate::Index;
use crate::facts::{ClassFacts, Facts, PatternFacts, PredicateFacts};
use crate::labels::iri;
use crate::pattern::{Edge, Iri, Pattern};
use crate::shape::{LITERAL, Shape};
use crate::terms::{Place, TermStatistics};

/// How many patterns are spelled between two checks of the budget.
const PATTERNS_AT_ONCE: usize = 1 << 14;

impl Summary {
    /// Everything in a fixed order, with all patterns or the concise ones only. Each pattern is [`Pattern::minimal`].
    pub fn facts(&self, all_patterns: bool) -> Facts {
        self.facts_within(all_patterns, &Unlimited).expect("nothing stops it")
    }

    /// The memory of the facts stays reserved in the budget.
    pub(crate) fn facts_within(&self, all_patterns: bool, budget: &dyn Budget) -> Result<Facts, Stopped> {
        let mut facts = self.vocabulary_within(budget)?;
        let mut shapes = self.index.shapes().filter(|(_, is_concise)| all_patterns || *is_concise).peekable();
        while shapes.peek().is_some() {
            let some: Vec<_> = shapes.by_ref().take(PATTERNS_AT_ONCE).collect();
            let parts = some.iter().map(|(shape, _)| shape.labels.len() + shape.size()).sum::<usize>();
            let types = some.iter().map(|(shape, _)| self.index.type_count(shape)).sum::<usize>();
            budget.reserve(2 * size_of::<PatternFacts>() * some.len() + 64 * parts + size_of::<Iri>() * types)?;
            budget.check()?;
            facts.patterns.extend(self.spell(some));
        }
        facts.patterns.par_sort_unstable_by(|a, b| order(&a.pattern).cmp(&order(&b.pattern)));
        Ok(facts)
    }

    pub(crate) fn vocabulary_within(&self, budget: &dyn Budget) -> Result<Facts, Stopped> {
        let bytes = |(_, terms): (_, &Arc<TermStatistics>)| 256 + size_of::<Iri>() * terms.prefixes.len();
        budget.reserve(self.index.places.iter().map(bytes).sum())?;
        Ok(self.facts_without_patterns())
    }

    /// For each class, the predicates that its instances have as subjects, as far as the index knows.
    pub(crate) fn predicates_by_class(&self, budget: &dyn Budget) -> Result<BTreeMap<Iri, BTreeSet<Iri>>, Stopped> {
        let mut pairs = foldhash::HashSet::default();
        for shape in self.index.kinds.keys().map(|kind| kind.shape()) {
            let edge = shape.edges[0];
            let classes = self.index.labels.types(shape.labels[usize::from(edge.from)]);
            budget.reserve(128 * classes.iter().filter(|&&class| pairs.insert((class, edge.predicate))).count())?;
        }
        let (mut all, name) = (BTreeMap::<_, BTreeSet<_>>::new(), |term| Iri::from(iri(&self.dictionary, term)));
        pairs.into_iter().for_each(|(class, predicate)| all.entry(name(class)).or_default().extend([name(predicate)]));
        Ok(all)
    }

    fn facts_without_patterns(&self) -> Facts {
        let (places, name) = (&self.index.places, |term| Iri::from(iri(&self.dictionary, term)));
        let (mut predicates, mut classes) = (Vec::new(), Vec::new());
        for (&place, terms) in places.iter() {
            match place {
                Place::SubjectOf(predicate) => predicates.push(PredicateFacts {
                    iri: name(predicate),
                    triples: terms.triples(),
                    subjects: terms.as_ref().into(),
                    objects: places.get(&Place::ObjectOf(predicate)).map(|o| o.as_ref().into()).unwrap_or_default(),
                }),
                Place::InstanceOf(class) => {
                    classes.push(ClassFacts { iri: name(class), instances: terms.as_ref().into() })
                }
                Place::ObjectOf(_) => {}
            }
        }
        predicates.sort_unstable_by(|a, b| a.iri.cmp(&b.iri));
        classes.sort_unstable_by(|a, b| a.iri.cmp(&b.iri));
        Facts {
            complete_to: self.complete_to(),
            at_budget: self.index.is_at_budget(),
            all_predicates: self.all_predicates,
            all_classes: self.all_classes,
            predicates,
            classes,
            patterns: Vec::new(),
        }
    }

    fn spell(&self, shapes: Vec<(Shape, bool)>) -> Vec<PatternFacts> {
        let Index { labels, kinds, .. } = &*self.index;
        let spell = |names: &mut HashMap<u32, Iri>, (shape, concise): (Shape, bool)| {
            let mut name = |term| names.entry(term).or_insert_with(|| iri(&self.dictionary, term).into()).clone();
            let nodes = shape.labels.iter().map(|&l| labels.types(l).iter().map(|&t| name(t)).collect()).collect();
            let edges = shape.edges.iter().map(|edge| Edge {
                subject: edge.from.into(),
                predicate: name(edge.predicate),
                object: (edge.to != LITERAL).then_some(edge.to.into()),
            });
            let pattern = Pattern { nodes, edges: edges.collect() }.minimal().expect("shapes are well formed");
            let count = match shape.edges[..] {
                [] => labels.sets.get(&shape.labels[0]).map(|set| set.members),
                [edge] => kinds.get(&shape.kind(edge)).copied(),
                _ => None,
            };
            PatternFacts { pattern, concise, count: count.filter(|&count| count > 0) }
        };
        shapes.into_par_iter().map_init(HashMap::default, spell).collect()
    }
}

fn order(pattern: &Pattern) -> impl Ord {
    (pattern.size(), &pattern.edges, &pattern.nodes)
}
