//! Reading a store's files again, on request or when they change, and applying only the difference.
//!
//! Invariant: files that cannot be read whole leave the store as it was, and its status says why.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use confed_store::load::{LoadOptions, Loader, rdf_files};
use parking_lot::Mutex;
use serde::Serialize;

use super::member::FileStamp;
use super::{Federation, FileStore, Member, Shared, Transaction};
use crate::Error;

/// Files are polled, which also sees a replacement by rename, and a change on a network drive.
const POLL: Duration = Duration::from_millis(200);

/// A file counts as written once it has not changed for this long.
const QUIET: Duration = Duration::from_millis(400);

/// Where the configured stores come from, by name.
#[derive(Default)]
pub(super) struct Origins(Mutex<BTreeMap<String, Origin>>);

#[derive(Clone)]
struct Origin {
    paths: Vec<PathBuf>,
    options: LoadOptions,
    is_watched: bool,
    /// Why the last refresh failed.
    error: Option<String>,
}

/// What a refresh is done for, which decides how much it may remove.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    Watch,
    Request,
    Force,
}

/// How many quads a refresh changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Refreshed {
    pub added: usize,
    pub removed: usize,
}

impl Origins {
    pub fn note(&self, stores: &[FileStore], options: &LoadOptions) {
        for FileStore { name, files, watch, .. } in stores.iter().filter(|store| !store.files.is_empty()) {
            let origin = Origin { paths: files.clone(), options: options.clone(), is_watched: *watch, error: None };
            self.0.lock().insert(name.clone(), origin);
        }
    }

    pub fn forget(&self, store: &str) {
        self.0.lock().remove(store);
    }

    fn report(&self, store: &str, error: Option<String>) {
        if let Some(origin) = self.0.lock().get_mut(store) {
            origin.error = error;
        }
    }
}

fn stamps(paths: &[PathBuf]) -> Result<Vec<FileStamp>, Error> {
    Ok(rdf_files(paths)?.iter().map(|file| FileStamp::of(file)).collect())
}

impl Federation {
    /// What `/stores` says of a member.
    pub fn status(&self, member: &Member) -> serde_json::Value {
        let mut status = member.status();
        if let Some(origin) = self.0.origins.0.lock().get(member.name()) {
            status["watch"] = origin.is_watched.into();
            if let Some(error) = &origin.error {
                status["error"] = error.as_str().into();
            }
        }
        status
    }

    /// Makes a local store equal to its files. Unless `force` is set, it refuses to undo the store's own updates.
    pub fn refresh_files(&self, store: &str, force: bool) -> Result<Refreshed, Error> {
        self.refresh_by(store, if force { Cause::Force } else { Cause::Request })
    }

    fn refresh_by(&self, store: &str, cause: Cause) -> Result<Refreshed, Error> {
        self.snapshot().local(store)?;
        let origin = self.0.origins.0.lock().get(store).cloned();
        let origin = origin.ok_or_else(|| {
            Error::Impossible(format!(
                "store {store:?} has no files to read; name them with --store or in the configuration"
            ))
        })?;
        let outcome = self.write(|transaction| transaction.refresh(store, &origin, cause));
        // Whoever asked has been told of their own updates, and nothing is wrong with the files.
        if cause == Cause::Watch || !matches!(outcome, Err(Error::WouldUndoUpdates(_))) {
            self.0.origins.report(store, outcome.as_ref().err().map(Error::to_string));
        }
        outcome
    }

    /// From now on a thread refreshes each store that has `watch` set when its files change. It ends with the federation.
    pub fn watch_files(&self) {
        if self.0.origins.0.lock().values().any(|origin| origin.is_watched) {
            let shared = Arc::downgrade(&self.0);
            thread::spawn(move || watch(&shared));
        }
    }

    fn refresh_watched(&self, store: &str, stamps: Option<&[FileStamp]>) {
        // Writing a file anew starts by emptying it.
        if let Some(file) = stamps.into_iter().flatten().find(|file| self.was_emptied(store, file)) {
            let error = format!(
                "{} is empty, so it is taken for half written; POST /stores/{store}/refresh applies it",
                file.path
            );
            return self.0.origins.report(store, Some(error));
        }
        match self.refresh_by(store, Cause::Watch) {
            Ok(Refreshed { added, removed }) => tracing::info!(store, added, removed, "refreshed"),
            Err(error) => tracing::warn!(store, error = ?error.to_string(), "the store stays as it was"),
        }
    }

    fn was_emptied(&self, store: &str, file: &FileStamp) -> bool {
        let had_content = |member: &Member| member.files.iter().any(|old| old.path == file.path && old.bytes > 0);
        file.bytes == 0 && self.snapshot().member(store).is_ok_and(had_content)
    }
}

/// What a store's files were like at the last look.
struct Sighting {
    /// `None` if they could not be listed.
    stamps: Option<Vec<FileStamp>>,
    /// Since when they have been so. `None` once that has been acted on.
    since: Option<Instant>,
}

fn watch(shared: &Weak<Shared>) {
    let mut sightings = BTreeMap::<String, Sighting>::new();
    while let Some(federation) = shared.upgrade().map(Federation) {
        let (origins, mut looking) = (federation.0.origins.0.lock().clone(), Duration::ZERO);
        for (store, origin) in origins.into_iter().filter(|(_, origin)| origin.is_watched) {
            let (start, stamps) = (Instant::now(), stamps(&origin.paths).ok());
            looking += start.elapsed();
            let loaded = || federation.snapshot().member(&store).ok().map(|member| member.files.to_vec());
            let last = sightings.entry(store.clone()).or_insert_with(|| Sighting { stamps: loaded(), since: None });
            if last.stamps != stamps {
                *last = Sighting { stamps, since: Some(start) };
            } else if last.since.take_if(|since| since.elapsed() >= QUIET).is_some() {
                federation.refresh_watched(&store, stamps.as_deref());
            }
        }
        drop(federation);
        thread::sleep(POLL.max(20 * looking));
    }
}

impl Transaction<'_> {
    fn refresh(&mut self, store: &str, origin: &Origin, cause: Cause) -> Result<Refreshed, Error> {
        let (before, loader) = (stamps(&origin.paths)?, Loader::new(&self.after.dictionary));
        let loaded = loader.files(&origin.paths, &origin.options)?;
        if stamps(&origin.paths)? != before {
            return Err(Error::Impossible(format!(
                "the files of store {store:?} changed while they were read; try again"
            )));
        }
        let dictionary = loader.finish();
        let is_suspect = loaded.quads.is_empty() || !loaded.skipped.is_empty();
        let change = self.after.local(store)?.asserted().change_to(loaded.quads, &dictionary);
        if cause == Cause::Watch && is_suspect && !change.removed.is_empty() {
            return Err(Error::Impossible(format!(
                "the files are empty or partly broken, so they are taken for half written; POST /stores/{store}/refresh applies them"
            )));
        }
        if !change.is_empty() {
            if self.after.member(store)?.is_edited && cause != Cause::Force {
                return Err(Error::WouldUndoUpdates(store.to_owned()));
            }
            self.after.dictionary = dictionary;
            self.change(store, &change)?;
        }
        for skipped in loaded.skipped {
            tracing::warn!(store, count = skipped.count, "broken statements were skipped");
        }
        let (member, _) = self.edit(store)?;
        (member.files, member.is_edited) = (Arc::new(before), false);
        Ok(Refreshed { added: change.added.len(), removed: change.removed.len() })
    }
}
