//! Grows the higher levels of the indexes, off the path of readers and writers.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;

use super::Federation;
use crate::Error;

#[derive(Default)]
pub(super) struct Indexer {
    wake: OnceLock<mpsc::SyncSender<()>>,
}

impl Federation {
    /// From now on a thread grows every index that is not complete. It ends with the federation.
    pub fn index_in_background(&self) {
        let (sender, woken) = mpsc::sync_channel(1);
        let shared = Arc::downgrade(&self.0);
        if self.0.indexer.wake.set(sender).is_err() {
            return;
        }
        thread::spawn(move || {
            while let Some(shared) = woken.recv().ok().and_then(|()| shared.upgrade()) {
                if let Err(error) = Self(shared).finish_indexing() {
                    tracing::warn!(%error, "an index cannot be completed");
                }
            }
        });
        self.wake_indexer();
    }

    pub(super) fn wake_indexer(&self) {
        if let Some(wake) = self.0.indexer.wake.get()
            && self.snapshot().members().iter().any(|member| member.index.is_building())
        {
            wake.try_send(()).ok();
        }
    }

    /// Returns once every index is complete.
    pub fn finish_indexing(&self) -> Result<(), Error> {
        loop {
            let snapshot = self.snapshot();
            let Some(member) = snapshot.members().iter().find(|member| member.index.is_building()) else {
                return Ok(());
            };
            let grown =
                member.index.grown(member.store.visible().union(), snapshot.dictionary(), &AtomicBool::new(false));
            self.write(|transaction| {
                let is_current = transaction.snapshot().members().iter().any(|current| Arc::ptr_eq(current, member));
                if let Some(index) = grown.filter(|_| is_current) {
                    let (member, pending) = transaction.edit(&member.name)?;
                    (member.index, pending.index) = (index, None);
                }
                Ok(())
            })?;
        }
    }
}
