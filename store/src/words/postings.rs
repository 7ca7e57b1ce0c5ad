//! The inverted index of one range of ids.
//!
//! Its literals are numbered by *rank*: the shortest first. A short literal is a better match than a long one, so the
//! best matches are at the start of each posting list, and a search for a few reads no further.

use std::ops::Range;

use confed_segment::{Array, Decoder, DiskFault, Encoder, Persistent};
use memchr::memmem;

use super::folding::fold;
use super::phrase::{LiteralMatch, Phrase};
use crate::interner::{Interner, KeyHash};
use crate::{Term, TermId};

/// Reading the text of one literal takes as long as looking at the lists of this many words.
const WORDS_PER_LITERAL: usize = 32;

#[derive(Debug)]
pub(crate) struct Postings {
    /// The words, ascending, each with a space after it.
    words: Array<u8>,
    /// Where each word starts in `words`, and its list in `ranks`. One more entry has the ends.
    starts: Array<[u32; 2]>,
    /// For each word, the ranks of the literals that have it, ascending.
    ranks: Array<u32>,
    /// By rank: a literal's length and its id.
    literals: Array<[u32; 2]>,
}

impl Postings {
    fn word_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn word_bytes(&self) -> usize {
        self.words.len()
    }

    pub(super) fn longest(&self) -> u32 {
        self.literals.at(self.literals.len() - 1)[0]
    }

    /// The words that start with these bytes. With a space at their end, that is one word or none.
    fn starting_with(&self, head: &[u8]) -> Range<usize> {
        let word = |number| self.words.get(self.starts.at(number)[0] as usize..self.starts.at(number + 1)[0] as usize);
        let start = partition_point(0..self.word_count(), |number| word(number) < head);
        start..partition_point(start..self.word_count(), |number| word(number).starts_with(head))
    }

    /// The lists of some words, cut to a range of ranks.
    fn lists(&self, words: Range<usize>, within: &Range<u32>) -> impl Iterator<Item = &[u32]> {
        let (starts, Range { start, end }) = (self.starts.get(words.start..words.end + 1), within.clone());
        let first = starts[0][1] as usize;
        let ranks = self.ranks.get(first..starts[words.len()][1] as usize);
        let lists = starts.windows(2).map(move |ends| &ranks[ends[0][1] as usize - first..ends[1][1] as usize - first]);
        lists.filter(move |list| list[0] < end).map(move |list| {
            &list[list.partition_point(|&rank| rank < start)..list.partition_point(|&rank| rank < end)]
        })
    }

    fn literal(&self, rank: u32) -> LiteralMatch {
        let [length, id] = self.literals.at(rank as usize);
        LiteralMatch { id: TermId(id), length }
    }

    /// Appends the matches whose length is in a range. `words_of` gives the folded text of a literal.
    pub(super) fn matching(
        &self,
        phrase: &Phrase,
        lengths: &Range<u32>,
        words_of: &dyn Fn(TermId) -> String,
        found: &mut Vec<LiteralMatch>,
    ) {
        let rank_of =
            |length| partition_point(0..self.literals.len(), |rank| self.literals.at(rank)[0] < length) as u32;
        let (within, mut lists) = (rank_of(lengths.start)..rank_of(lengths.end), Vec::new());
        for word in &phrase.complete {
            let list = self.lists(self.starting_with(format!("{word} ").as_bytes()), &within).next();
            let Some(list) = list.filter(|list| !list.is_empty()) else { return };
            lists.push(list);
        }
        let (mut unchecked, mut begun) = (None, Vec::new());
        if let Some(head) = &phrase.begun {
            let words = self.starting_with(head.as_bytes());
            if lists.iter().any(|list| WORDS_PER_LITERAL * list.len() < words.len()) {
                unchecked = Some(head);
            } else {
                begun.extend(self.lists(words, &within).flatten());
                begun.sort_unstable();
                begun.dedup();
                lists.push(&begun);
            }
        }
        lists.sort_unstable_by_key(|list| list.len());
        let in_all = |rank: &&u32| lists[1..].iter().all(|list| list.binary_search(rank).is_ok());
        let has_begun = |own: &LiteralMatch| {
            unchecked.is_none_or(|head| words_of(own.id).split(' ').any(|word| word.starts_with(head)))
        };
        found.extend(lists[0].iter().filter(in_all).map(|&rank| self.literal(rank)).filter(has_begun));
    }

    /// Appends the literals that have `piece` inside a word, some of them more than once. It stops past `most`.
    pub(super) fn containing(&self, piece: &str, most: usize, found: &mut Vec<LiteralMatch>) {
        let starts = self.starts.all();
        for offset in memmem::find_iter(self.words.all(), piece) {
            if found.len() > most {
                return;
            }
            let word = starts.partition_point(|start| start[0] as usize <= offset) - 1;
            let ranks = self.lists(word..word + 1, &(0..u32::MAX)).flatten();
            found.extend(ranks.take(most + 1).map(|&rank| self.literal(rank)));
        }
    }
}

/// An [`Array`] in a segment is verified as it is read, so a bisection must not take all of it as a slice.
fn partition_point(Range { mut start, mut end }: Range<usize>, is_before: impl Fn(usize) -> bool) -> usize {
    while start < end {
        let middle = start.midpoint(end);
        (start, end) = if is_before(middle) { (middle + 1, end) } else { (start, middle) };
    }
    start
}

#[derive(Default)]
pub(super) struct PostingsBuilder {
    words: Interner,
    /// The numbers of each literal's words, each once.
    occurrences: Vec<u32>,
    /// A literal's length and its id, and where its occurrences lie.
    literals: Vec<([u32; 2], Range<u32>)>,
    folded: String,
    numbers: Vec<u32>,
}

impl PostingsBuilder {
    /// About its memory, at the peak of [`Self::finish`].
    pub fn bytes(&self) -> usize {
        2 * self.words.text_len() + 56 * self.words.len() + 12 * self.occurrences.len() + 40 * self.literals.len()
    }

    pub fn push(&mut self, id: TermId, literal: Term<'_>) {
        fold(literal.text().unwrap_or_default(), &mut self.folded);
        self.numbers.clear();
        self.numbers.extend(self.folded.split_inclusive(' ').map(|word| self.words.intern(word, KeyHash::of(word))));
        self.numbers.sort_unstable();
        self.numbers.dedup();
        let start = self.occurrences.len() as u32;
        self.occurrences.extend(&self.numbers);
        self.literals.push(([self.folded.len() as u32, id.0], start..self.occurrences.len() as u32));
    }

    /// A counting sort of the occurrences by word. `None` if there is no word.
    pub fn finish(mut self) -> Option<Postings> {
        let mut sorted = Vec::from_iter((0..self.words.len() as u32).map(|number| (self.words.key(number), number)));
        sorted.sort_unstable();
        let mut next = vec![0; sorted.len()];
        self.occurrences.iter().for_each(|&number| next[number as usize] += 1);
        let (mut words, mut starts, mut end) = (Vec::new(), vec![[0, 0]], 0);
        for (word, number) in sorted {
            words.extend(word.as_bytes());
            end += std::mem::replace(&mut next[number as usize], end);
            starts.push([words.len() as u32, end]);
        }
        self.literals.sort_unstable_by_key(|literal| literal.0);
        let mut ranks = vec![0; self.occurrences.len()];
        for (rank, (_, own)) in (0..).zip(&self.literals) {
            for &number in &self.occurrences[own.start as usize..own.end as usize] {
                ranks[next[number as usize] as usize] = rank;
                next[number as usize] += 1;
            }
        }
        let literals = Vec::from_iter(self.literals.into_iter().map(|literal| literal.0)).into();
        (end > 0).then(|| Postings { words: words.into(), starts: starts.into(), ranks: ranks.into(), literals })
    }
}

impl Persistent for Postings {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.array(&self.words)?;
        out.array(&self.starts)?;
        out.array(&self.ranks)?;
        out.array(&self.literals)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self { words: input.array()?, starts: input.array()?, ranks: input.array()?, literals: input.array()? })
    }
}
