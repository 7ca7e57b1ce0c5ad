//! Stores that follow their files.

use std::fs;
use std::path::PathBuf;

use confed_query::{CatalogError, Federation, FileStore, Refreshed, Request, Settings};
use confed_store::{Entailment, StoreOptions};
use tempfile::TempDir;

use crate::{PREFIXES, select, status, update, wait_until};

struct Files {
    folder: TempDir,
    federation: Federation,
}

impl Files {
    /// One store, `s`, of the folder that holds `one.ttl`.
    fn new(turtle: &str, entailment: Entailment) -> Self {
        let files =
            Self { folder: TempDir::new().unwrap(), federation: Federation::open(Settings::default()).unwrap() };
        files.write("one.ttl", turtle);
        let options = StoreOptions { entailment, ..StoreOptions::default() };
        let store =
            FileStore { name: "s".into(), files: vec![files.path("")], options, watch: true, ..FileStore::default() };
        files.federation.files().attach(&[store], &files.federation.importer().file_options()).unwrap();
        files.federation.indexer().finish().unwrap();
        files
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, turtle: &str) {
        fs::write(self.path(name), format!("{PREFIXES}{turtle}")).unwrap();
    }

    fn subjects(&self) -> String {
        select(&self.federation, "SELECT ?s { ?s :p ?o }").concat()
    }

    fn error(&self) -> String {
        status(&self.federation, "s")["error"].as_str().unwrap_or_default().into()
    }
}

#[test]
fn a_refresh_applies_only_the_difference() {
    let files = Files::new("a:1 :p [ :q (1 2) ] . a:2 :p 2 .", Entailment::None);
    let blank = select(&files.federation, "SELECT ?o { a:1 :p ?o }");
    assert!(matches!(files.federation.files().refresh("s", false), Ok(Refreshed { added: 0, removed: 0, .. })));
    files.write("one.ttl", "a:1 :p [ :q (1 2) ] .");
    files.write("two.ttl", "a:3 :p 3, 4 .");
    assert!(matches!(files.federation.files().refresh("s", false), Ok(Refreshed { added: 2, removed: 1, .. })));
    assert_eq!(select(&files.federation, "SELECT ?o { a:1 :p ?o }"), blank);
}

#[test]
fn a_refresh_undoes_updates_only_by_force() {
    let files = Files::new("a:1 :p 1 .", Entailment::None);
    update(&files.federation, "s", "INSERT DATA { a:2 :p 2 }");
    assert!(matches!(files.federation.files().refresh("s", false), Err(CatalogError::WouldUndoUpdates(_))));
    assert_eq!(files.subjects(), "<urn:a:1><urn:a:2>");
    files.federation.files().refresh("s", true).unwrap();
    files.write("one.ttl", "a:3 :p 1 .");
    files.federation.files().refresh("s", false).unwrap();
    assert_eq!((files.subjects(), files.error()), ("<urn:a:3>".into(), String::new()));
}

#[test]
fn a_watched_store_outlasts_broken_and_emptied_files_and_sees_a_rename() {
    let files = Files::new("a:1 :p 1 .", Entailment::None);
    files.federation.files().watch().unwrap();
    files.write("one.ttl", "a:2 :p 2 . a:3 :p");
    wait_until("the fault shows", || files.error().contains("one.ttl"));
    fs::write(files.path("one.ttl"), "").unwrap();
    wait_until("the empty file shows", || files.error().contains("is empty"));
    files.write("one.ttl", "a:3 :p");
    wait_until("the fault shows again", || !files.error().contains("is empty"));
    fs::write(files.path("one.ttl"), "\n").unwrap();
    wait_until("the blank file shows", || files.error().contains("is empty"));
    assert_eq!(files.subjects(), "<urn:a:1>");

    files.write(".one.swp", "a:4 :p 4 .");
    fs::rename(files.path(".one.swp"), files.path("one.ttl")).unwrap();
    wait_until("the new file is read", || files.subjects() == "<urn:a:4>" && files.error().is_empty());
}

#[test]
fn answers_and_the_index_both_gain_and_lose_what_is_entailed() {
    let files = Files::new(":p rdfs:domain :A . :A rdfs:subClassOf :B . a:1 :p 1 .", Entailment::Rdfs);
    let (federation, ask) = (&files.federation, format!("{PREFIXES}ASK {{ ?x a :B ; :p ?o }}"));
    let answers = || {
        let of_index = federation.query_indexes(&ask, &Request::default()).unwrap().query;
        [federation.query(&ask, &Request::default()).unwrap(), of_index].map(|query| query.ask().unwrap())
    };
    assert_eq!(answers(), [true; 2]);
    update(federation, "s", "DELETE DATA { :A rdfs:subClassOf :B }");
    assert_eq!(answers(), [false; 2]);
    federation.files().refresh("s", true).unwrap();
    assert_eq!(answers(), [true; 2]);
}

#[test]
fn moving_a_graph_does_not_write_down_what_is_inferred() {
    let files = Files::new(":A rdfs:subClassOf :B .", Entailment::Rdfs);
    update(
        &files.federation,
        "s",
        "INSERT DATA { GRAPH :g { a:x a :A } }; MOVE :g TO :h; DELETE DATA { :A rdfs:subClassOf :B }",
    );
    assert_eq!(select(&files.federation, "SELECT ?c { GRAPH :h { ?x a ?c } }"), ["<urn:v:A>"]);
}
