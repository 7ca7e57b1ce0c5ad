//! The SPARQL protocol, and the routes by which the server describes itself.

use crate::harness::{CSV, QUERY, Server, UPDATE, gunzip, gzip};

const FORM: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");

fn server() -> Server {
    let server = Server::start(&[]);
    server.fill("s", "<urn:a> <urn:p> 'é' . <urn:g> { <urn:a> <urn:p> 01 } <urn:h> { <urn:a> <urn:p> 2 }");
    server
}

#[test]
fn a_query_comes_by_get_form_or_body() {
    let server = server();
    let encoded = "query=SELECT+%3Fo+%7B+%3Fs+%3Fp+%3Fo+FILTER(%3Fo%3D'%C3%A9')%7D";
    assert_eq!(server.send(&format!("GET /sparql?{encoded}"), &[CSV], "").rows(), ["é"]);
    assert_eq!(server.send("POST /stores/s/sparql", &[FORM, CSV], encoded).rows(), ["é"]);
    let packed = server.send(
        "POST /sparql",
        &[QUERY, CSV, ("content-encoding", "gzip")],
        gzip("\u{feff}SELECT ?o {\r\n?s ?p ?o }"),
    );
    assert_eq!(packed.rows(), ["é"]);
}

#[test]
fn parameters_choose_the_dataset() {
    let server = server();
    let rows = |parameters, query| server.send(&format!("POST /sparql?{parameters}"), &[QUERY, CSV], query).rows();
    assert_eq!(
        rows("default-graph-uri=urn:g&default-graph-uri=urn:h", "SELECT ?o FROM <urn:none> { ?s ?p ?o }"),
        ["01", "2"]
    );
    assert_eq!(rows("named-graph-uri=urn:h", "SELECT ?g { GRAPH ?g { ?s ?p ?o } }"), ["urn:h"]);
    server
        .send("POST /sparql?using-graph-uri=urn:g", &[UPDATE], "INSERT { ?s <urn:q> ?o } WHERE { ?s ?p ?o }")
        .expect(204, "");
    assert_eq!(server.rows("SELECT ?o { ?s <urn:q> ?o }"), ["01"]);
    server
        .send("POST /sparql?using-graph-uri=urn:g", &[UPDATE], "WITH <urn:h> DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }")
        .expect(400, "both");
}

#[test]
fn accept_chooses_the_format() {
    let server = server();
    let (select, construct) = ("SELECT * { ?s ?p ?o }", "CONSTRUCT WHERE { ?s ?p ?o }");
    let cases = [
        (select, "*/*", "application/sparql-results+json", "\"value\":\"é\""),
        (
            select,
            "text/csv;q=0.5, application/sparql-results+xml;q=0.9",
            "application/sparql-results+xml",
            "<literal>é</literal>",
        ),
        (select, "text/*, text/csv;q=0", "text/tab-separated-values; charset=utf-8", "\t\"é\""),
        (select, "*/*, application/json", "application/json", "bindings"),
        (construct, "*/*", "text/turtle; charset=utf-8", "\"é\" ."),
        (construct, "application/sparql-results+xml, application/rdf+xml", "application/rdf+xml", "rdf:Description"),
        (construct, "application/ld+json", "application/ld+json", "@value"),
    ];
    for (query, accept, media, part) in cases {
        assert_eq!(
            server.send("POST /sparql", &[QUERY, ("accept", accept)], query).expect(200, part).header("content-type"),
            media
        );
    }
    server.send("POST /sparql", &[QUERY, CSV], construct).expect(406, "text/turtle");
    let packed = server.send("POST /sparql", &[QUERY, ("accept-encoding", "gzip")], select);
    assert_eq!(gunzip(&packed.bytes), server.send("POST /sparql", &[QUERY], select).bytes);
}

#[test]
fn literals_survive_every_format_or_are_refused() {
    let (server, xml) = (Server::start(&[]), ("accept", "application/sparql-results+xml"));
    let select = |literal| format!("SELECT ?v {{ BIND('{literal}' AS ?v) }}");
    let json = server.send("POST /sparql", &[QUERY], select(r#"\"\\\r\n\u0001</a>"#));
    let json: serde_json::Value = serde_json::from_slice(&json.bytes).unwrap();
    assert_eq!(json["results"]["bindings"][0]["v"]["value"], "\"\\\r\n\u{1}</a>");
    server.send("POST /sparql", &[QUERY, xml], select(r"a\r<b")).expect(200, "a&#13;&lt;b");
    server.send("POST /sparql", &[QUERY, xml], select(r"a\u0001")).expect(406, "U+0001");
    server
        .send("POST /sparql", &[QUERY, ("accept", "application/rdf+xml")], "CONSTRUCT { [] <http://x/1> 1 } {}")
        .expect(406, "<http://x/1>");
    assert_eq!(server.rows(&select("=1+1")), ["=1+1"]);
}

#[test]
fn a_wrong_request_is_told_what_is_wrong() {
    let server = server();
    server.send("POST /sparql", &[QUERY], "SELECT *\n{ ?s ?p }").expect(400, "line 2, column 9");
    server.send("POST /sparql", &[("content-type", "text/plain")], "ASK {}").expect(415, "application/sparql-query");
    server.send("POST /sparql", &[FORM], "query=ASK{}&query=ASK{}").expect(400, "more than one");
    server.send("POST /sparql", &[FORM], "query=%E9").expect(400, "UTF-8");
    server.send("POST /sparql?engine=fast", &[QUERY], "ASK {}").expect(400, "kronecker");
    server.send("PUT /sparql", &[QUERY], "ASK {}").expect(405, "PUT");
    server.get("/sparql?update=CLEAR+ALL").expect(400, "POST");
    server.get("/stores/t/sparql?query=ASK%7B%7D").expect(404, "did you mean \"s\"");
    server.send("PUT /stores/s", &[], "").expect(409, "already");
    server.send("PUT /stores/a%20b", &[], "").expect(400, "cannot name a store");
    server.fill("t", "");
    server.send("POST /sparql", &[UPDATE], "CLEAR ALL").expect(422, "/stores/s/sparql");
    let empty = server.send("POST /sparql", &[QUERY], "SELECT * { ?s <urn:pé> ?o }");
    assert_eq!(empty.header("confed-hint"), "no store has the predicate <urn:p\\u{e9}>; the nearest known is <urn:p>");
}

#[test]
fn the_server_describes_itself() {
    let server = server();
    server.get("/sparql").expect(200, &format!("sd:endpoint <http://{}/sparql>", server.address));
    server.get("/stores").expect(200, "\"triples\":3");
    server
        .get("/metrics")
        .expect(200, "confed_requests_total{route=\"/stores\",status=\"200\"} 1")
        .expect(200, "confed_store_triples{store=\"s\"} 3");
    let barren = "PATH <urn:r> { <urn:p> / <urn:r> } SELECT * { ?a <urn:p> ?b . ?a <urn:r> ?c }";
    server
        .send("POST /explain?analyze=true", &[QUERY], barren)
        .expect(200, "has no base case")
        .expect(200, "\"rows\":0");
}

#[test]
fn stored_rules_serve_as_predicates() {
    let server = server();
    server.send("PUT /paths", &[], "PATH <urn:r> { <urn:p> / ^<urn:p> }").expect(204, "");
    server.send("PUT /paths", &[], "PATH <urn:r> { }").expect(400, "line 1, column 16");
    server.get("/paths").expect(200, "^<urn:p>");
    assert_eq!(server.rows("SELECT ?b { <urn:a> <urn:r> ?b }"), ["urn:a"]);
    assert_eq!(server.rows("PATH <urn:r> { <urn:p> } SELECT ?b { <urn:a> <urn:r> ?b }"), ["é"]);
}

/// A method that a route lacks is answered with the list of those that it has.
#[test]
fn the_openapi_description_has_each_route_with_its_methods() {
    let server = server();
    let description: serde_json::Value = serde_json::from_slice(&server.get("/openapi.json").bytes).unwrap();
    let paths = description["paths"].as_object().unwrap();
    for (path, item) in paths {
        let refusal = server.send(&format!("TRACE {}", path.replace("{name}", "s")), &[], "").expect(405, "");
        let mut allowed: Vec<_> = refusal
            .header("allow")
            .to_lowercase()
            .split(',')
            .filter(|method| *method != "head")
            .map(str::to_owned)
            .collect();
        allowed.sort();
        assert!(
            item.as_object().unwrap().keys().filter(|key| *key != "parameters").eq(&allowed),
            "{path} takes {allowed:?}"
        );
    }
    let routes =
        include_str!("../../http/src/routes.rs").split(".route(").skip(1).filter_map(|route| route.split('"').nth(1));
    routes
        .filter(|route| !route.starts_with("/console"))
        .for_each(|route| assert!(paths.contains_key(&route.replace("sparql/", "sparql")), "{route}"));
}
