//! The next snapshot while it is being made, with a note of what the data folder will need of it.
//!
//! Invariant: after each step the snapshot is whole, indexes included, so the next step can query it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::Increment;
use confed_store::{Change, Dataset, DictionaryWriter, Difference, Original, Quads, StoreOptions};

use crate::member::{LocalStore, MemberKind};
use crate::{CatalogError, Member, Snapshot, Staged};

const MAX_NAME: usize = 64;

pub struct Transaction<'a> {
    pub(crate) before: &'a Snapshot,
    pub(crate) after: Snapshot,
    /// By the name of each store that was touched.
    pub(crate) pending: BTreeMap<String, Pending>,
}

/// The increments from a store on disk to the new one. `None` where it has to be written anew.
#[derive(Default)]
pub(crate) struct Pending {
    pub changes: Option<Vec<Change>>,
    pub index: Option<Vec<Vec<u8>>>,
}

impl<'a> Transaction<'a> {
    /// Only [`Catalog::write`](crate::Catalog::write) commits one. Any other just builds a snapshot.
    pub fn new(before: &'a Snapshot) -> Self {
        Self { before, after: before.clone(), pending: BTreeMap::new() }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.after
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
        self.put(name, MemberKind::Local(LocalStore::new(dataset, options, index, &self.after.dictionary)))
    }

    /// Takes quads of `staged`, and gives them in this transaction's ids.
    pub fn adopt(&mut self, quads: Quads, staged: &Staged) -> Result<Quads, CatalogError> {
        if staged.extends(&self.after) {
            self.after.dictionary = staged.dictionary.clone();
            return Ok(quads);
        }
        self.with_dictionary(|dictionary| Ok(quads.translated(&staged.dictionary, dictionary)?))
    }

    /// Adds a member, or replaces the one of its name.
    pub(crate) fn put(&mut self, name: &str, kind: MemberKind) -> Result<(), CatalogError> {
        check_name(name)?;
        if self.after.search(name).is_ok() {
            self.remove(name)?;
        }
        self.pending.insert(name.to_owned(), Pending::default());
        let (Ok(position) | Err(position)) = self.after.search(name);
        self.after
            .members
            .insert(position, Arc::new(Member { name: name.to_owned(), updated: SystemTime::now(), kind }));
        Ok(())
    }

    /// Replaces everything by a snapshot with other term ids, so that every store has to be written anew.
    pub(crate) fn replace_all(&mut self, snapshot: Snapshot) {
        let members = self.after.members.iter().chain(&snapshot.members);
        self.pending.extend(members.map(|member| (member.name.clone(), Pending::default())));
        self.after = snapshot;
    }

    pub(crate) fn remove(&mut self, name: &str) -> Result<(), CatalogError> {
        let member = self.after.members.remove(self.after.id_of(name)?.0);
        self.after.garbage.removed_quads += member.store().map_or(0, |store| store.asserted().len() as u64);
        self.pending.insert(name.to_owned(), Pending::default());
        Ok(())
    }

    /// A member to change, and where to record the change for the data folder.
    pub(crate) fn edit(&mut self, name: &str) -> Result<(&mut Member, &mut Pending), CatalogError> {
        let position = self.after.id_of(name)?.0;
        let member = Arc::make_mut(&mut self.after.members[position]);
        member.updated = SystemTime::now();
        let unchanged = || Pending { changes: Some(Vec::new()), index: Some(Vec::new()) };
        Ok((member, self.pending.entry(name.to_owned()).or_insert_with(unchanged)))
    }

    pub(crate) fn edit_local(&mut self, name: &str) -> Result<(&mut LocalStore, &mut Pending), CatalogError> {
        let (member, pending) = self.edit(name)?;
        Ok((member.kind.local_mut().ok_or_else(|| CatalogError::NotLocal(name.to_owned()))?, pending))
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
        let change = change.net(local.written(), original.as_ref().map_or(after.asserted(), |own| &own.dataset));
        if change.is_empty() {
            return Ok(());
        }
        self.after.garbage.removed_quads += change.removed.len() as u64;
        let dictionary = self.after.dictionary.clone();
        let (member, pending) = self.edit_local(name)?;
        let (old, new) = (before.visible().union(), after.visible().union());
        let (index, increment) = member.index.updated(old, new, &added, &removed, &dictionary);
        match increment {
            Increment::Append(record) => pending.index.iter_mut().for_each(|records| records.push(record.clone())),
            Increment::Replace => pending.index = None,
        }
        if let Some(changes) = &mut pending.changes {
            changes.push(change);
        }
        (member.store, member.original, member.index, member.is_edited) = (after, original, index, true);
        Ok(())
    }
}

/// A name has to be safe in a URL, an IRI and a header.
pub(crate) fn check_name(name: &str) -> Result<(), CatalogError> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
    let is_valid = is_plain && name.len() <= MAX_NAME && name.starts_with(|c: char| c.is_ascii_alphanumeric());
    if is_valid { Ok(()) } else { Err(CatalogError::InvalidStoreName(name.to_owned())) }
}
