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
    server.send("POST /stores/genes/data", &[TURTLE], padded("", 20_000_000)).expect(413, "limits.upload_size");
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
fn an_old_client_gets_a_long_answer_with_its_length() {
    let (server, path) = (Server::start(&["--demo"]), "/sparql?query=SELECT*%7B?a?b?c.?d?e?f%7DLIMIT%20900");
    let (mut client, mut reply) = (TcpStream::connect(&server.address).unwrap(), String::new());
    write!(client, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
    client.read_to_string(&mut reply).unwrap();
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    assert!(body.len() > 200_000 && head.contains(&format!("content-length: {}\r\n", body.len())), "{head}");
    assert_eq!(body, server.get(path).text());
}

#[test]
fn a_query_that_needs_a_larger_stack_streams_its_answer() {
    let others: Vec<_> = (0..4000).map(|number| format!("<urn:x:{number}>")).collect();
    let query = format!("SELECT * {{ ?a ?b ?c . ?d ?e ?f FILTER(?a NOT IN ({})) }} LIMIT 2000", others.join(", "));
    assert_eq!(Server::start(&["--demo"]).rows(&query).len(), 2000);
}

#[test]
fn a_client_that_hangs_up_frees_its_place() {
    let server = Server::configured("[limits]\nqueries_at_once = 1\nquery_time = '1h'", &["--demo"]);
    for query in [format!("ASK {{ {PRODUCT} FILTER(RAND() > 1) }}"), format!("SELECT * {{ {PRODUCT} }}")] {
        let mut client = TcpStream::connect(&server.address).unwrap();
        let head = "POST /sparql HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/sparql-query";
        write!(client, "{head}\r\nContent-Length: {}\r\n\r\n{query}", query.len()).unwrap();
        eventually(|| server.is_at_work_on(1));
        assert_eq!(
            server.send("POST /sparql", &[QUERY], "ASK {}").expect(503, "queries_at_once").header("retry-after"),
            "1"
        );
        drop(client);
        eventually(|| server.send("POST /sparql", &[QUERY], "ASK {}").status == 200);
    }
}

/// Nearly every resource has a set of types of its own.
fn many_type_sets(resources: u32) -> String {
    let types = |n: u32| (0..12).filter(move |bit| n >> bit & 1 == 1).map(|bit| format!(", <urn:T{bit}>"));
    let resource = |n| format!("<urn:r{n}> <urn:p> <urn:r{}> ; a <urn:T>{} .\n", n / 2, types(n).collect::<String>());
    (0..resources).map(resource).collect()
}

#[test]
fn renderings_of_an_index_keep_to_the_limits_of_a_query() {
    let server = Server::configured("[limits]\nquery_memory = '64KiB'", &[]);
    server.fill("s", &many_type_sets(2000));
    server.get("/stores/s/index?format=void").expect(503, "limits.query_memory");
    let server = Server::start(&[]);
    server.fill("s", &many_type_sets(2000));
    for format in ["void", "json", "text", "turtle"] {
        server.get(&format!("/stores/s/index?format={format}&all=true&timeout=0.000001")).expect(504, "time limit");
    }
    server.get("/stores/s/index?format=void").expect(200, "void:classPartition");
}

#[test]
fn transfers_keep_to_their_limits_on_time_and_memory() {
    let server = Server::configured("[limits]\ntotal_memory = '1MiB'\nquery_memory = '1MiB'", &["--demo"]);
    server.send("POST /stores/genes/data", &[TURTLE], many_type_sets(30_000)).expect(503, "limits.total_memory");

    let server = Server::configured("[limits]\ntransfer_time = '1s'", &["--demo"]);
    let mut client = TcpStream::connect(&server.address).unwrap();
    let head = "POST /stores/genes/data HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/turtle";
    write!(client, "{head}\r\nContent-Length: 100000000\r\n\r\n").unwrap();
    // It is never idle, and never done.
    let mut status = [0; "HTTP/1.1 408".len()];
    client.set_nonblocking(true).unwrap();
    eventually(|| client.write_all(b"<urn:late> <urn:p> 1 .\n").and_then(|()| client.read_exact(&mut status)).is_ok());
    assert_eq!(&status, b"HTTP/1.1 408");
    assert_eq!(server.rows("SELECT ?o { <urn:late> ?p ?o }"), [""; 0]);
}
