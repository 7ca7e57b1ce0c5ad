//! The merge of sorted runs, which gives each of their terms its id.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use confed_segment::{Space, Zeroed, varint};

use super::{BuildError, Progress, SortedRun, Stage};
use crate::dictionary::order::Rank;
use crate::dictionary::{MAX_TERMS, OrderedWriter};
use crate::{Dictionary, DictionaryFull, TermId};

/// The terms between two reports of progress, and between two handles on the dictionary.
const STEP: usize = 1 << 14;

/// The id of each key of some runs.
pub(crate) struct Numbers {
    /// Run after run, in the order of each run's keys.
    ids: Zeroed<u32>,
    starts: Vec<usize>,
}

/// A run's least key that has not been merged. The fields are in the order in which they are compared.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head<'a> {
    rank: Rank,
    key: &'a [u8],
    /// In [`Numbers::ids`].
    position: usize,
    rest: &'a [u8],
}

impl<'a> Head<'a> {
    #[inline]
    fn of(mut rest: &'a [u8], position: usize) -> Option<Reverse<Self>> {
        let key = varint::read_sized(&mut rest)?;
        Some(Reverse(Self { rank: Rank::of(key), key, position, rest }))
    }
}

impl Numbers {
    /// `id_of` is called once with each term's key, in order. A blank node has the empty key, so each also comes with
    /// the key that it has in the runs.
    pub fn by(
        runs: &[SortedRun],
        space: &Space,
        mut id_of: impl FnMut(&str, &[u8]) -> Result<TermId, BuildError>,
    ) -> Result<Self, BuildError> {
        let mut starts = vec![0];
        runs.iter().for_each(|run| starts.push(starts[starts.len() - 1] + run.positions.len()));
        let mut ids = Zeroed::new(starts[runs.len()], space)?;
        let heads = runs.iter().zip(&starts).filter_map(|(run, &start)| Head::of(run.keys.all(), start));
        let (mut heads, mut last) = (BinaryHeap::from_iter(heads), (&[][..], 0));
        while let Some(mut head) = heads.peek_mut() {
            let Head { rank, key, position, rest } = head.0;
            // Blank nodes are the same if their labels are, and those without a label all differ.
            if key.is_empty() || key != last.0 {
                let text = if rank == Rank::Blank { "" } else { str::from_utf8(key).expect("the keys were strings") };
                last = (key, id_of(text, key)?.0);
            }
            ids[position] = last.1;
            match Head::of(rest, position + 1) {
                Some(next) => *head = next,
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(Self { ids, starts })
    }

    /// Gives the terms that `base` lacks a new part after it, in order. `on_blank` gets each blank node's key in the runs.
    pub fn in_order(
        runs: &[SortedRun],
        base: &Dictionary,
        space: &Space,
        progress: &Progress,
        mut on_blank: impl FnMut(TermId, &[u8]),
    ) -> Result<(Self, Dictionary), BuildError> {
        progress.begin(Stage::OrderingTerms, runs.iter().map(|run| run.positions.len() as u64).sum());
        let (mut new, mut known, mut count) = (OrderedWriter::new(base.next_id().0, space), base.clone(), 0);
        let numbers = Self::by(runs, space, |key, in_runs| {
            count += 1;
            if count % STEP == 0 {
                space.check()?;
                progress.advance(STEP as u64);
                known = base.clone();
            }
            if let Some(id) = known.id_of_key(key) {
                return Ok(id);
            }
            let id = Some(new.next_id()).filter(|&id| (id as usize) < MAX_TERMS).ok_or(DictionaryFull)?;
            new.push(key)?;
            if key.is_empty() {
                on_blank(TermId(id), in_runs);
            }
            Ok(TermId(id))
        })?;
        Ok((numbers, space.seal(base.followed_by(new.finish()?))?))
    }

    /// The id of each key of one of the runs, by its number.
    pub fn of_run<'a>(&'a self, runs: &'a [SortedRun], run: usize) -> impl Fn(u32) -> TermId + 'a {
        let (ids, positions) = (&self.ids[self.starts[run]..], runs[run].positions.all());
        move |number| TermId(ids[positions[number as usize] as usize])
    }
}
