//! A copy-on-write hash map: built as fast as a plain one, and then cloned and changed at the cost of the change.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

/// A large base that versions share, and an overlay of the entries that were set or removed since it was built.
#[derive(Clone, Debug)]
pub(crate) struct OverlayMap<K, V> {
    base: Arc<Base<K, V>>,
    overlay: Arc<HashMap<K, Option<V>>>,
    len: usize,
}

#[derive(Debug)]
struct Base<K, V> {
    entries: HashMap<K, V>,
    groups: OnceLock<HashMap<u64, Vec<K>>>,
}

/// Keys to set, and with `None` to remove.
pub(crate) type Edits<K, V> = Vec<(K, Option<V>)>;

/// A key that a secondary index finds by its group.
pub(crate) trait Grouped {
    fn group(&self) -> u64;
}

impl<K, V> Default for OverlayMap<K, V> {
    fn default() -> Self {
        HashMap::default().into()
    }
}

impl<K, V> From<HashMap<K, V>> for OverlayMap<K, V> {
    fn from(entries: HashMap<K, V>) -> Self {
        Self { len: entries.len(), base: Arc::new(Base { entries, groups: OnceLock::new() }), overlay: Arc::default() }
    }
}

impl<K: Eq + Hash, V> FromIterator<(K, V)> for OverlayMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        HashMap::from_iter(entries).into()
    }
}

impl<K: Clone + Eq + Hash, V: Clone + PartialEq> OverlayMap<K, V> {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.overlay.get(key).map_or_else(|| self.base.entries.get(key), Option::as_ref)
    }

    #[inline]
    pub fn contains(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.with_value(|_| true)
    }

    /// As filtering [`Self::iter`], but the entries that fail cost no look-up.
    pub fn with_value(&self, passes: impl Fn(&V) -> bool + Copy) -> impl Iterator<Item = (&K, &V)> {
        let old = self.base.entries.iter().filter(move |(key, value)| passes(value) && !self.overlay.contains_key(key));
        old.chain(
            self.overlay.iter().filter_map(move |(key, value)| Some((key, value.as_ref().filter(|v| passes(v))?))),
        )
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    pub fn in_group(&self, group: u64) -> impl Iterator<Item = &K>
    where
        K: Grouped,
    {
        let groups = self.base.groups.get_or_init(|| {
            let mut groups = HashMap::<u64, Vec<K>>::default();
            self.base.entries.keys().for_each(|key| groups.entry(key.group()).or_default().push(key.clone()));
            groups
        });
        let old = groups.get(&group).into_iter().flatten().filter(|key| !self.overlay.contains_key(key));
        let new = self.overlay.iter().filter(move |(key, value)| value.is_some() && key.group() == group);
        old.chain(new.map(|(key, _)| key))
    }

    pub fn set(&mut self, key: K, value: Option<V>) {
        self.len = self.len + usize::from(value.is_some()) - usize::from(self.contains(&key));
        Arc::make_mut(&mut self.overlay).insert(key, value);
    }

    /// What turns `older` into this table.
    pub fn edits_since(&self, older: &Self) -> Edits<K, V> {
        let differs = |(key, value): &(&K, Option<&V>)| older.get(key) != *value;
        let owned = |(key, value): (&K, Option<&V>)| (key.clone(), value.cloned());
        if !Arc::ptr_eq(&self.base, &older.base) {
            let gone = older.keys().filter(|key| !self.contains(key)).map(|key| (key, None));
            return self.iter().map(|(key, value)| (key, Some(value))).filter(differs).chain(gone).map(owned).collect();
        }
        if Arc::ptr_eq(&self.overlay, &older.overlay) {
            return Vec::new();
        }
        // The two may have branched off a common version, so each overlay can have keys of its own.
        let reverted =
            older.overlay.keys().filter(|key| !self.overlay.contains_key(key)).map(|key| (key, self.get(key)));
        let own = self.overlay.iter().map(|(key, value)| (key, value.as_ref()));
        own.chain(reverted).filter(differs).map(owned).collect()
    }

    /// Builds a new base once the overlay passes about its square root, which balances copying the overlay at each
    /// change against copying the base.
    pub fn compact(&mut self) {
        if self.overlay.len() > 32 + 2 * self.base.entries.len().isqrt() {
            let mut entries = self.base.entries.clone();
            for (key, value) in self.overlay.iter() {
                match value {
                    Some(value) => entries.insert(key.clone(), value.clone()),
                    None => entries.remove(key),
                };
            }
            *self = entries.into();
        }
    }
}
