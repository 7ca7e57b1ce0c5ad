//! The next snapshot while it is being made.
//!
//! Invariant: after each step the snapshot is whole, indexes included, so the next step can query it.

use std::sync::Arc;
use std::time::SystemTime;

use confed_segment::Space;
use confed_store::{Change, Dataset, DeclaredPrefixes, DictionaryWriter, Difference, Original, Quads, StoreOptions};

use crate::member::{LocalStore, MemberKind};
use crate::provenance::Provenance;
use crate::{CatalogError, GraphSelection, Member, Snapshot, Staged};

const MAX_NAME: usize = 64;

pub struct Transaction<'a> {
    pub(crate) before: &'a Snapshot,
    pub(crate) after: Snapshot,
    pub(crate) counts: ChangeCounts,
}

/// How many quads a write has really added and removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ChangeCounts {
    pub added: usize,
    pub removed: usize,
}

impl<'a> Transaction<'a> {
    /// Only [`Catalog::write`](crate::Catalog::write) commits one. Any other just builds a snapshot.
    pub fn new(before: &'a Snapshot) -> Self {
        Self { before, after: before.clone(), counts: ChangeCounts::default() }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.after
    }

    /// Of its steps so far, each counted by itself.
    pub fn counts(&self) -> ChangeCounts {
        self.counts
    }

    pub fn into_snapshot(self) -> Snapshot {
        self.after
    }

    /// Keeps the terms that `work` adds, if it succeeds.
    pub fn with_dictionary<T, E>(&mut self, work: impl FnOnce(&mut DictionaryWriter) -> Result<T, E>) -> Result<T, E> {
        let mut writer = self.after.dictionary.writer();
        let outcome = work(&mut writer)?;
        self.after.dictionary = writer.finish();
        Ok(outcome)
    }

    /// Adds a local store.
    pub fn create(
        &mut self,
        name: &str,
        dataset: Dataset,
        options: StoreOptions,
        index: confed_index::Settings,
    ) -> Result<(), CatalogError> {
        if self.after.search(name).is_ok() {
            return Err(CatalogError::StoreExists(name.to_owned()));
        }
        let local = LocalStore::new((dataset, None), options, index, &self.after.dictionary, &Space::default())?;
        self.put(name, MemberKind::Local(local))
    }

    /// Adds an empty local store, unless there is a member of this name.
    pub(crate) fn create_if_missing(&mut self, name: &str, index: confed_index::Settings) -> Result<(), CatalogError> {
        if self.after.find(name).is_some() {
            Ok(())
        } else {
            self.create(name, Dataset::default(), StoreOptions::default(), index)
        }
    }

    /// The quads of `staged` in this transaction's ids.
    pub fn adopt(&mut self, staged: &Staged) -> Result<Quads, CatalogError> {
        Ok(self.with_dictionary(|dictionary| staged.parsed.quads(&staged.loaded, dictionary))?)
    }

    /// Adds a member, or replaces the one of its name.
    pub(crate) fn put(&mut self, name: &str, kind: MemberKind) -> Result<(), CatalogError> {
        check_name(name)?;
        if self.after.find(name).is_some() {
            self.remove(name)?;
        }
        self.after.set(Member { name: name.to_owned(), updated: SystemTime::now(), kind });
        Ok(())
    }

    pub(crate) fn remove(&mut self, name: &str) -> Result<(), CatalogError> {
        let member = self.after.members.remove(self.after.id_of(name)?.0);
        self.after.garbage.removed_quads += member.store().map_or(0, |store| store.asserted().len() as u64);
        Ok(())
    }

    pub(crate) fn edit(&mut self, name: &str) -> Result<&mut Member, CatalogError> {
        let position = self.after.id_of(name)?.0;
        let member = Arc::make_mut(&mut self.after.members[position]);
        member.updated = SystemTime::now();
        Ok(member)
    }

    pub(crate) fn edit_local(&mut self, name: &str) -> Result<&mut LocalStore, CatalogError> {
        self.edit(name)?.kind.local_mut().ok_or_else(|| CatalogError::NotLocal(name.to_owned()))
    }

    /// Empties these graphs of a local store, and drops those that are named unless it `keeps_graphs`.
    pub fn clear(&mut self, name: &str, selection: &GraphSelection, keeps_graphs: bool) -> Result<(), CatalogError> {
        self.after.check_writable(name)?;
        let (old, count) = (self.after.local(name)?.clone(), self.after.quad_count(name, selection)?);
        let graphs = old.store.asserted().named_graphs().count();
        let dropped = match selection {
            GraphSelection::Dataset if !keeps_graphs => graphs,
            GraphSelection::Named(_) if !keeps_graphs => 1,
            _ => 0,
        };
        if count == 0 || count < old.store.asserted().len() || dropped < graphs {
            let change = self.after.dropping(name, selection)?;
            return self.change(name, &if keeps_graphs { Change { dropped: Vec::new(), ..change } } else { change });
        }
        // Nothing is left, so no quad need be listed.
        let (options, index, dictionary) = (old.store.options(), old.index.settings(), &mut self.after.dictionary);
        let new =
            LocalStore::of_written(Dataset::default(), old.rewrite(), options, index, dictionary, &Space::default())?;
        self.counts.removed += old.written().len();
        self.put(name, MemberKind::Local(LocalStore { provenance: old.provenance, is_edited: true, ..new }))?;
        self.set_prefixes(name, DeclaredPrefixes::default())
    }

    /// Leaves the store as it is if `edit` changes nothing, so that the log gets no record for it.
    pub(crate) fn edit_provenance(
        &mut self,
        name: &str,
        edit: impl FnOnce(&mut Provenance),
    ) -> Result<(), CatalogError> {
        let old = &self.after.local(name)?.provenance;
        let mut new = Provenance::clone(old);
        edit(&mut new);
        if new != **old {
            self.edit_local(name)?.provenance = Arc::new(new);
        }
        Ok(())
    }

    pub(crate) fn set_prefixes(&mut self, name: &str, prefixes: DeclaredPrefixes) -> Result<(), CatalogError> {
        self.edit_provenance(name, |provenance| provenance.prefixes = prefixes)
    }

    pub(crate) fn add_prefixes(&mut self, name: &str, prefixes: &DeclaredPrefixes) -> Result<(), CatalogError> {
        if prefixes.is_empty() { Ok(()) } else { self.edit_provenance(name, |own| own.prefixes.extend(prefixes)) }
    }

    /// Applies changes that all add quads, or all remove them, as one. A quad counts for the first that has it.
    pub fn change_together(&mut self, name: &str, mut changes: Vec<Change>) -> Result<Vec<ChangeCounts>, CatalogError> {
        let (local, mut counted) = (self.after.local(name)?, foldhash::HashSet::default());
        let mut count = |quads: &Quads, dataset: &Dataset, is_there: bool| {
            quads.iter().filter(|&quad| dataset.contains(quad) == is_there && counted.insert(quad)).count()
        };
        let of_change = |change: &Change| ChangeCounts {
            added: count(&change.added, local.written(), false),
            removed: count(&change.removed, local.store.asserted(), true),
        };
        let (counts, mut all) = (changes.iter().map(of_change).collect(), changes.pop().unwrap_or_default());
        changes.into_iter().for_each(|change| all.absorb(change));
        self.change(name, &all).map(|()| counts)
    }

    /// Changes a local store and its index. What it removes goes in every spelling that a `rewrite` makes it of.
    pub fn change(&mut self, name: &str, change: &Change) -> Result<(), CatalogError> {
        self.after.check_writable(name)?;
        let original = self.after.local(name)?.original.as_ref();
        let spelled = original.map(|original| original.in_all_spellings(change, &self.after.dictionary));
        self.change_written(name, spelled.as_ref().unwrap_or(change))
    }

    /// Takes a change of [`LocalStore::written`], of a mirror too.
    pub(crate) fn change_written(&mut self, name: &str, change: &Change) -> Result<(), CatalogError> {
        let local = self.after.local(name)?.clone();
        let (added, created) = (change.added.iter(), change.created.iter().copied());
        self.after.dictionary = local.rewrite().with_seen_terms(added, created, &self.after.dictionary)?;
        let original = local
            .original
            .as_ref()
            .map(|own| Original { dataset: own.dataset.changed(change), rewrite: own.rewrite.clone() });
        let seen = original
            .as_ref()
            .map(|own| own.seen_change(&change.net(local.written(), &own.dataset), &self.after.dictionary));
        let before = &local.store;
        let (after, Difference { added, removed }) =
            before.changed(seen.as_ref().unwrap_or(change), &self.after.dictionary);
        let written = original.as_ref().map_or(after.asserted(), |own| &own.dataset);
        let change = change.net(local.written(), written);
        if change.is_empty() {
            return Ok(());
        }
        self.after.garbage.removed_quads += change.removed.len() as u64;
        self.counts.added += change.added.len();
        self.counts.removed += change.removed.len();
        let (old, new) = (before.visible().union(), after.visible().union());
        let index = local.index.updated(old, new, &added, &removed, &self.after.dictionary).into();
        *self.edit_local(name)? =
            LocalStore { store: after, original, index, is_edited: true, provenance: local.provenance };
        Ok(())
    }
}

/// A name has to be safe in a URL, an IRI and a header.
pub fn check_name(name: &str) -> Result<(), CatalogError> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
    let is_valid = is_plain && name.len() <= MAX_NAME && name.starts_with(|c: char| c.is_ascii_alphanumeric());
    if is_valid { Ok(()) } else { Err(CatalogError::InvalidStoreName(name.to_owned())) }
}
