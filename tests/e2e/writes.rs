//! What a client learns of its writes and its errors, beyond the status.

use serde_json::{Value, json};

use crate::harness::{QUERY, Reply, Server, TURTLE, UPDATE};

const PROBLEM: (&str, &str) = ("accept", "*/*, application/problem+json");

fn counts(reply: Reply) -> [usize; 2] {
    ["confed-added", "confed-removed"]
        .map(|name| reply.header(name).parse().unwrap_or_else(|_| panic!("{}", reply.text())))
}

fn json_of(reply: Reply) -> Value {
    serde_json::from_slice(&reply.bytes).unwrap()
}

#[test]
fn a_write_says_how_many_triples_it_has_really_changed() {
    let server = Server::start(&[]);
    server.fill("s", "@prefix : <urn:x:> . :a :p 1, 2 .");
    let update = |text: &str| counts(server.send("POST /sparql", &[UPDATE], text));
    assert_eq!(update("INSERT DATA { :a :p 2, 3, 3 }"), [1, 0]);
    assert_eq!(update("DELETE DATA { :a :p 3, 4 }"), [0, 1]);
    assert_eq!(update("DELETE { ?s :p ?n } INSERT { ?s :p ?next } WHERE { ?s :p ?n BIND(?n + 1 AS ?next) }"), [1, 1]);
    assert_eq!(update("CLEAR ALL"), [0, 2]);
    // The larger two go the way of a bulk load.
    for size in [10, 20_000] {
        let triples =
            |from: usize| String::from_iter((from..from + size).map(|n| format!("<urn:x:a> <urn:x:p> {n} .\n")));
        let upload = |line, from| counts(server.send(line, &[TURTLE], triples(from)));
        assert_eq!(upload("POST /stores/s/data", 0), [size, 0]);
        assert_eq!(upload("POST /stores/s/data", 3), [3, 0]);
        assert_eq!(upload("PUT /stores/s/data?default", 5), [2, 5]);
        assert_eq!(update("DROP DEFAULT"), [0, size]);
    }
}

#[test]
fn writes_that_are_applied_together_count_each_triple_once() {
    let server = Server::start(&[]);
    server.fill("s", "");
    let writer = || {
        (0..40)
            .map(|n| {
                counts(server.send("POST /sparql", &[UPDATE], format!("INSERT DATA {{ <urn:x:a> <urn:x:p> {n} }}")))[0]
            })
            .sum::<usize>()
    };
    let added: usize =
        std::thread::scope(|scope| [(); 6].map(|()| scope.spawn(writer)).map(|own| own.join().unwrap()).iter().sum());
    assert_eq!(added, 40);
}

#[test]
fn a_write_that_is_sent_again_with_its_key_is_applied_once() {
    let server = Server::start(&[]);
    server.fill("s", "");
    for key in ["1", "1", "2"].map(|key| ("idempotency-key", key)) {
        assert_eq!(counts(server.send("POST /sparql", &[UPDATE, key], "INSERT DATA { [] <urn:x:p> 1 }")), [1, 0]);
        assert_eq!(counts(server.send("POST /stores/s/data", &[TURTLE, key], "[] <urn:x:p> 2 .")), [1, 0]);
    }
    assert_eq!(server.rows("SELECT ?n { ?s ?p ?n }"), ["1", "1", "2", "2"]);
}

#[test]
fn rules_that_have_changed_since_they_were_read_are_not_overwritten() {
    let server = Server::start(&[]);
    let read = server.get("/paths");
    let put = |rule: &str| {
        server.send("PUT /paths", &[("if-match", read.header("etag"))], format!("PATH <urn:x:{rule}> {{ <urn:x:p> }}"))
    };
    put("first").expect(204, "");
    put("second").expect(412, "have changed");
    server.get("/paths").expect(200, "first");
}

#[test]
fn an_error_has_its_place_and_its_remedies_in_json() {
    let server = Server::configured("[access]\ntoken_env = 'WRITER'", &["--demo"]);
    let (token, wrong) = (("authorization", "Bearer w"), ("authorization", "Bearer x"));
    let syntax = json_of(server.send("POST /sparql", &[QUERY, PROBLEM], "ASK {\n ?s }"));
    assert_eq!([&syntax["status"], &syntax["line"], &syntax["column"]], [400, 2, 5]);
    let remedies = |line, headers: &[_], body| {
        json_of(server.send(line, &[headers, &[PROBLEM]].concat(), body))["remedies"].clone()
    };
    assert_eq!(remedies("POST /sparql", &[UPDATE, wrong], "CLEAR ALL"), json!(["token"]));
    assert_eq!(remedies("POST /sparql", &[UPDATE, token], "CLEAR ALL"), json!(["choose-store"]));
    let endless = "ASK { FILTER(REGEX('aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa', '^(a+)+\\\\1b')) }";
    assert_eq!(remedies("POST /sparql?timeout=50ms", &[QUERY], endless), json!(["time-limit"]));

    let rights = |headers: &[_]| json_of(server.send("GET /access", headers, ""));
    assert_eq!(
        [&rights(&[token])["token"], &rights(&[wrong])["token"], &rights(&[])["token"]],
        ["valid", "wrong", "none"]
    );
    assert_eq!(
        [&rights(&[token])["write"], &rights(&[wrong])["write"], &rights(&[wrong])["read"]],
        [true, false, true]
    );
}
