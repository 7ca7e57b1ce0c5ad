//! A store by class: the properties of each, how many instances have them, and what they lead to.

mod local;
mod remote;
mod text;
mod types;

use std::cmp::Reverse;
use std::collections::HashMap;

use confed_query::Error;
use itertools::Itertools;
pub use types::Profile;
use types::Target;

use crate::Explorer;
use crate::stem::stem_of_prefix;

/// The most that are listed.
const MAX_PROPERTIES: usize = 100;
const MAX_TARGETS: usize = 3;

impl Explorer<'_> {
    pub fn profile(&self, store: &str) -> Result<Profile, Error> {
        let member = self.snapshot.id_of(store)?;
        let mut profile = match self.graph(member) {
            Some(graph) => self.local_profile(member, graph)?,
            None => self.remote_profile(member)?,
        };
        profile.classes.sort_by_key(|class| class.subjects.class.is_none());
        let remote = self.remote_subjects();
        for class in &mut profile.classes {
            class.properties.sort_by_cached_key(|own| (Reverse((own.instances, own.triples)), own.predicate.clone()));
            class.more_properties = keep_first(&mut class.properties, MAX_PROPERTIES);
            for property in &mut class.properties {
                property.targets = merged(std::mem::take(&mut property.targets));
                property.more_targets = keep_first(&mut property.targets, MAX_TARGETS);
                for Target { prefix, stores, .. } in &mut property.targets {
                    let likely = prefix.as_ref().and_then(|prefix| remote.get(prefix)).into_iter().flatten();
                    *stores = stores.iter().chain(likely).unique().cloned().collect();
                }
            }
        }
        profile.labels = self.labels(profile.iris());
        let names = profile.names();
        profile.prefixes = names.declarations().map(|(prefix, namespace)| (prefix.into(), namespace.into())).collect();
        Ok(profile)
    }

    /// For each prefix, the remote stores whose subjects have it.
    fn remote_subjects(&self) -> HashMap<String, Vec<String>> {
        let summaries =
            self.snapshot.members().iter().filter_map(|own| Some((own.name(), own.remote()?.summary.as_ref()?)));
        let pairs = summaries.flat_map(|(store, summary)| {
            summary
                .all_ends()
                .into_iter()
                .flatten()
                .flat_map(|(subjects, _)| subjects.prefixes())
                .map(move |own| (stem_of_prefix(own), store))
        });
        pairs.unique().map(|(prefix, store)| (prefix.to_owned(), store.to_owned())).into_group_map()
    }
}

/// The commonest first. Those that differ only in their stores become one, with the store that describes most first.
fn merged(targets: Vec<Target>) -> Vec<Target> {
    let alike =
        targets.into_iter().into_group_map_by(|own| Target { stores: Vec::new(), triples: None, ..own.clone() });
    let merge = |(target, parts): (Target, Vec<Target>)| {
        let shares = parts.iter().flat_map(|part| part.stores.iter().map(|store| (store, part.triples.unwrap_or(0))));
        let stores = shares.into_grouping_map().reduce(|sum, _, own| sum.saturating_add(own));
        let stores = stores.into_iter().sorted_by_key(|&(store, triples)| (Reverse(triples), store));
        let triples = parts.iter().try_fold(0u64, |sum, part| sum.checked_add(part.triples?));
        Target { stores: stores.map(|(store, _)| store.clone()).collect(), triples, ..target }
    };
    alike.into_iter().map(merge).sorted_by(|one, other| other.triples.cmp(&one.triples).then(one.cmp(other))).collect()
}

/// Gives how many it has dropped.
fn keep_first<T>(items: &mut Vec<T>, most: usize) -> usize {
    items.drain(most.min(items.len())..).count()
}
