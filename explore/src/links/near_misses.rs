//! Finds two stores that have the same identifiers under two prefixes.

use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use confed_query::LimitError;
use confed_store::{MemberId, Term};
use itertools::Itertools;

use super::groups::Group;
use super::likeness::{Likeness, PrefixWords};
use super::rewrites::Joins;
use super::trials::{Answers, End, Trial};
use super::types::NearMiss;
use crate::Explorer;

/// They are sought among the largest groups, since each is tried under each prefix.
const MAX_GROUPS: usize = 512;
const MAX_NEAR_MISSES: usize = 20;

/// The likely ones come first, since a remote store is asked about only so many.
pub(super) fn near_trials<'a>(groups: &'a [Group], subjects: &[End<'a>]) -> Vec<Trial<'a>> {
    let subjects = subjects.iter().filter(|own| !own.1.is_empty()).take(MAX_GROUPS);
    let subjects = Vec::from_iter(subjects.map(|&(to, prefix)| (to, prefix, PrefixWords::of(prefix))));
    let mut trials = Vec::new();
    for group in groups.iter().take(MAX_GROUPS) {
        let own = PrefixWords::of(&group.prefix);
        let others = subjects.iter().filter(|(to, prefix, _)| *to != group.store && *prefix != group.prefix);
        trials.extend(others.map(|(to, prefix, other)| Trial {
            group,
            to: *to,
            prefix,
            likeness: own.likeness(other),
        }));
    }
    trials.sort_by_key(|trial| trial.likeness);
    trials
}

impl Explorer<'_> {
    pub(super) fn near_misses<'a>(
        &self,
        trials: &[Trial<'_>],
        answers: &Answers,
        joins: impl FnOnce() -> Joins<'a>,
    ) -> Result<Vec<NearMiss>, LimitError> {
        let found = self.missed(trials, answers)?;
        // One rewrite is enough for two stores that miss each other: that of the one which points more.
        let is_needed = |[one, other]: [_; 2], miss: &NearMiss| {
            found.get(&[other, one]).is_none_or(|mirrored| (miss.triples, other) > (mirrored.triples, one))
        };
        let (needed, joins) = (found.iter().filter(|(ends, miss)| is_needed(**ends, miss)), LazyCell::new(joins));
        let largest = needed.sorted_by_key(|(_, miss)| Reverse(miss.triples + miss.resources)).take(MAX_NEAR_MISSES);
        largest.map(|(&ends, miss)| self.budget.check().map(|()| joins.with_rewrite(miss.clone(), ends))).collect()
    }

    /// They have no rewrite yet.
    fn missed<'a>(
        &self,
        trials: &[Trial<'a>],
        answers: &Answers,
    ) -> Result<BTreeMap<[End<'a>; 2], NearMiss>, LimitError> {
        let mut found = BTreeMap::new();
        for trial @ Trial { group, to, prefix, likeness } in trials {
            self.budget.check()?;
            let is_missed = |(own, iri): &(usize, String)| {
                self.describes(*to, iri, answers) == Some(true)
                    && !self.is_joined(group.store, &group.sample[*own].0, answers)
            };
            let matches = Vec::from_iter(trial.iris().filter(is_missed));
            if matches.iter().map(|(_, iri)| iri).unique().count() < if *likeness == Likeness::Same { 1 } else { 2 } {
                continue;
            }
            let miss = found.entry([(group.store, &*group.prefix), (*to, *prefix)]).or_insert_with(|| NearMiss {
                from: self.name(group.store),
                to: self.name(*to),
                prefix: group.prefix.clone(),
                other_prefix: prefix.to_string(),
                example: [group.sample[matches[0].0].0.clone(), matches[0].1.clone()],
                ..NearMiss::default()
            });
            miss.predicates.extend(group.predicate.clone());
            let count = if group.predicate.is_some() { &mut miss.triples } else { &mut miss.resources };
            *count += group.estimate(matches.len()).ceil() as u64;
        }
        Ok(found)
    }

    /// Whether one of two stores describes the IRI as it is and the other has it, so that a rewrite would break a join.
    fn is_joined(&self, store: MemberId, iri: &str, answers: &Answers) -> bool {
        let (id, is_own) =
            (self.snapshot.dictionary().id(Term::Iri(iri)), self.describes(store, iri, answers) == Some(true));
        let points = |other| self.graph(other).zip(id).is_some_and(|(graph, id)| graph.has_node(id));
        let mut others = self.snapshot.member_ids().filter(|&other| other != store);
        others.any(|other| self.describes(other, iri, answers) == Some(true) || is_own && points(other))
    }
}
