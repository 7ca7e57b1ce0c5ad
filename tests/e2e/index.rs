//! The index and routing, over HTTP and from the command line.

use std::fs;

use serde_json::Value;

use crate::harness::{QUERY, Server, confed, eventually, run, text};

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn an_index_comes_in_the_form_that_is_asked_for_and_with_a_tag() {
    let server = Server::start(&[]);
    server.fill("lab", "<urn:n:1> a <urn:c:Gene> ; <urn:p:name> 'x' .");
    let get = |query: &str, header| server.send(&format!("GET /stores/lab/index{query}"), &[header], "");
    for (media, part) in [("text/turtle", ":Gene"), ("image/svg+xml", "<svg"), ("application/json", "\"code\"")] {
        assert!(get("", ("accept", media)).expect(200, part).header("content-type").starts_with(media));
    }
    get("?format=void", ("accept", "application/n-triples")).expect(200, "<http://rdfs.org/ns/void#classPartition>");
    get("?format=dfsr&all=true", ("accept", "*/*"))
        .expect(200, "[<urn:c:Gene>]\n(1,2,[<urn:c:Gene>],<urn:p:name>,literal)\n");
    get("?format=gif", ("accept", "*/*")).expect(400, "text, dfsr, json");
    get("", ("accept", "image/gif")).expect(406, "image/svg+xml");
    server.get("/stores/lob/index").expect(404, "did you mean");

    let tag = get("", ("accept", "*/*")).header("etag").to_owned();
    assert_eq!(get("", ("if-none-match", &tag)).status, 304);
    server.send("POST /stores/lab/data", &[("content-type", "text/turtle")], "[] <urn:p:about> 1 .").expect(204, "");
    get("", ("if-none-match", &tag)).expect(200, ":about");
}

#[test]
fn the_index_points_to_sources_for_what_it_cannot_answer() {
    let server = Server::start(&[]);
    server.fill("a", "<urn:a:1> <urn:p:name> 'x' .");
    server.fill("b", "<urn:b:1> <urn:p:name> 'x' .");
    let ask = |path: &str, subject| server.send(path, &[QUERY], format!("ASK {{ {subject} <urn:p:name> ?n }}"));
    assert_eq!(ask("POST /index/sparql", "?s").expect(200, "true").header("confed-warning"), "");
    assert!(
        ask("POST /index/sparql", "<urn:a:1>").expect(200, "false").header("confed-warning").contains("the sources")
    );
    let sources = json(&ask("POST /sources", "<urn:a:1>").text());
    assert_eq!((&sources["stores"], &sources["patterns"][0]["dropped"][0]["store"]), (&["a"].into(), &"b".into()));
    assert_eq!(json(&ask("POST /sources?store=b", "?s").text())["stores"], Value::from(["b"]));
}

#[test]
fn a_watched_store_follows_its_file_until_that_would_undo_an_update() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("lab.ttl");
    let write = |value: u8| fs::write(&file, format!("<urn:n:1> <urn:p:value> {value} .")).unwrap();
    write(1);
    let server = Server::configured(&format!("[stores.lab]\nfiles = [{:?}]\nwatch = true", text(&file)), &[]);
    let values = || server.rows("SELECT ?o { ?s ?p ?o }");
    write(22);
    eventually(|| values() == ["22"]);

    server.send("POST /stores/lab/data", &[("content-type", "text/turtle")], "[] <urn:p:value> 3 .").expect(204, "");
    write(4);
    eventually(|| server.get("/stores").text().contains("force=true"));
    server.send("POST /stores/lab/refresh", &[], "").expect(409, "force=true");
    assert_eq!(values(), ["22", "3"]);
    server.send("POST /stores/lab/refresh?force=true", &[], "").expect(200, "\"removed\":2");
    assert_eq!(values(), ["4"]);
}

#[test]
fn the_commands_show_all_levels_of_all_stores() {
    let (status, output, _) = run(&mut confed(&["index", "--demo", "--format", "json"]));
    assert_eq!((status, &json(&output)["genes"]["complete_to"]), (0, &3.into()));
    assert_eq!(run(&mut confed(&["index", "--demo", "--format", "svg"])).0, 2);
    let query = "ASK { ?disease <http://example.org/causedBy> ?gene }";
    let (_, output, _) = run(&mut confed(&["sources", "--demo", "--format", "json", query]));
    assert_eq!(json(&output)["stores"], Value::from(["diseases"]));
}
