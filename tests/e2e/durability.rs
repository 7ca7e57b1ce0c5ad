//! The data folder and backups, through kills, damage and a full disk.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{CSV, QUERY, Server, UPDATE, confed, gunzip, run, text};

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
    for arguments in [&["query", "SELECT * { ?s ?p ?o }"][..], &["check"], &["compact"]] {
        let (status, _, error) = run(confed(arguments).args(["--data", text(folder)]));
        assert!(status == 1 && error.contains(message) && !error.contains("panicked"), "{error}");
    }
    assert!(contents(folder) == before, "the folder was changed");
}

#[test]
fn acknowledged_writes_survive_a_kill() {
    let folder = folder();
    let server = Server::start(&["--data", text(folder.path())]);
    assert_eq!(server.rows("SELECT ?s { ?o <urn:r> ?s }"), ["urn:a"]);
}

/// The one file with this extension.
fn file_in(folder: &Path, extension: &str) -> PathBuf {
    let mut paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.find(|path| path.extension().is_some_and(|own| own == extension)).unwrap()
}

#[test]
fn a_folder_in_use_is_read_but_not_written() {
    let folder = folder();
    let (_server, data) = (Server::start(&["--data", text(folder.path())]), text(folder.path()));
    let reads: [(&[&str], &str); 4] = [
        (&["query", "--data", data, "SELECT ?s { ?o <urn:r> ?s }"], "<urn:a>"),
        (&["sources", "--data", data, COUNT], "needs s"),
        (&["index", "--data", data, "--patterns"], "1 triple; 1 pattern"),
        (&["check", "--data", data], "is whole: format 2, 1 store, 1 triple"),
    ];
    for (arguments, expected) in reads {
        let (status, output, error) = run(&mut confed(arguments));
        assert!(status == 0 && output.contains(expected), "{output}{error}");
    }
    let (status, _, error) = run(&mut confed(&["compact", "--data", data]));
    assert!(status == 1 && error.contains("in use"), "{error}");
}

#[test]
fn a_newer_format_is_refused() {
    let folder = folder();
    fs::write(folder.path().join("FORMAT"), "confed data format 99\n").unwrap();
    assert_refused_and_untouched(folder.path(), "has format 99");
}

#[test]
fn a_damaged_folder_of_either_format_is_refused() {
    let flip = |bytes: &mut Vec<u8>| {
        let places: Vec<usize> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"<urn:")).collect();
        places.into_iter().for_each(|at| bytes[at] ^= 1);
    };
    let damages: [fn(&mut Vec<u8>); 4] = [flip, |bytes| bytes.truncate(600), Vec::clear, |bytes| bytes[..400].fill(7)];
    for (make, extension) in [(folder as fn() -> _, "log"), (folder_of_format_1, "redb")] {
        for damage in damages {
            let folder = make();
            let file = file_in(folder.path(), extension);
            let mut bytes = fs::read(&file).unwrap();
            damage(&mut bytes);
            fs::write(file, bytes).unwrap();
            assert_refused_and_untouched(folder.path(), "is damaged");
        }
        for file in contents(make().path()).keys().map(Path::new) {
            let folder = make();
            let own =
                if file.extension().is_some() { file_in(folder.path(), extension) } else { folder.path().join(file) };
            fs::remove_file(own).unwrap();
            assert_refused_and_untouched(folder.path(), "is damaged");
        }
    }
}

#[test]
fn a_damaged_block_is_an_error_of_the_requests_that_read_it() {
    let folder = folder();
    assert_eq!(run(&mut confed(&["compact", "--data", text(folder.path())])).0, 0);
    for name in contents(folder.path()).keys().map(|name| folder.path().join(name)) {
        let mut bytes = fs::read(&name).unwrap();
        bytes[0] ^= u8::from(name.extension().is_some_and(|own| own == "segment"));
        fs::write(name, bytes).unwrap();
    }
    assert_refused_and_untouched(folder.path(), "damaged");
    let server = Server::start(&["--data", text(folder.path())]);
    for path in ["/sparql?query=SELECT*%7B?s?p?o%7D", "/stores", "/stores/s/data", "/stores/s/index", "/backup"] {
        server.get(path).expect(500, "is damaged");
    }
    server.get("/health").expect(200, "");
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_fails_the_write_and_keeps_the_rest() {
    let folder = folder();
    let server = Server::limited("-f 2048", &["--data", text(folder.path())]);
    let large = format!("<urn:b> <urn:p> \"{}\" .\n", "x".repeat(8 << 20));
    server.send("POST /stores/s/data", &[("content-type", "application/n-triples")], large).expect(507, "full disk");
    assert_eq!(server.send("POST /sparql", &[QUERY, CSV], format!("{COUNT} #{}", "x".repeat(3 << 20))).rows(), ["1"]);
    server.send("POST /sparql", &[UPDATE], "INSERT DATA { <urn:c> <urn:p> 1 }").expect(204, "");
    drop(server);
    assert_eq!(Server::start(&["--data", text(folder.path())]).rows(COUNT), ["2"]);
}

/// `tests/fixtures/README.md` says what the fixtures hold. They are never written anew: every version has to open them.
fn folder_of_format_1() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("FORMAT"), include_bytes!("../fixtures/format-1/FORMAT")).unwrap();
    fs::write(folder.path().join("stores.redb"), gunzip(include_bytes!("../fixtures/format-1/stores.redb.gz")))
        .unwrap();
    folder
}

#[test]
fn a_folder_of_format_1_opens_whole() {
    let folder = folder_of_format_1();
    assert_holds_the_fixture(&Server::start(&["--data", text(folder.path())]));
}

#[test]
fn only_a_command_that_writes_migrates_a_folder_and_it_says_so() {
    let folder = folder_of_format_1();
    let (before, data) = (contents(folder.path()), text(folder.path()));
    let answer = run(&mut confed(&["query", "--data", data, COUNT]));
    assert_eq!((answer.0, run(&mut confed(&["index", "--data", data])).0), (0, 0));
    assert!(run(&mut confed(&["check", "--data", data])).1.contains("format 1, 2 stores"));
    assert_eq!(
        Server::start(&["--read-only", "--data", data]).rows("SELECT ?z { <urn:x:a> <urn:x:far> ?z }"),
        ["urn:x:c"]
    );
    let slips: [(&[&str], &str); 3] = [
        (&["restore", "--data", data, "-"], "holds stores already"),
        (&["load", "--data", data, "s", "missing.ttl"], "missing.ttl: cannot be read"),
        (&["load", "--data", data, "bad name", "README.md"], "bad name"),
    ];
    slips.iter().for_each(|(arguments, message)| assert!(run(&mut confed(arguments)).2.contains(message), "{message}"));
    assert!(contents(folder.path()) == before, "the folder was changed");

    assert!(run(&mut confed(&["compact", "--data", data])).2.contains("from format 1 to 2"));
    assert!(run(&mut confed(&["check", "--data", data])).1.contains("format 2, 2 stores"));
    assert_eq!(run(&mut confed(&["query", "--data", data, COUNT])), answer);
}

#[test]
fn other_peoples_files_are_neither_checked_as_data_nor_replaced() {
    let (other, old) = (tempfile::tempdir().unwrap(), folder_of_format_1());
    for command in ["check", "compact"] {
        assert!(run(&mut confed(&[command, "--data", text(other.path())])).2.contains("is not a data folder"));
    }
    for folder in [other.path(), old.path()] {
        fs::write(folder.join("MANIFEST"), "a list of the user's").unwrap();
        let before = contents(folder);
        assert!(run(&mut confed(&["compact", "--data", text(folder)])).2.contains("MANIFEST is not confed's"));
        assert!(contents(folder) == before, "the folder was changed");
    }
}

#[test]
fn a_backup_of_format_1_restores_whole() {
    let server = Server::start(&[]);
    server.send("PUT /backup", &[], include_bytes!("../fixtures/format-1/backup")).expect(204, "");
    assert_holds_the_fixture(&server);
}

#[test]
fn a_folder_and_a_backup_of_format_2_open_whole() {
    let (fixture, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-2"), tempfile::tempdir().unwrap());
    for (name, bytes) in contents(&fixture.join("folder")) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    assert!(run(&mut confed(&["check", "--data", text(folder.path())])).1.contains("is whole: format 2, 4 stores"));
    let restored = Server::start(&[]);
    restored.send("PUT /backup", &[], fs::read(fixture.join("backup")).unwrap()).expect(204, "");
    for server in [Server::start(&["--data", text(folder.path())]), restored] {
        assert_eq!(server.status_of("remote")["endpoint"], "http://fixture.invalid/sparql");
        server.send("DELETE /stores/remote", &[], "").expect(204, "");
        let rows = |query: &str| server.send("POST /stores/large/sparql", &[QUERY, CSV], query).rows();
        assert_eq!(
            rows("SELECT ?g (SUM(?n) AS ?sum) { GRAPH ?g { ?s <urn:new:is> ?n } } GROUP BY ?g"),
            ["urn:new:g,49994990"]
        );
        for (object, subject) in [
            ("77", "n77"),
            ("'2001-02-03'^^<http://www.w3.org/2001/XMLSchema#date>", "dated"),
            ("'merged'", "m"),
            ("'logged'", "l"),
        ] {
            assert_eq!(rows(&format!("SELECT ?s {{ GRAPH ?g {{ ?s ?p {object} }} }}")), [format!("urn:new:{subject}")]);
        }
        server.send("DELETE /stores/large", &[], "").expect(204, "");
        assert_holds_the_fixture(&server);
    }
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
    let (backup, folder) = (Server::start(&["--demo"]).get("/backup").expect(200, "confed backup 2").bytes, folder());
    let server = Server::start(&["--data", text(folder.path())]);
    server.send("PUT /backup", &[], &backup[..backup.len() - 9]).expect(400, "damaged");
    server.send("PUT /backup", &[], "confed backup 3\n").expect(400, "upgrade");
    assert_eq!(server.rows(COUNT), ["1"]);
    server.send("PUT /backup", &[], backup).expect(204, "");
    drop(server);
    let query = "SELECT * { ?s ?p ?o ; <http://example.org/studiedIn> ?species }";
    let server = Server::start(&["--data", text(folder.path())]);
    assert_eq!(server.rows(query), Server::start(&["--demo"]).rows(query));
    assert!(!server.rows(query).is_empty());
    server.get("/stores/s").expect(404, "");
}
