//! A file whose writes wait in memory until they are released.
//!
//! redb writes to a file as it opens it, and repairs it after a crash. This leaves the file untouched until its
//! content has been checked.

use std::sync::Arc;

use parking_lot::Mutex;
use redb::{BackendError, StorageBackend};

#[derive(Clone, Debug)]
pub(super) struct DeferredFile {
    file: Arc<dyn StorageBackend>,
    /// `None` once released.
    pending: Arc<Mutex<Option<Vec<FileOperation>>>>,
}

#[derive(Debug)]
pub(super) enum FileOperation {
    Write(u64, Vec<u8>),
    Resize(u64),
    Sync,
}

impl FileOperation {
    pub fn apply(&self, file: &dyn StorageBackend) -> Result<(), BackendError> {
        match self {
            Self::Write(offset, bytes) => file.write(*offset, bytes),
            Self::Resize(len) => file.set_len(*len),
            Self::Sync => file.sync_data(),
        }
    }
}

impl DeferredFile {
    pub fn new(file: Arc<dyn StorageBackend>) -> Self {
        Self { file, pending: Arc::new(Mutex::new(Some(Vec::new()))) }
    }

    /// Applies the deferred operations in order. Later ones go straight to the file.
    pub fn release(&self) -> Result<(), BackendError> {
        let mut pending = self.pending.lock();
        pending.iter().flatten().try_for_each(|operation| operation.apply(&*self.file))?;
        *pending = None;
        Ok(())
    }

    /// Queues the operation, unless the file was released. Returns whether it did.
    fn defer(&self, operation: impl FnOnce() -> FileOperation) -> bool {
        self.pending.lock().as_mut().map(|operations| operations.push(operation())).is_some()
    }
}

impl StorageBackend for DeferredFile {
    fn len(&self) -> Result<u64, BackendError> {
        let resized =
            |operation: &FileOperation| if let FileOperation::Resize(len) = operation { Some(*len) } else { None };
        self.pending.lock().iter().flatten().rev().find_map(resized).map_or_else(|| self.file.len(), Ok)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let pending = self.pending.lock();
        let Some(operations) = &*pending else { return self.file.read(offset, out) };
        let end = offset + out.len() as u64;
        let within = |position: u64| (position.clamp(offset, end) - offset) as usize;
        let (stored, beyond) = out.split_at_mut(within(self.file.len()?));
        if !stored.is_empty() {
            self.file.read(offset, stored)?;
        }
        beyond.fill(0);
        for operation in operations {
            match operation {
                FileOperation::Write(start, bytes) if *start < end && offset < start + bytes.len() as u64 => {
                    let covered = &mut out[within(*start)..within(start + bytes.len() as u64)];
                    covered.copy_from_slice(&bytes[offset.saturating_sub(*start) as usize..][..covered.len()]);
                }
                FileOperation::Resize(len) => out[within(*len)..].fill(0),
                FileOperation::Write(..) | FileOperation::Sync => {}
            }
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        if self.defer(|| FileOperation::Resize(len)) { Ok(()) } else { self.file.set_len(len) }
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        if self.defer(|| FileOperation::Sync) { Ok(()) } else { self.file.sync_data() }
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        if self.defer(|| FileOperation::Write(offset, data.to_vec())) { Ok(()) } else { self.file.write(offset, data) }
    }
}
