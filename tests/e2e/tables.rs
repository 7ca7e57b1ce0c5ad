//! Tables as stores: named, configured, watched and uploaded.

use std::fs;

use crate::harness::{Server, confed, eventually, gzip, run, text};

const ALL: &str = "SELECT ?id ?n { ?row col:id ?id OPTIONAL { ?row col:n ?n } }";

#[test]
fn a_table_is_read_if_it_is_named_and_not_as_part_of_a_folder() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("t.tsv.gz");
    fs::write(&table, gzip("Title\n\nid\tn\n007\t\n")).unwrap();
    let query = |place: &str| run(&mut confed(&["query", "--store", &format!("t={place}"), ALL]));
    let (status, output, notes) = query(text(&table));
    assert_eq!((status, &*output), (0, "?id\t?n\n\"007\"\t\n"));
    assert!(notes.contains("line 3 is taken for the header"), "{notes}");
    assert!(query(text(folder.path())).2.contains("a table has to be named by itself"));
}

#[test]
fn a_table_follows_its_file_and_its_settings() {
    let folder = tempfile::tempdir().unwrap();
    let (table, data) = (folder.path().join("t.csv"), folder.path().join("data"));
    fs::write(&table, "id,n\nHP:1,01\n").unwrap();
    let start = |columns: &str| {
        let config = format!(
            "[prefixes]\nHP = 'urn:x:HP_'\n[stores.t]\nfiles = [{table:?}]\nwatch = true\n[stores.t.columns]\n{columns}"
        );
        Server::configured(&config, &["--data", text(&data)])
    };
    let sum = "SELECT ?id (?n + 1 AS ?next) { ?row col:id ?id ; col:n ?n }";
    assert_eq!(start("").rows(sum), ["HP:1,"]);

    let server = start("id = { prefixed = true }\nn = { datatype = 'xsd:integer' }");
    assert_eq!(server.rows(sum), ["urn:x:HP_1,2"]);
    fs::write(&table, "id,n\nHP:1,01\nHP:2,5\n").unwrap();
    eventually(|| server.rows(sum) == ["urn:x:HP_1,2", "urn:x:HP_2,6"]);
    fs::write(&table, "id,n\nHP:1,many\n").unwrap();
    eventually(|| {
        server.status_of("t")["problem"]["detail"]
            .as_str()
            .is_some_and(|why| why.contains("line 2: \"many\" in the column n"))
    });
    server.send("POST /stores/t/data", &[("content-type", "text/csv")], "id;n\nHP:3;8").expect(204, "");
    assert_eq!(server.rows(sum), ["urn:x:HP_1,2", "urn:x:HP_2,6", "urn:x:HP_3,9"]);
}

#[test]
fn a_fault_in_the_settings_of_a_table_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("confed.toml");
    fs::write(folder.path().join("t.csv"), "id,Age (years)\n1,2\n").unwrap();
    let cases = [
        ("columns.age = { datatype = 'xsd:integer' }", "a column age, and no table does; there are Age_years_, id"),
        ("columns.id = { datatype = 'xsd:interger' }", "stores.t.columns.id has a datatype that XML Schema lacks"),
        ("columns.id = { template = 'gene:{}' }", "stores.t.columns.id needs a template that is an IRI"),
        ("columns.id = { template = 'urn:x:{}', prefixed = true }", "can have only one of"),
        ("columns.id = 'xsd:integer'", "expected { datatype"),
        ("table.encoding = 'latin-99'", "stores.t.table.encoding is unknown"),
    ];
    for (setting, message) in cases {
        fs::write(&config, format!("[stores.t]\nfiles = ['t.csv']\n{setting}")).unwrap();
        let (status, _, error) = run(&mut confed(&["query", "--config", text(&config), ALL]));
        assert!(status != 0 && error.contains(message), "{setting}\n{error}");
    }
}

#[test]
fn a_table_is_uploaded_as_a_body_or_in_a_form() {
    let server = Server::start(&[]);
    server.fill("t", "");
    let reply = server.send(
        "PUT /stores/t/data?default",
        &[("content-type", "text/csv; charset=utf-8")],
        b"id;n\nM\xfcller;1,5\n",
    );
    assert!(reply.header("confed-hint").contains("Windows-1252"));
    let form = "--b\r\nContent-Disposition: form-data; name=f; filename=\"b.TSV\"\r\n\r\nid\tn\nb\t2\nc\t3\t4\nd\n\r\n--b--\r\n";
    let send = |line| server.send(line, &[("content-type", "multipart/form-data; boundary=b")], form);
    send("POST /stores/t/data").expect(400, "b.TSV, line 3: the row has 3 cells");
    assert!(send("POST /stores/t/data?lenient=true").header("confed-hint").starts_with("1 skipped in all"));
    assert_eq!(server.rows(ALL), ["Müller,\"1,5\"", "b,2", "d,"]);
    server.send("POST /stores/t/data", &[], "id,n\n1,2\n").expect(400, "send it as text/csv");
}

#[test]
fn an_upload_may_name_its_encoding_and_is_told_if_it_comes_twice() {
    let server = Server::start(&[]);
    server.fill("t", "");
    let table = [b"id,n\n".as_slice(), &b"\xb3,1\n".repeat(10)].concat();
    let upload = || server.send("POST /stores/t/data", &[("content-type", "text/csv; Charset=\"cp1250\"")], &table);
    assert_eq!(upload().header("confed-hint"), "");
    assert_eq!(server.rows("SELECT DISTINCT ?id { [] col:id ?id }"), ["ł"]);
    assert!(upload().header("confed-hint").contains("it has 20 of these 20 triples"));
}

#[test]
fn a_store_keeps_the_settings_that_it_was_loaded_with() {
    let folder = tempfile::tempdir().unwrap();
    let [table, config, data] = ["t.csv", "confed.toml", "data"].map(|name| folder.path().join(name));
    fs::write(&table, "id,n\na,7\n").unwrap();
    fs::write(&config, "stores.t.columns.n = { datatype = 'xsd:integer' }").unwrap();
    for more in [&["--config", text(&config)][..], &[]] {
        assert_eq!(run(confed(&["load", "--data", text(&data), "t", text(&table)]).args(more)).0, 0);
    }
    assert_eq!(run(&mut confed(&["query", "--data", text(&data), ALL])).1, "?id\t?n\n\"a\"\t7\n\"a\"\t7\n");
}
