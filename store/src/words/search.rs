//! Searches the word indexes of a dictionary's parts together.

use std::ops::Range;
use std::sync::Arc;

use super::folding::fold;
use super::index::Built;
use super::phrase::{LiteralMatch, Phrase};
use super::postings::Postings;
use crate::{Dictionary, TermId};

pub struct Words {
    dictionary: Dictionary,
    postings: Vec<Arc<Postings>>,
}

impl Words {
    pub(crate) fn new(dictionary: &Dictionary, parts: Vec<Built>) -> Self {
        Self { dictionary: dictionary.clone(), postings: parts.into_iter().flat_map(|built| built.postings).collect() }
    }

    /// For each match: 1 if it has just the phrase's words in their order, and otherwise less.
    pub fn scores(&self, phrase: &Phrase, found: &[LiteralMatch]) -> Vec<f64> {
        let of_batch = |batch: &'_ [LiteralMatch]| {
            let dictionary = self.dictionary.clone();
            Vec::from_iter(batch.iter().map(|own| phrase.score(own.length, || words_of(&dictionary, own.id))))
        };
        found.chunks(1 << 12).flat_map(of_batch).collect()
    }

    /// The matches whose length is in a range, by ascending id.
    pub fn matching(&self, phrase: &Phrase, lengths: Range<u32>) -> Vec<LiteralMatch> {
        let mut found = Vec::new();
        let words_of = |id| words_of(&self.dictionary, id);
        self.postings.iter().for_each(|postings| postings.matching(phrase, &lengths, &words_of, &mut found));
        found.sort_unstable_by_key(|found| found.id);
        found
    }

    /// The greatest length of a literal.
    pub fn longest(&self) -> u32 {
        self.postings.iter().map(|postings| postings.longest()).max().unwrap_or(0)
    }

    /// The bytes that [`Self::containing`] may search.
    pub fn word_bytes(&self) -> usize {
        self.postings.iter().map(|postings| postings.word_bytes()).sum()
    }

    /// At least the literals that contain this text in any case, in no order. `None` if they are more than `most`.
    pub fn containing(&self, text: &str, most: usize) -> Option<Vec<TermId>> {
        let (mut folded, mut found) = (String::new(), Vec::new());
        fold(text, &mut folded);
        // Only the first word can start inside one of the literal's.
        let (first, rest) = folded.split_once(' ')?;
        match Phrase::of_folded(rest.to_owned()).filter(|_| rest.len() > first.len()) {
            Some(phrase) => found = self.matching(&phrase, 0..u32::MAX),
            None => self.postings.iter().for_each(|postings| postings.containing(first, most, &mut found)),
        }
        (found.len() <= most).then(|| found.into_iter().map(|found| found.id).collect())
    }
}

fn words_of(dictionary: &Dictionary, literal: TermId) -> String {
    let mut words = String::new();
    fold(dictionary.term(literal).text().unwrap_or_default(), &mut words);
    words
}
