//! Which of many matrices have a row for a vertex, at a cost that follows those that do.

use std::cell::{Cell, OnceCell};

use confed_matrix::Matrix;

/// Up to this many matrices are simply tried, as is one that has this share of all rows.
const FEW: usize = 8;
/// Listing a row in the index costs as much as this many look-ups.
const LISTING_COST: usize = 8;

/// Ski rental: each matrix is tried until that has cost as much as an index from the vertices to the matrices does.
#[derive(Debug)]
pub(crate) struct Incidence<T> {
    tried: Vec<(T, Matrix)>,
    listed: Vec<(T, Matrix)>,
    /// A row for each vertex, holding positions in `listed`.
    index: OnceCell<Matrix>,
    look_ups_left: Cell<usize>,
}

impl<T> Incidence<T> {
    pub fn new(mut tried: Vec<(T, Matrix)>) -> Self {
        let (count, rows) = (tried.len(), rows_of(&tried));
        let listed = Vec::from_iter(tried.extract_if(.., |(_, matrix)| count > FEW && matrix.row_count() * FEW < rows));
        Self { look_ups_left: Cell::new(LISTING_COST * rows_of(&listed)), tried, listed, index: OnceCell::new() }
    }

    /// Visits the items whose matrices have this row, with its columns. The size of a new index is added to `bytes`.
    #[inline]
    pub fn at(&self, vertex: u32, bytes: &Cell<usize>, mut visit: impl FnMut(&T, &[u32])) {
        let index =
            if self.listed.is_empty() { None } else { self.index.get().or_else(|| self.index_if_it_pays(bytes)) };
        let positions = index.map(|index| index.row(vertex));
        let listed = positions.as_ref().map_or(self.listed.len(), |positions| positions.len());
        // One loop over both lists, so that `visit` is inlined.
        for at in 0..self.tried.len() + listed {
            let (item, matrix) = match (at.checked_sub(self.tried.len()), &positions) {
                (None, _) => &self.tried[at],
                (Some(at), None) => &self.listed[at],
                (Some(at), Some(positions)) => &self.listed[positions[at] as usize],
            };
            let columns = matrix.row(vertex);
            if !columns.is_empty() {
                visit(item, &columns);
            }
        }
    }

    fn index_if_it_pays(&self, bytes: &Cell<usize>) -> Option<&Matrix> {
        if let Some(left) = self.look_ups_left.get().checked_sub(self.listed.len()) {
            self.look_ups_left.set(left);
            return None;
        }
        let mut entries = Vec::with_capacity(rows_of(&self.listed));
        for (position, (_, matrix)) in (0..).zip(&self.listed) {
            entries.extend(matrix.row_numbers().iter().map(|&vertex| (vertex, position)));
        }
        bytes.set(bytes.get() + 16 * entries.len());
        Some(self.index.get_or_init(|| Matrix::from_entries(entries)))
    }

    /// The matrices that a look-up tries, whatever it finds.
    #[inline]
    pub fn cost(&self) -> usize {
        self.tried.len() + if self.index.get().is_some() { 1 } else { self.listed.len() }
    }
}

fn rows_of<T>(items: &[(T, Matrix)]) -> usize {
    items.iter().map(|(_, matrix)| matrix.row_count()).sum()
}
