//! The rows that a batch of look-ups has found. They stay where they are, unless several matrices had to be merged.

use std::sync::Arc;

use bytemuck::Zeroable;

use crate::csr::Csr;

/// The source of a row that is a copy, or empty.
pub(crate) const MERGED: u32 = 0;

/// Where a row's columns are.
#[derive(Clone, Copy, Debug, Zeroable)]
pub(crate) struct Span {
    /// Sources are numbered from 1.
    pub source: u32,
    pub start: u32,
    pub len: u32,
}

/// A list of rows, each of ascending columns.
#[derive(Debug, Default)]
pub struct Rows {
    pub(crate) spans: Vec<Span>,
    pub(crate) sources: Vec<Arc<Csr>>,
    pub(crate) merged: Vec<u32>,
}

impl Rows {
    pub(crate) fn empty(count: usize) -> Self {
        Self { spans: bytemuck::zeroed_vec(count), ..Self::default() }
    }

    /// The length of each row. It reads no column.
    #[inline]
    pub fn lens(&self) -> impl ExactSizeIterator<Item = u32> + Clone + '_ {
        self.spans.iter().map(|span| span.len)
    }

    #[inline(always)]
    pub fn row(&self, position: usize) -> &[u32] {
        self.columns(self.spans[position])
    }

    /// The column of each row that has one. `None` if a row has several.
    pub fn single_columns(&self) -> Option<Vec<u32>> {
        (self.lens().fold(0, u32::max) <= 1).then(|| {
            let mut columns = Vec::with_capacity(self.spans.len());
            columns.extend(self.spans.iter().filter(|span| span.len > 0).map(|&span| self.columns(span)[0]));
            columns
        })
    }

    /// Takes up to `count` columns off the start of a row. Gives them, and whether any are left.
    #[inline(always)]
    pub fn take(&mut self, position: usize, count: usize) -> (&[u32], bool) {
        let span = &mut self.spans[position];
        let taken = Span { len: count.min(span.len as usize) as u32, ..*span };
        (span.start, span.len) = (span.start + taken.len, span.len - taken.len);
        let has_more = span.len > 0;
        (self.columns(taken), has_more)
    }

    #[inline(always)]
    fn columns(&self, Span { source, start, len }: Span) -> &[u32] {
        let range = start as usize..start as usize + len as usize;
        match self.sources.get((source as usize).wrapping_sub(1)) {
            Some(source) => source.columns(range),
            None => &self.merged[range],
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.spans[..]) + size_of::<u32>() * self.merged.capacity()
    }

    pub fn append(&mut self, other: Self) {
        if self.spans.is_empty() {
            return *self = other;
        }
        let (sources, merged) = (self.sources.len() as u32, self.merged.len() as u32);
        self.spans.extend(other.spans.into_iter().map(|span| match span.source {
            MERGED => Span { start: span.start + merged, ..span },
            source => Span { source: source + sources, ..span },
        }));
        self.sources.extend(other.sources);
        self.merged.extend(other.merged);
    }

    /// The rows at these positions, which may repeat.
    pub fn picked(self, positions: &[u32]) -> Self {
        Self { spans: positions.iter().map(|&position| self.spans[position as usize]).collect(), ..self }
    }
}
