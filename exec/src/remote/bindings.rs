//! The keys that a batch has for a fragment.

use std::collections::BTreeMap;

use confed_plan::Graphs;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{SUBJECT, Slot};
use foldhash::HashSet;

use super::rows::Column;
use super::{Demand, FragmentRows};
use crate::batch::{Batch, SlotReader};
use crate::view::View;

/// What a key costs a server, in rows: it has to parse it and look it up.
const KEY_COST: u64 = 2;

/// The rows of a batch, as they bind the columns of a table.
pub(crate) struct Bindings {
    /// What each column is joined with.
    slots: Vec<Slot>,
    /// The numbers of the rows, by the columns that they have a key for.
    pub groups: Vec<(Vec<Column>, Vec<usize>)>,
}

impl Bindings {
    pub fn new(table: &FragmentRows<'_>, view: View<'_>, input: &Batch) -> Self {
        let fragment = table.fragment;
        let slot =
            |&var| view.active.filter(|_| fragment.graphs == Graphs::Each(var)).map_or(Slot::Var(var), Slot::Term);
        let mut bindings = Self { slots: table.columns.iter().map(slot).collect(), groups: Vec::new() };
        let readers = bindings.readers(input);
        let is_keyable = |&column: &Column| {
            fragment.certain.contains(table.columns[column.0]) && fragment.visible.contains(table.columns[column.0])
        };
        let keyable: Vec<Column> = (0..readers.len()).map(Column).filter(is_keyable).collect();
        let (mut rows, mut bound) = (BTreeMap::<_, Vec<usize>>::new(), Vec::new());
        for row in 0..input.len() {
            bound.clear();
            bound.extend(keyable.iter().copied().filter(|&column| readers[column.0].at(row) != UNBOUND));
            match rows.get_mut(&bound) {
                Some(alike) => alike.push(row),
                None => drop(rows.insert(bound.clone(), vec![row])),
            }
        }
        bindings.groups.extend(rows);
        bindings
    }

    /// By column. `input` is the batch that it was made from.
    pub fn readers<'a>(&self, input: &'a Batch) -> Vec<SlotReader<'a>> {
        self.slots.iter().map(|&slot| SlotReader::new(slot, input)).collect()
    }

    pub fn demands(&self, table: &FragmentRows<'_>, input: &Batch) -> Vec<Demand> {
        let readers = self.readers(input);
        self.groups.iter().map(|(columns, rows)| Self::demand(table, &readers, columns, rows)).collect()
    }

    /// Asks for fewer of the bound columns where that is cheaper, as the rest is joined here anyway.
    fn demand(table: &FragmentRows<'_>, readers: &[SlotReader<'_>], bound: &[Column], rows: &[usize]) -> Demand {
        let fragment = table.fragment;
        let mut columns = bound.to_vec();
        if bound.len() > 1 || fragment.triples().iter().any(|triple| triple[SUBJECT].term().is_some()) {
            columns.retain(|&column| fragment.graphs != Graphs::Each(table.columns[column.0]));
        }
        if columns.len() > 1 {
            let cost = |&column: &Column| {
                let fanout = fragment.fanouts.iter().find(|(var, _)| *var == table.columns[column.0])?.1;
                let values: HashSet<_> = rows.iter().map(|&row| readers[column.0].at(row)).collect();
                Some(((values.len() as f64 * (KEY_COST as f64 + fanout)) as u64, column))
            };
            if let Some((_, column)) =
                columns.iter().filter_map(cost).min().filter(|best| best.0 < KEY_COST * rows.len() as u64)
            {
                columns = vec![column];
            }
        }
        let keys = rows.iter().flat_map(|&row| columns.iter().map(move |&column| readers[column.0].at(row))).collect();
        Demand { table: 0, columns, keys, key_cost: KEY_COST }
    }
}
