//! The profile of a local store, counted in two passes over each matrix.
//!
//! Subjects with the same types, or with none and the same prefix, are of one *sort*. Triples are counted by sort, and
//! only those counts are added up for each class, so a subject with many types costs no more than one with few.

use std::cmp::Reverse;

use confed_matrix::Relation;
use confed_query::LimitError;
use confed_store::{Graph, MemberId, Term, TermId, TermKind};
use foldhash::HashMap;
use itertools::Itertools;
use rayon::prelude::*;

use super::types::{Class, Kind, MAX_CLASSES, Profile, Property, Subjects, Target};
use crate::Explorer;
use crate::spelling::Example;
use crate::stem::stem_of;

/// Beyond this many, prefixes tell nothing: each IRI may have its own.
const MAX_PREFIXES: usize = 10_000;
/// Of the subjects without a class, only so many prefixes are listed by themselves.
const LISTED_PREFIXES: usize = 8;
/// The most classes that are named for some objects.
const MAX_TYPES: usize = 3;
/// The memory of a count in a hash table.
const COUNT_BYTES: usize = 64;

/// What tells resources apart: their types, the stores that describe them, and a prefix or a datatype.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Traits<'a> {
    kind: Kind,
    types: Vec<u32>,
    stores: &'a [MemberId],
    text: String,
}

/// Numbers the traits that it is shown.
#[derive(Default)]
struct Numbering<'a> {
    all: Vec<Traits<'a>>,
    numbers: HashMap<Traits<'a>, u32>,
    /// Of those that have no type.
    prefixes: usize,
}

impl<'a> Numbering<'a> {
    fn number(&mut self, traits: &mut Traits<'a>) -> u32 {
        if self.prefixes >= MAX_PREFIXES && !self.numbers.contains_key(traits) {
            traits.text.clear();
        }
        self.numbers.get(traits).copied().unwrap_or_else(|| {
            self.numbers.insert(traits.clone(), self.all.len() as u32);
            self.all.push(traits.clone());
            self.prefixes += usize::from(traits.types.is_empty());
            self.all.len() as u32 - 1
        })
    }
}

impl Traits<'_> {
    fn set_term(&mut self, term: Term<'_>) {
        let text;
        (self.kind, text) = match term {
            Term::Iri(iri) => (Kind::Iri, stem_of(iri)),
            Term::Blank(_) => (Kind::Blank, ""),
            literal => (Kind::Literal, literal.datatype().unwrap_or_default()),
        };
        text.clone_into(&mut self.text);
        self.types.clear();
    }
}

/// The subjects of a store by sort.
struct Sorts {
    /// For each term, the number of its sort plus 1.
    of_term: Vec<u32>,
    /// For each sort, the positions of its classes among those that are listed.
    listed_in: Vec<Vec<usize>>,
    /// An instance of each of those.
    examples: Vec<u32>,
}

/// How the instances of a class use one predicate.
#[derive(Clone, Default)]
struct Usage {
    instances: u64,
    /// By the number of the objects' traits: the triples, and the most of those that one object has, with that object.
    targets: HashMap<u32, (u64, (u64, Reverse<u32>))>,
}

impl Usage {
    fn count(&mut self, target: u32, (triples, commonest): (u64, (u64, Reverse<u32>))) {
        let own = self.targets.entry(target).or_default();
        *own = (own.0 + triples, own.1.max(commonest));
    }
}

impl Explorer<'_> {
    pub(super) fn local_profile(&self, member: MemberId, graph: &Graph) -> Result<Profile, LimitError> {
        self.describers()?;
        let _held = self.budget.hold(size_of::<u32>() * self.snapshot.dictionary().next_id().0 as usize)?;
        let mut profile = Profile { store: self.name(member), triples: Some(graph.len() as u64), ..Profile::default() };
        let sorts = self.sort_subjects(graph, &mut profile)?;
        let relations = Vec::from_iter(graph.relations().filter(|(predicate, _)| *predicate != TermId::TYPE));
        let properties =
            relations.into_par_iter().map(|(predicate, relation)| self.properties(predicate, relation, &sorts));
        for (class, property) in properties.collect::<Result<Vec<_>, _>>()?.into_iter().flatten() {
            profile.classes[class].properties.push(property);
        }
        Ok(profile)
    }

    /// Lists the largest classes in the profile, without their properties.
    fn sort_subjects(&self, graph: &Graph, profile: &mut Profile) -> Result<Sorts, LimitError> {
        let (dictionary, types) = (self.snapshot.dictionary(), graph.relation(TermId::TYPE).map(Relation::forward));
        let (mut of_term, mut reader) = (vec![0; dictionary.next_id().0 as usize], dictionary.reader());
        let (mut sorts, mut traits, mut sizes) = (Numbering::default(), Traits::default(), Vec::<(u64, u32)>::new());
        for (_, relation) in graph.relations() {
            self.budget.check()?;
            for subject in relation.forward().filled_rows() {
                if of_term[subject as usize] == 0 {
                    traits.set_term(reader.term(TermId(subject)));
                    traits.types.extend(types.iter().flat_map(|types| types.columns(subject)));
                    if !traits.types.is_empty() {
                        traits.text.clear();
                    }
                    let sort = sorts.number(&mut traits) as usize;
                    sizes.extend((sort == sizes.len()).then_some((0, subject)));
                    (sizes[sort].0, of_term[subject as usize]) = (sizes[sort].0 + 1, sort as u32 + 1);
                }
            }
        }
        let prefixed = (0..sizes.len()).filter(|&sort| !sorts.all[sort].text.is_empty());
        let smaller = Vec::from_iter(prefixed.sorted_by_key(|&sort| Reverse(sizes[sort].0)).skip(LISTED_PREFIXES));
        smaller.into_iter().for_each(|sort| sorts.all[sort].text.clear());
        let mut classes = HashMap::<Subjects, Vec<usize>>::default();
        for (sort, Traits { kind, types, text, .. }) in sorts.all.iter().enumerate() {
            let mut own =
                Vec::from_iter(self.iris(types).map(|class| Subjects { class: Some(class), ..Subjects::default() }));
            let prefix = Some(text.clone()).filter(|prefix| !prefix.is_empty());
            own.extend(own.is_empty().then_some(Subjects { class: None, prefix, blank: *kind == Kind::Blank }));
            self.budget.reserve(4 * COUNT_BYTES * own.len())?;
            own.into_iter().for_each(|subjects| classes.entry(subjects).or_default().push(sort));
        }
        let size = |own: &[usize]| own.iter().map(|&sort| sizes[sort].0).sum::<u64>();
        let classes = classes.into_iter().map(|(subjects, own)| (Reverse(size(&own)), subjects, own)).sorted();
        let (mut listed_in, mut examples) = (vec![Vec::new(); sizes.len()], Vec::new());
        profile.more_classes = classes.len().saturating_sub(MAX_CLASSES);
        for (position, (Reverse(instances), subjects, own)) in classes.take(MAX_CLASSES).enumerate() {
            own.iter().for_each(|&sort| listed_in[sort].push(position));
            examples.push(own.iter().map(|&sort| sizes[sort]).max().unwrap_or_default().1);
            let example = Some(Example::of(reader.term(TermId(examples[position]))));
            profile.classes.push(Class { subjects, instances: Some(instances), example, ..Class::default() });
        }
        Ok(Sorts { of_term, listed_in, examples })
    }

    /// The predicate as a property of each listed class that has it, after that class's position.
    fn properties(
        &self,
        predicate: TermId,
        relation: &Relation,
        sorts: &Sorts,
    ) -> Result<Vec<(usize, Property)>, LimitError> {
        let (dictionary, describers) = (self.snapshot.dictionary(), self.describers()?);
        let sort_of = |subject: &u32| sorts.of_term[*subject as usize] as usize - 1;
        let mut by_sort = HashMap::<usize, Usage>::default();
        for (count, sort) in relation.forward().filled_rows().map(|subject| sort_of(&subject)).dedup_with_count() {
            by_sort.entry(sort).or_default().instances += count as u64;
        }
        let (mut targets, mut traits, mut reader) = (Numbering::default(), Traits::default(), dictionary.reader());
        for (position, (object, subjects)) in relation.backward().rows().enumerate() {
            if position % 4096 == 0 {
                self.budget.check()?;
            }
            traits.set_term(reader.term(TermId(object)));
            traits.stores = describers.of_term(object);
            self.add_types(object, traits.stores, &mut traits.types);
            let target = targets.number(&mut traits);
            for (count, sort) in subjects.iter().map(sort_of).dedup_with_count() {
                by_sort.entry(sort).or_default().count(target, (count as u64, (count as u64, Reverse(object))));
            }
        }
        let mut by_class = HashMap::<usize, Usage>::default();
        for (sort, usage) in by_sort {
            for &class in &sorts.listed_in[sort] {
                let sum = by_class.entry(class).or_default();
                sum.instances += usage.instances;
                usage.targets.iter().for_each(|(&target, &counts)| sum.count(target, counts));
            }
        }
        self.budget.reserve(by_class.values().map(|usage| 8 * COUNT_BYTES * (1 + usage.targets.len())).sum())?;
        let predicate = reader.term(predicate).text().unwrap_or_default().to_owned();
        let property = |(class, Usage { instances, targets: counts }): (usize, Usage)| {
            // The commonest resource is one that people know. The commonest text is mostly a placeholder.
            let own = relation.forward().columns(sorts.examples[class]).next();
            let own = own.filter(|&object| dictionary.kind(TermId(object)) == TermKind::Literal);
            let object = own.or_else(|| counts.values().max().map(|(_, (_, commonest))| commonest.0));
            let example = object.map(|object| Example::of(reader.term(TermId(object))));
            let (instances, triples) = (Some(instances), Some(counts.values().map(|count| count.0).sum()));
            let target = |(number, (triples, _)): (u32, _)| self.target(&targets.all[number as usize], triples);
            let targets = counts.into_iter().map(target).collect();
            (class, Property { predicate: predicate.clone(), instances, triples, example, targets, more_targets: 0 })
        };
        Ok(by_class.into_iter().map(property).collect())
    }

    /// The first few types that a term has in these stores.
    fn add_types(&self, term: u32, stores: &[MemberId], types: &mut Vec<u32>) {
        for own in stores.iter().filter_map(|&store| self.graph(store)?.relation(TermId::TYPE)) {
            types.extend(own.forward().columns(term).take(MAX_TYPES));
        }
        types.sort_unstable();
        types.dedup();
        types.truncate(MAX_TYPES);
    }

    /// What the local stores say of an object that a remote store has given.
    pub(super) fn target_of(&self, object: Term<'_>) -> Result<Target, LimitError> {
        let mut traits = Traits::default();
        traits.set_term(object);
        if let Some(id) = self.snapshot.dictionary().id(object).filter(|_| traits.kind == Kind::Iri) {
            traits.stores = self.describers()?.of_term(id.0);
            self.add_types(id.0, traits.stores, &mut traits.types);
        }
        Ok(Target { triples: None, ..self.target(&traits, 0) })
    }

    fn target(&self, Traits { kind, types, stores, text }: &Traits<'_>, triples: u64) -> Target {
        let text = |wanted: Kind| Some(text.clone()).filter(|text| *kind == wanted && !text.is_empty());
        Target {
            kind: *kind,
            classes: self.iris(types).sorted().collect(),
            prefix: text(Kind::Iri),
            datatype: text(Kind::Literal),
            stores: stores.iter().map(|&store| self.name(store)).collect(),
            triples: Some(triples),
        }
    }

    fn iris(&self, ids: &[u32]) -> impl Iterator<Item = String> {
        ids.iter().filter_map(|&id| match self.snapshot.dictionary().term(TermId(id)) {
            Term::Iri(iri) => Some(iri.to_owned()),
            _ => None,
        })
    }
}
