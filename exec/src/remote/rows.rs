//! The rows of one fragment that have come so far.
//!
//! Invariant: inserting a reply twice changes nothing. A whole reply has every duplicate of a row that its store has,
//! so a row counts as often as the largest number of times that each store has given it in one reply.

use confed_plan::{Duplicates, Fragment, FragmentId, Graphs};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::Var;
use confed_store::{GraphName, MemberId, TermId, Triple};
use foldhash::{HashMap, HashSet};

use crate::hash_index::HashIndex;
use crate::row_set::RowSet;

/// Who is asked for a fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Server {
    Member(MemberId),
    /// By its position among the external endpoints of this run.
    External(usize),
}

impl Server {
    pub fn member(self) -> Option<MemberId> {
        if let Self::Member(member) = self { Some(member) } else { None }
    }
}

/// A position in the rows of a [`FragmentRows`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Column(pub usize);

pub(crate) struct FragmentRows<'q> {
    pub id: FragmentId,
    pub fragment: &'q Fragment,
    pub columns: Vec<Var>,
    pub servers: Vec<Server>,
    /// Whether a row counts once, whoever gives it. One that has an unbound cell, for a hidden blank node, never does.
    is_set: bool,
    rows: RowSet,
    counts: Vec<u64>,
    /// The first server that gave each row, by its position in `servers`.
    origins: Vec<u32>,
    /// By row and such a position, how often that server has it.
    shares: HashMap<(u32, u32), u64>,
    /// By the columns that are looked up.
    indexes: HashMap<Vec<Column>, HashIndex>,
    /// The keys whose rows are all here, by their columns.
    asked: HashMap<Vec<Column>, RowSet>,
    /// The rows with blank nodes that an external endpoint has given, with those cells unbound.
    outlines: RowSet,
    /// The stores that have given all their rows.
    pub(super) whole: HashSet<Server>,
    /// What the requests to each store have cost so far, in rows.
    pub(super) spent: HashMap<Server, u64>,
    /// The bytes that the budget knows of.
    pub(super) reserved: usize,
}

/// The rows of one reply, end to end, and how often each counts.
#[derive(Default)]
pub(super) struct ReplyRows {
    pub cells: Vec<TermId>,
    pub counts: Vec<u64>,
}

impl<'q> FragmentRows<'q> {
    pub(super) fn new(id: FragmentId, fragment: &'q Fragment, servers: Vec<Server>) -> Self {
        let columns = fragment.columns();
        let [rows, outlines] = [(); 2].map(|()| RowSet::new(columns.len()));
        let is_set = fragment.overlaps || fragment.duplicates == Duplicates::Ignored;
        let (counts, origins, shares, indexes, asked, whole, spent) = Default::default();
        Self {
            id,
            fragment,
            columns,
            servers,
            is_set,
            rows,
            counts,
            origins,
            shares,
            indexes,
            asked,
            outlines,
            whole,
            spent,
            reserved: 0,
        }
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

    pub fn origin(&self, number: u32) -> Server {
        self.servers[self.origins[number as usize] as usize]
    }

    pub fn column(&self, var: Var) -> Option<Column> {
        self.columns.iter().position(|&own| own == var).map(Column)
    }

    /// For a fragment of one triple pattern: the column that holds one of its positions.
    pub fn column_at(&self, position: usize) -> Option<Column> {
        self.column(self.fragment.triples()[0][position].var()?)
    }

    /// For such a fragment: reads a row as a triple, if it is in the active graph.
    pub fn triples(&self, graph: GraphName) -> impl Fn(u32) -> Option<Triple> + use<'_> {
        let places = self.fragment.triples()[0]
            .map(|slot| (slot.term().unwrap_or(UNBOUND), slot.var().and_then(|var| self.column(var))));
        let (rows, name) =
            (&self.rows, if let Graphs::Each(var) = self.fragment.graphs { self.column(var) } else { None });
        move |number| {
            let row = rows.row(number);
            let triple = places.map(|(term, column)| column.map_or(term, |column| row[column.0]));
            name.is_none_or(|name| Some(row[name.0]) == graph).then_some(triple)
        }
    }

    pub fn is_whole(&self) -> bool {
        self.servers.iter().all(|server| self.whole.contains(server))
    }

    pub(super) fn bytes(&self) -> usize {
        let sets: usize = self.asked.values().chain([&self.rows, &self.outlines]).map(RowSet::bytes).sum();
        sets + self.indexes.values().map(HashIndex::bytes).sum::<usize>() + 32 * (self.len() + self.shares.len())
    }

    /// Those of `keys` whose rows may not be here yet, each once. Both lists have their keys end to end.
    pub(super) fn unasked(&self, columns: &[Column], keys: &[TermId]) -> Vec<TermId> {
        let (asked, mut new) = (self.asked.get(columns), RowSet::new(columns.len()));
        let is_new = |key: &&[TermId]| asked.is_none_or(|asked| asked.find(key).is_none()) && new.insert(key).1;
        keys.chunks(columns.len().max(1)).filter(is_new).flatten().copied().collect()
    }

    /// Whether a key for these columns is a whole row, which counts once whoever has it.
    pub(super) fn is_tested_by(&self, columns: &[Column]) -> bool {
        self.is_set && !columns.is_empty() && columns.len() == self.columns.len()
    }

    /// Those of the keys that have no row yet. Both lists have their keys end to end.
    pub(super) fn without_rows(&mut self, columns: &[Column], keys: &[TermId]) -> Vec<TermId> {
        self.index(columns);
        keys.chunks(columns.len())
            .filter(|key| self.with_key(columns, key).next().is_none())
            .flatten()
            .copied()
            .collect()
    }

    /// Whether all rows with this key are here.
    pub(super) fn knows(&self, columns: &[Column], key: &[TermId]) -> bool {
        self.is_whole() || self.asked.get(columns).is_some_and(|asked| asked.find(key).is_some())
    }

    pub(super) fn note_asked(&mut self, columns: &[Column], keys: &[TermId]) {
        let asked = self.asked.entry(columns.to_vec()).or_insert_with(|| RowSet::new(columns.len()));
        for key in keys.chunks(columns.len()) {
            asked.insert(key);
        }
    }

    /// Leaves out the rows that an earlier reply gave under other labels. No key is blank, so of the rows that differ
    /// only in their blank nodes a reply has all or none.
    pub(super) fn drop_relabelled(&mut self, found: &mut ReplyRows, blanks: &HashSet<TermId>) {
        let earlier = self.outlines.len() as u32;
        for (row, count) in found.cells.chunks(self.columns.len()).zip(&mut found.counts) {
            let outline: Vec<_> = row.iter().map(|id| if blanks.contains(id) { UNBOUND } else { *id }).collect();
            if outline != row && self.outlines.insert(&outline).0 < earlier {
                *count = 0;
            }
        }
    }

    pub(super) fn insert(&mut self, server: Server, found: &ReplyRows) {
        let origin = self.servers.iter().take_while(|&&other| other != server).count() as u32;
        let (width, mut given) = (self.columns.len(), HashMap::<u32, u64>::default());
        for (place, &count) in found.counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            let row = &found.cells[place * width..][..width];
            let ((number, is_new), counts_once) = (self.rows.insert(row), self.is_set && !row.contains(&UNBOUND));
            if is_new {
                self.counts.push(counts_once.into());
                self.origins.push(origin);
            }
            if !counts_once {
                let sum = given.entry(number).or_default();
                *sum = sum.saturating_add(count);
            }
        }
        for (number, count) in given {
            let (share, total) = (self.shares.entry((number, origin)).or_default(), &mut self.counts[number as usize]);
            *total = total.saturating_add(count.saturating_sub(*share));
            *share = count.max(*share);
        }
    }

    /// Brings the index on these columns up to date, which the next two need after each insertion.
    pub fn index(&mut self, columns: &[Column]) {
        let index = self.indexes.entry(columns.to_vec()).or_insert_with(|| HashIndex::new(columns.len()));
        let mut key = Vec::new();
        for number in index.len() as u32..self.counts.len() as u32 {
            key.clear();
            key.extend(columns.iter().map(|column| self.rows.row(number)[column.0]));
            index.push(&key);
        }
    }

    pub fn with_key(&self, columns: &[Column], key: &[TermId]) -> impl Iterator<Item = u32> + use<'_> {
        self.indexed(columns).rows_with(key)
    }

    pub fn indexed(&self, columns: &[Column]) -> &HashIndex {
        &self.indexes[columns]
    }
}
