//! The prefixes that need no declaration. They are worked out again only when a store's documents have changed.

use std::sync::Arc;

use confed_sparql::DefaultPrefixes;
use parking_lot::Mutex;

use crate::provenance::Provenance;
use crate::{Settings, Snapshot};

#[derive(Default)]
pub struct PrefixCache(Mutex<Option<(Vec<Arc<Provenance>>, DefaultPrefixes)>>);

impl PrefixCache {
    pub fn get(&self, snapshot: &Snapshot, settings: &Settings) -> DefaultPrefixes {
        let locals = || snapshot.members().iter().filter_map(|member| Some((member.name(), member.local()?)));
        let sources = || locals().map(|(_, local)| &local.provenance);
        let mut cached = self.0.lock();
        cached.take_if(|(known, _)| !known.iter().map(Arc::as_ptr).eq(sources().map(Arc::as_ptr)));
        let merged = || {
            let declared = locals().flat_map(|(store, local)| {
                let prefixes = local.provenance.prefixes.iter();
                prefixes.map(move |(prefix, namespace)| (store, prefix, local.rewrite().seen(namespace).into_owned()))
            });
            (sources().cloned().collect(), DefaultPrefixes::new(&settings.prefixes, declared))
        };
        cached.get_or_insert_with(merged).1.clone()
    }
}
