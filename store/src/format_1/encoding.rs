//! The records of a dictionary and of a dataset. Numbers are little-endian.

use confed_segment::Space;
use itertools::Itertools;

use crate::bulk::{BuildError, Progress};
use crate::{Change, Dataset, Dictionary, GraphName, Renumbering, TermId, TermSorter, Triple};

/// A record is keys end to end, then the length of each, then their number, as `u32`s. `None` if one is not.
pub fn terms(
    records: &[Vec<u8>],
    space: &Space,
    progress: &Progress,
) -> Result<Option<(Dictionary, Renumbering)>, BuildError> {
    let (mut sorter, mut count) = (TermSorter::new(space), 0u32);
    for record in records {
        let parts = record.split_last_chunk().and_then(|(rest, count)| {
            rest.split_at_checked(rest.len().checked_sub(4 * u32::from_le_bytes(*count) as usize)?)
        });
        let Some((mut text, lengths)) = parts else { return Ok(None) };
        for length in words(lengths) {
            let Some(Ok(key)) = text.split_off(..length as usize).map(str::from_utf8) else { return Ok(None) };
            sorter.push(key)?;
            count = count.saturating_add(1);
        }
    }
    // Without a record there is only `rdf:type`.
    if records.is_empty() {
        return Ok(Some((Dictionary::default(), Renumbering::keeping(&Dictionary::default()))));
    }
    sorter.finish(0..count, count, progress).map(Some)
}

/// Takes a dataset's image, then the net changes to it in postcard's encoding. `None` if they are not that.
pub fn dataset(
    records: &[Vec<u8>],
    ids: &Renumbering,
    space: &Space,
    progress: &Progress,
) -> Result<Option<Dataset>, BuildError> {
    let read = || {
        let (image, changes) = records.split_first()?;
        let changes = changes.iter().map(|record| postcard::from_bytes(record).ok()).collect::<Option<_>>()?;
        Some((graphs(image)?, Change::in_sequence(changes).mapped(|id| ids.get(id).ok_or(())).ok()?))
    };
    let Some((graphs, change)) = read() else { return Ok(None) };
    let quads = graphs
        .iter()
        .flat_map(|(name, matrices)| matrices.iter().flat_map(OldMatrix::triples).map(move |triple| (*name, triple)));
    let image = ids.dataset(graphs.iter().filter_map(|graph| graph.0), quads, space, progress)?;
    Ok(image.map(|image| image.changed(&change)))
}

fn words(bytes: &[u8]) -> impl Iterator<Item = u32> + Clone + '_ {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes)
}

fn number(rest: &mut &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?))
}

pub(super) fn sized<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = number(rest)? as usize;
    rest.split_off(..length)
}

/// For each graph, its name (`u32::MAX` for the default graph) and the number of its predicates. For each of those,
/// its id, its matrix and the transpose, each after its length in bytes. All these are `u64`s.
fn graphs(mut rest: &[u8]) -> Option<Vec<(GraphName, Vec<OldMatrix<'_>>)>> {
    let mut graphs = Vec::new();
    while !rest.is_empty() {
        let name = Some(TermId(number(&mut rest)? as u32)).filter(|name| name.0 != u32::MAX);
        let matrices = (0..number(&mut rest)?).map(|_| {
            let (predicate, forward, _transpose) = (number(&mut rest)?, sized(&mut rest)?, sized(&mut rest)?);
            OldMatrix::new(TermId(predicate.try_into().ok()?), forward)
        });
        graphs.push((name, matrices.collect::<Option<_>>()?));
    }
    Some(graphs)
}

struct OldMatrix<'a> {
    predicate: TermId,
    rows: &'a [u8],
    starts: &'a [u8],
    columns: &'a [u8],
}

impl<'a> OldMatrix<'a> {
    /// Takes `u32`s: the number of rows, the rows, where each starts, where the last ends, and the columns.
    fn new(predicate: TermId, bytes: &'a [u8]) -> Option<Self> {
        let (count, rest) = bytes.split_first_chunk()?;
        let (rows, rest) = rest.split_at_checked(4 * u32::from_le_bytes(*count) as usize)?;
        let (starts, columns) = rest.split_at_checked(rows.len() + 4)?;
        let is_sound = words(starts).is_sorted() && 4 * words(starts).last()? as usize == columns.len();
        is_sound.then_some(Self { predicate, rows, starts, columns })
    }

    fn triples(&self) -> impl Iterator<Item = Triple> + '_ {
        words(self.rows).zip(words(self.starts).tuple_windows()).flat_map(move |(row, (start, end))| {
            let columns = words(&self.columns[4 * start as usize..4 * end as usize]);
            columns.map(move |column| [TermId(row), self.predicate, TermId(column)])
        })
    }
}
