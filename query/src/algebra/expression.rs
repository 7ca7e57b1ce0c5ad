//! Expressions and aggregates.

use std::sync::Arc;

use confed_store::TermId;
use spargebra::algebra::{AggregateFunction, Function};

use super::{Pattern, Var, VarSet};

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Var(Var),
    Term(TermId),
    Bound(Var),
    Or(Vec<Expr>),
    And(Vec<Expr>),
    Not(Box<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    In(Box<Expr>, Vec<Expr>),
    Arithmetic(Arithmetic, Box<[Expr; 2]>),
    /// Unary minus, or with `false` unary plus.
    Sign(bool, Box<Expr>),
    If(Box<[Expr; 3]>),
    Coalesce(Vec<Expr>),
    /// The number of arguments is one that the function takes.
    Call(Function, Vec<Expr>),
    /// The pattern is tried for a whole batch before the expression is evaluated, which then reads `outcome`.
    Exists {
        pattern: Arc<Pattern>,
        outcome: Var,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    SameTerm,
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Debug)]
pub(crate) enum Aggregate {
    /// `COUNT(*)`.
    Rows,
    /// `COUNT(DISTINCT *)`, with the variables that `*` stands for.
    DistinctRows(Vec<Var>),
    Of {
        function: AggregateFunction,
        argument: Expr,
        distinct: bool,
    },
}

impl Aggregate {
    pub fn argument(&self) -> Option<&Expr> {
        if let Self::Of { argument, .. } = self { Some(argument) } else { None }
    }
}

impl Expr {
    /// Visits this expression and all inside it, but does not enter the patterns of `EXISTS`.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Self)) {
        visit(self);
        let operands: &[Self] = match self {
            Self::Var(_) | Self::Term(_) | Self::Bound(_) | Self::Exists { .. } => &[],
            Self::Or(operands) | Self::And(operands) | Self::Coalesce(operands) | Self::Call(_, operands) => operands,
            Self::Not(operand) | Self::Sign(_, operand) => std::slice::from_ref(operand),
            Self::Compare(_, operands) | Self::Arithmetic(_, operands) => &operands[..],
            Self::If(operands) => &operands[..],
            Self::In(needle, choices) => {
                needle.walk(visit);
                choices
            }
        };
        operands.iter().for_each(|operand| operand.walk(visit));
    }

    /// Each `EXISTS` in it, with the variable for its outcome.
    pub fn exists(&self) -> Vec<(&Pattern, Var)> {
        let mut found = Vec::new();
        self.walk(&mut |expr| {
            if let Self::Exists { pattern, outcome } = expr {
                found.push((&**pattern, *outcome));
            }
        });
        found
    }

    /// The columns that evaluating it reads.
    pub fn inputs(&self) -> VarSet {
        let mut vars = VarSet::default();
        self.walk(&mut |expr| {
            if let Self::Var(var) | Self::Bound(var) | Self::Exists { outcome: var, .. } = expr {
                vars.insert(*var);
            }
        });
        vars
    }

    /// The variables that its value can depend on, inside `EXISTS` too.
    pub fn mentioned(&self) -> VarSet {
        self.exists().into_iter().fold(self.inputs(), |vars, (pattern, _)| vars.union(&pattern.mentioned()))
    }

    /// Whether evaluating it twice on one row can give two values.
    pub fn is_volatile(&self) -> bool {
        let mut is_volatile = false;
        self.walk(&mut |expr| {
            is_volatile |=
                matches!(expr, Self::Call(Function::Rand | Function::BNode | Function::Uuid | Function::StrUuid, _));
        });
        is_volatile
    }
}
