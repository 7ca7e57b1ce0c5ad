//! Everything that a federation holds as one file, and back.

use std::cell::RefCell;
use std::io::{self, Write};

use confed_store::disk::{ArchiveError, ArchiveWriter, read_archive};
use confed_store::{Dataset, TermId};

use super::transaction::check_name;
use super::{Federation, Snapshot, persistence};
use crate::Error;

/// What a byte of a backup takes once it is read: as a record, and as what is made of that.
const RESTORED_BYTES: usize = 4;

/// What finding the terms in use takes for each term.
const BYTES_PER_TERM: usize = 6;

impl Snapshot {
    pub fn write_backup(&self, out: &mut dyn Write) -> Result<(), Error> {
        self.write_backup_with(&|_| Ok(()), out)
    }

    /// Tells `hold` how much memory it needs, all before it writes anything.
    ///
    /// Unused terms are left out: they are text that was deleted.
    fn write_backup_with(&self, hold: &dyn Fn(usize) -> Result<(), Error>, out: &mut dyn Write) -> Result<(), Error> {
        let terms = self.dictionary.next_id().0 as usize;
        hold(BYTES_PER_TERM * terms)?;
        let (used, mut kept, mut indexes) = (self.used_terms(), terms / 2, Vec::new());
        for member in &self.members {
            hold(kept + member.index.bytes_to_copy())?;
            indexes.push(member.index.renumbered(&used).to_bytes());
            kept += indexes.last().map_or(0, Vec::capacity);
        }
        hold(kept)?;
        let write = |out| -> io::Result<()> {
            let mut archive = ArchiveWriter::new(out)?;
            archive.dictionary(persistence::TERMS, &self.dictionary, &used)?;
            archive.record(persistence::RULES, &persistence::rules_record(self))?;
            for (member, index) in self.members.iter().zip(indexes) {
                let name = |part| persistence::store_stream(&member.name, part);
                archive.record(&name("about"), &persistence::about_record(member))?;
                archive.dataset(&name("data"), member.store.asserted(), &used)?;
                archive.record(&name("index"), &index)?;
            }
            archive.finish()
        };
        Ok(write(out)?)
    }
}

impl Federation {
    /// As [`Snapshot::write_backup`], within this handle's budget.
    pub fn write_backup(&self, out: &mut dyn Write) -> Result<(), Error> {
        let held = RefCell::new(self.budget.as_ref().map(|budget| budget.hold(0)).transpose()?);
        let hold = |bytes| held.borrow_mut().as_mut().map_or(Ok(()), |held| held.resize(bytes));
        self.snapshot().write_backup_with(&hold, out)
    }

    /// Replaces all stores and rules by those of a backup.
    pub fn restore(&self, backup: &[u8]) -> Result<(), Error> {
        let _held = self.budget.as_ref().map(|budget| budget.hold(RESTORED_BYTES * backup.len())).transpose()?;
        let restored = persistence::decode(read_archive(backup)?).map_err(|_| ArchiveError::Damaged)?;
        if !restored.members.iter().all(|member| is_symmetric(member.store.asserted())) {
            return Err(ArchiveError::Damaged.into());
        }
        restored.members.iter().try_for_each(|member| check_name(member.name()))?;
        self.write(|transaction| {
            transaction.replace_all(restored);
            Ok(())
        })
    }
}

/// Whether the dictionary has every term of the dataset.
pub(super) fn is_within(dataset: &Dataset, end: TermId) -> bool {
    dataset.graphs().all(|(name, graph)| {
        let mut matrices = graph.relations().flat_map(|(_, relation)| [relation.forward(), relation.backward()]);
        name.into_iter().chain(graph.relations().map(|(predicate, _)| predicate)).all(|id| id < end)
            && matrices.all(|matrix| matrix.fits(end.0))
    })
}

/// Whether each predicate's two matrices hold the same triples. Only confed writes a data folder, but anyone a backup.
fn is_symmetric(dataset: &Dataset) -> bool {
    let mut relations = dataset.graphs().flat_map(|(_, graph)| graph.relations());
    relations.all(|(_, relation)| relation.forward().transposed().entries().eq(relation.backward().entries()))
}
