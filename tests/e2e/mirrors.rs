//! Remote stores that are copied.

use std::sync::atomic::Ordering::SeqCst;

use fastrand::Rng;

use crate::harness::{Server, TURTLE, UPDATE, text};
use crate::relay::Relay;

const MIRROR: &str = r#", "mirror": true"#;

#[test]
fn a_mirror_applies_differences_takes_no_writes_and_outlives_its_source() {
    let (relay, folder) = (Relay::start(), tempfile::tempdir().unwrap());
    let federation = Server::start(&["--data", text(folder.path())]);
    relay.join(&federation, "far", "<urn:a> <urn:p> [ <urn:q> 1 ] . <urn:g> { <urn:b> <urn:p> 2 }", MIRROR);
    let update = |update: &str| relay.server.send("POST /stores/far/sparql", &[UPDATE], update).expect(204, "");
    update("INSERT DATA { <urn:c> <urn:p> [ <urn:q> 3 ] } ; DROP GRAPH <urn:g>");
    federation.send("POST /stores/far/refresh", &[], "").expect(200, r#""added":2"#).expect(200, r#""removed":1"#);
    federation.send("POST /stores/far/sparql", &[UPDATE], "CLEAR ALL").expect(422, "remote");
    federation.send("POST /stores/far/data?default", &[TURTLE], "<urn:a> <urn:p> 1 .").expect(422, "remote");
    update("CLEAR ALL");
    federation.send("POST /stores/far/refresh", &[], "").expect(502, "no triples");
    relay.behaviour.is_down.store(true, SeqCst);
    let backup = federation.get("/backup").bytes;
    drop(federation);

    let (reopened, restored) = (Server::start(&["--data", text(folder.path())]), Server::start(&[]));
    restored.send("PUT /backup", &[], backup).expect(204, "");
    for federation in [reopened, restored] {
        federation.send("POST /stores/far/refresh", &[], "").expect(502, "far");
        assert_eq!(federation.rows("SELECT ?n { ?s <urn:p>/<urn:q> ?n }"), ["1", "3"]);
        assert!(federation.status_of("far")["mirror"]["error"].is_string());
    }
}

/// Trees, lists, cycles, nodes that two subjects share, nodes that nothing points to, and many around one IRI.
fn with_blank_nodes(rng: &mut Rng, n: usize) -> String {
    let other = rng.usize(..200);
    match rng.u8(..9) {
        0 => format!("<urn:{n}> <urn:p> [ a <urn:Kind> ; <urn:q> [ <urn:r> {n} ] ] ."),
        1 => format!("<urn:{n}> <urn:p> ( 1 2 {n} <urn:{other}> ) ."),
        2 => format!("<urn:{n}> <urn:p> _:x{n} . _:x{n} <urn:q> [ <urn:q> _:x{n} ] ."),
        3 => format!("<urn:{n}> <urn:p> _:x{n} . <urn:{other}> <urn:q> _:x{n} ."),
        4 => format!("[] a <urn:Kind> ; <urn:source> <urn:{other}> ; <urn:target> [ <urn:r> 'n{n}' ] ."),
        5 => format!("<urn:g> {{ <urn:{n}> <urn:p> [], [] }}"),
        6 => "<urn:hub> <urn:p> [], [ <urn:q> [] ] .".to_owned(),
        7 => "[] a <urn:Kind> ; <urn:r> 1 .".to_owned(),
        _ => format!("<urn:{n}> <urn:p> <urn:{other}>, {n}, 'a', 'b' ."),
    }
}

#[test]
fn a_mirror_keeps_blank_nodes_whole_through_a_row_cap() {
    for (seed, cap) in [(1, 50), (2, 77)] {
        let (relay, federation, mut rng) = (Relay::start(), Server::start(&[]), Rng::with_seed(seed));
        relay.behaviour.row_cap.store(cap, SeqCst);
        relay.join(
            &federation,
            "far",
            &String::from_iter((0..200).map(|n| with_blank_nodes(&mut rng, n) + "\n")),
            MIRROR,
        );
        assert!(federation.status_of("far")["mirror"]["copied"].is_string(), "{}", federation.status_of("far"));
        let shapes = "SELECT ?p ?q (COUNT(*) AS ?n) (COUNT(DISTINCT ?b) AS ?nodes) {
            { ?a ?p ?b } UNION { GRAPH ?g { ?a ?p ?b } } OPTIONAL { ?b ?q ?c } } GROUP BY ?p ?q";
        assert_eq!(federation.rows(shapes), relay.server.rows(shapes));
        relay.behaviour.row_cap.store(0, SeqCst);
        federation.send("POST /stores/far/refresh", &[], "").expect(200, r#""added":0"#).expect(200, r#""removed":0"#);
    }
}

#[test]
fn a_component_larger_than_the_cap_is_an_error_and_queries_go_to_the_source() {
    let (relay, federation) = (Relay::start(), Server::start(&[]));
    relay.behaviour.row_cap.store(50, SeqCst);
    relay.join(
        &federation,
        "far",
        &format!("<urn:a> <urn:p> [ {} ] .", String::from_iter((0..60).map(|n| format!("<urn:q> {n} ;")))),
        MIRROR,
    );
    let mirror = &federation.status_of("far")["mirror"];
    assert!(
        mirror["copied"].is_null() && mirror["error"].as_str().unwrap().contains("caps its replies at 50"),
        "{mirror}"
    );
    assert_eq!(federation.rows("SELECT ?n { ?s <urn:q> ?n }").len(), 60);
}
