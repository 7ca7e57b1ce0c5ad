//! A file whose writes wait in memory until they are released.
//!
//! redb writes to a file as it opens it, and repairs it after a crash. This lets it do both on trial.

use std::sync::Arc;

use parking_lot::Mutex;
use redb::{BackendError, StorageBackend};

#[derive(Clone, Debug)]
pub(super) struct Held {
    file: Arc<dyn StorageBackend>,
    /// `None` once released.
    waiting: Arc<Mutex<Option<Vec<Step>>>>,
}

#[derive(Debug)]
pub(super) enum Step {
    Write(u64, Vec<u8>),
    Resize(u64),
    Sync,
}

impl Step {
    pub fn apply(&self, file: &dyn StorageBackend) -> Result<(), BackendError> {
        match self {
            Self::Write(offset, bytes) => file.write(*offset, bytes),
            Self::Resize(len) => file.set_len(*len),
            Self::Sync => file.sync_data(),
        }
    }
}

impl Held {
    pub fn new(file: Arc<dyn StorageBackend>) -> Self {
        Self { file, waiting: Arc::new(Mutex::new(Some(Vec::new()))) }
    }

    /// Carries out what has waited, in order, and lets all that follows through.
    pub fn release(&self) -> Result<(), BackendError> {
        let mut waiting = self.waiting.lock();
        waiting.iter().flatten().try_for_each(|step| step.apply(&*self.file))?;
        *waiting = None;
        Ok(())
    }

    /// Whether the step has to wait.
    fn hold(&self, step: impl FnOnce() -> Step) -> bool {
        self.waiting.lock().as_mut().map(|steps| steps.push(step())).is_some()
    }
}

impl StorageBackend for Held {
    fn len(&self) -> Result<u64, BackendError> {
        let resized = |step: &Step| if let Step::Resize(len) = step { Some(*len) } else { None };
        self.waiting.lock().iter().flatten().rev().find_map(resized).map_or_else(|| self.file.len(), Ok)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let waiting = self.waiting.lock();
        let Some(steps) = &*waiting else { return self.file.read(offset, out) };
        let end = offset + out.len() as u64;
        let within = |position: u64| (position.clamp(offset, end) - offset) as usize;
        let (stored, beyond) = out.split_at_mut(within(self.file.len()?));
        if !stored.is_empty() {
            self.file.read(offset, stored)?;
        }
        beyond.fill(0);
        for step in steps {
            match step {
                Step::Write(start, bytes) if *start < end && offset < start + bytes.len() as u64 => {
                    let covered = &mut out[within(*start)..within(start + bytes.len() as u64)];
                    covered.copy_from_slice(&bytes[offset.saturating_sub(*start) as usize..][..covered.len()]);
                }
                Step::Resize(len) => out[within(*len)..].fill(0),
                Step::Write(..) | Step::Sync => {}
            }
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        if self.hold(|| Step::Resize(len)) { Ok(()) } else { self.file.set_len(len) }
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        if self.hold(|| Step::Sync) { Ok(()) } else { self.file.sync_data() }
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        if self.hold(|| Step::Write(offset, data.to_vec())) { Ok(()) } else { self.file.write(offset, data) }
    }
}
