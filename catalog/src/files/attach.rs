//! Brings in the configured stores at the start.

use std::sync::Arc;

use confed_store::load::{LoadOptions, Loaded, Loader, Skipped};
use confed_store::{Change, Dataset};
use rayon::prelude::*;

use super::origins::stamps;
use super::partial_write::PartialWrite;
use super::{FileStore, FileStores};
use crate::member::{FileStamp, LocalStore, MemberKind};
use crate::staging::log_warnings;
use crate::transaction::check_name;
use crate::{CatalogError, Transaction};

/// A store's name, and why its files were not applied.
type Refusal<'s> = (&'s str, CatalogError);

impl FileStores {
    /// Brings in the configured stores, side by side and all or nothing. Gives what a lenient load skipped.
    ///
    /// A store that the data folder has is read again only if its files have changed, never over its own writes, and
    /// not from files that look half written.
    pub fn attach(&self, stores: &[FileStore], options: &LoadOptions) -> Result<Vec<Skipped>, CatalogError> {
        let (skipped, refusals) = self.catalog.write(|transaction| {
            let mut unread = Vec::new();
            for store in stores {
                check_name(&store.name)?;
                let stamps = stamps(&store.files)?;
                if transaction.keeps(store, &stamps)? {
                    transaction.reconfigure(store)?;
                } else {
                    unread.push((store, stamps));
                }
            }
            transaction.read_stores(unread, options)
        })?;
        self.origins.record(stores, options);
        for (store, error) in refusals {
            tracing::warn!(store, error = ?error.to_string(), "the store stays as it was");
            self.origins.report(store, Some(error.to_string()));
        }
        Ok(skipped)
    }
}

impl Transaction<'_> {
    /// Whether the store that is there stays, without its files being read.
    fn keeps(&self, store: &FileStore, stamps: &[FileStamp]) -> Result<bool, CatalogError> {
        if self.after.search(&store.name).is_err() {
            return Ok(false);
        }
        self.after.check_writable(&store.name)?;
        let member = self.after.local(&store.name)?;
        let is_current = store.files.is_empty() || **member.files == *stamps;
        if !is_current && member.is_edited {
            let name = &store.name;
            tracing::warn!(
                "store {name} keeps its own writes, and its changed files are not read; POST /stores/{name}/refresh?force=true reads them"
            );
        }
        Ok(is_current || member.is_edited)
    }

    fn reconfigure(&mut self, store: &FileStore) -> Result<(), CatalogError> {
        let old = self.after.local(&store.name)?.clone();
        let new = old.reconfigured(&store.rewrite, store.options, store.index, &mut self.after.dictionary)?;
        new.map_or(Ok(()), |new| self.put(&store.name, MemberKind::Local(new)))
    }

    /// Gives what was skipped, and the stores that stay as they were.
    fn read_stores<'s>(
        &mut self,
        stores: Vec<(&'s FileStore, Vec<FileStamp>)>,
        options: &LoadOptions,
    ) -> Result<(Vec<Skipped>, Vec<Refusal<'s>>), CatalogError> {
        let loader = Loader::new(&self.after.dictionary);
        let outcomes: Vec<_> = stores.par_iter().map(|(store, _)| loader.files(&store.files, options)).collect();
        self.after.dictionary = loader.finish();
        let (mut skipped, mut refusals, mut fresh) = (Vec::new(), Vec::new(), Vec::new());
        for ((store, stamps), loaded) in stores.into_iter().zip(outcomes) {
            let loaded = loaded?;
            log_warnings(&loaded);
            if let Some(partial_write) = self.partial_write_that_loses_data(store, &stamps, &loaded)? {
                self.reconfigure(store)?;
                refusals.push((store.name.as_str(), partial_write.into_error(&store.name)));
                continue;
            }
            skipped.extend(loaded.skipped);
            self.after.dictionary =
                store.rewrite.with_seen_terms(loaded.quads.iter(), [].into_iter(), &self.after.dictionary)?;
            fresh.push((store, stamps, loaded.quads));
        }
        let local = |(store, stamps, quads): (&'s FileStore, _, _)| {
            let dataset = Dataset::default().changed(&Change::adding(quads));
            let new =
                LocalStore::rewriting(dataset, &store.rewrite, store.options, store.index, &self.after.dictionary);
            (&store.name, LocalStore { files: Arc::new(stamps), ..new })
        };
        for (name, local) in fresh.into_par_iter().map(local).collect::<Vec<_>>() {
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
    ) -> Result<Option<PartialWrite>, CatalogError> {
        let Ok(member) = self.after.local(&store.name) else { return Ok(None) };
        let partial_write = if stamps(&store.files)? == before {
            PartialWrite::detect(loaded, member)
        } else {
            Some(PartialWrite::Changing)
        };
        let change = || member.written().change_to(loaded.quads.clone(), &self.after.dictionary);
        Ok(partial_write.filter(|_| !change().removed.is_empty()))
    }
}
