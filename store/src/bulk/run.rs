//! As many terms as fit in memory at once, with the quads that use them.

use std::ops::Range;

use confed_segment::{Array, DiskFault, Space, Spool, varint};

use crate::dictionary::order::Rank;
use crate::interner::Interner;

/// In place of a graph's number.
pub(crate) const DEFAULT_GRAPH: u32 = u32::MAX;

/// The memory of a term beside its key: in the interner, and while the run is sorted.
const TERM_BYTES: usize = 64;

/// A larger run would miss the processor's caches more often than it saves work in the merge.
const MAX_BYTES: usize = 24 << 20;

#[derive(Default)]
pub(crate) struct Run {
    pub keys: Interner,
    /// Subject, predicate, object and graph, as numbers of `keys`.
    pub quads: Vec<[u32; 4]>,
    /// Which quads come from which document.
    pub documents: Vec<(u32, Range<usize>)>,
}

pub(crate) struct SortedRun {
    /// In order, each after its length.
    pub keys: Array<u8>,
    /// For each key's number, its position in that order.
    pub positions: Array<u32>,
    pub quads: Array<[u32; 4]>,
    pub documents: Vec<(u32, Range<usize>)>,
}

impl Run {
    pub fn bytes(&self) -> usize {
        self.keys.text_len() + TERM_BYTES * self.keys.len() + size_of_val(self.quads.as_slice())
    }

    /// Each core fills one, and a growing vector may take twice its length.
    pub fn is_full(&self, space: &Space) -> bool {
        self.bytes() > MAX_BYTES.min(space.memory() / 3 / rayon::current_num_threads())
    }

    /// Leaves it empty, with its memory ready for more.
    pub fn drain_sorted(&mut self, space: &Space) -> Result<SortedRun, DiskFault> {
        let (interner, mut quads) = (&self.keys, Spool::new(space));
        quads.extend(&self.quads)?;
        let (mut keys, mut positions, mut sized) = (Spool::new(space), vec![0; interner.len()], Vec::new());
        for (position, (_, number)) in (0..).zip(order(interner)) {
            positions[number as usize] = position;
            sized.clear();
            varint::write_sized(interner.key_bytes(number), &mut sized);
            keys.extend(&sized)?;
        }
        let mut kept = Spool::new(space);
        kept.extend(&positions)?;
        self.keys.clear();
        self.quads.clear();
        let documents = std::mem::take(&mut self.documents);
        Ok(SortedRun { keys: keys.finish()?, positions: kept.finish()?, quads: quads.finish()?, documents })
    }
}

/// The numbers of the keys in their order, each after a word that means nothing any more. Equal keys keep their own.
///
/// IRIs share long prefixes, which a comparison of whole keys would read again and again. So keys are sorted by seven
/// bytes at a time, which lie beside their numbers, and only those that tie go on to the next seven.
fn order(keys: &Interner) -> Vec<(u64, u32)> {
    let mut by_rank: [Vec<(u64, u32)>; 5] = Default::default();
    for number in 0..keys.len() as u32 {
        let (class, value) = match Rank::of(keys.key_bytes(number)) {
            Rank::Iri => (0, 0),
            Rank::Number(value) => (1, value),
            Rank::Instant(value) => (2, value),
            Rank::OtherLiteral => (3, 0),
            Rank::Blank => (4, 0),
        };
        by_rank[class].push((value, number));
    }
    for items in &mut by_rank {
        // Each range with the depth of the bytes that it is sorted by next. Their words are those of the depth before.
        let mut pending = vec![(0..items.len(), 0)];
        while let Some((Range { mut start, end }, depth)) = pending.pop() {
            items[start..end].sort_unstable_by_key(|&(word, number)| u128::from(word) << 32 | u128::from(number));
            for ties in items[start..end].chunk_by_mut(|one, next| one.0 == next.0) {
                if ties.len() > 1 && (depth == 0 || ties[0].0 as u8 > 7) {
                    ties.iter_mut().for_each(|item| item.0 = word(&keys.key_bytes(item.1)[depth..]));
                    pending.push((start..start + ties.len(), depth + 7));
                }
                start += ties.len();
            }
        }
    }
    by_rank.concat()
}

/// The first seven bytes, and then how many there are, or 8 for more.
#[inline]
fn word(bytes: &[u8]) -> u64 {
    if let Some(eight) = bytes.first_chunk() {
        return u64::from_be_bytes(*eight) & !0xff | 8;
    }
    (0..).zip(bytes).fold(bytes.len() as u64, |word, (at, &byte)| word | u64::from(byte) << (56 - 8 * at))
}
