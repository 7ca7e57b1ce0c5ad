//! Everything that a federation holds as one file, and back.

use std::io::Write;

use confed_store::disk::{ArchiveError, read_archive, write_archive};
use confed_store::{Dataset, TermId};

use super::transaction::check_name;
use super::{Federation, Snapshot, persistence};
use crate::Error;

impl Snapshot {
    pub fn write_backup(&self, out: &mut dyn Write) -> Result<(), Error> {
        Ok(write_archive(persistence::images(self), out)?)
    }
}

impl Federation {
    /// Replaces all stores and rules by those of a backup.
    pub fn restore(&self, backup: &[u8]) -> Result<(), Error> {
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
