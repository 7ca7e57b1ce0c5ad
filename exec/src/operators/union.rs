//! `UNION`.

use crate::Batch;
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::pipeline::{Operator, Pipeline};

pub(super) struct Union<'q> {
    pub branches: Vec<Pipeline<'q>>,
}

impl<'q> Operator<'q> for Union<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        self.branches.iter_mut().try_for_each(|branch| branch.run(context, scope, input.clone(), sink))
    }
}
