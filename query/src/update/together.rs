//! Small updates that only insert data, or only delete data, and that come at the same time.
//!
//! They are applied as a few changes in one transaction, since a change to a matrix or an index costs much the same for
//! one triple as for a hundred. If that fails, each runs again by itself, and so gets its own error or none.

use std::sync::Arc;

use confed_catalog::Transaction;
use confed_index::Index;
use confed_limits::Budget;
use confed_sparql::update::{Action, Operation};
use oxrdf::Quad;

use super::data::{delete_data, insert_data};
use crate::combiner::Role;
use crate::federation::ParsedUpdate;
use crate::{Error, Federation};

impl ParsedUpdate {
    /// Its quads, and whether it inserts them.
    fn data(&self) -> Option<(&[Quad], bool)> {
        let [Operation { actions, .. }] = &self.operations[..] else { return None };
        match &actions[..] {
            [Action::InsertData(quads)] => Some((quads, true)),
            [Action::DeleteData(quads)] => Some((quads, false)),
            _ => None,
        }
    }
}

/// Gives whether the update is done. If not, it has changed nothing.
pub(super) fn try_together(
    federation: &Federation,
    update: &Arc<ParsedUpdate>,
    budget: &Budget,
) -> Result<bool, Error> {
    if update.data().is_none_or(|(quads, _)| quads.len() > Index::FEW_EDGES) {
        return Ok(false);
    }
    match federation.small_updates.join(update.clone(), budget)? {
        Role::Follower { has_succeeded } => Ok(has_succeeded),
        Role::Leader(mut leader) => {
            let mut is_alone = true;
            let outcome = federation.catalog().try_write(|transaction| {
                let updates = leader.take();
                is_alone = updates.len() == 1;
                apply(&updates, transaction)
            });
            leader.has_succeeded = outcome.is_ok();
            if is_alone { outcome.map(|()| true) } else { Ok(outcome.is_ok()) }
        }
    }
}

/// None of them has been acknowledged, so any order is right.
fn apply(updates: &[Arc<ParsedUpdate>], transaction: &mut Transaction<'_>) -> Result<(), Error> {
    let mut all = Vec::from_iter(updates.iter().filter_map(|update| Some((update, update.data()?))));
    all.sort_by_key(|&(update, (_, inserts))| (&update.store, inserts));
    let mut rest = &all[..];
    while let Some(&(first, (_, inserts))) = rest.first() {
        // A larger change could have the index mined anew.
        let mut len = 0;
        let is_alike = |(update, (quads, also)): &&(&Arc<ParsedUpdate>, (&[Quad], bool))| {
            len += quads.len();
            (&update.store, *also) == (&first.store, inserts) && len <= Index::FEW_EDGES
        };
        let alike;
        (alike, rest) = rest.split_at(rest.iter().take_while(is_alike).count());
        let lists = alike.iter().map(|(_, (quads, _))| *quads);
        let changes = match inserts {
            true => transaction.with_dictionary(|terms| lists.map(|quads| insert_data(quads, terms)).collect())?,
            false => lists.map(|quads| delete_data(quads, transaction.snapshot().dictionary())).collect(),
        };
        for ((update, _), counts) in alike.iter().zip(transaction.change_together(&first.store, changes)?) {
            *update.counts.lock() = counts;
        }
    }
    Ok(())
}
