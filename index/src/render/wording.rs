//! Text that several renderings share.

use confed_store::wording::{counted, grouped};

use crate::Facts;

/// What the index covers, in a sentence.
pub(super) fn coverage(facts: &Facts) -> String {
    let concise = facts.patterns.iter().filter(|pattern| pattern.concise).count();
    let counts =
        format!("{}, {} of them concise", counted(facts.patterns.len() as u64, "pattern"), grouped(concise as u64));
    match facts.complete_to {
        0 => format!("{counts}; the store may have others of any size"),
        size if facts.at_budget => format!("{counts}; complete to size {size}, since the next would pass max_patterns"),
        size => format!("{counts}; complete to size {size}"),
    }
}

/// `a` to `z`, then `a1` and so on.
pub(super) fn node_name(node: usize) -> String {
    let letter = char::from(b'a' + (node % 26) as u8);
    if node < 26 { letter.into() } else { format!("{letter}{}", node / 26) }
}
