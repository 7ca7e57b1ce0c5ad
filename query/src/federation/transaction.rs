//! The next snapshot while it is being made, with a note of what the data folder will need of it.
//!
//! Invariant: after each step the snapshot is whole, indexes included, so the next step can query it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::{Increment, Index};
use confed_store::{Change, Dataset, DictionaryWriter, Difference, Store, StoreOptions};

use super::{Member, Snapshot};
use crate::Error;

const MAX_NAME: usize = 64;

pub(crate) struct Transaction<'a> {
    pub(super) before: &'a Snapshot,
    pub(super) after: Snapshot,
    /// By the name of each store that was touched.
    pub(super) pending: BTreeMap<String, Pending>,
}

/// What leads from a store on disk to the new one. `None` where it has to be written anew.
#[derive(Default)]
pub(super) struct Pending {
    pub changes: Option<Vec<Change>>,
    pub index: Option<Vec<Vec<u8>>>,
}

impl<'a> Transaction<'a> {
    pub(super) fn new(before: &'a Snapshot) -> Self {
        Self { before, after: before.clone(), pending: BTreeMap::new() }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.after
    }

    /// Keeps the terms that `work` adds, if it succeeds.
    pub fn with_dictionary<T>(
        &mut self,
        work: impl FnOnce(&mut DictionaryWriter) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut writer = self.after.dictionary.writer();
        let outcome = work(&mut writer)?;
        self.after.dictionary = writer.finish();
        Ok(outcome)
    }

    pub fn create(&mut self, name: &str, options: StoreOptions, index: confed_index::Settings) -> Result<(), Error> {
        if self.after.search(name).is_ok() {
            return Err(Error::StoreExists(name.to_owned()));
        }
        self.put(self.new_member(name, Dataset::default(), options, index))
    }

    pub(super) fn new_member(
        &self,
        name: &str,
        dataset: Dataset,
        options: StoreOptions,
        settings: confed_index::Settings,
    ) -> Member {
        let store = Store::new(dataset, options, &self.after.dictionary);
        let index = Index::new(store.visible().union(), &self.after.dictionary, settings);
        Member {
            name: name.to_owned(),
            store,
            index,
            updated: SystemTime::now(),
            files: Arc::default(),
            is_edited: false,
            remote: None,
        }
    }

    /// Adds a member, or replaces the one of its name.
    pub(super) fn put(&mut self, member: Member) -> Result<(), Error> {
        check_name(&member.name)?;
        if self.after.search(&member.name).is_ok() {
            self.remove(&member.name)?;
        }
        self.pending.insert(member.name.clone(), Pending::default());
        let (Ok(position) | Err(position)) = self.after.search(&member.name);
        self.after.members.insert(position, Arc::new(member));
        Ok(())
    }

    /// Takes a snapshot with a numbering of its own, so that every store has to be written anew.
    pub(super) fn replace_all(&mut self, snapshot: Snapshot) {
        let members = self.after.members.iter().chain(&snapshot.members);
        self.pending.extend(members.map(|member| (member.name.clone(), Pending::default())));
        self.after = snapshot;
    }

    pub fn remove(&mut self, name: &str) -> Result<(), Error> {
        let member = self.after.members.remove(self.after.position(name)?);
        self.after.litter.removed_quads += member.store.asserted().len() as u64;
        self.pending.insert(name.to_owned(), Pending::default());
        Ok(())
    }

    /// A member to change, and the note that must tell of the change.
    pub(super) fn edit(&mut self, name: &str) -> Result<(&mut Member, &mut Pending), Error> {
        let position = self.after.position(name)?;
        let member = Arc::make_mut(&mut self.after.members[position]);
        member.updated = SystemTime::now();
        let unchanged = || Pending { changes: Some(Vec::new()), index: Some(Vec::new()) };
        Ok((member, self.pending.entry(name.to_owned()).or_insert_with(unchanged)))
    }

    /// Changes a local store and its index.
    pub fn change(&mut self, name: &str, change: &Change) -> Result<(), Error> {
        let before = self.after.local(name)?.clone();
        let (after, Difference { added, removed }) = before.changed(change, &self.after.dictionary);
        let change = change.net(before.asserted(), after.asserted());
        if change.is_empty() {
            return Ok(());
        }
        self.after.litter.removed_quads += change.removed.len() as u64;
        let dictionary = self.after.dictionary.clone();
        let (member, pending) = self.edit(name)?;
        let (old, new) = (before.visible().union(), after.visible().union());
        let (index, increment) = member.index.updated(old, new, &added, &removed, &dictionary);
        match increment {
            Increment::Append(record) => pending.index.iter_mut().for_each(|records| records.push(record.clone())),
            Increment::Replace => pending.index = None,
        }
        if let Some(changes) = &mut pending.changes {
            changes.push(change);
        }
        (member.store, member.index, member.is_edited) = (after, index, true);
        Ok(())
    }
}

/// A name has to be safe in a URL, an IRI and a header.
pub(super) fn check_name(name: &str) -> Result<(), Error> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
    let is_valid = is_plain && name.len() <= MAX_NAME && name.starts_with(|c: char| c.is_ascii_alphanumeric());
    if is_valid { Ok(()) } else { Err(Error::InvalidStoreName(name.to_owned())) }
}
