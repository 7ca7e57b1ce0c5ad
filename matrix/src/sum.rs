//! The merge of ascending lists, some of which add their items and some of which take them away.

use smallvec::SmallVec;

/// Gives, ascending, the items that are added more often than they are taken away.
pub(crate) struct Sum<I: Iterator> {
    /// Each list that has items left, with the first of those and its sign.
    terms: SmallVec<[(I::Item, I, i32); 2]>,
}

impl<I: Iterator> Sum<I> {
    /// Each list ascends strictly, and has the sign 1 or -1.
    #[inline]
    pub fn new(lists: impl IntoIterator<Item = (I, i32)>) -> Self {
        let mut terms = SmallVec::new();
        for (mut list, sign) in lists {
            if let Some(first) = list.next() {
                terms.push((first, list, sign));
            }
        }
        Self { terms }
    }
}

impl<I: Iterator<Item: Copy + Ord>> Iterator for Sum<I> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        if let [(first, list, 1)] = &mut self.terms[..] {
            return Some(match list.next() {
                Some(next) => std::mem::replace(first, next),
                None => self.terms.pop()?.0,
            });
        }
        loop {
            let (least, mut sum) = (self.terms.iter().map(|term| term.0).min()?, 0);
            self.terms.retain(|(first, list, sign)| {
                sum += if *first == least { *sign } else { 0 };
                *first != least || list.next().map(|next| *first = next).is_some()
            });
            if sum > 0 {
                return Some(least);
            }
        }
    }
}
