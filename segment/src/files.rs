//! Every operation that changes a data folder. A [`Tap`] sees each, so tests can fail it or replay a crash.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{DiskError, DiskFault};

/// An operation on the file of this name.
#[derive(Clone, Debug)]
pub enum Step {
    Create(String),
    Write(String, u64, Vec<u8>),
    Resize(String, u64),
    Sync(String),
    Rename(String, String),
    Remove(String),
    /// Makes the names in the folder durable.
    SyncFolder,
}

/// Is told of each step before it is taken, and can have it fail.
#[derive(Clone)]
pub struct Tap(pub Arc<dyn Fn(Step) -> io::Result<()> + Send + Sync>);

impl fmt::Debug for Tap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Tap")
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Files {
    pub folder: Arc<Path>,
    pub tap: Option<Tap>,
}

impl Files {
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn error(&self, fault: impl Into<DiskFault>) -> DiskError {
        DiskError { folder: self.folder.to_path_buf(), fault: fault.into() }
    }

    fn announce(&self, step: impl FnOnce() -> Step) -> io::Result<()> {
        self.tap.as_ref().map_or(Ok(()), |tap| tap.0(step()))
    }

    /// Opens a file that the folder must have.
    pub fn read(&self, name: &str) -> Result<File, DiskFault> {
        File::open(self.path(name)).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => DiskFault::Damaged(format!("its {name} file is missing")),
            _ => error.into(),
        })
    }

    /// Opens a file for writing, and makes it if there is none.
    pub fn write(&self, name: &str) -> io::Result<WritableFile> {
        self.announce(|| Step::Create(name.to_owned()))?;
        let file = File::options().read(true).write(true).create(true).truncate(false).open(self.path(name))?;
        Ok(WritableFile { files: self.clone(), name: name.to_owned(), file })
    }

    pub fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.announce(|| Step::Rename(from.to_owned(), to.to_owned()))?;
        fs::rename(self.path(from), self.path(to))
    }

    /// A file that stays only takes room, until the next start removes it.
    pub fn discard(&self, name: &str) {
        self.announce(|| Step::Remove(name.to_owned())).and_then(|()| fs::remove_file(self.path(name))).ok();
    }

    pub fn sync(&self) -> io::Result<()> {
        self.announce(|| Step::SyncFolder)?;
        if cfg!(unix) { File::open(&self.folder)?.sync_all() } else { Ok(()) }
    }
}

#[derive(Debug)]
pub(crate) struct WritableFile {
    pub files: Files,
    pub name: String,
    pub file: File,
}

impl WritableFile {
    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.files.announce(|| Step::Write(self.name.clone(), offset, bytes.to_vec()))?;
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(bytes)
    }

    pub fn resize(&self, len: u64) -> io::Result<()> {
        self.files.announce(|| Step::Resize(self.name.clone(), len))?;
        self.file.set_len(len)
    }

    pub fn sync(&self) -> io::Result<()> {
        self.files.announce(|| Step::Sync(self.name.clone()))?;
        self.file.sync_data()
    }
}

/// The random name of a segment or a log. It also seeds their checksums, so no file can pass for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct FileId(u64);

impl FileId {
    pub fn random() -> Self {
        use std::hash::{BuildHasher, RandomState};
        Self(RandomState::new().hash_one(std::time::SystemTime::now()))
    }

    pub fn name(self, extension: &str) -> String {
        format!("{:016x}.{extension}", self.0)
    }

    /// The reverse of [`Self::name`].
    pub fn of_name(name: &str, extension: &str) -> Option<Self> {
        let id = Self(u64::from_str_radix(name.get(..16)?, 16).ok()?);
        (id.name(extension) == name).then_some(id)
    }

    /// The checksum of the bytes at this offset of the file.
    pub fn checksum(self, offset: u64, bytes: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        [&self.0.to_le_bytes(), &offset.to_le_bytes(), bytes].iter().for_each(|part| hasher.update(part));
        hasher.finalize()
    }
}
