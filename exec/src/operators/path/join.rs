//! The join with a path pattern.

use confed_plan::{PathScan, Step};
use confed_store::GraphName;
use foldhash::{HashMap, HashSet};

use super::matcher::{Matcher, SearchState};
use crate::Batch;
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::output::Output;
use crate::pipeline::Operator;

pub(crate) struct PathJoin<'q> {
    step: &'q Step,
    scan: &'q PathScan,
    /// By active graph.
    states: HashMap<GraphName, SearchState>,
}

impl<'q> PathJoin<'q> {
    pub fn new(step: &'q Step, scan: &'q PathScan) -> Self {
        Self { step, scan, states: HashMap::default() }
    }
}

impl<'q> Operator<'q> for PathJoin<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let (Self { step, scan, states }, view) = (self, scope.view);
        let places = [scan.leaf.subject.var(), None, scan.leaf.object.var()];
        let mut matcher = Matcher {
            context,
            step,
            scan,
            view,
            graphs: view.graphs(context.snapshot, view.members),
            remote_nodes: HashSet::default(),
            state: states.entry(view.active).or_default(),
            output: Output::new(step, &input, &places, context.budget, sink),
            targets: Vec::new(),
        };
        matcher.run(&input)
    }
}
