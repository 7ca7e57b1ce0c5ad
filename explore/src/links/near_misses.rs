//! Finds two stores that have the same identifiers under two prefixes, and the `rewrite` that would join them.
//!
//! A rule moves all IRIs with its prefix, also those that join another store as they are. So it goes to the one of the two
//! stores where it parts fewer, and is not given if it would part as many as it joins.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use confed_query::LimitError;
use confed_store::{IriRewrite, MemberId, Term};
use itertools::Itertools;

use super::groups::Group;
use super::likeness::{Likeness, PrefixWords};
use super::trials::{Answers, Trial};
use super::types::NearMiss;
use crate::Explorer;

/// They are sought among the largest groups, since each is tried under each prefix.
const MAX_GROUPS: usize = 512;
const MAX_NEAR_MISSES: usize = 20;

/// A store, and the prefix that it has for the identifiers.
type End<'a> = (MemberId, &'a str);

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
    pub(super) fn near_misses(
        &self,
        trials: &[Trial<'_>],
        groups: &[Group],
        answers: &Answers,
    ) -> Result<Vec<NearMiss>, LimitError> {
        let found = self.missed(trials, answers)?;
        // One rewrite is enough for two stores that miss each other: that of the one which points more.
        let is_needed = |[one, other]: [_; 2], miss: &NearMiss| {
            found.get(&[other, one]).is_none_or(|mirrored| (miss.triples, other) > (mirrored.triples, one))
        };
        let (needed, mut misses) = (found.iter().filter(|(ends, miss)| is_needed(**ends, miss)), Vec::new());
        for (&ends, miss) in needed.sorted_by_key(|(_, miss)| Reverse(miss.triples + miss.resources)) {
            self.budget.check()?;
            misses.extend(self.with_rewrite(miss.clone(), ends, groups, answers));
            if misses.len() == MAX_NEAR_MISSES {
                break;
            }
        }
        Ok(misses)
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

    /// `None` if no rewrite would join more than it parts.
    fn with_rewrite(
        &self,
        mut miss: NearMiss,
        mut ends: [End<'_>; 2],
        groups: &[Group],
        answers: &Answers,
    ) -> Option<NearMiss> {
        let groups_of = |store| groups.iter().filter(move |group| group.store == store);
        let joined = |group: &Group| {
            let count = group.sample.iter().filter(|(iri, _)| self.is_joined(group.store, iri, answers)).count();
            if count > 0 { group.estimate(count).ceil() as u64 } else { 0 }
        };
        let [own, other] =
            ends.map(|(store, prefix)| groups_of(store).filter(|group| group.prefix == prefix).map(joined).sum());
        miss.parted = own;
        // The subjects of a remote store are not sampled, so what it would lose is not known.
        if other < own && self.graph(ends[1].0).is_some() {
            ends.reverse();
            miss = NearMiss { parted: other, ..miss.reversed() };
        }
        let [(store, old), (_, new)] = ends;
        let longer = groups_of(store).filter(|group| group.prefix != old && group.prefix.starts_with(old));
        let kept = longer.filter(|group| joined(group) > 0).map(|group| [&*group.prefix; 2]);
        miss.rewrite = rewrite_line(self.snapshot[store].rewrite(), kept.chain([[old, new]]));
        (miss.parted < miss.triples + miss.resources).then_some(miss)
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
