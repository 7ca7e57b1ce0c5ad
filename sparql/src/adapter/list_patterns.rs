//! Finds `confed:support`, `confed:paths` and `confed:search` among triple patterns, where a list is its cells.

use foldhash::{HashMap, HashSet};
use oxrdf::vocab::rdf;
use spargebra::term::{BlankNode, NamedNodePattern, TermPattern, TriplePattern};

use crate::algebra::PathDataKind;

pub(super) const SEARCH: &str = "urn:confed:search";

/// A pattern of `confed:support` or `confed:paths` that has a list on either side.
pub(super) struct ListPattern<'a> {
    pub kind: PathDataKind,
    /// Each is empty unless it is a list.
    pub subject: Vec<&'a TermPattern>,
    pub object: Vec<&'a TermPattern>,
}

pub(super) struct SearchPattern<'a> {
    /// The items of a list, or the one term in its place.
    pub subject: Vec<&'a TermPattern>,
    pub words: &'a TermPattern,
}

#[derive(Default)]
pub(super) struct Split<'a> {
    pub path_data: Vec<ListPattern<'a>>,
    pub searches: Vec<SearchPattern<'a>>,
    /// Those that are no part of the others.
    pub triples: Vec<&'a TriplePattern>,
}

pub(super) fn split(triples: &[TriplePattern]) -> Split<'_> {
    let kind_of = |triple| predicate(triple).and_then(PathDataKind::named);
    let is_search = |triple| predicate(triple) == Some(SEARCH);
    if !triples.iter().any(|triple| kind_of(triple).is_some() || is_search(triple)) {
        return Split { triples: triples.iter().collect(), ..Split::default() };
    }
    let (mut lists, mut split) = (Lists::of(triples), Split::default());
    for triple in triples {
        let pattern = kind_of(triple).map(|kind| ListPattern {
            kind,
            subject: lists.take(&triple.subject),
            object: lists.take(&triple.object),
        });
        match pattern.filter(|pattern| !pattern.subject.is_empty() || !pattern.object.is_empty()) {
            Some(pattern) => split.path_data.push(pattern),
            None if is_search(triple) => {
                let listed = Some(lists.take(&triple.subject)).filter(|items| !items.is_empty());
                let subject = listed.unwrap_or_else(|| vec![&triple.subject]);
                split.searches.push(SearchPattern { subject, words: &triple.object });
            }
            None => split.triples.push(triple),
        }
    }
    split.triples.retain(|triple| link(triple).is_none_or(|(cell, _)| !lists.taken.contains(cell)));
    split
}

fn predicate(triple: &TriplePattern) -> Option<&str> {
    if let NamedNodePattern::NamedNode(iri) = &triple.predicate { Some(iri.as_str()) } else { None }
}

const FIRST: usize = 0;
const REST: usize = 1;

/// The cell whose `rdf:first` or `rdf:rest` the triple gives, and which of the two.
fn link(triple: &TriplePattern) -> Option<(&BlankNode, usize)> {
    let (TermPattern::BlankNode(cell), NamedNodePattern::NamedNode(iri)) = (&triple.subject, &triple.predicate) else {
        return None;
    };
    Some((cell, [rdf::FIRST, rdf::REST].iter().position(|own| iri == own)?))
}

struct Lists<'a> {
    links: HashMap<(&'a BlankNode, usize), &'a TermPattern>,
    /// The cells of the lists that were asked for.
    taken: HashSet<&'a BlankNode>,
}

impl<'a> Lists<'a> {
    fn of(triples: &'a [TriplePattern]) -> Self {
        let links = triples.iter().filter_map(|triple| Some((link(triple)?, &triple.object))).collect();
        Self { links, taken: HashSet::default() }
    }

    /// The items from this cell on. It stops after more than any of these patterns has, since cells may form a cycle.
    fn take(&mut self, mut rest: &'a TermPattern) -> Vec<&'a TermPattern> {
        let mut items = Vec::new();
        while let TermPattern::BlankNode(cell) = rest
            && let Some((&item, &next)) = self.links.get(&(cell, FIRST)).zip(self.links.get(&(cell, REST)))
            && items.len() <= 4
        {
            self.taken.insert(cell);
            items.push(item);
            rest = next;
        }
        items
    }
}
