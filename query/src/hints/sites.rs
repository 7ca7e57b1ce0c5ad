//! Where each leaf of a query is matched.

use confed_sparql::algebra::{Leaf, NamedBy, Pattern, Target};
use confed_store::MemberId;

/// A leaf, and where it is matched.
#[derive(Clone, Copy)]
pub(super) struct LeafSite<'a> {
    pub leaf: &'a Leaf,
    pub members: &'a [MemberId],
    /// Whether that is the stores' own default graphs, with no `GRAPH` and no `FROM`.
    pub is_default: bool,
}

pub(super) fn gather<'a>(
    pattern: &'a Pattern,
    (members, is_default): (&'a [MemberId], bool),
    sites: &mut Vec<LeafSite<'a>>,
) {
    let place = match pattern {
        Pattern::Leaf(leaf) => return sites.push(LeafSite { leaf, members, is_default }),
        // This copy of a `SERVICE ?variable` group may never run, so it gives no hints.
        Pattern::Service { named_by: Some(NamedBy::Bound(_)), .. } => return,
        Pattern::Service { named_by: Some(NamedBy::Unbound(_)), .. } => (members, true),
        Pattern::Service { target: Target::Member(member), .. } => (std::slice::from_ref(member), true),
        Pattern::Graph { .. } => (members, false),
        _ => (members, is_default),
    };
    pattern.children().chain(pattern.tested()).for_each(|inner| gather(inner, place, sites));
}
