//! Which variables a pattern binds, and which an expression reads.

use super::{Expr, Pattern, Target, Var, VarSet};
use crate::UNBOUND;

impl Pattern {
    /// The variables that every solution binds.
    pub fn certain(&self) -> VarSet {
        match self {
            Self::Leaf(leaf) => leaf.vars().collect(),
            Self::PathData(data) => data.vars().collect(),
            Self::Join(parts) => parts.iter().fold(VarSet::default(), |vars, part| vars.union(&part.certain())),
            Self::Lateral { left, right } => left.certain().union(&right.certain()),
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
            _ => self.children().fold(VarSet::default(), |vars, child| vars.union(&child.possible())),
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
        if let Self::Service { target: Target::External(endpoint, _), .. } = self { endpoint.var() } else { None }
    }

    /// Adds the variables that this pattern itself binds.
    fn add_own(&self, vars: &mut VarSet) {
        match self {
            Self::Leaf(leaf) => vars.extend(leaf.vars()),
            Self::PathData(data) => vars.extend(data.vars()),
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

impl Expr {
    /// The columns that evaluating it reads.
    pub fn inputs(&self) -> VarSet {
        let mut vars = VarSet::default();
        self.walk(&mut |expr| match expr {
            Self::Var(var) | Self::Bound(var) | Self::Exists { outcome: var, .. } => vars.insert(*var),
            Self::Shortest(call) => vars.insert(call.outcome),
            _ => {}
        });
        vars
    }

    /// The variables that its value can depend on, inside `EXISTS` too.
    pub fn mentioned(&self) -> VarSet {
        self.exists().into_iter().fold(self.inputs(), |vars, (pattern, _)| vars.union(&pattern.mentioned()))
    }
}
