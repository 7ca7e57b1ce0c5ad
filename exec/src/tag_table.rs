//! A hash table of row numbers, with linear probing.
//!
//! It is not hashbrown's because a slot's address follows from the hash alone. So a batch can fetch its slots ahead, and
//! a large table costs one cache miss for many rows and not two for each.

use std::hash::{BuildHasher, Hasher};
use std::hint::black_box;

use confed_store::TermId;
use foldhash::quality::RandomState;

/// A row of one or two columns itself, or the hash of a wider one.
pub(crate) type Tag = [u32; 2];

#[derive(Debug, Default)]
pub(crate) struct TagTable {
    /// A tag, and 1 more than its row's number. All zero if it is free. Their count is a power of two.
    slots: Vec<[u32; 3]>,
    hasher: RandomState,
}

impl TagTable {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }

    #[inline(always)]
    pub fn tag(&self, row: &[TermId]) -> Tag {
        match *row {
            [only] => [only.0, 0],
            [first, second] => [first.0, second.0],
            _ => {
                let mut hasher = self.hasher.build_hasher();
                row.iter().for_each(|id| hasher.write_u32(id.0));
                bytemuck::cast(hasher.finish())
            }
        }
    }

    /// The high bits of the hash, so that growing keeps the order of the slots.
    #[inline(always)]
    pub fn home(&self, tag: Tag) -> usize {
        ((u128::from(self.hasher.hash_one(bytemuck::cast::<_, u64>(tag))) * self.slots.len() as u128) >> 64) as usize
    }

    /// Brings some slots into the cache.
    #[inline(always)]
    pub fn fetch(&self, homes: &[usize]) {
        black_box(homes.iter().fold(0, |all, &home| all | self.slots[home][2]));
    }

    /// The number of the row with this tag that `is_it` takes, or else the free slot for it.
    #[inline(always)]
    pub fn find(&self, tag: Tag, mut slot: usize, is_it: impl Fn(u32) -> bool) -> Result<u32, usize> {
        loop {
            let [first, second, after] = self.slots[slot];
            if after == 0 {
                return Err(slot);
            } else if [first, second] == tag && is_it(after - 1) {
                return Ok(after - 1);
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
    }

    #[inline(always)]
    pub fn fill(&mut self, slot: usize, [first, second]: Tag, number: u32) {
        self.slots[slot] = [first, second, number + 1];
    }

    /// For a row that it does not have.
    #[inline]
    pub fn add(&mut self, tag: Tag, number: u32) {
        if let Err(slot) = self.find(tag, self.home(tag), |_| false) {
            self.fill(slot, tag, number);
        }
    }

    /// Makes room for this many rows in all. It has to be called before anything is sought.
    #[inline]
    pub fn reserve(&mut self, rows: usize) {
        if 8 * rows >= 5 * self.slots.len() {
            let old = std::mem::replace(&mut self.slots, bytemuck::zeroed_vec((8 * rows / 5 + 4).next_power_of_two()));
            old.into_iter()
                .filter(|slot| slot[2] > 0)
                .for_each(|[first, second, after]| self.add([first, second], after - 1));
        }
    }
}
