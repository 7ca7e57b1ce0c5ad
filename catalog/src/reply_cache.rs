//! The answers of the stores that have a `cache`, kept between queries.
//!
//! Invariant: an entry is one whole answer, and is read as a reply of its own, so its blank nodes meet those of no other.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use confed_client::Rows;
use confed_limits::Evictable;
use foldhash::HashMap;
use parking_lot::Mutex;

/// What an entry takes beside its text and its rows.
const OVERHEAD: usize = 256;

/// The edition of a store's cache, and a query.
pub(crate) type CacheKey = (u64, Arc<str>);

#[derive(Debug)]
pub struct ReplyCache {
    capacity: usize,
    bytes: AtomicUsize,
    entries: Mutex<Entries>,
}

#[derive(Debug, Default)]
struct Entries {
    by_key: HashMap<CacheKey, Entry>,
    /// By when they were last used.
    by_use: BTreeMap<u64, CacheKey>,
    clock: u64,
}

#[derive(Debug)]
struct Entry {
    rows: Arc<Rows>,
    expires: Instant,
    used: u64,
    bytes: usize,
}

impl ReplyCache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, bytes: AtomicUsize::new(0), entries: Mutex::default() }
    }

    pub(crate) fn get(&self, key: &CacheKey) -> Option<Arc<Rows>> {
        let entries = &mut *self.entries.lock();
        let entry = self.take(entries, key).filter(|entry| entry.expires > Instant::now())?;
        let rows = entry.rows.clone();
        self.put(entries, key.clone(), entry);
        Some(rows)
    }

    /// Virtuoso's labels are taken to hold across replies, but do not hold across a reload, so rows with those are not kept.
    pub(crate) fn insert(&self, key: CacheKey, rows: &Rows, lifetime: Duration) {
        let bytes = OVERHEAD + key.1.len() + rows.bytes();
        let is_kept = bytes <= self.capacity && !rows.has_stable_blanks();
        let entry =
            is_kept.then(|| Entry { rows: Arc::new(rows.clone()), expires: Instant::now() + lifetime, used: 0, bytes });
        let entries = &mut *self.entries.lock();
        self.take(entries, &key);
        entry.into_iter().for_each(|entry| self.put(entries, key.clone(), entry));
        self.evict(entries, self.capacity);
    }

    fn take(&self, entries: &mut Entries, key: &CacheKey) -> Option<Entry> {
        let entry = entries.by_key.remove(key)?;
        entries.by_use.remove(&entry.used);
        self.bytes.fetch_sub(entry.bytes, Relaxed);
        Some(entry)
    }

    fn put(&self, entries: &mut Entries, key: CacheKey, entry: Entry) {
        entries.clock += 1;
        self.bytes.fetch_add(entry.bytes, Relaxed);
        entries.by_use.insert(entries.clock, key.clone());
        entries.by_key.insert(key, Entry { used: entries.clock, ..entry });
    }

    /// The least recently used go first, and beyond that for as long as they have expired.
    fn evict(&self, entries: &mut Entries, bytes: usize) {
        while let Some(key) = entries.by_use.values().next().cloned()
            && (self.bytes.load(Relaxed) > bytes || entries.by_key[&key].expires <= Instant::now())
        {
            self.take(entries, &key);
        }
    }
}

impl Evictable for ReplyCache {
    fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    fn shrink_to(&self, bytes: usize) {
        self.evict(&mut self.entries.lock(), bytes);
    }
}
