//! A backup: one file with a full image of each stream.

use std::io::{self, BufWriter, Write};

use super::encoding::{keys_len, sized, write_keys};
use super::records::Streams;
use super::version::FORMAT_VERSION;
use crate::{Dataset, Dictionary, Renumbering};

const HEADING: &str = "confed backup ";

#[derive(Debug, thiserror::Error)]
pub enum ArchiveError {
    #[error("this is not a backup of confed; GET /backup makes one")]
    Foreign,
    #[error("this backup has format {0}, and this confed reads formats up to {FORMAT_VERSION}; upgrade confed")]
    Newer(u32),
    #[error("this backup is cut off or damaged, and nothing was restored")]
    Damaged,
}

/// Writes a backup. Dictionaries and datasets are streamed, so it takes little memory.
pub struct ArchiveWriter<'a> {
    out: BufWriter<Checksummed<'a>>,
}

struct Checksummed<'a> {
    out: &'a mut dyn Write,
    checksum: crc32fast::Hasher,
}

impl Write for Checksummed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&count| self.checksum.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl<'a> ArchiveWriter<'a> {
    pub fn new(out: &'a mut dyn Write) -> io::Result<Self> {
        let mut out = BufWriter::new(Checksummed { out, checksum: crc32fast::Hasher::new() });
        writeln!(out, "{HEADING}{FORMAT_VERSION}")?;
        Ok(Self { out })
    }

    pub fn record(&mut self, name: &str, image: &[u8]) -> io::Result<()> {
        self.start(name, image.len())?;
        self.out.write_all(image)
    }

    /// The image that the renumbered dictionary would have.
    pub fn dictionary(&mut self, name: &str, dictionary: &Dictionary, kept: &Renumbering) -> io::Result<()> {
        let keys = || dictionary.kept_keys(kept);
        self.start(name, keys_len(keys()))?;
        write_keys(keys, &mut self.out)
    }

    /// The image that the renumbered dataset would have.
    pub fn dataset(&mut self, name: &str, dataset: &Dataset, kept: &Renumbering) -> io::Result<()> {
        self.start(name, dataset.record_len())?;
        dataset.write_record(|id| kept.kept(id).0, &mut self.out)
    }

    fn start(&mut self, name: &str, image_len: usize) -> io::Result<()> {
        self.out.write_all(&(name.len() as u64).to_le_bytes())?;
        self.out.write_all(name.as_bytes())?;
        self.out.write_all(&(image_len as u64).to_le_bytes())
    }

    pub fn finish(self) -> io::Result<()> {
        let Checksummed { out, checksum } = self.out.into_inner()?;
        out.write_all(&checksum.finalize().to_le_bytes())
    }
}

pub fn read_archive(bytes: &[u8]) -> Result<Streams, ArchiveError> {
    let line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let version = str::from_utf8(line).ok().and_then(|line| line.strip_prefix(HEADING)?.parse().ok());
    let version = version.ok_or(ArchiveError::Foreign)?;
    if version > FORMAT_VERSION {
        return Err(ArchiveError::Newer(version));
    }
    let read = || {
        let (body, checksum) = bytes.split_last_chunk()?;
        let mut rest = body.get(line.len() + 1..).filter(|_| crc32fast::hash(body) == u32::from_le_bytes(*checksum))?;
        let mut streams = Streams::new();
        while !rest.is_empty() {
            streams.insert(str::from_utf8(sized(&mut rest)?).ok()?.to_owned(), vec![sized(&mut rest)?.to_vec()]);
        }
        Some(streams)
    };
    read().ok_or(ArchiveError::Damaged)
}
