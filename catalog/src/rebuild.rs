//! Large work beside the writers: a merge, a compaction, a bulk load, a restoration.
//!
//! It builds its result from one snapshot, holding no lock that a writer needs, and seals that into segments under the
//! next manifest. It then follows the writes that came meanwhile, into that manifest's log. Writers wait only for the
//! last few of those, and for the manifest to be renamed into place.
//!
//! Invariant: one rebuild runs at a time. Until that rename nothing that it has written counts, and if it fails, that goes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use confed_limits::Budget;
use confed_segment::{Generation, Space};
use confed_store::Renumbering;
use parking_lot::MutexGuard;

use crate::commits::{Commits, Turn};
use crate::disk::{Record, sealed};
use crate::follower::{Follower, Reconcile};
use crate::snapshot::Succession;
use crate::{CatalogError, Snapshot};

/// Once following the writes has taken less than this, it is done a last time with writers kept waiting.
const SHORT_ROUND: Duration = Duration::from_millis(10);
/// Writers that are quicker than it is are kept waiting after this many rounds.
const MAX_ROUNDS: usize = 16;

pub(crate) struct Rebuild<'a> {
    commits: &'a Commits,
    budget: Option<&'a Budget>,
    pub space: Space,
    pub base: Arc<Snapshot>,
    _alone: MutexGuard<'a, ()>,
}

/// The next manifest, and its size.
type Next = Option<(Generation, usize)>;

impl<'a> Rebuild<'a> {
    pub fn new(commits: &'a Commits, alone: MutexGuard<'a, ()>, space: Space, budget: Option<&'a Budget>) -> Self {
        Self { commits, budget, space, base: commits.current(), _alone: alone }
    }

    /// Takes a result that holds what the base does, under the ids that `ids` gives.
    pub fn install_equal(self, result: Snapshot, ids: Renumbering) -> Result<(), CatalogError> {
        self.install(result, ids, &[], &|_, change| Ok(change))
    }

    /// Takes a result in which the stores named in `own` differ from the base, and whose dictionary has only gained terms.
    pub fn install_changed(self, result: Snapshot, own: &[&str], reconcile: Reconcile<'_>) -> Result<(), CatalogError> {
        let ids = Renumbering::keeping(&self.base.dictionary);
        self.install(result, ids, own, reconcile)
    }

    /// Replaces everything, the writes that came meanwhile included.
    pub fn install_instead(self, result: Snapshot) -> Result<(), CatalogError> {
        let (result, next) = self.prepare(result)?;
        let mut turn = self.commits.turn(self.budget)?;
        turn.drain();
        self.switch(turn, result, next)
    }

    fn install(
        self,
        result: Snapshot,
        ids: Renumbering,
        own: &[&str],
        reconcile: Reconcile<'_>,
    ) -> Result<(), CatalogError> {
        let (result, mut next) = self.prepare(result)?;
        let mut follower = Follower { seen: self.base.clone(), result, ids, own, reconcile };
        let mut follow = |present| -> Result<(), CatalogError> {
            let before = follower.result.clone();
            follower.follow(present)?;
            let Some((generation, _)) = &mut next else { return Ok(()) };
            Ok(Record::between(&before, &follower.result)
                .map_or(Ok(()), |record| generation.log.commit(&record.to_bytes()))?)
        };
        for _ in 0..MAX_ROUNDS {
            let start = Instant::now();
            self.space.check()?;
            follow(self.commits.current())?;
            if start.elapsed() < SHORT_ROUND {
                break;
            }
        }
        let mut turn = self.commits.turn(self.budget)?;
        follow(turn.drain().clone())?;
        let Follower { seen, mut result, ids, .. } = follower;
        if !ids.is_identity() {
            result.numbering = Arc::default();
            seen.numbering.set_next(Succession::new(&seen, &result, ids, own));
        }
        self.switch(turn, result, next)
    }

    fn prepare(&self, result: Snapshot) -> Result<(Snapshot, Next), CatalogError> {
        let (result, sealed) = sealed(result, &self.space)?;
        let (folder, bytes) =
            (self.commits.disk.as_ref().map(|disk| disk.lock().folder.clone()), sealed.description_bytes());
        Ok((result, folder.map(|folder| folder.prepare(sealed)).transpose()?.map(|generation| (generation, bytes))))
    }

    /// The old generation is dropped last, since removing its files takes a while.
    fn switch(&self, turn: Turn<'_>, result: Snapshot, mut next: Next) -> Result<(), CatalogError> {
        self.space.check()?;
        let mut log_bytes = 0;
        if let Some((disk, (generation, bytes))) = self.commits.disk.as_ref().zip(next.as_mut()) {
            let disk = &mut *disk.lock();
            disk.folder.switch(&mut disk.generation, generation)?;
            (log_bytes, disk.manifest_bytes) = (disk.generation.log.bytes(), *bytes);
        }
        turn.replace(result, log_bytes);
        Ok(())
    }
}
