//! The images of streams as one file: a backup.

use std::io::{self, Write};

use super::encoding::sized;
use super::{FORMAT_VERSION, Streams};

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

/// Takes the name and the image of each stream.
pub fn write_archive(images: impl Iterator<Item = (String, Vec<u8>)>, out: &mut dyn Write) -> io::Result<()> {
    let mut checksum = crc32fast::Hasher::new();
    let mut write = |bytes: &[u8]| {
        checksum.update(bytes);
        bytes.chunks(1 << 20).try_for_each(|chunk| out.write_all(chunk))
    };
    write(format!("{HEADING}{FORMAT_VERSION}\n").as_bytes())?;
    for part in images.flat_map(|(name, image)| [name.into_bytes(), image]) {
        write(&(part.len() as u64).to_le_bytes())?;
        write(&part)?;
    }
    out.write_all(&checksum.finalize().to_le_bytes())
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
