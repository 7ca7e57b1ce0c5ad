//! How a damaged block ends the work that reads it.
//!
//! Any look-up in a matrix or in the dictionary can meet one. Were it to go on with an empty row, each missed check
//! further up would be a wrong answer. So it unwinds, to the nearest [`catch_damage`], and a missed catch is an error.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;

use crate::{DiskError, DiskFault};

/// What unwinds.
#[derive(Debug)]
pub struct Damage(DiskError);

impl Damage {
    pub(crate) fn raise(folder: &Path, what: String) -> ! {
        // Unlike `panic!`, this prints nothing.
        resume_unwind(Box::new(Self(DiskError { folder: folder.to_owned(), fault: DiskFault::Damaged(what) })))
    }
}

/// Runs `work`, and gives an error if it meets a damaged block. Every thread that reads stores needs this at its top.
pub fn catch_damage<T>(work: impl FnOnce() -> T) -> Result<T, DiskError> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<Damage>() {
        Ok(damage) => damage.0,
        Err(panic) => resume_unwind(panic),
    })
}
