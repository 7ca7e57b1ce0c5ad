//! Brings in the configured stores at the start.

use std::sync::Arc;

use confed_segment::Space;
use confed_store::bulk::{Progress, Stage};
use confed_store::load::{LoadOptions, Loaded, Loader, Parsed, Skipped};
use confed_store::{Dataset, Reload};
use rayon::prelude::*;

use super::origins::stamps;
use super::partial_write::PartialWrite;
use super::{FileStore, FileStores};
use crate::member::{LocalStore, MemberKind, seen_and_original};
use crate::provenance::{FileStamp, Provenance};
use crate::staging::log_warnings;
use crate::transaction::check_name;
use crate::{CatalogError, Snapshot, Transaction};

/// A store, its files as they were before they were read, and what was read.
type Read<'s> = (&'s FileStore, Vec<FileStamp>, Loaded);

/// A store's name, and why its files were not applied.
type Refusal<'s> = (&'s str, CatalogError);

impl FileStores {
    /// Brings in the configured stores, side by side and all or nothing. Gives what a lenient load skipped.
    ///
    /// A store that the data folder has is read again only if its files or its table settings have changed, never over its own writes, and
    /// not from files that look half written.
    pub fn attach(&self, stores: &[FileStore], options: &LoadOptions) -> Result<Vec<Skipped>, CatalogError> {
        let (snapshot, mut unread, mut reconfigured) = (self.catalog.snapshot(), Vec::new(), Vec::new());
        for store in stores {
            check_name(&store.name)?;
            let stamps = stamps(&store.files)?;
            if !keeps(&snapshot, store, &stamps)? {
                unread.push((store, stamps));
            } else if let local = snapshot.local(&store.name)?
                && (!local.has_settings(&store.rewrite, store.options, store.index)
                    || local.provenance.table != store.table)
            {
                reconfigured.push(store);
            }
        }
        drop(snapshot);
        let names =
            Vec::from_iter(unread.iter().map(|own| own.0).chain(reconfigured.clone()).map(|store| &*store.name));
        let (mut skipped, mut refusals) = (Vec::new(), Vec::new());
        if !names.is_empty() {
            let (parsed, read) =
                read_all(unread, options, &self.catalog.space()).map_err(|error| self.catalog.explain(error))?;
            self.catalog.rebuild(|rebuild| {
                let mut transaction = Transaction::new(&rebuild.base);
                for store in &reconfigured {
                    transaction.reconfigure(store, &rebuild.space)?;
                    transaction.edit_provenance(&store.name, |provenance| provenance.table = store.table.clone())?;
                }
                (skipped, refusals) = transaction.fill_stores(parsed, read, &rebuild.space, &options.progress)?;
                let result = transaction.into_snapshot();
                rebuild
                    .install_changed(result, &names, &|store, _| Err(CatalogError::WouldUndoUpdates(store.to_owned())))
            })?;
        }
        self.origins.record(stores, options);
        for (store, error) in refusals {
            tracing::warn!(store, error = ?error.to_string(), "the store stays as it was");
            self.origins.report(store, Some(&error));
        }
        Ok(skipped)
    }
}

/// Whether the store that is there stays, without its files being read.
fn keeps(snapshot: &Snapshot, store: &FileStore, stamps: &[FileStamp]) -> Result<bool, CatalogError> {
    if snapshot.find(&store.name).is_none() {
        return Ok(false);
    }
    snapshot.check_writable(&store.name)?;
    let member = snapshot.local(&store.name)?;
    let is_current =
        store.files.is_empty() || member.provenance.files == stamps && member.provenance.table == store.table;
    if !is_current && member.is_edited {
        let name = &store.name;
        tracing::warn!(
            "store {name} keeps its own writes, and its changed files are not read; POST /stores/{name}/refresh?force=true reads them"
        );
    }
    Ok(is_current || member.is_edited)
}

fn read_all<'s>(
    stores: Vec<(&'s FileStore, Vec<FileStamp>)>,
    options: &LoadOptions,
    space: &Space,
) -> Result<(Parsed, Vec<Read<'s>>), CatalogError> {
    let loader = Loader::new(space);
    options.progress.begin(Stage::Reading, stores.iter().flat_map(|(_, files)| files).map(|file| file.bytes).sum());
    let outcomes: Vec<_> =
        stores.par_iter().map(|(store, _)| loader.files(&store.files, &store.load_options(options))).collect();
    let read = stores
        .into_iter()
        .zip(outcomes)
        .map(|((store, stamps), loaded)| Ok((store, stamps, loaded.inspect(log_warnings)?)));
    let read = read.collect::<Result<_, CatalogError>>()?;
    Ok((loader.finish()?, read))
}

impl Transaction<'_> {
    fn reconfigure(&mut self, store: &FileStore, space: &Space) -> Result<(), CatalogError> {
        let old = self.after.local(&store.name)?.clone();
        if !old.has_settings(&store.rewrite, store.options, store.index) {
            *self.edit_local(&store.name)? =
                old.reconfigured(&store.rewrite, store.options, store.index, &mut self.after.dictionary, space)?;
        }
        Ok(())
    }

    /// Gives what was skipped, and the stores that stay as they were.
    fn fill_stores<'s>(
        &mut self,
        parsed: Parsed,
        stores: Vec<Read<'s>>,
        space: &Space,
        progress: &Progress,
    ) -> Result<(Vec<Skipped>, Vec<Refusal<'s>>), CatalogError> {
        let (mut skipped, mut refusals, mut fresh) = (Vec::new(), Vec::new(), Vec::new());
        let are_all_new = stores.iter().all(|(store, ..)| self.after.find(&store.name).is_none());
        let numbered = parsed.numbered(&mut self.after.dictionary, space, progress)?;
        for (store, stamps, loaded) in stores {
            let written = numbered.dataset(&loaded, space, progress)?;
            if let Some(partial_write) = self.partial_write_that_loses_data(store, &stamps, &loaded, &written, space)? {
                self.reconfigure(store, space)?;
                refusals.push((store.name.as_str(), partial_write.into_error(&store.name)));
                continue;
            }
            skipped.extend(loaded.skipped);
            let provenance = Provenance { files: stamps, table: store.table.clone(), prefixes: loaded.prefixes };
            fresh.push((
                store,
                provenance,
                seen_and_original(written, &store.rewrite, &mut self.after.dictionary, space)?,
            ));
        }
        drop(numbered);
        if are_all_new {
            self.after.garbage.bytes_when_checked += self.after.dictionary.bytes() - self.before.dictionary.bytes();
        }
        progress.begin(Stage::Indexing, 1);
        let local = |(store, provenance, quads): (&'s FileStore, _, _)| {
            let new = LocalStore::new(quads, store.options, store.index, &self.after.dictionary, space);
            new.map(|new| (&store.name, LocalStore { provenance: Arc::new(provenance), ..new }))
        };
        for (name, local) in fresh.into_par_iter().map(local).collect::<Result<Vec<_>, _>>()? {
            self.put(name, MemberKind::Local(local))?;
        }
        Ok((skipped, refusals))
    }

    /// Why the files cannot be trusted, if they would take something from the store that is there.
    fn partial_write_that_loses_data(
        &self,
        store: &FileStore,
        before: &[FileStamp],
        loaded: &Loaded,
        fresh: &Dataset,
        space: &Space,
    ) -> Result<Option<PartialWrite>, CatalogError> {
        let Ok(member) = self.after.local(&store.name) else { return Ok(None) };
        let partial_write = if stamps(&store.files)? == before {
            PartialWrite::detect(loaded, member)
        } else {
            Some(PartialWrite::Changing)
        };
        let reload = || Reload::new(member.written(), fresh, &self.after.dictionary, space.memory());
        Ok(partial_write.filter(|_| reload().removed().next().is_some()))
    }
}
