//! Other people's documents, from files and from web servers.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;

use crate::harness::{Server, UPDATE, confed, run, text};

const JSON_LD: (&str, &str) = ("content-type", "application/ld+json");

/// The path that the next client asks for.
fn accept(listener: &TcpListener) -> (String, TcpStream) {
    let (stream, mut head) = (listener.accept().unwrap().0, String::new());
    let mut reader = BufReader::new(&stream);
    while reader.read_line(&mut head).unwrap() > 2 {}
    (head.split(' ').nth(1).unwrap().to_owned(), stream)
}

fn reply(mut stream: TcpStream, head: &str, body: &str) {
    write!(stream, "HTTP/1.1 {head}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}", body.len()).unwrap();
}

/// A site, and a server that may reach it and has the empty store `s`.
fn site_and_server() -> (TcpListener, String, Server) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let server = Server::start(&["--allow-service", &address]);
    server.fill("s", "");
    (listener, format!("http://{address}"), server)
}

/// The exit status, the objects and the notes.
fn query_file(name: &str, document: &str, flags: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), document).unwrap();
    let store = format!("s={}", text(&folder.path().join(name)));
    run(confed(&["query", "--store", &store, "--format", "csv", "SELECT ?o { ?s ?p ?o } ORDER BY STR(?o)"]).args(flags))
}

#[test]
fn invalid_terms_load_with_one_warning_for_the_file() {
    let (status, objects, notes) =
        query_file("a.ttl", "<urn:s> <urn:p> 'a'@zh-classical, <urn:[b]>, <urn:c#d#e> .", &[]);
    assert_eq!((status, objects.as_str()), (0, "o\r\na\r\nurn:[b]\r\nurn:c#d#e\r\n"));
    assert!(notes.lines().count() == 1 && notes.contains("a.ttl, line 1") && notes.contains("as written"), "{notes}");
}

#[test]
fn leniency_is_suggested_where_it_helps_and_nowhere_else() {
    let xml = |body: &str| {
        format!("<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:x='urn:x:'>{body}</rdf:RDF>")
    };
    let documents = [
        ("a.nt", r#"<urn:s> <urn:p> "\uD83D\uDE00" ."#.to_owned(), true),
        ("a.ttl", "<urn:s> <urn:p> 1 .\n<urn:s> <urn:p> .".to_owned(), true),
        ("a.rdf", xml("<rdf:Description rdf:ID='1a'><x:p>1</x:p></rdf:Description>"), true),
        ("a.rdf", xml("<rdf:Description rdf:about='urn:s'><x:p>1</x:q></rdf:Description>"), false),
        ("a.jsonld", r#"{"@id": "urn:s", "urn:p": "#.to_owned(), false),
        ("a.ttl", "<urn:s> <urn:p> 1 . << <urn:s> <urn:p> 1 >> <urn:p> 2 .".to_owned(), false),
    ];
    for (name, document, helps) in documents {
        let (status, _, error) = query_file(name, &document, &[]);
        assert!(status != 0 && error.contains("--lenient") == helps, "{document}: {error}");
        assert_eq!(query_file(name, &document, &["--lenient"]).0 == 0, helps, "{document}");
    }
}

#[test]
fn a_context_may_lie_behind_a_link_or_a_redirect() {
    let (listener, site, server) = site_and_server();
    thread::spawn(move || {
        loop {
            let (path, stream) = accept(&listener);
            let link = r#"link: </a.css>; rel="stylesheet", <docs/outer>; rel="alternate"; type="application/ld+json""#;
            let json = "200 OK\r\ncontent-type: application/ld+json";
            match path.as_str() {
                "/page" => reply(stream, &format!("200 OK\r\ncontent-type: text/html\r\n{link}"), "<html></html>"),
                "/moved" => reply(stream, "301 Moved\r\nlocation: /docs/outer", ""),
                "/docs/outer" => reply(stream, json, r#"{"@context": "inner"}"#),
                "/docs/inner" => reply(stream, json, r#"{"@context": {"p": "urn:p"}}"#),
                _ => reply(stream, "404 Not Found", ""),
            }
        }
    });
    let upload = |path: &str| {
        server.send("POST /stores/s/data", &[JSON_LD], format!(r#"{{"@context": "{site}/{path}", "p": "{path}"}}"#))
    };
    upload("page").expect(204, "");
    upload("moved").expect(204, "");
    upload("missing").expect(400, "404");
    assert_eq!(server.rows("SELECT ?o { ?s <urn:p> ?o }"), ["moved", "page"]);
}

#[test]
fn a_slow_url_holds_up_no_other_writer() {
    let (listener, site, server) = site_and_server();
    let with_context = format!(r#"{{"@context": "{site}/context", "@id": "urn:s", "p": "context"}}"#);
    let writes = [
        ("POST /sparql", UPDATE, format!("LOAD <{site}/data>"), "<urn:s> <urn:p> 'load' ."),
        ("POST /stores/s/data", JSON_LD, with_context, r#"{"@context": {"p": "urn:p"}}"#),
    ];
    for (number, (line, media, body, document)) in writes.into_iter().enumerate() {
        thread::scope(|scope| {
            let slow = scope.spawn(|| server.send(line, &[media], body));
            let (_, waiting) = accept(&listener);
            server
                .send("POST /sparql", &[UPDATE], format!("INSERT DATA {{ <urn:t> <urn:p> {number} }}"))
                .expect(204, "");
            reply(waiting, "200 OK", document);
            slow.join().unwrap().expect(204, "");
        });
    }
    assert_eq!(server.rows("SELECT ?o { ?s <urn:p> ?o }"), ["0", "1", "context", "load"]);
}
