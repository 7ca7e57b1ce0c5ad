//! The commands, the files that they read, and how they fail.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use crate::harness::{confed, gzip, run};

const VALUES: &str = "SELECT ?o { ?s ?p ?o } ORDER BY ?o";

/// Runs confed in a folder that has these files.
fn run_among(files: &[(&str, &[u8])], calls: &[&[&str]]) -> Vec<(i32, String, String)> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    calls.iter().map(|call| run(confed(call).current_dir(folder.path()))).collect()
}

#[track_caller]
fn assert_fails(outcome: &(i32, String, String), status: i32, message: &str) {
    assert!(outcome.0 == status && outcome.2.contains(message), "{outcome:?}");
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_store_is_files_and_folders_however_they_are_named() {
    let files: [(&str, &[u8]); 6] = [
        ("données [1]/A.TTL.GZ", &gzip("_:b <urn:p> 1 .")),
        ("données [1]/deep/b.owl", b"_:b <urn:p> 2 ; <urn:q> <other> ."),
        ("données [1]/empty.nt", b""),
        ("données [1]/notes.txt", b"not RDF"),
        ("c.rdf", include_bytes!("../fixtures/three.nt.xz")),
        ("q.rq", &utf16("SELECT (COUNT(DISTINCT ?s) AS ?n) (SUM(?o) AS ?sum)\r\n{ ?s <urn:p> ?o }")),
    ];
    let stores = ["query", "--store", "s=données [1]", "--store", "s=c.rdf"];
    let outcomes = run_among(
        &files,
        &[&[&stores[..], &["--file", "q.rq"]].concat(), &[&stores[..], &["SELECT ?o { ?s <urn:q> ?o }"]].concat()],
    );
    assert_eq!(outcomes[0], (0, "?n\t?sum\n3\t6\n".into(), String::new()));
    assert!(outcomes[1].1.ends_with("/donn%C3%A9es%20%5B1%5D/deep/other>\n"), "{outcomes:?}");
}

#[test]
fn a_broken_file_is_named_with_its_line_and_can_be_loaded_leniently() {
    let files = [("dump.nt", &b"<urn:a> <urn:p> \"1\" .\n<urn:a> <urn:p> <urn:a b> .\n<urn:a> <urn:p> \"2\" .\n"[..])];
    let calls: [&[&str]; 3] = [
        &["query", "--store", "s=dump.nt", VALUES],
        &["query", "--store", "s=dump.nt", "--lenient", VALUES],
        &["query", "--store", "s=missing.nt", VALUES],
    ];
    let outcomes = run_among(&files, &calls);
    assert_fails(&outcomes[0], 1, "dump.nt, line 2, column 17: not valid N-");
    assert_fails(&outcomes[1], 0, "dump.nt: 1 skipped");
    assert_eq!(outcomes[1].1, "?o\n\"1\"\n\"2\"\n");
    assert_fails(&outcomes[2], 1, "missing.nt: cannot be read");
}

#[test]
fn a_load_is_all_or_nothing() {
    let files = [
        ("1.ttl", &b"<urn:a> <urn:p> 1 ."[..]),
        ("2.ttl", b"<urn:a> <urn:p> 2 ."),
        ("3.ttl", b"<urn:a> <urn:p> 3 ."),
        ("bad.ttl", b"<urn:a> oops"),
    ];
    let calls: [&[&str]; 8] = [
        &["query", "--data", "var", VALUES],
        &["load", "--data", "var", "s", "1.ttl"],
        &["load", "--data", "var", "s", "2.ttl", "bad.ttl"],
        &["query", "--data", "var", VALUES],
        &["load", "--data", "var", "s", "1.ttl", "2.ttl"],
        &["query", "--data", "var", VALUES],
        &["query", "--data", "var", "--store", "passing=3.ttl", VALUES],
        &["query", "--data", "var", VALUES],
    ];
    let outcomes = run_among(&files, &calls);
    assert_fails(&outcomes[0], 1, "no data folder");
    assert_fails(&outcomes[2], 1, "bad.ttl, line 1");
    assert_fails(&outcomes[4], 0, "added 1 triple to s, which now has 2 triples");
    assert_eq!([&outcomes[3].1, &outcomes[5].1], ["?o\n1\n", "?o\n1\n2\n"]);
    assert_eq!([&outcomes[6].1, &outcomes[7].1], ["?o\n1\n2\n3\n", "?o\n1\n2\n"], "a query keeps nothing");
}

#[test]
fn a_configuration_is_read_relative_to_itself_and_flags_win() {
    let config = "paths = ['rules.rq']\r\n[stores.s]\r\nfiles = ['a.trig']\r\nunion_default_graph = true\r\n";
    let files: [(&str, &[u8]); 5] = [
        ("etc/confed.toml", &utf16(config)),
        ("etc/rules.rq", "\u{feff}PATH <urn:r> { <urn:p> }".as_bytes()),
        ("etc/a.trig", b"<urn:g> { <urn:a> <urn:p> 1 }"),
        ("b.ttl", b"<urn:a> <urn:p> 2 ."),
        ("typo.toml", b"[limits]\nquery_tiem = '1s'"),
    ];
    let query = ["query", "--config", "etc/confed.toml", "SELECT ?o { ?s <urn:r> ?o }"];
    let outcomes = run_among(
        &files,
        &[&query, &[&query[..], &["--store", "s=b.ttl"]].concat(), &["query", "--config", "typo.toml", VALUES]],
    );
    assert_eq!([&outcomes[0].1, &outcomes[1].1], ["?o\n1\n", "?o\n2\n"]);
    assert_fails(&outcomes[2], 2, "did you mean `query_time`?");
    assert_fails(&outcomes[2], 2, "line 2");
}

#[test]
fn a_wrong_call_and_a_wrong_query_end_differently() {
    let calls: [&[&str]; 5] = [
        &["query"],
        &["query", "--store", "a.ttl", VALUES],
        &["query", "--format", "turtle", VALUES],
        &["query", "SELECT * { ?s ?p }"],
        &["query", "--demo", "SELECT * { ?s a <http://example.org/Genes> }"],
    ];
    let outcomes = run_among(&[], &calls);
    assert_fails(&outcomes[0], 2, "Usage");
    assert_fails(&outcomes[1], 2, "--store genes=genes.ttl");
    assert_fails(&outcomes[2], 2, "table, json");
    assert_fails(&outcomes[3], 1, "  SELECT * { ?s ?p }\n                   ^");
    assert_fails(&outcomes[4], 0, "the nearest known is <http://example.org/Gene>");
}

#[test]
fn a_table_is_aligned_and_holds_no_terminal_escape() {
    let query = r"PREFIX : <urn:x:> SELECT * { VALUES (?a ?b) { (:one '\u001B[2J\u009B') ('漢字' 1.0) } }";
    let table = "?a      ?b\n──────  ─────────────────\n:one    \"\\u001B[2J\\u009B\"\n\"漢字\"  1.0\n\n2 rows\n";
    assert_eq!(run(&mut confed(&["query", "--format", "table", query])).1, table);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let mut command = confed(&["query", "--demo", "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"]);
    let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    process.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = process.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn every_example_of_the_demo_has_an_answer() {
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/ontologies/demo/queries")).unwrap() {
        let (status, rows, error) = run(confed(&["query", "--demo", "--file"]).arg(file.unwrap().path()));
        assert!(status == 0 && rows.lines().count() > 2, "{rows}{error}");
    }
}

#[test]
fn a_format_may_be_named_in_capitals() {
    let (_, plan, _) = run(&mut confed(&["query", "--demo", "--explain", "--format", "JSON", VALUES]));
    assert!(serde_json::from_str::<serde_json::Value>(&plan).is_ok_and(|plan| plan["steps"].is_array()), "{plan}");
}

fn configured_with(config: &str) -> (i32, String, String) {
    run_among(&[("c.toml", config.as_bytes())], &[&["query", "--config", "c.toml", VALUES]]).remove(0)
}

#[test]
fn a_fault_in_the_configuration_is_shown_at_its_place() {
    let report = "error: c.toml: TOML parse error at line 2, column 17
  |
2 | files = ['·***' ****]
  |                 ^
missing comma between array elements, expected `,`
";
    assert_eq!(configured_with("[stores.s]\r\nfiles = ['é.nt' b.nt]"), (2, String::new(), report.to_owned()));
    assert_fails(&configured_with("[limits]\r\nquery_time = 60\r\n"), 2, "2 | query_time = ** \n  |              ^^\n");
    assert_fails(&configured_with("[limit]"), 2, "1 | [limit]\n  |  ^^^^^\nunknown field `limit`");
    let slips = [
        ("files = [“a.ttl”]", "curly quote"),
        (r#"files = ["C:\Users\a.ttl"]"#, "a backslash starts an escape"),
        (r#"files = ["D:\data\a.ttl"]"#, "a backslash starts an escape"),
        ("files = 'a.ttl'", "a list in brackets"),
        ("[stores.Genes", "2 | [stores.Genes\n"),
        ("Files = []", "2 | Files = []\n"),
    ];
    for (line, cause) in slips {
        assert_fails(&configured_with(&format!("[stores.s]\n{line}\n")), 2, cause);
    }
}

#[test]
fn a_file_without_its_flag_gets_the_flag() {
    let outcomes = run_among(&[("a.ttl", b"")], &[&["serve", "a.ttl"], &["query", VALUES, "a.ttl"]]);
    outcomes.iter().for_each(|outcome| assert_fails(outcome, 2, "--store NAME=a.ttl"));
}

#[test]
fn an_error_at_the_start_shows_no_secret() {
    let lines = [
        ("auth = { bearer = 'sesame', baerer_env = 1 }", "did you mean `bearer_env`?"),
        ("auth = 'sesame, expected sesame'", "expected struct Auth"),
        ("auth.bearer = sesame", "must be quoted"),
        ("endpoint = 'http://ann:sesame@example.org", "expected `'`"),
        ("endpiont = 'http://example.org/?sesame=sesame'", "did you mean `endpoint`?"),
        ("routing = 'sesame'", "expected `index` or `ask`"),
        ("watch = 1 # sesame", "expected a boolean"),
        ("sesame", "expected `=`"),
        ("Xsesame==", "expected"),
    ];
    for (line, cause) in lines {
        let outcome = configured_with(&format!("[stores.s]\n{line}"));
        assert_fails(&outcome, 2, "line 2, column");
        assert_fails(&outcome, 2, cause);
        assert!(!outcome.2.contains("sesame"), "{outcome:?}");
    }
    let outcomes = run_among(&[], &[&["query", "--store", "http://ann:sesame@example.org", VALUES]]);
    assert_fails(&outcomes[0], 2, "needs a name");
    assert!(!outcomes[0].2.contains("sesame"), "{outcomes:?}");
}
