//! Grows the higher levels of the indexes, off the path of readers and writers.
//!
//! An index is grown on a snapshot while writes go on, and then follows them to the present. So writes never wait for
//! mining, and a stream of them does not keep it from ending.

use std::cell::LazyCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use confed_index::Index;
use confed_limits::{LimitError, spawn};
use confed_segment::{DiskFault, Space, catch_damage};
use confed_store::{Dictionary, Graph, Triple, Triples};
use parking_lot::Mutex;

use crate::catalog::WeakCatalog;
use crate::snapshot::Numbering;
use crate::{Catalog, CatalogError, Snapshot};

/// Levels up to this take about as long as loading. Those above can take hours, so they have a worker of their own.
const QUICK_SIZE: usize = 3;

/// After more triples than this, an index starts again however large its store is.
const MAX_CATCH_UP: usize = 1 << 21;

/// How often an index catches up with the writes before it takes the write lock to do so a last time.
const UNLOCKED_CATCH_UPS: usize = 2;

pub struct Indexer(pub Catalog);

/// The quick and the slow worker, each with the channel that wakes it.
struct Workers([(mpsc::SyncSender<()>, Arc<Worker>); 2]);

struct Worker {
    is_slow: bool,
    /// The store that it is working on.
    store: Mutex<String>,
    stop: AtomicBool,
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.0.iter().for_each(|(_, worker)| worker.stop.store(true, Ordering::Relaxed));
    }
}

/// An index, with the graph that it is the index of.
#[derive(Clone)]
struct IndexedGraph {
    store: String,
    index: Index,
    graph: Graph,
    dictionary: Dictionary,
    numbering: Arc<Numbering>,
}

impl Workers {
    /// Stops the work that a write has made needless, and starts what it has made necessary.
    fn wake(&self, snapshot: &Snapshot) {
        for (wake, worker) in &self.0 {
            let current = worker.store.lock();
            if !building(snapshot).any(|(store, _)| store == *current) {
                worker.stop.store(true, Ordering::Relaxed);
            }
            if worker.next(snapshot).is_some() {
                wake.try_send(()).ok();
            }
        }
    }
}

impl Indexer {
    /// From now on threads grow every index that is not complete. They end with the catalog.
    pub fn start(&self) -> Result<(), LimitError> {
        let start = |is_slow| {
            let (sender, woken) = mpsc::sync_channel(1);
            let worker = Arc::new(Worker { is_slow, store: Mutex::default(), stop: AtomicBool::new(false) });
            let (own, catalog) = (worker.clone(), self.0.downgrade());
            spawn(move || woken.iter().for_each(|()| own.work(&catalog))).map(|()| (sender, worker))
        };
        let workers = Arc::new(Workers([start(false)?, start(true)?]));
        let observer = workers.clone();
        self.0.observe(move |snapshot| observer.wake(snapshot));
        // Each sees for itself whether it has work, since that takes decoding the indexes.
        workers.0.iter().for_each(|(wake, _)| _ = wake.try_send(()));
        Ok(())
    }

    /// Returns once the index of every local store is complete.
    pub fn finish(&self) -> Result<(), CatalogError> {
        loop {
            let snapshot = self.0.snapshot();
            let Some(job) = building(&snapshot).next().and_then(|(store, _)| IndexedGraph::of(&snapshot, store)) else {
                return Ok(());
            };
            let grown = job.grown(&self.0.space(), &AtomicBool::new(false));
            self.adopt(grown.map_err(|fault| self.0.explain(fault.into()))?)?;
        }
    }

    fn adopt(&self, mut grown: IndexedGraph) -> Result<(), CatalogError> {
        for _ in 0..UNLOCKED_CATCH_UPS {
            let Some(present) = IndexedGraph::of(&self.0.snapshot(), &grown.store) else { return Ok(()) };
            grown = grown.following(&present);
        }
        self.0.write(|transaction| {
            let Some(present) = IndexedGraph::of(transaction.snapshot(), &grown.store) else { return Ok(()) };
            let (index, old) = (grown.following(&present).index, &present.index);
            if old.is_building() && index.settings() == old.settings() && index.complete_to() >= old.complete_to() {
                transaction.edit_local(&present.store)?.index = index.into();
            }
            Ok(())
        })
    }
}

/// The local stores whose index has more to do.
fn building(snapshot: &Snapshot) -> impl Iterator<Item = (&str, &Index)> {
    snapshot
        .members()
        .iter()
        .filter_map(|member| Some((member.name(), member.index()?)))
        .filter(|(_, index)| index.is_building())
}

impl Worker {
    fn next<'s>(&self, snapshot: &'s Snapshot) -> Option<&'s str> {
        let own = building(snapshot).filter(|(_, index)| (index.complete_to() >= QUICK_SIZE) == self.is_slow);
        own.min_by_key(|(_, index)| index.complete_to()).map(|(store, _)| store)
    }

    fn work(self: &Arc<Self>, weak: &WeakCatalog) {
        if let Err(error) = catch_damage(|| self.grow_all(weak)).unwrap_or_else(|damage| Err(damage.into())) {
            tracing::warn!(%error, "an index cannot be completed");
        }
    }

    fn grow_all(self: &Arc<Self>, weak: &WeakCatalog) -> Result<(), CatalogError> {
        let catalog = || weak.upgrade();
        let take = |catalog: Catalog| {
            let mut current = self.store.lock();
            let snapshot = catalog.snapshot();
            *current = self.next(&snapshot)?.to_owned();
            self.stop.store(false, Ordering::Relaxed);
            let own = self.clone();
            Some((
                IndexedGraph::of(&snapshot, &current)?,
                catalog.space().until(move || own.stop.load(Ordering::Relaxed)),
            ))
        };
        // In rayon's global pool, mining a large level would starve queries and loads.
        let pool = LazyCell::new(|| {
            let threads = rayon::current_num_threads().div_ceil(2);
            rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(|_| lower_priority()).build()
        });
        while let Some((job, space)) = catalog().and_then(take) {
            let grown = match &*pool {
                Ok(pool) => pool.install(|| job.grown(&space, &self.stop)),
                Err(_) => job.grown(&space, &self.stop),
            };
            match (grown, catalog()) {
                (Err(DiskFault::Stopped), _) | (_, None) => {}
                (Err(fault), Some(catalog)) => return Err(catalog.explain(fault.into())),
                (Ok(grown), Some(catalog)) => Indexer(catalog).adopt(grown)?,
            }
        }
        Ok(())
    }
}

/// Lets queries have the cores first. Only on Linux has a thread a priority of its own.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(15).ok();
}

impl IndexedGraph {
    fn of(snapshot: &Snapshot, store: &str) -> Option<Self> {
        let member = snapshot.local(store).ok()?;
        let (graph, dictionary) = (member.store.visible().union().clone(), snapshot.dictionary().clone());
        Some(Self {
            store: store.to_owned(),
            index: (*member.index).clone(),
            graph,
            dictionary,
            numbering: snapshot.numbering.clone(),
        })
    }

    fn grown(self, space: &Space, stop: &AtomicBool) -> Result<Self, DiskFault> {
        Ok(Self { index: self.index.grown(&self.graph, &self.dictionary, space, stop)?, ..self })
    }

    /// This index brought to the `present` graph, or the present index if starting again is quicker.
    fn following(self, present: &Self) -> Self {
        Self { index: self.caught_up(present).unwrap_or_else(|| present.index.clone()), ..present.clone() }
    }

    fn caught_up(mut self, present: &Self) -> Option<Index> {
        let most = (present.graph.len() / 8).clamp(Index::FEW_EDGES, MAX_CATCH_UP);
        while !Arc::ptr_eq(&self.numbering, &present.numbering) {
            let next = self.numbering.next()?;
            let [last, first] = next.graphs.get(&self.store)?;
            self.catch_up(last, &next.dictionary, most)?;
            self.index = self.index.renumbered(|id| next.ids.get(id));
            (self.graph, self.numbering) = (first.clone(), next.numbering.clone());
        }
        self.catch_up(&present.graph, &present.dictionary, most)?;
        Some(self.index)
    }

    /// Takes a graph with the same ids. `None` if more than `most` triples differ.
    fn catch_up(&mut self, graph: &Graph, dictionary: &Dictionary, most: usize) -> Option<()> {
        let added = Vec::from_iter(graph.without(&self.graph).take(most + 1));
        let removed = Vec::from_iter(self.graph.without(graph).take(most + 1));
        (added.len() + removed.len() <= most).then(|| {
            self.dictionary = dictionary.clone();
            self.follow(removed, false);
            self.follow(added, true);
        })
    }

    fn follow(&mut self, mut triples: Vec<Triple>, are_added: bool) {
        // Sorted by subject, a node's types arrive with its edges, so the index need not relabel it afterwards.
        triples.sort_unstable();
        for chunk in triples.chunks(Index::FEW_EDGES) {
            let (some, none) = (chunk.iter().copied().collect(), Triples::default());
            let (added, removed) = if are_added { (&some, &none) } else { (&none, &some) };
            let graph = self.graph.changed(added, removed);
            self.index = self.index.updated(&self.graph, &graph, added, removed, &self.dictionary);
            self.graph = graph;
        }
    }
}

#[cfg(test)]
mod tests {
    use confed_index::Summary;
    use confed_store::{Change, Term};

    use super::*;
    use crate::{GraphSelection, Importer, Settings, Upload};

    fn insert(catalog: &Catalog, turtle: &str) {
        let upload = Upload { store: "s".into(), part: GraphSelection::Default, ..Upload::default() };
        Importer(catalog.clone()).upload(&upload, format!("PREFIX : <urn:x:> {turtle}").as_bytes()).unwrap();
    }

    fn delete(catalog: &Catalog, predicates: [&str; 2]) {
        let snapshot = catalog.snapshot();
        let ids = predicates.map(|name| snapshot.dictionary().id(Term::Iri(&format!("urn:x:{name}"))).unwrap());
        let triples =
            snapshot.graph("s", &GraphSelection::Default).unwrap().triples().filter(|triple| ids.contains(&triple[1]));
        let change = Change { removed: triples.map(|triple| (None, triple)).collect(), ..Change::default() };
        catalog.write(|transaction| transaction.change("s", &change)).unwrap();
    }

    #[test]
    fn an_index_that_was_grown_before_compactions_is_adopted_after_them() {
        let catalog = Catalog::open(Settings::default()).unwrap();
        catalog.create_store("s").unwrap();
        let tree: String = (1..3000).map(|n| format!(":n{n} :p{} :n{} .", n % 3, n / 2)).collect();
        insert(&catalog, &format!(":a :first :b . {tree} :n7 a :Class ; :last :n8 ."));
        let before = IndexedGraph::of(&catalog.snapshot(), "s").unwrap();
        assert_eq!(before.index.complete_to(), 1);
        let grown = before.grown(&Space::default(), &AtomicBool::new(false)).unwrap();
        for (filler, predicate) in [("x", "first"), ("y", "last")] {
            let numbering = catalog.snapshot().numbering.clone();
            insert(&catalog, &format!(":a :junk '{}' . :n9 :{filler} :n3 .", filler.repeat(3 << 20)));
            delete(&catalog, ["junk", predicate]);
            // Deleting a store has the dictionary checked at once.
            catalog.create_store("brief").and_then(|()| catalog.delete_store("brief")).unwrap();
            catalog.finish_maintenance();
            assert!(numbering.next().is_some(), "the dictionary was compacted");
        }
        Indexer(catalog.clone()).adopt(grown).unwrap();
        let IndexedGraph { index, graph, dictionary, .. } = IndexedGraph::of(&catalog.snapshot(), "s").unwrap();
        let rebuilt = Index::new(&graph, &dictionary, index.settings()).completed(&graph, &dictionary);
        assert_eq!(index.complete_to(), 3);
        assert_eq!(Summary::new(index, dictionary.clone()).facts(true), Summary::new(rebuilt, dictionary).facts(true));
    }
}
