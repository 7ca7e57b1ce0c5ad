//! Stores that are read from files.

use std::path::PathBuf;
use std::sync::Arc;

use confed_store::load::{LoadOptions, Loaded, Loader, Skipped};
use confed_store::{Change, Dataset, StoreOptions};
use rayon::prelude::*;

use super::member::FileStamp;
use super::refresh::{Doubt, stamps};
use super::staging::log_warnings;
use super::transaction::check_name;
use super::{Federation, Member, Transaction};
use crate::Error;

/// A local store as the configuration describes it.
#[derive(Clone, Debug, Default)]
pub struct FileStore {
    pub name: String,
    /// Files and folders. With none, the store is whatever the data folder has of it, or else empty.
    pub files: Vec<PathBuf>,
    pub options: StoreOptions,
    pub index: confed_index::Settings,
    /// Whether [`Federation::watch_files`] refreshes it when its files change.
    pub watch: bool,
}

/// A store's name, and why its files were not applied.
type Refusal<'s> = (&'s str, Error);

impl Federation {
    /// Brings in the configured stores, side by side and all or nothing. Gives what a lenient load skipped.
    ///
    /// A store that the data folder has is read again only if its files have changed, never over its own writes, and
    /// not from files that look half written.
    pub fn attach(&self, stores: &[FileStore], options: &LoadOptions) -> Result<Vec<Skipped>, Error> {
        let (skipped, refusals) = self.write(|transaction| {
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
        self.shared.origins.note(stores, options);
        for (store, error) in refusals {
            tracing::warn!(store, error = ?error.to_string(), "the store stays as it was");
            self.shared.origins.report(store, Some(error.to_string()));
        }
        Ok(skipped)
    }

    /// Adds files to a store, all or nothing. The store is made if there is none of this name.
    pub fn load(&self, name: &str, files: &[PathBuf], options: &LoadOptions) -> Result<Vec<Skipped>, Error> {
        check_name(name)?;
        let mut staged = self.stage(options, |loader, options| Ok(loader.files(files, options)?))?;
        self.write(|transaction| {
            let change = Change::adding(transaction.adopt(staged.take_quads(), &staged)?);
            if transaction.after.search(name).is_ok() {
                transaction.change(name, &change)?;
            } else {
                let dataset = Dataset::default().changed(&change);
                let member = transaction.new_member(name, dataset, StoreOptions::default(), self.settings().index);
                transaction.put(Member { is_edited: true, ..member })?;
            }
            Ok(staged.loaded.skipped)
        })
    }
}

impl Transaction<'_> {
    /// Whether the store that is there stays, and its files unread.
    fn keeps(&self, store: &FileStore, stamps: &[FileStamp]) -> Result<bool, Error> {
        let Ok(member) = self.after.member(&store.name) else { return Ok(false) };
        self.after.local(&store.name)?;
        let is_current = store.files.is_empty() || **member.files == *stamps;
        if !is_current && member.is_edited {
            let name = &store.name;
            tracing::warn!(
                "store {name} keeps its own writes, and its changed files are not read; POST /stores/{name}/refresh?force=true reads them"
            );
        }
        Ok(is_current || member.is_edited)
    }

    fn reconfigure(&mut self, store: &FileStore) -> Result<(), Error> {
        let old = self.after.member(&store.name)?;
        if old.store.options() == store.options && old.index.settings() == store.index {
            return Ok(());
        }
        let new = self.new_member(&store.name, old.store.asserted().clone(), store.options, store.index);
        self.put(Member { files: old.files.clone(), is_edited: old.is_edited, ..new })
    }

    /// Gives what was skipped, and the stores that stay as they were.
    fn read_stores<'s>(
        &mut self,
        stores: Vec<(&'s FileStore, Vec<FileStamp>)>,
        options: &LoadOptions,
    ) -> Result<(Vec<Skipped>, Vec<Refusal<'s>>), Error> {
        let loader = Loader::new(&self.after.dictionary);
        let outcomes: Vec<_> = stores.par_iter().map(|(store, _)| loader.files(&store.files, options)).collect();
        self.after.dictionary = loader.finish();
        let (mut skipped, mut refusals, mut fresh) = (Vec::new(), Vec::new(), Vec::new());
        for ((store, stamps), loaded) in stores.into_iter().zip(outcomes) {
            let loaded = loaded?;
            log_warnings(&loaded);
            if let Some(doubt) = self.harmful_doubt(store, &stamps, &loaded)? {
                self.reconfigure(store)?;
                refusals.push((store.name.as_str(), doubt.refusal(&store.name)));
                continue;
            }
            skipped.extend(loaded.skipped);
            fresh.push((store, stamps, loaded.quads));
        }
        let member = |(store, stamps, quads): (&FileStore, _, _)| Member {
            files: Arc::new(stamps),
            ..self.new_member(
                &store.name,
                Dataset::default().changed(&Change::adding(quads)),
                store.options,
                store.index,
            )
        };
        for member in fresh.into_par_iter().map(member).collect::<Vec<_>>() {
            self.put(member)?;
        }
        Ok((skipped, refusals))
    }

    /// Why the files cannot be trusted, if they would take something from the store that is there.
    fn harmful_doubt(&self, store: &FileStore, before: &[FileStamp], loaded: &Loaded) -> Result<Option<Doubt>, Error> {
        let Ok(member) = self.after.member(&store.name) else { return Ok(None) };
        let doubt = if stamps(&store.files)? == before { Doubt::about(loaded, member) } else { Some(Doubt::Changing) };
        let change = || member.store.asserted().change_to(loaded.quads.clone(), &self.after.dictionary);
        Ok(doubt.filter(|_| !change().removed.is_empty()))
    }
}
