//! A queue of positions that is swept from the top down, and then from the top again.

/// A tree of bitsets, so that finding the next position takes constant time however few there are.
#[derive(Default)]
pub(super) struct Sweep {
    /// The first has a bit for each position, and each other one for each word of the last that is not zero.
    levels: [Vec<u64>; 3],
    /// The sweep goes on below this position.
    cursor: usize,
}

impl Sweep {
    #[inline]
    pub fn insert(&mut self, position: u32) {
        let mut at = position as usize;
        for words in &mut self.levels {
            if at / 64 >= words.len() {
                words.resize(at / 64 + 1, 0);
            }
            let before = words[at / 64];
            words[at / 64] |= 1 << (at % 64);
            if before != 0 {
                break;
            }
            at /= 64;
        }
    }

    /// Takes the highest position below the last one that was taken, or else the highest of all.
    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        self.cursor = self.below::<0>(self.cursor).or_else(|| self.below::<0>(64 * self.levels[0].len()))?;
        let mut at = self.cursor;
        for words in &mut self.levels {
            words[at / 64] &= !(1 << (at % 64));
            if words[at / 64] != 0 {
                break;
            }
            at /= 64;
        }
        Some(self.cursor as u32)
    }

    /// The next [`Self::pop`] begins a sweep.
    pub fn restart(&mut self) {
        self.cursor = 0;
    }

    /// The highest bit of a level before `end`.
    #[inline]
    fn below<const LEVEL: usize>(&self, end: usize) -> Option<usize> {
        let words = &self.levels[LEVEL];
        let highest = |word: usize, bits: u64| Some(64 * word + bits.checked_ilog2()? as usize);
        words.get(end / 64).and_then(|bits| highest(end / 64, bits & !(u64::MAX << (end % 64)))).or_else(|| {
            let word = match LEVEL {
                0 => self.below::<1>(end / 64),
                1 => self.below::<2>(end / 64),
                _ => words[..end / 64].iter().rposition(|&bits| bits != 0),
            }?;
            highest(word, words[word])
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn positions_come_in_descending_sweeps() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut sweep, mut plain, mut last) = (Sweep::default(), BTreeSet::new(), 0);
        for _ in 0..20_000 {
            if rng.bool() {
                let width = rng.u32(1..21);
                let position = rng.u32(..1 << width);
                sweep.insert(position);
                plain.insert(position);
            } else {
                let next = plain.range(..last).next_back().or(plain.last()).copied();
                assert_eq!(sweep.pop(), next);
                last = next.and_then(|next| plain.take(&next)).unwrap_or(last);
            }
        }
    }
}
