//! A file whose writes stay in memory.
//!
//! redb writes to a file as it opens it, and repairs it after a crash. This leaves the file untouched.

use parking_lot::Mutex;
use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

#[derive(Debug)]
pub(super) struct ReadOnlyFile {
    file: FileBackend,
    operations: Mutex<Vec<FileOperation>>,
}

#[derive(Debug)]
enum FileOperation {
    Write(u64, Vec<u8>),
    Resize(u64),
}

impl ReadOnlyFile {
    pub fn new(file: std::fs::File) -> Self {
        Self { file: FileBackend::new(file), operations: Mutex::default() }
    }
}

impl StorageBackend for ReadOnlyFile {
    fn len(&self) -> Result<u64, BackendError> {
        let resized =
            |operation: &FileOperation| if let FileOperation::Resize(len) = operation { Some(*len) } else { None };
        self.operations.lock().iter().rev().find_map(resized).map_or_else(|| self.file.len(), Ok)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let end = offset + out.len() as u64;
        let within = |position: u64| (position.clamp(offset, end) - offset) as usize;
        let (stored, beyond) = out.split_at_mut(within(self.file.len()?));
        if !stored.is_empty() {
            self.file.read(offset, stored)?;
        }
        beyond.fill(0);
        for operation in self.operations.lock().iter() {
            match operation {
                FileOperation::Write(start, bytes) if *start < end && offset < start + bytes.len() as u64 => {
                    let covered = &mut out[within(*start)..within(start + bytes.len() as u64)];
                    covered.copy_from_slice(&bytes[offset.saturating_sub(*start) as usize..][..covered.len()]);
                }
                FileOperation::Resize(len) => out[within(*len)..].fill(0),
                FileOperation::Write(..) => {}
            }
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.operations.lock().push(FileOperation::Resize(len));
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.operations.lock().push(FileOperation::Write(offset, data.to_vec()));
        Ok(())
    }
}
