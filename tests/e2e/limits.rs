//! The limits on size, time and memory, and clients that hang up.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::harness::{QUERY, Server, TURTLE, eventually, gzip};

const PRODUCT: &str = "?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o . ?p ?q ?r";

#[test]
fn each_size_limit_refuses_by_its_name() {
    let limits = "[limits]\nquery_size = '1KiB'\nupload_size = '10KiB'\nquery_depth = 8\nquery_memory = '1MiB'";
    let (server, packed) = (Server::configured(limits, &["--demo"]), ("content-encoding", "gzip"));
    let padded = |text: &str, bytes| format!("{text}{}", " ".repeat(bytes));
    server.send("POST /sparql", &[QUERY], padded("ASK {}", 2000)).expect(413, "limits.query_size");
    server.send("POST /sparql", &[QUERY, packed], gzip(padded("ASK {}", 50_000))).expect(413, "limits.query_size");
    server.send("POST /sparql", &[QUERY], "ASK {{{{{{{{{{}}}}}}}}}}").expect(413, "limits.query_depth");
    server.send("POST /stores/genes/data", &[TURTLE], padded("", 20_000)).expect(413, "limits.upload_size");
    server
        .send("POST /stores/genes/data", &[TURTLE, packed], gzip(padded("", 200_000)))
        .expect(413, "limits.upload_size");
    server.send("POST /stores/genes/data", &[], gzip(padded("", 200_000))).expect(413, "limits.upload_size");
    server
        .send("POST /sparql", &[QUERY], format!("SELECT * {{ {PRODUCT} }} ORDER BY ?a"))
        .expect(503, "limits.query_memory");
    assert_eq!(server.rows("SELECT (1 AS ?alive) {}"), ["1"]);
}

#[test]
fn a_timeout_is_a_status_before_the_answer_starts_and_a_broken_connection_after() {
    let server = Server::start(&["--demo"]);
    server
        .send("POST /sparql?timeout=0.1", &[QUERY], format!("ASK {{ {PRODUCT} FILTER(RAND() > 1) }}"))
        .expect(504, "time limit");
    let streamed = server.try_send("POST /sparql?timeout=1", &[QUERY], format!("SELECT * {{ {PRODUCT} }}"));
    assert!(!streamed.is_ok_and(|reply| reply.status == 200), "a part of an answer passed for the whole");

    let (query, mut client, mut reply) =
        (format!("SELECT * {{ {PRODUCT} }}"), TcpStream::connect(&server.address).unwrap(), String::new());
    let head = "POST /sparql?timeout=0.3 HTTP/1.0\r\nContent-Type: application/sparql-query";
    write!(client, "{head}\r\nContent-Length: {}\r\n\r\n{query}", query.len()).unwrap();
    client.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.0 50"), "{}", &reply[..100]);
}

#[test]
fn a_client_that_hangs_up_frees_its_place() {
    let server = Server::configured("[limits]\nqueries_at_once = 1\nquery_time = '1h'", &["--demo"]);
    for query in [format!("ASK {{ {PRODUCT} FILTER(RAND() > 1) }}"), format!("SELECT * {{ {PRODUCT} }}")] {
        let mut client = TcpStream::connect(&server.address).unwrap();
        let head = "POST /sparql HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/sparql-query";
        write!(client, "{head}\r\nContent-Length: {}\r\n\r\n{query}", query.len()).unwrap();
        eventually(|| server.get("/metrics").text().contains("confed_requests_at_work 1"));
        assert_eq!(
            server.send("POST /sparql", &[QUERY], "ASK {}").expect(503, "queries_at_once").header("retry-after"),
            "1"
        );
        drop(client);
        eventually(|| server.send("POST /sparql", &[QUERY], "ASK {}").status == 200);
    }
}
