//! Turns the rows of a reply into those of a table.

use confed_client::{Cell, Keys, Rows, Select};
use confed_plan::Fragment;
use confed_sparql::UNBOUND;
use confed_store::TermId;
use foldhash::{HashMap, HashSet};

use super::Session;
use super::rows::{FragmentRows, ReplyRows, Server};
use crate::ExecError;

impl Session<'_> {
    pub(super) fn insert_whole_reply(
        &self,
        table: &mut FragmentRows<'_>,
        server: Server,
        select: &Select,
        rows: &Rows,
    ) -> Result<(), ExecError> {
        let (fragment, is_all) = (table.fragment, select.keys.is_none());
        let mut labels = None;
        if self.shows_blanks(fragment, server, rows)? {
            match server {
                Server::Member(member) if !self.is_only_reply_with_blanks(table.id, member, is_all, rows) => {
                    self.fetch_blanks(member)?;
                    if fragment.triples().is_empty() {
                        return Ok(());
                    }
                }
                // The blank nodes of an external endpoint are those of each reply, as in any engine.
                _ => labels = Some(HashMap::default()),
            }
        }
        let mut found = self.read(fragment, server, select, rows, labels.as_mut());
        if let Some(labels) = labels.filter(|_| server.member().is_none()) {
            table.drop_relabelled(&mut found, &labels.into_values().collect());
        }
        table.insert(server, &found);
        table.whole.extend(is_all.then_some(server));
        Ok(())
    }

    /// Without `labels`, the rows that show a blank node are left out.
    pub(super) fn read<'r>(
        &self,
        fragment: &Fragment,
        server: Server,
        select: &Select,
        rows: &'r Rows,
        labels: Option<&mut HashMap<&'r str, TermId>>,
    ) -> ReplyRows {
        let (mut seen, may_repeat) = (HashSet::default(), select.keys.as_ref().is_some_and(Keys::may_repeat));
        let once = (0..rows.len()).filter(|&row| !may_repeat || seen.insert(rows.row(row).collect::<Vec<_>>()));
        let count = |row| solutions(select, rows, row).unwrap_or(0);
        let places: Vec<usize> = (0..fragment.columns().len()).collect();
        self.interned(fragment, server, (rows, &places), once.map(|row| (row, count(row))), labels)
    }

    /// The table's columns are at `places` in `rows`.
    pub(super) fn interned<'r>(
        &self,
        fragment: &Fragment,
        server: Server,
        (rows, places): (&'r Rows, &[usize]),
        counted: impl Iterator<Item = (usize, u64)>,
        mut labels: Option<&mut HashMap<&'r str, TermId>>,
    ) -> ReplyRows {
        let are_visible: Vec<bool> = fragment.columns().into_iter().map(|var| fragment.visible.contains(var)).collect();
        let (mut found, mut previous) = (ReplyRows::default(), vec![(Cell::Unbound, UNBOUND); places.len()]);
        for (row, mut count) in counted {
            for ((&place, is_visible), previous) in places.iter().zip(&are_visible).zip(&mut previous) {
                let cell = rows.cell(row, place);
                let id = match (cell, &mut labels) {
                    (Cell::Term(term), _) if previous.0 == Cell::Term(term) => previous.1,
                    (Cell::Term(term), _) => {
                        *previous = (Cell::Term(term), self.terms.intern(term));
                        previous.1
                    }
                    (Cell::StableBlank(name), _) => self.blanks.borrow_mut().stable(server, name, self.terms),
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
                    self.blank_node_sources.borrow_mut().own.extend(server.member());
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
