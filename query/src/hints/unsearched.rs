//! Which stores a search has left out.

use confed_catalog::Snapshot;
use confed_store::MemberId;

/// `None` unless one of the members that a search is over is remote.
pub fn unsearched_hint(snapshot: &Snapshot, members: impl IntoIterator<Item = MemberId>) -> Option<String> {
    let remote = members.into_iter().map(|member| &snapshot[member]).filter(|member| member.store().is_none());
    let names = Vec::from_iter(remote.map(|member| member.name())).join(", ");
    (!names.is_empty())
        .then(|| format!("remote stores are not searched: {names}; a mirror is, once it has been copied"))
}
