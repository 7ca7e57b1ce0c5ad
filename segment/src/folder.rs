//! A data folder: its version and lock, and the step from one manifest to the next.
//!
//! Invariant: no file that a manifest names is ever changed, except that its log grows. So a reader needs no lock, and
//! renaming the next manifest into place is the one step at which everything changes.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::files::{FileId, Files, WritableFile};
use crate::manifest::{self, Manifest};
use crate::segment::{self, BLOCK, Segment};
use crate::{DiskError, DiskFault, FORMAT_VERSION, Log, Sealed, Space, Tap, log};

const FORMAT_FILE: &str = "FORMAT";
const FORMAT_PREFIX: &str = "confed data format ";

/// Holds everything in format 1.
const FORMAT_1_FILE: &str = "stores.redb";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Access {
    /// One process at a time. A folder that is not there is made.
    #[default]
    Write,
    /// Changes nothing, and works beside a process that writes.
    Read,
}

#[derive(Debug)]
pub struct Folder {
    files: Files,
    /// `None` if it was never finished, and so has never held a store.
    version: Option<u32>,
    /// `FORMAT`, which a writer holds the lock on.
    format: Option<WritableFile>,
    /// A reader of format 1 keeps its writers away.
    _shared_lock: Option<File>,
}

/// What a folder held at one moment.
#[derive(Debug, Default)]
pub struct Contents {
    pub sealed: Sealed,
    pub records: Vec<Vec<u8>>,
    log: Option<(FileId, u64)>,
}

/// A manifest that has been written, with its log.
#[derive(Debug)]
pub struct Generation {
    pub log: Log,
    segments: Vec<Arc<Segment>>,
}

fn locked(outcome: Result<(), TryLockError>) -> Result<(), DiskFault> {
    outcome.map_err(|error| match error {
        TryLockError::WouldBlock => DiskFault::InUse,
        TryLockError::Error(error) => error.into(),
    })
}

impl Folder {
    pub fn open(path: &Path, access: Access, tap: Option<Tap>) -> Result<Self, DiskError> {
        let files = Files { folder: path.into(), tap };
        let mut folder = Self { files, version: None, format: None, _shared_lock: None };
        folder.lock(access).map_err(|fault| folder.error(fault))?;
        Ok(folder)
    }

    fn lock(&mut self, access: Access) -> Result<(), DiskFault> {
        if cfg!(target_endian = "big") {
            return Err(io::Error::other("its numbers are little-endian, and this machine's are not").into());
        }
        if !self.has(FORMAT_FILE)? {
            self.refuse_foreign_manifest()?;
            if self.has(FORMAT_1_FILE)? || !self.is_blank()? {
                return Err(DiskFault::Damaged(format!("its {FORMAT_FILE} file is missing")));
            } else if access == Access::Read {
                return Ok(());
            }
            fs::create_dir_all(&self.files.folder)?;
        }
        if access == Access::Write {
            locked(self.format.insert(self.files.write(FORMAT_FILE)?).file.try_lock())?;
        }
        self.version = self.read_version()?;
        if access == Access::Read && self.version == Some(1) {
            locked(self._shared_lock.insert(self.files.read(FORMAT_FILE)?).try_lock_shared())?;
            self.version = self.read_version()?;
        }
        if access == Access::Write && self.version == Some(1) {
            self.refuse_foreign_manifest()?;
        }
        Ok(())
    }

    /// A manifest of ours has a log beside it. Any other file of that name is the user's, and must not be replaced.
    fn refuse_foreign_manifest(&self) -> Result<(), DiskFault> {
        let has_log = self.names().iter().any(|name| FileId::of_name(name, log::EXTENSION).is_some());
        if self.has(manifest::NAME)? && !has_log && Manifest::read(&self.files).is_err() {
            let cause = format!("its file {} is not confed's, which needs that name; move it", manifest::NAME);
            return Err(io::Error::other(cause).into());
        }
        Ok(())
    }

    fn has(&self, name: &str) -> io::Result<bool> {
        self.files.path(name).try_exists()
    }

    fn read_version(&self) -> Result<Option<u32>, DiskFault> {
        let mut bytes = Vec::new();
        match &self.format {
            Some(format) => (&format.file).read_to_end(&mut bytes)?,
            None => self.files.read(FORMAT_FILE)?.read_to_end(&mut bytes)?,
        };
        let text = String::from_utf8_lossy(&bytes);
        match text.trim().strip_prefix(FORMAT_PREFIX).and_then(|version| version.parse().ok()) {
            Some(known @ 1..=FORMAT_VERSION) => Ok(Some(known)),
            Some(newer @ 1..) => Err(DiskFault::Newer(newer)),
            // The version is written last, in either format.
            _ if text.is_empty() && self.has(FORMAT_1_FILE)? => Ok(Some(1)),
            _ if !self.has(FORMAT_1_FILE)? && self.is_blank()? => Ok(None),
            _ => Err(DiskFault::Damaged(format!("its {FORMAT_FILE} file gives no version"))),
        }
    }

    /// Whether it has no manifest, or one under which nothing was ever written.
    fn is_blank(&self) -> Result<bool, DiskFault> {
        if !self.has(manifest::NAME)? {
            return Ok(self.names().iter().all(|name| FileId::of_name(name, segment::EXTENSION).is_none()));
        }
        self.read_once(Manifest::read(&self.files)?).map(|found| found.sealed.is_blank() && found.records.is_empty())
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.files.folder).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    pub fn path(&self) -> &Path {
        &self.files.folder
    }

    pub fn error(&self, fault: DiskFault) -> DiskError {
        self.files.error(fault)
    }

    /// Whether no writer has ever finished opening it.
    pub fn is_new(&self) -> bool {
        self.version.is_none()
    }

    pub fn has_format_1(&self) -> bool {
        self.version == Some(1)
    }

    /// Its file of format 1, if that is its format. [`Self::read`] then finds nothing.
    pub fn format_1_file(&self) -> Result<Option<File>, DiskFault> {
        self.has_format_1().then(|| self.files.read(FORMAT_1_FILE)).transpose()
    }

    /// A reader's has no folder.
    pub fn space(&self) -> Space {
        self.format.as_ref().map_or_else(Space::default, |_| Space::in_folder(self.files.clone()))
    }

    pub fn read(&self) -> Result<Contents, DiskFault> {
        if self.version != Some(FORMAT_VERSION) {
            return Ok(Contents::default());
        }
        loop {
            let manifest = Manifest::read(&self.files)?;
            let (log, contents) = (manifest.log, self.read_once(manifest));
            // A server may have gone on to its next manifest, and removed the files of this one.
            if contents.is_ok() || Manifest::read(&self.files)?.log == log {
                return contents;
            }
        }
    }

    fn read_once(&self, Manifest { log, segments, description }: Manifest) -> Result<Contents, DiskFault> {
        let segments = segments.iter().map(|&(id, len)| Segment::open(&self.files, id, len).map(Arc::new));
        let (segments, (records, end)) = (segments.collect::<Result<_, _>>()?, log::read(&self.files, log)?);
        Ok(Contents { sealed: Sealed { description, segments }, records, log: Some((log, end)) })
    }

    /// For the writer, once it has found the contents whole. Removes what unfinished work has left behind.
    ///
    /// `None` if the folder has no manifest yet.
    pub fn resume(&self, contents: Contents) -> Result<Option<Generation>, DiskFault> {
        if contents.log.is_some() {
            // The last process may have been killed before the names that it relied on were durable.
            self.format.iter().try_for_each(WritableFile::sync)?;
            self.files.sync()?;
        }
        let is_listed = |id| contents.sealed.segments.iter().any(|segment| segment.id == id);
        for name in self.names() {
            let is_left_over = FileId::of_name(&name, segment::EXTENSION).is_some_and(|id| !is_listed(id))
                || FileId::of_name(&name, log::EXTENSION).is_some_and(|id| contents.log.is_none_or(|log| log.0 != id))
                || name == manifest::NEXT_NAME
                || name == if contents.log.is_some() { FORMAT_1_FILE } else { manifest::NAME };
            if is_left_over {
                self.files.discard(&name);
            }
        }
        let log = contents.log.map(|(id, end)| Log::reopen(&self.files, id, end)).transpose()?;
        Ok(log.map(|log| Generation { log, segments: contents.sealed.segments }))
    }

    /// Writes the next manifest and an empty log. Until [`Self::switch`], they are not the folder's.
    pub fn prepare(&self, sealed: Sealed) -> Result<Generation, DiskFault> {
        let (log, Sealed { description, segments }) = (Log::create(&self.files)?, sealed);
        let listed = segments.iter().map(|segment| (segment.id, segment.len)).collect();
        Manifest { log: log.id, segments: listed, description }.write_next(&self.files)?;
        self.files.sync()?;
        Ok(Generation { log, segments })
    }

    /// Makes the generation that was prepared last the `present` one, and leaves the old one in `next`.
    pub fn switch(&self, present: &mut Generation, next: &mut Generation) -> Result<(), DiskFault> {
        if present.log.has_diverged {
            return Err(DiskFault::Diverged);
        }
        self.files.rename(manifest::NEXT_NAME, manifest::NAME)?;
        if self.files.sync().is_err() {
            // Either manifest may be the one that lasts.
            next.set_listed(true);
            present.log.has_diverged = true;
            return Err(DiskFault::Diverged);
        }
        present.set_listed(false);
        next.set_listed(true);
        std::mem::swap(present, next);
        Ok(())
    }

    /// The first generation of a new folder, or of one in format 1, which stays whole until the version is written.
    pub fn start(&mut self, sealed: Sealed) -> Result<Generation, DiskFault> {
        let mut first = self.prepare(sealed)?;
        self.files.rename(manifest::NEXT_NAME, manifest::NAME)?;
        first.set_listed(true);
        self.files.sync()?;
        let format = self.format.as_mut().expect("only a writer starts a folder");
        let line = format!("{FORMAT_PREFIX}{FORMAT_VERSION}\n");
        format.write_at(0, line.as_bytes())?;
        format.resize(line.len() as u64)?;
        format.sync()?;
        if self.version.replace(FORMAT_VERSION) == Some(1) {
            self.files.discard(FORMAT_1_FILE);
        }
        Ok(first)
    }
}

impl Generation {
    fn set_listed(&mut self, is_listed: bool) {
        self.log.is_listed = is_listed;
        self.segments.iter().for_each(|segment| segment.is_listed.store(is_listed, Relaxed));
    }
}

impl Contents {
    /// Reads every block, and says where each damaged one is. `on_block` is told the bytes read so far, and in all.
    pub fn damaged_blocks(&self, on_block: impl Fn(u64, u64)) -> Vec<String> {
        let (mut damaged, mut done) = (Vec::new(), 0);
        let total = self.sealed.segments.iter().map(|segment| segment.len as u64).sum();
        for segment in &self.sealed.segments {
            for offset in (0..segment.len).step_by(BLOCK) {
                damaged.extend(segment.damaged_block(offset..offset + 1).map(|_| segment.describe_damage(offset)));
                done += BLOCK.min(segment.len - offset) as u64;
                on_block(done, total);
            }
        }
        damaged
    }
}
