//! What a query asks, apart from how it is answered: spargebra's algebra with numbers for terms and variables.
//!
//! Invariant: equal [`Var`]s are the same variable. A subquery's own variables, blank nodes and the middles of
//! paths all have numbers of their own, so nothing after this stage deals with scopes.

mod expression;
mod lower;
mod variables;

use std::sync::Arc;

use confed_store::TermId;
pub(crate) use expression::{Aggregate, Arithmetic, Comparison, Expr, Measure, PathCall};
pub(crate) use lower::Lowering;
pub(crate) use variables::{Var, VarSet, written_label, written_name};

use crate::paths::CompiledPath;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Slot {
    Var(Var),
    Term(TermId),
}

impl Slot {
    pub fn var(self) -> Option<Var> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }

    pub fn term(self) -> Option<TermId> {
        if let Self::Term(term) = self { Some(term) } else { None }
    }
}

pub(crate) type TriplePattern = [Slot; 3];

/// The positions in a triple or a triple pattern.
pub(crate) const SUBJECT: usize = 0;
pub(crate) const PREDICATE: usize = 1;
pub(crate) const OBJECT: usize = 2;

/// A triple pattern or a path pattern: the only thing that reads data.
#[derive(Clone, Debug)]
pub(crate) struct Leaf {
    /// Counts a query's leaves from 0.
    pub id: usize,
    pub subject: Slot,
    pub verb: Verb,
    pub object: Slot,
    /// Whether an end is a constant, or becomes one inside `EXISTS`: the empty path then matches outside the graph.
    pub has_given_end: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Verb {
    Predicate(Slot),
    /// Matches each pair of ends once. Sequences and alternatives at the top of a path are joins and unions instead.
    Path(Arc<CompiledPath>),
}

impl Leaf {
    /// `None` for a path.
    pub fn triple(&self) -> Option<TriplePattern> {
        if let Verb::Predicate(predicate) = self.verb { Some([self.subject, predicate, self.object]) } else { None }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        let predicate = if let Verb::Predicate(slot) = self.verb { slot.var() } else { None };
        [self.subject.var(), predicate, self.object.var()].into_iter().flatten()
    }
}

/// A [graph pattern](https://www.w3.org/TR/sparql11-query/#sparqlAlgebra), with the standard's bottom-up meaning.
#[derive(Clone, Debug)]
pub(crate) enum Pattern {
    Leaf(Leaf),
    /// With no parts, the one empty solution.
    Join(Vec<Pattern>),
    Union(Vec<Pattern>),
    LeftJoin {
        left: Box<Pattern>,
        right: Box<Pattern>,
        conditions: Vec<Expr>,
    },
    Minus {
        left: Box<Pattern>,
        right: Box<Pattern>,
    },
    /// All conditions must hold.
    Filter {
        inner: Box<Pattern>,
        conditions: Vec<Expr>,
    },
    /// The assignments are made in turn, and see each other.
    Extend {
        inner: Box<Pattern>,
        assignments: Vec<(Var, Expr)>,
    },
    Values(Arc<Values>),
    Graph {
        name: Slot,
        inner: Box<Pattern>,
    },
    Service {
        target: Target,
        /// A copy of the group of a `SERVICE ?variable` is only for the rows where that variable names its member.
        named_by: Option<Var>,
        silent: bool,
        inner: Box<Pattern>,
    },
    Group {
        inner: Box<Pattern>,
        keys: Vec<Var>,
        aggregates: Vec<(Var, Aggregate)>,
    },
    Select {
        inner: Box<Pattern>,
        modifiers: Modifiers,
    },
}

#[derive(Debug)]
pub(crate) struct Values {
    pub len: usize,
    /// `UNDEF` is [`UNBOUND`](crate::terms::UNBOUND).
    pub columns: Vec<(Var, Vec<TermId>)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Target {
    /// By its position in the snapshot.
    Member(usize),
    /// An endpoint outside the federation, or a variable.
    Elsewhere(Slot, Arc<ServiceGroup>),
}

/// What a `SERVICE` sends to an endpoint outside the federation.
#[derive(Debug)]
pub(crate) struct ServiceGroup {
    pub text: String,
    /// The same as a `SELECT` of `vars`, for a member that a variable turns out to name.
    pub query: spargebra::algebra::GraphPattern,
    /// Those that it can bind, each with its name in the text.
    pub vars: Vec<(Var, String)>,
    pub certain: VarSet,
    /// The members that have a copy of their own.
    pub copied_for: Vec<usize>,
}

/// Applied in the order of the fields.
#[derive(Clone, Debug, Default)]
pub(crate) struct Modifiers {
    /// With whether each key descends.
    pub order: Vec<(Expr, bool)>,
    pub vars: Vec<Var>,
    pub distinct: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

impl Modifiers {
    /// Whether they only hide variables, which no other part of the query can name anyway.
    pub fn is_plain(&self) -> bool {
        self.order.is_empty() && !self.distinct && self.offset == 0 && self.limit.is_none()
    }
}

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

    /// Whether evaluating it twice can give two answers.
    pub fn is_volatile(&self) -> bool {
        self.expressions().into_iter().any(Expr::is_volatile) || self.children().into_iter().any(Self::is_volatile)
    }

    /// The patterns directly below this one. Those of `EXISTS` are [`Self::tested`].
    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Leaf(_) | Self::Values(_) => Vec::new(),
            Self::Join(parts) | Self::Union(parts) => parts.iter().collect(),
            Self::LeftJoin { left, right, .. } | Self::Minus { left, right } => vec![left, right],
            Self::Filter { inner, .. }
            | Self::Extend { inner, .. }
            | Self::Graph { inner, .. }
            | Self::Service { inner, .. }
            | Self::Group { inner, .. }
            | Self::Select { inner, .. } => vec![inner],
        }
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
        self.children().into_iter().chain(self.tested()).for_each(|inner| inner.walk(visit));
    }
}
