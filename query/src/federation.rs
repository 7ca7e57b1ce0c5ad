//! The stores, and what all requests to them share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use confed_catalog::{
    Backups, Catalog, ChangeCounts, FileOrigins, FileStores, Importer, Indexer, Member, PrefixCache, RemoteStores,
    ReplyCache, Settings, Snapshot,
};
use confed_limits::{Budget, Cancel, Complexity, LimitError, Limits, MemoryPool};
use confed_sparql::update::Operation;
use confed_sparql::{DefaultPrefixes, Scanned};
use parking_lot::Mutex;

use crate::combiner::Combiner;
use crate::index::forms::IndexForms;
use crate::{Error, Request};

/// A handle: its clones share the stores.
#[derive(Clone)]
pub struct Federation {
    catalog: Catalog,
    origins: FileOrigins,
    pub(crate) memory: MemoryPool,
    pub(crate) replies: Arc<ReplyCache>,
    pub(crate) index_forms: Arc<IndexForms>,
    pub(crate) small_updates: Arc<Combiner<ParsedUpdate>>,
    prefixes: Arc<PrefixCache>,
    is_indexing: Arc<AtomicBool>,
}

pub(crate) struct ParsedUpdate {
    pub store: String,
    pub operations: Vec<Operation>,
    /// Set by the thread that applies it together with others.
    pub counts: Mutex<ChangeCounts>,
}

impl Federation {
    pub fn open(settings: Settings) -> Result<Self, Error> {
        let replies = Arc::new(ReplyCache::new(settings.limits.reply_cache.min(settings.limits.total_memory)));
        let memory = MemoryPool::new(&settings.limits).with_reply_cache(replies.clone());
        let catalog = Catalog::open(settings)?;
        let path_cache = memory.path_cache.clone();
        catalog.observe(move |_| path_cache.trim());
        Ok(Self {
            catalog,
            memory,
            replies,
            origins: FileOrigins::default(),
            index_forms: Arc::default(),
            small_updates: Arc::default(),
            prefixes: Arc::default(),
            is_indexing: Arc::default(),
        })
    }

    /// A handle whose writes, backups and probes keep to this budget.
    pub fn within(&self, budget: Arc<Budget>) -> Self {
        Self { catalog: self.catalog.within(budget), ..self.clone() }
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub fn importer(&self) -> Importer {
        Importer(self.catalog.clone())
    }

    pub fn files(&self) -> FileStores {
        FileStores { catalog: self.catalog.clone(), origins: self.origins.clone() }
    }

    pub fn remotes(&self) -> RemoteStores {
        RemoteStores(self.catalog.clone())
    }

    pub fn indexer(&self) -> Indexer {
        Indexer(self.catalog.clone())
    }

    pub fn backups(&self) -> Backups {
        Backups(self.catalog.clone())
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.catalog.snapshot()
    }

    pub fn limits(&self) -> &Limits {
        self.catalog.limits()
    }

    /// Those that need no declaration.
    pub fn prefixes(&self) -> DefaultPrefixes {
        self.prefixes.get(&self.snapshot(), self.catalog.settings())
    }

    pub(crate) fn scan<'a>(&self, text: &'a str, request: &'a Request) -> Result<Scanned<'a>, Error> {
        self.limits().check_size(text)?;
        Ok(confed_sparql::scan_with(text, self.prefixes(), &request.parameters, self.limits())?)
    }

    /// What `/stores` says of a member.
    pub fn status(&self, member: &Member) -> serde_json::Value {
        self.origins.status(member)
    }

    pub fn delete_store(&self, name: &str) -> Result<(), Error> {
        self.catalog.delete_store(name)?;
        self.origins.forget(name);
        Ok(())
    }

    /// From now on threads complete the local indexes and refresh the remote ones. They end with the federation.
    pub fn index_in_background(&self) -> Result<(), Error> {
        if !self.is_indexing.swap(true, Relaxed) {
            self.indexer().start()?;
            self.remotes().probe_in_background()?;
        }
        Ok(())
    }

    /// The bytes that running queries and caches hold.
    pub fn memory_in_use(&self) -> usize {
        self.memory.bytes()
    }

    pub fn budget(&self, request: &Request) -> Arc<Budget> {
        Arc::new(Budget::new(self.limits(), request.timeout, request.cancel.clone(), self.memory.clone()))
    }

    /// For an upload, an export, a refresh or a backup.
    pub fn transfer_budget(&self, cancel: Cancel) -> Arc<Budget> {
        Arc::new(Budget::for_transfer(self.limits(), cancel, self.memory.clone()))
    }

    /// Runs `work`, which answers this query or update, on a stack that is large enough for it.
    pub fn with_stack_for<T: Send, E: Send + From<LimitError>>(
        &self,
        text: &str,
        work: impl FnOnce() -> Result<T, E> + Send,
    ) -> Result<T, E> {
        let (own, rules) = (confed_sparql::complexity(text), self.snapshot().rules().complexity());
        self.limits()
            .with_stack_for(Complexity { parts: own.parts + rules.parts, depth: own.depth + rules.depth }, work)
    }
}
