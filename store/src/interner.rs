//! Numbers strings in the order of their arrival, and keeps them end to end in one allocation.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::LazyLock;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// A string's hash. It is the same in every interner of a process, so no string is hashed twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyHash(pub u32);

impl KeyHash {
    #[inline]
    pub fn of(key: &str) -> Self {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
        Self(HASHER.hash_one(key) as u32)
    }

    /// hashbrown uses both the high and the low bits of a 64-bit hash.
    #[inline]
    fn widened(self) -> u64 {
        u64::from(self.0) << 32 | u64::from(self.0)
    }
}

/// The empty string can be pushed any number of times, and is never found.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interner {
    text: String,
    ends: Vec<usize>,
    table: HashTable<(KeyHash, u32)>,
}

impl Interner {
    pub fn with_capacity(keys: usize, text_len: usize) -> Self {
        Self {
            text: String::with_capacity(text_len),
            ends: Vec::with_capacity(keys),
            table: HashTable::with_capacity(keys),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn text_len(&self) -> usize {
        self.text.len()
    }

    #[inline]
    pub fn key(&self, number: u32) -> &str {
        &self.text[self.span(number)]
    }

    /// Unlike [`Self::key`] it reads no text, as it checks no character boundaries.
    #[inline]
    pub fn key_bytes(&self, number: u32) -> &[u8] {
        &self.text.as_bytes()[self.span(number)]
    }

    /// Text that has the key, and where.
    #[inline]
    pub fn place(&self, number: u32) -> (&str, Range<usize>) {
        (&self.text, self.span(number))
    }

    #[inline]
    fn span(&self, number: u32) -> Range<usize> {
        number.checked_sub(1).map_or(0, |before| self.ends[before as usize])..self.ends[number as usize]
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        (0..self.len() as u32).map(|number| self.key(number))
    }

    #[inline]
    pub fn find(&self, key: &str, hash: KeyHash) -> Option<u32> {
        let entry = self
            .table
            .find(hash.widened(), |&(other, number)| other == hash && self.key_bytes(number) == key.as_bytes());
        entry.map(|entry| entry.1)
    }

    /// The string that has this hash, which is nearly always the one that was hashed. It reads no text.
    #[inline]
    pub fn guess(&self, hash: KeyHash) -> Option<u32> {
        self.table.find(hash.widened(), |entry| entry.0 == hash).map(|entry| entry.1)
    }

    #[inline]
    pub fn intern(&mut self, key: &str, hash: KeyHash) -> u32 {
        self.find(key, hash).unwrap_or_else(|| self.push(key, hash))
    }

    /// Adds a string that is not there yet.
    #[inline]
    pub fn push(&mut self, key: &str, hash: KeyHash) -> u32 {
        let number = self.push_unlisted(key);
        if !key.is_empty() {
            self.register(hash, number);
        }
        number
    }

    /// Adds a string that will never be found.
    #[inline]
    pub fn push_unlisted(&mut self, key: &str) -> u32 {
        self.text.push_str(key);
        self.ends.push(self.text.len());
        self.len() as u32 - 1
    }

    #[inline]
    fn register(&mut self, hash: KeyHash, number: u32) {
        self.table.insert_unique(hash.widened(), (hash, number), |entry| entry.0.widened());
    }

    /// Adds the strings of `other`, none of which is there yet.
    pub fn append(&mut self, other: &Self) {
        let (first, offset) = (self.len() as u32, self.text.len());
        self.text.push_str(&other.text);
        self.ends.extend(other.ends.iter().map(|end| offset + end));
        other.table.iter().for_each(|&(hash, number)| self.register(hash, first + number));
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.table.clear();
    }

    pub fn shrink_to_fit(&mut self) {
        self.text.shrink_to_fit();
        self.ends.shrink_to_fit();
    }
}
