//! A matrix with its transpose, so that edges can be followed both ways.

use confed_segment::{Decoder, DiskFault, Encoder, Persistent};

use crate::{Entry, Matrix};

/// Invariant: `backward` is the transpose of `forward`.
#[derive(Clone, Debug, Default)]
pub struct Relation {
    forward: Matrix,
    backward: Matrix,
}

/// What the two share costs next to nothing.
impl PartialEq for Relation {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.forward, &other.forward);
        ours.is_same(theirs) || (ours.len() == theirs.len() && ours.without(theirs).next().is_none())
    }
}

impl Relation {
    pub fn new(forward: Matrix) -> Self {
        Self { backward: forward.transposed(), forward }
    }

    /// The relation of these edges, which may come in any order and more than once.
    pub fn from_entries(entries: impl IntoIterator<Item = Entry>) -> Self {
        Self::new(Matrix::from_entries(entries))
    }

    /// The caller vouches that each matrix is the other's transpose.
    pub fn new_unchecked(forward: Matrix, backward: Matrix) -> Self {
        Self { forward, backward }
    }

    /// A row for each tail, holding its heads.
    #[inline]
    pub fn forward(&self) -> &Matrix {
        &self.forward
    }

    /// A row for each head, holding its tails.
    #[inline]
    pub fn backward(&self) -> &Matrix {
        &self.backward
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.forward.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.forward.is_empty()
    }

    /// See [`Matrix::changed`].
    pub fn changed(&self, added: &[Entry], removed: &[Entry]) -> Self {
        let flipped = |entries: &[Entry]| entries.iter().map(|&(row, column)| (column, row)).collect::<Vec<_>>();
        Self {
            forward: self.forward.changed(added, removed),
            backward: self.backward.changed(&flipped(added), &flipped(removed)),
        }
    }
}

impl Persistent for Relation {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        self.forward.save(out).and_then(|()| self.backward.save(out))
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self { forward: Matrix::load(input)?, backward: Matrix::load(input)? })
    }
}
