//! Remote stores: what they cost, how they fail, and how their indexes keep up.

use std::sync::atomic::Ordering::SeqCst;

use crate::harness::{CSV, QUERY, Server, UPDATE, eventually, text};
use crate::relay::Relay;

fn numbered(count: usize, triples: impl Fn(usize) -> String) -> String {
    (0..count).map(triples).collect()
}

/// Books and their authors in one store, and the authors' names in another.
fn library() -> (Relay, Server) {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    let book = |n| format!("<urn:book:{n}> <urn:by> <urn:author:{}> ; <urn:size> [ <urn:pages> {n} ] .", n % 7);
    relay.join(&federation, "books", &numbered(333, book), "");
    relay.join(&federation, "people", &numbered(777, |n| format!("<urn:author:{n}> <urn:name> 'n{n}' .")), "");
    relay.replies();
    (relay, federation)
}

#[test]
fn filters_keys_counts_and_limits_travel() {
    let (relay, federation) = library();
    let join = "SELECT ?name { ?b <urn:size>/<urn:pages> ?n ; <urn:by>/<urn:name> ?name FILTER(?n > 330) }";
    assert_eq!(federation.rows(join), ["n2", "n3"]);
    assert_eq!(relay.replies(), [2, 2]);
    assert_eq!(federation.rows("SELECT (COUNT(*) AS ?n) { ?b <urn:by>/<urn:name> ?name }"), ["333"]);
    assert_eq!(relay.replies(), [7, 7]);
    assert_eq!(federation.rows("SELECT ?n { ?s <urn:pages> ?n } ORDER BY DESC(?n) OFFSET 1 LIMIT 1"), ["331"]);
    assert_eq!(relay.replies(), [2]);
    assert_eq!(federation.rows("SELECT * { ?s ?p ?o } LIMIT 5").len(), 5);
    assert!(relay.replies().iter().sum::<usize>() < 200);

    let plan = federation.send("POST /explain?analyze=true", &[QUERY, ("accept", "text/plain")], join);
    plan.expect(200, "VALUES ?v_").expect(200, "1 request, 2 rows");
}

#[test]
fn a_limit_that_samples_cannot_fill_repeats_no_row() {
    let (_relay, federation) = library();
    let rare = "SELECT ?n { ?s ?p ?n FILTER(STRLEN(STR(?n)) = 1) } LIMIT 11";
    assert_eq!(federation.rows(rare), Vec::from_iter((0..10).map(|n| n.to_string())));
}

#[test]
fn a_failing_store_is_named_or_left_out_on_request() {
    let (relay, federation) = library();
    federation.fill("own", "<urn:author:x> <urn:name> 'x' .");
    relay.behaviour.is_down.store(true, SeqCst);
    let names = "SELECT ?name { ?a <urn:name> ?name }";
    federation.send("POST /sparql", &[QUERY], names).expect(502, r#"store "people" failed"#);
    let partial = federation.send("POST /sparql?partial=true", &[QUERY, CSV], names);
    assert_eq!(partial.header("confed-missing-stores"), "people");
    assert_eq!(partial.rows(), ["x"]);
    let plan = federation.send("POST /explain?partial=true&analyze=true", &[QUERY, ("accept", "text/plain")], names);
    assert_eq!(plan.header("confed-missing-stores"), "people");
    plan.expect(200, r#"store "people" failed"#);
    let silent = "SELECT ?n { BIND(1 AS ?n) SERVICE SILENT <urn:confed:store:people> { ?a <urn:name> ?name } }";
    assert_eq!(federation.rows(silent), ["1"]);
    let each = "SELECT ?name { VALUES ?at { <urn:confed:store:own> <urn:confed:store:people> } SERVICE ?at { ?a <urn:name> ?name } }";
    federation.send("POST /sparql", &[QUERY], each).expect(502, r#"store "people" failed"#);
    let partial = federation.send("POST /sparql?partial=true", &[QUERY, CSV], each);
    assert_eq!(partial.header("confed-missing-stores"), "people");
    assert_eq!(partial.rows(), ["x"]);
    federation.send("POST /stores/people/refresh", &[], "").expect(502, "people");
    federation.get("/stores/people").expect(200, r#""state":"failed""#);
}

#[test]
fn blank_nodes_past_a_row_cap_are_an_error_and_not_a_guess() {
    let (relay, federation) = library();
    relay.behaviour.row_cap.store(100, SeqCst);
    relay.join(&federation, "capped", &numbered(150, |n| format!("<urn:{n}> <urn:has> [ <urn:is> {n} ] .")), "");
    assert_eq!(federation.rows("SELECT ?n { ?s <urn:has>/<urn:is> ?n }").len(), 150);
    federation.send("POST /sparql", &[QUERY], "SELECT * { ?s <urn:has> ?o }").expect(502, "row cap");
}

#[test]
fn a_name_that_no_index_has_is_asked_for_and_starts_a_refresh() {
    let (relay, federation) = library();
    relay
        .server
        .send("POST /stores/people/sparql", &[UPDATE], "INSERT DATA { <urn:a> <urn:born> 1900 }")
        .expect(204, "");
    assert_eq!(federation.rows("SELECT ?year { ?a <urn:born> ?year }"), ["1900"]);
    eventually(|| federation.get("/stores/people").text().contains(r#""triples":778"#));
}

#[test]
fn the_data_folder_keeps_members_and_indexes_and_shows_no_secret() {
    let (relay, folder) = (Relay::start(), tempfile::tempdir().unwrap());
    let federation = Server::start(&["--data", text(folder.path())]);
    relay.join(&federation, "far", "<urn:a> <urn:p> 1 .", r#", "auth": {"bearer": "sesame"}"#);
    let kept = |federation: &Server| {
        let status: serde_json::Value =
            serde_json::from_slice(&federation.get("/stores/far").expect(200, "ready").bytes).unwrap();
        assert!(!status.to_string().contains("sesame"));
        ["index", "dialect", "triples", "next_refresh"].map(|key| status[key].clone())
    };
    let status = kept(&federation);
    drop((federation, relay.replies()));

    let federation = Server::start(&["--data", text(folder.path())]);
    assert_eq!(kept(&federation), status);
    assert_eq!(federation.rows("SELECT ?o { ?s <urn:p> ?o }"), ["1"]);
    assert_eq!(relay.replies(), [1]);
    federation.send("PUT /stores/x", &[], r#"{"endpiont": ""}"#).expect(400, "did you mean `endpoint`");
    let refusal = federation.send("PUT /stores/x", &[], r#"{"auth": "a, expected sesame"}"#).expect(400, "expected");
    assert!(!refusal.text().contains("sesame"), "{}", refusal.text());
}

#[test]
fn another_confed_hands_over_its_index() {
    let other = Server::start(&[]);
    other.fill("far", "<urn:a> a <urn:A> ; <urn:p> [ <urn:q> 1 ] .");
    eventually(|| !other.get("/stores").text().contains("building"));
    let index =
        |server: &Server| server.send("GET /stores/far/index?all=true&format=json", &[], "").expect(200, "").text();
    // Probing would stop at patterns of one edge.
    let config =
        format!("[index]\nmax_size = 1\n[stores.far]\nendpoint = 'http://{}/stores/far/sparql'", other.address);
    let federation = Server::configured(&config, &[]);
    eventually(|| federation.get("/stores").text().contains("ready"));
    assert_eq!(index(&federation).matches("\"code\"").count(), index(&other).matches("\"code\"").count());
    federation.get("/stores/far").expect(200, r#""complete_to":3"#);
}

#[test]
fn service_and_load_reach_allowed_hosts_only() {
    let other = Server::start(&[]);
    other.fill("far", "<urn:a> <urn:p> 'abc' . <urn:b> <urn:p> 'xyz' .");
    let service = format!(
        "SELECT ?o {{ VALUES ?s {{ <urn:a> <urn:b> }} SERVICE <http://{}/sparql> {{ ?s <urn:p> ?o FILTER(!(REGEX(?o, 'x'))) }} }}",
        other.address
    );
    let load = format!("LOAD <http://{}/stores/far/data?default> INTO GRAPH <urn:g>", other.address);
    let (closed, open) = (Server::start(&[]), Server::start(&["--allow-service", &other.address]));
    [&closed, &open].iter().for_each(|server| server.fill("own", "<urn:c> <urn:p> 'own' ."));
    closed.send("POST /sparql", &[QUERY], &service).expect(403, "--allow-service");
    closed.send("POST /sparql", &[UPDATE], &load).expect(403, "--allow-service");
    assert_eq!(open.rows(&service), ["abc"]);
    open.send("POST /sparql", &[UPDATE], &load).expect(204, "");
    assert_eq!(open.rows("SELECT ?o { GRAPH <urn:g> { ?s ?p ?o } }"), ["abc", "xyz"]);

    let each =
        format!("VALUES ?at {{ <urn:confed:store:own> <http://{}/sparql> }} SERVICE ?at {{ ?s ?p ?o }}", other.address);
    assert_eq!(open.rows(&format!("SELECT ?o {{ {each} }}")), ["abc", "own", "xyz"]);
}

#[test]
fn a_crawl_takes_few_requests_however_many_kinds_of_bracket_there_are() {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    let call = |n| format!("<urn:v:{n}> <urn:p:call_{n}> <urn:v:in> ; <urn:q:noise> <urn:v:{}> .", n + 1);
    relay.join(&federation, "calls", &numbered(200, call), "");
    relay.join(&federation, "returns", &numbered(200, |n| format!("<urn:v:out> <urn:p:ret_{n}> <urn:w:{n}> .")), "");
    relay.join(&federation, "other", "<urn:v:in> <urn:q:noise> <urn:v:out> .", "");
    federation.fill("own", "<urn:v:in> <urn:p:a> <urn:v:out> .");
    let spelled = numbered(200, |n| format!("| :call_{n} / :S / :ret_{n}"));
    for brackets in ["| :call_{i} / :S / :ret_{i}", &spelled] {
        let rows = |pattern| {
            federation.rows(&format!("PREFIX : <urn:p:> PATH :S {{ (:a {brackets})+ }} SELECT ?x {{ {pattern} }}"))
        };
        relay.replies();
        assert_eq!(rows("<urn:v:7> :S ?x"), ["urn:w:7"]);
        assert_eq!(rows("?x :S <urn:w:9>"), ["urn:v:9"]);
        assert_eq!(
            rows("(<urn:v:7> :S <urn:w:7>) <urn:confed:support> ([] ?x [])"),
            ["urn:p:a", "urn:p:call_7", "urn:p:ret_7"]
        );
        assert!(relay.replies().len() < 40);
    }
    let plan = "PATH <urn:S> { <urn:p:call_{i}> / <urn:p:ret_{i}> } ASK { ?a <urn:S> ?b }";
    federation.send("POST /explain", &[QUERY, ("accept", "text/plain")], plan).expect(200, "(in calls, returns;");
}
