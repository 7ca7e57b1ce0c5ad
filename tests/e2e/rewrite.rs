//! The `rewrite` of a local store. That of remote ones is in `remote_random.rs`.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::harness::{Server, UPDATE, text};

const ALL: &str = "SELECT ?g ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";

#[test]
fn a_quad_is_seen_while_any_spelling_of_it_is_there_and_nothing_is_lost() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let (file, data) = (folder.path().join("s.nq"), folder.path().join("data"));
    std::fs::write(&file, "").unwrap();
    let start = |rewrite: &str| {
        Server::configured(&format!("[stores.s]\nfiles = [{file:?}]\n{rewrite}"), &["--data", text(&data)])
    };
    let rewrite = "rewrite = { 'old:' = 'new:' }";
    let rows = |quads: &BTreeSet<[String; 4]>, old| {
        Vec::from_iter(BTreeSet::from_iter(quads.iter().map(|quad| quad.join(",").replace("old:", old))))
    };
    let (server, mut quads) = (start(rewrite), BTreeSet::new());
    for _ in 0..30 {
        let mut iri = |count| format!("{}:{}", if rng.bool() { "old" } else { "new" }, rng.u8(..count));
        quads = (0..8).map(|n| [if n % 2 == 0 { String::new() } else { iri(1) }, iri(2), iri(1), iri(2)]).collect();
        let line = |[g, s, p, o]: &[String; 4]| format!("<{s}> <{p}> <{o}> <{g}> .\n").replace("<>", "");
        std::fs::write(&file, String::from_iter(quads.iter().map(line))).unwrap();
        server.send("POST /stores/s/refresh", &[], "").expect(200, "");
        assert_eq!(server.rows(ALL), rows(&quads, "new:"));
    }
    drop(server);
    assert_eq!(start(rewrite).rows(ALL), rows(&quads, "new:"));
    assert_eq!(start("").rows(ALL), rows(&quads, "old:"));

    let server = start(rewrite);
    let update = "DROP GRAPH <new:0> ; DELETE WHERE { ?s <new:0> ?o } ; INSERT DATA { <old:a> <new:p> 1 }";
    server.send("POST /sparql", &[UPDATE], update).expect(204, "");
    assert_eq!(server.rows(ALL), [",new:a,new:p,1"]);
    assert!(server.rows("SELECT ?g { GRAPH ?g {} }").is_empty());
    drop(server);
    assert_eq!(start(rewrite).rows(ALL), [",new:a,new:p,1"]);
    assert_eq!(start("").rows(ALL), [",old:a,new:p,1"]);
}
