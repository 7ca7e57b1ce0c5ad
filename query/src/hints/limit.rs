//! How many hints are given.

/// The most hints of each kind.
pub(super) const MAX_HINTS: usize = 5;

/// At most [`MAX_HINTS`].
pub(super) fn first_distinct(hints: Vec<String>) -> Vec<String> {
    let mut kept = Vec::new();
    for hint in hints {
        if kept.len() < MAX_HINTS && !kept.contains(&hint) {
            kept.push(hint);
        }
    }
    kept
}
