//! Dictionaries, datasets and changes as records. Numbers are little-endian.

use std::io::{self, Write};

use confed_matrix::{Matrix, Relation};
use foldhash::HashMap;
use imbl::OrdMap;
use rayon::prelude::*;

use crate::interner::Interner;
use crate::{Change, Dataset, Dictionary, Graph, TermId};

impl Dictionary {
    /// The terms from `first` on: their keys end to end, then the length of each, then their number, as `u32`s.
    pub fn record_from(&self, first: TermId) -> Vec<u8> {
        let keys = || (first.0..self.next_id().0).map(|id| self.key(TermId(id)));
        let mut record = Vec::with_capacity(keys_len(keys()));
        write_keys(keys, &mut record).expect("a vector takes any write");
        record
    }

    pub fn from_records(records: Vec<Vec<u8>>) -> Option<Self> {
        let (mut text, mut ends) = (Vec::new(), Vec::new());
        for mut record in records {
            let (rest, count) = record.split_last_chunk()?;
            let text_len = rest.len().checked_sub(4 * u32::from_le_bytes(*count) as usize)?;
            let mut end = text.len();
            for length in rest[text_len..].as_chunks().0 {
                end += u32::from_le_bytes(*length) as usize;
                ends.push(end);
            }
            record.truncate(text_len);
            if text.is_empty() { text = record } else { text.append(&mut record) }
        }
        Some(Self::of_one_segment(Interner::from_parts(String::from_utf8(text).ok()?, ends)?))
    }
}

pub(super) fn keys_len<'a>(keys: impl Iterator<Item = &'a str>) -> usize {
    keys.map(|key| key.len() + 4).sum::<usize>() + 4
}

pub(super) fn write_keys<'a, I: Iterator<Item = &'a str>>(
    keys: impl Fn() -> I,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut count = 0u32;
    keys().try_for_each(|key| out.write_all(key.as_bytes()))?;
    keys().inspect(|_| count += 1).try_for_each(|key| out.write_all(&(key.len() as u32).to_le_bytes()))?;
    out.write_all(&count.to_le_bytes())
}

impl Dataset {
    /// For each graph, its name (`u32::MAX` for the default graph) and the number of its predicates. For each
    /// of those, its id, its matrix and the transpose, each after its length in bytes. All these are `u64`s.
    pub fn to_record(&self) -> Vec<u8> {
        let mut record = Vec::with_capacity(self.record_len());
        self.write_record(|id| id, &mut record).expect("a vector takes any write");
        record
    }

    pub(super) fn record_len(&self) -> usize {
        let of_relation =
            |(_, relation): (_, &Relation)| 24 + relation.forward().byte_len() + relation.backward().byte_len();
        self.graphs().map(|(_, graph)| 16 + graph.relations().map(of_relation).sum::<usize>()).sum()
    }

    /// `renumber` has to keep the order of ids.
    pub(super) fn write_record(&self, renumber: impl Fn(u32) -> u32 + Copy, out: &mut impl Write) -> io::Result<()> {
        for (name, graph) in self.graphs() {
            out.write_all(&u64::from(name.map_or(u32::MAX, |name| renumber(name.0))).to_le_bytes())?;
            out.write_all(&(graph.relations().len() as u64).to_le_bytes())?;
            for (predicate, relation) in graph.relations() {
                out.write_all(&u64::from(renumber(predicate.0)).to_le_bytes())?;
                for matrix in [relation.forward(), relation.backward()] {
                    out.write_all(&(matrix.byte_len() as u64).to_le_bytes())?;
                    matrix.write_bytes(renumber, out)?;
                }
            }
        }
        Ok(())
    }

    /// Takes a dataset's record, then those of the net changes to it.
    pub fn from_records(records: &[Vec<u8>]) -> Option<Self> {
        let (image, changes) = records.split_first()?;
        let (mut rest, mut default, mut named) = (image.as_slice(), Graph::default(), OrdMap::new());
        while !rest.is_empty() {
            match (number(&mut rest)? as u32, graph(&mut rest)?) {
                (u32::MAX, graph) => default = graph,
                (name, graph) => drop(named.insert(TermId(name), graph)),
            }
        }
        let changes = changes.iter().map(|record| change(record)).collect::<Option<_>>()?;
        Some(Self::from_graphs(default, named).changed(&in_sequence(changes)))
    }
}

impl Change {
    pub fn to_record(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("a change has nothing that cannot be written")
    }
}

fn number(rest: &mut &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?))
}

pub(super) fn sized<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = number(rest)? as usize;
    rest.split_off(..length)
}

/// No matrix can have `u32::MAX` as a column, and any term of a triple can become one.
fn term(number: u64) -> Option<TermId> {
    (number < u32::MAX.into()).then_some(TermId(number as u32))
}

fn change(record: &[u8]) -> Option<Change> {
    let change: Change = postcard::from_bytes(record).ok()?;
    let graphs = change.added.by_graph().chain(change.removed.by_graph());
    let is_sound =
        graphs.flat_map(|(name, triples)| triples.iter().flatten().chain(name)).all(|id| term(id.0.into()).is_some());
    is_sound.then_some(change)
}

fn graph(rest: &mut &[u8]) -> Option<Graph> {
    let parts = (0..number(rest)?).map(|_| Some((term(number(rest)?)?, sized(rest)?, sized(rest)?)));
    let relation = |(predicate, forward, backward)| {
        Some((predicate, Relation::new_unchecked(Matrix::from_bytes(forward)?, Matrix::from_bytes(backward)?)))
    };
    let relations: Option<Vec<_>> = parts.collect::<Option<Vec<_>>>()?.into_par_iter().map(relation).collect();
    Some(Graph::from_relations(relations?.into_iter().collect()))
}

/// One change that does what these do in turn: the last change to each quad and graph wins.
fn in_sequence(changes: Vec<Change>) -> Change {
    let (mut quads, mut graphs) = (HashMap::default(), HashMap::default());
    for change in changes {
        for (is_there, part) in [(false, &change.removed), (true, &change.added)] {
            for (graph, triples) in part.by_graph() {
                quads.extend(triples.iter().map(|triple| ((graph, triple), is_there)));
            }
        }
        graphs.extend(change.created.into_iter().map(|name| (name, true)));
        graphs.extend(change.dropped.into_iter().map(|name| (name, false)));
    }
    let mut all = Change::default();
    for ((graph, triple), is_there) in quads {
        if is_there { &mut all.added } else { &mut all.removed }.push(graph, triple);
    }
    for (name, is_there) in graphs {
        if is_there { &mut all.created } else { &mut all.dropped }.push(name);
    }
    all
}
