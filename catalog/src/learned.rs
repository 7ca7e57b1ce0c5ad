//! The patterns above a remote index's `complete_to` that its store has been asked about, until its next refresh.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use confed_index::{Pattern, Sketch};
use parking_lot::Mutex;

const MAX_PATTERNS: usize = 1000;

#[derive(Debug, Default)]
pub struct LearnedPatterns {
    by_code: Mutex<BTreeMap<String, Learned>>,
    /// A question that no user had asked has failed, so the store is spared more of those.
    pub has_failed_unasked: AtomicBool,
}

#[derive(Debug)]
struct Learned {
    pattern: Pattern,
    occurs: bool,
    expires: Instant,
}

impl LearnedPatterns {
    /// Whether the sketch has a match, if that is known.
    pub fn verdict(&self, sketch: &Sketch<'_>) -> Option<bool> {
        if self.refutes(sketch) {
            return Some(false);
        }
        Some(self.current().get(&sketch.to_pattern()?.code())?.occurs)
    }

    /// Whether the sketch holds a pattern that is known to have no match.
    pub fn refutes(&self, sketch: &Sketch<'_>) -> bool {
        self.current().values().any(|learned| !learned.occurs && sketch.contains(&learned.pattern))
    }

    pub fn count(&self) -> usize {
        self.current().len()
    }

    pub(crate) fn insert(&self, sketch: &Sketch<'_>, occurs: bool, lifetime: Duration) {
        let mut known = self.current();
        if let Some(pattern) = sketch.to_pattern().filter(|pattern| pattern.size() > 0 && known.len() < MAX_PATTERNS) {
            known.insert(pattern.code(), Learned { pattern, occurs, expires: Instant::now() + lifetime });
        }
    }

    pub(crate) fn clear(&self) {
        self.by_code.lock().clear();
        self.has_failed_unasked.store(false, Relaxed);
    }

    fn current(&self) -> parking_lot::MutexGuard<'_, BTreeMap<String, Learned>> {
        let (mut known, now) = (self.by_code.lock(), Instant::now());
        known.retain(|_, learned| learned.expires > now);
        known
    }
}
