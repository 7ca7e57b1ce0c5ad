//! Finds a row's position among the non-empty rows of a matrix, in about constant time and linear space.

use confed_segment::{Array, Decoder, DiskFault, Encoder, Persistent, Space, Spool};

#[derive(Debug)]
pub(crate) struct Directory {
    first: u32,
    /// `None` for rows that lie close together, where the table has the blocks of [`Ranks`]. The range of scattered rows
    /// is cut into about as many buckets as there are rows, each of 2^`shift` numbers. The table then has the position
    /// of the first row in each bucket or after it.
    shift: Option<u32>,
    table: Array<u32>,
}

pub(crate) type BorrowedRanks<'a> = Ranks<&'a [[u32; 2]]>;

impl Directory {
    /// Takes rows that ascend strictly.
    pub fn over(rows: &[u32], space: &Space) -> Result<Self, DiskFault> {
        let (first, last) = (rows.first().copied().unwrap_or(0), rows.last().copied().unwrap_or(0));
        let (mut table, mut position) = (Spool::new(space), 0);
        let is_dense = rows.is_empty() || ((last - first) as usize / 32) < rows.len();
        let fits = |shift: &u32| ((last - first) >> shift) as usize <= rows.len();
        let shift = (!is_dense).then(|| (0..31).find(fits).unwrap_or(31));
        let group_of = |row: u32| ((row - first) >> shift.unwrap_or(5)) as usize;
        for group in rows.chunk_by(|&a, &b| group_of(a) == group_of(b)) {
            if is_dense {
                (table.len() / 2..group_of(group[0])).try_for_each(|_| table.extend(&[0, position]))?;
                table.extend(&[group.iter().fold(0, |bits, row| bits | 1 << ((row - first) % 32)), position])?;
            } else {
                (table.len()..=group_of(group[0])).try_for_each(|_| table.push(position))?;
            }
            position += group.len() as u32;
        }
        if !is_dense {
            table.push(position)?;
        }
        Ok(Self { first, shift, table: table.finish()? })
    }

    /// The two numbers of the table for a row at this distance from the first. `None` past the last row.
    #[inline(always)]
    fn entry(&self, offset: u32) -> Option<[u32; 2]> {
        let at = self.shift.map_or(offset as usize / 32 * 2, |shift| (offset >> shift) as usize);
        (at + 2 <= self.table.len()).then(|| self.table.get(at..at + 2).first_chunk().copied())?
    }

    #[inline(always)]
    pub fn find(&self, rows: &Array<u32>, row: u32) -> Option<usize> {
        let offset = row.wrapping_sub(self.first);
        let pair = self.entry(offset)?;
        if self.shift.is_none() {
            let (is_there, position) = rank(pair, offset);
            return is_there.then_some(position as usize);
        }
        let [start, end] = pair.map(|position| position as usize);
        rows.get(start..end).binary_search(&row).ok().map(|offset| start + offset)
    }

    /// The number of rows before this one, which need not be there.
    pub fn rows_before(&self, rows: &Array<u32>, row: u32) -> usize {
        let offset = row.saturating_sub(self.first);
        let Some(pair) = self.entry(offset) else { return rows.len() };
        if self.shift.is_none() {
            return rank(pair, offset).1 as usize;
        }
        let [start, end] = pair.map(|position| position as usize);
        start + rows.get(start..end).partition_point(|&own| own < row)
    }

    /// `None` for scattered rows, and until the table has been verified.
    #[inline]
    pub fn ranks(&self) -> Option<BorrowedRanks<'_>> {
        let table = self.table.if_verified().filter(|_| self.shift.is_none())?;
        Some(Ranks { first: self.first, blocks: table.as_chunks().0 })
    }
}

impl Persistent for Directory {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&(self.first, self.shift));
        out.array(&self.table)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let (first, shift) = input.value()?;
        Some(Self { first, shift, table: input.array()? })
    }
}

/// A bit vector with constant-time rank: it numbers a set of rows that lie close together from 0 on, in order.
#[derive(Debug)]
pub struct Ranks<B = Vec<[u32; 2]>> {
    first: u32,
    /// For each 32 numbers from `first` on: a bit for each that is a row, and the number of rows before them.
    blocks: B,
}

impl Ranks {
    /// For the rows of all these ascending lists. `None` if there are none, or their span is over 32 × `max_blocks`.
    pub fn over(lists: &[impl AsRef<[u32]>], max_blocks: usize) -> Option<Self> {
        let lists = lists.iter().map(AsRef::as_ref);
        let first = *lists.clone().filter_map(<[u32]>::first).min()?;
        let len = (lists.clone().filter_map(<[u32]>::last).max()? - first) as usize / 32 + 1;
        let mut blocks = (len <= max_blocks).then(|| vec![[0u32; 2]; len])?;
        lists.flatten().for_each(|row| blocks[(row - first) as usize / 32][0] |= 1 << ((row - first) % 32));
        (1..len).for_each(|block| blocks[block][1] = blocks[block - 1][1] + blocks[block - 1][0].count_ones());
        Some(Self { first, blocks })
    }

    /// For the rows whose bits are set, from 0 on.
    pub fn of_bits(words: &[u32]) -> Self {
        let mut before = 0;
        let block = |&bits: &u32| {
            before += bits.count_ones();
            [bits, before - bits.count_ones()]
        };
        Self { first: 0, blocks: words.iter().map(block).collect() }
    }

    pub(crate) fn borrowed(&self) -> BorrowedRanks<'_> {
        Ranks { first: self.first, blocks: &self.blocks }
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.blocks.last().map_or(0, |[bits, before]| (before + bits.count_ones()) as usize)
    }

    /// Ascending.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.blocks.iter().zip(0..).flat_map(move |(&[bits, _], block)| {
            let rest = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            rest.take_while(|&bits| bits != 0).map(move |bits| self.first + 32 * block + bits.trailing_zeros())
        })
    }

    pub fn bytes(&self) -> usize {
        8 * self.blocks.len()
    }
}

impl<B: AsRef<[[u32; 2]]>> Ranks<B> {
    /// Whether the row is there, and if so its position. Two values, so that callers need not branch.
    #[inline(always)]
    pub fn find(&self, row: u32) -> (bool, u32) {
        let offset = row.wrapping_sub(self.first);
        rank(self.blocks.as_ref().get(offset as usize / 32).copied().unwrap_or_default(), offset)
    }
}

#[inline(always)]
fn rank([bits, before]: [u32; 2], offset: u32) -> (bool, u32) {
    let bit = 1 << (offset % 32);
    (bits & bit != 0, before + (bits & (bit - 1)).count_ones())
}
