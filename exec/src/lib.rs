//! Runs a [`Plan`](confed_plan::Plan). This crate sees ids and trees, and no query text.
//!
//! An [`Execution`] makes an operator for each step of the plan, and passes [`Batch`]es of rows through them. All that
//! changes during a run is in those operators, or in the counters that end up in its [`Report`].
//!
//! | Module | Job |
//! |---|---|
//! | `pipeline` | The `Operator` trait, and how a batch gets from one operator to the next |
//! | `parallel` | Sharing a pipeline's batches among threads |
//! | `table` | The build side of hash joins and sorted joins |
//! | `operators` | One type for each operation of a plan |
//! | `expr` | Expressions, functions and aggregates |
//! | `remote` | Fetching the rows of fragments, and crawling the remote edges of paths |

mod batch;
mod context;
mod environment;
mod error;
mod execution;
mod expr;
mod hash_index;
mod operators;
mod output;
mod parallel;
mod pipeline;
mod prefetch;
mod remote;
mod report;
mod row_set;
mod sampler;
mod table;
mod tag_table;
mod triples;
mod turns;
mod view;

pub use batch::Batch;
pub use environment::{Environment, MemberQueries, PathOptions, RowVisitor};
pub use error::ExecError;
pub use execution::Execution;
pub use expr::{Cause, ErrorCount};
pub use report::{Report, StepReport, Traffic};
pub use sampler::passing_values;
