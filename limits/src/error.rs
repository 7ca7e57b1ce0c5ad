//! Why work was stopped.

use std::io;
use std::time::Duration;

use bytesize::ByteSize;

/// Each message names the setting that would allow more.
#[derive(Debug, thiserror::Error)]
pub enum LimitError {
    #[error("the request's text is longer than {}; send data as an upload, or raise limits.query_size", ByteSize(*.0 as u64))]
    TextTooLarge(usize),
    #[error("brackets are nested more than {0} deep; flatten them, or raise limits.query_depth")]
    TooDeep(usize),
    #[error(
        "the query has more than {0} parts (patterns, groups, operators); put long lists into VALUES or IN, or raise \
         limits.query_parts"
    )]
    TooManyParts(usize),
    #[error("the request passed its time limit of {:?}; narrow it, or raise {}", .0.time, .0.setting())]
    Timeout(TimeLimit),
    #[error(
        "the request passed its time limit of {:?} while it waited for {servers}; narrow it, ask for a partial answer, or \
         raise {}",
        limit.time,
        limit.setting()
    )]
    TimeoutWaiting { limit: TimeLimit, servers: String },
    #[error("the transfer passed its time limit of {0:?}; send it in parts, or raise limits.transfer_time")]
    TransferTimeout(Duration),
    #[error("the request passed its memory limit of {}; narrow it, or raise limits.query_memory", ByteSize(*.0 as u64))]
    QueryMemory(usize),
    #[error("the running requests together passed {}; try again, or raise limits.total_memory", ByteSize(*.0 as u64))]
    TotalMemory(usize),
    #[error("no thread can be started ({0}); try again, or raise the limits of the process (`ulimit -v`, `ulimit -u`)")]
    NoThread(io::Error),
    #[error("the request was cancelled")]
    Cancelled,
}

#[derive(Clone, Copy, Debug)]
pub struct TimeLimit {
    pub time: Duration,
    /// Whether the request asked for it, and the server would allow more.
    pub is_of_request: bool,
}

impl TimeLimit {
    fn setting(self) -> &'static str {
        if self.is_of_request { "its timeout" } else { "limits.query_time" }
    }
}
