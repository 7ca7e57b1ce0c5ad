//! The data folder against a federation in memory, through bulk loads, merges, crashes and damage.

mod beside;
mod crashes;
mod damage;
mod model;
mod simulated_disk;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use confed_index::{Index, Summary};
use confed_query::{Error, Federation, GraphSelection, Limits, Request, Settings, Upload};
use confed_store::Term;

const PREFIXES: &str = "PREFIX : <urn:x:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> ";

/// So little that 33 quads are a bulk load, and that half a kilobyte of log is merged.
const MEMORY: usize = 32 << 10;

fn settings(folder: &Path) -> Settings {
    Settings {
        data: Some(folder.to_owned()),
        limits: Limits { load_memory: MEMORY, ..Limits::default() },
        ..Settings::default()
    }
}

fn open(folder: &Path) -> Federation {
    Federation::open(settings(folder)).unwrap()
}

fn update(federation: &Federation, store: &str, text: &str) -> Result<(), Error> {
    federation
        .update(&format!("{PREFIXES}{text}"), &Request { store: Some(store.into()), ..Request::default() })
        .map(drop)
}

fn upload(federation: &Federation, store: &str, part: GraphSelection, replaces: bool, trig: &str) -> Result<(), Error> {
    let upload = Upload { store: store.into(), part, replaces, ..Upload::default() };
    Ok(federation.importer().upload(&upload, format!("{PREFIXES}{trig}").as_bytes()).map(drop)?)
}

/// Sorted, with `_` for any blank node.
fn rows(federation: &Federation, store: &str, query: &str) -> Result<Vec<String>, Error> {
    let request = Request { store: Some(store.into()), ..Request::default() };
    let cell = |term: &Option<Term<'_>>| {
        term.map_or("-".into(), |own| if own.is_blank() { "_".into() } else { own.to_string() })
    };
    let mut rows = Vec::new();
    federation.query(&format!("{PREFIXES}{query}"), &request)?.for_each_row(|row| {
        rows.push(row.iter().map(cell).collect::<Vec<_>>().join(" "));
        Ok(())
    })?;
    rows.sort();
    Ok(rows)
}

type Contents = BTreeMap<String, Vec<String>>;

/// What queries see of each store, through the matrices, their transposes and the look-ups of graphs and terms.
fn contents(federation: &Federation) -> Result<Contents, Error> {
    let everything = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { OPTIONAL { ?s ?p ?o } } }
        UNION { VALUES ?o { :n1 :n2 'text 3' } { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } }";
    let snapshot = federation.snapshot();
    snapshot
        .members()
        .iter()
        .map(|member| Ok((member.name().into(), rows(federation, member.name(), everything)?)))
        .collect()
}

#[track_caller]
fn assert_indexes_equal_rebuilt_ones(federation: &Federation) {
    federation.indexer().finish().unwrap();
    let snapshot = federation.snapshot();
    for member in snapshot.members() {
        let (graph, dictionary) = (member.store().unwrap().visible().union(), snapshot.dictionary());
        let rebuilt = Index::new(graph, dictionary, member.index().unwrap().settings()).completed(graph, dictionary);
        assert_eq!(snapshot.summary_of(member).facts(true), Summary::new(rebuilt, dictionary.clone()).facts(true));
    }
}

fn numbered_triples(numbers: std::ops::Range<usize>) -> String {
    numbers.map(|n| format!(":n{n} :p{} :n{}, 'text {n}' . ", n % 3, n / 2)).collect()
}

/// By name.
fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = std::fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())).collect()
}

fn folder_of(files: &BTreeMap<String, Vec<u8>>) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

fn format_1_files() -> BTreeMap<String, Vec<u8>> {
    let mut redb = Vec::new();
    flate2::read::GzDecoder::new(&include_bytes!("../fixtures/format-1/stores.redb.gz")[..])
        .read_to_end(&mut redb)
        .unwrap();
    [("FORMAT".into(), include_bytes!("../fixtures/format-1/FORMAT").to_vec()), ("stores.redb".into(), redb)].into()
}
