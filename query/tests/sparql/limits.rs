//! The large but ordinary works, and the absurd is refused.

use std::time::Duration;

use confed_query::{Cancel, Error, LimitError, Limits, Request, Settings};

use crate::{answer, federation, federation_with};

const PRODUCT: &str = "?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o";

fn chain() -> String {
    (0..300).map(|n| format!(":n{n} :p :n{} .\n", n + 1)).collect()
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn queries_at_the_limits_run_on_the_promised_stack() {
    let (federation, limits) = (federation(&[("s", ":a :p :a .")]), Limits::default());
    let (depth, parts) = (limits.query_depth - 4, limits.query_parts - 50);
    let bodies = [
        nested("{", "", "}", depth),
        nested("OPTIONAL { ?s :p ?o ", "", "}", depth),
        nested("FILTER EXISTS { ?s :p ?o ", "", "}", depth),
        nested("{ SELECT DISTINCT ?s { ", "?s :p ?o", "} }", depth / 2),
        format!("FILTER({} = 'a')", nested("SUBSTR(REPLACE(", "'a'", ", 'b', 'c'), 1)", depth / 2)),
        format!("FILTER({})", nested("!(!(", "true", "))", depth / 2)),
        format!("FILTER({}1)", "1+".repeat(parts)),
        format!("?s ({}:p)+ ?o", ":p/".repeat(parts / 10)),
        format!("{}{{}}", "{ ?s :q ?o } UNION ".repeat(parts / 4)),
        format!("?s :p ?o {}", "OPTIONAL { ?s :p ?o }".repeat(parts / 10)),
        "?s :p ?o . ".repeat(parts / 10),
        format!("?s :p ?o {}", "OPTIONAL {}".repeat(parts)),
        format!("?s {}:p ?o", ":q|".repeat(parts)),
    ];
    for body in bodies {
        let got = limits.with_stack(|| answer(&federation, &format!("ASK {{ {body} }}")));
        assert_eq!(got.unwrap(), ["true"], "{}", &body[..40]);
    }
}

#[test]
fn a_long_pipeline_runs_on_a_small_stack() {
    let federation = federation(&[("s", ":a :p :a .")]);
    let query = format!("ASK {{ ?s <urn:x:p> ?o {} }}", "OPTIONAL { ?s <urn:x:p> ?o }".repeat(3000));
    let query = federation.with_stack_for(&query, || federation.query(&query, &Request::default())).unwrap();
    let small = std::thread::Builder::new().stack_size(256 << 10);
    assert!(std::thread::scope(|scope| small.spawn_scoped(scope, || query.ask().unwrap()).unwrap().join().unwrap()));
}

#[test]
fn queries_past_the_limits_are_refused_by_the_name_of_the_setting() {
    let federation = federation(&[]);
    let cases = [
        (format!("ASK {}", nested("{", "", "}", 100_000)), "query_depth"),
        (format!("PATH :r {{ {} }} ASK {{}}", nested("(", ":p", ")", 100_000)), "query_depth"),
        (format!("ASK {{ FILTER({}1) }}", "1+".repeat(100_000)), "query_parts"),
        (format!("ASK {{ {} }}", "VALUES ?x { 1 } ".repeat(30_000)), "query_parts"),
        (format!("DESCRIBE {}", ":a ".repeat(30_000)), "query_parts"),
        (format!("ASK {{ ?s :p {}1 }}", "1, ".repeat(30_000)), "query_parts"),
        (
            format!("PREFIX a: <urn:{}> ASK {{ FILTER(?s IN ({}1)) }}", "x".repeat(100_000), "a:a, ".repeat(50_000)),
            "query_memory",
        ),
        (format!("CONSTRUCT {{ <urn:{}> :p {}1 }} {{}}", "x".repeat(100_000), "1, ".repeat(50_000)), "query_memory"),
    ];
    for (query, setting) in cases {
        let error = Limits::default().with_stack(|| answer(&federation, &query)).unwrap_err();
        assert!(error.to_string().contains(&format!("limits.{setting}")), "{error}");
    }
}

#[test]
fn a_query_stops_at_its_memory_limit_and_gives_all_back() {
    let limits = Limits { query_memory: 2 << 20, ..Limits::default() };
    let federation = federation_with(Settings { limits, ..Settings::default() }, &[("s", &chain())]);
    let doubling: String = (0..40).map(|n| format!("BIND(CONCAT(?v{n}, ?v{n}) AS ?v{})", n + 1)).collect();
    let queries = [
        format!("SELECT * {{ {PRODUCT} }} ORDER BY ?a"),
        format!("SELECT (COUNT(DISTINCT *) AS ?count) {{ {PRODUCT} }}"),
        format!("SELECT (GROUP_CONCAT(?a) AS ?all) {{ {PRODUCT} }}"),
        format!("SELECT ?v40 {{ BIND('a' AS ?v0) {doubling} }}"),
        format!("SELECT ({} AS ?v) {{}}", nested("REPLACE(", "'a'", ", 'a+', '$0$0$0$0')", 20)),
    ];
    for query in queries {
        assert!(
            matches!(
                Limits::default().with_stack(|| answer(&federation, &query)),
                Err(Error::Limit(LimitError::QueryMemory(_)))
            ),
            "{query}"
        );
        assert_eq!(federation.memory_in_use(), 0);
    }
}

#[test]
fn a_query_stops_at_its_deadline_or_when_cancelled() {
    let federation = federation(&[("s", &chain())]);
    let endless = format!("ASK {{ {PRODUCT} FILTER(RAND() > 1) }}");
    let request = Request { timeout: Some(Duration::from_millis(50)), ..Request::default() };
    assert!(matches!(
        federation.query(&endless, &request).and_then(|query| query.ask()),
        Err(Error::Limit(LimitError::Timeout(_)))
    ));
    let cancel = Cancel::default();
    let query = federation.query(&endless, &Request { cancel: cancel.clone(), ..Request::default() }).unwrap();
    std::thread::spawn(move || cancel.cancel());
    assert!(matches!(query.ask(), Err(Error::Limit(LimitError::Cancelled))));
}
