//! How a query is answered: pipelines of steps that batches of rows flow through.
//!
//! Invariant: a pipeline that is given some rows yields their join with the pattern that it was made from.
//! So bindings are passed into a pattern only where that cannot change its bottom-up meaning. Any other pattern
//! is evaluated by itself, as the [`BuildSide`] of a hash join.
//!
//! A plan is immutable and holds no state of a run, so threads can share it.

use std::ops::Index;
use std::sync::Arc;

use confed_sparql::algebra::{
    self, Aggregate, Comparison, CompiledPath, Expr, Leaf, Modifiers, NamedBy, OBJECT, PathCall, SUBJECT, ServiceGroup,
    Slot, TriplePattern, Values, Var, VarSet,
};
use confed_store::MemberId;

use crate::rewrite::id_ranges::IdRanges;
use crate::{Duplicates, Fragment, FragmentId, RemotePath, Routes, SourceStatistics};

#[derive(Debug)]
pub struct Plan {
    /// The outermost pipeline.
    pub steps: Vec<Step>,
    /// The number of steps in all pipelines.
    pub step_count: usize,
    pub fragments: Vec<Fragment>,
    /// The fragment for all triples, which `DESCRIBE` looks its resources up in.
    pub description: Option<FragmentId>,
    pub routes: Routes,
    pub statistics: SourceStatistics,
}

const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<Plan>();
};

impl Index<FragmentId> for Plan {
    type Output = Fragment;

    fn index(&self, id: FragmentId) -> &Fragment {
        &self.fragments[id.0]
    }
}

/// Numbers a plan's steps from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepId(pub usize);

#[derive(Debug)]
pub struct Step {
    pub id: StepId,
    pub op: Op,
    /// The rows that it is expected to yield.
    pub estimate: f64,
    /// The variables that later steps may read.
    pub keep: VarSet,
    pub duplicates: Duplicates,
    /// A hint: later steps may stop this one after so many rows.
    pub row_goal: Option<usize>,
}

impl Step {
    /// Whether it sends the keys of its input to remote stores.
    pub fn asks_remote_stores(&self) -> bool {
        match &self.op {
            Op::BindJoin(_) | Op::ExternalService(_) | Op::Path(PathScan { remote: Some(_), .. }) => true,
            Op::HashJoin(_) | Op::AntiJoin(_) => false,
            other => other.pipelines().iter().flatten().any(Self::asks_remote_stores),
        }
    }
}

/// What a step does to each batch of rows. `exec/src/operators/` has a type for each.
#[derive(Debug)]
pub enum Op {
    Scan(Scan),
    Merge(Merge),
    Intersect(Intersect),
    Path(PathScan),
    ShortestPath(ShortestPath),
    PathData(PathData),
    Values(Arc<Values>),
    Filter(Expr),
    Extend(Vec<(Var, Expr)>),
    /// Drops or counts the rows that equal an earlier one in all columns that are kept. It may let some through.
    Deduplicate,
    Union(Vec<Vec<Step>>),
    Optional(Optional),
    Exists(Exists),
    Lateral(Lateral),
    HashJoin(BuildSide),
    /// `MINUS`: keeps the rows that no row of the build side agrees with on a shared variable.
    AntiJoin(BuildSide),
    Graph(InGraph),
    MemberService(MemberService),
    ExternalService(ExternalService),
    BindJoin(BindJoin),
    Group(Group),
    Select(Select),
}

/// An index nested-loop join with a triple pattern, in local stores.
#[derive(Debug)]
pub struct Scan {
    pub triple: TriplePattern,
    pub members: Vec<MemberId>,
    /// As [`Leaf::graph`].
    pub graph: Option<Var>,
    /// A hint for when neither end is bound: later steps are quicker with the objects in order.
    pub is_by_object: bool,
}

/// A merge join of triple patterns whose other ends are free. It binds `var` to each term that all of
/// them have in its place. Their scans follow.
#[derive(Debug)]
pub struct Merge {
    pub var: Var,
    pub sides: Vec<Scan>,
    /// The ids that are looked at. A filter that follows is sure to drop all others.
    pub within: IdRanges,
}

/// A worst-case optimal join with triple patterns whose other ends are bound. For each row it binds `var`, which is
/// unbound before, to the terms that match them all.
#[derive(Debug)]
pub struct Intersect {
    pub var: Var,
    pub sides: Vec<Scan>,
}

impl Scan {
    /// The position of a variable that is one of its ends, and what stands at the other.
    pub fn ends_from(&self, var: Var) -> (usize, Slot) {
        if self.triple[SUBJECT] == Slot::Var(var) {
            (SUBJECT, self.triple[OBJECT])
        } else {
            (OBJECT, self.triple[SUBJECT])
        }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        self.triple.into_iter().filter_map(Slot::var).chain(self.graph)
    }
}

/// A join with a path pattern.
#[derive(Clone, Debug)]
pub struct PathScan {
    pub leaf: Leaf,
    pub path: Arc<CompiledPath>,
    /// Those whose edges it walks, local or remote.
    pub members: Vec<MemberId>,
    /// Whether a triple pattern elsewhere ensures that its end is a node of the active graph. If not, an empty match
    /// has to be checked for that.
    pub is_anchored: bool,
    /// Whether an end is a constant, or counts as one inside `EXISTS`.
    pub has_given_end: bool,
    pub remote: Option<RemotePath>,
}

/// Binds the outcome of a call of `confed:length` or `confed:witness`.
#[derive(Debug)]
pub struct ShortestPath {
    pub call: Arc<PathCall>,
    pub scan: PathScan,
}

/// A join with `confed:support` or `confed:paths`, for rows that bind both ends.
#[derive(Debug)]
pub struct PathData {
    pub pattern: Arc<algebra::PathData>,
    /// It shares its fragments with the step for the path pattern.
    pub scan: PathScan,
}

/// A left join.
#[derive(Debug)]
pub struct Optional {
    pub steps: Vec<Step>,
    /// Numbers the rows that enter `steps`, to tell which of them found nothing.
    pub row_number: Var,
}

/// A semi join, an anti join or a mark join, as `outcome` says.
#[derive(Debug)]
pub struct Exists {
    pub steps: Vec<Step>,
    /// As [`Optional::row_number`].
    pub row_number: Var,
    /// Rows that agree on these variables have the same outcome, unless `is_volatile`.
    pub reads: VarSet,
    pub outcome: Outcome,
    /// Whether `steps` hold a correlated [`BuildSide`], and so take one row at a time.
    pub row_by_row: bool,
    /// Whether `steps` give up on a row once it has a match.
    pub stops_early: bool,
    pub is_volatile: bool,
}

/// A dependent join.
#[derive(Debug)]
pub struct Lateral {
    pub steps: Vec<Step>,
    /// These three are as in [`Exists`].
    pub reads: VarSet,
    pub row_by_row: bool,
    pub is_volatile: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Outcome {
    /// Keeps the rows for which this is the answer.
    Keep(bool),
    Bind(Var),
}

/// A pipeline that is evaluated by itself into a hash table.
#[derive(Debug, Default)]
pub struct BuildSide {
    pub steps: Vec<Step>,
    /// The variables that the probing rows may bind too.
    pub shared: VarSet,
    /// Those that the joined rows may get from it. Only a join with comparisons lists them.
    pub own: VarSet,
    /// Inside `EXISTS` or `LATERAL`: it starts from the outer row.
    pub is_correlated: bool,
    /// The join may leave out each pair that fails one of these. The filters that they come from follow it.
    pub comparisons: Vec<JoinComparison>,
    /// Whether, of the rows with one key, only those with the greatest or the least value in its one comparison matter.
    pub keeps_extremes: bool,
}

/// `build comparison probe`, where each expression reads the rows of one side of a join.
#[derive(Clone, Debug)]
pub struct JoinComparison {
    pub build: Expr,
    pub comparison: Comparison,
    pub probe: Expr,
    /// A constant that is added to `probe`, or with `true` taken from it.
    pub margin: Option<(Expr, bool)>,
}

impl JoinComparison {
    /// `None` unless both operands read variables.
    pub(crate) fn between(comparison: Comparison, [build, probe]: &[Expr; 2]) -> Option<Self> {
        let reads_both = !build.inputs().is_empty() && !probe.inputs().is_empty();
        reads_both.then(|| Self { build: build.clone(), comparison, probe: probe.clone(), margin: None })
    }

    /// The same with the two sides of the join swapped.
    pub(crate) fn mirrored(self) -> Self {
        let margin = self.margin.map(|(margin, is_taken)| (margin, !is_taken));
        Self { build: self.probe, comparison: self.comparison.mirrored(), probe: self.build, margin }
    }
}

/// `GRAPH`.
#[derive(Debug)]
pub struct InGraph {
    pub name: Slot,
    pub steps: Vec<Step>,
}

/// `SERVICE` to a member, for all rows or for those where a variable names it.
#[derive(Debug)]
pub struct MemberService {
    pub member: MemberId,
    pub named_by: Option<NamedBy>,
    pub steps: Vec<Step>,
    pub silent: bool,
}

/// `SERVICE` to an external endpoint, or to what a variable names, unless that has a [`MemberService`] of its own.
#[derive(Debug)]
pub struct ExternalService {
    pub endpoint: Slot,
    pub group: Arc<ServiceGroup>,
    pub silent: bool,
    pub join: BindJoin,
}

/// A join with a fragment, whose rows are fetched for the keys that a batch binds.
#[derive(Debug)]
pub struct BindJoin {
    pub fragment: FragmentId,
    /// The variables of the fragment that the rows may bind already.
    pub shared: VarSet,
    /// The local members whose matches another step gives, and which this one must leave out.
    pub overlapped: Vec<MemberId>,
}

/// Grouping and aggregation of all rows of `steps`. It is always the first step of a pipeline that is given one row.
#[derive(Debug)]
pub struct Group {
    pub steps: Vec<Step>,
    pub keys: Vec<Var>,
    pub aggregates: Vec<(Var, Aggregate)>,
}

/// The solution modifiers. Like a [`Group`], it is always the first step of its pipeline.
#[derive(Debug)]
pub struct Select {
    pub steps: Vec<Step>,
    pub modifiers: Modifiers,
}

/// Gives the pipelines inside an operation, by shared or by mutable reference.
macro_rules! pipelines {
    ($op:expr, $none:expr, $one:path) => {
        match $op {
            Op::Scan(_) | Op::Path(_) | Op::ShortestPath(_) | Op::Values(_) | Op::Filter(_) | Op::Extend(_) => $none,
            Op::PathData(_) | Op::ExternalService(_) | Op::BindJoin(_) => $none,
            Op::Merge(_) | Op::Intersect(_) | Op::Deduplicate => $none,
            Op::Union(branches) => branches,
            Op::Optional(Optional { steps, .. })
            | Op::Exists(Exists { steps, .. })
            | Op::Lateral(Lateral { steps, .. })
            | Op::HashJoin(BuildSide { steps, .. })
            | Op::AntiJoin(BuildSide { steps, .. })
            | Op::Graph(InGraph { steps, .. })
            | Op::MemberService(MemberService { steps, .. })
            | Op::Group(Group { steps, .. })
            | Op::Select(Select { steps, .. }) => $one(steps),
        }
    };
}

impl Op {
    /// The pipelines inside it.
    pub fn pipelines(&self) -> &[Vec<Step>] {
        pipelines!(self, &[], std::slice::from_ref)
    }

    pub(crate) fn pipelines_mut(&mut self) -> &mut [Vec<Step>] {
        pipelines!(self, &mut [], std::slice::from_mut)
    }
}
