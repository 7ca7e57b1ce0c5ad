//! All stores as they were at one moment.

use std::sync::Arc;

use confed_index::Summary;
use confed_store::{Change, Dictionary, Graph, GraphName, Store, Term};

use super::Member;
use super::sweep::{Litter, Numbering};
use crate::{Error, StoredRules, nearest};

/// What a store's name follows, in `SERVICE` and as the name of its index's graph.
pub(crate) const STORE_IRI: &str = "urn:confed:store:";

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub(crate) dictionary: Dictionary,
    pub(crate) numbering: Arc<Numbering>,
    pub(crate) litter: Litter,
    /// By name.
    pub(crate) members: Vec<Arc<Member>>,
    pub(crate) rules: Arc<StoredRules>,
    /// The text of the rule files, when they were last applied.
    pub(crate) configured_rules: Arc<str>,
}

/// What of a store the Graph Store Protocol addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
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

    pub fn rules(&self) -> &StoredRules {
        &self.rules
    }

    pub fn member(&self, name: &str) -> Result<&Member, Error> {
        Ok(&self.members[self.position(name)?])
    }

    /// The index of one of its members, as routing and the renderings read it.
    pub fn summary_of(&self, member: &Member) -> Summary {
        match &member.remote {
            Some(remote) => remote.summary.clone().unwrap_or_else(Summary::unknown),
            None => Summary::new(member.index.clone(), self.dictionary.clone()),
        }
    }

    /// Where a member of this name is, or would go.
    pub(crate) fn search(&self, name: &str) -> Result<usize, usize> {
        self.members.binary_search_by(|member| member.name().cmp(name))
    }

    pub(crate) fn position(&self, name: &str) -> Result<usize, Error> {
        self.search(name).map_err(|_| Error::NoSuchStore {
            name: name.to_owned(),
            nearest: nearest(name, self.members.iter().map(|member| member.name())).map(str::to_owned),
        })
    }

    /// The member that `SERVICE` means by this IRI, or `None` if it means an endpoint elsewhere.
    pub(crate) fn member_at(&self, iri: &str) -> Result<Option<usize>, Error> {
        let is_at = |member: &Arc<Member>| member.remote.as_ref().is_some_and(|remote| remote.endpoint.is_at(iri));
        let mut there = self.members.iter().enumerate().filter(|(_, member)| is_at(member));
        match (there.next(), there.next()) {
            (Some((position, _)), None) => return Ok(Some(position)),
            (Some((_, first)), Some(_)) => {
                let remedy = format!("name one, as in <{STORE_IRI}{}>", first.name());
                return Err(Error::Impossible(format!("SERVICE <{iri}>: several stores are at this URL; {remedy}")));
            }
            _ => {}
        }
        let position = iri.strip_prefix(STORE_IRI).map(|name| self.position(name)).transpose();
        position.map_err(|error| Error::Impossible(format!("SERVICE <{iri}>: {error}")))
    }

    pub(crate) fn local(&self, name: &str) -> Result<&Store, Error> {
        self.member(name)?.store().ok_or_else(|| Error::NotLocal(name.to_owned()))
    }

    pub(crate) fn only_local(&self) -> Result<&str, Error> {
        match self
            .members
            .iter()
            .filter(|member| member.store().is_some())
            .map(|member| member.name())
            .collect::<Vec<_>>()[..]
        {
            [only] => Ok(only),
            ref names => Err(Error::AmbiguousUpdate(names.iter().map(|&name| name.to_owned()).collect())),
        }
    }

    /// A graph of a local store, as it was written. For the whole dataset, the union of its graphs.
    pub fn graph(&self, store: &str, part: &Part) -> Result<&Graph, Error> {
        self.named_graph(store, part).map(|(_, graph)| graph)
    }

    fn named_graph(&self, store: &str, part: &Part) -> Result<(GraphName, &Graph), Error> {
        let dataset = self.local(store)?.asserted();
        match part {
            Part::Dataset => Ok((None, dataset.union())),
            Part::Default => Ok((None, dataset.default_graph())),
            Part::Named(iri) => {
                let found =
                    self.dictionary.id(Term::Iri(iri)).and_then(|name| Some((Some(name), dataset.graph(Some(name))?)));
                found.ok_or_else(|| Error::NoSuchGraph(format!("<{iri}> in store {store:?}")))
            }
        }
    }

    /// The change that removes this part of a local store.
    pub(crate) fn dropping(&self, store: &str, part: &Part) -> Result<Change, Error> {
        Ok(match part {
            Part::Dataset => Change::dropping(self.local(store)?.asserted().graphs()),
            _ => Change::dropping([self.named_graph(store, part)?]),
        })
    }
}
