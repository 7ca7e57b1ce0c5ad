//! The words that are searched for, and how well a literal matches them.

use super::folding::fold;
use crate::TermId;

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

    /// The score of a match of this length that is not the phrase itself: about the share of it that the words cover.
    pub fn share_of(&self, length: u32) -> f64 {
        f64::from(self.least_length) / (f64::from(length) + 1.0)
    }
}
