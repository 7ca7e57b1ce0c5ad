//! One [`Operator`] for each [`Op`] of a plan. It borrows its step, and owns its state.
//!
//! To add one, write its file and add its arm to [`operator`]. `filter.rs` shows the simple form, a [`Transform`], and
//! `union.rs` the general one.

mod bind_join;
mod deduplicate;
mod exists;
mod extend;
mod filter;
mod graph;
mod graph_column;
mod group;
mod hash_join;
mod lateral;
mod optional;
mod path;
mod scan;
mod select;
mod service;
mod union;

use confed_plan::{Op, Step};
use confed_sparql::UNBOUND;

use self::graph_column::{GraphColumn, GraphLeaf};
use self::hash_join::{AntiJoin, Build, HashJoin};
use crate::pipeline::{Blueprint, Operator, Pipeline, Transform};

pub(crate) fn pipeline(steps: &[Step]) -> Pipeline<'_> {
    Blueprint { steps, operator }.build()
}

fn operator(step: &Step) -> Box<dyn Operator<'_> + '_> {
    match &step.op {
        Op::Scan(scan) if let Some(name) = scan.graph => {
            Box::new(GraphColumn::new(step, GraphLeaf::Triple(scan), name))
        }
        Op::Path(scan) if let Some(name) = scan.leaf.graph => {
            Box::new(GraphColumn::new(step, GraphLeaf::Path(scan), name))
        }
        Op::Scan(scan) => Box::new(scan::Scan::new(step, scan)),
        Op::Merge(merge) => Box::new(scan::Merge::new(merge)),
        Op::Intersect(intersect) => Box::new(scan::Intersect::new(step, intersect)),
        Op::Deduplicate => deduplicate::Deduplicate::new(step).into_operator(),
        Op::Path(scan) => Box::new(path::PathJoin::new(step, scan)),
        Op::ShortestPath(shortest) => path::ShortestPath::new(shortest).into_operator(),
        Op::PathData(data) => Box::new(path::PathData::new(step, data)),
        Op::Values(values) => Box::new(HashJoin::new(step, Build::Values(values))),
        Op::Filter(condition) => filter::Filter { step, condition }.into_operator(),
        Op::Extend(assignments) => extend::Extend { step, assignments }.into_operator(),
        Op::Union(branches) => Box::new(union::Union::new(branches.iter().map(|steps| pipeline(steps)).collect())),
        Op::Optional(optional) => {
            Box::new(optional::Optional::new(step, optional.row_number, pipeline(&optional.steps)))
        }
        Op::Exists(exists) => exists::Exists { step, exists, tested: pipeline(&exists.steps) }.into_operator(),
        Op::Lateral(lateral) => Box::new(lateral::Lateral::new(lateral, pipeline(&lateral.steps))),
        Op::HashJoin(side) => Box::new(HashJoin::new(step, Build::of(step, side, pipeline(&side.steps)))),
        Op::AntiJoin(side) => {
            AntiJoin { step, side, build: Build::of(step, side, pipeline(&side.steps)) }.into_operator()
        }
        Op::Graph(graph) => Box::new(graph::InGraph::new(graph.name, pipeline(&graph.steps))),
        Op::MemberService(service) => Box::new(service::MemberService::new(service, pipeline(&service.steps))),
        Op::ExternalService(service) => Box::new(service::ExternalService::new(step, service)),
        Op::BindJoin(join) => Box::new(bind_join::BindJoin::new(step, join, UNBOUND, false)),
        Op::Group(group) => Box::new(group::Group::new(step, group, pipeline(&group.steps))),
        Op::Select(select) => Box::new(select::Select::new(step, &select.modifiers, pipeline(&select.steps))),
    }
}
