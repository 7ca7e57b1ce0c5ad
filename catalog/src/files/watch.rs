//! The thread that refreshes stores when their files change.

use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

use confed_limits::{LimitError, spawn};
use confed_segment::catch_damage;

use super::origins::stamps;
use super::refresh::Trigger;
use super::{FileOrigins, FileStores};
use crate::Refreshed;
use crate::catalog::WeakCatalog;
use crate::provenance::FileStamp;

/// Files are polled, which also sees a replacement by rename, and a change on a network drive.
const POLL: Duration = Duration::from_millis(200);
/// A file counts as written once it has not changed for this long.
const QUIET: Duration = Duration::from_millis(400);

impl FileStores {
    /// From now on a thread refreshes each store that has `watch` set when its files change. It ends with the catalog.
    pub fn watch(&self) -> Result<(), LimitError> {
        let (catalog, origins) = (self.catalog.downgrade(), self.origins.clone());
        let is_needed = origins.0.lock().values().any(|origin| origin.is_watched);
        if is_needed { spawn(move || watch(&catalog, &origins)) } else { Ok(()) }
    }

    fn refresh_watched(&self, store: &str) {
        match catch_damage(|| self.refresh_by(store, Trigger::Watch)).unwrap_or_else(|damage| Err(damage.into())) {
            Ok(Refreshed { added, removed, .. }) => tracing::info!(store, added, removed, "refreshed"),
            Err(error) => tracing::warn!(store, error = ?error.to_string(), "the store stays as it was"),
        }
    }
}

/// What a store's files were like when they were last polled.
struct Observation {
    /// `None` if they could not be listed.
    stamps: Option<Vec<FileStamp>>,
    /// Since when they have been so. `None` once that has been acted on.
    since: Option<Instant>,
}

fn watch(catalog: &WeakCatalog, origins: &FileOrigins) {
    let mut observations = BTreeMap::<String, Observation>::new();
    while let Some(stores) = catalog.upgrade().map(|catalog| FileStores { catalog, origins: origins.clone() }) {
        let (origins, mut polling) = (origins.0.lock().clone(), Duration::ZERO);
        for (store, origin) in origins.into_iter().filter(|(_, origin)| origin.is_watched) {
            let (start, stamps) = (Instant::now(), stamps(&origin.paths).ok());
            polling += start.elapsed();
            let loaded = || stores.catalog.snapshot().local(&store).ok().map(|member| member.provenance.files.clone());
            let last =
                observations.entry(store.clone()).or_insert_with(|| Observation { stamps: loaded(), since: None });
            if last.stamps != stamps {
                *last = Observation { stamps, since: Some(start) };
            } else if last.since.take_if(|since| since.elapsed() >= QUIET).is_some() {
                stores.refresh_watched(&store);
            }
        }
        drop(stores);
        thread::sleep(POLL.max(20 * polling));
    }
}
