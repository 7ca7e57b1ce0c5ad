//! The words that are searched for, and how well a literal matches them.

use super::folding::fold;
use crate::TermId;

const OUT_OF_ORDER: f64 = 0.5;

/// A literal matches if it has all the words, in any order. The last may be only the start of a word.
///
/// The *length* of a text is that of its folded words, with a space after each.
#[derive(Clone, Debug)]
pub struct Phrase {
    pub(super) folded: String,
    pub(super) complete: Vec<String>,
    /// The last word, unless a complete one starts with it.
    pub(super) begun: Option<String>,
    least_length: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LiteralMatch {
    pub id: TermId,
    pub length: u32,
}

impl Phrase {
    /// `None` for a text without a letter or a digit.
    pub fn new(text: &str) -> Option<Self> {
        let mut folded = String::new();
        fold(text, &mut folded);
        Self::of_folded(folded)
    }

    pub(super) fn of_folded(folded: String) -> Option<Self> {
        let mut complete = Vec::from_iter(folded.split_terminator(' ').map(str::to_owned));
        let begun = Some(complete.pop()?).filter(|last| !complete.iter().any(|word| word.starts_with(last)));
        complete.sort_unstable();
        complete.dedup();
        let least_length = complete.iter().chain(&begun).map(|word| word.len() as u32 + 1).sum();
        Some(Self { folded, complete, begun, least_length })
    }

    pub fn length(&self) -> u32 {
        self.folded.len() as u32
    }

    /// No match is shorter.
    pub fn least_length(&self) -> u32 {
        self.least_length
    }

    /// About the share of a text of this length that the words cover. Only the phrase itself scores more.
    pub fn share_of(&self, length: u32) -> f64 {
        f64::from(self.length()) / (f64::from(length) + 1.0)
    }

    /// 1 for the phrase itself. A match that lacks the words in their order, each by itself, counts for less.
    ///
    /// `words` gives its folded text, and is called only where that decides.
    pub(super) fn score(&self, length: u32, words: impl FnOnce() -> String) -> f64 {
        let (complete, last) = self.folded.trim_end().rsplit_once(' ').unwrap_or_default();
        if complete.is_empty() {
            return if length == self.length() { 1.0 } else { self.share_of(length) };
        }
        let words = words();
        let mut rest = words.split(' ');
        if words == self.folded {
            1.0
        } else if complete.split(' ').all(|word| rest.any(|own| own == word)) && rest.any(|own| own.starts_with(last)) {
            self.share_of(length)
        } else {
            OUT_OF_ORDER * f64::from(self.least_length) / (f64::from(length) + 1.0)
        }
    }
}
