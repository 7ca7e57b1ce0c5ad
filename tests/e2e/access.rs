//! Who may read and write, and which hosts a request can make the server reach.

use std::io::ErrorKind;
use std::net::TcpListener;

use crate::harness::{QUERY, Server, UPDATE, confed, run, text};

const WRITES: [&str; 9] = [
    "PUT /backup",
    "POST /stores/genes/refresh",
    "POST /stores/genes/sparql",
    "PUT /stores/new",
    "DELETE /stores/genes",
    "PUT /stores/genes/data",
    "POST /stores/genes/data?default",
    "DELETE /stores/genes/data",
    "PUT /paths",
];

fn assert_writes_get(server: &Server, header: (&str, &str), status: u16) {
    for line in WRITES {
        assert_eq!(server.send(line, &[UPDATE, header], "CLEAR ALL").status, status, "{line}");
    }
}

#[test]
fn each_token_opens_what_it_is_for() {
    let server = Server::configured("[access]\ntoken_env = 'WRITER'\nread_token_env = 'READER'", &["--demo"]);
    let [writer, reader, stranger] = ["Bearer w", "bearer r", "Bearer x"].map(|token| ("authorization", token));
    server.get("/health").expect(200, "");
    for path in ["/stores", "/metrics", "/paths", "/sparql", "/stores/genes/data", "/nowhere"] {
        assert_eq!(server.get(path).expect(401, "token").header("www-authenticate"), "Bearer");
    }
    server.send("POST /sparql", &[QUERY, stranger], "ASK {}").expect(401, "");
    server.send("POST /sparql", &[QUERY, reader], "ASK {}").expect(200, "true");
    assert_writes_get(&server, stranger, 401);
    assert_writes_get(&server, reader, 403);
    server.send("POST /stores/genes/sparql", &[UPDATE, writer], "CLEAR ALL").expect(204, "");
}

#[test]
fn stores_rules_and_backups_need_the_admin_token_where_there_is_one() {
    let server = Server::configured("[access]\ntoken_env = 'WRITER'\nadmin_token_env = 'ADMIN'", &["--demo"]);
    let [admin, writer] = ["Bearer a", "Bearer w"].map(|token| ("authorization", token));
    let backup = server.send("GET /backup", &[admin], "").expect(200, "").bytes;
    let routes = [
        ("PUT /stores/new", &[][..], 201),
        ("DELETE /stores/new", &[], 204),
        ("PUT /paths", &[], 204),
        ("GET /backup", &[], 200),
        ("PUT /backup", &backup, 204),
    ];
    for (line, body, status) in routes {
        server.send(line, &[], body).expect(401, "access.admin_token_env");
        server.send(line, &[writer], body).expect(403, "access.admin_token_env");
        server.send(line, &[admin], body).expect(status, "");
    }
    for token in [admin, writer] {
        server.send("POST /stores/genes/sparql", &[UPDATE, token], "CLEAR ALL").expect(204, "");
    }
}

#[test]
fn a_token_that_is_named_but_not_set_stops_the_start() {
    let config = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&config, "[access]\ntoken_env = 'NO_SUCH_VARIABLE'").unwrap();
    let (status, _, error) = run(&mut confed(&["serve", "--config", text(config.path())]));
    assert!(status == 2 && error.contains("NO_SUCH_VARIABLE"), "{error}");
}

#[test]
fn other_sites_cannot_write_and_read_only_if_listed() {
    let server =
        Server::configured("[access]\ncors = ['https://editor.example']\nhosts = ['proxy.example']", &["--demo"]);
    assert_writes_get(&server, ("origin", "https://editor.example"), 403);
    assert_writes_get(&server, ("origin", "null"), 403);
    assert_writes_get(&server, ("host", "rebound.example"), 403);
    let allowed =
        |origin| server.send("GET /stores", &[("origin", origin)], "").header("access-control-allow-origin").to_owned();
    assert_eq!([allowed("https://editor.example"), allowed("https://other.example")], ["https://editor.example", ""]);
    server.send("GET /stores", &[("host", "rebound.example:7878")], "").expect(403, "access.hosts");
    server.send("GET /stores", &[("host", "proxy.example")], "").expect(200, "");
    server.send("PUT /stores/new", &[("origin", &format!("http://{}", server.address))], "").expect(201, "");
}

#[test]
fn a_reply_names_all_that_it_varies_by_and_exposes_headers_only_to_a_listed_site() {
    let server = Server::configured("[access]\ncors = ['https://editor.example']", &["--demo"]);
    for (origin, exposed) in [("https://editor.example", "*"), ("https://other.example", "")] {
        let reply = server.send("POST /sparql", &[QUERY, ("origin", origin)], "SELECT * { ?s ?p ?o } LIMIT 9");
        assert_eq!(reply.header("access-control-expose-headers"), exposed);
        let varied = Vec::from_iter(reply.header("vary").split(", "));
        assert!(["accept", "accept-encoding", "origin"].iter().all(|name| varied.contains(name)), "{varied:?}");
    }
}

#[test]
fn a_read_only_server_takes_no_write() {
    assert_writes_get(
        &Server::configured("[access]\ntoken_env = 'WRITER'", &["--demo", "--read-only"]),
        ("authorization", "Bearer w"),
        403,
    );
}

#[test]
fn no_request_reaches_a_host_or_file_that_is_not_allowed() {
    let (server, stranger) = (Server::start(&["--demo"]), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/x", stranger.local_addr().unwrap());
    let file = tempfile::NamedTempFile::with_suffix(".nt").unwrap();
    server
        .send("POST /sparql", &[QUERY], format!("ASK {{ SERVICE <{url}> {{ ?s ?p ?o }} }}"))
        .expect(403, "--allow-service");
    server
        .send("POST /sparql", &[QUERY], format!("ASK {{ SERVICE SILENT <{url}> {{ ?s ?p ?o }} }}"))
        .expect(200, "true");
    server.send("POST /stores/genes/sparql", &[UPDATE], format!("LOAD <{url}>")).expect(403, "");
    server.send("POST /stores/genes/sparql", &[UPDATE], format!("LOAD <file://{}>", text(file.path()))).expect(403, "");
    let document = format!(r#"{{"@context": "{url}", "@id": "urn:a", "p": 1}}"#);
    server.send("POST /stores/genes/data", &[("content-type", "application/ld+json")], document).expect(400, "context");
    stranger.set_nonblocking(true).unwrap();
    assert_eq!(stranger.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
