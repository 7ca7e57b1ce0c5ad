//! A batch of row numbers that are sought in matrices.

use std::cell::OnceCell;

use crate::{Kernel, Ranks};

/// Fewer keys than this are sorted by comparison.
const MIN_RADIX_SORTED: usize = 256;
const DIGIT_BITS: u32 = 8;

pub(crate) struct Keys<'a> {
    pub all: &'a [u32],
    /// Strictly.
    pub ascends: bool,
    ranks: OnceCell<Option<Ranks>>,
}

impl<'a> Keys<'a> {
    pub fn new(all: &'a [u32], ascends: bool) -> Self {
        Self { all, ascends, ranks: OnceCell::new() }
    }

    /// For keys that ascend. `None` unless they lie close together.
    pub fn ranks(&self) -> Option<&Ranks> {
        self.ranks.get_or_init(|| Ranks::over(&[self.all], self.all.len() / 2)).as_ref()
    }
}

/// The keys ascending and each once, and the position of each key among those.
pub(crate) fn sorted_distinct(keys: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let (least, most) = keys.iter().fold((u32::MAX, 0), |(least, most), &key| (least.min(key), most.max(key)));
    let words = most.saturating_sub(least) as usize / 32 + 1;
    if words <= keys.len() {
        let mut bits = vec![0; words];
        keys.iter().for_each(|key| bits[(key - least) as usize / 32] |= 1 << ((key - least) % 32));
        let (ranks, offsets, mut hits) =
            (Ranks::of_bits(&bits), Vec::from_iter(keys.iter().map(|key| key - least)), Vec::new());
        Kernel::detect().rank_all(&ranks.borrowed(), &offsets, &mut hits);
        let mut distinct = vec![0; ranks.count()];
        hits.iter().zip(keys).for_each(|(hit, &key)| distinct[hit.1 as usize] = key);
        return (distinct, hits.into_iter().map(|hit| hit.1).collect());
    }
    let mut order =
        Vec::from_iter(keys.iter().zip(0..).map(|(&key, position)| u64::from(key - least) << 32 | position));
    if order.len() < MIN_RADIX_SORTED || order.is_sorted() {
        order.sort_unstable();
    } else {
        radix_sort(&mut order, most - least);
    }
    let (mut distinct, mut places, mut len) = (vec![0; keys.len()], vec![0; keys.len()], 0);
    let mut last = u64::MAX;
    for pair in order {
        len += usize::from(std::mem::replace(&mut last, pair >> 32) != pair >> 32);
        (distinct[len - 1], places[pair as u32 as usize]) = (least + last as u32, len as u32 - 1);
    }
    distinct.truncate(len);
    (distinct, places)
}

/// By the upper halves, of which `most` is the greatest.
fn radix_sort(pairs: &mut Vec<u64>, most: u32) {
    let mut sorted = vec![0; pairs.len()];
    for shift in (32..64 - most.leading_zeros()).step_by(DIGIT_BITS as usize) {
        let (digit, mut starts) = (|pair: u64| (pair >> shift) as usize % (1 << DIGIT_BITS), [0u32; 1 << DIGIT_BITS]);
        pairs.iter().for_each(|&pair| starts[digit(pair)] += 1);
        starts.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
        for &pair in pairs.iter() {
            sorted[starts[digit(pair)] as usize] = pair;
            starts[digit(pair)] += 1;
        }
        std::mem::swap(pairs, &mut sorted);
    }
}
