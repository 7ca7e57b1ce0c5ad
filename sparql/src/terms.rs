//! The terms of one query: those of the stores, and after them those that only this query knows.
//!
//! Invariant: a term has one id. So joining, grouping and `DISTINCT` never look at text.

use std::hash::BuildHasher;
use std::sync::Arc;

use confed_limits::Budget;
use confed_store::{Dictionary, Term, TermId, TermKind};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use parking_lot::Mutex;

/// Stands where a variable has no value. It is the largest id, so `a.min(b)` is whichever of the two is bound.
pub const UNBOUND: TermId = TermId(u32::MAX);

/// The bytes that a term takes beside its text, spare capacity included.
const OVERHEAD: usize = 96;

/// No query makes more terms than this, which keeps their ids below [`UNBOUND`].
const MAX_OWN_TERMS: usize = 0x1000_0000;

/// How many stored terms a query remembers by their text. Computed values repeat, and a look-up searches each part.
const REMEMBERED: usize = 1 << 10;

/// How many terms [`Terms::intern_all`] looks up together.
const LOOK_UPS: usize = 64;

/// How many terms [`Terms::visit_all`] reads together.
const READS: usize = 64;

/// A handle: its clones share the terms. As with a [`Dictionary`], the stored terms that it has given out stay in memory
/// for as long as it lives, so work that reads a whole column takes a new clone for each batch.
#[derive(Clone, Debug)]
pub struct Terms {
    dictionary: Dictionary,
    own: Arc<OwnTerms>,
}

#[derive(Debug)]
struct OwnTerms {
    keys: boxcar::Vec<Box<str>>,
    lookup: Mutex<Lookup>,
    budget: Arc<Budget>,
}

#[derive(Debug, Default)]
struct Lookup {
    table: HashTable<(u64, TermId)>,
    hasher: RandomState,
}

impl Terms {
    pub fn new(dictionary: Dictionary, budget: Arc<Budget>) -> Self {
        Self { dictionary, own: Arc::new(OwnTerms { keys: boxcar::Vec::new(), lookup: Mutex::default(), budget }) }
    }

    /// Whether the stores' dictionary has it.
    #[inline]
    pub fn is_stored(&self, id: TermId) -> bool {
        id < self.dictionary.next_id()
    }

    /// `None` for [`UNBOUND`].
    #[inline]
    pub fn get(&self, id: TermId) -> Option<Term<'_>> {
        if self.is_stored(id) { Some(self.dictionary.term(id)) } else { Some(Term::from_key(self.own_key(id)?, id)) }
    }

    /// As [`Self::get`] for each, with its position, and quicker.
    #[inline(always)]
    pub fn visit_all<'a>(&'a self, ids: &[TermId], mut visit: impl FnMut(usize, Option<Term<'a>>)) {
        let mut keys = [""; READS];
        for (start, ids) in (0..).step_by(READS).zip(ids.chunks(READS)) {
            self.dictionary.read_keys(ids, &mut keys);
            for (position, (&id, &key)) in ids.iter().zip(&keys).enumerate() {
                let key = if self.is_stored(id) { Some(key) } else { self.own_key(id) };
                visit(start + position, key.map(|key| Term::from_key(key, id)));
            }
        }
    }

    /// `None` for [`UNBOUND`]. It mostly reads no text.
    #[inline]
    pub fn kind(&self, id: TermId) -> Option<TermKind> {
        if self.is_stored(id) {
            return Some(self.dictionary.kind(id));
        }
        self.get(id).map(|term| match term {
            Term::Iri(_) => TermKind::Iri,
            Term::Blank(_) => TermKind::Blank,
            _ => TermKind::Literal,
        })
    }

    /// That of the stores.
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    /// `None` for any other kind of term.
    pub fn iri(&self, id: TermId) -> Option<&str> {
        if let Term::Iri(iri) = self.get(id)? { Some(iri) } else { None }
    }

    fn own_key(&self, id: TermId) -> Option<&str> {
        self.own.keys.get((id.0 - self.dictionary.next_id().0) as usize).map(|key| &**key)
    }

    /// Past the memory limit it gives a meaningless id, and the budget's next check stops the query.
    pub fn intern(&self, term: Term<'_>) -> TermId {
        if let Term::Blank(id) = term {
            return id;
        }
        let (mut key, mut lookup) = (String::new(), self.own.lookup.lock());
        term.write_key(&mut key);
        self.known(&lookup, &key).unwrap_or_else(|| self.learn(&mut lookup, &key, self.dictionary.id_of_key(&key)))
    }

    /// As [`Self::intern`] for what [`Term::write_key`] wrote of terms that are not blank nodes. The dictionary is
    /// searched without the lock, so threads seldom wait for each other.
    pub fn intern_keys(&self, keys: &[String]) -> Vec<TermId> {
        let lookup = self.own.lookup.lock();
        let mut ids = Vec::from_iter(keys.iter().map(|key| self.known(&lookup, key).unwrap_or(UNBOUND)));
        drop(lookup);
        let unknown = Vec::from_iter((0..keys.len()).filter(|&position| ids[position] == UNBOUND));
        let stored = self.dictionary.ids_of_keys(&Vec::from_iter(unknown.iter().map(|&position| &*keys[position])));
        let mut lookup = self.own.lookup.lock();
        for (position, stored) in unknown.into_iter().zip(stored) {
            let key = &keys[position];
            ids[position] = self.known(&lookup, key).unwrap_or_else(|| self.learn(&mut lookup, key, stored));
        }
        ids
    }

    fn known(&self, Lookup { table, hasher }: &Lookup, key: &str) -> Option<TermId> {
        let hash = hasher.hash_one(key);
        table.find(hash, |&(own, id)| own == hash && self.get(id) == Some(Term::from_key(key, id))).map(|entry| entry.1)
    }

    /// `stored` is the key's id in the dictionary, if it has one.
    fn learn(&self, Lookup { table, hasher }: &mut Lookup, key: &str, stored: Option<TermId>) -> TermId {
        let (id, hash) = (stored.unwrap_or_else(|| self.push(key)), hasher.hash_one(key));
        if stored.is_none() || table.len() < REMEMBERED {
            table.insert_unique(hash, (hash, id), |entry| entry.0);
        }
        id
    }

    /// A blank node becomes a new one each time.
    pub fn intern_rdf<'a>(&self, term: impl Into<oxrdf::TermRef<'a>>) -> TermId {
        Term::from_rdf(term).map_or_else(|| self.fresh_blank(), |term| self.intern(term))
    }

    /// As [`Self::intern_rdf`] for each, with [`UNBOUND`] for `None`.
    pub fn intern_all<'a>(&self, terms: impl Iterator<Item = Option<oxrdf::TermRef<'a>>>) -> Vec<TermId> {
        let (terms, mut keys) = (Vec::from_iter(terms), [const { String::new() }; LOOK_UPS]);
        let mut ids = Vec::with_capacity(terms.len());
        for terms in terms.chunks(LOOK_UPS) {
            for (term, key) in terms.iter().zip(&mut keys) {
                key.clear();
                term.and_then(Term::from_rdf).inspect(|term| term.write_key(key));
            }
            let stored = self.dictionary.ids_of_keys(&keys[..terms.len()]);
            let id =
                |(term, stored): (&Option<_>, Option<_>)| stored.or_else(|| term.map(|term| self.intern_rdf(term)));
            ids.extend(terms.iter().zip(stored).map(|pair| id(pair).unwrap_or(UNBOUND)));
        }
        ids
    }

    pub fn fresh_blank(&self) -> TermId {
        self.push("")
    }

    fn push(&self, key: &str) -> TermId {
        let bytes = if self.own.keys.count() < MAX_OWN_TERMS { key.len() + OVERHEAD } else { usize::MAX };
        let number = self.own.keys.push(self.own.budget.reserve(bytes).map_or("", |()| key).into());
        TermId(self.dictionary.next_id().0 + number as u32)
    }
}
