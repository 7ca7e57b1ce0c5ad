//! What two ascending lists have in common, at a cost that follows the shorter one.

use crate::Kernel;

/// From this ratio of lengths on, searching the longer list is quicker than reading it.
const SKEW: usize = 16;

/// The positions of one number in the first list and in the second.
pub(crate) type Hit = (u32, u32);

/// Intersects lists that ascend strictly, and keeps its buffer from one pair to the next.
#[derive(Debug, Default)]
pub struct Intersector(Vec<Hit>);

impl Intersector {
    /// The numbers that both have, ascending.
    #[inline]
    pub fn common<'a>(&'a mut self, a: &'a [u32], b: &[u32]) -> impl ExactSizeIterator<Item = u32> + use<'a> {
        self.0.clear();
        hits(Kernel::detect(), a, b, &mut self.0);
        self.0.iter().map(|hit| a[hit.0 as usize])
    }
}

/// Appends the positions of each common number, ascending.
#[inline]
pub(crate) fn hits(kernel: Kernel, a: &[u32], b: &[u32], hits: &mut Vec<Hit>) {
    if a.len() * SKEW < b.len() {
        return gallop(a, b, |short, long| hits.push((short, long)));
    } else if b.len() * SKEW < a.len() {
        return gallop(b, a, |short, long| hits.push((long, short)));
    }
    let [mut i, mut j] = if a.len().min(b.len()) < 8 { [0, 0] } else { kernel.merge_blocks(a, b, hits) };
    while let (Some(x), Some(y)) = (a.get(i), b.get(j)) {
        if x == y {
            hits.push((i as u32, j as u32));
        }
        (i, j) = (i + usize::from(x <= y), j + usize::from(y <= x));
    }
}

/// How many of a list's numbers are less than this one. It looks in steps that double, so few are quick to count.
#[inline]
pub(crate) fn count_below(list: &[u32], number: u32) -> usize {
    let mut reach = 4;
    while list.get(reach).is_some_and(|&own| own < number) {
        reach *= 2;
    }
    list[..reach.min(list.len())].partition_point(|&own| own < number)
}

/// Searches for each number from where the last one was.
#[inline]
fn gallop(short: &[u32], long: &[u32], mut hit: impl FnMut(u32, u32)) {
    let mut start = 0;
    for (position, &number) in (0..).zip(short) {
        start += count_below(&long[start..], number);
        if long.get(start) == Some(&number) {
            hit(position, start as u32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kernel_finds_what_a_search_of_each_number_finds() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let first = if rng.bool() { 0 } else { (1 << 31) - 200 };
            let [a, b] = [(); 2].map(|()| {
                let odds = [1, 1, 2, 5, 50][rng.usize(..5)];
                Vec::from_iter((first..first + rng.u32(..500)).filter(|_| rng.u8(..odds) == 0))
            });
            let search = |(i, number)| Some((i, b.binary_search(number).ok()? as u32));
            let expected = Vec::from_iter((0..).zip(&a).filter_map(search));
            for kernel in Kernel::available() {
                let mut found = Vec::new();
                hits(kernel, &a, &b, &mut found);
                assert_eq!(found, expected, "{}", kernel.name());
            }
        }
    }
}
