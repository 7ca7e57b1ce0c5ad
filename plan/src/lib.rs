//! From a query's algebra to its [`Plan`]. This crate runs nothing.
//!
//! [`Planner::plan`] takes these steps:
//!
//! | Module | Job |
//! |---|---|
//! | `routing` | Source selection: which members each leaf has to read ([`Routes`]) |
//! | `rewrite` | The [`Rewrite`] rules that change the algebra |
//! | `build` | Chooses the operators, with `estimate` and `join`, and the [`Fragment`]s that go to remote stores |
//! | `rewrite` | The rules that tell each [`Step`] how little of its output is needed |

mod anchors;
mod build;
mod conditions;
mod conjunction;
mod describe;
mod domain;
mod estimate;
mod fragment;
mod join;
mod plan;
mod planner;
mod prefix_set;
mod rewrite;
mod routing;
mod statistics;

pub use domain::Domain;
pub use estimate::PassingValues;
pub use fragment::{Body, Duplicates, Fragment, FragmentId, Graphs, RemotePath, RequestWriter, Unspellable};
pub use plan::{
    BindJoin, BuildSide, Exists, ExternalService, Group, InGraph, Intersect, JoinComparison, Lateral, MemberService,
    Merge, Op, Optional, Outcome, PathData, PathScan, Plan, Scan, Select, ShortestPath, Step, StepId,
};
pub use planner::Planner;
pub use prefix_set::PrefixSet;
pub use rewrite::Rewrite;
pub use routing::{Dropped, Failures, PatternSources, Routes, Routing, Sources, ask_remote_members};
pub use statistics::{SourceStatistics, may_have_edges};
