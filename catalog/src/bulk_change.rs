//! A change to one store that may be larger than memory. It is made a slice at a time, and sealed after each.

use confed_index::Index;
use confed_segment::{DiskFault, Space};
use confed_store::bulk::{Progress, Stage, slices};
use confed_store::{Change, Dataset, GraphName, Triple};

use crate::disk::sealed;
use crate::member::{LocalStore, MemberKind};
use crate::{CatalogError, Snapshot, Transaction};

/// A write of more quads than this goes beside the other writers, and not before them.
const LARGE: usize = 1 << 14;

pub(crate) fn is_large(quads: usize, space: &Space) -> bool {
    quads > LARGE.min(space.memory() >> 10)
}

type QuadIterator<'a> = Box<dyn Iterator<Item = (GraphName, Triple)> + 'a>;

/// In the order of the fields.
pub(crate) struct BulkChange<'a> {
    pub removed: QuadIterator<'a>,
    pub added: QuadIterator<'a>,
    /// The graphs that it creates and drops.
    pub graphs: Change,
}

impl<'a> BulkChange<'a> {
    fn slices(self, space: &Space) -> impl Iterator<Item = Change> {
        let removals = slices(self.removed, space).map(|removed| Change { removed, ..Change::default() });
        removals.chain(slices(self.added, space).map(Change::adding)).chain([self.graphs])
    }

    pub fn applied_to(self, mut dataset: Dataset, space: &Space) -> Result<Dataset, DiskFault> {
        for change in self.slices(space).filter(|change| !change.is_empty()) {
            space.check()?;
            dataset = space.seal(dataset.changed(&change))?;
        }
        Ok(dataset)
    }
}

impl Snapshot {
    /// Maintains the store's inferred triples and its index as any write does.
    pub(crate) fn change_in_bulk(
        self,
        name: &str,
        change: BulkChange<'_>,
        space: &Space,
    ) -> Result<Self, CatalogError> {
        let (mut snapshot, mut changes) = (self, change.slices(space).filter(|change| !change.is_empty()).peekable());
        while let Some(change) = changes.next() {
            space.check()?;
            let mut transaction = Transaction::new(&snapshot);
            transaction.change_written(name, &change)?;
            snapshot = transaction.into_snapshot();
            if changes.peek().is_some() {
                (snapshot, _) = sealed(snapshot, space)?;
            }
        }
        Ok(snapshot)
    }

    /// Whether a store that is left with `len` quads is quicker to build anew than to change by `written` quads.
    pub(crate) fn is_quicker_anew(written: usize, len: usize) -> bool {
        Index::is_rebuilt_by(written, len) || written == len
    }

    /// Gives a local store other quads, under the settings that it has.
    pub(crate) fn refill(
        &mut self,
        name: &str,
        written: Dataset,
        space: &Space,
        progress: &Progress,
    ) -> Result<(), CatalogError> {
        progress.begin(Stage::Indexing, 1);
        let (old, mut transaction) = (self.local(name)?.clone(), Transaction::new(self));
        let (options, index) = (old.store.options(), old.index.settings());
        let new =
            LocalStore::of_written(written, old.rewrite(), options, index, &mut transaction.after.dictionary, space)?;
        transaction.put(name, MemberKind::Local(LocalStore { provenance: old.provenance, is_edited: true, ..new }))?;
        *self = transaction.into_snapshot();
        Ok(())
    }
}
