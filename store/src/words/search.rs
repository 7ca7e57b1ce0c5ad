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

    fn words_of(&self, literal: TermId) -> String {
        let mut words = String::new();
        fold(self.dictionary.term(literal).text().unwrap_or_default(), &mut words);
        words
    }

    /// 1 for a literal with just the phrase's words in their order, and otherwise less.
    pub fn score(&self, phrase: &Phrase, found: LiteralMatch) -> f64 {
        let is_whole = found.length == phrase.length() && self.words_of(found.id) == phrase.folded;
        if is_whole { 1.0 } else { phrase.share_of(found.length) }
    }

    /// The matches whose length is in a range, by ascending id.
    pub fn matching(&self, phrase: &Phrase, lengths: Range<u32>) -> Vec<LiteralMatch> {
        let mut found = Vec::new();
        let words_of = |id| self.words_of(id);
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
