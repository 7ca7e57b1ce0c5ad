//! Variables, sets of them, and which of them a pattern binds.

use super::{Expr, Pattern, Target};
use crate::terms::UNBOUND;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(pub u32);

/// The name that the query's author gave a variable, if any. `names` is by number.
pub(crate) fn written_name(names: &[String], var: Var) -> Option<&str> {
    names.get(var.0 as usize).map(String::as_str).filter(|name| !name.starts_with("_:") && !is_made_up(name))
}

/// As [`written_name`], for a variable that stands for a blank node.
pub(crate) fn written_label(names: &[String], var: Var) -> Option<&str> {
    names.get(var.0 as usize)?.strip_prefix("_:").filter(|label| !is_made_up(label))
}

/// spargebra's own names are 128 random bits in hexadecimal, and those that `syntax` adds hold a middle dot.
fn is_made_up(name: &str) -> bool {
    let is_random = name.len() > 24 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
    name.is_empty() || is_random || name.starts_with("confed·") || name.contains("·stop·")
}

#[derive(Clone, Debug, Default)]
pub(crate) struct VarSet(Vec<u64>);

impl VarSet {
    pub fn insert(&mut self, var: Var) {
        let word = var.0 as usize / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (var.0 % 64);
    }

    #[inline]
    pub fn contains(&self, var: Var) -> bool {
        self.word(var.0 as usize / 64) >> (var.0 % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> + '_ {
        let words = (0..).zip(&self.0).filter(|(_, word)| **word != 0);
        words.flat_map(|(number, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| Var(64 * number + bit))
        })
    }

    pub fn union(&self, other: &Self) -> Self {
        self.combined(other, |a, b| a | b)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.combined(other, |a, b| a & b)
    }

    pub fn without(&self, other: &Self) -> Self {
        self.combined(other, |a, b| a & !b)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(number, word)| word & !other.word(number) == 0)
    }

    #[inline]
    fn word(&self, number: usize) -> u64 {
        self.0.get(number).copied().unwrap_or(0)
    }

    fn combined(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self(
            (0..self.0.len().max(other.0.len())).map(|number| combine(self.word(number), other.word(number))).collect(),
        )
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

impl Pattern {
    /// The variables that every solution binds.
    pub fn certain(&self) -> VarSet {
        match self {
            Self::Leaf(leaf) => leaf.vars().collect(),
            Self::Join(parts) => parts.iter().fold(VarSet::default(), |vars, part| vars.union(&part.certain())),
            Self::Union(parts) => parts.iter().map(Self::certain).reduce(|a, b| a.intersection(&b)).unwrap_or_default(),
            Self::LeftJoin { left: inner, .. } | Self::Minus { left: inner, .. } | Self::Filter { inner, .. } => {
                inner.certain()
            }
            Self::Extend { inner, assignments } => {
                let mut vars = inner.certain();
                for (var, expr) in assignments {
                    if matches!(expr, Expr::Term(_)) || matches!(expr, Expr::Var(source) if vars.contains(*source)) {
                        vars.insert(*var);
                    }
                }
                vars
            }
            Self::Values(values) => {
                values.columns.iter().filter(|(_, ids)| !ids.contains(&UNBOUND)).map(|c| c.0).collect()
            }
            Self::Graph { name, inner } => inner.certain().union(&name.var().into_iter().collect()),
            Self::Service { silent: true, .. } => VarSet::default(),
            Self::Service { inner, .. } => inner.certain(),
            Self::Group { inner, keys, .. } => inner.certain().intersection(&keys.iter().copied().collect()),
            Self::Select { inner, modifiers } => {
                inner.certain().intersection(&modifiers.vars.iter().copied().collect())
            }
        }
    }

    /// The variables that a solution can bind.
    pub fn possible(&self) -> VarSet {
        let mut vars = match self {
            Self::Minus { left, .. } => return left.possible(),
            Self::Select { inner, modifiers } => {
                return inner.possible().intersection(&modifiers.vars.iter().copied().collect());
            }
            Self::Group { .. } => VarSet::default(),
            _ => self.children().into_iter().fold(VarSet::default(), |vars, child| vars.union(&child.possible())),
        };
        self.add_own(&mut vars);
        vars
    }

    /// Every variable that occurs anywhere in it.
    pub fn mentioned(&self) -> VarSet {
        let mut vars = VarSet::default();
        self.walk(&mut |pattern| {
            pattern.add_own(&mut vars);
            vars.extend(pattern.endpoint());
            pattern.expressions().into_iter().for_each(|expr| vars = vars.union(&expr.inputs()));
        });
        vars
    }

    /// The variable that says where this `SERVICE` goes.
    pub fn endpoint(&self) -> Option<Var> {
        if let Self::Service { target: Target::Elsewhere(endpoint, _), .. } = self { endpoint.var() } else { None }
    }

    /// Adds the variables that this pattern itself binds.
    fn add_own(&self, vars: &mut VarSet) {
        match self {
            Self::Leaf(leaf) => vars.extend(leaf.vars()),
            Self::Extend { assignments, .. } => vars.extend(assignments.iter().map(|(var, _)| *var)),
            Self::Values(values) => vars.extend(values.columns.iter().map(|(var, _)| *var)),
            Self::Graph { name, .. } => vars.extend(name.var()),
            Self::Group { keys, aggregates, .. } => {
                vars.extend(keys.iter().chain(aggregates.iter().map(|(var, _)| var)).copied())
            }
            _ => {}
        }
    }
}
