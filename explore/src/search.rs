//! Resources by their text, best first.
//!
//! The longer a literal, the less it can score. So the matches are read from the shortest up, and only until no further one
//! can be among the best. Of resources with one score, the one that more triples point to comes first.
//!
//! Folding makes `C++` and `C` one. So if the words have more than plain letters, a text that is just as typed goes before that.

use std::cmp::Reverse;
use std::fmt;
use std::ops::Range;

use confed_index::prefix_of;
use confed_index::render::{Labels, Names};
use confed_matrix::Matrix;
use confed_query::{Error, LimitError, SemanticError, unsearched_hint};
use confed_store::wording::rounded_score;
use confed_store::{Dictionary, MemberId, Phrase, TermId, TermKind, Words};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::Explorer;
use crate::spelling::{Spelling, cut, write_columns};

pub const DEFAULT_HITS: usize = 10;

/// A predicate whose local name ends in one of these gives a name: `skos:altLabel`, `oboInOwl:hasExactSynonym`.
const NAME_ENDINGS: [&str; 5] = ["label", "name", "title", "synonym", "symbol"];
/// OBO's "alternative label", whose name is a number.
const ALTERNATIVE_LABEL: &str = "http://purl.obolibrary.org/obo/IAO_0000118";
const LITERAL_FORM: &str = "http://www.w3.org/2008/05/skos-xl#literalForm";
/// What a text that is no name counts for.
const OTHER_TEXT: f64 = 0.5;

/// The memory of a match or of a resource while they are ranked, and that of a hit beside its text.
const CANDIDATE_BYTES: usize = 64;
const HIT_BYTES: usize = 512;

/// A resource, with the triple that has its best match.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hit {
    pub term: String,
    pub text: String,
    pub predicate: String,
    pub store: String,
    pub score: f64,
    pub label: Option<String>,
}

/// In JSON it is the list of its hits.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Found {
    pub hits: Vec<Hit>,
    /// About the stores that were not searched.
    #[serde(skip)]
    pub hint: Option<String>,
}

/// A matching literal where it is the object of a predicate in a store.
struct Occurrence<'a> {
    score: f64,
    is_whole: bool,
    literal: TermId,
    predicate: TermId,
    member: MemberId,
    /// Its row has the subjects.
    matrix: &'a Matrix,
}

struct Search<'a> {
    explorer: &'a Explorer<'a>,
    dictionary: &'a Dictionary,
    phrase: Phrase,
    /// In lower case, if folding loses some of it.
    typed: Option<String>,
    members: &'a [MemberId],
    limit: usize,
    is_name: HashMap<TermId, bool>,
    /// Those that have not been ranked, the best last.
    pending: Vec<Occurrence<'a>>,
    seen: HashSet<u32>,
    hits: Vec<Hit>,
}

impl Explorer<'_> {
    /// The best resources for some words, in these stores or, with none named, in all.
    pub fn search(&self, words: &str, stores: &[String], limit: usize) -> Result<Found, Error> {
        let phrase = Phrase::new(words).ok_or(SemanticError::NoWords)?;
        let (members, is_plain) = (self.chosen(stores)?, words.chars().all(|c| c.is_ascii_alphanumeric() || c == ' '));
        let typed = (!is_plain).then(|| words.trim().to_lowercase());
        let (dictionary, (is_name, pending, seen, hits)) = (&self.snapshot.dictionary().clone(), Default::default());
        let mut hits = Search {
            explorer: self,
            dictionary,
            phrase,
            typed,
            members: &members,
            limit,
            is_name,
            pending,
            seen,
            hits,
        }
        .run()?;
        let mut labels = self.local_labels(hits.iter().map(|hit| &*hit.term));
        hits.iter_mut().for_each(|hit| hit.label = labels.remove(&hit.term));
        Ok(Found { hits, hint: unsearched_hint(&self.snapshot, members) })
    }
}

impl Search<'_> {
    fn run(mut self) -> Result<Vec<Hit>, LimitError> {
        let Explorer { federation, snapshot, budget, .. } = self.explorer;
        let (words, least) = (federation.catalog().words(snapshot, budget)?, self.phrase.least_length());
        // The first round has the whole matches.
        let mut lengths = least..self.phrase.length() + 2;
        while self.hits.len() < self.limit && !lengths.is_empty() {
            self.add(&words, lengths.clone())?;
            let is_last = lengths.end > words.longest();
            self.rank_above(if is_last { 0.0 } else { self.phrase.share_of(lengths.end) })?;
            lengths = lengths.end..if is_last { 0 } else { lengths.end.saturating_add(lengths.end - least) };
        }
        Ok(self.hits)
    }

    fn add(&mut self, words: &Words, lengths: Range<u32>) -> Result<(), LimitError> {
        let found = words.matching(&self.phrase, lengths);
        let (ids, before) = (Vec::from_iter(found.iter().map(|found| found.id.0)), self.pending.len());
        let scores = words.scores(&self.phrase, &found);
        for &member in self.members.iter().filter(|_| !found.is_empty()) {
            let Some(graph) = self.explorer.graph(member) else { continue };
            graph.visit_incident(&ids, true, |position, predicate, matrix| {
                let is_name =
                    *self.is_name.entry(predicate).or_insert_with(|| gives_names(text(self.dictionary, predicate)));
                let score = scores[position];
                let (is_whole, score) = (score == 1.0, if is_name { score } else { score * OTHER_TEXT });
                self.pending.push(Occurrence {
                    score,
                    is_whole,
                    literal: found[position].id,
                    predicate,
                    member,
                    matrix,
                });
            });
        }
        self.pending.sort_by(|one, other| one.score.total_cmp(&other.score));
        self.explorer.budget.reserve(CANDIDATE_BYTES * (self.pending.len() - before))?;
        self.explorer.budget.check()
    }

    /// Turns the occurrences that no later one can match into hits.
    fn rank_above(&mut self, bound: f64) -> Result<(), LimitError> {
        while let Some(best) = self.pending.last().map(|last| last.score).filter(|&score| score > bound)
            && self.hits.len() < self.limit
        {
            let equals = self.pending.split_off(self.pending.partition_point(|own| own.score < best));
            self.rank(&equals)?;
        }
        Ok(())
    }

    /// The IRIs that have the text. That of a blank node or of a SKOS-XL label belongs to those that point to it.
    fn holders(&self, Occurrence { literal, predicate, member, matrix, .. }: &Occurrence<'_>) -> Vec<u32> {
        let (is_iri, is_label) = (
            |id: &u32| self.dictionary.kind(TermId(*id)) == TermKind::Iri,
            text(self.dictionary, *predicate) == LITERAL_FORM,
        );
        let (mut holders, parts): (Vec<u32>, Vec<u32>) =
            matrix.row(literal.0).iter().partition(|&id| !is_label && is_iri(id));
        if let Some(graph) = self.explorer.graph(*member).filter(|_| !parts.is_empty()) {
            graph.visit_incident(&parts, true, |position, _, own| {
                holders.extend(own.columns(parts[position]).filter(is_iri))
            });
        }
        holders
    }

    fn rank(&mut self, equals: &[Occurrence<'_>]) -> Result<(), LimitError> {
        let (explorer, dictionary) = (self.explorer, self.dictionary);
        let _held = explorer
            .budget
            .hold(CANDIDATE_BYTES * equals.iter().map(|own| own.matrix.row_len(own.literal.0)).sum::<usize>())?;
        let mut resources =
            Vec::from_iter(equals.iter().flat_map(|own| self.holders(own).into_iter().map(move |id| (id, own))));
        resources.retain(|(id, _)| !self.seen.contains(id));
        resources.sort_by_key(|resource| resource.0);
        let resources = Vec::from_iter(resources.chunk_by(|one, next| one.0 == next.0));
        let (ids, mut pointing) = (Vec::from_iter(resources.iter().map(|own| own[0].0)), vec![0; resources.len()]);
        for (_, graph) in explorer.graphs().filter(|_| ids.len() > 1) {
            graph.visit_incident(&ids, true, |position, _, matrix| pointing[position] += matrix.row_len(ids[position]));
        }
        let is_as_typed = |(_, own): &(u32, &Occurrence<'_>)| {
            self.typed
                .as_ref()
                .is_some_and(|typed| own.is_whole && text(dictionary, own.literal).to_lowercase() == *typed)
        };
        let merits =
            resources.iter().zip(pointing).map(|(own, pointing)| Reverse((own.iter().any(is_as_typed), pointing)));
        let (mut order, wanted) = (Vec::from_iter(merits.zip(0..)), self.limit - self.hits.len());
        if wanted < order.len() {
            order.select_nth_unstable(wanted);
            order.truncate(wanted);
        }
        order.sort_unstable();
        // Of several stores that give a resource this text, its home is the one that says most about it.
        let said = |(id, own): &&(u32, &Occurrence<'_>)| {
            explorer.graph(own.member).map(|graph| graph.outgoing(TermId(*id)).count())
        };
        for own in order.into_iter().map(|(_, position): (_, usize)| resources[position]) {
            let (id, occurrence) =
                *if own.len() > 1 { own.iter().rev().max_by_key(said) } else { None }.unwrap_or(&own[0]);
            let [term, text, predicate] =
                [TermId(id), occurrence.literal, occurrence.predicate].map(|id| text(dictionary, id).to_owned());
            explorer.budget.reserve(HIT_BYTES + text.len())?;
            let (store, score) = (explorer.name(occurrence.member), rounded_score(occurrence.score));
            self.hits.push(Hit { term, text, predicate, store, score, label: None });
            self.seen.insert(id);
        }
        explorer.budget.check()
    }
}

fn text(dictionary: &Dictionary, id: TermId) -> &str {
    dictionary.term(id).text().unwrap_or_default()
}

fn gives_names(predicate: &str) -> bool {
    let name = predicate[prefix_of(predicate).len()..].to_ascii_lowercase();
    [ALTERNATIVE_LABEL, LITERAL_FORM].contains(&predicate) || NAME_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// A line for each hit. Its IRI is spelled out, to be pasted into a query.
impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Names::for_iris(self.hits.iter().map(|hit| &*hit.predicate), &[]);
        let spelling = Spelling { names, labels: &Labels::new() };
        let row = |hit: &Hit| {
            let matched = (hit.label.as_ref() != Some(&hit.text))
                .then(|| format!("{} “{}”", spelling.iri(&hit.predicate), cut(&hit.text, 80)));
            let (term, label) =
                (confed_store::Term::Iri(&hit.term).to_string(), cut(hit.label.as_deref().unwrap_or_default(), 55));
            [format!("{:.2}", hit.score), term, hit.store.clone(), label, matched.unwrap_or_default()]
        };
        write_columns(&Vec::from_iter(self.hits.iter().map(row)), 0, f)
    }
}
