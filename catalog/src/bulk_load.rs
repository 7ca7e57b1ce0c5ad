//! Adds very many quads to a store, or puts them in the place of some of its graphs, beside the other writers.
//!
//! The load counts as the last write: one that comes while it runs cannot remove its quads, nor add to what it replaces.

use confed_store::bulk::Progress;
use confed_store::{Change, Dataset, Dictionary, GraphName, Quads};

use crate::bulk_change::BulkChange;
use crate::rebuild::Rebuild;
use crate::{CatalogError, ChangeCounts, GraphSelection, Snapshot, Staged, Transaction};

pub(crate) struct BulkLoad<'a> {
    pub store: &'a str,
    /// The settings of its index, if it is to be made where there is none.
    pub creates: Option<confed_index::Settings>,
    /// The graphs that are dropped first.
    pub replaces: Option<&'a GraphSelection>,
    pub staged: Option<Staged>,
    /// Is shown the quads of the store and the new ones, before they are put together.
    pub on_read: &'a dyn Fn(&Dataset, &Dataset, &Dictionary),
}

impl BulkLoad<'_> {
    pub fn run(self, rebuild: Rebuild<'_>, progress: &Progress) -> Result<ChangeCounts, CatalogError> {
        let (store, space, mut transaction) = (self.store, &rebuild.space, Transaction::new(&rebuild.base));
        if let Some(index) = self.creates {
            transaction.create_if_missing(store, index)?;
        }
        let mut result = transaction.into_snapshot();
        result.check_writable(store)?;
        // A graph that a document replaces is there afterwards, even if that is empty.
        let keeps_name = self.staged.is_some() && matches!(self.replaces, Some(GraphSelection::Named(_)));
        let prefixes = self.staged.as_ref().map(|staged| staged.loaded.prefixes.clone()).unwrap_or_default();
        let new = match self.staged {
            Some(Staged { loaded, parsed }) => {
                parsed.numbered(&mut result.dictionary, space, progress)?.dataset(&loaded, space, progress)?
            }
            None => Dataset::default(),
        };
        // All of its terms are in use.
        result.garbage.bytes_when_checked += result.dictionary.bytes() - rebuild.base.dictionary.bytes();

        let old = result.local(store)?.written().clone();
        (self.on_read)(&old, &new, &result.dictionary);
        let listed = self.replaces.map(|graphs| result.spellings_of(store, graphs)).transpose()?;
        let is_replaced =
            |name: GraphName| listed.as_ref().is_some_and(|all| all.as_ref().is_none_or(|own| own.contains(&name)));
        let is_dropped = |name| is_replaced(Some(name)) && !(keeps_name && new.is_empty());
        let old_names = || old.named_graphs().names();
        let replaced = match &listed {
            Some(Some(names)) => names.iter().map(|&name| old.graph(name).len()).sum(),
            Some(None) => old.len(),
            None => 0,
        };
        let onto_old = || BulkChange {
            removed: Box::new(
                old.quads().take_while(|_| replaced > 0).filter(|&quad| is_replaced(quad.0) && !new.contains(quad)),
            ),
            added: Box::new(new.quads()),
            graphs: Change { dropped: old_names().filter(|&name| is_dropped(name)).collect(), ..Change::default() },
        };
        let kept = old.len() - replaced;
        if !Snapshot::is_quicker_anew(new.len() + replaced, kept + new.len()) {
            result = result.change_in_bulk(store, onto_old(), space)?;
        } else if kept > new.len() + replaced {
            result.refill(store, onto_old().applied_to(old.clone(), space)?, space, progress)?;
        } else {
            let onto_new = BulkChange {
                removed: Box::new(std::iter::empty()),
                added: Box::new(old.quads().take_while(|_| kept > 0).filter(|quad| !is_replaced(quad.0))),
                graphs: Change {
                    created: old_names().filter(|&name| !is_dropped(name)).collect(),
                    ..Change::default()
                },
            };
            result.refill(store, onto_new.applied_to(new.clone(), space)?, space, progress)?;
        }
        if Snapshot::is_quicker_anew(new.len() + replaced, kept + new.len()) {
            // Refilling has counted all of the old quads as removed.
            result.garbage.removed_quads = rebuild.base.garbage.removed_quads + replaced as u64;
        }

        let staying = if replaced > 0 { new.quads().filter(|&quad| old.contains(quad)).count() } else { 0 };
        let removed = replaced.saturating_sub(staying);
        let counts = ChangeCounts { added: result.local(store)?.written().len() + removed - old.len(), removed };
        let mut transaction = Transaction::new(&result);
        if kept == 0 { transaction.set_prefixes(store, prefixes) } else { transaction.add_prefixes(store, &prefixes) }?;

        let installed = rebuild.install_changed(transaction.into_snapshot(), &[store], &|_, mut change| {
            let without = |quads: &Quads, is_new: bool| -> Quads {
                quads.iter().filter(|&quad| !is_replaced(quad.0) && (is_new || !new.contains(quad))).collect()
            };
            (change.added, change.removed) = (without(&change.added, true), without(&change.removed, false));
            change.created.retain(|&name| !is_dropped(name));
            change.dropped.retain(|&name| !(keeps_name && is_replaced(Some(name))));
            Ok(change)
        });
        installed.map(|()| counts)
    }
}
