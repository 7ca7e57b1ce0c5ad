//! Drops the terms that no triple uses any more, and numbers the rest anew.
//!
//! Invariant: memory and disk follow what the stores hold, however much has passed through them. A sweep costs about
//! as much as a copy of all stores, so it waits until the writes since the last one have cost as much.

use std::sync::Arc;

use confed_store::Renumbering;
use parking_lot::Mutex;

use super::persistence::Persistence;
use super::{Federation, Member, Snapshot, Transaction};

/// A smaller dictionary is not worth a look.
const FEW_BYTES: usize = 1 << 20;

/// What may have left terms unused since the last look.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Litter {
    pub removed_quads: u64,
    /// The size of the dictionary then. Terms are also left by long literals, empty graphs and files read again.
    pub tidy_bytes: usize,
}

impl Litter {
    pub fn call_for_a_look(&mut self) {
        self.tidy_bytes = 0;
    }
}

/// Snapshots share one for as long as an id means the same term in them. Long work finds here how to catch up.
#[derive(Debug, Default)]
pub(crate) struct Numbering(Mutex<Option<(Arc<Renumbering>, Arc<Self>)>>);

impl Numbering {
    /// `None` for the present one, and for one that a restored backup replaced.
    pub fn next(&self) -> Option<(Arc<Renumbering>, Arc<Self>)> {
        self.0.lock().clone()
    }
}

impl Snapshot {
    fn is_littered(&self) -> bool {
        let Some(bytes) = self.dictionary.bytes().checked_sub(FEW_BYTES) else { return false };
        let quads: usize = self.members.iter().map(|member| member.store.asserted().len()).sum();
        // A look reads every quad and every term, of which one quad can leave four.
        let cost = (quads as u64).max(u64::from(self.dictionary.next_id().0) / 5);
        self.litter.removed_quads > cost || bytes / 2 > self.litter.tidy_bytes
    }

    pub(super) fn used_terms(&self) -> Renumbering {
        Renumbering::keeping(self.members.iter().map(|member| member.store.visible()), &self.dictionary)
    }
}

impl Member {
    pub(super) fn renumbered(&self, renumbering: &Renumbering) -> Self {
        Self { store: self.store.renumbered(renumbering), index: self.index.renumbered(renumbering), ..self.clone() }
    }
}

impl Federation {
    /// It is a transaction of its own, so that a write which fits on the disk never fails for a sweep that does not.
    pub(super) fn sweep_if_due(&self, persistence: &mut Persistence) {
        if !self.snapshot().is_littered() {
            return;
        }
        let mut commit = |work: fn(&mut Transaction<'_>)| {
            self.commit(persistence, |transaction| {
                work(transaction);
                transaction.after.litter =
                    Litter { removed_quads: 0, tidy_bytes: transaction.after.dictionary.bytes() };
                Ok(())
            })
        };
        if let Err(error) = commit(sweep) {
            tracing::warn!(%error, "unused terms are kept for now");
            // Or else each write would try again.
            commit(|_| {}).ok();
        }
    }
}

/// Does nothing unless a quarter of the dictionary goes.
fn sweep(transaction: &mut Transaction<'_>) {
    let old = transaction.snapshot();
    let renumbering = old.used_terms();
    if old.dictionary.bytes_after(&renumbering) > old.dictionary.bytes() / 4 * 3 {
        return;
    }
    let new = Snapshot {
        dictionary: old.dictionary.renumbered(&renumbering),
        numbering: Arc::default(),
        members: old.members.iter().map(|member| Arc::new(member.renumbered(&renumbering))).collect(),
        ..old.clone()
    };
    *old.numbering.0.lock() = Some((Arc::new(renumbering), new.numbering.clone()));
    transaction.replace_all(new);
}
