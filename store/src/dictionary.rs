//! The numbering of terms that all local stores share.
//!
//! Invariant: a term keeps its number in every later dictionary, until a [`Renumbering`](crate::Renumbering)
//! drops the unused terms.
//!
//! A dictionary is a few immutable segments of decreasing size, as in an LSM tree. A write adds a segment and merges
//! the smallest, so readers take no lock, and a write that fails leaves nothing behind.

use std::hint::black_box;
use std::sync::Arc;

use oxrdf::vocab::rdf;

use crate::interner::{Interner, KeyHash};
use crate::{Term, TermId};

/// Each segment is at least this many times as large as the next.
const SEGMENT_RATIO: usize = 4;

/// The numbers above are left to the terms that queries make.
const MAX_TERMS: usize = 0xE000_0000;

/// The memory of a term beside its key: the offset of its end, and a slot in the hash table.
pub(crate) const TERM_BYTES: usize = 24;

#[derive(Debug, thiserror::Error)]
#[error("the dictionary is full at {MAX_TERMS} terms; spread the stores over several servers")]
pub struct DictionaryFull;

#[derive(Clone, Debug)]
pub struct Dictionary {
    segments: Arc<[Segment]>,
    len: u32,
}

#[derive(Clone, Debug)]
struct Segment {
    first: u32,
    keys: Arc<Interner>,
}

impl Default for Dictionary {
    fn default() -> Self {
        let (mut keys, mut key) = (Interner::default(), String::new());
        Term::Iri(rdf::TYPE.as_str()).write_key(&mut key);
        keys.push(&key, KeyHash::of(&key));
        Self::of_one_segment(keys)
    }
}

impl Dictionary {
    pub(crate) fn of_one_segment(keys: Interner) -> Self {
        Self { len: keys.len() as u32, segments: Arc::new([Segment { first: 0, keys: Arc::new(keys) }]) }
    }

    /// The first number that no term has.
    #[inline]
    pub fn next_id(&self) -> TermId {
        TermId(self.len)
    }

    /// Panics on an id from [`Self::next_id`] on.
    #[inline]
    pub fn term(&self, id: TermId) -> Term<'_> {
        Term::from_key(self.key(id), id)
    }

    #[inline]
    pub(crate) fn key(&self, id: TermId) -> &str {
        let holds = |segment: &&Segment| ((id.0 - segment.first) as usize) < segment.keys.len();
        let segment = self.segments.iter().find(holds).expect("the id is from this dictionary");
        segment.keys.key(id.0 - segment.first)
    }

    pub fn id(&self, term: Term<'_>) -> Option<TermId> {
        if let Term::Blank(id) = term {
            return (id < self.next_id()).then_some(id);
        }
        let mut key = String::new();
        term.write_key(&mut key);
        self.id_of_key(&key)
    }

    /// Takes what [`Term::write_key`] wrote.
    pub fn id_of_key(&self, key: &str) -> Option<TermId> {
        self.find(key, KeyHash::of(key))
    }

    /// As [`Self::id_of_key`] for each. A look-up waits for memory three times, so they go in stages whose waits overlap.
    pub fn ids_of_keys(&self, keys: &[String]) -> Vec<Option<TermId>> {
        let hashes = Vec::from_iter(keys.iter().map(|key| KeyHash::of(key)));
        let guess = |&hash| self.segments.iter().find_map(|segment| Some((segment, segment.keys.guess(hash)?)));
        let guesses = Vec::from_iter(hashes.iter().map(guess));
        let stored = Vec::from_iter(guesses.iter().map(|guess| guess.map(|(own, number)| own.keys.key_bytes(number))));
        // Reading both ends of each text brings it into the cache.
        let ends = stored.iter().flatten().filter_map(|text| Some(text.first()? ^ text.last()?));
        black_box(ends.fold(0, |all, ends| all ^ ends));
        let id = |at: usize| match guesses[at]? {
            (segment, number) if stored[at] == Some(keys[at].as_bytes()) => Some(TermId(segment.first + number)),
            _ => self.find(&keys[at], hashes[at]),
        };
        (0..keys.len()).map(id).collect()
    }

    #[inline]
    fn find(&self, key: &str, hash: KeyHash) -> Option<TermId> {
        self.segments.iter().find_map(|segment| Some(TermId(segment.first + segment.keys.find(key, hash)?)))
    }

    pub fn writer(&self) -> DictionaryWriter {
        DictionaryWriter { base: self.clone(), new: Interner::default(), key: String::new() }
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        self.segments.iter().map(|segment| bytes_of(&segment.keys)).sum()
    }

    /// In the order of the ids.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.segments.iter().flat_map(|segment| segment.keys.keys())
    }
}

/// A dictionary that is being added to.
#[derive(Debug)]
pub struct DictionaryWriter {
    base: Dictionary,
    new: Interner,
    key: String,
}

impl DictionaryWriter {
    /// The term's number, which is new if it had none. A blank node must be one of this dictionary.
    pub fn intern(&mut self, term: Term<'_>) -> Result<TermId, DictionaryFull> {
        if let Term::Blank(id) = term {
            return Ok(id);
        }
        let mut key = std::mem::take(&mut self.key);
        term.write_key(&mut key);
        let id = self.intern_key(&key, KeyHash::of(&key));
        self.key = key;
        id
    }

    /// About how much memory the new terms take.
    pub(crate) fn added_bytes(&self) -> usize {
        bytes_of(&self.new)
    }

    pub fn fresh_blank(&mut self) -> Result<TermId, DictionaryFull> {
        self.push("", KeyHash::of(""))
    }

    #[inline]
    pub(crate) fn intern_key(&mut self, key: &str, hash: KeyHash) -> Result<TermId, DictionaryFull> {
        let recent = || Some(TermId(self.base.len + self.new.find(key, hash)?));
        self.base.find(key, hash).or_else(recent).map_or_else(|| self.push(key, hash), Ok)
    }

    #[inline]
    fn push(&mut self, key: &str, hash: KeyHash) -> Result<TermId, DictionaryFull> {
        if self.base.len as usize + self.new.len() >= MAX_TERMS {
            return Err(DictionaryFull);
        }
        Ok(TermId(self.base.len + self.new.push(key, hash)))
    }

    pub fn finish(self) -> Dictionary {
        let Self { base, new: mut keys, .. } = self;
        if keys.len() == 0 {
            return base;
        }
        let len = base.len + keys.len() as u32;
        let mut segments = base.segments.to_vec();
        // Copying a large load only to put a few terms before it would double the peak of memory.
        let is_alike =
            |older: usize, newer: usize| older < SEGMENT_RATIO * newer && (newer < 1 << 16 || newer < 64 * older);
        while let Some(last) = segments.pop_if(|last| is_alike(last.keys.len(), keys.len())) {
            let mut merged = Arc::unwrap_or_clone(last.keys);
            merged.append(&keys);
            keys = merged;
        }
        keys.shrink_to_fit();
        segments.push(Segment { first: len - keys.len() as u32, keys: Arc::new(keys) });
        Dictionary { segments: segments.into(), len }
    }
}

fn bytes_of(keys: &Interner) -> usize {
    keys.text_len() + TERM_BYTES * keys.len()
}
