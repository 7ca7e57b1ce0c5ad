//! A backup: the terms in use and the quads, as one stream that is written and read in bounded memory.
//!
//! It holds no matrix, so nothing in it has to be trusted: restoring it is a bulk load. After its first line it is a
//! series of *frames*, each a length, that many bytes, and a checksum of all so far. An empty frame ends a list.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};

use confed_segment::{DiskFault, FORMAT_VERSION, Space, varint};

use crate::bulk::{BuildError, DEFAULT_GRAPH, DatasetBuilder, Progress, Stage};
use crate::dictionary::{read_front_coded, write_front_coded};
use crate::format_1::{self, Streams};
use crate::{Dataset, Dictionary, Renumbering, TermId, TermSorter, UsedTerms};

const HEADING: &str = "confed backup ";

const FRAME_BYTES: usize = 256 << 10;

#[derive(Debug, thiserror::Error)]
pub enum ArchiveError {
    #[error("this is not a backup of confed; GET /backup makes one")]
    Foreign,
    #[error("this backup has format {0}, and this confed reads formats up to {FORMAT_VERSION}; upgrade confed")]
    Newer(u32),
    #[error("this backup is cut off or damaged, and nothing was restored")]
    Damaged,
    #[error("the backup cannot be read: {0}")]
    Unreadable(io::Error),
    #[error(transparent)]
    Build(#[from] BuildError),
}

impl From<io::Error> for ArchiveError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::Damaged } else { Self::Unreadable(error) }
    }
}

impl From<DiskFault> for ArchiveError {
    fn from(fault: DiskFault) -> Self {
        Self::Build(fault.into())
    }
}

pub struct ArchiveWriter<'a> {
    out: BufWriter<&'a mut dyn Write>,
    checksum: crc32fast::Hasher,
    used: &'a UsedTerms,
}

impl<'a> ArchiveWriter<'a> {
    /// Starts with the terms. From then on a term is written as its position among them.
    pub fn new(out: &'a mut dyn Write, dictionary: &Dictionary, used: &'a UsedTerms) -> io::Result<Self> {
        let mut writer = Self { out: BufWriter::new(out), checksum: crc32fast::Hasher::new(), used };
        writeln!(writer.out, "{HEADING}{FORMAT_VERSION}")?;
        let (mut reader, mut previous) = (dictionary.reader(), Vec::new());
        writer.list(used.ids(), |id, frame| {
            let key = reader.key(id).as_bytes();
            write_front_coded(&previous, key, frame);
            key.clone_into(&mut previous);
        })?;
        Ok(writer)
    }

    pub fn frame(&mut self, bytes: &[u8]) -> io::Result<()> {
        let len = (bytes.len() as u64).to_le_bytes();
        [&len, bytes].into_iter().for_each(|part| self.checksum.update(part));
        let checksum = self.checksum.clone().finalize().to_le_bytes();
        [&len, bytes, &checksum].into_iter().try_for_each(|part| self.out.write_all(part))
    }

    fn list<T>(&mut self, items: impl Iterator<Item = T>, mut write: impl FnMut(T, &mut Vec<u8>)) -> io::Result<()> {
        let (mut items, mut frame) = (items.peekable(), Vec::new());
        while let Some(item) = items.next() {
            write(item, &mut frame);
            if frame.len() >= FRAME_BYTES || items.peek().is_none() {
                self.frame(&frame)?;
                frame.clear();
            }
        }
        self.frame(&[])
    }

    fn tuples<const N: usize>(&mut self, tuples: impl Iterator<Item = [u32; N]>) -> io::Result<()> {
        let mut previous = [0; N];
        self.list(tuples, |tuple, frame| {
            (0..N).for_each(|field| varint::write_step(previous[field], tuple[field], frame));
            previous = tuple;
        })
    }

    /// The names of its graphs, and then its quads.
    pub fn dataset(&mut self, dataset: &Dataset) -> io::Result<()> {
        let used = self.used;
        let position = |id| used.position(id).expect("the dataset's terms are in use").0;
        self.tuples(dataset.named_graphs().names().map(|name| [position(name)]))?;
        self.tuples(
            dataset
                .quads()
                .map(|(name, [s, p, o])| [name.map_or(DEFAULT_GRAPH, position), position(s), position(p), position(o)]),
        )
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub enum Archive<'a> {
    /// It has been read whole.
    Format1(Streams),
    Current(ArchiveReader<'a>),
}

pub struct ArchiveReader<'a> {
    input: BufReader<&'a mut dyn Read>,
    checksum: crc32fast::Hasher,
}

impl<'a> Archive<'a> {
    pub fn open(input: &'a mut dyn Read) -> Result<Self, ArchiveError> {
        let (mut input, mut bytes) = (BufReader::new(input), Vec::new());
        input.by_ref().take(64).read_until(b'\n', &mut bytes)?;
        let line = str::from_utf8(&bytes).ok().and_then(|line| line.strip_prefix(HEADING));
        match line.and_then(|version| version.trim_end_matches('\n').parse().ok()) {
            Some(1) => {
                let heading = bytes.len();
                input.read_to_end(&mut bytes)?;
                format_1::read_backup(&bytes, heading).map(Self::Format1).ok_or(ArchiveError::Damaged)
            }
            Some(FORMAT_VERSION) => Ok(Self::Current(ArchiveReader { input, checksum: crc32fast::Hasher::new() })),
            Some(newer @ 1..) => Err(ArchiveError::Newer(newer)),
            _ => Err(ArchiveError::Foreign),
        }
    }
}

impl ArchiveReader<'_> {
    pub fn frame(&mut self) -> Result<Vec<u8>, ArchiveError> {
        let (mut len, mut bytes, mut checksum) = ([0; 8], Vec::new(), [0; 4]);
        self.input.read_exact(&mut len)?;
        // It grows with what is really there, whatever a damaged length says.
        self.input.by_ref().take(u64::from_le_bytes(len)).read_to_end(&mut bytes)?;
        self.input.read_exact(&mut checksum)?;
        [&len, &bytes[..]].into_iter().for_each(|part| self.checksum.update(part));
        if self.checksum.clone().finalize() == u32::from_le_bytes(checksum) {
            Ok(bytes)
        } else {
            Err(ArchiveError::Damaged)
        }
    }

    /// `read` takes one item off the front of a frame.
    fn list(&mut self, mut read: impl FnMut(&mut &[u8]) -> Result<(), ArchiveError>) -> Result<(), ArchiveError> {
        while let Some(frame) = Some(self.frame()?).filter(|frame| !frame.is_empty()) {
            let mut rest = &frame[..];
            while !rest.is_empty() {
                read(&mut rest)?;
            }
        }
        Ok(())
    }

    /// The dictionary, and the id in it of each term of the backup.
    pub fn terms(&mut self, space: &Space, progress: &Progress) -> Result<(Dictionary, Renumbering), ArchiveError> {
        let (mut sorter, mut key, mut count) = (TermSorter::new(space), Vec::new(), 0u32);
        self.list(|frame| {
            let (shared, own) = read_front_coded(frame).ok_or(ArchiveError::Damaged)?;
            key.truncate(shared);
            key.extend_from_slice(own);
            count = count.checked_add(1).ok_or(ArchiveError::Damaged)?;
            Ok(sorter.push(str::from_utf8(&key).map_err(|_| ArchiveError::Damaged)?)?)
        })?;
        Ok(sorter.finish(0..count, count, progress)?)
    }

    fn tuples<const N: usize>(
        &mut self,
        mut take: impl FnMut([u32; N]) -> Result<(), ArchiveError>,
    ) -> Result<(), ArchiveError> {
        let mut tuple = [0; N];
        self.list(|frame| {
            for field in &mut tuple {
                *field = varint::read_step(*field, frame).ok_or(ArchiveError::Damaged)?;
            }
            take(tuple)
        })
    }

    pub fn dataset(&mut self, ids: &Renumbering, space: &Space, progress: &Progress) -> Result<Dataset, ArchiveError> {
        let (mut builder, id) = (DatasetBuilder::new(space), |old| ids.get(TermId(old)).ok_or(ArchiveError::Damaged));
        progress.begin(Stage::SortingTriples, 0);
        self.tuples(|[name]| Ok(builder.create(id(name)?)?))?;
        self.tuples(|[name, s, p, o]| {
            Ok(builder.push((name != DEFAULT_GRAPH).then(|| id(name)).transpose()?, [id(s)?, id(p)?, id(o)?])?)
        })?;
        Ok(builder.finish(progress)?)
    }

    /// Fails if anything is left.
    pub fn finish(mut self) -> Result<(), ArchiveError> {
        if self.input.fill_buf()?.is_empty() { Ok(()) } else { Err(ArchiveError::Damaged) }
    }
}
