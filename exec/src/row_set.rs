//! Numbers distinct rows in the order of their arrival: the heart of grouping, `DISTINCT` and hash joins.
//!
//! Scans give their rows in order, and related terms have ids that lie close together. So a hash table is the last resort.

use std::cmp::Ordering;

use confed_sparql::algebra::{Slot, Var};
use confed_store::TermId;

use crate::batch::Batch;
use crate::tag_table::TagTable;

/// The number of no row.
pub(crate) const ABSENT: u32 = u32::MAX;

/// An array is taken if it has at most this many slots for each row, and given up at four times as many.
const SLOTS_PER_ROW: usize = 16;

/// The rows whose slots are fetched together.
const FETCHED: usize = 32;

#[derive(Debug, Default)]
pub(crate) struct RowSet {
    width: usize,
    len: usize,
    /// The rows end to end.
    cells: Vec<TermId>,
    /// The least and the greatest id of a set with one column.
    extent: Option<[u32; 2]>,
    lookup: Lookup,
}

#[derive(Debug, Default)]
enum Lookup {
    /// Each row has been greater than the last, so a greater one is new.
    #[default]
    Ascending,
    /// For one column: the number of each id from `first` on.
    Array {
        first: u32,
        numbers: Vec<u32>,
    },
    Hashed(TagTable),
}

impl RowSet {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// With room for the next time that it grows.
    pub fn bytes(&self) -> usize {
        let lookup = match &self.lookup {
            Lookup::Ascending => 0,
            Lookup::Array { numbers, .. } => size_of_val(&numbers[..]),
            Lookup::Hashed(table) => table.bytes(),
        };
        2 * (lookup + size_of_val(&self.cells[..]))
    }

    #[inline]
    pub fn row(&self, number: u32) -> &[TermId] {
        &self.cells[number as usize * self.width..][..self.width]
    }

    /// One column of some rows.
    pub fn column(&self, place: usize, numbers: std::ops::Range<usize>) -> Vec<TermId> {
        numbers.map(|number| self.cells[number * self.width + place]).collect()
    }

    #[inline]
    pub fn find(&self, row: &[TermId]) -> Option<u32> {
        match &self.lookup {
            Lookup::Ascending => {
                let (mut low, mut high) = (0, self.len as u32);
                while low < high {
                    let middle = low.midpoint(high);
                    (low, high) = if self.row(middle) < row { (middle + 1, high) } else { (low, middle) };
                }
                (low < self.len as u32 && self.row(low) == row).then_some(low)
            }
            Lookup::Array { first, numbers } => {
                numbers.get(row[0].0.wrapping_sub(*first) as usize).copied().filter(|&number| number != ABSENT)
            }
            Lookup::Hashed(table) => {
                let tag = table.tag(row);
                table.find(tag, table.home(tag), |number| row.len() <= 2 || self.row(number) == row).ok()
            }
        }
    }

    /// Makes [`Self::find`] quick.
    pub fn index(&mut self) {
        if let Lookup::Ascending = self.lookup {
            self.make_room(0);
        }
    }

    /// The number of each row of the batch as far as `vars` go, or [`ABSENT`].
    pub fn find_all(&self, batch: &Batch, vars: &[Var]) -> Vec<u32> {
        let (cells, width) = (cells_of(batch, vars), self.width);
        match &self.lookup {
            Lookup::Array { first, numbers } => cells
                .iter()
                .map(|id| numbers.get(id.0.wrapping_sub(*first) as usize).copied().unwrap_or(ABSENT))
                .collect(),
            _ => (0..batch.len()).map(|row| self.find(&cells[row * width..][..width]).unwrap_or(ABSENT)).collect(),
        }
    }

    /// The row's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[TermId]) -> (u32, bool) {
        self.rehash(1);
        if let [TermId(id)] = *row {
            self.extent = Some(self.extent.map_or([id; 2], |[least, most]| [least.min(id), most.max(id)]));
        }
        let (before, mut found) = (self.len, 0);
        self.insert_hashed::<1>(row, row.len(), 1, |number| found = number);
        (found, self.len > before)
    }

    /// Takes up to `N` rows, for which the table has room.
    #[inline(always)]
    fn insert_hashed<const N: usize>(
        &mut self,
        rows: &[TermId],
        width: usize,
        count: usize,
        mut visit: impl FnMut(u32),
    ) {
        let Self { len, cells, lookup: Lookup::Hashed(table), .. } = self else { return };
        let (row, mut homes) = (|position: usize| &rows[position * width..][..width], [0; N]);
        (0..count).for_each(|position| homes[position] = table.home(table.tag(row(position))));
        table.fetch(&homes[..count]);
        for (position, &home) in homes[..count].iter().enumerate() {
            let (row, tag) = (row(position), table.tag(row(position)));
            let found = table.find(tag, home, |number| width <= 2 || cells[number as usize * width..][..width] == *row);
            visit(found.unwrap_or_else(|slot| {
                table.fill(slot, tag, *len as u32);
                row.iter().for_each(|&id| cells.push(id));
                *len += 1;
                *len as u32 - 1
            }));
        }
    }

    /// Inserts each row of the batch as far as `vars` go. Gives their numbers, and the rows that were new.
    pub fn insert_all(&mut self, batch: &Batch, vars: &[Var]) -> (Vec<u32>, Vec<u32>) {
        let (cells, before) = (cells_of(batch, vars), self.len as u32);
        let mut numbers = Vec::with_capacity(batch.len());
        // The loops are compiled for each of the usual widths.
        match self.width {
            0 => {
                self.len = self.len.max(batch.len().min(1));
                return (vec![0; batch.len()], vec![0; self.len - before as usize]);
            }
            1 => self.insert_rows(&cells, 1, &mut numbers),
            2 => self.insert_rows(&cells, 2, &mut numbers),
            width => self.insert_rows(&cells, width, &mut numbers),
        }
        if self.len - before as usize == batch.len() {
            return (numbers, (0..batch.len() as u32).collect());
        }
        let (mut new, mut count) = (vec![0; self.len - before as usize + 1], 0);
        for (row, &number) in (0..).zip(&numbers) {
            new[count] = row;
            count += usize::from(number == before + count as u32);
        }
        new.pop();
        (numbers, new)
    }

    #[inline(always)]
    fn insert_rows(&mut self, cells: &[TermId], width: usize, numbers: &mut Vec<u32>) {
        if width == 1 && !cells.is_empty() {
            let extent = self.extent.unwrap_or([u32::MAX, 0]);
            self.extent = Some(cells.iter().fold(extent, |[least, most], id| [least.min(id.0), most.max(id.0)]));
        }
        if let (Lookup::Ascending, 1) = (&self.lookup, width)
            && self.cells.last() < cells.first()
            && cells.windows(2).fold(true, |ascends, pair| ascends & (pair[0] < pair[1]))
        {
            self.cells.extend_from_slice(cells);
            numbers.extend(self.len as u32..self.cells.len() as u32);
            self.len = self.cells.len();
        } else if let Lookup::Ascending = self.lookup {
            for row in cells.chunks_exact(width) {
                match self.cells.rchunks_exact(width).next().map_or(Ordering::Less, |last| last.cmp(row)) {
                    Ordering::Greater => break,
                    Ordering::Equal => {}
                    Ordering::Less => {
                        row.iter().for_each(|&id| self.cells.push(id));
                        self.len += 1;
                    }
                }
                numbers.push(self.len as u32 - 1);
            }
        }
        let rest = &cells[numbers.len() * width..];
        if rest.is_empty() {
            return;
        }
        self.make_room(rest.len() / width);
        if let Lookup::Array { first, numbers: slots } = &mut self.lookup {
            numbers.extend(rest.iter().map(|&id| {
                let slot = &mut slots[(id.0 - *first) as usize];
                if *slot == ABSENT {
                    *slot = self.cells.len() as u32;
                    self.cells.push(id);
                }
                *slot
            }));
            self.len = self.cells.len();
        } else {
            for rows in rest.chunks(FETCHED * width) {
                self.insert_hashed::<FETCHED>(rows, width, rows.len() / width, |number| numbers.push(number));
            }
        }
    }

    /// Chooses the look-up when up to `more` rows are about to come, whose ids are within the extent already.
    fn make_room(&mut self, more: usize) {
        let Some([least, most]) = self.extent else { return self.rehash(more) };
        let (span, affordable) = ((most - least) as usize + 1, SLOTS_PER_ROW * (self.len + more));
        let slack = match &self.lookup {
            Lookup::Array { first, numbers } if least >= *first && ((most - first) as usize) < numbers.len() => return,
            Lookup::Array { .. } if span <= 4 * affordable => span / 2,
            _ if span <= affordable => 0,
            _ => return self.rehash(more),
        };
        let first = least.saturating_sub(slack as u32);
        let mut numbers = vec![ABSENT; (most - first) as usize + 1 + slack];
        (0..).zip(&self.cells).for_each(|(number, id)| numbers[(id.0 - first) as usize] = number);
        self.lookup = Lookup::Array { first, numbers };
    }

    #[inline]
    fn rehash(&mut self, more: usize) {
        if let Lookup::Hashed(table) = &mut self.lookup {
            return table.reserve(self.len + more);
        }
        let mut table = TagTable::default();
        table.reserve(self.len + more);
        (0..self.len as u32).for_each(|number| table.add(table.tag(self.row(number)), number));
        self.lookup = Lookup::Hashed(table);
    }
}

/// The rows of a batch end to end, as far as `vars` go.
fn cells_of<'a>(batch: &'a Batch, vars: &[Var]) -> std::borrow::Cow<'a, [TermId]> {
    if let Some(only) = vars.first().filter(|_| vars.len() == 1).and_then(|&var| batch.column(var)) {
        return only.into();
    }
    let mut cells = vec![TermId(0); vars.len() * batch.len()];
    for (place, &var) in vars.iter().enumerate() {
        cells
            .chunks_exact_mut(vars.len())
            .zip(&*batch.ids(Slot::Var(var)))
            .for_each(|(row, &id)| row[place] = TermId(id));
    }
    cells.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_get_the_numbers_that_a_list_gives_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let vars = Vec::from_iter((0..rng.u32(..4)).map(Var));
            let (mut set, mut list) = (RowSet::new(vars.len()), Vec::new());
            for round in 0..6 {
                let (first, span) = ([0, 40 * round, u32::MAX - 9000][rng.usize(..3)], [3, 60, 9000][rng.usize(..3)]);
                let row = |_| Vec::from_iter(vars.iter().map(|_| TermId(first + rng.u32(..=span))));
                let mut rows = Vec::from_iter((0..20).map(row));
                if rng.bool() {
                    rows.sort();
                }
                let column = |&var: &Var| (var, rows.iter().map(|row| row[var.0 as usize]).collect());
                let batch = Batch::new(rows.len(), vars.iter().map(column).collect());
                let number = |list: &[_], row| list.iter().position(|own| own == row).map_or(ABSENT, |at| at as u32);
                assert_eq!(set.find_all(&batch, &vars), Vec::from_iter(rows.iter().map(|row| number(&list, row))));
                let mut new = Vec::new();
                for (position, row) in (0..).zip(&rows) {
                    if !list.contains(row) {
                        list.push(row.clone());
                        new.push(position);
                    }
                }
                let numbers = Vec::from_iter(rows.iter().map(|row| number(&list, row)));
                match rng.u8(..8) {
                    0 => assert_eq!(Vec::from_iter(rows.iter().map(|row| set.insert(row).0)), numbers),
                    _ => assert_eq!(set.insert_all(&batch, &vars), (numbers, new)),
                }
            }
        }
    }
}
