//! Documents are read before a write takes its turn, so that a slow file or server holds up no other writer.

use confed_store::load::{Loaded, Parsed};

/// Documents that have been parsed, for [`Transaction::adopt`](crate::Transaction::adopt) or a bulk load.
pub struct Staged {
    pub loaded: Loaded,
    pub(crate) parsed: Parsed,
}

pub(crate) fn log_warnings(loaded: &Loaded) {
    for warning in &loaded.warnings {
        tracing::warn!("{}", warning.replace(char::is_control, " "));
    }
}
