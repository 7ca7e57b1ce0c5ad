//! Everything that a federation holds as one file, and back.

use std::io::Write;

use confed_store::Dataset;
use confed_store::disk::{ArchiveError, ArchiveWriter, read_archive};

use crate::compaction::used_terms;
use crate::transaction::check_name;
use crate::{Catalog, CatalogError, persistence};

/// What a byte of a backup takes once it is read: as a record, and as what is made of that.
const RESTORED_BYTES: usize = 4;

/// What finding the terms in use takes for each term.
const BYTES_PER_TERM: usize = 6;

pub struct Backups(pub Catalog);

impl Backups {
    /// Reserves all the memory that it needs before it writes anything.
    ///
    /// Unused terms are left out: they are text that was deleted.
    pub fn write(&self, out: &mut dyn Write) -> Result<(), CatalogError> {
        let (snapshot, mut held) = (self.0.snapshot(), self.0.budget().map(|budget| budget.hold(0)).transpose()?);
        let mut hold = |bytes| held.as_mut().map_or(Ok(()), |held| held.resize(bytes));
        let terms = snapshot.dictionary.next_id().0 as usize;
        hold(BYTES_PER_TERM * terms)?;
        let (used, mut kept, mut members) = (used_terms(&snapshot), terms / 2, Vec::new());
        for member in &snapshot.members {
            let stored = persistence::stored_part(member, &snapshot.dictionary);
            hold(kept + stored.index.bytes_to_copy())?;
            let index = stored.index.renumbered(&used).to_bytes();
            kept += index.capacity();
            members.push((member, stored, index));
        }
        hold(kept)?;
        let mut archive = ArchiveWriter::new(out)?;
        archive.dictionary(persistence::TERMS, &snapshot.dictionary, &used)?;
        archive.record(persistence::RULES, &persistence::rules_record(&snapshot))?;
        for (member, stored, index) in members {
            let name = |part| persistence::store_stream(&member.name, part);
            archive.record(&name("about"), &persistence::about_record(member, &stored))?;
            archive.dataset(&name("data"), stored.written(), &used)?;
            archive.record(&name("index"), &index)?;
        }
        Ok(archive.finish()?)
    }

    /// Replaces all stores and rules by those of a backup.
    pub fn restore(&self, backup: &[u8]) -> Result<(), CatalogError> {
        let _held = self.0.budget().map(|budget| budget.hold(RESTORED_BYTES * backup.len())).transpose()?;
        let restored = persistence::decode(read_archive(backup)?).map_err(|_| ArchiveError::Damaged)?;
        if !restored.members.iter().filter_map(|member| member.local()).all(|local| is_symmetric(local.written())) {
            return Err(ArchiveError::Damaged.into());
        }
        restored.members.iter().try_for_each(|member| check_name(member.name()))?;
        self.0.write(|transaction| {
            transaction.replace_all(restored);
            Ok(())
        })
    }
}

/// Whether each predicate's two matrices hold the same triples. Unlike a data folder, a backup can come from anyone.
fn is_symmetric(dataset: &Dataset) -> bool {
    let mut relations = dataset.graphs().flat_map(|(_, graph)| graph.relations());
    relations.all(|(_, relation)| relation.forward().transposed().entries().eq(relation.backward().entries()))
}
