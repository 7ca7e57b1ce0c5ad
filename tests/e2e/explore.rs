//! Search, labels, summaries, links and releases, on the command line and over HTTP.

use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;

use serde_json::{Value, json};

use crate::harness::{QUERY, Server, confed, eventually, run, text};
use crate::relay::Relay;

const JSON: (&str, &str) = ("accept", "application/json");
const LABEL: &str = "<http://www.w3.org/2000/01/rdf-schema#label>";

fn get_json(server: &Server, path: &str) -> Value {
    serde_json::from_slice(&server.send(&format!("GET {path}"), &[JSON], "").expect(200, "").bytes).unwrap()
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|n| line(n) + "\n").collect()
}

fn segment_bytes(folder: &Path) -> u64 {
    let files = fs::read_dir(folder)
        .unwrap()
        .flatten()
        .filter(|file| file.path().extension().is_some_and(|own| own == "segment"));
    files.filter_map(|file| Some(file.metadata().ok()?.len())).sum()
}

#[test]
fn search_covers_mirrors_and_names_the_stores_that_it_leaves_out() {
    let (relay, server) = (Relay::start(), Server::start(&[]));
    server.fill("near", &format!("<urn:a> {LABEL} 'Grey wolf' ."));
    relay.join(&server, "copied", &format!("<urn:b> {LABEL} 'wolf' ."), r#", "mirror": true"#);
    relay.join(&server, "far", &format!("<urn:c> {LABEL} 'wolf' ."), "");
    let hits = get_json(&server, "/search?q=WOLF");
    let first = json!({"term": "urn:b", "text": "wolf", "predicate": LABEL.trim_matches(['<', '>']), "store": "copied", "score": 1.0, "label": "wolf"});
    assert_eq!((&hits[0], &hits[1]["term"], &hits[2]), (&first, &json!("urn:a"), &Value::Null));
    let query = "SELECT ?s { (?text ?score) <urn:confed:search> 'wolf' . ?s ?p ?text }";
    for reply in [server.get("/search?q=wolf"), server.send("POST /sparql", &[QUERY], query)] {
        assert!(reply.header("confed-hint").contains("not searched: far;"), "{reply:?}");
    }
    assert_eq!(server.get("/search?q=wolf&store=near&limit=1").expect(200, "urn:a").header("confed-hint"), "");
    server.get("/search").expect(400, "`q`");
    server.get("/search?q=%2B").expect(422, "no letter or digit");
    server.get("/search?q=a&limit=-1").expect(400, "`limit`");
    server.get("/search?q=a&store=neer").expect(404, "near");
}

#[test]
fn the_first_search_leaves_its_index_in_the_data_folder() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.nt");
    fs::write(&file, lines(10_000, |n| format!("<urn:n{n}> {LABEL} \"thing number{n}\" ."))).unwrap();
    for is_served in [false, true] {
        let data = folder.path().join(format!("{is_served}"));
        assert_eq!(run(&mut confed(&["load", "--data", text(&data), "a", text(&file)])).0, 0);
        let (before, search) =
            (segment_bytes(&data), || run(&mut confed(&["search", "--data", text(&data), "number9999"])).1);
        if is_served {
            let (server, manifest) =
                (Server::start(&["--data", text(&data)]), fs::read(data.join("MANIFEST")).unwrap());
            assert!(search().contains("<urn:n9999>") && segment_bytes(&data) == before, "a reader writes nothing");
            server.get("/search?q=number77").expect(200, "urn:n77");
            eventually(|| fs::read(data.join("MANIFEST")).unwrap() != manifest);
        }
        assert!(search().contains("<urn:n9999>"));
        let after = segment_bytes(&data);
        assert!(after > before);
        let server = Server::start(&["--data", text(&data)]);
        server.fill("b", &format!("<urn:new> {LABEL} 'number9999' ."));
        server.get("/search?q=number9999").expect(200, "urn:n9999").expect(200, "urn:new");
        assert_eq!(segment_bytes(&data), after, "it is not built again");
        assert_eq!(run(&mut confed(&["check", "--data", text(&data)])).0, 0);
    }
}

#[test]
fn a_remote_store_is_mapped_summarized_and_labelled_from_samples() {
    let (relay, server) = (Relay::start(), Server::start(&[]));
    server.fill(
        "genes",
        &lines(90, |n| {
            format!(
                "<urn:gene:{n}> a <urn:v:Gene> ; <urn:v:causes> <urn:disease:{n}> ; <urn:v:like> <urn:x:disease:{n}> ."
            )
        }),
    );
    let disease = |n| {
        format!("<urn:disease:{n}> a <urn:v:Disease> ; {LABEL} 'disease {n}' ; <urn:v:gene> <urn:gene:{}> .", 3 * n)
    };
    relay.join(&server, "diseases", &lines(45, disease), "");
    let links = get_json(&server, "/links?format=json");
    let ends = |link: &Value| json!([link["from"], link["predicate"], link["to"], link["estimate"]]);
    let expected =
        [json!(["diseases", "urn:v:gene", "genes", true]), json!(["genes", "urn:v:causes", "diseases", true])];
    assert_eq!(Vec::from_iter(links.as_array().unwrap().iter().map(ends)), expected);
    assert!(links[0]["triples"] == 30 && links[1]["triples"].as_u64().unwrap().abs_diff(45) < 5, "{links}");
    assert_eq!(
        get_json(&server, "/links?near=true")[0]["rewrite"],
        r#"rewrite = { "urn:x:disease:" = "urn:disease:" }"#
    );
    assert!(server.get("/links").header("confed-hint").contains("rewrite = "));
    server.get("/links?format=text").expect(200, "~30");

    assert_eq!(get_json(&server, "/labels?iri=urn:disease:7&iri=urn:gene:7"), json!({"urn:disease:7": "disease 7"}));
    server
        .get("/stores/diseases/index?format=summary")
        .expect(200, "~45  rdfs:label")
        .expect(200, "gene:… a ns:Gene in genes");
    server.get("/stores/genes/index?format=summary").expect(200, "disease:… in diseases");

    relay.behaviour.is_down.store(true, SeqCst);
    assert_eq!(get_json(&server, "/labels?iri=urn:disease:7"), json!({}));
    server.get("/stores/diseases/index?format=summary").expect(200, "45 instances").expect(200, "may be missing");
    let guessed =
        server.get("/links").expect(200, r#""from":"genes","predicate":"urn:v:causes","to":"diseases","triples":90"#);
    assert!(guessed.header("confed-hint").contains("guessed from IRI prefixes"));
    server.get("/links?format=svg").expect(200, "guessed from IRI prefixes");
}

#[test]
fn a_remote_summary_has_each_datatype_and_no_instance_among_the_other_resources() {
    let (relay, server) = (Relay::start(), Server::start(&[]));
    let dog = |name, age| format!("<urn:v:{name}> a <urn:v:Dog> ; <urn:v:name> '{name}' ; <urn:v:age> {age} . ");
    relay.join(&server, "far", &(dog("ay", "4") + &dog("tom", "'young'") + "<urn:v:zed> <urn:v:name> 'Zed' ."), "");
    let summary = get_json(&server, "/stores/far/index?format=summary");
    let [dogs, others] = [0, 1].map(|position| &summary["classes"][position]);
    assert_eq!([&others["example"], &others["properties"][0]["example"]], ["<urn:v:zed>", "\"Zed\""]);
    let age = dogs["properties"].as_array().unwrap().iter().find(|own| own["predicate"] == "urn:v:age").unwrap();
    let datatypes = age["targets"].as_array().unwrap().iter().map(|own| own["datatype"].as_str().unwrap());
    assert_eq!(Vec::from_iter(datatypes.filter_map(|iri| iri.split('#').nth(1))), ["integer", "string"]);
    assert_eq!(summary["hint"], Value::Null);
}

#[test]
fn a_query_on_the_command_line_copies_the_mirrors_that_it_searches() {
    let (relay, folder) = (Relay::start(), tempfile::tempdir().unwrap());
    relay.join(&Server::start(&[]), "far", &format!("<urn:a> {LABEL} 'wolf' ."), "");
    let config = folder.path().join("confed.toml");
    fs::write(&config, format!("[stores.far]\nendpoint = {:?}\nmirror = true", relay.url("far"))).unwrap();
    let outcome = run(&mut confed(&["query", "--config", text(&config), "SELECT * { ?t <urn:confed:search> 'wol' }"]));
    assert_eq!(outcome, (0, "?t\n\"wolf\"\n".into(), String::new()));
}

#[test]
fn an_upload_that_adds_another_version_gets_a_hint() {
    let server = Server::start(&[]);
    let again = &lines(10, |n| format!("<urn:a{n}> <urn:p> [ <urn:q> {n} ] ."));
    server.fill("s", &format!("{again} <urn:c> <urn:p> 1 . <urn:other> {{ <urn:b> <urn:p> 1 }}"));
    let hint = |line: &str, trig: &str| server.send(line, &[], trig).header("confed-hint").to_owned();
    assert_eq!(hint("POST /stores/s/data", "<urn:c> <urn:p> 1, 2 ."), "", "an edit");
    assert_eq!(hint("POST /stores/s/data", &again.replace("urn:a", "urn:new")), "");
    assert!(hint("POST /stores/s/data", again).contains("replace the store's data"));
    assert_eq!(hint("POST /stores/s/data?graph=urn:other", again), "");
    assert_eq!(hint("POST /stores/s/data?graph=urn:g", again), "");
    assert_eq!(hint("POST /stores/s/data", &format!("<urn:h> {{ {again} }}")), "");
    assert_eq!(hint("PUT /stores/s/data", again), "");
}

#[test]
fn a_store_that_hangs_leaves_the_others_their_samples() {
    let (relays, server) = ([(); 5].map(|()| Relay::start()), Server::start(&[]));
    server.fill("near", &lines(40, |n| format!("<urn:s:{n}> <urn:p> <urn:far4:{n}> .")));
    for (number, relay) in relays.iter().enumerate() {
        let trig = lines(10, |n| format!("<urn:far{number}:{n}> <urn:q> <urn:s:{n}> ."));
        relay.join(&server, &format!("far{number}"), &trig, "");
        relay.behaviour.hangs.store(number < 4, SeqCst);
    }
    let reply = server.get("/links?timeout=16");
    let hint = reply.header("confed-hint");
    assert!(hint.ends_with("far3") && hint.contains("missing: far0"), "{hint}");
    reply.expect(200, r#""from":"near","predicate":"urn:p","to":"far4","triples":10,"#);
}

#[test]
fn the_line_of_a_near_miss_spares_the_links_to_a_remote_store() {
    let (relay, server) = (Relay::start(), Server::start(&[]));
    server.fill("diseases", &lines(9, |n| format!("<http://x.org/id/{n}> <urn:name> {n} .")));
    server.fill("papers", &lines(30, |n| format!("<urn:paper:{n}> <urn:about> <https://x.org/id/1{n}> .")));
    let drugs = lines(9, |n| format!("<urn:drug:{n}> <urn:treats> <https://x.org/id/{n}> ."))
        + &lines(30, |n| format!("<https://x.org/id/1{n}> <urn:text> {n} ."));
    relay.join(&server, "drugs", &drugs, "");
    let miss = &get_json(&server, "/links?near=true")[0];
    assert_eq!(json!([miss["from"], miss["triples"], miss["parted"]]), json!(["diseases", 9, 0]));
}

#[test]
fn a_remote_summary_has_an_example_of_a_rare_property_and_names_the_local_store_of_a_target() {
    let (relay, server) = (Relay::start(), Server::start(&[]));
    server.fill("owners", "<urn:owner:1> <urn:v:age> 30 .");
    let dogs = lines(100, |n| format!("<urn:dog:{n}> a <urn:v:Dog> ; <urn:v:owner> <urn:owner:1> ."));
    relay.join(&server, "far", &(dogs + "<urn:owner:1> a <urn:v:Person> . <urn:dog:99> <urn:v:chip> 7 ."), "");
    let summary = get_json(&server, "/stores/far/index?format=summary");
    let [owner, chip] = [0, 1].map(|position| &summary["classes"][0]["properties"][position]);
    assert_eq!(owner["targets"][0]["stores"], json!(["far", "owners"]));
    assert!(chip["example"].as_str().unwrap().starts_with("\"7\""), "{chip}");
    assert_eq!(chip["targets"][0]["datatype"], "http://www.w3.org/2001/XMLSchema#integer");
}

#[test]
fn a_store_that_is_too_slow_for_labels_does_not_count_as_down() {
    let (relay, server) = (Relay::start(), Server::start(&[]));
    relay.join(&server, "far", &format!("<urn:a> {LABEL} 'a' ."), "");
    relay.behaviour.hangs.store(true, SeqCst);
    assert_eq!(get_json(&server, "/labels?iri=urn:a&timeout=3"), json!({}));
    assert_eq!(server.status_of("far")["health"], "up");
}

#[test]
fn the_line_of_a_near_miss_keeps_and_redirects_the_rules_that_a_store_has() {
    let folder = tempfile::tempdir().unwrap();
    let [cases, genes] = ["cases.nt", "genes.nt"].map(|name| folder.path().join(name));
    fs::write(&cases, lines(9, |n| format!("<urn:case:{n}> <urn:p> <urn:old:gene:{n}> ."))).unwrap();
    fs::write(&genes, lines(9, |n| format!("<urn:new:gene:{n}> <urn:q> <urn:r> ."))).unwrap();
    let serve = |line: &str| {
        Server::configured(
            &format!("[stores.genes]\nfiles = [{genes:?}]\n[stores.cases]\nfiles = [{cases:?}]\n{line}"),
            &[],
        )
    };
    let first = serve(r#"rewrite = { "urn:old:" = "urn:wrong:", "urn:case:" = "urn:lab:" }"#);
    let second = serve(get_json(&first, "/links?near=true")[0]["rewrite"].as_str().unwrap());
    assert_eq!(get_json(&second, "/links")[0]["example"], json!(["<urn:lab:0>", "<urn:new:gene:0>"]));
}

#[test]
fn the_summary_is_the_default_and_only_text_for_people_has_labels() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.ttl");
    fs::write(&file, format!("<urn:a> <urn:v:R_1> <urn:b> . <urn:v:R_1> {LABEL} 'causes' .")).unwrap();
    let index = |flags: &[&str]| run(confed(&["index", "--store", &format!("s={}", text(&file))]).args(flags)).1;
    let (summary, patterns, plain) = (index(&[]), index(&["--patterns"]), index(&["--format", "text"]));
    assert!(summary.contains("1  ns2:R_1 “causes”") && !summary.contains("Patterns of size"), "{summary}");
    assert_eq!(patterns, plain + "\nLabels\n  ns:R_1 “causes”\n");
    assert!(index(&["--format", "svg"]).contains("ns:R_1 “causes”"));
    assert_eq!(run(&mut confed(&["index", "--demo", "--links", "--format", "dfsr"])).0, 2);
}

#[test]
fn a_release_is_compared_replaces_its_predecessor_and_is_reported_by_a_refresh() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new, data] = ["old.ttl", "new.ttl", "data"].map(|name| folder.path().join(name));
    let both = "<urn:a> <urn:p> 'x', [ <urn:q> 'y' ] . ";
    fs::write(&old, format!("{both} <urn:a> <urn:old> 'z' .")).unwrap();
    fs::write(&new, format!("<urn:a> <urn:new> 'z' . {both}")).unwrap();
    let patch = "A <urn:a> <urn:new> \"z\" .\nD <urn:a> <urn:old> \"z\" .\n";
    assert_eq!(
        run(&mut confed(&["diff", text(&old), text(&new)])),
        (0, patch.into(), "note: 1 triple added, 1 removed\n".into())
    );
    assert!(run(&mut confed(&["diff", "--index", text(&old), text(&new)])).1.contains("+ ?a ns:new \"*\" ."));
    let (status, _, error) = run(&mut confed(&["diff", text(&old), "missing.ttl"]));
    assert!(status == 1 && error.contains("missing.ttl"), "{error}");

    let load =
        |file: &Path, flags: &[&str]| run(confed(&["load", "--data", text(&data), "s", text(file)]).args(flags)).2;
    assert!(!load(&old, &[]).contains("--replace"));
    assert!(load(&new, &[]).contains("--replace"));
    assert_eq!(load(&new, &["--replace"]), "added 0 triples and removed 3 in s, which now has 4 triples\n");

    let server = Server::start(&["--store", &format!("s={}", text(&old))]);
    fs::copy(&new, &old).unwrap();
    let reply: Value =
        serde_json::from_slice(&server.send("POST /stores/s/refresh?changes=true", &[], "").bytes).unwrap();
    let mut changed = Vec::from_iter(reply["patch"].as_str().unwrap().lines());
    changed.sort_unstable();
    assert_eq!(changed, Vec::from_iter(patch.lines()));
    assert_eq!(reply["patterns"]["removed"], json!(["?a ns:old \"*\" .  # 1 triple"]));
    assert!(!server.send("POST /stores/s/refresh", &[], "").expect(200, "").text().contains("patch"));
}
