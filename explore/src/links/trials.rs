//! Tries the sample of each group against the subjects of the other stores: as it is, and under their prefixes.

use std::collections::{BTreeMap, BTreeSet};

use confed_index::Facts;
use confed_query::LimitError;
use confed_store::{MemberId, Term, side_by_side};
use foldhash::HashMap;
use itertools::Itertools;

use super::groups::Group;
use super::likeness::Likeness;
use super::types::Link;
use crate::Explorer;
use crate::explorer::{STORES_AT_ONCE, listed};
use crate::spelling::Example;
use crate::stem::stem_of_prefix;

/// The most IRIs that one remote store is asked about, in all and in one query.
const MAX_ASKED: usize = 3000;
const ASKED_AT_ONCE: usize = 500;

/// A store, and a prefix that it has.
pub(super) type End<'a> = (MemberId, &'a str);

/// Whether a store describes the IRIs of a group, with `prefix` in place of their own.
pub(super) struct Trial<'a> {
    pub group: &'a Group,
    pub to: MemberId,
    pub prefix: &'a str,
    /// Of the group's prefix and that of the store's subjects.
    pub likeness: Likeness,
}

impl Trial<'_> {
    /// Each with its position in the sample. Under an unlike prefix, numbers prove nothing.
    pub fn iris(&self) -> impl Iterator<Item = (usize, String)> {
        let names = self.group.sample.iter().map(|(iri, _)| &iri[self.group.prefix.len()..]).enumerate();
        let telling = names.filter(|(_, name)| self.likeness != Likeness::Unlike || name.contains(char::is_alphabetic));
        telling.map(|(position, name)| (position, [self.prefix, name].concat()))
    }
}

/// For each remote store, whether it describes each IRI that it has answered about.
pub(super) type Answers = HashMap<MemberId, HashMap<String, bool>>;

impl Explorer<'_> {
    /// For the links, and the shared resources, that have a remote store at an end.
    pub(super) fn link_trials<'g>(&self, groups: &'g [Group], subjects: &[End<'_>]) -> Vec<Trial<'g>> {
        let is_remote = |store| self.graph(store).is_none();
        let of_remote = Vec::from_iter(subjects.iter().copied().filter(|own| is_remote(own.0)));
        let of_group = |group: &'g Group| {
            let candidates = if is_remote(group.store) { subjects } else { &of_remote };
            let meets = |prefix: &str| prefix.starts_with(&group.prefix) || group.prefix.starts_with(prefix);
            let met = candidates.iter().filter(|(to, prefix)| *to != group.store && meets(prefix));
            let stores = met
                .map(|&(to, prefix)| (to, if prefix == group.prefix { Likeness::Same } else { Likeness::Alike }))
                .into_grouping_map()
                .min();
            stores.into_iter().map(move |(to, likeness)| Trial { group, to, prefix: &group.prefix, likeness })
        };
        groups.iter().flat_map(of_group).collect()
    }

    pub(super) fn ask_about<'t>(&self, trials: impl Iterator<Item = &'t Trial<'t>>) -> Answers {
        let by_store = trials.filter(|trial| self.may_ask(trial.to)).into_group_map_by(|trial| trial.to);
        let answers = side_by_side(&Vec::from_iter(by_store), STORES_AT_ONCE, |(store, trials)| {
            let iris = trials.iter().flat_map(|trial| trial.iris()).map(|(_, iri)| iri).unique().take(MAX_ASKED);
            let iris = Vec::from_iter(iris);
            (*store, iris.chunks(ASKED_AT_ONCE).flat_map(|iris| self.ask_whether_described(*store, iris)).collect())
        });
        answers.into_iter().collect()
    }

    fn ask_whether_described(&self, store: MemberId, iris: &[String]) -> Vec<(String, bool)> {
        let (values, pattern) = (listed(iris.iter().map(String::as_str)), self.in_any_graph(store, "?s ?p ?o"));
        let (text, mut described) =
            (format!("SELECT DISTINCT ?s {{ VALUES ?s {{ {values} }} {pattern} }}"), BTreeSet::new());
        let is_answered =
            self.ask(store, &text, |row| described.extend(row[0].and_then(Term::text).map(str::to_owned)));
        iris.iter().filter(|_| is_answered).map(|iri| (iri.clone(), described.contains(iri))).collect()
    }

    /// `None` if a remote store has not told.
    pub(super) fn describes(&self, store: MemberId, iri: &str, answers: &Answers) -> Option<bool> {
        let Some(graph) = self.graph(store) else { return answers.get(&store)?.get(iri).copied() };
        Some(self.snapshot.dictionary().id(Term::Iri(iri)).is_some_and(|id| graph.outgoing(id).next().is_some()))
    }

    pub(super) fn estimated_links(&self, trials: &[Trial<'_>], answers: &Answers) -> Result<Vec<Link>, LimitError> {
        let mut sums = BTreeMap::<_, (f64, Option<[Example; 2]>)>::new();
        for trial @ Trial { group, to, .. } in trials {
            let Some(predicate) = group.predicate.as_deref() else { continue };
            self.budget.check()?;
            let known =
                Option::<Vec<_>>::from_iter(group.sample.iter().map(|(iri, _)| self.describes(*to, iri, answers)));
            let matches = known
                .filter(|known| !known.is_empty())
                .map(|known| Vec::from_iter(known.into_iter().positions(|own| own)));
            let guess = if trial.likeness == Likeness::Same { group.count } else { 0.0 };
            let (sum, example) = sums.entry((group.store, predicate, *to)).or_default();
            *sum += matches.as_ref().map_or(guess, |matches| group.estimate(matches.len()));
            if let Some((iri, subject)) = matches.and_then(|matches| Some(&group.sample[*matches.first()?])) {
                example.get_or_insert_with(|| [subject.clone(), Example::of(Term::Iri(iri))]);
            }
        }
        let link = |((from, predicate, to), (sum, example)): ((_, &str, _), (f64, _))| {
            let (from, to, triples) = (self.name(from), self.name(to), (sum.round() as u64).max(1));
            Link {
                from,
                predicate: predicate.to_owned(),
                to,
                triples,
                estimate: true,
                echo: false,
                label: None,
                example,
            }
        };
        Ok(sums.into_iter().filter(|(_, (sum, _))| *sum > 0.0).map(link).collect())
    }
}

/// Each store with each prefix of its subjects. Those of local stores come largest first.
pub(super) fn subject_prefixes<'a>(groups: &'a [Group], remote: &'a [(MemberId, Facts)]) -> Vec<End<'a>> {
    let local = groups.iter().filter(|group| group.predicate.is_none()).map(|group| (group.store, &*group.prefix));
    let of_remote = |(store, facts): &'a (MemberId, Facts)| {
        let known = facts
            .predicates
            .iter()
            .flat_map(|predicate| &predicate.subjects.prefixes)
            .map(|prefix| stem_of_prefix(prefix));
        known.chain((!facts.all_predicates).then_some("")).unique().map(|prefix| (*store, prefix))
    };
    local.chain(remote.iter().flat_map(of_remote)).collect()
}
