//! One [`Operator`](crate::pipeline::Operator) for each [`Op`] of a plan. It borrows its step, and owns its state.
//!
//! To add one, write its file and add its arm to [`operator`].

mod bind_join;
mod exists;
mod extend;
mod filter;
mod graph;
mod group;
mod hash_join;
mod join_table;
mod optional;
mod path;
mod scan;
mod select;
mod service;
mod union;

use confed_plan::{Op, Step};
use confed_sparql::UNBOUND;

use crate::pipeline::{AnyOperator, Pipeline};

pub(crate) fn pipeline(steps: &[Step]) -> Pipeline<'_> {
    Pipeline { steps, operators: steps.iter().map(operator).collect() }
}

fn operator(step: &Step) -> AnyOperator<'_> {
    match &step.op {
        Op::Scan(scan) => Box::new(scan::Scan { step, scan }),
        Op::Path(scan) => Box::new(path::PathJoin::new(step, scan)),
        Op::ShortestPath(shortest) => Box::new(path::ShortestPath::new(shortest)),
        Op::Values(values) => Box::new(hash_join::ValuesJoin::new(step, values)),
        Op::Filter(condition) => Box::new(filter::Filter { step, condition }),
        Op::Extend(assignments) => Box::new(extend::Extend { step, assignments }),
        Op::Union(branches) => {
            Box::new(union::Union { branches: branches.iter().map(|steps| pipeline(steps)).collect() })
        }
        Op::Optional(optional) => {
            Box::new(optional::Optional { step, row_number: optional.row_number, right: pipeline(&optional.steps) })
        }
        Op::Exists(exists) => Box::new(exists::Exists { step, exists, tested: pipeline(&exists.steps) }),
        Op::HashJoin(side) => Box::new(hash_join::HashJoin::new(step, side, pipeline(&side.steps))),
        Op::AntiJoin(side) => Box::new(hash_join::AntiJoin::new(step, side, pipeline(&side.steps))),
        Op::Graph(graph) => Box::new(graph::InGraph { name: graph.name, inner: pipeline(&graph.steps) }),
        Op::MemberService(service) => Box::new(service::MemberService { service, inner: pipeline(&service.steps) }),
        Op::ExternalService(service) => Box::new(service::ExternalService::new(step, service)),
        Op::BindJoin(join) => Box::new(bind_join::BindJoin { step, join, endpoint: UNBOUND, is_silent: false }),
        Op::Group(group) => Box::new(group::Group { step, group, inner: pipeline(&group.steps) }),
        Op::Select(select) => {
            Box::new(select::Select { step, modifiers: &select.modifiers, inner: pipeline(&select.steps) })
        }
    }
}
