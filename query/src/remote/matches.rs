//! The rows of one subquery that have come so far.
//!
//! Invariant: taking in a reply twice changes nothing. A whole reply has every repeat of a row that its store has,
//! so a row counts as often as the largest number of times that each store has given it in one reply.

use confed_store::TermId;
use foldhash::{HashMap, HashSet};

use crate::algebra::Var;
use crate::exec::RowSet;
use crate::terms::UNBOUND;

/// Ends a chain of rows.
const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Matches {
    pub columns: Vec<Var>,
    pub stores: Vec<usize>,
    /// Whether a row counts once, whoever gives it. One with a hole, where a hidden blank node was, never does.
    is_set: bool,
    rows: RowSet,
    counts: Vec<u64>,
    /// The first store that gave each row.
    givers: Vec<u32>,
    /// By row and store, how often that store has it.
    shares: HashMap<(u32, u32), u64>,
    /// By the columns that are looked up.
    indexes: HashMap<Vec<usize>, Index>,
    /// The keys whose rows are all here, by their columns.
    asked: HashMap<Vec<usize>, RowSet>,
    /// The rows with blank nodes that a stranger has given, with holes for those.
    outlines: RowSet,
    /// The stores that have given all their rows.
    pub(super) whole: HashSet<usize>,
    /// What the requests to each store have cost so far, in rows.
    pub(super) spent: HashMap<usize, u64>,
    /// The bytes that the budget knows of.
    pub(super) reserved: usize,
}

/// The rows of one reply, end to end, and how often each counts.
#[derive(Default)]
pub(super) struct Found {
    pub cells: Vec<TermId>,
    pub counts: Vec<u64>,
}

/// The rows of each key, as a chain from the last to the first.
struct Index {
    keys: RowSet,
    last: Vec<u32>,
    earlier: Vec<u32>,
}

impl Matches {
    pub(super) fn new(columns: Vec<Var>, stores: Vec<usize>, is_set: bool) -> Self {
        let [rows, outlines] = [(); 2].map(|()| RowSet::new(columns.len()));
        Self { rows, outlines, columns, stores, is_set, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    pub fn row(&self, number: u32) -> &[TermId] {
        self.rows.row(number)
    }

    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    pub fn giver(&self, number: u32) -> usize {
        self.givers[number as usize] as usize
    }

    pub fn column(&self, var: Var) -> Option<usize> {
        self.columns.iter().position(|&own| own == var)
    }

    pub fn is_whole(&self) -> bool {
        self.stores.iter().all(|store| self.whole.contains(store))
    }

    pub(super) fn bytes(&self) -> usize {
        let keys = self.asked.values().chain(self.indexes.values().map(|index| &index.keys));
        keys.chain([&self.rows, &self.outlines]).map(RowSet::bytes).sum::<usize>()
            + 32 * (self.len() + self.shares.len())
    }

    /// Those of `keys` whose rows may not be here yet, each once. Both lists have their keys end to end.
    pub(super) fn unasked(&self, columns: &[usize], keys: &[TermId]) -> Vec<TermId> {
        let (asked, mut new) = (self.asked.get(columns), RowSet::new(columns.len()));
        let is_new = |key: &&[TermId]| asked.is_none_or(|asked| asked.find(key).is_none()) && new.insert(key).1;
        keys.chunks(columns.len().max(1)).filter(is_new).flatten().copied().collect()
    }

    pub(super) fn note_asked(&mut self, columns: &[usize], keys: &[TermId]) {
        let asked = self.asked.entry(columns.to_vec()).or_insert_with(|| RowSet::new(columns.len()));
        for key in keys.chunks(columns.len()) {
            asked.insert(key);
        }
    }

    /// Leaves out the rows that an earlier reply gave under other labels. No key is blank, so of the rows that differ
    /// only in their blank nodes a reply has all or none.
    pub(super) fn drop_relabelled(&mut self, found: &mut Found, blanks: &HashSet<TermId>) {
        let earlier = self.outlines.len() as u32;
        for (row, count) in found.cells.chunks(self.columns.len()).zip(&mut found.counts) {
            let outline: Vec<_> = row.iter().map(|id| if blanks.contains(id) { UNBOUND } else { *id }).collect();
            if outline != row && self.outlines.insert(&outline).0 < earlier {
                *count = 0;
            }
        }
    }

    pub(super) fn take_in(&mut self, store: usize, found: &Found) {
        let (width, mut given) = (self.columns.len(), HashMap::<u32, u64>::default());
        for (place, &count) in found.counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            let row = &found.cells[place * width..][..width];
            let ((number, is_new), counts_once) = (self.rows.insert(row), self.is_set && !row.contains(&UNBOUND));
            if is_new {
                self.counts.push(counts_once.into());
                self.givers.push(store as u32);
            }
            if !counts_once {
                let sum = given.entry(number).or_default();
                *sum = sum.saturating_add(count);
            }
        }
        for (number, count) in given {
            let (share, total) =
                (self.shares.entry((number, store as u32)).or_default(), &mut self.counts[number as usize]);
            *total = total.saturating_add(count.saturating_sub(*share));
            *share = count.max(*share);
        }
    }

    /// Must come between new rows and [`Self::with_key`] on these columns.
    pub fn index(&mut self, columns: &[usize]) {
        let empty = || Index { keys: RowSet::new(columns.len()), last: Vec::new(), earlier: Vec::new() };
        let (index, mut key) = (self.indexes.entry(columns.to_vec()).or_insert_with(empty), Vec::new());
        for number in index.earlier.len() as u32..self.counts.len() as u32 {
            key.clear();
            key.extend(columns.iter().map(|&column| self.rows.row(number)[column]));
            let (place, is_new) = index.keys.insert(&key);
            index.last.extend(is_new.then_some(NONE));
            index.earlier.push(std::mem::replace(&mut index.last[place as usize], number));
        }
    }

    pub fn with_key(&self, columns: &[usize], key: &[TermId]) -> impl Iterator<Item = u32> + use<'_> {
        let index = &self.indexes[columns];
        let last = index.keys.find(key).map(|place| index.last[place as usize]);
        std::iter::successors(last, |&number| Some(index.earlier[number as usize]).filter(|&earlier| earlier != NONE))
    }
}
