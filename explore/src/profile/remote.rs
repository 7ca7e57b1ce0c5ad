//! The profile of a remote store: the edges in its index, filled in from a few instances of each class.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use confed_index::{ANONYMOUS_CLASS, Facts, Iri, PatternFacts, TermFacts};
use confed_query::LimitError;
use confed_store::{MemberId, Term};
use foldhash::HashSet;
use itertools::Itertools;
use oxrdf::vocab::rdf;

use super::types::{Class, Kind, MAX_CLASSES, Profile, Property, Subjects, Target};
use crate::Explorer;
use crate::explorer::listed;
use crate::spelling::Example;
use crate::stem::stem_of_prefix;

/// A sample has this many instances, unless their triples are more than this.
const INSTANCES: usize = 40;
const TRIPLES: usize = 4000;
/// The most samples of the subjects without a class, which have nothing in common.
const UNTYPED_SAMPLES: usize = 20;
/// The most samples of the properties that the first instances of their classes lack.
const PROPERTY_SAMPLES: usize = 20;
const FEW_PREFIXES: usize = 8;
const UNSAMPLED: &str =
    "Examples, datatypes and counts may be missing: the store has failed, is slow, or is not probed.";

impl Explorer<'_> {
    pub(super) fn remote_profile(&self, member: MemberId) -> Result<Profile, LimitError> {
        let facts = self.snapshot.summary_of(&self.snapshot[member]).facts(true);
        let sizes = facts.classes.iter().sorted_by_key(|class| Reverse(class.instances.distinct)).take(MAX_CLASSES);
        let typed = sizes.map(|class| (Some(&class.iri), class.instances.distinct));
        let mut classes = Vec::new();
        for (class, instances) in typed.chain([(None, None)]) {
            let subjects = Subjects { class: class.map(|iri| iri.to_string()), ..Subjects::default() };
            let properties = self.indexed_properties(member, &facts, class);
            let mut own = Class { subjects, instances, properties, ..Class::default() };
            self.add_samples(member, &mut own)?;
            classes.extend((class.is_some() || !own.properties.is_empty()).then_some(own));
        }
        self.add_missing_examples(member, &mut classes)?;
        let (store, more_classes) = (self.name(member), facts.classes.len().saturating_sub(MAX_CLASSES));
        let hint = (!self.may_ask(member)).then(|| UNSAMPLED.to_owned());
        let triples = facts.triples();
        Ok(Profile { store, triples, estimate: true, hint, classes, more_classes, ..Profile::default() })
    }

    /// Those of a class, or of the subjects without one. Without edges in the index, all predicates count as theirs.
    fn indexed_properties(&self, member: MemberId, facts: &Facts, class: Option<&Iri>) -> Vec<Property> {
        let is_named = |class: &&Iri| ***class != *ANONYMOUS_CLASS;
        let is_own =
            |types: &[Iri]| class.map_or(!types.iter().any(|own| is_named(&own)), |class| types.contains(class));
        let edges = facts.patterns.iter().filter(|facts| facts.pattern.size() == 1);
        let (own, others): (Vec<_>, Vec<_>) =
            edges.partition(|facts| is_own(&facts.pattern.nodes[facts.pattern.edges[0].subject]));
        let mut by_predicate = own.into_iter().into_group_map_by(|facts| &facts.pattern.edges[0].predicate);
        let shared = BTreeSet::from_iter(others.into_iter().map(|facts| &facts.pattern.edges[0].predicate));
        let property = |predicate: &confed_index::PredicateFacts| {
            let (triples, targets) = match by_predicate.remove(&predicate.iri) {
                Some(edges) => {
                    let targets =
                        edges.iter().flat_map(|edge| self.indexed_targets(member, facts, edge, &predicate.objects));
                    let sum = edges.iter().try_fold(0u64, |sum, facts| sum.checked_add(facts.count?));
                    (sum, targets.unique().collect())
                }
                None if class.is_none() && facts.complete_to == 0 => {
                    (predicate.triples, targets_among(&predicate.objects))
                }
                None => return None,
            };
            // The counts of a predicate that no other class has are those of this one.
            let [instances, all] = [predicate.subjects.distinct, predicate.triples]
                .map(|count| count.filter(|_| !shared.contains(&predicate.iri)));
            Some(Property {
                predicate: predicate.iri.to_string(),
                instances,
                triples: triples.or(all),
                targets,
                ..Property::default()
            })
        };
        facts.predicates.iter().filter(|predicate| *predicate.iri != *rdf::TYPE.as_str()).filter_map(property).collect()
    }

    /// What one edge of the index leads to, among the objects of its predicate.
    fn indexed_targets(
        &self,
        member: MemberId,
        facts: &Facts,
        edge: &PatternFacts,
        objects: &TermFacts,
    ) -> Vec<Target> {
        let Some(types) = edge.pattern.edges[0].object.map(|node| &edge.pattern.nodes[node]) else {
            return vec![Target { kind: Kind::Literal, triples: edge.count, ..Target::default() }];
        };
        let class =
            |iri: &Iri| facts.classes.binary_search_by(|class| class.iri.cmp(iri)).ok().map(|at| &facts.classes[at]);
        let (classes, mut terms) =
            (Vec::from_iter(types.iter().filter_map(class)), TermFacts { literals: false, ..objects.clone() });
        for instances in classes.iter().map(|class| &class.instances) {
            terms.prefixes.retain(|own| {
                instances.prefixes.iter().any(|other| own.starts_with(&**other) || other.starts_with(&**own))
            });
            terms.blanks &= instances.blanks;
        }
        let targets = targets_among(&terms);
        let (triples, stores) = (
            edge.count.filter(|_| targets.len() == 1),
            Vec::from_iter((!classes.is_empty()).then(|| self.name(member))),
        );
        let classes = Vec::from_iter(classes.iter().map(|class| class.iri.to_string()));
        targets
            .into_iter()
            .map(|own| Target { classes: classes.clone(), stores: stores.clone(), triples, ..own })
            .collect()
    }

    /// Subjects without a class are sampled by each property that has no example yet, the commonest first.
    fn add_samples(&self, member: MemberId, class: &mut Class) -> Result<(), LimitError> {
        if let Some(iri) = &class.subjects.class {
            return self.add_sample(member, &format!("?s a {}", listed([&**iri])), class);
        }
        class.properties.sort_by_key(|property| Reverse(property.triples));
        for position in 0..class.properties.len().min(UNTYPED_SAMPLES) {
            if let Property { predicate, example: None, .. } = &class.properties[position] {
                self.add_sample(member, &format!("?s {} ?any", listed([&**predicate])), class)?;
            }
        }
        Ok(())
    }

    /// It comes after the samples of all classes, since time may run out. The commonest properties come first.
    fn add_missing_examples(&self, member: MemberId, classes: &mut [Class]) -> Result<(), LimitError> {
        let typed = classes.iter_mut().filter_map(|own| Some((own.subjects.class.as_deref()?, &mut own.properties)));
        let all = typed.flat_map(|(class, properties)| properties.iter_mut().map(move |own| (class, own)));
        let missing = all.filter(|(_, own)| own.example.is_none()).sorted_by_key(|(_, own)| Reverse(own.triples));
        for (class, property) in missing.take(PROPERTY_SAMPLES) {
            let [class, predicate] = [class, &property.predicate].map(|iri| listed([iri]));
            let (pattern, mut seen) =
                (self.in_any_graph(member, &format!("?s {predicate} ?o ; a {class}")), Vec::new());
            self.ask(member, &format!("SELECT ?o {{ {pattern} }} LIMIT {INSTANCES}"), |row| {
                if let [Some(object)] = *row {
                    property.example.get_or_insert_with(|| Example::of(object));
                    seen.push(self.target_of(object));
                }
            });
            refine(&mut property.targets, seen.into_iter().try_collect()?);
        }
        Ok(())
    }

    /// `chosen` is the pattern that binds `?s`.
    fn add_sample(&self, member: MemberId, chosen: &str, class: &mut Class) -> Result<(), LimitError> {
        let [chosen, all] = [chosen, "?s ?p ?o"].map(|pattern| self.in_any_graph(member, pattern));
        let text =
            format!("SELECT ?s ?p ?o {{ {{ SELECT ?s {{ {chosen} }} LIMIT {INSTANCES} }} {all} }} LIMIT {TRIPLES}");
        let (mut rows, mut typed) = (Vec::new(), HashSet::default());
        self.ask(member, &text, |row| {
            if let [Some(subject), Some(Term::Iri(predicate)), Some(object)] = *row {
                let is_typed = predicate == rdf::TYPE.as_str() && matches!(object, Term::Iri(_));
                typed.extend(is_typed.then(|| Example::of(subject)));
                rows.push((predicate.to_owned(), (Example::of(subject), Example::of(object), self.target_of(object))));
            }
        });
        // They are left out here, since a query that did so might read all of a large store.
        rows.retain(|(_, (subject, ..))| class.subjects.class.is_some() || !typed.contains(subject));
        let subjects = || rows.iter().map(|(_, (subject, ..))| subject);
        class.example = class.example.take().or_else(|| subjects().next().cloned());
        let sampled = subjects().unique().count() as f64;
        let mut triples = BTreeMap::from_iter(rows.into_iter().into_group_map());
        triples.remove(rdf::TYPE.as_str());
        for (predicate, triples) in triples {
            if class.subjects.class.is_some() && !class.properties.iter().any(|own| own.predicate == predicate) {
                class.properties.push(Property { predicate: predicate.clone(), ..Property::default() });
            }
            let Some(property) = class.properties.iter_mut().find(|own| own.predicate == predicate) else { continue };
            let share = triples.iter().map(|triple| &triple.0).unique().count() as f64 / sampled;
            property.instances = property.instances.or(class.instances.map(|all| (share * all as f64).ceil() as u64));
            property.example = Some(triples[0].1.clone());
            let seen = triples.into_iter().map(|triple| triple.2).collect::<Result<Vec<_>, _>>()?;
            refine(&mut property.targets, seen);
        }
        Ok(())
    }
}

/// One for each kind of term and each prefix, unless the prefixes are too many to tell anything.
fn targets_among(terms: &TermFacts) -> Vec<Target> {
    let stems = Vec::from_iter(terms.prefixes.iter().map(|prefix| stem_of_prefix(prefix)).unique());
    let prefixes = stems.iter().map(|stem| (stems.len() <= FEW_PREFIXES && !stem.is_empty()).then(|| stem.to_string()));
    let others = [(terms.blanks, Kind::Blank), (terms.literals, Kind::Literal)].into_iter().filter(|own| own.0);
    let iris = prefixes.dedup().map(|prefix| Target { prefix, ..Target::default() });
    iris.chain(others.map(|(_, kind)| Target { kind, ..Target::default() })).collect()
}

/// The index knows no datatypes, nor what local stores say. The objects of a sample fill that in.
fn refine(targets: &mut Vec<Target>, seen: Vec<Target>) {
    let ranked =
        seen.into_iter().counts().into_iter().sorted_by_key(|(target, count)| (Reverse(*count), target.clone()));
    let seen = Vec::from_iter(ranked.map(|(target, _)| target));
    if targets.is_empty() {
        targets.clone_from(&seen);
        return;
    }
    let refined = |own: Target| {
        let fits = |seen: &&Target| seen.kind == own.kind && (own.prefix.is_none() || own.prefix == seen.prefix);
        if !own.classes.is_empty() {
            let stores = own.stores.iter().chain(seen.iter().filter(fits).flat_map(|seen| &seen.stores));
            return vec![Target { stores: stores.unique().cloned().collect(), ..own }];
        }
        let most = if own.kind == Kind::Literal { usize::MAX } else { 1 };
        match Vec::from_iter(seen.iter().filter(fits).take(most).cloned())[..] {
            [] => vec![own],
            [ref only] => vec![Target { triples: own.triples, ..only.clone() }],
            ref several => several.to_vec(),
        }
    };
    *targets = std::mem::take(targets).into_iter().flat_map(refined).collect();
}
