//! Dictionary compaction: drops the terms that no triple uses any more, and numbers the rest anew.
//!
//! Invariant: memory and disk follow what the stores hold, however much has passed through them. Compaction costs about
//! as much as a copy of all stores, so it waits until the writes since the last check have cost as much.

use std::sync::Arc;

use confed_store::Renumbering;

use crate::snapshot::Garbage;
use crate::{Member, Snapshot, Transaction};

/// A smaller dictionary is not worth checking.
const SMALL_DICTIONARY: usize = 1 << 20;

/// Whether enough has been written to check for unused terms.
pub(crate) fn is_due(snapshot: &Snapshot) -> bool {
    let Some(bytes) = snapshot.dictionary.bytes().checked_sub(SMALL_DICTIONARY) else { return false };
    let quads: usize = snapshot.local_stores().map(|store| store.asserted().len()).sum();
    // A check reads every quad and every term, and one removed quad can leave four terms unused.
    let cost = (quads as u64).max(u64::from(snapshot.dictionary.next_id().0) / 5);
    snapshot.garbage.removed_quads > cost || bytes / 2 > snapshot.garbage.bytes_when_checked
}

pub(crate) fn used_terms(snapshot: &Snapshot) -> Renumbering {
    let locals = || snapshot.members.iter().filter_map(|member| member.local());
    let originals = locals().filter_map(|local| Some(&local.original.as_ref()?.dataset));
    Renumbering::keeping(locals().map(|local| local.store.visible()).chain(originals), &snapshot.dictionary)
}

/// Changes no store unless a quarter of the dictionary goes.
pub(crate) fn compact(transaction: &mut Transaction<'_>) {
    let old = transaction.snapshot();
    let renumbering = used_terms(old);
    if old.dictionary.bytes_after(&renumbering) <= old.dictionary.bytes() / 4 * 3 {
        let renumbered = |member: &Arc<Member>| {
            let mut member = Member::clone(member);
            member.kind.local_mut().into_iter().for_each(|local| *local = local.renumbered(&renumbering));
            Arc::new(member)
        };
        let new = Snapshot {
            dictionary: old.dictionary.renumbered(&renumbering),
            numbering: Arc::default(),
            members: old.members.iter().map(renumbered).collect(),
            ..old.clone()
        };
        old.numbering.set_next(renumbering, new.numbering.clone());
        transaction.replace_all(new);
    }
    postpone(transaction);
}

/// Starts counting garbage anew.
pub(crate) fn postpone(transaction: &mut Transaction<'_>) {
    transaction.after.garbage = Garbage { removed_quads: 0, bytes_when_checked: transaction.after.dictionary.bytes() };
}
