//! All stores as they were at one moment.

use std::collections::BTreeMap;
use std::ops::Index;
use std::sync::Arc;

use confed_index::Summary;
use confed_sparql::{MemberError, Members, StoredRules};
use confed_store::wording::nearest;
use confed_store::{Change, Dictionary, Graph, GraphName, GraphRef, MemberId, Renumbering, Store, Term};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Garbage {
    pub removed_quads: u64,
    /// The size of the dictionary at that check. Long literals, empty graphs and files read again leave terms behind too.
    pub bytes_when_checked: usize,
}

impl Garbage {
    /// Starts counting anew.
    pub fn none(dictionary: &Dictionary) -> Self {
        Self { removed_quads: 0, bytes_when_checked: dictionary.bytes() }
    }

    /// Adds what the writes from `before` to `after` have left.
    pub fn follow(&mut self, before: Self, after: Self) {
        self.removed_quads =
            self.removed_quads.saturating_add(after.removed_quads.saturating_sub(before.removed_quads));
        if after.bytes_when_checked != before.bytes_when_checked {
            self.bytes_when_checked = self.bytes_when_checked.min(after.bytes_when_checked);
        }
    }
}

/// The identity of a dictionary's ids: snapshots share one for as long as an id means the same term in them.
/// Afterwards it points to its successor, so that work on an old snapshot can catch up.
#[derive(Debug, Default)]
pub(crate) struct Numbering(Mutex<Option<Arc<Succession>>>);

/// The moment at which ids changed.
#[derive(Debug)]
pub(crate) struct Succession {
    pub ids: Renumbering,
    pub numbering: Arc<Numbering>,
    /// From just before it.
    pub dictionary: Dictionary,
    /// What the index of each store is of, just before it and just after, unless its triples changed too.
    pub graphs: BTreeMap<String, [Graph; 2]>,
}

impl Numbering {
    /// `None` for the present one, and for one that a restored backup replaced.
    pub fn next(&self) -> Option<Arc<Succession>> {
        self.0.lock().clone()
    }

    pub fn set_next(&self, next: Succession) {
        *self.0.lock() = Some(Arc::new(next));
    }
}

impl Succession {
    pub fn new(before: &Snapshot, after: &Snapshot, ids: Renumbering, changed: &[&str]) -> Self {
        let graphs = |member: &Arc<Member>| {
            let stores = [member.store()?, after.store(&member.name).ok()?];
            Some((member.name.clone(), stores.map(|store| store.visible().union().clone())))
        };
        let graphs =
            before.members.iter().filter(|member| !changed.contains(&member.name())).filter_map(graphs).collect();
        Self { ids, numbering: after.numbering.clone(), dictionary: before.dictionary.clone(), graphs }
    }
}

/// The graphs of a store that an upload, an export or an update addresses.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum GraphSelection {
    #[default]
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
                Summary::new(local.index.shared().clone(), self.dictionary.clone())
            }
        }
    }

    /// Where a member of this name is, or would go.
    pub(crate) fn search(&self, name: &str) -> Result<usize, usize> {
        self.members.binary_search_by(|member| member.name().cmp(name))
    }

    pub(crate) fn find(&self, name: &str) -> Option<&Arc<Member>> {
        self.search(name).ok().map(|position| &self.members[position])
    }

    /// Adds a member, or replaces the one of its name.
    pub(crate) fn set(&mut self, member: Member) {
        match self.search(&member.name) {
            Ok(position) => self.members[position] = Arc::new(member),
            Err(position) => self.members.insert(position, Arc::new(member)),
        }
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
    pub fn graph(&self, store: &str, selection: &GraphSelection) -> Result<GraphRef<'_>, CatalogError> {
        let dataset = self.store(store)?.asserted();
        match selection {
            GraphSelection::Dataset => Ok(GraphRef::Matrices(dataset.union())),
            _ => self.graph_name(store, selection).map(|name| dataset.graph(name)),
        }
    }

    /// Takes one graph. Fails if the store has none of this name.
    fn graph_name(&self, store: &str, selection: &GraphSelection) -> Result<GraphName, CatalogError> {
        let GraphSelection::Named(iri) = selection else { return Ok(None) };
        let local = self.local(store)?;
        // A name that is always rewritten can only mean the graph that it is seen as.
        let seen = if local.rewrite().stored(iri).is_empty() { local.rewrite().seen(iri) } else { iri.into() };
        let found =
            self.dictionary.id(Term::Iri(&seen)).filter(|&name| local.store.asserted().named_graphs().has(name));
        found.map(Some).ok_or_else(|| CatalogError::NoSuchGraph { graph: iri.clone(), store: store.to_owned() })
    }

    /// The names that these graphs may have been written under, whether they exist or not. `None` for all.
    pub(crate) fn spellings_of(
        &self,
        store: &str,
        selection: &GraphSelection,
    ) -> Result<Option<Vec<GraphName>>, CatalogError> {
        let rewrite = self.local(store)?.rewrite();
        Ok(match selection {
            GraphSelection::Dataset => None,
            GraphSelection::Default => Some(vec![None]),
            GraphSelection::Named(iri) => {
                let seen = if rewrite.stored(iri).is_empty() { rewrite.seen(iri) } else { iri.into() };
                Some(
                    rewrite
                        .stored(&seen)
                        .iter()
                        .filter_map(|own| self.dictionary.id(Term::Iri(own)))
                        .map(Some)
                        .collect(),
                )
            }
        })
    }

    /// The number of quads in these graphs of a local store.
    pub fn quad_count(&self, store: &str, selection: &GraphSelection) -> Result<usize, CatalogError> {
        match selection {
            GraphSelection::Dataset => Ok(self.store(store)?.asserted().len()),
            _ => self.graph(store, selection).map(GraphRef::len),
        }
    }

    /// The change that removes these graphs of a local store.
    pub fn dropping(&self, store: &str, selection: &GraphSelection) -> Result<Change, CatalogError> {
        let (dataset, mut change) = (self.store(store)?.asserted(), Change::default());
        if *selection == GraphSelection::Dataset {
            (change.removed, change.dropped) = (dataset.quads().collect(), dataset.named_graphs().names().collect());
        } else {
            let name = self.graph_name(store, selection)?;
            change.removed.add(name, dataset.graph(name).triples().collect());
            change.dropped.extend(name);
        }
        Ok(change)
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
                graph.has_node(id) || graph.relation(id).is_some() || written.named_graphs().has(id)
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
