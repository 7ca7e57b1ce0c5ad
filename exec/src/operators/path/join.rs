//! The join with a path pattern.

use std::collections::VecDeque;

use confed_plan::{PathScan, Step};
use confed_store::GraphName;
use foldhash::{HashMap, HashSet};

use super::matcher::{Matcher, PathCursor, SearchState};
use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::output::Output;
use crate::pipeline::Operator;

/// What was found in the graphs so far is forgotten when they are more than this.
const MAX_STATES: usize = 256;

pub(crate) struct PathJoin<'q> {
    step: &'q Step,
    scan: &'q PathScan,
    /// By active graph.
    states: HashMap<GraphName, SearchState>,
    cursor: Option<PathCursor<'q>>,
}

impl<'q> PathJoin<'q> {
    pub fn new(step: &'q Step, scan: &'q PathScan) -> Self {
        Self { step, scan, states: HashMap::default(), cursor: None }
    }

    fn matcher<'a>(&'a mut self, context: &'a Context<'q>, scope: Scope<'a>) -> Option<Matcher<'a, 'q>> {
        let (step, scan, view, cursor) = (self.step, self.scan, scope.view, self.cursor.as_mut()?);
        Some(Matcher { context, step, scan, view, state: self.states.entry(view.active).or_default(), cursor })
    }
}

impl<'q> Operator<'q> for PathJoin<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        if self.states.len() > MAX_STATES {
            self.states.drain().for_each(|(_, state)| context.budget.release(state.reserved()));
        }
        let places = [self.scan.leaf.subject.var(), None, self.scan.leaf.object.var()];
        self.cursor = Some(PathCursor {
            output: Output::new(self.step, &input, &places),
            input,
            graphs: scope.view.graphs(context.snapshot, scope.view.members),
            remote_nodes: HashSet::default(),
            searches: VecDeque::new(),
            targets: Vec::new(),
            held: context.budget.hold(0)?,
        });
        self.matcher(context, scope).map_or(Ok(()), |mut matcher| matcher.plan_searches())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let batch = self.matcher(context, scope).map_or(Ok(None), |mut matcher| matcher.next_batch())?;
        self.cursor.take_if(|_| batch.is_none());
        Ok(batch)
    }
}
