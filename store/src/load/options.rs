//! The settings and limits of a load.

use std::path::PathBuf;
use std::sync::Arc;

use confed_matrix::{Budget, Unlimited};

use super::TableSettings;
use crate::bulk::Progress;

/// Gives the JSON-LD context at a URL, or says why it will not.
pub type ContextFetcher = Arc<dyn Fn(&str) -> Result<Context, String> + Send + Sync>;

#[derive(Clone, Debug)]
pub struct Context {
    /// Where it was found in the end, and so the base of the contexts that it names.
    pub url: String,
    pub json: Vec<u8>,
}

#[derive(Clone)]
pub struct LoadOptions {
    /// Repairs what has one obvious meaning, and skips broken statements where the format lets parsing go on.
    pub lenient: bool,
    pub table: Arc<TableSettings>,
    /// The most bytes that a document may have once it is decompressed.
    pub max_bytes: u64,
    /// The most bytes that XML entities may add, beyond ten times the document's own size.
    pub max_entity_bytes: u64,
    /// Without it, a document that names a remote context is refused.
    pub contexts: Option<ContextFetcher>,
    /// Relative IRIs in the first file or folder resolve as if it lay at the second.
    pub moved: Option<[PathBuf; 2]>,
    /// Is advanced by the bytes taken from files.
    pub progress: Arc<Progress>,
    /// The memory of the quads and their terms stays reserved in it, unless they go to a scratch file.
    pub budget: Arc<dyn Budget + Send>,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self {
            lenient: false,
            table: Arc::default(),
            max_bytes: u64::MAX,
            max_entity_bytes: 64 << 20,
            contexts: None,
            moved: None,
            progress: Arc::default(),
            budget: Arc::new(Unlimited),
        }
    }
}
