//! Variables, and sets of them.

use smallvec::SmallVec;

/// A variable's number in its query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

/// Where a variable comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Variable {
    /// The query's author wrote `?name`.
    Named(String),
    /// The author wrote `_:label` in a pattern.
    Blank(String),
    /// For `[]`, the middle of a sequence path, an aggregate, the outcome of an `EXISTS`, and the like.
    Generated,
}

/// The variables of one query. Those that the planner adds have higher numbers, and count as generated.
#[derive(Debug, Default)]
pub struct Variables(Vec<Variable>);

impl Variables {
    pub(crate) fn add(&mut self, variable: Variable) -> Var {
        self.0.push(variable);
        Var(self.0.len() as u32 - 1)
    }

    /// The lowest number that none of them has.
    pub fn first_unused(&self) -> Var {
        Var(self.0.len() as u32)
    }

    pub fn get(&self, var: Var) -> &Variable {
        self.0.get(var.0 as usize).unwrap_or(&Variable::Generated)
    }

    /// The name that the author gave it, without the `?`.
    pub fn name(&self, var: Var) -> Option<&str> {
        if let Variable::Named(name) = self.get(var) { Some(name) } else { None }
    }
}

/// A bit for each variable. Planning makes many sets, and those of an ordinary query need no allocation.
#[derive(Debug, Default)]
pub struct VarSet(SmallVec<[u64; 2]>);

impl VarSet {
    pub fn insert(&mut self, Var(number): Var) {
        self.0.resize(self.0.len().max(number as usize / 64 + 1), 0);
        self.0[number as usize / 64] |= 1 << (number % 64);
    }

    #[inline]
    pub fn contains(&self, Var(number): Var) -> bool {
        self.word(number as usize / 64) >> (number % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> + '_ {
        (0..).zip(&self.0).flat_map(|(position, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| Var(64 * position + rest.trailing_zeros()))
        })
    }

    pub fn union(&self, other: &Self) -> Self {
        let (longer, shorter) = if self.0.len() < other.0.len() { (other, self) } else { (self, other) };
        longer.combined(shorter, |ours, theirs| ours | theirs)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(ours, theirs)| ours & theirs).collect())
    }

    pub fn without(&self, other: &Self) -> Self {
        self.combined(other, |ours, theirs| ours & !theirs)
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(ours, theirs)| ours & theirs != 0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(position, ours)| ours & !other.word(position) == 0)
    }

    #[inline]
    fn word(&self, position: usize) -> u64 {
        self.0.get(position).copied().unwrap_or(0)
    }

    /// The words that only this one has stay as they are.
    fn combined(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        let mut set = self.clone();
        set.0.iter_mut().zip(&other.0).for_each(|(ours, &theirs)| *ours = combine(*ours, theirs));
        set
    }
}

/// A derived one would copy word by word.
impl Clone for VarSet {
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Extend<Var> for VarSet {
    fn extend<I: IntoIterator<Item = Var>>(&mut self, vars: I) {
        vars.into_iter().for_each(|var| self.insert(var));
    }
}

impl FromIterator<Var> for VarSet {
    fn from_iter<I: IntoIterator<Item = Var>>(vars: I) -> Self {
        let mut set = Self::default();
        set.extend(vars);
        set
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::{Var, VarSet};

    #[test]
    fn sets_of_any_lengths_agree_with_plain_ones() {
        let lists: [&[u32]; 7] = [&[], &[0], &[0, 63], &[63, 64], &[1, 64, 127, 128], &[128, 700], &[0, 63, 64, 700]];
        let sets = lists.map(|list| BTreeSet::from_iter(list.iter().copied().map(Var)));
        for (a, b) in sets.iter().flat_map(|a| sets.iter().map(move |b| (a, b))) {
            let [ours, theirs] = [a, b].map(|set| VarSet::from_iter(set.iter().copied()));
            let made = [ours.union(&theirs), ours.intersection(&theirs), ours.without(&theirs)];
            for (made, plain) in made.iter().zip([a | b, a & b, a - b]) {
                assert!(made.iter().eq(plain.iter().copied()) && made.is_empty() == plain.is_empty());
                assert!((0..800).map(Var).all(|var| made.contains(var) == plain.contains(&var)));
                assert_eq!((made.is_subset(&theirs), made.meets(&theirs)), (plain.is_subset(b), !plain.is_disjoint(b)));
            }
        }
    }
}
