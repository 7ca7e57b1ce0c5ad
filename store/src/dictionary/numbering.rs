//! From an id to its term and back, over all parts.

use std::hint::black_box;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use confed_segment::{Decoder, DiskFault, Encoder, Persistent};
use oxrdf::vocab::rdf;

use super::blocks::{BLOCK_KEYS, Block};
use super::cache::Cache;
use super::order;
use super::part::{Compressed, Keys, KindCounts, Part, UnorderedWriter};
use crate::interner::{Interner, KeyHash};
use crate::{Term, TermId, TermKind};

/// Each part that is not in order is at least this many times as large as the next.
pub(super) const PART_RATIO: usize = 4;
/// A compressed part that is cheaper to copy than to search once more.
const SMALL_PART: usize = 1 << 12;

/// No more than this many parts stay in order for good.
const LARGE_PARTS: u32 = 32;

/// The terms that a handle gives out stay in memory for as long as it lives. Work that reads very many takes a new
/// clone now and then, or a [`TermReader`].
#[derive(Debug)]
pub struct Dictionary {
    pub(super) parts: Arc<[Part]>,
    len: u32,
    /// What the decoded blocks of all parts should keep to.
    cache_bytes: usize,
    /// For each part, the cache that this handle has begun to read from.
    caches: OnceLock<Box<[OnceLock<Arc<Cache>>]>>,
}

impl Clone for Dictionary {
    fn clone(&self) -> Self {
        Self { parts: self.parts.clone(), caches: OnceLock::new(), ..*self }
    }
}

impl Default for Dictionary {
    fn default() -> Self {
        let (mut keys, mut key) = (Interner::default(), String::new());
        Term::Iri(rdf::TYPE.as_str()).write_key(&mut key);
        keys.push(&key, KeyHash::of(&key));
        Self::of_parts(vec![Part::plain(0, keys)], 0)
    }
}

impl Dictionary {
    fn of_parts(mut parts: Vec<Part>, cache_bytes: usize) -> Self {
        parts.retain(|part| part.len > 0);
        let len = parts.last().map_or(0, |last| last.first + last.len);
        Self { parts: parts.into(), len, cache_bytes, caches: OnceLock::new() }
    }

    pub(super) fn with_parts(&self, parts: Vec<Part>) -> Self {
        Self::of_parts(parts, self.cache_bytes)
    }

    /// Whether a part may be merged with its neighbours. One that is in order stays so while it is the last, or large.
    pub(super) fn may_merge(&self, part: &Part) -> bool {
        part.ordered.is_none() || (part.first + part.len < self.len && part.len < self.len / LARGE_PARTS)
    }

    /// The first number that no term has.
    #[inline]
    pub fn next_id(&self) -> TermId {
        TermId(self.len)
    }

    /// A look-up by text searches each part.
    pub fn part_count(&self) -> usize {
        self.parts.len()
    }

    /// The ranges of ids that are in the order of `dictionary/order.rs`: one for each bulk load, or just one after a
    /// compaction. [`TermId::TYPE`] is in none.
    pub fn ordered_ranges(&self) -> impl Iterator<Item = Range<TermId>> {
        let ordered = self.parts.iter().filter(|part| part.ordered.is_some());
        ordered.map(|part| TermId(part.first)..TermId(part.first + part.len))
    }

    /// The position of the part that has an id, the part, and the id's number in it.
    #[inline]
    fn locate(&self, id: TermId) -> (usize, &Part, u32) {
        let found = self.parts.iter().enumerate().find(|(_, part)| id.0 - part.first < part.len);
        found.map(|(position, part)| (position, part, id.0 - part.first)).expect("the id is from this dictionary")
    }

    #[inline]
    fn block(&self, position: usize, keys: &Compressed, number: usize) -> &Block {
        let caches = self.caches.get_or_init(|| self.parts.iter().map(|_| OnceLock::new()).collect());
        let cache = caches[position].get_or_init(|| {
            let share = (self.len / self.parts[position].len).min(32);
            keys.cache(self.cache_bytes / share as usize)
        });
        cache.get(number, &keys.blocks)
    }

    /// Panics on an id from [`Self::next_id`] on.
    #[inline]
    pub fn term(&self, id: TermId) -> Term<'_> {
        Term::from_key(self.key(id), id)
    }

    /// Sets each key to what [`Term::write_key`] would write for its id, except from [`Self::next_id`] on. Related terms lie
    /// far apart, and a loop that does nothing else lets their cache misses overlap.
    pub fn read_keys<'a>(&'a self, ids: &[TermId], keys: &mut [&'a str]) {
        let mut plain: Option<(Range<u32>, &Interner)> = None;
        for (key, &id) in keys.iter_mut().zip(ids).filter(|(_, id)| id.0 < self.len) {
            if let Some((ids, keys)) = plain.as_ref().filter(|(ids, _)| ids.contains(&id.0)) {
                *key = keys.key(id.0 - ids.start);
                continue;
            }
            if let (_, Part { first, len, keys: Keys::Plain(keys), .. }, _) = self.locate(id) {
                plain = Some((*first..first + len, keys));
            }
            *key = self.key(id);
        }
    }

    #[inline]
    pub(super) fn key(&self, id: TermId) -> &str {
        let (text, span) = self.place(id);
        &text[span]
    }

    #[inline(always)]
    fn place(&self, id: TermId) -> (&str, Range<usize>) {
        let (position, part, number) = self.locate(id);
        match &part.keys {
            Keys::Plain(keys) => keys.place(number),
            Keys::Compressed(keys) => {
                self.block(position, keys, number as usize / BLOCK_KEYS).place(number as usize % BLOCK_KEYS)
            }
        }
    }

    /// It reads no text where the ids are in order.
    #[inline]
    pub fn kind(&self, id: TermId) -> TermKind {
        let (_, part, number) = self.locate(id);
        match part.ordered {
            Some(KindCounts { iris, .. }) if number < iris => TermKind::Iri,
            Some(KindCounts { iris, literals }) if number < iris + literals => TermKind::Literal,
            Some(_) => TermKind::Blank,
            None => order::kind_of(self.key(id).as_bytes()),
        }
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
    pub fn ids_of_keys(&self, keys: &[impl AsRef<str>]) -> Vec<Option<TermId>> {
        let hashes = Vec::from_iter(keys.iter().map(|key| KeyHash::of(key.as_ref())));
        let guess = |&hash| {
            self.parts.iter().find_map(|part| match &part.keys {
                Keys::Plain(own) => Some((part.first, own, own.guess(hash)?)),
                Keys::Compressed(_) => None,
            })
        };
        let guesses = Vec::from_iter(hashes.iter().map(guess));
        let stored = Vec::from_iter(guesses.iter().map(|guess| guess.map(|(_, own, number)| own.key_bytes(number))));
        // Reading both ends of each text brings it into the cache.
        let ends = stored.iter().flatten().filter_map(|text| Some(text.first()? ^ text.last()?));
        black_box(ends.fold(0, |all, ends| all ^ ends));
        let id = |at: usize| match guesses[at] {
            Some((first, _, number)) if stored[at] == Some(keys[at].as_ref().as_bytes()) => {
                Some(TermId(first + number))
            }
            _ => self.find(keys[at].as_ref(), hashes[at]),
        };
        (0..keys.len()).map(id).collect()
    }

    #[inline]
    pub(super) fn find(&self, key: &str, hash: KeyHash) -> Option<TermId> {
        self.parts.iter().enumerate().find_map(|(position, part)| {
            let number = match &part.keys {
                Keys::Plain(keys) => keys.find(key, hash),
                Keys::Compressed(_) if key.is_empty() => None,
                Keys::Compressed(keys) => keys.find(key, hash, |number| self.block(position, keys, number)),
            };
            Some(TermId(part.first + number?))
        })
    }

    /// About how much memory it would take as plain text.
    pub fn bytes(&self) -> usize {
        self.parts.iter().map(Part::bytes).sum()
    }

    pub fn reader(&self) -> TermReader<'_> {
        TermReader { dictionary: self, first: None, block: Block::default() }
    }
}

/// For a pass over very many terms by ascending id. It keeps one decoded block, and leaves the cache alone.
pub struct TermReader<'a> {
    dictionary: &'a Dictionary,
    /// The first id of `block`.
    first: Option<u32>,
    block: Block,
}

impl TermReader<'_> {
    #[inline]
    pub fn term(&mut self, id: TermId) -> Term<'_> {
        Term::from_key(self.key(id), id)
    }

    #[inline]
    pub fn kind(&mut self, id: TermId) -> TermKind {
        if self.dictionary.locate(id).1.ordered.is_some() {
            self.dictionary.kind(id)
        } else {
            order::kind_of(self.key(id).as_bytes())
        }
    }

    /// What [`Term::write_key`] would write.
    #[inline]
    pub fn key(&mut self, id: TermId) -> &str {
        let (_, part, number) = self.dictionary.locate(id);
        let position = number as usize % BLOCK_KEYS;
        match &part.keys {
            Keys::Plain(keys) => keys.key(number),
            Keys::Compressed(keys) => {
                if self.first.replace(id.0 - position as u32) != self.first {
                    self.block = keys.blocks.decode(number as usize / BLOCK_KEYS);
                }
                self.block.key(position)
            }
        }
    }
}

/// Plain parts are compressed, and neighbours of about one size become one.
impl Persistent for Dictionary {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        // A range of ids, with the part that has it if that stays as it is.
        let mut parts = Vec::<(Range<u32>, Option<(&Part, &Arc<Compressed>)>)>::new();
        for part in self.parts.iter() {
            let mut ids = part.first..part.first + part.len;
            let mut kept = if let Keys::Compressed(keys) = &part.keys { Some((part, keys)) } else { None };
            while let Some((before, _)) = parts.pop_if(|(before, its_part)| {
                let is_alike = before.len() < SMALL_PART.max(PART_RATIO * ids.len());
                self.may_merge(part)
                    && its_part.map_or(kept.is_none() || is_alike, |(own, _)| is_alike && self.may_merge(own))
            }) {
                (ids.start, kept) = (before.start, None);
            }
            parts.push((ids, kept));
        }
        out.value(&parts.len());
        for (ids, kept) in parts {
            out.value(&(ids.len() as u32, kept.and_then(|(part, _)| part.ordered)));
            if let Some((_, keys)) = kept {
                out.shared(keys)?;
                continue;
            }
            let (mut writer, mut reader) = (UnorderedWriter::new(out.space()), self.reader());
            ids.into_iter().try_for_each(|id| writer.push(reader.key(TermId(id))))?;
            out.shared(&Arc::new(writer.finish(out.space())?))?;
        }
        Ok(())
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let mut next = 0u32;
        let parts = (0..input.value::<usize>()?).map(|_| {
            let ((len, ordered), first) = (input.value()?, next);
            next = first.checked_add(len)?;
            Some(Part::compressed(first, len, ordered, input.shared()?))
        });
        Some(Self::of_parts(parts.collect::<Option<_>>()?, input.space().memory() / 2))
    }
}
