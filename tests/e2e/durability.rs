//! The data folder and backups, through kills, damage and a full disk.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::harness::{Server, UPDATE, confed, gunzip, run, text};

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }";

fn contents(folder: &Path) -> BTreeMap<OsString, Vec<u8>> {
    fs::read_dir(folder)
        .unwrap()
        .map(Result::unwrap)
        .map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap()))
        .collect()
}

/// Of a store that holds one triple, as a killed server left it.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::start(&["--data", text(folder.path())]);
    server.fill("s", "<urn:a> <urn:p> 'a literal to damage' .");
    server.send("PUT /paths", &[], "PATH <urn:r> { ^<urn:p> }").expect(204, "");
    folder
}

#[track_caller]
fn assert_refused_and_untouched(folder: &Path, message: &str) {
    let before = contents(folder);
    let (status, _, error) = run(&mut confed(&["query", "--data", text(folder), COUNT]));
    assert!(status == 1 && error.contains(message) && !error.contains("panicked"), "{error}");
    assert!(contents(folder) == before, "the folder was changed");
}

#[test]
fn acknowledged_writes_survive_a_kill() {
    let folder = folder();
    let server = Server::start(&["--data", text(folder.path())]);
    assert_eq!(server.rows("SELECT ?s { ?o <urn:r> ?s }"), ["urn:a"]);
}

#[test]
fn a_folder_in_use_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let _server = Server::start(&["--data", text(folder.path())]);
    assert_refused_and_untouched(folder.path(), "in use");
}

#[test]
fn a_newer_format_is_refused() {
    let folder = folder();
    fs::write(folder.path().join("FORMAT"), "confed data format 99\n").unwrap();
    assert_refused_and_untouched(folder.path(), "has format 99");
}

#[test]
fn a_damaged_folder_is_refused() {
    let flip = |bytes: &mut Vec<u8>| {
        let places: Vec<usize> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"to damage")).collect();
        places.into_iter().for_each(|at| bytes[at] ^= 1);
    };
    let damages: [fn(&mut Vec<u8>); 4] = [flip, |bytes| bytes.truncate(5000), Vec::clear, |bytes| bytes[..400].fill(7)];
    for damage in damages {
        let folder = folder();
        let mut bytes = fs::read(folder.path().join("stores.redb")).unwrap();
        damage(&mut bytes);
        fs::write(folder.path().join("stores.redb"), bytes).unwrap();
        assert_refused_and_untouched(folder.path(), "is damaged");
    }
    for file in ["FORMAT", "stores.redb"] {
        let folder = folder();
        fs::remove_file(folder.path().join(file)).unwrap();
        assert_refused_and_untouched(folder.path(), "is damaged");
    }
}

/// The last commit is the one that a database may take for torn, and roll back.
#[test]
fn damage_to_the_last_acknowledged_write_is_refused() {
    let folder = folder();
    let triples: String = (0..200).map(|n| format!("<urn:s{n}> <urn:p> 'the last write {n}' .")).collect();
    let server = Server::start(&["--data", text(folder.path())]);
    server.send("POST /sparql", &[UPDATE], format!("INSERT DATA {{ {triples} }}")).expect(204, "");
    drop(server);
    let mut bytes = fs::read(folder.path().join("stores.redb")).unwrap();
    let at = (0..bytes.len()).find(|&at| bytes[at..].starts_with(b"last write 100")).unwrap();
    bytes[at] ^= 1;
    fs::write(folder.path().join("stores.redb"), bytes).unwrap();
    assert_refused_and_untouched(folder.path(), "is damaged");
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_fails_the_write_and_keeps_the_rest() {
    let folder = folder();
    let blocks = fs::metadata(folder.path().join("stores.redb")).unwrap().len() / 1024 + 2048;
    let server = Server::limited(&format!("-f {blocks}"), &["--data", text(folder.path())]);
    let large = format!("<urn:b> <urn:p> \"{}\" .\n", "x".repeat(8 << 20));
    server.send("POST /stores/s/data", &[("content-type", "application/n-triples")], large).expect(507, "full disk");
    assert_eq!(server.rows(COUNT), ["1"]);
    server.send("POST /sparql", &[UPDATE], "INSERT DATA { <urn:c> <urn:p> 1 }").expect(204, "");
    drop(server);
    assert_eq!(Server::start(&["--data", text(folder.path())]).rows(COUNT), ["2"]);
}

/// `tests/fixtures/README.md` says what the folder holds. It is never written anew: every version has to open it.
#[test]
fn a_folder_of_format_1_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("FORMAT"), include_bytes!("../fixtures/format-1/FORMAT")).unwrap();
    fs::write(folder.path().join("stores.redb"), gunzip(include_bytes!("../fixtures/format-1/stores.redb.gz")))
        .unwrap();
    assert_holds_the_fixture(&Server::start(&["--data", text(folder.path())]));
}

#[test]
fn a_backup_of_format_1_restores_whole() {
    let server = Server::start(&[]);
    server.send("PUT /backup", &[], include_bytes!("../fixtures/format-1/backup")).expect(204, "");
    assert_holds_the_fixture(&server);
}

fn assert_holds_the_fixture(server: &Server) {
    let everything = "SELECT ?g ?p (COALESCE(STR(?o), '_') AS ?v) (COALESCE(DATATYPE(?o), '') AS ?t) (LANG(?o) AS ?l)
        { { ?s ?p ?o } UNION { GRAPH ?g { OPTIONAL { ?s ?p ?o } } } }";
    assert_eq!(server.rows(everything), include_str!("../fixtures/format-1/rows.csv").lines().collect::<Vec<_>>());
    assert_eq!(server.rows("SELECT ?z { <urn:x:a> <urn:x:far> ?z }"), ["urn:x:c"]);
    let index = server.send("GET /stores/plain/index?all=true", &[("accept", "application/json")], "").expect(200, "");
    let index: serde_json::Value = serde_json::from_slice(&index.bytes).unwrap();
    let mut codes: Vec<_> =
        index["patterns"].as_array().unwrap().iter().map(|pattern| pattern["code"].as_str().unwrap()).collect();
    codes.sort_unstable();
    assert_eq!(codes, include_str!("../fixtures/format-1/codes.txt").lines().collect::<Vec<_>>());
    server
        .send("POST /stores/plain/sparql", &[UPDATE], "INSERT DATA { <urn:x:c> <urn:x:next> <urn:x:d> }")
        .expect(204, "");
    assert_eq!(server.rows("SELECT ?z { <urn:x:a> <urn:x:far> ?z }"), ["urn:x:c", "urn:x:d"]);
}

#[cfg(unix)]
#[test]
fn a_signal_lets_requests_under_way_finish() {
    use std::io::{Read, Write};

    let folder = folder();
    let mut server = Server::start(&["--data", text(folder.path())]);
    let (update, mut client) =
        ("INSERT DATA { <urn:b> <urn:p> 1 }", std::net::TcpStream::connect(&server.address).unwrap());
    let head =
        "POST /sparql HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Type: application/sparql-update";
    write!(client, "{head}\r\nContent-Length: {}\r\n\r\n", update.len()).unwrap();
    client.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    assert!(Command::new("kill").args(["-INT", &server.process.id().to_string()]).status().unwrap().success());
    crate::harness::eventually(|| server.try_send("GET /health", &[], "").is_err());
    let mut reply = String::new();
    client.write_all(update.as_bytes()).and_then(|()| client.read_to_string(&mut reply)).unwrap();
    assert!(reply.starts_with("HTTP/1.1 204"), "{reply}");
    assert!(server.process.wait().unwrap().success());
    assert_eq!(Server::start(&["--data", text(folder.path())]).rows(COUNT), ["2"]);
}

#[test]
fn a_backup_restores_a_live_server_durably_and_a_damaged_one_does_not() {
    let (backup, folder) = (Server::start(&["--demo"]).get("/backup").expect(200, "confed backup 1").bytes, folder());
    let server = Server::start(&["--data", text(folder.path())]);
    server.send("PUT /backup", &[], &backup[..backup.len() - 9]).expect(400, "damaged");
    server.send("PUT /backup", &[], "confed backup 2\n").expect(400, "upgrade");
    assert_eq!(server.rows(COUNT), ["1"]);
    server.send("PUT /backup", &[], backup).expect(204, "");
    drop(server);
    let query = "SELECT * { ?s ?p ?o ; <http://example.org/studiedIn> ?species }";
    let server = Server::start(&["--data", text(folder.path())]);
    assert_eq!(server.rows(query), Server::start(&["--demo"]).rows(query));
    assert!(!server.rows(query).is_empty());
    server.get("/stores/s").expect(404, "");
}
