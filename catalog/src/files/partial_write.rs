//! The signs that files are half written.

use confed_store::load::Loaded;

use crate::CatalogError;
use crate::member::LocalStore;
use crate::provenance::FileStamp;

/// Why files look half written. Such files remove no triples from a store, unless a refresh is asked for.
pub(super) enum PartialWrite {
    /// Writing a file anew starts by emptying it.
    Emptied(String),
    Broken(String),
    Changing,
}

impl PartialWrite {
    pub fn detect(loaded: &Loaded, store: &LocalStore) -> Option<Self> {
        // A file that was already empty when the store last read it takes nothing away.
        let was_emptied = |now: &FileStamp| {
            store.provenance.files.iter().any(|old| old.path == now.path && old.bytes > 0 && old != now)
        };
        let mut empty = loaded.empty_files.iter().map(|file| FileStamp::of(file));
        let emptied =
            empty.find(|file| loaded.quad_count == 0 || was_emptied(file)).map(|file| Self::Emptied(file.path));
        emptied.or_else(|| Some(Self::Broken(loaded.skipped.first()?.examples.first()?.document.clone())))
    }

    pub fn into_error(self, store: &str) -> CatalogError {
        let store = store.to_owned();
        match self {
            Self::Emptied(file) => CatalogError::HalfWritten { store, file, state: "empty" },
            Self::Broken(file) => CatalogError::HalfWritten { store, file, state: "partly broken" },
            Self::Changing => CatalogError::FilesChanged(store),
        }
    }
}
