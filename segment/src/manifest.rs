//! The file that says what a folder holds: its log, its segments, and the description of what is in those.

use std::io::Read;

use serde::{Deserialize, Serialize};

use crate::DiskFault;
use crate::files::{FileId, Files};

pub(crate) const NAME: &str = "MANIFEST";
pub(crate) const NEXT_NAME: &str = "MANIFEST.new";

/// On disk it is in postcard's encoding, followed by the CRC-32 of that.
#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub log: FileId,
    /// Each with the number of bytes before its checksums.
    pub segments: Vec<(FileId, usize)>,
    pub description: Vec<u8>,
}

impl Manifest {
    pub fn read(files: &Files) -> Result<Self, DiskFault> {
        let mut bytes = Vec::new();
        files.read(NAME)?.read_to_end(&mut bytes)?;
        let whole = bytes.split_last_chunk().filter(|(body, sum)| crc32fast::hash(body) == u32::from_le_bytes(**sum));
        let manifest = whole.and_then(|(body, _)| postcard::from_bytes(body).ok());
        manifest.ok_or_else(|| DiskFault::Damaged(format!("its {NAME} file is not as it was written")))
    }

    /// Writes it under [`NEXT_NAME`], durably.
    pub fn write_next(&self, files: &Files) -> Result<(), DiskFault> {
        let mut bytes = postcard::to_stdvec(self).expect("numbers and lists can be written to memory");
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let mut file = files.write(NEXT_NAME)?;
        file.resize(0)?;
        file.write_at(0, &bytes)?;
        Ok(file.sync()?)
    }
}
