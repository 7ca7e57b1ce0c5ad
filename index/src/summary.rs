//! An index with the names of its terms, whether it was mined here or made from [`Facts`].

use std::sync::{Arc, LazyLock, OnceLock};

use confed_store::{Dictionary, DictionaryFull, DictionaryWriter, Term, TermId, Triples};
use foldhash::{HashMap, HashSet};
use oxrdf::NamedNodeRef;
use rayon::prelude::*;

use crate::facts::{ClassFacts, Facts, PatternFacts, PredicateFacts, TermFacts};
use crate::labels::ANONYMOUS;
use crate::level::Level;
use crate::pattern::{Edge, Iri, Pattern, sorted};
use crate::rdf_form::{ANONYMOUS_CLASS, iri};
use crate::shape::{Instance, LITERAL, Shape};
use crate::terms::{Place, Terms};
use crate::{Index, MAX_SIZE, Settings};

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

/// Two are equal only if their summaries have the same patterns. A write that changes no pattern mostly keeps it.
#[derive(Clone, Debug)]
pub struct Edition(Arc<OnceLock<usize>>);

impl PartialEq for Edition {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// Cheap to make and to clone. Every answer errs on the side of presence.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) index: Index,
    pub(crate) dictionary: Dictionary,
    all_predicates: bool,
    all_classes: bool,
}

impl Summary {
    /// The summary of a local store, whose terms are in `dictionary`.
    pub fn new(index: Index, dictionary: Dictionary) -> Self {
        Self { index, dictionary, all_predicates: true, all_classes: true }
    }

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
        let max_size = mined_to + usize::from(facts.at_budget);
        let max_patterns = if facts.at_budget { 0 } else { usize::MAX };
        let index = Index { mined_to, ..Index::empty(Settings { max_size, max_patterns }) };
        let mut reader = Reader { index, writer: Dictionary::default().writer() };
        reader.read_places(facts)?;
        reader.read_patterns(&facts.patterns)?;
        reader.index.settle();
        let (all_predicates, all_classes) = (facts.all_predicates, facts.all_classes);
        Ok(Self { index: reader.index, dictionary: reader.writer.finish(), all_predicates, all_classes })
    }

    pub fn edition(&self) -> Edition {
        Edition(self.index.concise.clone())
    }

    pub fn complete_to(&self) -> usize {
        self.index.complete_to()
    }

    pub fn pattern_count(&self) -> usize {
        self.index.pattern_count()
    }

    pub fn concise_count(&self) -> usize {
        self.index.concise_count()
    }

    /// See [`Index::rdf_form`].
    pub fn rdf_form(&self, writer: &mut DictionaryWriter) -> Result<Triples, DictionaryFull> {
        self.index.rdf_form(&self.dictionary, writer)
    }

    /// The number of an IRI in the summary's dictionary.
    pub fn id(&self, iri: &str) -> Option<TermId> {
        self.dictionary.id(Term::Iri(iri))
    }

    /// The terms that may be at a place. `None` if the store is known to have none there.
    pub fn terms(&self, place: Place<&str>) -> Option<&Terms> {
        self.terms_by_id(place.with_name(self.id(place.name())))
    }

    /// As [`Self::terms`], by the number in the summary's dictionary, or `None` for an IRI that has none.
    pub fn terms_by_id(&self, place: Place<Option<TermId>>) -> Option<&Terms> {
        let known = place.name().and_then(|id| self.index.places.get(&place.with_name(id.0)));
        known.map(Arc::as_ref).or_else(|| match place {
            Place::InstanceOf(_) if self.all_classes => None,
            Place::InstanceOf(_) => self.terms_by_id(Place::SubjectOf(Some(TermId::TYPE))),
            _ => (!self.all_predicates).then(Terms::any),
        })
    }

    /// The subjects and the objects of each predicate, unless there may be predicates that are not known.
    pub fn all_ends(&self) -> Option<impl Iterator<Item = (&Terms, &Terms)>> {
        let places = &self.index.places;
        let ends = places.iter().filter_map(|(place, subjects)| match *place {
            Place::SubjectOf(predicate) => Some((&**subjects, &**places.get(&Place::ObjectOf(predicate))?)),
            _ => None,
        });
        self.all_predicates.then_some(ends)
    }

    /// Everything in a fixed order, with all patterns or the concise ones only. Each pattern is [`Pattern::minimal`].
    pub fn facts(&self, all_patterns: bool) -> Facts {
        self.facts_up_to(MAX_SIZE, all_patterns)
    }

    pub(crate) fn facts_up_to(&self, size: usize, all_patterns: bool) -> Facts {
        let mut facts = self.facts_without_patterns();
        let shapes = self
            .index
            .shapes()
            .take_while(|(shape, _)| shape.size() <= size)
            .filter(|(_, is_concise)| all_patterns || *is_concise);
        facts.patterns = self.spell(shapes.collect());
        facts.patterns.par_sort_unstable_by(|a, b| {
            (a.pattern.size(), &a.pattern.edges, &a.pattern.nodes).cmp(&(
                b.pattern.size(),
                &b.pattern.edges,
                &b.pattern.nodes,
            ))
        });
        facts
    }

    pub(crate) fn facts_without_patterns(&self) -> Facts {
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
        let Index { labels, kinds, .. } = &self.index;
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

/// Numbers facts in a dictionary of their own. A count that is not known becomes 0.
struct Reader {
    index: Index,
    writer: DictionaryWriter,
}

impl Reader {
    fn number(&mut self, iri: &Iri) -> Result<u32, FactsError> {
        NamedNodeRef::new(iri).map_err(|_| FactsError::NotAnIri(iri.clone()))?;
        Ok(self.writer.intern(Term::Iri(iri))?.0)
    }

    fn read_places(&mut self, facts: &Facts) -> Result<(), FactsError> {
        let resources = |terms: &TermFacts, triples| Some(Arc::new(Terms { literals: 0, ..terms.to_terms(triples) }));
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
        for (place, PatternFacts { pattern, count, .. }) in patterns.iter().enumerate() {
            for iri in pattern.nodes.iter().flatten().chain(pattern.edges.iter().map(|edge| &edge.predicate)) {
                if !numbers.contains_key(iri) {
                    numbers.insert(iri.clone(), self.number(iri)?);
                }
            }
            let members = count.filter(|_| pattern.size() == 0).unwrap_or(0);
            let class = |iri: &Iri| if **iri == *ANONYMOUS_CLASS { ANONYMOUS } else { numbers[iri] };
            let labels =
                pattern.nodes.iter().map(|types| self.index.labels.add(&sorted(types.iter().map(class)), members));
            let shape = pattern.shape(labels, |iri| numbers[iri]).ok_or(FactsError::BadPattern(place + 1))?;
            if let [edge] = shape.edges[..] {
                self.index.kinds.set(shape.kind(edge), Some(count.unwrap_or(0)));
            } else if let Some(level) = by_size.get_mut(shape.size()) {
                level.insert(shape.canonical());
            }
        }
        self.add_with_kernels(by_size)
    }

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
            self.index.levels.insert(0, Level { patterns, in_doubt: 0 });
        }
        Ok(())
    }
}
