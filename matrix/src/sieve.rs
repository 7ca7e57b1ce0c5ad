//! Drops repeats from many lists of columns, one after another.

/// The bitset never has more words than this.
const MOST_WORDS: usize = 1 << 22;

/// Sorts at first, and uses a bitset once it has sorted enough to pay for one.
#[derive(Debug, Default)]
pub struct Sieve {
    /// From column 0 on. Invariant: all zero between calls.
    words: Vec<u64>,
    sorted: usize,
}

impl Sieve {
    /// Leaves each column once, in any order.
    #[inline]
    pub fn dedup(&mut self, columns: &mut Vec<u32>) {
        let is_plainly_distinct = columns.len() < 2 || columns.len() > 64 && columns.is_sorted_by(|a, b| a < b);
        if !is_plainly_distinct && !self.sift(columns) {
            self.grow_or_sort(columns);
        }
    }

    /// False if a column is past the bitset. The list then still has each of its columns.
    #[inline]
    fn sift(&mut self, columns: &mut Vec<u32>) -> bool {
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
        if needed <= MOST_WORDS.min(16 * self.sorted) {
            self.words = vec![0; needed + needed / 2];
            self.sift(columns);
        } else {
            columns.sort_unstable();
            columns.dedup();
        }
    }

    pub fn bytes(&self) -> usize {
        8 * self.words.len()
    }
}
