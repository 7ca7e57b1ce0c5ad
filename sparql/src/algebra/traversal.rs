//! The ways through the tree.

use std::sync::Arc;

use super::{Aggregate, Expr, Leaf, Pattern, Var};

impl Pattern {
    pub fn as_leaf(&self) -> Option<&Leaf> {
        if let Self::Leaf(leaf) = self { Some(leaf) } else { None }
    }

    /// All leaves in it, those of `EXISTS` included.
    pub fn leaves(&self) -> Vec<&Leaf> {
        let mut leaves = Vec::new();
        self.walk(&mut |pattern| leaves.extend(pattern.as_leaf()));
        leaves
    }

    /// The parts of a join, or else itself.
    pub fn join_parts(&self) -> &[Self] {
        if let Self::Join(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    /// The patterns directly below this one. Those of `EXISTS` are [`Self::tested`].
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let (first, last): (&[Self], _) = match self {
            Self::Leaf(_) | Self::PathData(_) | Self::Values(_) => (&[], None),
            Self::Join(parts) | Self::Union(parts) => (parts, None),
            Self::LeftJoin { left, right, .. } | Self::Minus { left, right } | Self::Lateral { left, right } => {
                (std::slice::from_ref(left), Some(&**right))
            }
            Self::Filter { inner, .. }
            | Self::Extend { inner, .. }
            | Self::Graph { inner, .. }
            | Self::Service { inner, .. }
            | Self::Group { inner, .. }
            | Self::Select { inner, .. } => (&[], Some(&**inner)),
        };
        first.iter().chain(last)
    }

    /// The expressions that this pattern itself evaluates.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::LeftJoin { conditions, .. } | Self::Filter { conditions, .. } => conditions.iter().collect(),
            Self::Extend { assignments, .. } => assignments.iter().map(|(_, expr)| expr).collect(),
            Self::Group { aggregates, .. } => {
                aggregates.iter().filter_map(|(_, aggregate)| aggregate.argument()).collect()
            }
            Self::Select { modifiers, .. } => modifiers.order.iter().map(|(expr, _)| expr).collect(),
            _ => Vec::new(),
        }
    }

    /// The patterns of the `EXISTS` in its own expressions.
    pub fn tested(&self) -> impl Iterator<Item = &Self> {
        self.expressions().into_iter().flat_map(Expr::exists).map(|(pattern, _)| pattern)
    }

    /// Visits this pattern and all inside it, those of `EXISTS` included.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Self)) {
        visit(self);
        self.children().for_each(|inner| inner.walk(visit));
        self.tested().for_each(|inner| inner.walk(visit));
    }

    /// Lets `change` replace this pattern, and then each that is inside the result, those of `EXISTS` included.
    pub fn transform_down<E>(&mut self, change: &mut dyn FnMut(&mut Self) -> Result<(), E>) -> Result<(), E> {
        change(self)?;
        self.inner_mut().into_iter().try_for_each(|inner| inner.transform_down(change))
    }

    /// The patterns directly below this one, those of `EXISTS` included.
    pub fn inner_mut(&mut self) -> Vec<&mut Self> {
        let (mut patterns, mut expressions): (Vec<&mut Self>, Vec<&mut Expr>) = match self {
            Self::Leaf(_) | Self::PathData(_) | Self::Values(_) => (Vec::new(), Vec::new()),
            Self::Join(parts) | Self::Union(parts) => (parts.iter_mut().collect(), Vec::new()),
            Self::LeftJoin { left, right, conditions } => (vec![left, right], conditions.iter_mut().collect()),
            Self::Minus { left, right } | Self::Lateral { left, right } => (vec![left, right], Vec::new()),
            Self::Filter { inner, conditions } => (vec![inner], conditions.iter_mut().collect()),
            Self::Extend { inner, assignments } => {
                (vec![inner], assignments.iter_mut().map(|(_, expr)| expr).collect())
            }
            Self::Graph { inner, .. } | Self::Service { inner, .. } => (vec![inner], Vec::new()),
            Self::Group { inner, aggregates, .. } => {
                (vec![inner], aggregates.iter_mut().filter_map(|(_, aggregate)| argument_mut(aggregate)).collect())
            }
            Self::Select { inner, modifiers } => {
                (vec![inner], modifiers.order.iter_mut().map(|(key, _)| key).collect())
            }
        };
        while let Some(expr) = expressions.pop() {
            match expr {
                Expr::Exists { pattern, .. } => patterns.push(Arc::make_mut(pattern)),
                Expr::Var(_) | Expr::Term(_) | Expr::Bound(_) | Expr::Shortest(_) => {}
                Expr::Or(all) | Expr::And(all) | Expr::Coalesce(all) | Expr::Call(_, all) => expressions.extend(all),
                Expr::Not(operand) | Expr::Sign(_, operand) => expressions.push(operand),
                Expr::Compare(_, operands) | Expr::Arithmetic(_, operands) => expressions.extend(&mut **operands),
                Expr::If(operands) => expressions.extend(&mut **operands),
                Expr::In(needle, choices) => expressions.extend(choices.iter_mut().chain([&mut **needle])),
            }
        }
        patterns
    }
}

impl Expr {
    /// Visits this expression and all inside it, but does not enter the patterns of `EXISTS`.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Self)) {
        visit(self);
        self.operands().for_each(|operand| operand.walk(visit));
    }

    /// Whether the two are made of the same arithmetic and calls. Other operators are never taken to be the same.
    pub fn is_same(&self, other: &Self) -> bool {
        let is_same_operator = match (self, other) {
            (Self::Var(a), Self::Var(b)) => a == b,
            (Self::Term(a), Self::Term(b)) => a == b,
            (Self::Arithmetic(a, _), Self::Arithmetic(b, _)) => a == b,
            (Self::Sign(a, _), Self::Sign(b, _)) => a == b,
            (Self::Call(a, ours), Self::Call(b, theirs)) => a == b && ours.len() == theirs.len(),
            _ => false,
        };
        is_same_operator && self.operands().zip(other.operands()).all(|(ours, theirs)| ours.is_same(theirs))
    }

    /// The operands of `&&`, or else itself.
    pub fn conjuncts(&self) -> &[Self] {
        if let Self::And(operands) = self { operands } else { std::slice::from_ref(self) }
    }

    pub fn is_path_call(&self) -> bool {
        matches!(self, Self::Shortest(_))
    }

    pub fn operands(&self) -> impl Iterator<Item = &Self> + Clone {
        let needle = if let Self::In(needle, _) = self { Some(&**needle) } else { None };
        let others: &[Self] = match self {
            Self::Var(_) | Self::Term(_) | Self::Bound(_) | Self::Exists { .. } => &[],
            Self::Or(operands) | Self::And(operands) | Self::Coalesce(operands) | Self::Call(_, operands) => operands,
            Self::Not(operand) | Self::Sign(_, operand) => std::slice::from_ref(operand),
            Self::Compare(_, operands) | Self::Arithmetic(_, operands) => &operands[..],
            Self::If(operands) => &operands[..],
            Self::Shortest(call) => &call.ends,
            Self::In(_, choices) => choices,
        };
        needle.into_iter().chain(others)
    }

    /// The pattern of each `EXISTS` and path function in it, with the variable for its outcome.
    pub fn exists(&self) -> Vec<(&Pattern, Var)> {
        let mut found = Vec::new();
        self.walk(&mut |expr| match expr {
            Self::Exists { pattern, outcome } => found.push((&**pattern, *outcome)),
            Self::Shortest(call) => found.push((&call.pattern, call.outcome)),
            _ => {}
        });
        found
    }
}

fn argument_mut(aggregate: &mut Aggregate) -> Option<&mut Expr> {
    if let Aggregate::Of { argument, .. } = aggregate { Some(argument) } else { None }
}
