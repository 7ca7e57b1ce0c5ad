//! Writes beside each other, and beside merges, compactions and bulk loads.

use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use confed_query::{Cancel, Error, ErrorKind, Federation, GraphSelection, Limits, Settings};
use confed_segment::{Step, Tap};
use confed_store::bulk::Progress;
use confed_store::{Dataset, Entailment, StoreOptions};

use crate::{
    assert_indexes_equal_rebuilt_ones, contents, files_in, numbered_triples, open, rows, settings, update, upload,
};

/// Runs `large`, and `meanwhile` once that has built its result and is about to write its manifest.
fn interleaved(
    folder: &Path,
    large: impl FnOnce(&Federation) -> Result<(), Error> + Send,
    meanwhile: impl FnOnce(&Federation),
) -> Result<(), Error> {
    let ((arrived, arrival), (resume, resumed)) = (mpsc::channel(), mpsc::channel::<()>());
    let pause = Mutex::new(Some((arrived, resumed)));
    let tap = Tap(Arc::new(move |step| {
        let first = pause.lock().unwrap().take_if(|_| matches!(&step, Step::Create(name) if name == "MANIFEST.new"));
        first.inspect(|(arrived, resumed)| _ = (arrived.send(()), resumed.recv()));
        Ok(())
    }));
    let federation = Federation::open(Settings { tap: Some(tap), ..settings(folder) }).unwrap();
    let outcome = thread::scope(|scope| {
        let large = scope.spawn(|| large(&federation));
        arrival.recv().unwrap();
        meanwhile(&federation);
        drop(resume);
        large.join().unwrap()
    });
    assert_indexes_equal_rebuilt_ones(&federation);
    let held = contents(&federation).unwrap();
    drop(federation);
    assert_eq!(contents(&open(folder)).unwrap(), held);
    outcome
}

fn fill(federation: &Federation) {
    for store in ["s", "other", "doomed"] {
        federation.catalog().create_store(store).unwrap();
        upload(
            federation,
            store,
            GraphSelection::Dataset,
            false,
            &format!("{0} :g {{ :a :b :c . {0} }}", numbered_triples(0..30)),
        )
        .unwrap();
    }
    update(federation, "s", "INSERT DATA { :revived :p 'once unused' }; DELETE WHERE { :revived ?p ?o }").unwrap();
    federation.indexer().finish().unwrap();
    federation.catalog().merge().unwrap();
}

/// Some of its terms are new to the base but not to a load, and some were dropped by a compaction.
fn write_much(federation: &Federation) {
    let text = "DELETE WHERE { :n2 ?p ?o }; DELETE WHERE { :n28 ?p ?o }; DROP GRAPH :g;
        INSERT DATA { :n41 a :New ; :q [ :q :n3 ] . GRAPH :h { :revived :p 'once unused' } }";
    ["s", "other"].iter().for_each(|store| update(federation, store, text).unwrap());
    federation.delete_store("doomed").unwrap();
    federation.catalog().create_store("new").unwrap();
    update(federation, "new", "INSERT DATA { :n42 :p 'text 43' }").unwrap();
    federation.catalog().set_rules("PATH <urn:x:rule> { <urn:x:p> }").unwrap();
}

#[test]
fn large_work_counts_as_the_last_write_and_loses_none_that_came_meanwhile() {
    type Work = fn(&Federation) -> Result<(), Error>;
    let works: [Work; 8] = [
        |federation| upload(federation, "s", GraphSelection::Default, true, ""),
        |federation| upload(federation, "s", GraphSelection::Named("urn:x:g".into()), true, ""),
        |federation| Ok(federation.catalog().compact(&Progress::default())?),
        |federation| upload(federation, "s", GraphSelection::Default, false, &numbered_triples(25..45)),
        |federation| upload(federation, "s", GraphSelection::Default, false, &numbered_triples(25..245)),
        |federation| upload(federation, "s", GraphSelection::Default, true, &numbered_triples(25..45)),
        |federation| upload(federation, "s", GraphSelection::Named("urn:x:h".into()), true, &numbered_triples(25..45)),
        |federation| upload(federation, "s", GraphSelection::Dataset, true, &numbered_triples(25..45)),
    ];
    for (number, work) in works.into_iter().enumerate() {
        let (folder, reference) = (tempfile::tempdir().unwrap(), Federation::open(Settings::default()).unwrap());
        fill(&open(folder.path()));
        interleaved(folder.path(), work, write_much).unwrap();
        fill(&reference);
        write_much(&reference);
        work(&reference).unwrap();
        let durable = open(folder.path());
        assert_eq!(contents(&durable).unwrap(), contents(&reference).unwrap(), "work {number}");
        assert_eq!(rows(&durable, "new", "SELECT ?s { ?s :rule ?o }").unwrap(), ["<urn:x:n42>"]);
    }
}

#[test]
fn a_load_that_is_cancelled_or_loses_its_store_leaves_nothing_behind() {
    let (folder, cancel) = (tempfile::tempdir().unwrap(), Cancel::default());
    fill(&open(folder.path()));
    let load = |federation: &Federation| {
        let limited = federation.within(federation.transfer_budget(cancel.clone()));
        upload(&limited, "s", GraphSelection::Default, false, &numbered_triples(100..200))
    };
    let before = files_in(folder.path());
    assert_eq!(interleaved(folder.path(), load, |_| cancel.cancel()).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(files_in(folder.path()).keys().eq(before.keys()));

    let load =
        |federation: &Federation| upload(federation, "s", GraphSelection::Default, false, &numbered_triples(100..200));
    let outcome = interleaved(folder.path(), load, |federation| federation.delete_store("s").unwrap());
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_load_does_not_bring_back_the_settings_of_a_store_that_was_made_anew() {
    let folder = tempfile::tempdir().unwrap();
    let options = StoreOptions { entailment: Entailment::Rdfs, ..StoreOptions::default() };
    let (federation, index) = (open(folder.path()), Settings::default().index);
    federation.catalog().write(|transaction| transaction.create("s", Dataset::default(), options, index)).unwrap();
    drop(federation);
    let load =
        |federation: &Federation| upload(federation, "s", GraphSelection::Default, false, &numbered_triples(100..200));
    let outcome = interleaved(folder.path(), load, |federation| {
        federation.delete_store("s").unwrap();
        federation.catalog().create_store("s").unwrap();
        update(federation, "s", "INSERT DATA { :x a :E . :E rdfs:subClassOf :F }").unwrap();
    });
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(rows(&open(folder.path()), "s", "SELECT ?class { :x a ?class }").unwrap(), ["<urn:x:E>"]);
}

#[test]
fn steady_writers_lose_nothing_to_merges_and_compactions() {
    let folder = tempfile::tempdir().unwrap();
    let federation = open(folder.path());
    federation.catalog().create_store("s").unwrap();
    federation.index_in_background().unwrap();
    thread::scope(|scope| {
        let writers = Vec::from_iter((0..4).map(|writer| {
            let step = move |n| {
                format!("DELETE DATA {{ :w{writer} :at {n} }}; INSERT DATA {{ :w{writer} :at {} ; :was {n} }}", n + 1)
            };
            let federation = &federation;
            scope.spawn(move || (0..60).for_each(|n| update(federation, "s", &step(n)).unwrap()))
        }));
        while !writers.iter().all(|writer| writer.is_finished()) {
            federation.catalog().compact(&Progress::default()).unwrap();
        }
    });
    assert_indexes_equal_rebuilt_ones(&federation);
    let reader =
        Federation::open(Settings { folder_use: confed_query::FolderUse::Read, ..settings(folder.path()) }).unwrap();
    for federation in [&federation, &reader] {
        assert_eq!(rows(federation, "s", "SELECT * { ?w :at 60 }").unwrap().len(), 4);
        assert_eq!(rows(federation, "s", "SELECT * { ?w ?p ?n }").unwrap().len(), 4 * 61);
    }
}

/// The first sync lasts until all other writers have had their turn, and then ends in `outcome`.
fn write_during_a_slow_sync(outcome: fn() -> std::io::Result<()>) -> (Vec<bool>, usize, Federation, tempfile::TempDir) {
    const WRITERS: usize = 8;
    let folder = tempfile::tempdir().unwrap();
    open(folder.path()).catalog().create_store("s").unwrap();
    let [built, syncs] = [(); 2].map(|()| Arc::new(AtomicUsize::new(0)));
    let (have_built, have_synced) = (built.clone(), syncs.clone());
    let tap = Tap(Arc::new(move |step| {
        if matches!(step, Step::Sync(_)) && have_built.load(SeqCst) > 0 && have_synced.fetch_add(1, SeqCst) == 0 {
            while have_built.load(SeqCst) <= WRITERS {
                thread::yield_now();
            }
            return outcome();
        }
        Ok(())
    }));
    let settings = Settings { tap: Some(tap), limits: Limits::default(), ..settings(folder.path()) };
    let federation = Federation::open(settings).unwrap();
    let create = |name: usize| {
        federation.catalog().write(|transaction| {
            built.fetch_add(1, SeqCst);
            transaction.create(&name.to_string(), Default::default(), Default::default(), Default::default())
        })
    };
    let outcomes = thread::scope(|scope| {
        let writers = Vec::from_iter((0..WRITERS).map(|name| scope.spawn(move || create(name).is_ok())));
        while built.load(SeqCst) < WRITERS {
            thread::yield_now();
        }
        assert_eq!(federation.snapshot().members().len(), 1, "readers see only what is durable");
        // Getting the turn shows that the last of them has given it up.
        federation.catalog().write(|_| Err::<(), _>(confed_query::CatalogError::NoFiles(String::new()))).unwrap_err();
        built.fetch_add(1, SeqCst);
        writers.into_iter().map(|writer| writer.join().unwrap()).collect()
    });
    (outcomes, syncs.load(SeqCst), federation, folder)
}

#[test]
fn writers_share_their_syncs() {
    let (outcomes, syncs, federation, _folder) = write_during_a_slow_sync(|| Ok(()));
    assert!(outcomes.iter().all(|&is_ok| is_ok) && syncs <= 4, "{syncs}");
    assert_eq!(federation.snapshot().members().len(), 9);
}

#[test]
fn small_updates_that_come_together_do_what_they_would_alone() {
    let texts = |writer: usize| match writer % 3 {
        _ if writer == 30 => {
            format!("INSERT DATA {{ :a :p 1, 'untagged'^^<{}> }}", oxrdf::vocab::rdf::LANG_STRING.as_str())
        }
        0 => format!("DELETE DATA {{ {} }}", numbered_triples(writer % 20..writer % 20 + 2)),
        1 => format!("INSERT DATA {{ _:b a :Own ; :of {writer} . GRAPH :g{writer} {{ _:b :in :n1 }} }}"),
        _ => format!("INSERT DATA {{ {} }}", numbered_triples(40 * writer..40 * writer + 40)),
    };
    for count in [30, 31] {
        let (folder, alone) = (tempfile::tempdir().unwrap(), Federation::open(Settings::default()).unwrap());
        let together = open(folder.path());
        let write = |federation: &Federation, n: usize| update(federation, ["s", "other"][n % 2], &texts(n)).is_ok();
        [&together, &alone].into_iter().for_each(fill);
        let outcomes: Vec<bool> = thread::scope(|scope| {
            let (together, write, mut writers) = (&together, &write, Vec::new());
            let held = together.catalog().write(|_| {
                writers.extend((0..count).map(|n| scope.spawn(move || write(together, n))));
                thread::sleep(std::time::Duration::from_millis(200));
                Ok(())
            });
            held.unwrap();
            writers.into_iter().map(|writer| writer.join().unwrap()).collect()
        });
        assert!((0..count).all(|n| outcomes[n] == (n < 30) && write(&alone, n) == (n < 30)), "{outcomes:?}");
        assert_eq!(contents(&together).unwrap(), contents(&alone).unwrap());
        assert_eq!(rows(&together, "s", "SELECT ?n { [ :of ?n, ?m ] FILTER(?n != ?m) }").unwrap(), [""; 0]);
        assert_indexes_equal_rebuilt_ones(&together);
    }
}

#[test]
fn a_failed_sync_fails_all_that_was_built_on_it_and_nothing_later() {
    let (outcomes, _, federation, folder) = write_during_a_slow_sync(|| Err(std::io::ErrorKind::StorageFull.into()));
    assert!(outcomes.iter().all(|&is_ok| !is_ok));
    federation.catalog().create_store("later").unwrap();
    drop(federation);
    assert!(contents(&open(folder.path())).unwrap().keys().eq(["later", "s"]));
}

#[test]
fn freed_space_goes_back_to_the_file_system() {
    let folder = tempfile::tempdir().unwrap();
    let federation =
        Federation::open(Settings { data: Some(folder.path().to_owned()), ..Settings::default() }).unwrap();
    let bytes = || {
        federation.catalog().finish_maintenance();
        files_in(folder.path()).values().map(Vec::len).sum::<usize>()
    };
    for (store, numbers) in [("kept", 0..100), ("dropped", 100..20_000)] {
        federation.catalog().create_store(store).unwrap();
        upload(&federation, store, GraphSelection::Default, false, &numbered_triples(numbers)).unwrap();
    }
    let full = bytes();
    update(&federation, "dropped", "DROP ALL").unwrap();
    assert!(bytes() < full / 10, "{} of {full}", bytes());
}
