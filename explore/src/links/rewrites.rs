//! The `rewrite` line for a near miss.
//!
//! A rule moves all IRIs with its prefix, also those that join another store as they are. So it goes to the one of the two
//! stores where it parts fewer, and is not given if it would part as many as it joins.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use confed_index::Facts;
use confed_store::{IriRewrite, MemberId, TermId};
use foldhash::HashMap;
use itertools::Itertools;

use super::groups::Group;
use super::trials::{Answers, End};
use super::types::NearMiss;
use crate::Explorer;
use crate::stem::stem_of;

/// Of one local store. Some have a class for nearly each resource.
const MAX_CLASSES: usize = 1000;

/// How the stores are joined now.
pub(super) struct Joins<'a> {
    explorer: &'a Explorer<'a>,
    groups: &'a [Group],
    subjects: &'a [End<'a>],
    answers: &'a Answers,
    /// For each predicate and class, the stores that use it, and in how many triples.
    vocabulary: HashMap<&'a str, Vec<(MemberId, u64)>>,
    /// For each prefix, the stores that have it anywhere.
    prefixes: BTreeMap<&'a str, BTreeSet<MemberId>>,
}

impl<'a> Joins<'a> {
    pub fn new(
        explorer: &'a Explorer<'a>,
        groups: &'a [Group],
        remote: &'a [(MemberId, Facts)],
        subjects: &'a [End<'a>],
        answers: &'a Answers,
    ) -> Self {
        let (mut vocabulary, mut prefixes) = (HashMap::<_, Vec<_>>::default(), BTreeMap::<_, BTreeSet<_>>::new());
        for (store, iri, triples) in local_vocabulary(explorer).chain(remote.iter().flat_map(remote_vocabulary)) {
            vocabulary.entry(iri).or_default().push((store, triples));
            prefixes.entry(stem_of(iri)).or_default().insert(store);
        }
        for (store, prefix) in groups.iter().map(|group| (group.store, &*group.prefix)).chain(subjects.iter().copied())
        {
            prefixes.entry(prefix).or_default().insert(store);
        }
        Self { explorer, groups, subjects, answers, vocabulary, prefixes }
    }

    pub fn with_rewrite(&self, mut miss: NearMiss, mut ends: [End<'_>; 2]) -> NearMiss {
        let [own, other] = ends.map(|end| self.parted(end));
        miss.parted = own;
        // The subjects of a remote store are not sampled, so not all that it would lose is known.
        if other < own && self.explorer.graph(ends[1].0).is_some() {
            ends.reverse();
            miss = NearMiss { parted: other, ..miss.reversed() };
        }
        let [(store, old), (_, new)] = ends;
        let longer = self.prefixes.iter().filter(|(prefix, _)| **prefix != old && prefix.starts_with(old));
        let kept = longer.filter(|(_, stores)| stores.len() > 1 && stores.contains(&store)).map(|own| [*own.0; 2]);
        let line = rewrite_line(self.explorer.snapshot[store].rewrite(), kept.chain([[old, new]]));
        NearMiss { rewrite: (miss.parted < miss.triples + miss.resources).then_some(line), ..miss }
    }

    /// What a store would lose with a prefix: links from it and to it, and the resources and the vocabulary that it shares.
    fn parted(&self, (store, prefix): End<'_>) -> u64 {
        let of_group = |group: &Group| {
            if group.store == store {
                self.described(group, |other| other != store)
            } else if group.predicate.is_some() || self.explorer.graph(store).is_none() {
                self.described(group, |other| other == store)
            } else {
                // The store's own group of subjects has counted these.
                0.0
            }
        };
        let links: f64 = self.groups.iter().filter(|group| group.prefix == prefix).map(of_group).sum();
        let terms = self.vocabulary.iter().filter(|(iri, _)| stem_of(iri) == prefix).map(|(_, uses)| uses);
        let shared = terms.filter(|uses| uses.iter().any(|own| own.0 != store)).flatten();
        shared.filter(|own| own.0 == store).fold(links.ceil() as u64, |sum, own| sum.saturating_add(own.1))
    }

    /// How much of a group at least one of some stores describes. Where a store has not told, having the prefix counts as yes.
    fn described(&self, group: &Group, is_chosen: impl Fn(MemberId) -> bool) -> f64 {
        let is_counted = |store| [group.store, store].iter().all(|&own| self.explorer.graph(own).is_some());
        let chosen = self.explorer.snapshot.member_ids().filter(|&store| is_chosen(store));
        let (counted, sampled): (Vec<_>, Vec<_>) = chosen.partition(|&store| is_counted(store));
        let guess = |store| self.subjects.contains(&(store, &group.prefix));
        if group.sample.is_empty() {
            return if sampled.into_iter().any(guess) { group.count } else { 0.0 };
        }
        let describe = |stores: &[MemberId], iri: &str| {
            stores
                .iter()
                .any(|&store| self.explorer.describes(store, iri, self.answers).unwrap_or_else(|| guess(store)))
        };
        let further = group.sample.iter().filter(|(iri, _)| describe(&sampled, iri) && !describe(&counted, iri));
        let exact = group.described.iter().filter(|(stores, _)| stores.iter().any(|&store| is_chosen(store)));
        exact.map(|own| own.1).sum::<u64>() as f64 + group.estimate(further.count())
    }
}

/// The predicates and the classes of each store, with their numbers of triples.
fn local_vocabulary<'a>(explorer: &'a Explorer<'_>) -> impl Iterator<Item = (MemberId, &'a str, u64)> {
    explorer.graphs().flat_map(|(store, graph)| {
        let predicates = graph.relations().map(|(predicate, own)| (predicate, own.forward().len()));
        let classes = graph.relation(TermId::TYPE).into_iter().flat_map(|types| {
            types
                .backward()
                .filled_rows()
                .take(MAX_CLASSES)
                .map(|class| (TermId(class), types.backward().row_len(class)))
        });
        let dictionary = explorer.snapshot.dictionary();
        predicates
            .chain(classes)
            .filter_map(move |(id, triples)| Some((store, dictionary.term(id).text()?, triples as u64)))
    })
}

fn remote_vocabulary((store, facts): &(MemberId, Facts)) -> impl Iterator<Item = (MemberId, &str, u64)> {
    let predicates = facts.predicates.iter().map(|own| (&own.iri, own.triples));
    let classes = facts.classes.iter().map(|own| (&own.iri, own.instances.distinct));
    predicates.chain(classes).map(|(iri, triples)| (*store, &**iri, triples.unwrap_or(1)))
}

/// The `old` rules, and those by which the first prefix of each pair is seen as the second. Nothing is rewritten twice,
/// so a new rule starts from each stored spelling of its prefix.
fn rewrite_line<'a>(old: &'a IriRewrite, moves: impl Iterator<Item = [&'a str; 2]>) -> String {
    let new = moves.flat_map(|[from, to]| old.stored(from).into_iter().map(move |stored| (stored, to)));
    let rules = BTreeMap::from_iter(old.rules().map(|(stored, seen)| (stored.into(), seen)).chain(new));
    // A rule that changes nothing is still needed to keep a shorter one off.
    let is_needed = |(stored, seen): &(&Cow<'_, str>, &&str)| {
        stored != seen || rules.keys().any(|other| other != *stored && stored.starts_with(&**other))
    };
    // A string of JSON is one of TOML too.
    let rule = |(stored, seen)| format!("{} = {}", serde_json::json!(stored), serde_json::json!(seen));
    format!("rewrite = {{ {} }}", rules.iter().filter(is_needed).map(rule).join(", "))
}
