//! Brings what was built from one snapshot up to a later one, by repeating on it what differs between the two.

use std::sync::Arc;

use confed_store::{Change, Renumbering};

use crate::disk::Delta;
use crate::member::{LocalStore, StoreData};
use crate::{CatalogError, Member, Snapshot, Transaction};

/// Takes a store's name and what others have written to it meanwhile, and gives what is to stay of that.
pub(crate) type Reconcile<'a> = &'a dyn Fn(&str, Change) -> Result<Change, CatalogError>;

pub(crate) struct Follower<'a> {
    /// What `result` has all writes of.
    pub seen: Arc<Snapshot>,
    pub result: Snapshot,
    /// From the ids of `seen` to those of `result`.
    pub ids: Renumbering,
    /// The stores whose quads differ in `result`.
    pub own: &'a [&'a str],
    pub reconcile: Reconcile<'a>,
}

impl Follower<'_> {
    pub fn follow(&mut self, present: Arc<Snapshot>) -> Result<(), CatalogError> {
        let mut writer = self.result.dictionary.writer();
        self.ids.catch_up(&present.dictionary, &mut writer)?;
        self.result.dictionary = writer.finish();
        let seen = std::mem::replace(&mut self.seen, present.clone());
        for gone in seen.members.iter().filter(|member| present.find(&member.name).is_none()) {
            if self.own.contains(&gone.name()) {
                present.member(&gone.name)?;
            }
            self.result.members.retain(|member| member.name != gone.name);
        }
        for member in &present.members {
            match seen.find(&member.name) {
                Some(old) if Arc::ptr_eq(old, member) => {}
                old if self.own.contains(&member.name()) => {
                    if old.is_some_and(|old| !is_of_one_kind(old, member)) {
                        return Err(CatalogError::MadeAnew(member.name.clone()));
                    }
                    self.reconcile(old.and_then(|old| old.local()), &member.name)?
                }
                old => self.repeat(old.and_then(|old| old.local()), member)?,
            }
        }
        (self.result.rules, self.result.configured_rules) = (present.rules.clone(), present.configured_rules.clone());
        self.result.garbage.follow(seen.garbage, present.garbage);
        Ok(())
    }

    fn translated(&mut self, change: &Change) -> Result<Change, CatalogError> {
        let mut writer = self.result.dictionary.writer();
        let change = self.ids.change(change, &self.seen.dictionary, &mut writer)?;
        self.result.dictionary = writer.finish();
        Ok(change)
    }

    /// Makes the result's member equal to this one. It was equal to `old`.
    fn repeat(&mut self, old: Option<&LocalStore>, member: &Member) -> Result<(), CatalogError> {
        let (mut member, own) = (member.clone(), self.result.local(&member.name).ok().map(LocalStore::data));
        if let Some(new) = member.kind.local_mut() {
            let mut datasets = [None, None, None];
            for (slot, dataset) in new.datasets().into_iter().enumerate().filter_map(|(slot, new)| Some((slot, new?))) {
                let Delta { is_fresh, change } = Delta::between(old.and_then(|old| old.datasets()[slot]), dataset);
                let start = own.as_ref().filter(|_| !is_fresh).and_then(|own| own.datasets[slot].clone());
                datasets[slot] = Some(start.unwrap_or_default().changed(&self.translated(&change)?));
            }
            let index = match own {
                _ if self.ids.is_identity() => new.index.clone(),
                Some(own) if old.is_some_and(|old| old.index.is_same(&new.index)) => own.index,
                _ => new.index.renumbered(|id| self.ids.get(id)).into(),
            };
            *new = new.with_data(StoreData { datasets, index });
        }
        self.result.set(member);
        Ok(())
    }

    fn reconcile(&mut self, old: Option<&LocalStore>, name: &str) -> Result<(), CatalogError> {
        let new = self.seen.local(name)?;
        let change = new.written().change_from(&old.map(LocalStore::written).cloned().unwrap_or_default());
        let declared = old.is_none_or(|old| old.provenance != new.provenance).then(|| new.provenance.clone());
        if !change.is_empty() {
            let change = (self.reconcile)(name, self.translated(&change)?)?;
            let mut transaction = Transaction::new(&self.result);
            transaction.change_written(name, &change)?;
            declared.map_or(Ok(()), |declared| transaction.add_prefixes(name, &declared.prefixes))?;
            self.result = transaction.into_snapshot();
        }
        Ok(())
    }
}

/// Whether the two differ only in what writes can change. If so, it does not matter whether one has replaced the other.
fn is_of_one_kind(old: &Member, new: &Member) -> bool {
    let is_alike = |(old, new): (&LocalStore, &LocalStore)| {
        new.has_settings(old.rewrite(), old.store.options(), old.index.settings())
            && old.provenance.files.is_empty() == new.provenance.files.is_empty()
    };
    old.source().is_some() == new.source().is_some() && old.local().zip(new.local()).is_none_or(is_alike)
}
