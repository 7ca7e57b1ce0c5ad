//! The one label that is shown beside an IRI.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use confed_index::render::Labels;
use confed_index::{Place, Summary, prefix_of};
use confed_store::{Dictionary, Graph, MemberId, Term, TermId, side_by_side};
use itertools::Itertools;
use oxrdf::vocab::rdfs;
use parking_lot::Mutex;

use crate::Explorer;
use crate::explorer::{STORES_AT_ONCE, listed};
use crate::spelling::cut;

/// The most IRIs that remote stores are asked about at once.
const MAX_ASKED: usize = 2000;
const MAX_CHARACTERS: usize = 200;

/// After `rdfs:label`, best first. Going by the local name covers SKOS, schema.org, Dublin Core and people's own terms.
const LABEL_NAMES: [&str; 4] = ["prefLabel", "label", "name", "title"];
/// It gives "Dr" and "Ms".
const HONORIFIC: &str = "http://xmlns.com/foaf/0.1/title";

/// `None` for a predicate that gives no label.
pub(crate) fn rank_of(predicate: &str) -> Option<usize> {
    let name = &predicate[prefix_of(predicate).len()..];
    let position =
        LABEL_NAMES.iter().position(|known| known.eq_ignore_ascii_case(name)).filter(|_| predicate != HONORIFIC)?;
    Some(if predicate == rdfs::LABEL.as_str() { 0 } else { position + 1 })
}

/// The best label so far of each IRI, after the ranks of its language and its predicate.
struct Best<'a> {
    languages: &'a [String],
    labels: BTreeMap<String, (LanguageRank, usize, String)>,
}

/// The position among the wanted languages, the subtags that it shares with that one, and all its subtags.
type LanguageRank = (usize, Reverse<usize>, usize);

impl<'a> Best<'a> {
    fn in_graphs<'i, 'g>(
        iris: impl Iterator<Item = &'i str>,
        graphs: impl Iterator<Item = &'g Graph>,
        dictionary: &Dictionary,
        languages: &'a [String],
    ) -> Self {
        let ids = Vec::from_iter(BTreeSet::from_iter(iris.filter_map(|iri| Some(dictionary.id(Term::Iri(iri))?.0))));
        let (dictionary, mut best) = (dictionary.clone(), Self { languages, labels: BTreeMap::new() });
        let text = |id| dictionary.term(id).text().unwrap_or_default();
        for graph in graphs {
            graph.visit_incident(&ids, false, |position, predicate, matrix| {
                let Some(rank) = rank_of(text(predicate)) else { return };
                for label in matrix.columns(ids[position]) {
                    best.offer(text(TermId(ids[position])), rank, dictionary.term(TermId(label)));
                }
            });
        }
        best
    }

    fn into_labels(self) -> Labels {
        self.labels.into_iter().map(|(iri, best)| (iri, best.2)).collect()
    }

    fn offer(&mut self, iri: &str, predicate: usize, label: Term<'_>) {
        // A label without a language is most likely English, which comes after the languages that were asked for.
        let language = if let Term::Tagged { language, .. } = label { language } else { "en" };
        let fit = |(position, wanted): (usize, &str)| {
            let shared =
                wanted.split('-').zip(language.split('-')).take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count();
            // For `en-GB`: `en-GB`, then `en`, and then `en-US`.
            (shared > 0).then(|| (position, Reverse(shared), language.split('-').count()))
        };
        let language = self.languages.iter().map(String::as_str).chain(["en"]).enumerate().find_map(fit);
        let language = language.unwrap_or((usize::MAX, Reverse(0), 0));
        let Some(text) = label.text().filter(|text| label.is_literal() && !text.trim().is_empty()) else { return };
        let offered = (language, predicate, cut(text, MAX_CHARACTERS));
        if self.labels.get(iri).is_none_or(|best| offered < *best) {
            self.labels.insert(iri.to_owned(), offered);
        }
    }
}

/// The labels that some graphs have for these IRIs, English ones first.
pub(crate) fn labels_in_graphs<'a>(
    iris: impl Iterator<Item = &'a str>,
    graphs: impl Iterator<Item = &'a Graph>,
    dictionary: &Dictionary,
) -> Labels {
    Best::in_graphs(iris, graphs, dictionary, &[]).into_labels()
}

impl Explorer<'_> {
    /// Those that the stores have for these IRIs. Remote stores are asked about the IRIs that no local one labels.
    pub fn labels<'i>(&self, iris: impl IntoIterator<Item = &'i str>) -> Labels {
        let iris = BTreeSet::from_iter(iris);
        let mut best = self.best_local(iris.iter().copied());
        let unlabelled = Vec::from_iter(iris.into_iter().filter(|&iri| !best.labels.contains_key(iri)).take(MAX_ASKED));
        self.add_remote_labels(&unlabelled, &mut best);
        best.into_labels()
    }

    /// Those of the predicates and the classes of an index.
    pub fn labels_in(&self, summary: &Summary) -> Labels {
        self.labels(summary.places().map(Place::name))
    }

    /// As [`Self::labels`], with no request.
    pub(crate) fn local_labels<'i>(&self, iris: impl Iterator<Item = &'i str>) -> Labels {
        self.best_local(iris).into_labels()
    }

    fn best_local<'i>(&self, iris: impl Iterator<Item = &'i str>) -> Best<'_> {
        Best::in_graphs(iris, self.graphs().map(|(_, graph)| graph), self.snapshot.dictionary(), &self.languages)
    }

    fn add_remote_labels(&self, iris: &[&str], best: &mut Best<'_>) {
        let members =
            Vec::from_iter(self.snapshot.member_ids().filter(|&member| !iris.is_empty() && self.may_ask(member)));
        let (subjects, best) = (&listed(iris.iter().copied()), &Mutex::new(best));
        side_by_side(&members, STORES_AT_ONCE, |&member| self.ask_for_labels(member, subjects, best));
    }

    fn ask_for_labels(&self, member: MemberId, subjects: &str, best: &Mutex<&mut Best<'_>>) {
        let summary = self.snapshot.summary_of(&self.snapshot[member]);
        let known = summary.places().map(Place::name).filter(|&iri| rank_of(iri).is_some());
        let predicates =
            known.chain([rdfs::LABEL.as_str()]).filter(|&iri| summary.terms(Place::SubjectOf(iri)).is_some());
        // With a constant predicate, source selection spares a store that cannot have such a label.
        let branch = |predicate: String| {
            let labelled = self.in_any_graph(member, &format!("?s {predicate} ?label"));
            format!("{{ VALUES ?s {{ {subjects} }} {labelled} BIND({predicate} AS ?p) }}")
        };
        let branches =
            predicates.unique().map(|iri| listed([iri])).filter(|own| !own.is_empty()).map(branch).join(" UNION ");
        self.ask(member, &format!("SELECT ?s ?p ?label {{ {branches} }}"), |row| {
            if let [Some(Term::Iri(iri)), Some(Term::Iri(predicate)), Some(label)] = *row {
                best.lock().offer(iri, rank_of(predicate).unwrap_or_default(), label);
            }
        });
    }
}
