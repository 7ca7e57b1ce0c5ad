//! The server under `ulimit`, and the memory that it really takes.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::harness::{Server, eventually};

/// It never ends.
const PRODUCT: &str = "/sparql?query=SELECT*{?a?b?c.?d?e?f.?g?h?i.?j?k?l.?m?n?o.?p?q?r}";

/// `VmRSS:` is what is resident, and `VmHWM:` the most that has been.
fn mib(server: &Server, field: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim().trim_end_matches(" kB").parse::<u64>().unwrap() >> 10
}

fn is_closed(mut client: &TcpStream) -> bool {
    client.set_nonblocking(true).unwrap();
    client.read(&mut [0]).map_or_else(|error| error.kind() != std::io::ErrorKind::WouldBlock, |count| count == 0)
}

#[test]
fn idle_connections_are_closed_after_a_while() {
    let server = Server::configured("[limits]\nquery_time = '1s'", &[]);
    let [silent, mut halting] = [(); 2].map(|()| TcpStream::connect(&server.address).unwrap());
    halting.write_all(b"GET /health HTTP/1.1\r\nHo").unwrap();
    eventually(|| is_closed(&silent) && is_closed(&halting));
}

#[test]
fn when_files_run_short_the_idlest_connections_go_first() {
    let server = Server::limited("-n 100", &[]);
    let idle: Vec<_> = (0..130).map(|_| TcpStream::connect(&server.address).unwrap()).collect();
    assert_eq!(server.stall("/health").0, 200);
    assert!(is_closed(&idle[0]) && !is_closed(&idle[129]));
}

#[test]
fn the_soft_limit_on_open_files_is_raised() {
    let server = Server::limited("-S -n 64", &[]);
    let idle: Vec<_> = (0..130).map(|_| TcpStream::connect(&server.address).unwrap()).collect();
    assert_eq!(server.stall("/health").0, 200);
    assert!(!idle.iter().any(is_closed));
}

#[test]
fn a_request_that_gets_no_thread_is_refused_and_the_server_recovers() {
    let server = Server::limited("-v 1500000", &["--demo"]);
    let readers: Vec<_> = (0..50).map(|_| server.stall(PRODUCT)).collect();
    let count = |status| readers.iter().filter(|reader| reader.0 == status).count();
    assert!(count(200) > 0 && count(503) > 0 && count(200) + count(503) == readers.len());
    server.get("/health").expect(200, "");
    drop(readers);
    eventually(|| server.get("/sparql?query=ASK%7B%7D").status == 200);
}

#[test]
fn stalled_backups_hold_no_copy_and_end_with_their_clients() {
    let server = Server::start(&[]);
    let filler = "x".repeat(8000);
    server.fill("s", &(0..2000).map(|n| format!("<urn:s> <urn:p> \"{n}{filler}\" .\n")).collect::<String>());
    let before = mib(&server, "VmRSS:");
    let readers: Vec<_> = (0..16).map(|_| server.stall("/backup")).collect();
    assert!(readers.iter().all(|reader| reader.0 == 200));
    // A copy for each would take 256.
    assert!(mib(&server, "VmRSS:") < before + 64);
    drop(readers);
    eventually(|| server.is_at_work_on(0));
}

#[test]
fn a_small_upload_that_would_take_much_is_refused_before_it_does() {
    let (long, rdf) = ("x".repeat(200_000), "http://www.w3.org/1999/02/22-rdf-syntax-ns#");
    let names = |each: fn(u32) -> String| (0..1000).map(each).collect::<String>();
    let xml = |body: String| format!("<r:RDF xmlns:r='{rdf}' xmlns='urn:x:' xmlns:l='urn:{long}'>{body}</r:RDF>");
    let uploads = [
        format!("@prefix l: <urn:{long}> . l:s l:p {} 1 .", names(|n| format!("l:{n}, "))),
        format!("@base <urn:/{long}/> . {}", names(|n| format!("@prefix p{n}: <{n}> . "))),
        format!("<urn:s> <urn:p> {}", "(".repeat(3_000_000)),
        xml("<a><b>".repeat(500_000)),
        xml(format!("<a {}/>", names(|n| format!("l:p{n}='' ")))),
        format!(r#"{{"@id": "urn:s", "urn:p": [{}1]}}"#, "1,".repeat(500_000)),
        format!(r#"{{"@context": {{"@vocab": "urn:{long}"}}, {} "p": 1}}"#, names(|n| format!(r#""p{n}": 1,"#))),
    ];
    for upload in uploads {
        let server = Server::configured("[limits]\ntotal_memory = '16MiB'", &[]);
        server.fill("s", "");
        let before = mib(&server, "VmHWM:");
        server.send("POST /stores/s/data", &[], &upload).expect(503, "limits.total_memory");
        assert!(mib(&server, "VmHWM:") < before + 64, "{}", &upload[..60]);
    }
}
