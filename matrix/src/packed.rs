//! An ascending list of tuples in a few bytes each: blocks in which a field is written as its step from the one before.

use confed_segment::{Array, Decoder, DiskFault, Encoder, Persistent, Space, Spool, varint};

use crate::layers::Run;
use crate::sum::Sum;

const BLOCK: usize = 32;

#[derive(Debug)]
pub(crate) struct Packed<const N: usize> {
    len: usize,
    /// The first tuple of each block.
    firsts: Array<[u32; N]>,
    /// Where the other tuples of each block start in `steps`, and where the last end.
    starts: Array<u64>,
    steps: Array<u8>,
}

pub(crate) struct Cursor<'a, const N: usize> {
    list: &'a Packed<N>,
    next_block: usize,
    steps: &'a [u8],
    last: [u32; N],
}

impl<const N: usize> Iterator for Cursor<'_, N> {
    type Item = [u32; N];

    #[inline(always)]
    fn next(&mut self) -> Option<[u32; N]> {
        let (list, block) = (self.list, self.next_block);
        if self.steps.is_empty() {
            let starts = (block < list.firsts.len()).then(|| list.starts.get(block..block + 2))?;
            (self.last, self.steps) = (list.firsts.at(block), list.steps.get(starts[0] as usize..starts[1] as usize));
            self.next_block += 1;
        } else {
            for field in &mut self.last {
                *field = varint::read_step(*field, &mut self.steps).unwrap_or_else(|| list.steps.fail());
            }
        }
        Some(self.last)
    }
}

impl<const N: usize> Packed<N> {
    pub fn cursor(&self, block: usize) -> Cursor<'_, N> {
        Cursor { list: self, next_block: block, steps: &[], last: [0; N] }
    }

    /// The tuples from `least` on.
    #[inline]
    pub fn from(&self, least: [u32; N]) -> impl Iterator<Item = [u32; N]> {
        let (mut low, mut high) = (0, self.firsts.len());
        while low + 1 < high {
            let middle = low.midpoint(high);
            (low, high) = if self.firsts.at(middle) <= least { (middle, high) } else { (low, middle) };
        }
        self.cursor(low).skip_while(move |tuple| *tuple < least)
    }
}

impl<const N: usize> Run for Packed<N> {
    type Item = [u32; N];

    fn build(tuples: impl Iterator<Item = [u32; N]>, space: &Space) -> Result<Self, DiskFault> {
        let (mut firsts, mut starts, mut steps) = (Spool::new(space), Spool::new(space), Spool::new(space));
        let (mut len, mut last, mut block) = (0, [0; N], Vec::new());
        for tuple in tuples {
            if len % BLOCK == 0 {
                steps.extend(&block)?;
                block.clear();
                firsts.push(tuple)?;
                starts.push(steps.len() as u64)?;
            } else {
                (0..N).for_each(|field| varint::write_step(last[field], tuple[field], &mut block));
            }
            (len, last) = (len + 1, tuple);
        }
        if len > 0 {
            steps.extend(&block)?;
            starts.push(steps.len() as u64)?;
        }
        Ok(Self { len, firsts: firsts.finish()?, starts: starts.finish()?, steps: steps.finish()? })
    }

    fn len(&self) -> usize {
        self.len
    }

    fn contains(&self, tuple: [u32; N]) -> bool {
        self.from(tuple).next() == Some(tuple)
    }

    fn items(&self) -> impl Iterator<Item = [u32; N]> {
        self.cursor(0)
    }

    fn is_sealed(&self) -> bool {
        self.firsts.is_sealed()
    }

    fn patched(&self, added: &[[u32; N]], removed: &[[u32; N]]) -> Self {
        let old = Vec::from_iter(self.items());
        Self::in_memory(Sum::new([(old.iter(), 1), (added.iter(), 1), (removed.iter(), -1)]).copied())
    }
}

impl<const N: usize> Persistent for Packed<N> {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&self.len);
        out.array(&self.firsts)?;
        out.array(&self.starts)?;
        out.array(&self.steps)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self { len: input.value()?, firsts: input.array()?, starts: input.array()?, steps: input.array()? })
    }
}
