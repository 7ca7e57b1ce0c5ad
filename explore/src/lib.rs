//! What people read to get to know the stores. It only reads, and no query's answer depends on it.
//!
//! An [`Explorer`] works on one snapshot. It finds resources by their text ([`Hit`]), gives the labels of IRIs,
//! summarizes a store by class ([`Profile`]), and maps the links between stores ([`Map`]). Of local stores all this is
//! exact. Of remote ones it comes from their indexes and from samples, and is marked as an estimate.
//!
//! A [`Patch`] and a [`PatternChange`] say what differs between two releases of a store.

mod describers;
mod explorer;
mod labels;
mod links;
mod profile;
mod releases;
mod search;
mod spelling;
mod stem;

pub use explorer::Explorer;
pub use links::{Link, Map, MapFormat, NearMiss};
pub use profile::Profile;
pub use releases::{Patch, PatternChange, Releases};
pub use search::{DEFAULT_HITS, Found, Hit};
