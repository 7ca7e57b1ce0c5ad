//! Variables, and sets of them.

use fixedbitset::FixedBitSet;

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

#[derive(Clone, Debug, Default)]
pub struct VarSet(FixedBitSet);

impl VarSet {
    pub fn insert(&mut self, var: Var) {
        self.0.grow_and_insert(var.0 as usize);
    }

    #[inline]
    pub fn contains(&self, var: Var) -> bool {
        self.0.contains(var.0 as usize)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_clear()
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> + '_ {
        self.0.ones().map(|number| Var(number as u32))
    }

    pub fn union(&self, other: &Self) -> Self {
        self.combined(other, FixedBitSet::union_with)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.combined(other, FixedBitSet::intersect_with)
    }

    pub fn without(&self, other: &Self) -> Self {
        self.combined(other, FixedBitSet::difference_with)
    }

    pub fn meets(&self, other: &Self) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    fn combined(&self, other: &Self, combine: impl Fn(&mut FixedBitSet, &FixedBitSet)) -> Self {
        let mut bits = self.0.clone();
        combine(&mut bits, &other.0);
        Self(bits)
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
