//! Expressions and aggregates.

use std::fmt;
use std::sync::Arc;

use confed_store::TermId;
use spargebra::algebra::{AggregateFunction, Function};

use super::{Leaf, Pattern, Var, VarSet, Verb};
use crate::paths::CompiledPath;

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
    /// Worked out beforehand too.
    Shortest(Arc<PathCall>),
}

/// A call of `confed:length` or `confed:witness`.
#[derive(Debug)]
pub(crate) struct PathCall {
    pub measure: Measure,
    pub ends: [Expr; 2],
    /// The path between two variables of its own, which is routed as the pattern of an `EXISTS` is.
    pub pattern: Pattern,
    pub outcome: Var,
}

impl PathCall {
    pub fn leaf(&self) -> (&Leaf, &CompiledPath) {
        match &self.pattern {
            Pattern::Leaf(leaf @ Leaf { verb: Verb::Path(path), .. }) => (leaf, path),
            _ => unreachable!("a path function is lowered to one path pattern"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Measure {
    Length,
    Witness,
}

impl Measure {
    pub fn named(iri: &str) -> Option<Self> {
        match iri {
            "urn:confed:length" => Some(Self::Length),
            "urn:confed:witness" => Some(Self::Witness),
            _ => None,
        }
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Length) { "confed:length" } else { "confed:witness" })
    }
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

impl Comparison {
    /// `None` for `sameTerm`, which is written as a function.
    pub fn operator(self) -> Option<&'static str> {
        match self {
            Self::SameTerm => None,
            Self::Equal => Some("="),
            Self::Less => Some("<"),
            Self::LessOrEqual => Some("<="),
            Self::Greater => Some(">"),
            Self::GreaterOrEqual => Some(">="),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Arithmetic {
    pub fn operator(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
        }
    }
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
        self.operands().for_each(|operand| operand.walk(visit));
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

    /// Whether evaluating it twice on one row can give two values.
    pub fn is_volatile(&self) -> bool {
        let mut is_volatile = false;
        self.walk(&mut |expr| {
            is_volatile |= match expr {
                Self::Call(function, _) => {
                    matches!(function, Function::Rand | Function::BNode | Function::Uuid | Function::StrUuid)
                }
                Self::Exists { pattern, .. } => pattern.is_volatile(),
                _ => false,
            };
        });
        is_volatile
    }
}
