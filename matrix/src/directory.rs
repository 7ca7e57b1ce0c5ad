//! Finds a row's position among the non-empty rows of a matrix, in about constant time and linear space.

#[derive(Debug)]
pub(crate) enum Directory {
    Ranks(Ranks),
    Buckets(Buckets),
}

impl Directory {
    /// Takes rows that ascend strictly.
    pub fn over(rows: &[u32]) -> Self {
        Ranks::over(&[rows], rows.len()).map_or_else(|| Self::Buckets(Buckets::over(rows)), Self::Ranks)
    }

    #[inline(always)]
    pub fn find(&self, rows: &[u32], row: u32) -> Option<usize> {
        match self {
            Self::Ranks(ranks) => {
                let (is_there, position) = ranks.find(row);
                is_there.then_some(position as usize)
            }
            Self::Buckets(buckets) => buckets.find(rows, row),
        }
    }
}

/// A bit vector with constant-time rank: it numbers a set of rows that lie close together from 0 on, in order.
#[derive(Debug)]
pub struct Ranks {
    first: u32,
    /// For each 32 numbers from `first` on: a bit for each that is a row, and the number of rows before them.
    blocks: Vec<(u32, u32)>,
}

impl Ranks {
    /// For the rows of all these ascending lists. `None` if there are none, or their span is over 32 × `max_blocks`.
    pub fn over(lists: &[impl AsRef<[u32]>], max_blocks: usize) -> Option<Self> {
        let lists = lists.iter().map(AsRef::as_ref);
        let first = *lists.clone().filter_map(<[u32]>::first).min()?;
        let len = (lists.clone().filter_map(<[u32]>::last).max()? - first) as usize / 32 + 1;
        let mut blocks = (len <= max_blocks).then(|| vec![(0u32, 0); len])?;
        lists.flatten().for_each(|row| blocks[(row - first) as usize / 32].0 |= 1 << ((row - first) % 32));
        (1..len).for_each(|block| blocks[block].1 = blocks[block - 1].1 + blocks[block - 1].0.count_ones());
        Some(Self { first, blocks })
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.blocks.last().map_or(0, |(bits, before)| (before + bits.count_ones()) as usize)
    }

    /// Ascending.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.blocks.iter().zip(0..).flat_map(move |(&(bits, _), block)| {
            let rest = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            rest.take_while(|&bits| bits != 0).map(move |bits| self.first + 32 * block + bits.trailing_zeros())
        })
    }

    pub fn bytes(&self) -> usize {
        8 * self.blocks.len()
    }

    /// Whether the row is there, and if so its position. Two values, so that callers need not branch.
    #[inline(always)]
    pub fn find(&self, row: u32) -> (bool, u32) {
        let offset = row.wrapping_sub(self.first);
        let (bits, before) = self.blocks.get(offset as usize / 32).copied().unwrap_or_default();
        let bit = 1 << (offset % 32);
        (bits & bit != 0, before + (bits & (bit - 1)).count_ones())
    }
}

/// For scattered rows: their range is cut into about as many equal buckets as there are rows.
#[derive(Debug)]
pub(crate) struct Buckets {
    first: u32,
    shift: u32,
    /// The position of the first row in each bucket or after it.
    starts: Vec<u32>,
}

impl Buckets {
    fn over(rows: &[u32]) -> Self {
        let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else {
            return Self { first: 0, shift: 0, starts: Vec::new() };
        };
        let shift = (0..31).find(|shift| ((last - first) >> shift) as usize <= rows.len()).unwrap_or(31);
        let mut starts = Vec::with_capacity(((last - first) >> shift) as usize + 2);
        for (position, row) in rows.iter().enumerate() {
            starts.resize(((row - first) >> shift) as usize + 1, position as u32);
        }
        starts.push(rows.len() as u32);
        Self { first, shift, starts }
    }

    #[inline]
    fn find(&self, rows: &[u32], row: u32) -> Option<usize> {
        let bucket = (row.checked_sub(self.first)? >> self.shift) as usize;
        let &[start, end] = self.starts.get(bucket..bucket + 2)? else { return None };
        rows[start as usize..end as usize].binary_search(&row).ok().map(|offset| start as usize + offset)
    }
}
