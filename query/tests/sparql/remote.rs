//! What is sent to an endpoint, and what is made of its replies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use confed_query::{Explanation, Federation, Format, Limits, Request, Settings};

use crate::{PREFIXES, answer, federation, federation_with, sorted};

/// Serves `trig` on loopback, and gives the address. `alter` takes each query and its JSON answer.
pub fn endpoint(trig: &str, alter: impl Fn(&str, String) -> String + Send + 'static) -> String {
    let (listener, data) = (TcpListener::bind("127.0.0.1:0").unwrap(), federation(&[("data", trig)]));
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            reply(&stream, &data, &alter);
        }
    });
    address
}

fn reply(mut stream: &TcpStream, data: &Federation, alter: impl Fn(&str, String) -> String) -> Option<()> {
    let (mut reader, mut head, mut form) = (BufReader::new(stream), String::new(), Vec::new());
    while reader.read_line(&mut head).ok()? > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok())?;
    reader.take(length).read_to_end(&mut form).ok()?;
    let (_, query) = url::form_urlencoded::parse(&form).find(|(name, _)| name == "query")?;
    let mut json = Vec::new();
    data.query(&query, &Request::default()).ok()?.write(Format::JSON, &mut json).ok()?;
    let body = alter(&query, String::from_utf8(json).ok()?);
    let head = "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-type: application/sparql-results+json";
    write!(stream, "{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).ok()
}

pub fn with_member(federation: Federation, address: &str) -> Federation {
    let settings = serde_json::json!({ "endpoint": format!("http://{address}/") });
    federation.remotes().add("far", &serde_json::from_value(settings).unwrap()).unwrap();
    federation
}

fn steps(explanation: Explanation) -> Vec<Explanation> {
    explanation
        .steps
        .into_iter()
        .flat_map(|step| if step.steps.is_empty() { vec![step] } else { steps(step) })
        .collect()
}

/// The predicate of a request for edges, and the end that its `VALUES` are for.
fn shape(request: &str) -> String {
    let words: Vec<&str> = request.split_whitespace().collect();
    let [.., subject, predicate, object, ".", "}"] = words[..] else { panic!("{request}") };
    let is_key = |end| request.contains(&format!("VALUES {end} {{ … }}"));
    let keys = match (is_key(subject), is_key(object)) {
        (true, _) => "by subject",
        (_, true) => "by object",
        _ => "whole",
    };
    format!("{} {keys}", predicate.trim_start_matches("<urn:x:").trim_end_matches('>'))
}

#[test]
fn a_plan_shows_the_stores_of_a_path_and_the_keys_that_it_sends() {
    let address = endpoint(":a :p :b . :c :q :b .", |_, json| json);
    let federation = with_member(federation(&[("near", ":c :r :d ."), ("idle", ":a :other 1 .")]), &address);
    let sent = |body: &str| {
        let query = format!("{PREFIXES} PATH :S {{ :p / ^:q / :r }} SELECT * {{ {body} }}");
        let step = steps(federation.query(&query, &Request::default()).unwrap().explain(true).unwrap()).remove(0);
        assert_eq!(step.stores.unwrap(), ["far", "near"], "{body}");
        step.subqueries.iter().map(|subquery| shape(&subquery.text)).collect::<Vec<_>>()
    };
    assert_eq!(sent(":a :S ?y"), ["p by subject", "q by object"]);
    assert_eq!(sent("?x :S :d"), ["p by object", "q by subject"]);
    assert_eq!(sent("?x :S ?y"), ["p whole", "q whole"]);
    assert_eq!(
        sent("BIND(<urn:confed:length>(:a, :S, :d) AS ?n)"),
        ["p by subject", "p by object", "q by subject", "q by object"]
    );
}

#[test]
fn a_count_that_is_no_number_fails_the_store() {
    let spoil = |query: &str, json: String| match query.contains("<urn:x:p> ?o_") {
        true => json.replace(r#""value":"2""#, r#""value":"two""#),
        false => json,
    };
    let federation = with_member(federation(&[("near", ":a :q 1 .")]), &endpoint(":a :p 5, 6 .", spoil));
    let error = answer(&federation, "SELECT (COUNT(*) AS ?n) { ?s :q ?v ; :p ?o }").unwrap_err();
    assert!(error.to_string().contains("a COUNT gave no number"), "{error}");
}

#[test]
fn a_service_whose_rows_differ_each_time_is_asked_once() {
    let address = endpoint(&(0..201).map(|n| format!(":s :p {n} .")).collect::<String>(), |_, json| json);
    let federation = federation_with(Settings { allow_services: vec![address.clone()], ..Settings::default() }, &[]);
    let service = format!("SERVICE <http://{address}/> {{ :s :p ?n BIND(STRUUID() AS ?id) }}");
    let rows = answer(&federation, &format!("SELECT ?n ?id {{ {service} FILTER(?n < 3) }} LIMIT 10")).unwrap();
    assert_eq!(rows.len(), 3, "{rows:?}");
}

/// Each query asks for one row in two requests of a round: by key and whole, or by two different keys.
#[test]
fn a_row_with_a_blank_node_counts_once_however_many_replies_have_it() {
    let trig = ":a :p [ :q :b ], [ :q :b ] . :c :p [ :q :d ] .";
    let address = endpoint(trig, |_, json| json);
    let member = with_member(federation(&[("near", ":e :p :f .")]), &address);
    let external = federation_with(Settings { allow_services: vec![address.clone()], ..Settings::default() }, &[]);
    let rows = |federation: &Federation, body: &str| {
        sorted(answer(federation, &format!("SELECT ?s ?node {{ {body} }}")).unwrap()).join("; ")
    };
    assert_eq!(rows(&member, "VALUES ?s { :a UNDEF } ?s :p ?node"), ":a _; :a _; :a _; :a _; :c _; :e :f");
    let service = format!("SERVICE <http://{address}/> {{ ?s :p ?node . ?node :q ?o }}");
    assert_eq!(rows(&external, &format!("VALUES ?s {{ :c UNDEF }} {service}")), ":a _; :a _; :c _; :c _");
    let either = "VALUES (?s ?o) { (:a UNDEF) (UNDEF :b) }";
    assert_eq!(rows(&external, &format!("{either} {service}")), ":a _; :a _; :a _; :a _");
}

#[test]
fn blank_nodes_from_a_service_with_a_variable_join_or_fail_the_query() {
    let federation = with_member(federation(&[("near", ":x :q :y .")]), &endpoint(":a :p [ :q :b ] .", |_, json| json));
    let rows = |store: &str, body: &str| {
        answer(&federation, &format!("SELECT ?v {{ VALUES ?at {{ <urn:confed:store:{store}> }} {body} }}"))
    };
    let joins = [
        ":a :p ?o SERVICE SILENT ?at { FAR { ?o :q ?v } }",
        "SERVICE ?at { FAR { ?o :q ?b } } OPTIONAL { ?s :p ?o BIND(:b AS ?v) }",
        "SERVICE ?at { FAR { :a :p ?o } } SERVICE ?at { FAR { ?o :q ?v } }",
    ];
    for join in joins {
        assert_eq!(rows("far", &join.replace("FAR", "")).unwrap(), [":b"], "{join}");
        // A local member runs the group as a query of its own.
        let error = rows("near", &join.replace("FAR", "SERVICE <urn:confed:store:far>")).unwrap_err();
        assert!(error.to_string().contains("write SERVICE <urn:confed:store:far>"), "{join}");
    }
    assert_eq!(rows("near", "SERVICE ?at { ?s :q ?v }").unwrap(), [":y"]);
    assert_eq!(rows("near", "SERVICE ?at { SERVICE <urn:confed:store:far> { :a :p ?v } }").unwrap(), ["_"]);
    let unknown = "SERVICE ?at { ?s :q ?o { SELECT ?v { ?s :p ?o BIND(:f(?o) AS ?v) } } }";
    assert!(rows("near", unknown).unwrap_err().to_string().contains("urn:x:f"));
    assert_eq!(rows("far", &format!("BIND(1 AS ?v) OPTIONAL {{ ?s :none ?o {unknown} }}")).unwrap(), ["1"]);
}

/// The many rows that bind the variable make it look cheaper to call first.
#[test]
fn a_nested_service_waits_for_its_variable() {
    let homes: String = (0..30_000).map(|n| format!(":s{n} :home <urn:confed:store:near> .")).collect();
    let federation = federation(&[("near", &format!("{homes} :s0 :p 1 ; :q 2 ."))]);
    let query = "SELECT ?v { ?s :home ?at { SERVICE ?at { ?s :p ?v } } UNION { SERVICE ?at { ?s :q ?v } } }";
    assert_eq!(sorted(answer(&federation, query).unwrap()), ["1", "2"]);
}

/// Has a member whose reply to `:a :p ?o` has this term, in JSON, for `?o`.
fn replying_with(term: &'static str) -> Federation {
    let address =
        endpoint(":a :p 'marked' .", move |_, json| json.replace(r#"{"type":"literal","value":"marked"}"#, term));
    with_member(federation(&[("near", "")]), &address)
}

#[test]
fn rdf_12_in_a_reply_is_refused_by_that_name() {
    let federations = [
        replying_with(r#"{"type":"literal","value":"x","xml:lang":"ar","its:dir":"rtl"}"#),
        replying_with(r#"{"type":"literal","value":"x","xml:lang":"ar--rtl"}"#),
        replying_with(r#"{"value":{"subject":{"type":"uri","value":"urn:s"}},"type":"triple"}"#),
    ];
    for federation in federations {
        let error = answer(&federation, "SELECT ?o { :a :p ?o }").unwrap_err().to_string();
        assert!(error.contains("RDF 1.2") && error.contains("far"), "{error}");
    }
}

#[test]
fn an_invalid_iri_in_a_reply_is_written_so_that_it_parses_or_not_at_all() {
    let federation = replying_with(r#"{"type":"uri","value":"urn:x:a \"b\" {c}"}"#);
    let written = |query: &str, format| {
        let mut bytes = Vec::new();
        federation.query(&format!("{PREFIXES}{query}"), &Request::default())?.write(format, &mut bytes).map(|_| bytes)
    };
    let json: serde_json::Value =
        serde_json::from_slice(&written("SELECT ?o { :a :p ?o }", Format::JSON).unwrap()).unwrap();
    assert_eq!(json["results"]["bindings"][0]["o"]["value"], "urn:x:a \"b\" {c}");
    let graphs = Format::FOR_GRAPHS.iter().map(|&format| written("CONSTRUCT WHERE { :a :p ?o }", format));
    for outcome in graphs.chain([written("SELECT ?o { :a :p ?o }", Format::TSV)]) {
        assert!(outcome.unwrap_err().to_string().contains("cannot spell"));
    }
}

/// Under a `LIMIT` each branch is a batch of its own, whose remote edge replaces the solver.
#[test]
fn a_solver_that_is_replaced_gives_its_memory_back() {
    let chain: String = (0..3000).map(|at| format!(":n{at} :a :n{} . :m :in_{0} :m .", at + 1)).collect();
    let entries: String = (0..3000).map(|at| format!(":s{at} :enter :n0 .")).collect();
    let limits = Limits { query_memory: 8 << 20, ..Limits::default() };
    let local = federation_with(Settings { limits, ..Settings::default() }, &[("local", &chain)]);
    let requests = Arc::new(AtomicUsize::new(0));
    let counter = requests.clone();
    let count = move |_: &str, json| (counter.fetch_add(1, Relaxed), json).1;
    let federation = with_member(local, &endpoint(&entries, count));
    federation.remotes().probe_due(&[]);
    requests.store(0, Relaxed);
    let sources = Vec::from_iter((0..12).map(|at| format!("{{ VALUES ?s {{ :s{at} }} }}"))).join(" UNION ");
    let rule = "PATH :S { :enter / (:a | :in_{i} / :S / :out_{i})* }";
    let query = format!(
        "{rule} SELECT ?s {{ {sources} OPTIONAL {{ ?s :S ?end }} FILTER(STR(?end) = 'urn:x:n3000') }} LIMIT 99"
    );
    assert_eq!(answer(&federation, &query).unwrap().len(), 12);
    assert!(requests.load(Relaxed) >= 12);
}
