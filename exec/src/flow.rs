//! How an operator hands on its rows, and how it learns that no more are wanted.

use crate::{Batch, ExecError};

/// Takes batches.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Batch) -> Flow;

pub(crate) type Flow<T = ()> = Result<T, Halt>;

/// Returns through all the operators before the one that raised it.
#[derive(Debug)]
pub(crate) enum Halt {
    /// A limit is reached, or an `EXISTS` decided. Whoever raises this also catches it, and knows it for its own by a flag.
    Enough,
    Failed(Box<ExecError>),
}

impl<E: Into<ExecError>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(Box::new(error.into()))
    }
}
