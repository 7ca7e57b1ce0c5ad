//! Turns the rows of a reply into those of a table.

use confed_client::{Cell, Rows, Select};
use confed_store::TermId;
use foldhash::{HashMap, HashSet};

use super::fetch::Call;
use super::matches::Found;
use super::request::has_typed_keys;
use super::{Matches, Session, Subquery};
use crate::Error;
use crate::terms::UNBOUND;

impl Session<'_> {
    pub(super) fn take_in_whole(
        &self,
        id: usize,
        matches: &mut Matches,
        call: &Call,
        rows: &Rows,
    ) -> Result<(), Error> {
        let (query, is_all) = (&self.remotes.subqueries[id], call.select.keys.is_none());
        let mut labels = None;
        if self.shows_blanks(query, call.store, rows)? {
            if self.may_keep_labels(id, call.store, is_all, rows) {
                labels = Some(HashMap::default());
            } else {
                self.fetch_blanks(call.store)?;
                if query.triples().is_empty() {
                    return Ok(());
                }
            }
        }
        let mut found = self.read(id, call, rows, labels.as_mut());
        if let Some(labels) = labels.filter(|_| self.is_stranger(call.store)) {
            matches.drop_relabelled(&mut found, &labels.into_values().collect());
        }
        matches.take_in(call.store, &found);
        matches.whole.extend(is_all.then_some(call.store));
        Ok(())
    }

    /// Without `labels`, the rows that show a blank node are left out.
    pub(super) fn read<'r>(
        &self,
        id: usize,
        call: &Call,
        rows: &'r Rows,
        labels: Option<&mut HashMap<&'r str, TermId>>,
    ) -> Found {
        let query = &self.remotes.subqueries[id];
        let (mut seen, may_repeat) = (HashSet::default(), has_typed_keys(call.select.keys.as_ref()));
        let once = (0..rows.len()).filter(|&row| !may_repeat || seen.insert(rows.row(row).collect::<Vec<_>>()));
        let count = |row| solutions(&call.select, rows, row).unwrap_or(0);
        let places: Vec<usize> = (0..query.columns().len()).collect();
        self.numbered(query, call.store, (rows, &places), once.map(|row| (row, count(row))), labels)
    }

    /// The table's columns are at `places` in `rows`.
    pub(super) fn numbered<'r>(
        &self,
        query: &Subquery,
        store: usize,
        (rows, places): (&'r Rows, &[usize]),
        counted: impl Iterator<Item = (usize, u64)>,
        mut labels: Option<&mut HashMap<&'r str, TermId>>,
    ) -> Found {
        let are_visible: Vec<bool> = query.columns().into_iter().map(|var| query.visible.contains(var)).collect();
        let (mut found, mut previous) = (Found::default(), vec![(Cell::Unbound, UNBOUND); places.len()]);
        for (row, mut count) in counted {
            for ((&place, is_visible), previous) in places.iter().zip(&are_visible).zip(&mut previous) {
                let cell = rows.cell(row, place);
                let id = match (cell, &mut labels) {
                    (Cell::Term(term), _) if previous.0 == Cell::Term(term) => previous.1,
                    (Cell::Term(term), _) => {
                        *previous = (Cell::Term(term), self.terms.intern(term));
                        previous.1
                    }
                    (Cell::LastingBlank(name), _) => self.blanks.borrow_mut().lasting(store, name, self.terms),
                    (Cell::Blank(label), Some(labels)) if *is_visible => {
                        *labels.entry(label).or_insert_with(|| self.terms.fresh_blank())
                    }
                    (Cell::Blank(_), None) if *is_visible => {
                        count = 0;
                        UNBOUND
                    }
                    (Cell::Blank(_) | Cell::Unbound, _) => UNBOUND,
                };
                if *is_visible && id != UNBOUND && !matches!(cell, Cell::Term(_)) {
                    self.remotes.blank_readers.borrow_mut().own.insert(store);
                }
                found.cells.push(id);
            }
            found.counts.push(count);
        }
        found
    }
}

/// How many solutions a row of a reply stands for.
fn solutions(select: &Select, rows: &Rows, row: usize) -> Option<u64> {
    if select.counting.is_some() { rows.text(row, select.variables.len())?.parse().ok() } else { Some(1) }
}

/// Some servers answer a `GROUP BY` over no solutions with one row that binds nothing, which is no fault.
pub(super) fn lacks_a_count(select: &Select, rows: &Rows) -> bool {
    let is_faulty = |row| solutions(select, rows, row).is_none() && rows.row(row).any(|cell| cell != Cell::Unbound);
    select.counting.is_some() && (0..rows.len()).any(is_faulty)
}
