//! What a map holds, which is also its form in JSON.

use confed_index::render::{Labels, Names};
use serde::Serialize;

use crate::spelling::{Example, Spelling};

/// `from` has so many triples of the predicate whose object `to` describes, by having it as a subject.
#[derive(Clone, Debug, Serialize)]
pub struct Link {
    pub from: String,
    pub predicate: String,
    pub to: String,
    pub triples: u64,
    /// Whether one of the two is remote.
    pub estimate: bool,
    /// Whether, for most of the triples, `to` only repeats a label or a type of what another store describes further.
    pub echo: bool,
    /// That of the predicate.
    pub label: Option<String>,
    /// A subject and an object.
    pub example: Option<[Example; 2]>,
}

/// `from` has IRIs under `prefix` that `to` has under `other_prefix`, and at least one of the two describes them.
#[derive(Clone, Debug, Default, Serialize)]
pub struct NearMiss {
    pub from: String,
    pub to: String,
    pub prefix: String,
    pub other_prefix: String,
    /// Those that point to the IRIs. With none, both stores only describe them.
    pub predicates: Vec<String>,
    /// About how many triples would become links.
    pub triples: u64,
    /// About how many resources both would describe.
    pub resources: u64,
    /// About how many triples and resources join `from` to another store now, and would no longer.
    pub parted: u64,
    pub example: [String; 2],
    /// The line of the configuration of `from` that joins them, unless it would part as many.
    pub rewrite: Option<String>,
}

impl NearMiss {
    pub(super) fn reversed(self) -> Self {
        let Self { from: to, to: from, prefix: other_prefix, other_prefix: prefix, example: [other, own], .. } = self;
        Self { from, to, prefix, other_prefix, example: [own, other], ..self }
    }
}

/// Resources that several local stores describe, so that a join on a subject crosses them.
#[derive(Debug)]
pub(super) struct Overlap {
    pub stores: Vec<String>,
    pub resources: u64,
    pub example: Example,
}

#[derive(Debug)]
pub struct Map {
    pub stores: Vec<String>,
    /// The echoes last, and otherwise by `from` and then the largest first.
    pub links: Vec<Link>,
    pub near_misses: Vec<NearMiss>,
    /// About the remote stores that could not be sampled.
    pub hints: Vec<String>,
    pub(super) overlaps: Vec<Overlap>,
    pub(super) labels: Labels,
}

impl Map {
    pub(super) fn predicates(&self) -> impl Iterator<Item = &str> {
        let near = self.near_misses.iter().flat_map(|miss| &miss.predicates);
        self.links.iter().map(|link| &link.predicate).chain(near).map(String::as_str)
    }

    pub(super) fn iris(&self) -> impl Iterator<Item = &str> {
        let examples = self.links.iter().flat_map(|link| link.example.iter().flatten());
        self.predicates().chain(examples.chain(self.overlaps.iter().map(|own| &own.example)).filter_map(Example::iri))
    }

    pub(super) fn spelling(&self) -> Spelling<'_> {
        Spelling { names: Names::for_iris(self.iris(), &[]), labels: &self.labels }
    }
}
