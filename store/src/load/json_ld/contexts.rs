//! The contexts that a JSON-LD document names by URL.
//!
//! Invariant: a file is read only if the operator's own files lead to it, with no server in between.

use foldhash::HashMap;

use super::prescan::{Directions, Prescan};
use crate::load::chunk::Collector;
use crate::load::{Cause, Context, ContextFetcher, files};

pub(super) struct Contexts {
    fetch: Option<ContextFetcher>,
    may_read_files: bool,
    /// Each is fetched once for all passes.
    known: HashMap<String, Context>,
    /// Of the document and all its contexts.
    pub directions: Directions,
    /// The first one that could not be loaded.
    pub failure: Option<Cause>,
}

impl Contexts {
    pub fn new(collector: &Collector<'_>, directions: Directions) -> Self {
        let (fetch, may_read_files) = (collector.options.contexts.clone(), collector.document.is_on_disk);
        Self { fetch, may_read_files, known: HashMap::default(), directions, failure: None }
    }

    /// The parser panics if a context that another names is missing, so it gets an empty one and we keep the cause.
    pub fn get(&mut self, url: &str) -> Context {
        self.try_get(url).unwrap_or_else(|cause| {
            self.failure.get_or_insert(Cause::Context { url: url.to_owned(), cause });
            Context { url: url.to_owned(), json: br#"{"@context": {}}"#.to_vec() }
        })
    }

    fn try_get(&mut self, url: &str) -> Result<Context, String> {
        let is_file = self.may_read_files && url.starts_with("file:");
        let context = match (self.known.get(url), &self.fetch) {
            (Some(context), _) => return Ok(context.clone()),
            _ if is_file => files::context(url)?,
            (None, Some(fetch)) => fetch(url)?,
            (None, None) => return Err("remote contexts are not fetched; put the context into the document".into()),
        };
        let prescan = Prescan::of(&context.json).map_err(|cause| cause.to_string())?;
        if !prescan.is_context {
            return Err("it is not a JSON object with an @context".into());
        }
        if prescan.names_file && !is_file {
            return Err("it comes from a server, and names a file".into());
        }
        self.directions.add(prescan.directions);
        self.known.insert(url.to_owned(), context.clone());
        Ok(context)
    }
}
