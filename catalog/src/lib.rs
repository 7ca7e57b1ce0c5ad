//! The members of a federation, and every way of changing them. This crate runs no queries.
//!
//! Invariant: readers take a [`Snapshot`] and never wait. One writer at a time builds the next snapshot in a
//! [`Transaction`], and readers see it once it is durable. No writer waits for a file or a server meanwhile, and large
//! work is a `rebuild` beside the writers.
//!
//! The [`Catalog`] holds the present snapshot and the write lock. Each of the others does one job with it:
//!
//! | Type | Job |
//! |---|---|
//! | [`Importer`] | Parses documents before the write lock is taken, and applies uploads |
//! | [`FileStores`] | Keeps the stores that are read from files equal to those files |
//! | [`RemoteStores`] | Adds remote members, probes them for their indexes, and copies the mirrors |
//! | [`Indexer`] | Grows the higher levels of the local indexes in the background |
//! | [`Backups`] | Writes everything as one stream, and restores that |
//! | [`Dispatcher`] | Sends one request's queries to remote stores, within its budget and past the [`ReplyCache`] |

mod advice;
mod backup;
mod bulk_change;
mod bulk_load;
mod catalog;
mod commits;
mod compaction;
mod disk;
mod dispatch;
mod error;
mod files;
mod follower;
mod import;
mod indexer;
mod learned;
mod maintenance;
mod member;
mod mirror;
mod prefixes;
mod probing;
mod provenance;
mod rebuild;
mod refreshed;
mod remote;
mod remote_settings;
mod reply_cache;
mod schedule;
mod snapshot;
mod staging;
mod transaction;
mod versions;
mod words;

pub use advice::{Advice, Remedy};
pub use backup::Backups;
pub use catalog::{Catalog, FolderUse, Settings};
pub use disk::{CheckReport, check_folder};
pub use dispatch::{Addressee, Dispatcher, receiving};
pub use error::{CatalogError, RemoteFailure};
pub use files::{FileOrigins, FileStore, FileStores};
pub use import::{Imported, Importer, Upload, UploadPart, Uploaded};
pub use indexer::Indexer;
pub use learned::LearnedPatterns;
pub use member::Member;
pub use prefixes::PrefixCache;
pub use probing::RemoteStores;
pub use refreshed::Refreshed;
pub use remote::RemoteStore;
pub use reply_cache::ReplyCache;
pub use snapshot::{GraphSelection, Snapshot};
pub use staging::Staged;
pub use transaction::{ChangeCounts, Transaction, check_name};
