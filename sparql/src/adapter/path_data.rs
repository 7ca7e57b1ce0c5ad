//! Finds `( … ) confed:support ( … )` and `( … ) confed:paths ( … )` among triple patterns, where a list is its cells.

use foldhash::{HashMap, HashSet};
use oxrdf::vocab::rdf;
use spargebra::term::{BlankNode, NamedNodePattern, TermPattern, TriplePattern};

use crate::algebra::PathDataKind;

/// A pattern of one of the two predicates that has a list on either side.
pub(super) struct ListPattern<'a> {
    pub kind: PathDataKind,
    /// Each is empty unless it is a list.
    pub subject: Vec<&'a TermPattern>,
    pub object: Vec<&'a TermPattern>,
}

/// Those patterns, and the triple patterns that are no part of one.
pub(super) fn split(triples: &[TriplePattern]) -> (Vec<ListPattern<'_>>, Vec<&TriplePattern>) {
    let kind_of = |triple: &TriplePattern| match &triple.predicate {
        NamedNodePattern::NamedNode(iri) => PathDataKind::named(iri.as_str()),
        NamedNodePattern::Variable(_) => None,
    };
    if !triples.iter().any(|triple| kind_of(triple).is_some()) {
        return (Vec::new(), triples.iter().collect());
    }
    let (mut lists, mut patterns, mut others) = (Lists::of(triples), Vec::new(), Vec::new());
    for triple in triples {
        let pattern = kind_of(triple).map(|kind| ListPattern {
            kind,
            subject: lists.take(&triple.subject),
            object: lists.take(&triple.object),
        });
        match pattern.filter(|pattern| !pattern.subject.is_empty() || !pattern.object.is_empty()) {
            Some(pattern) => patterns.push(pattern),
            None => others.push(triple),
        }
    }
    others.retain(|triple| link(triple).is_none_or(|(cell, _)| !lists.taken.contains(cell)));
    (patterns, others)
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
