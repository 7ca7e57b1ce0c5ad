//! Sums and products of whole matrices over the Boolean semiring, written plainly.

use crate::Matrix;

impl Matrix {
    /// The matrix with (v, v) for each of these vertices.
    pub fn diagonal(vertices: impl IntoIterator<Item = u32>) -> Self {
        Self::from_entries(vertices.into_iter().map(|vertex| (vertex, vertex)))
    }

    /// The entries of either matrix.
    pub fn union(&self, other: &Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (_, true) => self.clone(),
            (true, _) => other.clone(),
            _ => Self::from_entries(self.entries().chain(other.entries())),
        }
    }

    /// The entries of this matrix that `other` lacks.
    pub fn without(&self, other: &Self) -> Self {
        Self::from_entries(self.entries().filter(|&entry| !other.contains(entry)))
    }

    /// Has (u, w) if and only if this matrix has some (u, v) for which `other` has (v, w).
    ///
    /// `proceed` is told the number of entries so far before each row, and may stop the product.
    pub fn product<E>(&self, other: &Self, mut proceed: impl FnMut(usize) -> Result<(), E>) -> Result<Self, E> {
        let (mut entries, mut columns) = (Vec::new(), Vec::new());
        for (row, middles) in self.rows() {
            proceed(entries.len())?;
            middles.iter().for_each(|&middle| columns.extend_from_slice(&other.row(middle)));
            columns.sort_unstable();
            columns.dedup();
            entries.extend(columns.drain(..).map(|column| (row, column)));
        }
        Ok(Self::from_entries(entries))
    }

    /// The Kronecker product: a copy of `other`, whose rows and columns are below `size`, for each entry of this one.
    pub fn kronecker(&self, other: &Self, size: u32) -> Self {
        let block = |(top, left): (u32, u32)| {
            other.entries().map(move |(row, column)| (top * size + row, left * size + column))
        };
        Self::from_entries(self.entries().flat_map(block))
    }
}
