//! A store's IRIs, grouped by where they stand and by their prefix, each group with a sample.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use confed_index::{Facts, PredicateFacts};
use confed_query::LimitError;
use confed_store::{Graph, MemberId, Term, TermId, TermKind, side_by_side};
use itertools::Itertools;
use rayon::prelude::*;

use crate::Explorer;
use crate::explorer::{STORES_AT_ONCE, listed};
use crate::spelling::Example;
use crate::stem::{stem_of, stem_of_prefix};

const SAMPLE: usize = 48;
/// The triples of a predicate that a remote store is asked for.
const FETCHED: usize = 1000;
/// The most groups at one place. Links to web pages have nearly a prefix each.
const MAX_GROUPS: usize = 32;
/// The memory of an IRI while it is grouped, and that of a group.
const IRI_BYTES: usize = 16;
const GROUP_BYTES: usize = 256 * SAMPLE;

type RemoteFacts = Vec<(MemberId, Facts)>;

pub(super) struct Group {
    pub store: MemberId,
    /// They are its objects. With `None` they are subjects.
    pub predicate: Option<String>,
    pub prefix: String,
    /// Of triples, or of subjects.
    pub count: f64,
    /// In a local store, the parts of the count by the local stores that describe them.
    pub described: Vec<(Vec<MemberId>, u64)>,
    /// IRIs from all over the group, each as often as its share of the count, and each with a subject that points to it.
    pub sample: Vec<(String, Example)>,
}

impl Group {
    /// What so many IRIs of the sample stand for.
    pub fn estimate(&self, sampled: usize) -> f64 {
        self.count * sampled as f64 / self.sample.len() as f64
    }
}

/// Up to [`SAMPLE`] of some weighted items, evenly spaced by weight, and the sum of the weights.
fn sample<T>(items: &[(T, u32)]) -> (impl Iterator<Item = &T>, u64) {
    let total: u64 = items.iter().map(|item| u64::from(item.1)).sum();
    let (size, mut before) = (total.min(SAMPLE as u64), 0);
    let taken = items.iter().flat_map(move |(item, weight)| {
        let [from, to] = [before, before + u64::from(*weight)].map(|at| (2 * at * size + total) / (2 * total));
        before += u64::from(*weight);
        std::iter::repeat_n(item, (to - from) as usize)
    });
    (taken, total)
}

fn largest<T>(by_prefix: BTreeMap<String, Vec<T>>) -> impl Iterator<Item = (String, Vec<T>)> {
    by_prefix.into_iter().sorted_by_key(|(_, own)| Reverse(own.len())).take(MAX_GROUPS)
}

impl Explorer<'_> {
    /// Those of all stores, the largest first, and the facts of the remote ones.
    pub(super) fn groups(&self) -> Result<(Vec<Group>, RemoteFacts), LimitError> {
        // Here they are counted once, and not by each thread.
        self.describers()?;
        let local = Vec::from_iter(self.graphs()).into_par_iter().map(|(store, graph)| self.local_groups(store, graph));
        let mut groups = Vec::from_iter(local.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
        let remote = self.snapshot.member_ids().filter(|&store| self.graph(store).is_none());
        let facts =
            Vec::from_iter(remote.map(|store| (store, self.snapshot.summary_of(&self.snapshot[store]).facts(false))));
        groups.extend(
            side_by_side(&facts, STORES_AT_ONCE, |(store, facts)| self.remote_groups(*store, facts))
                .into_iter()
                .flatten(),
        );
        groups.sort_by(|one, other| other.count.total_cmp(&one.count));
        Ok((groups, facts))
    }

    fn local_groups(&self, store: MemberId, graph: &Graph) -> Result<Vec<Group>, LimitError> {
        let subjects = graph.relations().map(|(_, relation)| relation.forward().filled_rows()).kmerge().dedup();
        let mut groups = self.grouped(store, None, subjects.map(|subject| (subject, 1)), |subject| subject)?;
        for (predicate, matrix) in graph.relations().map(|(predicate, own)| (predicate, own.backward())) {
            let objects = matrix.filled_rows().map(|object| (object, matrix.row_len(object) as u32));
            let predicate = self.snapshot.dictionary().term(predicate).text();
            groups.extend(
                self.grouped(store, predicate, objects, |object| matrix.columns(object).next().unwrap_or(object))?,
            );
        }
        Ok(groups)
    }

    /// Takes ascending ids, each with its weight.
    fn grouped(
        &self,
        store: MemberId,
        predicate: Option<&str>,
        terms: impl Iterator<Item = (u32, u32)>,
        subject_of: impl Fn(u32) -> u32,
    ) -> Result<Vec<Group>, LimitError> {
        let (mut reader, mut by_prefix) = (self.snapshot.dictionary().reader(), BTreeMap::<String, Vec<_>>::new());
        let mut held = self.budget.hold(0)?;
        for (position, (id, weight)) in terms.enumerate() {
            if position % 4096 == 0 {
                held.resize(IRI_BYTES * (position + 8 * by_prefix.len()))?;
                self.budget.check()?;
            }
            if reader.kind(TermId(id)) == TermKind::Iri {
                let prefix = stem_of(reader.term(TermId(id)).text().unwrap_or_default());
                match by_prefix.get_mut(prefix) {
                    Some(own) => own.push((id, weight)),
                    None => drop(by_prefix.insert(prefix.to_owned(), vec![(id, weight)])),
                }
            }
        }
        let describers = self.describers()?;
        let group = |(prefix, ids): (String, Vec<(u32, u32)>)| {
            let (taken, count) = sample(&ids);
            let described = ids.iter().map(|&(id, weight)| (describers.of_term(id), u64::from(weight)));
            let described = described.filter(|own| !own.0.is_empty()).into_grouping_map().sum();
            let entry = |&id: &u32| {
                let iri = reader.term(TermId(id)).text().unwrap_or_default().to_owned();
                (iri, Example::of(reader.term(TermId(subject_of(id)))))
            };
            Group {
                store,
                predicate: predicate.map(str::to_owned),
                prefix,
                count: count as f64,
                described: described.into_iter().map(|(stores, count)| (stores.to_vec(), count)).collect(),
                sample: taken.map(entry).collect(),
            }
        };
        let groups = Vec::from_iter(largest(by_prefix).map(group));
        self.budget.reserve(groups.iter().map(|group| GROUP_BYTES * (1 + group.sample.len()) / SAMPLE).sum())?;
        Ok(groups)
    }

    /// The predicates with most triples are sampled first, since time may run out.
    fn remote_groups(&self, store: MemberId, facts: &Facts) -> Vec<Group> {
        let with_iris = facts.predicates.iter().filter(|predicate| !predicate.objects.prefixes.is_empty());
        let largest_first = with_iris.sorted_by_key(|predicate| Reverse(predicate.triples));
        largest_first.flat_map(|predicate| self.fetched_groups(store, predicate)).collect()
    }

    fn fetched_groups(
        &self,
        store: MemberId,
        PredicateFacts { iri, triples, objects, .. }: &PredicateFacts,
    ) -> Vec<Group> {
        let pattern = self.in_any_graph(store, &format!("?s {} ?o", listed([&**iri])));
        let (mut by_prefix, mut rows) = (BTreeMap::<String, Vec<_>>::new(), 0);
        let is_answered = self.ask(store, &format!("SELECT ?s ?o {{ {pattern} }} LIMIT {FETCHED}"), |row| {
            rows += 1;
            if let [Some(subject), Some(Term::Iri(object))] = *row {
                by_prefix
                    .entry(stem_of(object).to_owned())
                    .or_default()
                    .push(((object.to_owned(), Example::of(subject)), 1));
            }
        });
        let is_whole = is_answered && rows < FETCHED;
        // The first rows may lack some of the prefixes that the index knows. Each of those gets the share of one row.
        let is_unseen =
            |prefix: &&str| !is_whole && !prefix.is_empty() && !by_prefix.keys().any(|own| own.starts_with(prefix));
        let unseen = Vec::from_iter(
            objects.prefixes.iter().map(|prefix| stem_of_prefix(prefix)).unique().filter(is_unseen).take(MAX_GROUPS),
        );
        let per_row = triples.filter(|_| !is_whole).map_or(1.0, |all| all as f64 / (rows + unseen.len()).max(1) as f64);
        by_prefix.extend(unseen.into_iter().map(|prefix| (prefix.to_owned(), Vec::new())));
        let group = |(prefix, own): (String, Vec<_>)| {
            let (count, sample) = (per_row * own.len().max(1) as f64, sample(&own).0.cloned().collect());
            Group { store, predicate: Some(iri.to_string()), prefix, count, described: Vec::new(), sample }
        };
        largest(by_prefix).map(group).collect()
    }
}
