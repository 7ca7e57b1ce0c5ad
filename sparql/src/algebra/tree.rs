//! Graph patterns and expressions, which hold each other.

use std::sync::Arc;

use confed_cfpq::Direction;
use confed_store::{MemberId, TermId};

use super::{
    AggregateFunction, Arithmetic, Comparison, CompiledPath, Function, Measure, PathDataKind, Var, VarSet, Volatility,
};
use crate::Query;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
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

pub type TriplePattern = [Slot; 3];

/// The positions in a triple or a triple pattern.
pub const SUBJECT: usize = 0;
pub const PREDICATE: usize = 1;
pub const OBJECT: usize = 2;

/// The positions that a walk in this direction goes from and to.
pub fn ends_of(direction: Direction) -> (usize, usize) {
    if direction == Direction::Forward { (SUBJECT, OBJECT) } else { (OBJECT, SUBJECT) }
}

/// Numbers a query's leaves from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LeafId(pub usize);

/// A triple pattern or a path pattern: the only thing that reads data.
#[derive(Clone, Debug)]
pub struct Leaf {
    pub id: LeafId,
    pub subject: Slot,
    pub verb: Verb,
    pub object: Slot,
    /// If there is one, it matches in each named graph and binds this to the graph's name. Only the planner sets it.
    pub graph: Option<Var>,
}

#[derive(Clone, Debug)]
pub enum Verb {
    Predicate(Slot),
    /// Matches each pair of ends once. Sequences and alternatives at the top of a path are joins and unions instead.
    Path(Arc<CompiledPath>),
}

impl Leaf {
    /// `None` for a path.
    pub fn triple(&self) -> Option<TriplePattern> {
        if let Verb::Predicate(predicate) = self.verb { Some([self.subject, predicate, self.object]) } else { None }
    }

    /// `None` for a triple pattern.
    pub fn path(&self) -> Option<&Arc<CompiledPath>> {
        if let Verb::Path(path) = &self.verb { Some(path) } else { None }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        let predicate = if let Verb::Predicate(slot) = self.verb { slot.var() } else { None };
        [self.subject.var(), predicate, self.object.var(), self.graph].into_iter().flatten()
    }
}

/// A [graph pattern](https://www.w3.org/TR/sparql11-query/#sparqlAlgebra), with the standard's bottom-up meaning.
#[derive(Clone, Debug)]
pub enum Pattern {
    Leaf(Leaf),
    /// It always stands in a join with its leaf, which binds the ends for it.
    PathData(Arc<PathData>),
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
    /// Each row of `left`, joined with what `right` gives where that row's variables count as constants, as in `EXISTS`.
    Lateral {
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
        named_by: Option<NamedBy>,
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

impl Pattern {
    /// The join of some patterns, with no join directly inside it.
    pub fn join(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Join(inner) if flat.is_empty() => flat = inner,
                Self::Join(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Self::Join(flat) }
    }

    pub fn filter(self, conditions: Vec<Expr>) -> Self {
        if conditions.is_empty() { self } else { Self::Filter { inner: Box::new(self), conditions } }
    }
}

/// The one empty solution.
impl Default for Pattern {
    fn default() -> Self {
        Self::Join(Vec::new())
    }
}

/// `confed:support` or `confed:paths`.
#[derive(Debug)]
pub struct PathData {
    pub kind: PathDataKind,
    /// A copy of the path pattern.
    pub leaf: Leaf,
    /// The most paths to give.
    pub count: usize,
    /// A triple, or a rank, a length and a path.
    pub outputs: [Slot; 3],
}

impl PathData {
    pub fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        self.outputs.into_iter().filter_map(Slot::var)
    }
}

#[derive(Debug)]
pub struct Values {
    pub len: usize,
    /// `UNDEF` is [`UNBOUND`](crate::UNBOUND).
    pub columns: Vec<(Var, Vec<TermId>)>,
}

#[derive(Clone, Debug)]
pub enum Target {
    Member(MemberId),
    /// An endpoint outside the federation, or a variable.
    External(Slot, Arc<ServiceGroup>),
    /// The server of a member, which gets the group as it was written. It stands directly inside a `Member`.
    Verbatim(MemberId, Arc<ServiceGroup>),
}

impl Target {
    /// The group, if it is not lowered.
    pub fn group(&self) -> Option<&Arc<ServiceGroup>> {
        if let Self::External(_, group) | Self::Verbatim(_, group) = self { Some(group) } else { None }
    }
}

/// The variable of a `SERVICE ?variable`, in a copy of its group for one member.
#[derive(Clone, Copy, Debug)]
pub enum NamedBy {
    /// Other patterns bind it. The copy is for the rows where it names this member.
    Bound(Var),
    /// Each member has a copy, which binds it afterwards. The copy is for the rows where it names no other member yet.
    Unbound(Var),
}

impl NamedBy {
    pub fn var(self) -> Var {
        let (Self::Bound(var) | Self::Unbound(var)) = self;
        var
    }
}

/// What a `SERVICE` sends as it was written.
#[derive(Debug)]
pub struct ServiceGroup {
    pub text: String,
    /// The same as a `SELECT` of `vars`, for a member that a variable turns out to name.
    pub(crate) query: Query,
    /// Those that it can bind, each with its name in the text.
    pub vars: Vec<(Var, String)>,
    pub certain: VarSet,
    /// The members for which the group has a copy in the algebra, beside this pattern.
    pub copied_for: Vec<MemberId>,
    pub volatility: Volatility,
}

/// Applied in the order of the fields.
#[derive(Clone, Debug, Default)]
pub struct Modifiers {
    /// The keys of `ORDER BY`, each with whether it descends.
    pub order: Vec<(Expr, bool)>,
    pub vars: Vec<Var>,
    pub distinct: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

impl Modifiers {
    /// Whether they only hide variables, which no other part of the query can name anyway.
    pub fn is_plain(&self) -> bool {
        self.order.is_empty() && !self.distinct && !self.is_sliced()
    }

    pub fn is_sliced(&self) -> bool {
        self.offset > 0 || self.limit.is_some()
    }
}

#[derive(Clone, Debug)]
pub enum Expr {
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
    /// Like `Exists`, it is computed for a whole batch beforehand.
    Shortest(Arc<PathCall>),
}

/// A call of `confed:length` or `confed:witness`.
#[derive(Debug)]
pub struct PathCall {
    pub measure: Measure,
    pub ends: [Expr; 2],
    /// The path between two variables of its own, which is routed as the pattern of an `EXISTS` is.
    pub pattern: Pattern,
    pub outcome: Var,
}

impl PathCall {
    pub fn leaf(&self) -> (&Leaf, &Arc<CompiledPath>) {
        match &self.pattern {
            Pattern::Leaf(leaf @ Leaf { verb: Verb::Path(path), .. }) => (leaf, path),
            _ => unreachable!("a path function is lowered to one path pattern"),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Aggregate {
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
