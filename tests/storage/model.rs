//! Random writes of every kind. Those that are bulk work for the folder are plain transactions for the reference.

use confed_query::{Error, Federation, FileStore, FolderUse, GraphSelection, Settings};
use confed_store::bulk::Progress;
use confed_store::{Entailment, StoreOptions};
use fastrand::Rng;

use crate::{PREFIXES, assert_indexes_equal_rebuilt_ones, contents, open, settings, update, upload};

fn triples(rng: &mut Rng, most: usize) -> String {
    let triple = |_| {
        let [a, b, c] = [40, 40, 3].map(|end| rng.u8(..end));
        match rng.u8(..20) {
            0 => format!(":c{c} rdfs:subClassOf :c{} . ", a % 3),
            1 | 2 => format!(":n{a} a :c{c} . "),
            3 => format!("[] :blank :n{a} . "),
            4 | 5 => format!("<urn:old:n{a}> :p{c} :n{b} . "),
            6..10 => format!(":n{a} :p{c} 'text {b}', 0{b} . "),
            _ => format!(":n{a} :p{c} :n{b} . "),
        }
    };
    (0..most).map(triple).collect()
}

fn quads(rng: &mut Rng) -> String {
    let mut some = |count| triples(rng, count);
    format!("{} :g0 {{ {} }} <urn:old:g1> {{ {} }}", some(30), some(10), some(3))
}

fn write_at_random(federation: &Federation, file: &std::path::Path, mut rng: Rng) -> Result<(), Error> {
    let (store, graph) = (rng.choice(["plain", "entailed", "rewritten"]).unwrap(), rng.u8(..3));
    let part = rng.choice([GraphSelection::Default, GraphSelection::Named(format!("urn:x:g{graph}"))]).unwrap();
    let size = rng.choice([2, 40, 200]).unwrap();
    match rng.u8(..16) {
        0 => upload(federation, store, GraphSelection::Dataset, rng.bool(), &quads(&mut rng)),
        1..5 => upload(federation, store, part, rng.bool(), &triples(&mut rng, size)),
        5 => Ok(federation.catalog().drop_graphs(store, &part)?),
        6 => update(federation, store, rng.choice(["CLEAR ALL", "DROP ALL", "CLEAR NAMED", "DROP DEFAULT"]).unwrap()),
        7 => update(federation, store, &format!("MOVE SILENT :g{graph} TO :g2; CREATE SILENT GRAPH :empty")),
        8 | 9 => {
            update(federation, store, &format!("DELETE WHERE {{ ?s :p{graph} ?o }}; DELETE WHERE {{ :n1 ?p ?o }}"))
        }
        10 | 11 => {
            // The files have much in common, so that a refresh is now a small change and now a large one.
            std::fs::write(file, format!("{PREFIXES}{}{}", quads(&mut Rng::with_seed(1)), triples(&mut rng, size)))
                .unwrap();
            Ok(federation.files().refresh(store, true).map(drop)?)
        }
        _ => update(federation, store, &format!("INSERT DATA {{ GRAPH :g{graph} {{ {} }} }}", triples(&mut rng, 3))),
    }
}

#[test]
fn a_folder_with_little_memory_holds_what_a_federation_in_memory_does() {
    for seed in 0..std::env::var("CONFED_TEST_ROUNDS").map_or(3, |rounds| rounds.parse().unwrap()) {
        let (mut rng, scratch) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (folder, file) = (scratch.path().join("data"), scratch.path().join("file.trig"));
        std::fs::write(&file, format!("{PREFIXES}{}", quads(&mut rng))).unwrap();
        let store = |name: &str| FileStore { name: name.into(), files: vec![file.clone()], ..FileStore::default() };
        let options = StoreOptions { entailment: Entailment::Rdfs, ..StoreOptions::default() };
        let rewrite = serde_json::from_str(r#"{"urn:old:": "urn:x:"}"#).unwrap();
        let stores =
            [store("plain"), FileStore { options, ..store("entailed") }, FileStore { rewrite, ..store("rewritten") }];
        let attach = |federation: &Federation| {
            federation.files().attach(&stores, &federation.importer().file_options()).unwrap()
        };
        let (mut durable, reference) = (open(&folder), Federation::open(Settings::default()).unwrap());
        drop([&durable, &reference].map(attach));
        for round in 0..50 {
            let own = rng.fork();
            let outcomes = [&durable, &reference].map(|federation| write_at_random(federation, &file, own.clone()));
            assert_eq!(outcomes[0].is_ok(), outcomes[1].is_ok(), "seed {seed}, round {round}: {outcomes:?}");
            match rng.u8(..12) {
                0 => durable.catalog().compact(&Progress::default()).unwrap(),
                1 => {
                    let mut backup = Vec::new();
                    durable.backups().write(&mut backup).unwrap();
                    durable.backups().restore(&mut &backup[..], &Progress::default()).unwrap();
                }
                2 => {
                    drop(durable);
                    durable = open(&folder);
                    drop([&durable, &reference].map(attach));
                }
                3 => assert_indexes_equal_rebuilt_ones(&durable),
                _ => {}
            }
            let reader = Federation::open(Settings { folder_use: FolderUse::Read, ..settings(&folder) }).unwrap();
            let federation = if rng.bool() { &durable } else { &reader };
            assert_eq!(contents(federation).unwrap(), contents(&reference).unwrap(), "seed {seed}, round {round}");
        }
        drop(durable);
        assert_indexes_equal_rebuilt_ones(&open(&folder));
    }
}
