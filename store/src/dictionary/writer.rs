//! Adds terms in the order of their arrival.

use super::numbering::PART_RATIO;
use super::part::{Keys, Part};
use crate::interner::{Interner, KeyHash};
use crate::{Dictionary, Term, TermId};

/// The numbers above are left to the terms that queries make.
pub(crate) const MAX_TERMS: usize = 0xE000_0000;

#[derive(Debug, thiserror::Error)]
#[error("the dictionary is full at {MAX_TERMS} terms; spread the stores over several servers")]
pub struct DictionaryFull;

/// A dictionary that is being added to.
#[derive(Debug)]
pub struct DictionaryWriter {
    base: Dictionary,
    new: Interner,
    key: String,
}

impl Dictionary {
    pub fn writer(&self) -> DictionaryWriter {
        DictionaryWriter { base: self.clone(), new: Interner::default(), key: String::new() }
    }

    /// Takes the part of a bulk load, which starts at [`Self::next_id`]. That of the load before may now be merged.
    pub(crate) fn followed_by(&self, part: Part) -> Self {
        let (mut parts, all) =
            (self.parts.to_vec(), self.with_parts([&self.parts[..], std::slice::from_ref(&part)].concat()));
        if let Some(last @ Part { keys: Keys::Plain(keys), ordered: Some(_), .. }) = self.parts.last()
            && all.may_merge(last)
        {
            parts.pop();
            push_plain(&mut parts, Interner::clone(keys));
        }
        parts.push(part);
        self.with_parts(parts)
    }
}

impl DictionaryWriter {
    /// The term's number, which is new if it had none. A blank node must be one of this dictionary.
    pub fn intern(&mut self, term: Term<'_>) -> Result<TermId, DictionaryFull> {
        if let Term::Blank(id) = term {
            return Ok(id);
        }
        let mut key = std::mem::take(&mut self.key);
        term.write_key(&mut key);
        let id = self.intern_key(&key);
        self.key = key;
        id
    }

    pub fn fresh_blank(&mut self) -> Result<TermId, DictionaryFull> {
        self.push_key("")
    }

    /// Takes what [`Term::write_key`] wrote. The empty key is a new blank node each time.
    #[inline]
    pub fn intern_key(&mut self, key: &str) -> Result<TermId, DictionaryFull> {
        let hash = KeyHash::of(key);
        let recent = self.new.find(key, hash).map(|number| TermId(self.base.next_id().0 + number));
        recent.or_else(|| self.base.find(key, hash)).map_or_else(|| self.push(key, hash), Ok)
    }

    /// For a key that is known to be new.
    pub fn push_key(&mut self, key: &str) -> Result<TermId, DictionaryFull> {
        self.push(key, KeyHash::of(key))
    }

    #[inline]
    fn push(&mut self, key: &str, hash: KeyHash) -> Result<TermId, DictionaryFull> {
        if self.base.next_id().0 as usize + self.new.len() >= MAX_TERMS {
            return Err(DictionaryFull);
        }
        Ok(TermId(self.base.next_id().0 + self.new.push(key, hash)))
    }

    pub fn finish(self) -> Dictionary {
        if self.new.len() == 0 {
            return self.base;
        }
        let mut parts = self.base.parts.to_vec();
        push_plain(&mut parts, self.new);
        self.base.with_parts(parts)
    }
}

/// Merges the keys with the last parts while those are plain and of about their size.
fn push_plain(parts: &mut Vec<Part>, mut keys: Interner) {
    // Copying a large part only to put a few terms before it would double the peak of memory.
    let is_alike = |older: usize, newer: usize| older < PART_RATIO * newer && (newer < 1 << 16 || newer < 64 * older);
    while let Some(Part { keys: Keys::Plain(older), .. }) = parts.last()
        && is_alike(older.len(), keys.len())
    {
        let mut merged = Interner::clone(older);
        merged.append(&keys);
        keys = merged;
        parts.pop();
    }
    parts.push(Part::plain(parts.last().map_or(0, |last| last.first + last.len), keys));
}
