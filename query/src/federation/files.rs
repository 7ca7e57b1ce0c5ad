//! Stores that are read from files.

use std::path::PathBuf;
use std::sync::Arc;

use confed_store::load::{LoadOptions, Loader, Skipped, rdf_files};
use confed_store::{Change, Dataset, StoreOptions};
use rayon::prelude::*;

use super::member::FileStamp;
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

impl Federation {
    /// Brings in the configured stores, side by side and all or nothing. Gives what a lenient load skipped.
    ///
    /// A store that the data folder has is read again only if its files have changed, and never over its own writes.
    pub fn attach(&self, stores: &[FileStore], options: &LoadOptions) -> Result<Vec<Skipped>, Error> {
        self.write(|transaction| {
            let mut unread = Vec::new();
            for store in stores {
                check_name(&store.name)?;
                let stamps: Vec<_> = rdf_files(&store.files)?.iter().map(|file| FileStamp::of(file)).collect();
                if transaction.keeps(store, &stamps)? {
                    transaction.reconfigure(store)?;
                } else {
                    unread.push((store, stamps));
                }
            }
            transaction.read_stores(unread, options)
        })
        .inspect(|_| self.0.origins.note(stores, options))
    }

    /// Adds files to a store, all or nothing. The store is made if there is none of this name.
    pub fn load(&self, name: &str, files: &[PathBuf], options: &LoadOptions) -> Result<Vec<Skipped>, Error> {
        check_name(name)?;
        self.write(|transaction| {
            let loader = Loader::new(&transaction.after.dictionary);
            let loaded = loader.files(files, options)?;
            transaction.after.dictionary = loader.finish();
            let change = Change::adding(loaded.quads);
            if transaction.after.search(name).is_ok() {
                transaction.change(name, &change)?;
            } else {
                let dataset = Dataset::default().changed(&change);
                let member = transaction.new_member(name, dataset, StoreOptions::default(), self.settings().index);
                transaction.put(Member { is_edited: true, ..member })?;
            }
            Ok(loaded.skipped)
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

    fn read_stores(
        &mut self,
        stores: Vec<(&FileStore, Vec<FileStamp>)>,
        options: &LoadOptions,
    ) -> Result<Vec<Skipped>, Error> {
        let loader = Loader::new(&self.after.dictionary);
        let read = |(store, _): &(&FileStore, _)| {
            let loaded = loader.files(&store.files, options)?;
            Ok((Dataset::default().changed(&Change::adding(loaded.quads)), loaded.skipped))
        };
        let outcomes: Vec<Result<_, Error>> = stores.par_iter().map(read).collect();
        let (datasets, skipped): (Vec<_>, Vec<_>) = outcomes.into_iter().collect::<Result<_, _>>()?;
        self.after.dictionary = loader.finish();
        let member = |((store, stamps), dataset): ((&FileStore, _), _)| Member {
            files: Arc::new(stamps),
            ..self.new_member(&store.name, dataset, store.options, store.index)
        };
        for member in stores.into_par_iter().zip(datasets).map(member).collect::<Vec<_>>() {
            self.put(member)?;
        }
        Ok(skipped.into_iter().flatten().collect())
    }
}
