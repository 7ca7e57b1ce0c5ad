//! Reading a store's files again, on request or when they change, and applying only the difference.
//!
//! Invariant: files that cannot be read whole leave the store as it was, and its status says why.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use confed_store::load::{LoadOptions, Loaded, rdf_files};
use parking_lot::Mutex;
use serde::Serialize;

use super::member::FileStamp;
use super::{Federation, FileStore, Member, Shared, Staged, Transaction};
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

    pub fn report(&self, store: &str, error: Option<String>) {
        if let Some(origin) = self.0.lock().get_mut(store) {
            origin.error = error;
        }
    }
}

/// Why files look half written. Unless someone asks for it, such files take nothing from a store.
pub(super) enum Doubt {
    /// Writing a file anew starts by emptying it.
    Emptied(String),
    Broken(String),
    Changing,
}

impl Doubt {
    pub fn about(loaded: &Loaded, member: &Member) -> Option<Self> {
        // A file that the store had as it is now has never given anything.
        let was_emptied =
            |now: &FileStamp| member.files.iter().any(|old| old.path == now.path && old.bytes > 0 && old != now);
        let mut empty = loaded.empty_files.iter().map(|file| FileStamp::of(file));
        let emptied =
            empty.find(|file| loaded.quads.is_empty() || was_emptied(file)).map(|file| Self::Emptied(file.path));
        emptied.or_else(|| Some(Self::Broken(loaded.skipped.first()?.examples.first()?.document.clone())))
    }

    pub fn refusal(self, store: &str) -> Error {
        let remedy = format!("so it is taken for half written; POST /stores/{store}/refresh applies it");
        Error::Impossible(match self {
            Self::Emptied(file) => format!("{file} is empty, {remedy}"),
            Self::Broken(file) => format!("{file} is partly broken, {remedy}"),
            Self::Changing => format!("the files of store {store:?} changed while they were read; try again"),
        })
    }
}

pub(super) fn stamps(paths: &[PathBuf]) -> Result<Vec<FileStamp>, Error> {
    Ok(rdf_files(paths)?.iter().map(|file| FileStamp::of(file)).collect())
}

impl Federation {
    /// What `/stores` says of a member.
    pub fn status(&self, member: &Member) -> serde_json::Value {
        let mut status = member.status();
        if let Some(origin) = self.shared.origins.0.lock().get(member.name()) {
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
        let origin = self.shared.origins.0.lock().get(store).cloned();
        let origin = origin.ok_or_else(|| {
            Error::Impossible(format!(
                "store {store:?} has no files to read; name them with --store or in the configuration"
            ))
        })?;
        let outcome = stamps(&origin.paths).and_then(|before| {
            let staged = self.stage(&origin.options, |loader, options| Ok(loader.files(&origin.paths, options)?))?;
            self.write(|transaction| match stamps(&origin.paths)? == before {
                true => transaction.refresh(store, staged, before, cause),
                false => Err(Doubt::Changing.refusal(store)),
            })
        });
        // Whoever asked has been told of their own updates or has left, and nothing is wrong with the files.
        if cause == Cause::Watch || !matches!(outcome, Err(Error::WouldUndoUpdates(_) | Error::Cancelled)) {
            self.shared.origins.report(store, outcome.as_ref().err().map(Error::to_string));
        }
        outcome
    }

    /// From now on a thread refreshes each store that has `watch` set when its files change. It ends with the federation.
    pub fn watch_files(&self) -> Result<(), Error> {
        let shared = Arc::downgrade(&self.shared);
        let is_needed = self.shared.origins.0.lock().values().any(|origin| origin.is_watched);
        if is_needed { crate::spawn(move || watch(&shared)) } else { Ok(()) }
    }

    fn refresh_watched(&self, store: &str) {
        match self.refresh_by(store, Cause::Watch) {
            Ok(Refreshed { added, removed }) => tracing::info!(store, added, removed, "refreshed"),
            Err(error) => tracing::warn!(store, error = ?error.to_string(), "the store stays as it was"),
        }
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
    while let Some(federation) = shared.upgrade().map(Federation::of) {
        let (origins, mut looking) = (federation.shared.origins.0.lock().clone(), Duration::ZERO);
        for (store, origin) in origins.into_iter().filter(|(_, origin)| origin.is_watched) {
            let (start, stamps) = (Instant::now(), stamps(&origin.paths).ok());
            looking += start.elapsed();
            let loaded = || federation.snapshot().member(&store).ok().map(|member| member.files.to_vec());
            let last = sightings.entry(store.clone()).or_insert_with(|| Sighting { stamps: loaded(), since: None });
            if last.stamps != stamps {
                *last = Sighting { stamps, since: Some(start) };
            } else if last.since.take_if(|since| since.elapsed() >= QUIET).is_some() {
                federation.refresh_watched(&store);
            }
        }
        drop(federation);
        thread::sleep(POLL.max(20 * looking));
    }
}

impl Transaction<'_> {
    fn refresh(
        &mut self,
        store: &str,
        mut staged: Staged,
        files: Vec<FileStamp>,
        cause: Cause,
    ) -> Result<Refreshed, Error> {
        let (doubt, dictionary) =
            (Doubt::about(&staged.loaded, self.after.member(store)?), self.after.dictionary.clone());
        let quads = self.adopt(staged.take_quads(), &staged)?;
        let change = self.after.local(store)?.asserted().change_to(quads, &self.after.dictionary);
        if let Some(doubt) = doubt.filter(|_| cause == Cause::Watch && !change.removed.is_empty()) {
            return Err(doubt.refusal(store));
        }
        if change.is_empty() {
            // Each reading makes new blank nodes, which nothing uses then.
            self.after.dictionary = dictionary;
        } else if self.after.member(store)?.is_edited && cause != Cause::Force {
            return Err(Error::WouldUndoUpdates(store.to_owned()));
        }
        self.change(store, &change)?;
        for skipped in staged.loaded.skipped {
            tracing::warn!(store, count = skipped.count, "broken statements were skipped");
        }
        let (member, _) = self.edit(store)?;
        (member.files, member.is_edited) = (Arc::new(files), false);
        Ok(Refreshed { added: change.added.len(), removed: change.removed.len() })
    }
}
