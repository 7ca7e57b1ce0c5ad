//! Compaction: drops the terms that no triple uses any more, and numbers the rest anew and in order.
//!
//! Invariant: memory and disk follow what the stores hold, however much has passed through them. Compaction costs about
//! as much as a load of all stores, so it waits until the writes since the last check have cost as much.

use std::sync::Arc;

use confed_store::bulk::Progress;
use confed_store::{Store, UsedTerms};

use crate::member::{StoreData, seen_and_original};
use crate::rebuild::Rebuild;
use crate::snapshot::Garbage;
use crate::{CatalogError, Snapshot};

/// A smaller dictionary is not worth checking.
const SMALL_DICTIONARY: usize = 1 << 20;

/// Each look-up by text searches every part of the dictionary.
const MAX_PARTS: usize = 24;

/// Whether enough has been written to check for unused terms.
pub(crate) fn is_check_due(snapshot: &Snapshot) -> bool {
    let Some(bytes) = snapshot.dictionary.bytes().checked_sub(SMALL_DICTIONARY) else { return false };
    let quads: usize = snapshot.local_stores().map(|store| store.asserted().len()).sum();
    // A check reads every quad and every term, and one removed quad can leave four terms unused.
    let cost = (quads as u64).max(u64::from(snapshot.dictionary.next_id().0) / 5);
    snapshot.garbage.removed_quads > cost || bytes / 2 > snapshot.garbage.bytes_when_checked || has_many_parts(snapshot)
}

fn has_many_parts(snapshot: &Snapshot) -> bool {
    snapshot.dictionary.part_count() > MAX_PARTS
}

pub(crate) fn used_terms(snapshot: &Snapshot) -> UsedTerms {
    let locals = || snapshot.members.iter().filter_map(|member| member.local());
    let originals = locals().filter_map(|local| Some(&local.original.as_ref()?.dataset));
    UsedTerms::by(locals().map(|local| local.store.visible()).chain(originals), &snapshot.dictionary)
}

/// Whether a quarter of the dictionary would go, or look-ups would be quicker.
pub(crate) fn is_worthwhile(snapshot: &Snapshot, used: &UsedTerms) -> bool {
    has_many_parts(snapshot) || used.bytes(&snapshot.dictionary) <= snapshot.dictionary.bytes() / 4 * 3
}

/// `used` are those of the rebuild's base.
pub(crate) fn compact(rebuild: Rebuild<'_>, used: &UsedTerms, progress: &Progress) -> Result<(), CatalogError> {
    let (mut result, space) = (Snapshot::clone(&rebuild.base), &rebuild.space);
    let ids;
    (result.dictionary, ids) = used.compacted(&rebuild.base.dictionary, space, progress)?;
    for member in result.members.iter_mut().filter(|member| member.local().is_some()) {
        let Some(local) = Arc::make_mut(member).kind.local_mut() else { continue };
        let written = ids.dataset(local.written().named_graphs().names(), local.written().quads(), space, progress)?;
        // Deriving the rest again lets it share its matrices with these.
        let (seen, original) =
            seen_and_original(written.expect("its terms are in use"), local.rewrite(), &mut result.dictionary, space)?;
        let store = Store::new(seen, local.store.options(), &result.dictionary, space)?;
        *local =
            local.with_data(StoreData::of(&store, original.as_ref(), local.index.renumbered(|id| ids.get(id)).into()));
    }
    result.garbage = Garbage::none(&result.dictionary);
    rebuild.install_equal(result, ids)
}
