//! Which files each configured store comes from.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use confed_store::load::{LoadOptions, TableSettings, rdf_files};
use confed_store::{IriRewrite, StoreOptions};
use parking_lot::Mutex;

use crate::provenance::FileStamp;
use crate::{Advice, Catalog, CatalogError, Member};

/// A local store as the configuration describes it.
#[derive(Clone, Debug, Default)]
pub struct FileStore {
    pub name: String,
    /// Files and folders. With none, the store is whatever the data folder has of it, or else empty.
    pub files: Vec<PathBuf>,
    pub options: StoreOptions,
    pub rewrite: IriRewrite,
    pub index: confed_index::Settings,
    pub table: Arc<TableSettings>,
    /// Whether [`FileStores::watch`] refreshes it when its files change.
    pub watch: bool,
}

impl FileStore {
    pub(super) fn load_options(&self, shared: &LoadOptions) -> LoadOptions {
        LoadOptions { table: self.table.clone(), ..shared.clone() }
    }
}

pub struct FileStores {
    pub catalog: Catalog,
    pub origins: FileOrigins,
}

/// Where the configured stores come from, by name. Its clones share that.
#[derive(Clone, Default)]
pub struct FileOrigins(pub(super) Arc<Mutex<BTreeMap<String, Origin>>>);

#[derive(Clone)]
pub(super) struct Origin {
    pub paths: Vec<PathBuf>,
    pub options: LoadOptions,
    pub is_watched: bool,
    /// Why the last refresh failed.
    error: Option<(String, Option<Advice>)>,
}

impl FileOrigins {
    /// What `/stores` says of a member.
    pub fn status(&self, member: &Member) -> serde_json::Value {
        let mut status = member.status();
        if let Some(origin) = self.0.lock().get(member.name()) {
            status["watch"] = origin.is_watched.into();
            if let Some((error, advice)) = &origin.error {
                status["error"] = error.as_str().into();
                status["problem"] = serde_json::json!(advice.clone().unwrap_or_default());
                status["problem"]["detail"] = error.as_str().into();
            }
        }
        status
    }

    pub(super) fn record(&self, stores: &[FileStore], options: &LoadOptions) {
        for store @ FileStore { name, files, watch, .. } in stores.iter().filter(|store| !store.files.is_empty()) {
            let origin =
                Origin { paths: files.clone(), options: store.load_options(options), is_watched: *watch, error: None };
            self.0.lock().insert(name.clone(), origin);
        }
    }

    pub fn forget(&self, store: &str) {
        self.0.lock().remove(store);
    }

    pub(super) fn report(&self, store: &str, error: Option<&CatalogError>) {
        if let Some(origin) = self.0.lock().get_mut(store) {
            origin.error = error.map(|error| (error.to_string(), error.advice()));
        }
    }
}

pub(super) fn stamps(paths: &[PathBuf]) -> Result<Vec<FileStamp>, CatalogError> {
    Ok(rdf_files(paths)?.iter().map(|file| FileStamp::of(file)).collect())
}
