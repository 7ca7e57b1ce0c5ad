//! `UNION`: the rows go through each branch in turn.

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::parallel::Parallel;
use crate::pipeline::{Operator, Pipeline};

pub(super) struct Union<'q> {
    branches: Vec<Parallel<'q, Batch>>,
    input: Batch,
    /// The branch that is open.
    current: usize,
}

impl<'q> Union<'q> {
    pub fn new(branches: Vec<Pipeline<'q>>) -> Self {
        Self { branches: branches.into_iter().map(Parallel::of).collect(), input: Batch::default(), current: 0 }
    }

    fn open_branch(&mut self, position: usize) {
        self.current = position;
        match self.branches.get_mut(position) {
            Some(branch) => branch.open(self.input.clone()),
            None => self.input = Batch::default(),
        }
    }
}

impl<'q> Operator<'q> for Union<'q> {
    fn open(&mut self, _: &Context<'q>, _: Scope<'_>, input: Batch) -> Result {
        self.input = input;
        self.open_branch(0);
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        while let Some(branch) = self.branches.get_mut(self.current) {
            if let Some(batch) = branch.next(context, scope)? {
                return Ok(Some(batch));
            }
            self.open_branch(self.current + 1);
        }
        Ok(None)
    }
}
