//! The limits that the system puts on the process, as `ulimit` sets them.
//!
//! Invariant: running into one is an error or an exit status with a message, and never a hang or a death by signal.

use super::failure::Failure;

/// Installs signal handlers and starts rayon's pool, so that a limit on threads fails now and not during a write.
pub fn prepare() -> Result<(), Failure> {
    system::catch_signals()?;
    rayon::ThreadPoolBuilder::new()
        .build_global()
        .map_err(|error| confed_query::LimitError::NoThread(std::io::Error::other(error)).into())
}

/// A quarter of the process's memory limit. The rest is for the stores, the stacks and the allocator.
pub fn memory_for_requests() -> usize {
    system::memory().and_then(|bytes| (bytes / 4).try_into().ok()).unwrap_or(usize::MAX)
}

/// Raises the limit on open files as far as it goes, and leaves a quarter to files and remote stores.
pub fn max_connections() -> usize {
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
        // With a handler, a write past the file size limit returns an error, and does not kill the process.
        flag::register(SIGXFSZ, Arc::default())?;
        // Rust reports a failed allocation and aborts. Under a memory limit, turn that into exit status 1.
        flag::register_conditional_shutdown(SIGABRT, 1, Arc::new(memory().is_some().into())).map(drop)
    }

    pub fn memory() -> Option<u64> {
        [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current).min()
    }

    pub fn raise_open_files() -> Option<u64> {
        // macOS reports no hard limit, but refuses a soft one above this.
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
