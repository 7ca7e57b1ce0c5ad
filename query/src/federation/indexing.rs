//! Grows the higher levels of the indexes, off the path of readers and writers.
//!
//! An index is grown on a snapshot while writes go on, and then follows them to the present. So writes never wait for
//! mining, and a stream of them does not keep it from ending.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak, mpsc};

use confed_index::Index;
use confed_store::{Dictionary, Graph, Triple, Triples};
use parking_lot::Mutex;

use super::sweep::Numbering;
use super::{Federation, Shared, Snapshot};
use crate::Error;

/// Levels up to this take about as long as loading. Those above can take hours, so they have a lane of their own.
const QUICK_SIZE: usize = 3;

/// An index follows this many triples at a time, which it does without dropping a level.
const STRIDE: usize = 256;

/// So many times an index catches up before it does so with the writers held.
const FREE_LAPS: usize = 2;

#[derive(Default)]
pub(super) struct Indexer(OnceLock<[(mpsc::SyncSender<()>, Arc<Lane>); 2]>);

struct Lane {
    is_slow: bool,
    /// The store that it is working on.
    store: Mutex<String>,
    stop: AtomicBool,
}

impl Drop for Indexer {
    fn drop(&mut self) {
        self.0.get().into_iter().flatten().for_each(|(_, lane)| lane.stop.store(true, Ordering::Relaxed));
    }
}

/// An index, with the graph that it is the index of.
#[derive(Clone)]
struct Indexed {
    store: String,
    index: Index,
    graph: Graph,
    dictionary: Dictionary,
    numbering: Arc<Numbering>,
}

impl Federation {
    /// From now on threads grow every index that is not complete. They end with the federation.
    pub fn index_in_background(&self) -> Result<(), Error> {
        let start = |is_slow| {
            let (sender, woken) = mpsc::sync_channel(1);
            let lane = Arc::new(Lane { is_slow, store: Mutex::default(), stop: AtomicBool::new(false) });
            let (own, shared) = (lane.clone(), Arc::downgrade(&self.shared));
            crate::spawn(move || woken.iter().for_each(|()| own.work(&shared))).map(|()| (sender, lane))
        };
        let lanes = &self.shared.indexer.0;
        if lanes.get().is_none() && lanes.set([start(false)?, start(true)?]).is_ok() {
            self.probe_in_background()?;
        }
        self.wake_indexer();
        Ok(())
    }

    pub(super) fn wake_indexer(&self) {
        let snapshot = self.snapshot();
        for (wake, lane) in self.shared.indexer.0.get().into_iter().flatten() {
            let current = lane.store.lock();
            if !building(&snapshot).any(|(store, _)| store == *current) {
                lane.stop.store(true, Ordering::Relaxed);
            }
            if lane.next(&snapshot).is_some() {
                wake.try_send(()).ok();
            }
        }
    }

    /// Returns once the index of every local store is complete.
    pub fn finish_indexing(&self) -> Result<(), Error> {
        loop {
            let snapshot = self.snapshot();
            let Some(job) = building(&snapshot).next().and_then(|(store, _)| Indexed::of(&snapshot, store)) else {
                return Ok(());
            };
            job.grown(&AtomicBool::new(false)).map_or(Ok(()), |grown| self.adopt(grown))?;
        }
    }

    fn adopt(&self, mut grown: Indexed) -> Result<(), Error> {
        for _ in 0..FREE_LAPS {
            let Some(present) = Indexed::of(&self.snapshot(), &grown.store) else { return Ok(()) };
            grown = grown.following(&present);
        }
        self.write(|transaction| {
            let Some(present) = Indexed::of(transaction.snapshot(), &grown.store) else { return Ok(()) };
            let (index, old) = (grown.following(&present).index, &present.index);
            if old.is_building() && index.settings() == old.settings() && index.complete_to() >= old.complete_to() {
                let (member, pending) = transaction.edit(&present.store)?;
                (member.index, pending.index) = (index, None);
            }
            Ok(())
        })
    }
}

/// The local stores whose index has more to do.
fn building(snapshot: &Snapshot) -> impl Iterator<Item = (&str, &Index)> {
    let local = snapshot.members().iter().filter(|member| member.store().is_some());
    local.map(|member| (member.name(), &member.index)).filter(|(_, index)| index.is_building())
}

impl Lane {
    fn next<'s>(&self, snapshot: &'s Snapshot) -> Option<&'s str> {
        let own = building(snapshot).filter(|(_, index)| (index.complete_to() >= QUICK_SIZE) == self.is_slow);
        own.min_by_key(|(_, index)| index.complete_to()).map(|(store, _)| store)
    }

    fn work(&self, shared: &Weak<Shared>) {
        let federation = || shared.upgrade().map(Federation::of);
        let take = |federation: Federation| {
            let mut current = self.store.lock();
            let snapshot = federation.snapshot();
            *current = self.next(&snapshot)?.to_owned();
            self.stop.store(false, Ordering::Relaxed);
            Indexed::of(&snapshot, &current)
        };
        // In the common pool, a long level would keep queries and loads from their threads.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads().div_ceil(2))
            .start_handler(|_| give_way())
            .build();
        while let Some(job) = federation().and_then(take) {
            let grown = match &pool {
                Ok(pool) => pool.install(|| job.grown(&self.stop)),
                Err(_) => job.grown(&self.stop),
            };
            if let Some(Err(error)) = grown.zip(federation()).map(|(grown, federation)| federation.adopt(grown)) {
                return tracing::warn!(%error, "an index cannot be completed");
            }
        }
    }
}

/// Lets queries have the cores first. Only on Linux has a thread a priority of its own.
fn give_way() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(15).ok();
}

impl Indexed {
    fn of(snapshot: &Snapshot, store: &str) -> Option<Self> {
        let member = snapshot.member(store).ok()?;
        let (graph, dictionary) = (member.store()?.visible().union().clone(), snapshot.dictionary().clone());
        Some(Self {
            store: store.to_owned(),
            index: member.index.clone(),
            graph,
            dictionary,
            numbering: snapshot.numbering.clone(),
        })
    }

    fn grown(self, stop: &AtomicBool) -> Option<Self> {
        Some(Self { index: self.index.grown(&self.graph, &self.dictionary, stop)?, ..self })
    }

    /// This index brought to the `present` graph, or the present index if starting again is quicker.
    fn following(self, present: &Self) -> Self {
        Self { index: self.caught_up(present).unwrap_or_else(|| present.index.clone()), ..present.clone() }
    }

    fn caught_up(mut self, present: &Self) -> Option<Index> {
        let most = STRIDE.max(present.graph.len() / 8);
        while !Arc::ptr_eq(&self.numbering, &present.numbering) {
            self = self.renumbered(most)?;
        }
        let (added, removed) = (present.graph.without(&self.graph), self.graph.without(&present.graph));
        if added.len() + removed.len() > most {
            return None;
        }
        self.dictionary = present.dictionary.clone();
        self.follow(&removed, false);
        self.follow(&added, true);
        Some(self.index)
    }

    /// Under the next numbering, unless more than `most` of its triples had gone by then.
    fn renumbered(mut self, most: usize) -> Option<Self> {
        let (renumbering, numbering) = self.numbering.next()?;
        let is_gone = |triple: &Triple| triple.iter().any(|&term| renumbering.get(term).is_none());
        let gone: Triples = self.graph.triples().filter(is_gone).collect();
        if gone.len() > most {
            return None;
        }
        self.follow(&gone, false);
        Some(Self {
            store: self.store,
            index: self.index.renumbered(&renumbering),
            graph: renumbering.graph(&self.graph),
            dictionary: self.dictionary.renumbered(&renumbering),
            numbering,
        })
    }

    fn follow(&mut self, triples: &Triples, are_added: bool) {
        let mut triples = Vec::from_iter(triples.iter());
        // A node's types then come with its edges, and spare the index a retyping.
        triples.sort_unstable();
        for stride in triples.chunks(STRIDE) {
            let (some, none) = (stride.iter().copied().collect(), Triples::default());
            let (added, removed) = if are_added { (&some, &none) } else { (&none, &some) };
            let graph = self.graph.changed(added, removed);
            (self.index, _) = self.index.updated(&self.graph, &graph, added, removed, &self.dictionary);
            self.graph = graph;
        }
    }
}

#[cfg(test)]
mod tests {
    use confed_index::Summary;

    use super::*;
    use crate::{Request, Settings};

    #[test]
    fn an_index_that_was_grown_before_sweeps_is_adopted_after_them() {
        let federation = Federation::open(Settings::default()).unwrap();
        federation.create_store("s").unwrap();
        let update =
            |text: String| federation.update(&format!("PREFIX : <urn:x:> {text}"), &Request::default()).unwrap();
        let litter = |filler: &str| format!("INSERT DATA {{ :a :junk '{}' }}", filler.repeat(3 << 20));
        let tree: String = (1..3000).map(|n| format!(":n{n} :p{} :n{} .", n % 3, n / 2)).collect();
        update(format!("INSERT DATA {{ :a :first :b . {tree} :n7 a :Class ; :last :n8 }}"));
        let before = Indexed::of(&federation.snapshot(), "s").unwrap();
        assert_eq!(before.index.complete_to(), 1);
        let grown = before.grown(&AtomicBool::new(false)).unwrap();

        for (filler, predicate) in [("x", ":first"), ("y", ":last")] {
            let numbering = federation.snapshot().numbering.clone();
            let removal = format!("DELETE WHERE {{ ?s :junk ?o }}; DELETE WHERE {{ ?s {predicate} ?o }}");
            update(format!("{}; {removal}; INSERT DATA {{ :n9 :{filler} :n3 }}", litter(filler)));
            assert!(numbering.next().is_some(), "the terms were swept");
        }
        federation.adopt(grown).unwrap();

        let Indexed { index, graph, dictionary, .. } = Indexed::of(&federation.snapshot(), "s").unwrap();
        let rebuilt = Index::new(&graph, &dictionary, index.settings()).completed(&graph, &dictionary);
        assert_eq!(index.complete_to(), 3);
        assert_eq!(Summary::new(index, dictionary.clone()).facts(true), Summary::new(rebuilt, dictionary).facts(true));
    }
}
