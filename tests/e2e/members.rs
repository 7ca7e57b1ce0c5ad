//! Members as they are on the web: with dialects and extensions of their own, huge, hanging or down.

use std::sync::atomic::Ordering::SeqCst;

use crate::harness::{CSV, QUERY, Server, UPDATE, confed, eventually, run, text};
use crate::relay::{Dialect, Relay};

const FAR: &str = "<urn:saw> <urn:name> 'saw' ; <urn:teeth> 393 . <urn:axe> <urn:name> 'axe' ; <urn:teeth> 1 .";
const NAMES: &str = "SELECT ?name { ?tool <urn:name> ?name }";

/// A local store, `near`, and a remote one, `far`.
fn tools(dialect: Dialect, settings: &str) -> (Relay, Server) {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    relay.speak(dialect);
    federation.fill("near", "<urn:saw> <urn:in> <urn:shed> ; <urn:wants> 393 . <urn:rake> <urn:name> 'rake' .");
    relay.join(&federation, "far", FAR, settings);
    (relay, federation)
}

#[test]
fn a_failed_test_is_no_evidence() {
    let (_relay, federation) = tools(Dialect::Qlever, "");
    let dialect = &federation.status_of("far")["dialect"];
    assert!(
        dialect["same_term"].is_null() && dialect["plain_strings"] == true && dialect["integer_type"] == false,
        "{dialect}"
    );
    assert_eq!(federation.rows("SELECT ?tool { ?tool <urn:wants> ?n ; <urn:teeth> ?n }"), ["urn:saw"]);
}

#[test]
fn a_probe_stops_at_its_first_timeout_and_stays_away_across_restarts() {
    let (relay, folder) = (Relay::start(), tempfile::tempdir().unwrap());
    let federation = Server::start(&["--data", text(folder.path())]);
    relay.speak(Dialect::Huge);
    relay.join(&federation, "far", FAR, "");
    assert_eq!(relay.queries().iter().filter(|query| query.contains("COUNT(")).count(), 1);
    let status = federation.status_of("far");
    assert!(status["health"] == "up" && status["index"]["error"].as_str().unwrap().contains("too long"), "{status}");
    let next = humantime::parse_rfc3339(status["next_refresh"].as_str().unwrap()).unwrap();
    assert!(next.duration_since(std::time::SystemTime::now()).unwrap().as_secs() > 23 * 3600);
    assert_eq!(federation.rows("SELECT (COUNT(*) AS ?n) { ?tool <urn:name> ?name }"), ["2"]);
    drop(federation);
    let after = Server::start(&["--data", text(folder.path())]).status_of("far");
    assert_eq!((&after["next_refresh"], &after["index"]["state"]), (&status["next_refresh"], &"failed".into()));
}

#[test]
fn published_counts_are_estimates_and_rule_nothing_out() {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    let void = "PREFIX v: <http://rdfs.org/ns/void#>
        [] v:triples 9000000000 ; v:propertyPartition [ v:property <urn:name> ; v:triples 123456 ] .";
    *relay.behaviour.void.lock().unwrap() = Some(void.into());
    relay.join(&federation, "far", FAR, "");
    assert!(relay.queries().iter().all(|query| !query.contains("GROUP BY ?p")));
    federation.send("POST /explain", &[QUERY, ("accept", "text/plain")], NAMES).expect(200, "about 123,456 rows");
    assert_eq!(federation.rows("SELECT ?n { ?tool <urn:teeth> ?n }"), ["1", "393"]);
}

#[test]
fn without_probing_a_store_gets_only_what_a_query_needs() {
    let (relay, federation) = tools(Dialect::Plain, r#", "probe": false"#);
    let status = federation.status_of("far");
    assert!(status["index"]["state"] == "none" && status["health"] == "unknown" && relay.queries().is_empty());
    assert_eq!(federation.rows(NAMES), ["axe", "rake", "saw"]);
    assert!(relay.queries().len() <= 4);
}

#[test]
fn a_store_that_hangs_is_named_remembered_and_seen_to_recover() {
    let (relay, federation) = tools(Dialect::Plain, "");
    relay.behaviour.hangs.store(true, SeqCst);
    federation.send("POST /sparql?timeout=1", &[QUERY], NAMES).expect(504, r#"waited for store "far""#);
    assert_eq!(federation.status_of("far")["health"], "down");
    federation.get("/metrics").expect(200, "confed_store_up{store=\"far\"} 0");
    relay.queries();
    federation.send("POST /sparql", &[QUERY], NAMES).expect(502, r#"store "far" failed: it is down"#);
    assert!(relay.queries().iter().all(|query| !query.contains("urn:name")));
    relay.behaviour.hangs.store(false, SeqCst);
    eventually(|| federation.status_of("far")["health"] == "up");
    assert_eq!(federation.rows(NAMES), ["axe", "rake", "saw"]);
}

#[test]
fn a_store_that_refuses_the_check_is_back_too() {
    let (relay, federation) = tools(Dialect::Untestable, "");
    relay.behaviour.is_down.store(true, SeqCst);
    federation.send("POST /sparql", &[QUERY], NAMES).expect(502, r#"store "far" failed"#);
    relay.behaviour.is_down.store(false, SeqCst);
    eventually(|| federation.status_of("far")["health"] == "up");
    assert_eq!(federation.rows(NAMES), ["axe", "rake", "saw"]);
}

#[test]
fn a_partial_answer_and_a_silent_service_leave_time_for_the_rest() {
    let silent = "SELECT ?name { BIND('rake' AS ?name) SERVICE SILENT <urn:confed:store:far> { ?s <urn:teeth> ?n } }";
    for (parameters, query) in [("&partial=true", NAMES), ("", silent)] {
        let (relay, federation) = tools(Dialect::Plain, "");
        relay.behaviour.hangs.store(true, SeqCst);
        assert_eq!(
            federation.send(&format!("POST /sparql?timeout=4{parameters}"), &[QUERY, CSV], query).rows(),
            ["rake"]
        );
    }
}

#[test]
fn a_dead_store_is_an_error_however_many_local_rows_come_first() {
    let (relay, federation) = tools(Dialect::Plain, "");
    federation.fill("many", &String::from_iter((0..10_000).map(|n| format!("<urn:{n}> <urn:name> '{n:01000}' ."))));
    relay.behaviour.is_down.store(true, SeqCst);
    federation.send("POST /sparql", &[QUERY], NAMES).expect(502, r#"store "far" failed"#);
    assert_eq!(federation.send("POST /sparql?without=far,many", &[QUERY, CSV], NAMES).rows(), ["rake"]);
    federation.send("POST /sparql?without=fra", &[QUERY], NAMES).expect(404, "no store");
}

#[test]
fn a_probe_that_finds_nothing_is_not_believed() {
    let (relay, federation) = tools(Dialect::Plain, "");
    relay.server.send("POST /stores/far/sparql", &[UPDATE], "CLEAR ALL").expect(204, "");
    federation.send("POST /stores/far/refresh", &[], "").expect(502, "no triples");
    assert_eq!(federation.status_of("far")["triples"], 4);
}

#[test]
fn settings_change_and_the_index_stays() {
    let (relay, federation) = tools(Dialect::Plain, "");
    let index = federation.status_of("far")["index"].clone();
    relay.queries();
    federation
        .send("PATCH /stores/far", &[], r#"{"timeout": "5s", "rewrite": {"urn:axe": "urn:adze"}}"#)
        .expect(200, "ready");
    assert_eq!(federation.rows("SELECT ?n { <urn:adze> <urn:teeth> ?n }"), ["1"]);
    federation.send("PATCH /stores/far", &[], r#"{"rewrite": null}"#).expect(200, "");
    assert!(federation.status_of("far")["index"] == index && relay.queries().len() == 1);
    federation.send("PATCH /stores/far", &[], r#"{"cahce": "1s"}"#).expect(400, "did you mean `cache`");
    federation.send("PATCH /stores/near", &[], "{}").expect(422, "is local");
}

#[test]
fn a_service_to_a_member_takes_what_only_its_server_knows() {
    for settings in ["", r#", "mirror": true"#] {
        let (_relay, federation) = tools(Dialect::Plain, settings);
        let at_far =
            |group: &str| format!("SELECT ?v {{ ?t <urn:in> ?place SERVICE <urn:confed:store:far> {{ {group} }} }}");
        assert_eq!(federation.rows(&at_far("?t <urn:name> ?n BIND(<urn:x:shout>(?n) AS ?v)")), ["SAW"]);
        assert_eq!(federation.rows(&at_far("SERVICE <urn:x:labels> { ?t <urn:name> ?v }")), ["saw"]);
        let named = "SELECT ?v { BIND(<urn:confed:store:far> AS ?at) SERVICE ?at { ?t <urn:name> ?n BIND(<urn:x:shout>(?n) AS ?v) } }";
        assert_eq!(federation.rows(named), ["AXE", "SAW"]);
        let elsewhere = at_far("SERVICE <urn:x:labels> { SERVICE <http://example.org/> { ?t ?p ?v } }");
        federation.send("POST /sparql", &[QUERY], elsewhere).expect(422, "move it out of the group");
    }
}

#[test]
fn replies_are_reused_until_they_are_passed_by() {
    let (relay, federation) = tools(Dialect::Plain, r#", "cache": "1h""#);
    let add = |name: &str| {
        let update = format!("INSERT DATA {{ <urn:{name}> <urn:name> '{name}' }}");
        relay.server.send("POST /stores/far/sparql", &[UPDATE], update).expect(204, "");
    };
    assert_eq!(federation.rows(NAMES).len(), 3);
    add("awl");
    assert_eq!(federation.rows(NAMES).len(), 3);
    assert!(!federation.get("/metrics").text().contains("confed_query_memory_bytes 0\n"));
    assert_eq!(federation.send("POST /sparql", &[QUERY, CSV, ("cache-control", "no-cache")], NAMES).rows().len(), 4);
    add("adze");
    assert_eq!(federation.rows(NAMES).len(), 4);
    federation.send("POST /stores/far/refresh", &[], "").expect(200, "");
    assert_eq!(federation.rows(NAMES).len(), 5);
    relay.behaviour.is_down.store(true, SeqCst);
    federation.send("POST /stores/far/refresh", &[], "").expect(502, "");
    assert_eq!(federation.rows(NAMES).len(), 5);
}

#[test]
fn an_unbound_service_variable_says_which_store() {
    let (relay, federation) = tools(Dialect::Plain, "");
    relay.join(&federation, "more", &String::from_iter((0..99).map(|n| format!("<urn:{n}> <urn:name> {n} ."))), "");
    let query = "SELECT * { VALUES ?t { <urn:saw> <urn:rake> } SERVICE ?store { ?t <urn:name> ?n } }";
    relay.replies();
    assert_eq!(federation.rows(query), ["urn:rake,urn:confed:store:near,rake", "urn:saw,urn:confed:store:far,saw"]);
    assert_eq!(relay.replies().iter().sum::<usize>(), 1);
    assert_eq!(federation.send("POST /sparql?without=far", &[QUERY, CSV], query).rows().len(), 1);
    let each = "SERVICE ?s { <urn:saw> <urn:name> ?n }";
    for group in [
        "EACH MINUS { ?t <urn:in> ?s }",
        "EACH OPTIONAL { ?t <urn:in> ?s } FILTER NOT EXISTS { ?t <urn:name> ?s }",
        "{ EACH } UNION { ?t <urn:none> ?s }",
        "{ SELECT ?n { EACH } } ?t <urn:in> ?s",
        "VALUES ?s { <urn:confed:store:far> } { SELECT DISTINCT * { EACH } }",
    ] {
        assert_eq!(federation.rows(&format!("SELECT ?n {{ {} }}", group.replace("EACH", each))), ["saw"], "{group}");
    }
}

#[test]
fn patterns_on_one_subject_share_a_request() {
    let (relay, federation) = tools(Dialect::Plain, "");
    federation.fill("twin", "<urn:saw> <urn:name> 'sierra' ; <urn:teeth> 7 .");
    for (subject, rows) in [("?t <urn:in> ?place ;", 4), ("<urn:saw>", 4), ("?t", 5)] {
        relay.queries();
        assert_eq!(federation.rows(&format!("SELECT * {{ {subject} <urn:name> ?name ; <urn:teeth> ?n }}")).len(), rows);
        assert_eq!(relay.queries().len(), 1, "{subject}");
    }
    let plan = federation.send("POST /explain?analyze=true", &[QUERY, ("accept", "text/plain")], "DESCRIBE <urn:saw>");
    plan.expect(200, "describe").expect(200, "< far: 1 request, 2 rows");
}

#[test]
fn a_crawl_goes_down_no_further_than_it_went_up() {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    relay.join(
        &federation,
        "tree",
        &String::from_iter((2..4096).map(|n| format!("<urn:{n}> <urn:up> <urn:{}> .", n / 2))),
        "",
    );
    relay.replies();
    assert_eq!(
        federation.rows("PATH <urn:S> { <urn:up> / <urn:S>? / ^<urn:up> } SELECT ?x { <urn:8> <urn:S> ?x }").len(),
        8
    );
    assert!(relay.replies().iter().sum::<usize>() < 30);
    assert_eq!(federation.rows("SELECT ?x { <urn:4095> <urn:up>+ ?x }").len(), 11);
    assert!(relay.replies().len() <= 5);
}

#[test]
fn an_index_grows_on_demand_and_routing_uses_that() {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    let trig = "<urn:a> <urn:p> [ <urn:q> 1 ] . <urn:b> <urn:r> [ <urn:s> 2 ] .";
    relay.join(&federation, "far", trig, r#", "max_size": 1"#);
    let has = |pattern: &str| {
        federation.send("POST /index/sparql", &[QUERY], format!("ASK {{ {pattern} }}")).text().contains("true")
    };
    let absent = "?a <urn:p> ?b . ?b <urn:s> ?c";
    assert!(has("?a <urn:p> ?b . ?b <urn:q> ?c") && !has(absent));
    relay.queries();
    assert!(has("?x <urn:p> [ <urn:q> ?y ]") && !has(absent));
    assert!(federation.rows(&format!("SELECT * {{ {absent} }}")).is_empty() && relay.queries().is_empty());
    let sources =
        federation.send("POST /sources", &[QUERY, ("accept", "text/plain")], "ASK { ?a <urn:r> [ <urn:q> ?c ] }");
    sources.expect(200, "needs no store");
    let names = federation.send("POST /index/sparql", &[QUERY, CSV], "SELECT DISTINCT ?p { ?a <urn:r> [ ?p ?c ] }");
    assert_eq!(names.rows(), ["urn:s"]);
    relay.behaviour.is_down.store(true, SeqCst);
    federation.send("POST /index/sparql", &[QUERY], "ASK { ?a <urn:r> [ <urn:s> ?c ] }").expect(502, "far");
}

#[test]
fn a_pattern_across_stores_points_to_sources() {
    let (_relay, federation) = tools(Dialect::Plain, "");
    let hint = |pattern: &str| {
        let reply = federation.send("POST /index/sparql", &[QUERY], format!("ASK {{ {pattern} }}")).expect(200, "");
        reply.header("confed-hint").contains("its sources")
    };
    assert!(hint("?t <urn:in> ?place ; <urn:teeth> ?n") && !hint("?t <urn:name> ?name ; <urn:teeth> ?n"));
}

#[test]
fn the_command_line_leaves_out_stores_and_sets_the_time() {
    let (relay, _federation) = tools(Dialect::Plain, "");
    let far = format!("far={}", relay.url("far"));
    let query = |flags: &[&str]| run(confed(&["query", "--store", &far, NAMES]).args(flags));
    assert_eq!(query(&["--without", "far"]).1, "?name\n");
    relay.behaviour.hangs.store(true, SeqCst);
    let (status, _, error) = query(&["--timeout", "1s"]);
    assert!(status == 1 && error.contains(r#"store "far""#), "{error}");
    let (status, _, note) = query(&["--timeout", "3", "--partial"]);
    assert!(status == 0 && note.contains(r#"store "far" failed"#), "{note}");
}

#[test]
fn many_subjects_of_an_object_travel_in_one_row() {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    relay.join(
        &federation,
        "far",
        &String::from_iter((0..6001).map(|n| format!("<urn:{n}> <urn:in> <urn:box{}> .", n % 7))),
        "",
    );
    let (query, expected) = ("SELECT * { ?s <urn:in> ?o }", relay.server.rows("SELECT * { ?s <urn:in> ?o }"));
    relay.replies();
    assert!(federation.rows(query) == expected && relay.replies() == [7]);
    // The text of a blank node is no IRI, so the reply is not believed.
    relay.server.send("POST /stores/far/sparql", &[UPDATE], "INSERT DATA { [] <urn:in> <urn:box0> }").expect(204, "");
    federation.send("POST /sparql", &[QUERY], query).expect(502, "blank nodes");
}

#[test]
fn a_path_asks_no_store_whose_edges_fail_the_node_test_after_them() {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    relay.join(&federation, "diseases", "<urn:disease:1> a <urn:Disease> ; <urn:shows> <urn:sign:1> .", "");
    relay.join(&federation, "genes", "<urn:gene:1> a <urn:Gene> ; <urn:shows> <urn:sign:1> .", "");
    let before = federation.status_of("genes")["requests"].clone();
    let query = "PATH <urn:S> { ^<urn:shows> / [ a <urn:Disease> ] } SELECT ?x { <urn:sign:1> <urn:S> ?x }";
    assert_eq!(federation.rows(query), ["urn:disease:1"]);
    assert_eq!(federation.status_of("genes")["requests"], before);
}
