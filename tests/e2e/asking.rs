//! Parameters, prefixes that need no declaration, and what clients of other servers send.

use std::sync::atomic::Ordering::SeqCst;

use serde_json::{Value, json};

use crate::harness::{CSV, QUERY, Reply, Server, TURTLE, confed, run, text};
use crate::relay::Relay;

const PEOPLE: &str =
    "@prefix : <urn:x:> . :ann :name 'Ann' ; :age 7 . :bo :name 'B\" } #'@en ; :age 9 . :g { :cy :name 'Cy' }";

fn server() -> Server {
    let server = Server::start(&[]);
    server.fill("s", PEOPLE);
    server
}

fn post(server: &Server, path: &str, fields: &[(&str, &str)]) -> Reply {
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    server.send(&format!("POST {path}"), &[("content-type", "application/x-www-form-urlencoded"), CSV], form)
}

#[test]
fn a_parameter_takes_the_place_of_its_variable_everywhere() {
    let cases: [(&str, &str, &[&str]); 20] = [
        ("SELECT ?age { $x :age ?age MINUS { { $x :age 9 } UNION { ?other :age 9 } } }", ":ann", &["7"]),
        ("SELECT ?age { $x :age ?age MINUS { $x :name 'Ann' } }", ":ann", &[]),
        ("SELECT * { $x :age ?age MINUS { $x :name 'Ann' } }", ":bo", &["urn:x:bo,9"]),
        ("SELECT (COUNT(*) * $x AS ?n) { ?who :age ?age }", "3", &["6"]),
        ("SELECT ?age { ?who :age ?age } ORDER BY ?age LIMIT $x OFFSET $x", "1", &["9"]),
        ("SELECT ?v { :ann $x+ ?v }", ":age", &["7"]),
        ("SELECT ?name FROM $x { ?who :name ?name }", ":g", &["Cy"]),
        ("SELECT ?who { VALUES ?name { $x } ?who :name ?name }", r#"'B" } #'@en"#, &["urn:x:bo"]),
        ("SELECT ?v { VALUES ?v { $x } }", "<urn:x:[#a#b]>", &["urn:x:[#a#b]"]),
        ("SELECT ?age { $x :age ?age }", ":ann", &["7"]),
        ("SELECT ?who { ?who :name ?x }", r#" "B\" } #"@EN "#, &["urn:x:bo"]),
        ("SELECT ?x ?age { ?x :age ?age } ORDER BY ?x", "<urn:x:bo>", &["urn:x:bo,9"]),
        ("SELECT ?v { :ann ?x ?v }", ":age", &["7"]),
        ("SELECT ?name { GRAPH ?x { ?who :name ?name } }", ":g", &["Cy"]),
        ("SELECT ?who { ?who :age ?age FILTER(BOUND(?x) && ?age > ?x) }", "+8", &["urn:x:bo"]),
        ("SELECT ?n { { SELECT (COUNT(*) AS ?n) { ?who :age ?x } } }", "'7'^^xsd:integer", &["1"]),
        ("SELECT ?x (COUNT(*) AS ?n) { ?x ?p ?o } GROUP BY ?x", ":ann", &["urn:x:ann,2"]),
        ("SELECT ?x (COUNT(*) AS ?n) { ?x ?p ?o } GROUP BY ?x", ":nobody", &[]),
        ("SELECT ?age { SERVICE ?x { :ann :age ?age } }", "<urn:confed:store:s>", &["7"]),
        ("SELECT ?text { ?text confed:search $x }", "'ann'", &["Ann"]),
    ];
    let server = server();
    for (query, term, rows) in cases {
        assert_eq!(post(&server, "/sparql", &[("query", query), ("$x", term)]).rows(), rows, "{query}");
    }
    let describe = form_urlencoded::Serializer::new(String::new())
        .extend_pairs([("query", "DESCRIBE ?x"), ("$x", ":ann")])
        .finish();
    server.get(&format!("/sparql?{describe}&format=nt")).expect(200, "<urn:x:ann> <urn:x:name> \"Ann\"");
    post(
        &server,
        "/sparql",
        &[
            ("update", "DELETE { $x :age ?old } INSERT { $x :age $new } WHERE { $x :age ?old }"),
            ("$x", ":ann"),
            ("$new", "8"),
        ],
    )
    .expect(204, "");
    post(&server, "/sparql", &[("update", "INSERT DATA { $x :age $age }"), ("$x", ":cy"), ("$age", "-1")])
        .expect(204, "");
    assert_eq!(server.rows("SELECT ?age { ?who :age ?age }"), ["-1", "8", "9"]);
    post(&server, "/sparql", &[("update", "DROP GRAPH $x"), ("$x", ":g")]).expect(204, "");
    assert!(server.rows("SELECT ?g { GRAPH ?g {} }").is_empty());
}

#[test]
fn a_parameter_is_one_term_or_an_error() {
    let server = server();
    let others = [
        "",
        "Ann",
        "?y",
        "_:b",
        "a",
        "1 2",
        "1 # two",
        "'a' } #",
        "<urn:x:a> . ?s ?p ?o",
        ":a:b/:c",
        "(1)",
        "'a'@",
        "'open",
        "<relative>",
        "nope:a",
        "1+1",
        "UNDEF",
    ];
    for term in others {
        post(&server, "/sparql", &[("query", "ASK { ?s ?p ?x }"), ("$x", term)])
            .expect(400, "column 13: the parameter ?x cannot be read");
    }
    for (query, message) in [
        ("ASK { ?s ?x ?o }", "is a literal"),
        ("ASK { ?s ?x* ?o }", "has to be an IRI here"),
        ("ASK { BIND(2 AS ?x) }", "has its value"),
        ("ASK { VALUES ?x { 2 } }", "has its value"),
    ] {
        post(&server, "/sparql", &[("query", query), ("$x", "1")]).expect(400, message);
    }
    post(&server, "/sparql?$x=2", &[("query", "ASK { ?s ?p ?x }"), ("$x", "1")]).expect(400, "given twice");

    let misspelled =
        post(&server, "/sparql", &[("query", "ASK { ?who :age ?age }"), ("$woh", ":bo")]).expect(200, "true");
    assert!(misspelled.header("confed-hint").ends_with("did you mean ?who?"));
    post(&server, "/sparql", &[("update", "DELETE WHERE { ?who :age ?age }"), ("$woh", ":bo")])
        .expect(400, "nothing was changed");
    assert_eq!(server.rows("SELECT ?age { ?who :age ?age }").len(), 2);
}

#[test]
fn a_parameter_stays_a_term_on_its_way_to_another_server() {
    let relay = Relay::start();
    relay.server.fill("s", PEOPLE);
    let (url, server) = (relay.url("s"), Server::start(&["--allow-service", "127.0.0.1"]));
    let query = format!("SELECT ?who {{ SERVICE <{url}> {{ ?who <urn:x:name> ?x }} }}");
    assert_eq!(post(&server, "/sparql", &[("query", &query), ("$x", r#"'B" } #'@en"#)]).rows(), ["urn:x:bo"]);
    for term in [
        r#"'" . ?who ?p ?o } #'"#,
        r"<urn:x:a\u003E\u0020\u007D\u0020UNION\u0020\u007B?who\u0020?p\u0020\u003Curn:x:a>",
    ] {
        let reply = post(&server, "/sparql", &[("query", &query), ("$x", term)]);
        assert!(reply.status != 200 || reply.rows().is_empty(), "{term}");
    }
}

#[test]
fn the_order_of_a_lone_service_is_kept_through_pages_and_repeated_rows() {
    let relay = Relay::start();
    relay.server.fill(
        "s",
        &String::from_iter((0..120).map(|n| format!("<urn:x:{n}> <urn:x:rank> {n} ; <urn:x:kind> {} .", n % 3))),
    );
    relay.behaviour.row_cap.store(50, SeqCst);
    let (url, server) = (relay.url("s"), Server::start(&["--allow-service", "127.0.0.1"]));
    let group = "SELECT ?kind { ?s <urn:x:rank> ?rank ; <urn:x:kind> ?kind } ORDER BY DESC(?rank)";
    let reply =
        server.send("POST /sparql", &[QUERY, CSV], format!("SELECT * {{ SERVICE <{url}> {{ {group} }} }} LIMIT 100"));
    let wanted = ["kind".to_owned()].into_iter().chain((20..120).rev().map(|n| (n % 3).to_string()));
    assert_eq!(Vec::from_iter(reply.text().lines()), Vec::from_iter(wanted));
}

#[test]
fn a_prefix_comes_from_the_query_the_configuration_the_files_or_the_well_known_ones() {
    let folder = tempfile::tempdir().unwrap();
    let start = || Server::configured("[prefixes]\nc = 'urn:config:'", &["--data", text(folder.path())]);
    let server = start();
    server.fill("one", "@prefix c: <urn:1:> . @prefix f: <urn:1:> . @prefix d: <urn:1:> . @prefix schema: <urn:1:> . @prefix col: <urn:1:> . f:s f:p 1 .");
    server.fill("two", "@prefix f: <urn:1:> . @prefix d: <urn:2:> . f:s f:p 2 .");
    let others = [
        (
            "application/rdf+xml",
            "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:x='urn:xml:'><x:A/></r:RDF>",
        ),
        ("application/ld+json", r#"{"@context": {"j": "http://example.org/json/"}, "j:p": 1}"#),
    ];
    others.into_iter().for_each(|(media, body)| {
        drop(server.send("POST /stores/two/data", &[("content-type", media)], body).expect(204, ""))
    });
    drop(server);

    let server = start();
    let wanted =
        "urn:config:,urn:1:,urn:1:,urn:confed:column:,urn:xml:,http://example.org/json/,http://www.w3.org/2002/07/owl#";
    assert_eq!(server.rows("SELECT * { VALUES (?a ?b ?c ?d ?e ?f ?g) { (c: f: schema: col: x: j: owl:) } }"), [wanted]);
    assert_eq!(
        server.rows("PREFIX c: <urn:own:> PATH c:r { f:p+ } SELECT ?o (c: AS ?c) { f:s c:r ?o }"),
        ["1,urn:own:", "2,urn:own:"]
    );
    server
        .send("POST /sparql", &[QUERY], "ASK { d:s ?p ?o }")
        .expect(400, "disagree on it: <urn:1:> in one, <urn:2:> in two");
    server.fill("three", "@prefix schema: <urn:3:> . schema:s schema:p 3 .");
    let hint = |query| server.send("POST /sparql", &[QUERY], query).header("confed-hint").to_owned();
    let told = hint("ASK { BIND(schema:a AS ?a) }");
    assert!(told.contains("`schema:` is taken for <http://schema.org/>"), "{told}");
    assert_eq!(hint("PREFIX schema: <urn:3:> ASK { ?s schema:p ?o }"), "");
    server.send("DELETE /stores/three", &[], "").expect(204, "");
    server.send("PUT /paths", &[], "PATH <urn:r> { f:p }").expect(400, "the prefix `f:` is not declared");

    let listed = || serde_json::from_slice::<Value>(&server.get("/prefixes").bytes).unwrap();
    assert_eq!([&listed()["c"], &listed()["d"]], [&json!("urn:config:"), &Value::Null]);
    server.send("PUT /stores/one/data", &[TURTLE], "<urn:x:s> <urn:x:p> 1 .").expect(204, "");
    assert_eq!([&listed()["d"], &listed()["schema"]], ["urn:2:", "http://schema.org/"]);
    server.send("DELETE /stores/two", &[], "").expect(204, "");
    assert_eq!(listed()["d"], Value::Null);
}

#[test]
fn a_request_may_be_written_as_for_other_servers() {
    let server = server();
    let media = |path: &str| {
        server
            .send(&format!("GET {path}"), &[("accept", "text/html")], "")
            .expect(200, "")
            .header("content-type")
            .to_owned()
    };
    assert_eq!(media("/sparql/?query=ASK%7B%7D&format=csv&timeout=30s"), "text/csv; charset=utf-8");
    assert_eq!(
        media("/stores/s/sparql/?query=ASK%7B%7D&output=TSV&timeout=1500ms"),
        "text/tab-separated-values; charset=utf-8"
    );
    assert_eq!(
        media("/sparql?query=ASK%7B%7D&format=application/sparql-results+xml"),
        "application/sparql-results+xml"
    );
    assert_eq!(media("/sparql?query=DESCRIBE+:ann&format=xml"), "application/rdf+xml");
    let unfit = server.get("/sparql?query=DESCRIBE+:ann&format=csv").expect(200, "Ann");
    assert!(unfit.header("confed-hint").contains("`format` was ignored"));
    server.get("/sparql?query=ASK%7B%7D&timeout=soon").expect(400, "such as 30, 30s or 500ms");
}

#[test]
fn the_command_line_takes_parameters() {
    let query = |term: &str| {
        run(&mut confed(&["query", "--demo", "--param", term, "SELECT ?at { [] rdfs:label $name ; :chromosome ?at }"]))
    };
    assert_eq!(query("name='HTT'"), (0, "?at\n\"4\"\n".into(), String::new()));
    let (status, _, error) = query("?name=HTT");
    assert!(status == 1 && error.contains("`HTT` is not one term"), "{error}");
}
