//! The limits that the system puts on the process, as `ulimit` sets them.
//!
//! Invariant: running into one is an error or an exit status with a message, and never a hang or a death by signal.

use super::failure::Failure;

/// Starts the threads that all commands share, so that their lack shows now and not in the middle of a write.
pub fn prepare() -> Result<(), Failure> {
    system::catch_signals()?;
    rayon::ThreadPoolBuilder::new()
        .build_global()
        .map_err(|error| confed_query::Error::NoThread(std::io::Error::other(error)).into())
}

/// The rest of a limit on memory is for the stores, the stacks and the allocator.
pub fn memory_for_requests() -> usize {
    system::memory().and_then(|bytes| (bytes / 4).try_into().ok()).unwrap_or(usize::MAX)
}

/// Raises the limit on open files as far as it goes, and leaves a quarter to files and remote stores.
pub fn room_for_connections() -> usize {
    system::raise_open_files().and_then(|files| (files / 4 * 3).try_into().ok()).unwrap_or(usize::MAX)
}

#[cfg(unix)]
mod system {
    use std::io;
    use std::sync::Arc;

    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    use signal_hook::consts::{SIGABRT, SIGXFSZ};
    use signal_hook::flag;

    pub fn catch_signals() -> io::Result<()> {
        // With a handler, a write past the limit on a file's size fails as one to a full disk does.
        flag::register(SIGXFSZ, Arc::default())?;
        // Rust says that an allocation failed, and then aborts.
        flag::register_conditional_shutdown(SIGABRT, 1, Arc::new(memory().is_some().into())).map(drop)
    }

    pub fn memory() -> Option<u64> {
        [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current).min()
    }

    pub fn raise_open_files() -> Option<u64> {
        // macOS has no hard limit to speak of, and refuses a soft one above this.
        const WITHOUT_MAXIMUM: u64 = 10_240;
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let wanted = maximum.unwrap_or(WITHOUT_MAXIMUM).max(current?);
        setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).map_or(current, |()| Some(wanted))
    }
}

#[cfg(not(unix))]
mod system {
    pub fn catch_signals() -> std::io::Result<()> {
        Ok(())
    }

    pub fn memory() -> Option<u64> {
        None
    }

    pub fn raise_open_files() -> Option<u64> {
        None
    }
}
