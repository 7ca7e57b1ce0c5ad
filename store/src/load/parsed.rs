//! Documents that have been read, and whose terms have no ids yet. So they belong to no one state of a dictionary.

use std::ops::Range;

use confed_segment::{DiskFault, Space};

use super::Loaded;
use crate::bulk::{BuildError, DEFAULT_GRAPH, DatasetBuilder, Numbers, Progress, SortedRun, Stage};
use crate::dictionary::order::LABEL_START;
use crate::{Dataset, Dictionary, DictionaryWriter, GraphName, Quads, TermId, Triple};

#[derive(Default)]
pub struct Parsed {
    runs: Vec<SortedRun>,
    /// A document, a run, and some quads of that run. By document.
    pieces: Vec<(u32, usize, Range<usize>)>,
    space: Space,
}

/// The documents in the ids of a dictionary.
pub struct Numbered {
    parsed: Parsed,
    numbers: Numbers,
}

impl Parsed {
    pub(super) fn new(runs: Vec<SortedRun>, space: Space) -> Self {
        let mut pieces = Vec::new();
        for (position, run) in runs.iter().enumerate() {
            pieces.extend(run.documents.iter().map(|(document, quads)| (*document, position, quads.clone())));
        }
        pieces.sort_by_key(|piece| piece.0);
        Self { runs, pieces, space }
    }

    /// For a small write: adds all terms to the dictionary, and gives the quads of these documents.
    pub fn quads(&self, loaded: &Loaded, dictionary: &mut DictionaryWriter) -> Result<Quads, BuildError> {
        let numbers = Numbers::by(&self.runs, &self.space, |key, _| Ok(dictionary.intern_key(key)?))?;
        Ok(self.pieces(&numbers, loaded).flatten().collect())
    }

    /// For a bulk load: gives the dictionary a new part with the terms that it lacks, in order.
    pub fn numbered(
        self,
        dictionary: &mut Dictionary,
        space: &Space,
        progress: &Progress,
    ) -> Result<Numbered, BuildError> {
        self.numbered_with_labels(dictionary, space, progress, |_, _| ())
    }

    /// Also shows `on_label` each blank node that has a label in its document.
    pub fn numbered_with_labels(
        mut self,
        dictionary: &mut Dictionary,
        space: &Space,
        progress: &Progress,
        mut on_label: impl FnMut(TermId, &[u8]),
    ) -> Result<Numbered, BuildError> {
        let numbers;
        let on_blank = |id, key: &[u8]| key.get(LABEL_START..).into_iter().for_each(|label| on_label(id, label));
        (numbers, *dictionary) = Numbers::in_order(&self.runs, dictionary, space, progress, on_blank)?;
        self.runs.iter_mut().for_each(|run| run.keys = Vec::new().into());
        Ok(Numbered { parsed: self, numbers })
    }

    fn pieces<'a>(
        &'a self,
        numbers: &'a Numbers,
        loaded: &'a Loaded,
    ) -> impl Iterator<Item = impl ExactSizeIterator<Item = (GraphName, Triple)>> {
        let Parsed { runs, pieces, .. } = self;
        let of_document = |&document: &u32| {
            pieces[pieces.partition_point(|piece| piece.0 < document)..]
                .iter()
                .take_while(move |piece| piece.0 == document)
        };
        loaded.documents.iter().flat_map(of_document).map(|(_, run, quads)| {
            let id = numbers.of_run(runs, *run);
            runs[*run].quads.get(quads.clone()).iter().map(move |&[subject, predicate, object, graph]| {
                ((graph != DEFAULT_GRAPH).then(|| id(graph)), [subject, predicate, object].map(&id))
            })
        })
    }
}

impl Numbered {
    pub fn dataset(&self, loaded: &Loaded, space: &Space, progress: &Progress) -> Result<Dataset, DiskFault> {
        progress.begin(Stage::SortingTriples, loaded.quad_count as u64);
        let mut builder = DatasetBuilder::new(space);
        for mut piece in self.parsed.pieces(&self.numbers, loaded) {
            progress.advance(piece.len() as u64);
            piece.try_for_each(|(graph, triple)| builder.push(graph, triple))?;
        }
        builder.finish(progress)
    }
}
