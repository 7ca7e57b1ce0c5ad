//! What one thread remembers of terms and their values from batch to batch.

use confed_store::TermId;

use super::scalar::Scalar;

/// Each key has one slot, and the tables grow as they are used.
#[derive(Default)]
pub(super) struct Memo {
    pub parsed: Vec<(TermId, Scalar)>,
    pub misses: usize,
    /// The ids of the numbers from 0 on.
    pub numbered: Vec<TermId>,
}

impl Memo {
    #[inline]
    pub fn parsed(&self, id: TermId) -> Option<&Scalar> {
        self.parsed.get(id.0 as usize & self.parsed.len().wrapping_sub(1)).filter(|own| own.0 == id).map(|own| &own.1)
    }
}
