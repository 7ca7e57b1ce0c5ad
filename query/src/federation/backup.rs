//! Everything that a federation holds as one file, and back.

use std::io::Write;

use confed_store::disk::{ArchiveError, read_archive, write_archive};
use confed_store::{Dataset, TermId};

use super::transaction::{Pending, check_name};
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
        let (restored, _) = persistence::decode(read_archive(backup)?).map_err(|_| ArchiveError::Damaged)?;
        restored.members.iter().try_for_each(|member| check_name(member.name()))?;
        self.write(|transaction| {
            let members = transaction.after.members.iter().chain(&restored.members);
            transaction.pending.extend(members.map(|member| (member.name().to_owned(), Pending::default())));
            transaction.after = Snapshot { numbering: transaction.after.numbering + 1, ..restored };
            transaction.has_new_dictionary = true;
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
