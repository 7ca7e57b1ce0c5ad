//! What differs between two snapshots, as one record of the log.
//!
//! It has the changes to inferred triples and to the index too, so that replaying it derives nothing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::StoredIndex;
use confed_store::{Change, Dataset, TermId};
use serde::{Deserialize, Serialize};

use super::image::{About, Image, SavedRules, json};
use crate::member::{LocalStore, StoreData};
use crate::snapshot::Garbage;
use crate::{Member, Snapshot};

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// Those of the new terms, by id.
    keys: Vec<String>,
    rules: Option<SavedRules>,
    garbage: Option<Garbage>,
    removed: Vec<String>,
    changed: Vec<MemberRecord>,
}

#[derive(Serialize, Deserialize)]
struct MemberRecord {
    name: String,
    updated: SystemTime,
    /// An [`About`] in JSON, unless only the time has changed.
    about: Option<Vec<u8>>,
    /// `None` for a remote store.
    data: Option<DataRecord>,
}

#[derive(Serialize, Deserialize)]
struct DataRecord {
    /// As in [`StoreData`].
    datasets: [Option<Delta>; 3],
    /// Its edits, or all of it for a store that had no data.
    index: Option<Vec<u8>>,
}

/// From one version of a dataset to another.
#[derive(Serialize, Deserialize)]
pub(crate) struct Delta {
    /// Whether the change starts from nothing, which is shorter once most of a dataset has gone.
    pub is_fresh: bool,
    pub change: Change,
}

impl Delta {
    pub fn between(before: Option<&Dataset>, after: &Dataset) -> Self {
        match before.filter(|before| after.len() >= before.len() / 2) {
            Some(before) => Self { is_fresh: false, change: after.change_from(before) },
            None => Self { is_fresh: true, change: after.change_from(&Dataset::default()) },
        }
    }
}

impl MemberRecord {
    fn between(before: Option<&Member>, after: &Member) -> Self {
        let old = before.and_then(Member::local);
        let is_alike = |(old, new): (&LocalStore, &LocalStore)| {
            Arc::ptr_eq(&old.provenance, &new.provenance)
                && (old.is_edited, old.store.options(), old.rewrite())
                    == (new.is_edited, new.store.options(), new.rewrite())
        };
        let is_local = after.source().or(before.and_then(Member::source)).is_none();
        let data = after.local().map(|new| {
            let delta =
                |slot: usize| Some(Delta::between(old.and_then(|old| old.datasets()[slot]), new.datasets()[slot]?));
            let index = match old {
                Some(old) => (!old.index.is_same(&new.index)).then(|| new.index.edits_since(&old.index)),
                None => Some(new.index.to_bytes()),
            };
            DataRecord { datasets: std::array::from_fn(delta), index }
        });
        let about = (!is_local || !old.zip(after.local()).is_some_and(is_alike)).then(|| json(&About::of(after)));
        Self { name: after.name.clone(), updated: after.updated, about, data }
    }
}

impl Record {
    /// `None` if nothing differs. The ids of `before` mean the same in `after`.
    pub fn between(before: &Snapshot, after: &Snapshot) -> Option<Self> {
        let mut reader = after.dictionary.reader();
        let new_ids = before.dictionary.next_id().0..after.dictionary.next_id().0;
        let changed = after.members.iter().filter_map(|member| match before.find(&member.name) {
            Some(old) if Arc::ptr_eq(old, member) => None,
            old => Some(MemberRecord::between(old.map(|old| &**old), member)),
        });
        let removed = before.members.iter().filter(|member| after.find(&member.name).is_none());
        let record = Self {
            keys: new_ids.map(|id| reader.key(TermId(id)).to_owned()).collect(),
            rules: (!Arc::ptr_eq(&before.rules, &after.rules)).then(|| SavedRules::of(after)),
            garbage: (before.garbage != after.garbage).then_some(after.garbage),
            removed: removed.map(|member| member.name.clone()).collect(),
            changed: changed.collect(),
        };
        let has_settings = record.rules.is_some() || record.garbage.is_some();
        (has_settings || record.keys.len() + record.removed.len() + record.changed.len() > 0).then_some(record)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("a record has nothing that cannot be written")
    }
}

/// What the log does to one store's data. It is gathered first and applied once.
#[derive(Default)]
struct Replay {
    datasets: [Option<(Dataset, Vec<Change>)>; 3],
    index: Option<StoredIndex>,
    index_edits: Vec<Vec<u8>>,
}

impl Replay {
    fn of(StoreData { datasets, index }: StoreData) -> Self {
        Self {
            datasets: datasets.map(|dataset| Some((dataset?, Vec::new()))),
            index: Some(index),
            index_edits: Vec::new(),
        }
    }

    fn add(&mut self, DataRecord { datasets, index }: DataRecord) {
        for (own, delta) in self.datasets.iter_mut().zip(datasets) {
            *own = delta.map(|Delta { is_fresh, change }| {
                let (dataset, mut changes) = own.take().filter(|_| !is_fresh).unwrap_or_default();
                changes.push(change);
                (dataset, changes)
            });
        }
        self.index_edits.extend(index);
    }

    fn finish(self) -> Option<StoreData> {
        let datasets =
            self.datasets.map(|own| own.map(|(dataset, changes)| dataset.changed(&Change::in_sequence(changes))));
        Some(StoreData { datasets, index: StoredIndex::edited(self.index.as_ref(), self.index_edits)? })
    }
}

impl Image {
    /// This image after the records of its log. `None` if they are not that.
    pub fn replayed(self, records: &[Vec<u8>]) -> Option<Self> {
        let (Self { mut header, dictionary, mut data }, mut replays) = (self, BTreeMap::new());
        let mut writer = dictionary.writer();
        for record in records {
            let Record { keys, rules, garbage, removed, changed } = postcard::from_bytes(record).ok()?;
            keys.iter().try_for_each(|key| writer.push_key(key).map(drop)).ok()?;
            (header.rules, header.garbage) = (rules.unwrap_or(header.rules), garbage.unwrap_or(header.garbage));
            for name in removed {
                drop((header.members.remove(&name), data.remove(&name), replays.remove(&name)));
            }
            for MemberRecord { name, updated, about, data: new } in changed {
                if let Some(about) = about {
                    header.members.insert(name.clone(), serde_json::from_slice(&about).ok()?);
                }
                header.members.get_mut(&name)?.updated = updated;
                let mut replay =
                    replays.remove(&name).or_else(|| data.remove(&name).map(Replay::of)).unwrap_or_default();
                if let Some(new) = new {
                    replay.add(new);
                    replays.insert(name, replay);
                }
            }
        }
        for (name, replay) in replays {
            data.insert(name, replay.finish()?);
        }
        Some(Self { header, dictionary: writer.finish(), data })
    }
}
