//! All stores as they were at one moment.

use std::ops::Index;
use std::sync::Arc;

use confed_index::Summary;
use confed_sparql::{MemberError, Members, StoredRules};
use confed_store::wording::nearest;
use confed_store::{Change, Dictionary, Graph, GraphName, MemberId, Renumbering, Store, Term};
use parking_lot::Mutex;

use crate::member::{LocalStore, MemberKind};
use crate::{CatalogError, Member};

/// With a store's name after it, this is the store's IRI in `SERVICE`.
const STORE_IRI: &str = "urn:confed:store:";
/// An IRI that no store has.
const NOTHING: &str = "urn:confed:nothing";

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub(crate) dictionary: Dictionary,
    pub(crate) numbering: Arc<Numbering>,
    pub(crate) garbage: Garbage,
    /// Sorted by name.
    pub(crate) members: Vec<Arc<Member>>,
    pub(crate) rules: Arc<StoredRules>,
    /// The text of the rule files, when they were last applied.
    pub(crate) configured_rules: Arc<str>,
}

/// The signs that terms may have fallen out of use since the last check for that.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Garbage {
    pub removed_quads: u64,
    /// The size of the dictionary at that check. Long literals, empty graphs and files read again leave terms behind too.
    pub bytes_when_checked: usize,
}

/// The identity of a dictionary's ids: snapshots share one for as long as an id means the same term in them.
/// After a compaction it points to its successor, so that work on an old snapshot can catch up.
#[derive(Debug, Default)]
pub(crate) struct Numbering(Mutex<Option<(Arc<Renumbering>, Arc<Self>)>>);

impl Numbering {
    /// `None` for the present one, and for one that a restored backup replaced.
    pub fn next(&self) -> Option<(Arc<Renumbering>, Arc<Self>)> {
        self.0.lock().clone()
    }

    pub fn set_next(&self, renumbering: Renumbering, next: Arc<Self>) {
        *self.0.lock() = Some((Arc::new(renumbering), next));
    }
}

/// The graphs of a store that an upload, an export or an update addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GraphSelection {
    Dataset,
    Default,
    Named(String),
}

impl Snapshot {
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub fn members(&self) -> &[Arc<Member>] {
        &self.members
    }

    pub fn member_ids(&self) -> impl Iterator<Item = MemberId> + use<> {
        (0..self.members.len()).map(MemberId)
    }

    pub(crate) fn local_stores(&self) -> impl Iterator<Item = &Store> {
        self.members.iter().filter_map(|member| member.store())
    }

    pub fn rules(&self) -> &Arc<StoredRules> {
        &self.rules
    }

    /// A snapshot with the same rules and no stores.
    pub fn without_members(&self) -> Self {
        Self { rules: self.rules.clone(), ..Self::default() }
    }

    /// Puts a summary in place of a remote member's own, in a copy of the snapshot that one query uses.
    pub fn assume_summary(&mut self, member: MemberId, summary: Summary) {
        if let MemberKind::Remote(remote) = &mut Arc::make_mut(&mut self.members[member.0]).kind {
            remote.summary = Some(summary);
        }
    }

    pub fn member(&self, name: &str) -> Result<&Member, CatalogError> {
        Ok(&self[self.id_of(name)?])
    }

    /// The index of one of its members, as routing and the renderings read it.
    pub fn summary_of(&self, member: &Member) -> Summary {
        match &member.kind {
            MemberKind::Remote(remote) => remote.summary.clone().unwrap_or_else(Summary::unknown),
            MemberKind::Local(local) | MemberKind::Mirror(local, _) => {
                Summary::new(local.index.clone(), self.dictionary.clone())
            }
        }
    }

    /// Where a member of this name is, or would go.
    pub(crate) fn search(&self, name: &str) -> Result<usize, usize> {
        self.members.binary_search_by(|member| member.name().cmp(name))
    }

    pub fn id_of(&self, name: &str) -> Result<MemberId, CatalogError> {
        self.search(name).map(MemberId).map_err(|_| CatalogError::NoSuchStore {
            name: name.to_owned(),
            nearest: nearest(name, self.members.iter().map(|member| member.name())).map(str::to_owned),
        })
    }

    pub(crate) fn local(&self, name: &str) -> Result<&LocalStore, CatalogError> {
        self.member(name)?.local().ok_or_else(|| CatalogError::NotLocal(name.to_owned()))
    }

    /// Fails unless the store takes writes.
    pub fn check_writable(&self, name: &str) -> Result<(), CatalogError> {
        self.member(name)?.source().map_or(Ok(()), |_| Err(CatalogError::NotLocal(name.to_owned())))
    }

    /// The triples of a local store or a mirror.
    pub fn store(&self, name: &str) -> Result<&Store, CatalogError> {
        self.local(name).map(|local| &local.store)
    }

    /// A graph of a local store, as it was written. For the whole dataset, the union of its graphs.
    pub fn graph(&self, store: &str, selection: &GraphSelection) -> Result<&Graph, CatalogError> {
        self.named_graph(store, selection).map(|(_, graph)| graph)
    }

    fn named_graph(&self, store: &str, selection: &GraphSelection) -> Result<(GraphName, &Graph), CatalogError> {
        let dataset = self.store(store)?.asserted();
        match selection {
            GraphSelection::Dataset => Ok((None, dataset.union())),
            GraphSelection::Default => Ok((None, dataset.default_graph())),
            GraphSelection::Named(iri) => {
                // A name that is always rewritten can only mean the graph that it is seen as.
                let rewrite = self.local(store)?.rewrite();
                let seen = if rewrite.stored(iri).is_empty() { rewrite.seen(iri) } else { iri.into() };
                let found = self
                    .dictionary
                    .id(Term::Iri(&seen))
                    .and_then(|name| Some((Some(name), dataset.graph(Some(name))?)));
                found.ok_or_else(|| CatalogError::NoSuchGraph { graph: iri.clone(), store: store.to_owned() })
            }
        }
    }

    /// The change that removes these graphs of a local store.
    pub fn dropping(&self, store: &str, selection: &GraphSelection) -> Result<Change, CatalogError> {
        Ok(match selection {
            GraphSelection::Dataset => Change::dropping(self.store(store)?.asserted().graphs()),
            _ => Change::dropping([self.named_graph(store, selection)?]),
        })
    }
}

impl Index<MemberId> for Snapshot {
    type Output = Member;

    fn index(&self, member: MemberId) -> &Member {
        &self.members[member.0]
    }
}

impl Members for Snapshot {
    fn member_at(&self, iri: &str) -> Result<Option<MemberId>, MemberError> {
        let mut there =
            self.member_ids().filter(|&id| self[id].source().is_some_and(|source| source.endpoint.is_at(iri)));
        match (there.next(), there.next()) {
            (Some(only), None) => Ok(Some(only)),
            (Some(first), Some(_)) => Err(MemberError::Ambiguous { iri: iri.to_owned(), example: self.iri_of(first) }),
            (None, _) => {
                let named = iri.strip_prefix(STORE_IRI).map(|name| self.id_of(name)).transpose();
                named.map_err(|cause| MemberError::Unknown { iri: iri.to_owned(), cause: Box::new(cause) })
            }
        }
    }

    fn remote_with_blank_nodes(&self) -> Vec<MemberId> {
        let has_blanks = |summary: &Summary| {
            summary.all_ends().is_none_or(|mut ends| ends.any(|(from, to)| from.has_blanks() || to.has_blanks()))
        };
        let is_wanted =
            |&id: &MemberId| self[id].remote().is_some_and(|remote| remote.summary.as_ref().is_none_or(has_blanks));
        self.member_ids().filter(is_wanted).collect()
    }

    fn iri_of(&self, member: MemberId) -> String {
        format!("{STORE_IRI}{}", self[member].name())
    }

    fn has_endpoint(&self, member: MemberId) -> bool {
        self[member].source().is_some()
    }

    fn is_extension(&self, member: MemberId, iri: &str) -> bool {
        self[member].source().is_some_and(|source| source.endpoint.settings().is_extension(iri))
    }

    fn stored_iri(&self, member: MemberId, seen: &str) -> Option<String> {
        let Some(source) = self[member].source().filter(|_| !self.is_extension(member, seen)) else {
            return Some(seen.to_owned());
        };
        let rewrite = &source.endpoint.settings().rewrite;
        if rewrite.leaves_alone(seen) {
            return Some(seen.to_owned());
        }
        let may_have = |iri: &str| match self[member].local() {
            Some(copy) => self.dictionary.id(Term::Iri(iri)).is_some_and(|id| {
                let (graph, written) = (copy.written().union(), copy.written());
                graph.has_node(id) || graph.relation(id).is_some() || written.graph(Some(id)).is_some()
            }),
            None => source.may_have_stored(iri),
        };
        let all = rewrite.stored(seen);
        match Vec::from_iter(all.iter().filter(|iri| all.len() == 1 || may_have(iri)))[..] {
            [] => Some(all.first().map_or(NOTHING, |any| any).to_owned()),
            [only] => Some(only.to_string()),
            _ => None,
        }
    }
}
