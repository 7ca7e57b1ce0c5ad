//! Tries the sample of each group against the subjects of the other stores: as it is, and under their prefixes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use confed_index::Facts;
use confed_query::LimitError;
use confed_store::{MemberId, Term};
use foldhash::HashMap;
use itertools::Itertools;
use rayon::prelude::*;

use super::groups::Group;
use super::likeness::Likeness;
use super::types::{Link, NearMiss};
use crate::Explorer;
use crate::explorer::listed;
use crate::spelling::Example;

/// Near misses are sought among the largest groups, since each is tried under each prefix.
const MAX_GROUPS: usize = 512;
const MAX_NEAR_MISSES: usize = 20;
/// The most IRIs that one remote store is asked about, in all and in one query.
const MAX_ASKED: usize = 3000;
const ASKED_AT_ONCE: usize = 500;

/// Whether a store describes the IRIs of a group, with `prefix` in place of their own.
struct Trial<'a> {
    group: &'a Group,
    to: MemberId,
    prefix: &'a str,
    /// Whether one match is evidence. Under an unlike prefix it takes two, and numbers do not count.
    is_likely: bool,
}

impl Trial<'_> {
    /// Each with its position in the sample.
    fn iris(&self) -> impl Iterator<Item = (usize, String)> {
        let names = self.group.sample.iter().map(|(iri, _)| &iri[self.group.prefix.len()..]).enumerate();
        let telling =
            names.filter(|(_, name)| self.is_link() || name.contains(|c: char| c.is_alphabetic() || self.is_likely));
        telling.map(|(position, name)| (position, [self.prefix, name].concat()))
    }

    fn is_link(&self) -> bool {
        self.prefix == self.group.prefix
    }

    /// What so many matches in the sample stand for.
    fn estimate(&self, matches: usize) -> f64 {
        self.group.count * matches as f64 / self.group.sample.len() as f64
    }
}

/// For each remote store, whether it describes each IRI that it has answered about.
type Answers = HashMap<MemberId, HashMap<String, bool>>;

impl Explorer<'_> {
    /// The links that have a remote store at an end, and the near misses among all stores.
    pub(super) fn sampled_links(&self) -> Result<(Vec<Link>, Vec<NearMiss>), LimitError> {
        let local = Vec::from_iter(self.graphs()).into_par_iter().map(|(store, graph)| self.local_groups(store, graph));
        let mut groups = Vec::from_iter(local.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
        let remote = self.snapshot.member_ids().filter(|&store| self.graph(store).is_none());
        let facts =
            Vec::from_iter(remote.map(|store| (store, self.snapshot.summary_of(&self.snapshot[store]).facts(false))));
        groups.extend(facts.iter().flat_map(|(store, facts)| self.remote_groups(*store, facts)));
        groups.sort_by(|one, other| other.count.total_cmp(&one.count));

        let subjects = subject_prefixes(&groups, &facts);
        let (links, near) = (self.link_trials(&groups, &subjects), near_trials(&groups, &subjects));
        let answers = self.ask_about(links.iter().chain(&near));
        Ok((self.links(&links, &answers)?, self.near_misses(&near, &answers)?))
    }

    /// A trial is likely if the prefixes alone speak for a link.
    fn link_trials<'g>(&self, groups: &'g [Group], subjects: &[(MemberId, &str)]) -> Vec<Trial<'g>> {
        let is_remote = |store| self.graph(store).is_none();
        let of_remote = Vec::from_iter(subjects.iter().copied().filter(|own| is_remote(own.0)));
        let of_group = |group: &'g Group| {
            let candidates = if is_remote(group.store) { subjects } else { &of_remote };
            let meets = |prefix: &str| prefix.starts_with(&group.prefix) || group.prefix.starts_with(prefix);
            let met = candidates.iter().filter(|(to, prefix)| *to != group.store && meets(prefix));
            let stores = met.map(|&(to, prefix)| (to, prefix == group.prefix)).into_grouping_map().max();
            stores.into_iter().map(move |(to, is_likely)| Trial { group, to, prefix: &group.prefix, is_likely })
        };
        groups.iter().filter(|group| group.predicate.is_some()).flat_map(of_group).collect()
    }

    fn ask_about<'t>(&self, trials: impl Iterator<Item = &'t Trial<'t>>) -> Answers {
        let mut answers = Answers::default();
        for (store, trials) in trials.filter(|trial| self.may_ask(trial.to)).into_group_map_by(|trial| trial.to) {
            let iris = trials.iter().flat_map(|trial| trial.iris()).map(|(_, iri)| iri).unique().take(MAX_ASKED);
            for iris in Vec::from_iter(iris).chunks(ASKED_AT_ONCE) {
                let (values, pattern) =
                    (listed(iris.iter().map(String::as_str)), self.in_any_graph(&[store], "?s ?p ?o"));
                let mut described = BTreeSet::new();
                let text = format!("SELECT DISTINCT ?s {{ VALUES ?s {{ {values} }} {pattern} }}");
                if self.ask(&[store], &text, |row| described.extend(row[0].and_then(Term::text).map(str::to_owned))) {
                    answers
                        .entry(store)
                        .or_default()
                        .extend(iris.iter().map(|iri| (iri.clone(), described.contains(iri))));
                }
            }
        }
        answers
    }

    /// `None` if a remote store has not told.
    fn describes(&self, store: MemberId, iri: &str, answers: &Answers) -> Option<bool> {
        let Some(graph) = self.graph(store) else { return answers.get(&store)?.get(iri).copied() };
        Some(self.snapshot.dictionary().id(Term::Iri(iri)).is_some_and(|id| graph.outgoing(id).next().is_some()))
    }

    fn links(&self, trials: &[Trial<'_>], answers: &Answers) -> Result<Vec<Link>, LimitError> {
        let mut sums = BTreeMap::<_, (f64, Option<[Example; 2]>)>::new();
        for trial @ Trial { group, to, .. } in trials {
            self.budget.check()?;
            let known =
                Option::<Vec<_>>::from_iter(group.sample.iter().map(|(iri, _)| self.describes(*to, iri, answers)));
            let matches = known
                .filter(|known| !known.is_empty())
                .map(|known| Vec::from_iter(known.into_iter().positions(|own| own)));
            let guess = if trial.is_likely { group.count } else { 0.0 };
            let (sum, example) =
                sums.entry((group.store, group.predicate.as_deref().unwrap_or_default(), *to)).or_default();
            *sum += matches.as_ref().map_or(guess, |matches| trial.estimate(matches.len()));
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

    fn near_misses(&self, trials: &[Trial<'_>], answers: &Answers) -> Result<Vec<NearMiss>, LimitError> {
        let mut found = BTreeMap::<_, NearMiss>::new();
        for trial @ Trial { group, to, prefix, is_likely } in trials {
            self.budget.check()?;
            let describes = |iri: &str| self.describes(*to, iri, answers) == Some(true);
            // An IRI that the store describes as it is needs no rewriting.
            let matches =
                Vec::from_iter(trial.iris().filter(|(own, iri)| describes(iri) && !describes(&group.sample[*own].0)));
            if matches.iter().map(|(_, iri)| iri).unique().count() < if *is_likely { 1 } else { 2 } {
                continue;
            }
            let miss = found.entry([(group.store, &*group.prefix), (*to, prefix)]).or_insert_with(|| NearMiss {
                from: self.name(group.store),
                to: self.name(*to),
                prefix: group.prefix.clone(),
                other_prefix: prefix.to_string(),
                predicates: Vec::new(),
                triples: 0,
                resources: 0,
                example: [group.sample[matches[0].0].0.clone(), matches[0].1.clone()],
                // A string of JSON is one of TOML too.
                rewrite: format!("rewrite = {{ {} = {} }}", serde_json::json!(group.prefix), serde_json::json!(prefix)),
            });
            miss.predicates.extend(group.predicate.clone());
            *if group.predicate.is_some() { &mut miss.triples } else { &mut miss.resources } +=
                trial.estimate(matches.len()).ceil() as u64;
        }
        // One rewrite is enough for two stores that miss each other: that of the one which points more.
        let is_needed = |[one, other]: [_; 2], miss: &NearMiss| {
            found.get(&[other, one]).is_none_or(|mirrored| (miss.triples, other) > (mirrored.triples, one))
        };
        let needed = found.iter().filter(|(key, miss)| is_needed(**key, miss)).map(|(_, miss)| miss.clone());
        Ok(needed.sorted_by_key(|miss| Reverse(miss.triples + miss.resources)).take(MAX_NEAR_MISSES).collect())
    }
}

/// Each store with each prefix of its subjects. Those of local stores come largest first.
fn subject_prefixes<'a>(groups: &'a [Group], remote: &'a [(MemberId, Facts)]) -> Vec<(MemberId, &'a str)> {
    let local = groups.iter().filter(|group| group.predicate.is_none()).map(|group| (group.store, &*group.prefix));
    let of_remote = |(store, facts): &'a (MemberId, Facts)| {
        let known = facts.predicates.iter().flat_map(|predicate| &predicate.subjects.prefixes).map(|prefix| &**prefix);
        known.chain((!facts.all_predicates).then_some("")).unique().map(|prefix| (*store, prefix))
    };
    local.chain(remote.iter().flat_map(of_remote)).collect()
}

/// The likely ones come first, since a remote store is asked about only so many.
fn near_trials<'a>(groups: &'a [Group], subjects: &[(MemberId, &'a str)]) -> Vec<Trial<'a>> {
    let subjects = subjects.iter().filter(|own| !own.1.is_empty()).take(MAX_GROUPS);
    let subjects = Vec::from_iter(subjects.map(|&(to, prefix)| (to, prefix, Likeness::of(prefix))));
    let mut trials = Vec::new();
    for group in groups.iter().take(MAX_GROUPS) {
        let own = Likeness::of(&group.prefix);
        let others = subjects.iter().filter(|(to, prefix, _)| *to != group.store && *prefix != group.prefix);
        trials.extend(others.map(|(to, prefix, other)| Trial {
            group,
            to: *to,
            prefix,
            is_likely: own.is_like(other),
        }));
    }
    trials.sort_by_key(|trial| !trial.is_likely);
    trials
}
