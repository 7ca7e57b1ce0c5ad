//! The Graph Store Protocol.

use crate::harness::{Server, TURTLE, gzip};

const N_TRIPLES: (&str, &str) = ("accept", "application/n-triples");

#[test]
fn a_named_graph_is_made_added_to_replaced_and_removed() {
    let server = Server::start(&[]);
    server.fill("s", "<urn:a> <urn:p> 0 .");
    let on_graph =
        |method, body| server.send(&format!("{method} /stores/s/data?graph=http://x/g"), &[TURTLE, N_TRIPLES], body);
    let values = || server.rows("SELECT ?o { GRAPH <http://x/g> { <http://x/a> ?p ?o } }");
    on_graph("GET", "").expect(404, "no graph");
    on_graph("PUT", "<a> <urn:p> 1 .").expect(201, "");
    on_graph("POST", "<a> <urn:p> 2 .").expect(204, "");
    assert_eq!(values(), ["1", "2"]);
    on_graph("PUT", "<a> <urn:p> 3 .\n<a> oops").expect(400, "line 2");
    assert_eq!(values(), ["1", "2"]);
    on_graph("PUT", "<a> <urn:p> 2, 3 .").expect(204, "");
    assert_eq!(values(), ["2", "3"]);
    on_graph("PUT", "").expect(204, "");
    assert_eq!(on_graph("GET", "").expect(200, "").text(), "");
    on_graph("HEAD", "").expect(200, "");
    on_graph("DELETE", "").expect(204, "");
    on_graph("DELETE", "").expect(404, "");
    assert_eq!(server.rows("SELECT ?o { ?s ?p ?o }"), ["0"]);
}

#[test]
fn a_dataset_comes_back_from_every_format_that_it_goes_out_in() {
    let server = Server::start(&[]);
    server.fill("s", "<urn:a> <http://x/p> 01, 1.0E0, 'a\\r\\n b '@en, [ <http://x/p> <urn:a> ] . <urn:g> { <urn:a> <http://x/p> 2 }");
    server.fill("copy", "");
    let content = |store: &str, pattern: &str| {
        let query = format!(
            "SELECT ?g (COALESCE(STR(?o), '_') AS ?v) (DATATYPE(?o) AS ?t) {{ SERVICE <urn:confed:store:{store}> {{ {pattern} }} }}"
        );
        server.rows(&query)
    };
    let whole = ["application/n-quads", "application/trig", "application/ld+json"]
        .map(|media| (media, "", "{ ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }"));
    let default =
        ["text/turtle", "application/n-triples", "application/rdf+xml"].map(|media| (media, "?default", "?s ?p ?o"));
    for (media, part, pattern) in whole.into_iter().chain(default) {
        let export = server.send(&format!("GET /stores/s/data{part}"), &[("accept", media)], "").expect(200, "");
        let headers = [("content-type", media), ("content-encoding", "gzip")];
        server.send(&format!("PUT /stores/copy/data{part}"), &headers, gzip(export.bytes)).expect(204, "");
        assert_eq!(content("copy", pattern), content("s", pattern), "{media}");
    }
}

#[test]
fn a_doubtful_request_changes_nothing() {
    let server = Server::start(&[]);
    server.fill("s", "<urn:a> <urn:p> 0 . <urn:g> { <urn:a> <urn:p> 1 }");
    server.send("DELETE /stores/s/data?grph=urn:g", &[], "").expect(400, "?graph=IRI");
    server.send("PUT /stores/s/data?default", &[("content-type", "image/png")], "").expect(415, "text/turtle");
    server.send("PUT /stores/s/data?default", &[], "<urn:h> { <urn:a> <urn:p> 2 }").expect(400, "named graphs");
    server.send("GET /stores/s/data", &[N_TRIPLES], "").expect(406, "application/n-quads");
    server.get("/stores/s").expect(200, "\"triples\":2");
}

#[test]
fn a_form_brings_several_files_at_once() {
    let server = Server::start(&[]);
    server.fill("s", "");
    let post = |second: &str| {
        let field = |text| format!("--cut\r\nContent-Disposition: form-data; name=f\r\n\r\n{text}\r\n");
        let form = format!("{}{}--cut--\r\n", field("<urn:a> <urn:p> 1 ."), field(second));
        server.send("POST /stores/s/data?graph=urn:g", &[("content-type", "multipart/form-data; boundary=cut")], form)
    };
    post("<urn:a> oops").expect(400, "line 1");
    post("<urn:a> <urn:p> \"2\" <urn:g> .").expect(201, "");
    assert_eq!(server.rows("SELECT ?o { GRAPH <urn:g> { ?s ?p ?o } }"), ["1", "2"]);
}
