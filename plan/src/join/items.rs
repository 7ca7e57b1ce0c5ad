//! Sets of a join's items and of its tests, as words of bits.

pub(crate) type Items = u64;
/// A set of a graph's tests.
pub(crate) type Tests = u64;

/// The rows that enter the join. The parts have the next bits, and then come the assignments.
pub(crate) const START: Items = 1;
/// The parts that come after this graph's.
pub(super) const LATER: Items = 1 << 63;

pub(crate) fn part_at(position: usize) -> Items {
    2 << position
}

/// The positions of a set's bits.
pub(crate) fn members(mut set: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let position = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        position
    })
}

/// The sets of items that are linked so far.
#[derive(Default)]
pub(super) struct Groups(Vec<Items>);

impl Groups {
    pub fn are_linked(&self, items: Items) -> bool {
        self.0.iter().any(|group| items & !group == 0)
    }

    /// Links some items. Gives how many of those links there were already.
    pub fn link(&mut self, items: Items) -> u32 {
        let (mut all, mut known) = (items, 0);
        for group in self.0.extract_if(.., |group| *group & items != 0) {
            (all, known) = (all | group, known + (group & items).count_ones() - 1);
        }
        self.0.push(all);
        known
    }
}
