//! Removes duplicates from many lists of columns, reusing one bitset.

/// The most words that columns may need for a bitset to be used.
const MAX_WORDS: usize = 1 << 22;

/// Ski rental: it sorts at first, and allocates a bitset once sorting has cost about as much as that does.
#[derive(Debug, Default)]
pub struct Deduplicator {
    /// From column 0 on. Invariant: all zero between calls.
    words: Vec<u64>,
    sorted: usize,
}

impl Deduplicator {
    /// Leaves each column once, in any order.
    #[inline]
    pub fn dedup(&mut self, columns: &mut Vec<u32>) {
        let is_known_distinct = columns.len() < 2 || columns.len() > 64 && columns.is_sorted_by(|a, b| a < b);
        if !is_known_distinct && !self.dedup_by_bitset(columns) {
            self.grow_or_sort(columns);
        }
    }

    /// False if a column is past the bitset. The list then still has each of its columns, perhaps more than once.
    #[inline]
    fn dedup_by_bitset(&mut self, columns: &mut Vec<u32>) -> bool {
        let (words, list) = (&mut self.words[..], &mut columns[..]);
        let (mut kept, mut fits) = (0, true);
        for at in 0..list.len() {
            let column = list[at];
            let Some(word) = words.get_mut(column as usize / 64) else {
                fits = false;
                break;
            };
            list[kept] = column;
            kept += usize::from(*word >> (column % 64) & 1 == 0);
            *word |= 1 << (column % 64);
        }
        list[..kept].iter().for_each(|&column| words[column as usize / 64] = 0);
        if fits {
            columns.truncate(kept);
        }
        fits
    }

    #[cold]
    fn grow_or_sort(&mut self, columns: &mut Vec<u32>) {
        self.sorted += columns.len();
        let needed = columns.iter().max().map_or(0, |&last| last as usize / 64 + 1);
        if needed <= MAX_WORDS.min(16 * self.sorted) {
            self.words = vec![0; needed + needed / 2];
            self.dedup_by_bitset(columns);
        } else {
            columns.sort_unstable();
            columns.dedup();
        }
    }

    pub fn bytes(&self) -> usize {
        8 * self.words.len()
    }
}
