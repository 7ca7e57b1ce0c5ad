//! The keys of one range of ids, plain in memory or compressed for a data folder.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use confed_matrix::{Sorter, TupleSet};
use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::blocks::{BLOCK_KEYS, Block, Blocks, BlocksWriter};
use super::cache::Cache;
use super::order::{self, Rank};
use crate::TermKind;
use crate::interner::{Interner, KeyHash};
use crate::words::WordIndex;

/// The memory of a plain term beside its key: the offset of its end, and a slot in the hash table.
pub(crate) const TERM_BYTES: usize = 24;

/// The most look-ups that a part in order remembers.
const MAX_FOUND: usize = 1 << 16;

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub first: u32,
    pub len: u32,
    /// If its ids follow the order of keys.
    pub ordered: Option<KindCounts>,
    pub keys: Keys,
    pub words: Arc<WordIndex>,
}

/// The IRIs come first, then the literals, and then the blank nodes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct KindCounts {
    pub iris: u32,
    pub literals: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum Keys {
    Plain(Arc<Interner>),
    Compressed(Arc<Compressed>),
}

#[derive(Debug)]
pub(crate) struct Compressed {
    pub blocks: Blocks,
    /// The length of all keys together.
    text_len: usize,
    /// The CRC-32 of each key with its number, unless the keys are in order and can be searched themselves.
    hashes: Option<TupleSet<2>>,
    /// The hash and the number of keys that a search has found, each in the slot of its hash.
    found: OnceLock<Box<[AtomicU64]>>,
    cache: Mutex<Arc<Cache>>,
    /// Sealing a dictionary keeps these keys as they are, and so this too.
    words: Arc<WordIndex>,
}

impl Part {
    pub fn plain(first: u32, mut keys: Interner) -> Self {
        keys.shrink_to_fit();
        Self { first, len: keys.len() as u32, ordered: None, keys: Keys::Plain(Arc::new(keys)), words: Arc::default() }
    }

    pub fn compressed(first: u32, len: u32, ordered: Option<KindCounts>, keys: Arc<Compressed>) -> Self {
        Self { first, len, ordered, words: keys.words.clone(), keys: Keys::Compressed(keys) }
    }

    /// What its terms would take in memory.
    pub fn bytes(&self) -> usize {
        let text_len = match &self.keys {
            Keys::Plain(keys) => keys.text_len(),
            Keys::Compressed(keys) => keys.text_len,
        };
        text_len + TERM_BYTES * self.len as usize
    }
}

impl Compressed {
    fn new(blocks: Blocks, text_len: usize, hashes: Option<TupleSet<2>>) -> Self {
        Self {
            cache: Mutex::new(Arc::new(Cache::for_blocks(&blocks))),
            blocks,
            text_len,
            hashes,
            found: OnceLock::new(),
            words: Arc::default(),
        }
    }

    /// The cache for a new reader: an empty one if the last has passed `limit`.
    pub fn cache(&self, limit: usize) -> Arc<Cache> {
        let mut cache = self.cache.lock();
        let full =
            (cache.bytes() > limit).then(|| std::mem::replace(&mut *cache, Cache::for_blocks(&self.blocks).into()));
        let present = cache.clone();
        // Freeing it takes a while, and must not hold up other readers.
        drop((cache, full));
        present
    }

    /// The number of a key within the part.
    pub fn find<'a>(&self, key: &str, hash: KeyHash, block: impl Fn(usize) -> &'a Block) -> Option<u32> {
        let is_it = |&number: &u32| block(number as usize / BLOCK_KEYS).key(number as usize % BLOCK_KEYS) == key;
        if let Some(hashes) = &self.hashes {
            return hashes.starting_with([crc32fast::hash(key.as_bytes())]).map(|[_, number]| number).find(is_it);
        }
        let slots = MAX_FOUND.min(BLOCK_KEYS * self.blocks.count());
        let found = self.found.get_or_init(|| std::iter::repeat_with(AtomicU64::default).take(slots).collect());
        let slot = &found[hash.0 as usize % slots];
        let last = Some(slot.load(Relaxed)).filter(|last| (last >> 32) as u32 == hash.0);
        last.map(|last| last as u32).filter(is_it).or_else(|| {
            self.search(key, &block).inspect(|&number| slot.store(u64::from(hash.0) << 32 | u64::from(number), Relaxed))
        })
    }

    fn search<'a>(&self, key: &str, block: impl Fn(usize) -> &'a Block) -> Option<u32> {
        let (rank, mut low, mut high) = (Rank::of(key.as_bytes()), 0, self.blocks.count());
        while low + 1 < high {
            let middle = low.midpoint(high);
            let is_after = order::compare(self.blocks.first_key(middle), rank, key.as_bytes()).is_gt();
            (low, high) = if is_after { (low, middle) } else { (middle, high) };
        }
        block(low).position(key).map(|position| (low * BLOCK_KEYS + position) as u32)
    }
}

impl Persistent for Compressed {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        self.blocks.save(out)?;
        out.value(&self.text_len);
        self.hashes.save(out)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self::new(Blocks::load(input)?, input.value()?, Persistent::load(input)?))
    }
}

/// Compresses keys that come in any order.
pub(crate) struct UnorderedWriter {
    blocks: BlocksWriter,
    hashes: Sorter<2>,
    len: u32,
    text_len: usize,
}

impl UnorderedWriter {
    pub fn new(space: &Space) -> Self {
        Self { blocks: BlocksWriter::new(space), hashes: Sorter::new(space), len: 0, text_len: 0 }
    }

    pub fn push(&mut self, key: &str) -> Result<(), DiskFault> {
        if !key.is_empty() {
            self.hashes.push([crc32fast::hash(key.as_bytes()), self.len])?;
        }
        (self.len, self.text_len) = (self.len + 1, self.text_len + key.len());
        self.blocks.push(key.as_bytes())
    }

    pub fn finish(mut self, space: &Space) -> Result<Compressed, DiskFault> {
        let hashes = TupleSet::from_sorted(self.hashes.sorted()?, space)?;
        Ok(Compressed::new(self.blocks.finish()?, self.text_len, Some(hashes)))
    }
}

/// Makes a part of keys that come in order. Without a folder they stay plain, which is quicker to read.
pub(crate) struct OrderedWriter {
    first: u32,
    len: u32,
    counts: KindCounts,
    text_len: usize,
    plain: Interner,
    blocks: Option<BlocksWriter>,
}

impl OrderedWriter {
    pub fn new(first: u32, space: &Space) -> Self {
        let blocks = space.has_folder().then(|| BlocksWriter::new(space));
        Self { first, len: 0, counts: KindCounts::default(), text_len: 0, plain: Interner::default(), blocks }
    }

    /// The id that the next key gets.
    pub fn next_id(&self) -> u32 {
        self.first + self.len
    }

    #[inline]
    pub fn push(&mut self, key: &str) -> Result<(), DiskFault> {
        let kind = order::kind_of(key.as_bytes());
        self.counts.iris += u32::from(kind == TermKind::Iri);
        self.counts.literals += u32::from(kind == TermKind::Literal);
        (self.len, self.text_len) = (self.len + 1, self.text_len + key.len());
        match &mut self.blocks {
            Some(blocks) => blocks.push(key.as_bytes())?,
            None => drop(self.plain.push(key, KeyHash::of(key))),
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Part, DiskFault> {
        let part = Part { len: self.len, ordered: Some(self.counts), ..Part::plain(self.first, self.plain) };
        let Some(blocks) = self.blocks else { return Ok(part) };
        let keys = Compressed::new(blocks.finish()?, self.text_len, None);
        Ok(Part::compressed(part.first, part.len, part.ordered, Arc::new(keys)))
    }
}
