//! The commands with `--server`, which print what they would for stores of their own.

use std::fs;
use std::sync::atomic::Ordering::SeqCst;

use crate::harness::{Server, confed, eventually, run, text};
use crate::relay::Relay;

#[test]
fn each_command_prints_the_same_through_a_server() {
    let server = Server::start(&["--demo"]);
    ["diseases", "genes", "species"]
        .into_iter()
        .for_each(|store| eventually(|| server.status_of(store)["index"]["state"] == "ready"));
    let rows = "PREFIX g: <http://example.org/gene/> SELECT * { ?gene :chromosome ?at OPTIONAL { ?gene :lebal ?é } BIND(1.50 AS ?n) } ORDER BY ?gene";
    let large = "SELECT ?a ?b (1 / ?a AS ?error) { ?a rdfs:label ?x . ?b rdfs:label ?y } ORDER BY ?a ?b ?x ?y";
    let commands: [&[&str]; 20] = [
        &["query", rows],
        &["query", rows, "--format", "table"],
        &["query", rows, "--format", "xml", "--param", "at='X'"],
        &["query", rows, "--format", "turtle"],
        &["query", rows, "--explain", "--without", "species"],
        &["query", large, "--timeout", "5m"],
        &["query", "ASK { ?s ?p 'wolf' }"],
        &["query", "ASK { ?s ?p 'wolf' }", "--format", "table"],
        &["query", "CONSTRUCT WHERE { gene:F8 rdfs:label ?name }", "--format", "table"],
        &["query", "DESCRIBE gene:F8", "--format", "jsonld"],
        &["query", "SELECT {"],
        &["sources", rows],
        &["sources", rows, "--format", "json"],
        &["search", "haemo", "--in", "diseases"],
        &["search", "nothing", "--format", "json"],
        &["index"],
        &["index", "--links"],
        &["index", "genes", "--patterns"],
        &["index", "--format", "json"],
        &["index", "gens"],
    ];
    let url = format!("http://{}/sparql", server.address);
    for command in commands {
        assert_eq!(run(confed(command).args(["--server", &url])), run(confed(command).arg("--demo")), "{command:?}");
    }
}

#[test]
fn a_failure_on_the_way_is_told() {
    let relay = Relay::start();
    relay.server.fill("far", "<urn:x:a> <urn:x:p> 1 .");
    let server = Server::start(&["--demo", "--store", &format!("far={}", relay.url("far"))]);
    let query = |arguments: &[&str]| run(confed(&["query", "--server", &server.address]).args(arguments));
    let endless =
        "SELECT * { ?a rdfs:label ?b . ?c rdfs:label ?d . ?e rdfs:label ?f . ?g rdfs:label ?h . ?i rdfs:label ?j }";
    let (status, output, error) = query(&["--without", "far", "--timeout", "1s", endless]);
    assert!(status == 1 && output.ends_with('\n') && error.contains("its time limit of 1s"), "{error}");

    relay.behaviour.is_down.store(true, SeqCst);
    assert_eq!(
        query(&["--partial", "ASK { ?s <urn:x:p> 1 }"]).2.lines().next(),
        Some("note: store \"far\" failed, and the answer lacks it")
    );
    let (status, _, error) = run(&mut confed(&["search", "x", "--server", &format!("{}/nowhere", server.address)]));
    assert!(status == 1 && error.contains("not as confed does"), "{error}");
    assert_eq!(query(&["--demo", "ASK {}"]).0, 2);
}

#[test]
fn a_load_goes_to_a_server_whole_or_not_at_all() {
    let (server, folder) = (Server::configured("[access]\ntoken_env = 'WRITER'", &[]), tempfile::tempdir().unwrap());
    let files = [
        ("a.ttl", "<#a> <urn:x:p> 1 ."),
        ("t.csv", "n\n2\n"),
        ("broken.nt", "<urn:x:a> <urn:x:p> \"3\" .\n<urn:x:a> x\n"),
        ("empty.nt", ""),
    ];
    let [turtle, table, broken, empty] = files.map(|(name, content)| {
        fs::write(folder.path().join(name), content).unwrap();
        text(&folder.path().join(name)).to_owned()
    });
    let load = |token: &str, arguments: &[&str]| {
        let (status, _, said) =
            run(confed(&["load", "--server", &server.address, "s"]).args(arguments).env("CONFED_TOKEN", token));
        format!("{status} {said}")
    };
    assert!(load("", &[&turtle]).contains("put the token into the variable CONFED_TOKEN"));
    assert!(load("w", &[&turtle, &broken]).contains("broken.nt, line 2"));
    server.get("/stores/s").expect(404, "");

    assert_eq!(load("w", &[&turtle, &table]), "0 added 2 triples to s, which now has 2 triples\n");
    assert_eq!(server.rows("SELECT ?s { ?s ?p 1 }"), [format!("file://{turtle}#a")]);
    assert!(load("x", &[&turtle]).contains("writes need the token"));
    assert!(load("w", &["--replace", &empty]).starts_with("1 error: the files have no triples"));
    let replaced = load("w", &["--replace", "--lenient", &turtle, &broken]);
    assert!(
        replaced.starts_with("0 added 1 triple and removed 1 in s, which now has 2 triples\nnote: 1 skipped"),
        "{replaced}"
    );
}
