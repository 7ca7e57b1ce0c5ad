//! Writes beside readers, and across reopening.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use confed_query::{Error, Federation, FileStore, GraphSelection, LimitError, Request, Settings, Upload};
use confed_store::bulk::Progress;
use confed_store::load::LoadOptions;
use confed_store::{Entailment, StoreOptions, Term};

use crate::remote::{endpoint, with_member};
use crate::{answer, federation, sorted, update};

const EVERYTHING: &str = "SELECT ?g ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { OPTIONAL { ?s ?p ?o } } } }";

fn open(folder: &Path) -> Federation {
    Federation::open(Settings { data: Some(folder.to_owned()), ..Settings::default() }).unwrap()
}

#[test]
fn readers_never_see_half_a_write() {
    let federation = federation(&[("bank", ":a :has 50 . :b :has 50 .")]);
    let early = federation.query("SELECT * { ?s ?p 50 }", &Request::default()).unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let step = |who, by| format!("DELETE {{ {who} :has ?n }} INSERT {{ {who} :has ?m }} WHERE {{ {who} :has ?n BIND(?n + {by} AS ?m) }}");
            (0..100).for_each(|_| update(&federation, "bank", &[step(":a", -1), step(":b", 1)].join(";")).unwrap());
        });
        while !writer.is_finished() {
            assert_eq!(answer(&federation, "SELECT (SUM(?n) AS ?total) { ?who :has ?n }").unwrap(), ["100"]);
        }
    });
    assert_eq!(answer(&federation, "SELECT ?n { :b :has ?n }").unwrap(), ["150"]);
    assert!(early.ask().unwrap(), "a query keeps the snapshot that it began with");
}

#[test]
fn a_reopened_folder_holds_what_a_federation_in_memory_does() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let reference = federation(&[]);
    for _ in 0..8 {
        let durable = open(folder.path());
        assert_eq!(sorted(answer(&durable, EVERYTHING).unwrap()), sorted(answer(&reference, EVERYTHING).unwrap()));
        for _ in 0..15 {
            let (store, graph) = (rng.choice(["a", "a-b"]).unwrap(), rng.u8(..3));
            let triples: String =
                (0..4).map(|_| format!(":n{} :p{} 0{}, [] .", rng.u8(..4), rng.u8(..3), rng.u8(..3))).collect();
            let text = match rng.u8(..8) {
                0 => format!("DROP SILENT GRAPH :g{graph}; CREATE GRAPH :g{graph}"),
                1 => format!("MOVE SILENT :g{graph} TO DEFAULT"),
                2 | 3 => format!("DELETE WHERE {{ :n{graph} ?p ?o }}"),
                4 => format!("INSERT DATA {{ GRAPH :g{graph} {{ {triples} }} }}"),
                _ => format!("INSERT DATA {{ {triples} }}"),
            };
            let is_deleted = rng.u8(..30) == 0;
            for federation in [&durable, &reference] {
                federation.catalog().create_store(store).ok();
                if is_deleted { federation.delete_store(store) } else { update(federation, store, &text) }.unwrap();
            }
        }
    }
}

#[test]
fn deleted_terms_are_reclaimed() {
    let folder = tempfile::tempdir().unwrap();
    let federation = open(folder.path());
    federation.catalog().create_store("s").unwrap();
    let digits = "{ 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 }";
    let many = format!("VALUES ?a {digits} VALUES ?b {digits} VALUES ?c {digits} VALUES ?d {digits}");
    update(&federation, "s", &format!("INSERT {{ :kept :p 'kept' . [] :q 'gone' }} WHERE {{ {many} }}")).unwrap();
    assert!(federation.snapshot().dictionary().id(Term::String("gone")).is_some());
    update(&federation, "s", "DELETE WHERE { ?s :q ?o }").unwrap();
    federation.catalog().finish_maintenance();
    drop(federation);
    let federation = open(folder.path());
    assert_eq!(federation.snapshot().dictionary().id(Term::String("gone")), None);
    assert_eq!(federation.snapshot().dictionary().next_id().0, 4, "rdf:type and the three that are kept");
    assert_eq!(answer(&federation, "SELECT * { ?s ?p ?o }").unwrap(), [":kept :p \"kept\""]);
}

#[test]
fn sweeps_bound_the_dictionary_and_change_no_answer() {
    const RDFS: &str = "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>";
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(2));
    let options = StoreOptions { entailment: Entailment::Rdfs, ..StoreOptions::default() };
    let stores = [("plain", StoreOptions::default()), ("entailed", options)];
    let stores = stores.map(|(name, options)| FileStore { name: name.into(), options, ..FileStore::default() });
    let (mut swept, reference) = (open(folder.path()), federation(&[]));
    for federation in [&swept, &reference] {
        federation.files().attach(&stores, &federation.importer().file_options()).unwrap();
    }
    for round in 0..24 {
        let (store, [a, b, c]) = (rng.choice(["plain", "entailed"]).unwrap(), [(); 3].map(|()| rng.u8(..5)));
        let text = format!(
            "{RDFS} DELETE WHERE {{ :n{c} ?p ?o }}; CREATE GRAPH :empty{round};
            INSERT DATA {{ :n{a} :next :n{b}, [ a :c{b} ; :in {round} ] . GRAPH :g{c} {{ :c{b} rdfs:subClassOf :c{a} }} }}"
        );
        let junk = format!(":junk :is '{round}{}'", "x".repeat(300_000));
        update(&swept, store, &format!("INSERT DATA {{ {junk} }}; {text}; DELETE DATA {{ {junk} }}")).unwrap();
        update(&reference, store, &text).unwrap();
        swept.catalog().finish_maintenance();
        assert!(swept.snapshot().dictionary().bytes() < 2 << 20);
        if round % 10 == 9 {
            drop(swept);
            swept = open(folder.path());
        }
        let without_blanks = "SELECT ?g ?p ?o ?n { { ?s ?p ?o OPTIONAL { ?s :in ?n } FILTER(!isBlank(?o)) }
            UNION { GRAPH ?g { OPTIONAL { ?s ?p ?o } } } }";
        for query in [without_blanks, "SELECT ?a ?n { ?a :next+/:in ?n }"] {
            assert_eq!(sorted(answer(&swept, query).unwrap()), sorted(answer(&reference, query).unwrap()));
        }
    }
}

#[test]
fn deleting_a_store_or_most_triples_frees_their_terms() {
    let long_texts = |filler: &str, count: usize| -> String {
        (0..count).map(|n| format!(":a :says '{n}{}' .", filler.repeat(2_000_000 / count))).collect()
    };
    let federation = federation(&[("many", &long_texts("x", 100)), ("few", &long_texts("y", 2))]);
    let megabytes = || {
        federation.catalog().finish_maintenance();
        federation.snapshot().dictionary().bytes() / 1_000_000
    };
    assert_eq!(megabytes(), 4);
    federation.delete_store("few").unwrap();
    assert_eq!(megabytes(), 2);
    update(&federation, "many", "CLEAR ALL").unwrap();
    assert_eq!(megabytes(), 0);
}

#[test]
fn a_backup_has_no_deleted_text() {
    let (original, copy) = (federation(&[("s", ":a :says 'sesame' ; :p :b . :b a :C ; :q 1 .")]), federation(&[]));
    update(&original, "s", "DELETE WHERE { ?s :says ?o }").unwrap();
    let mut backup = Vec::new();
    original.backups().write(&mut backup).unwrap();
    assert!(!String::from_utf8_lossy(&backup).contains("sesame"));
    copy.backups().restore(&mut &backup[..], &Progress::default()).unwrap();
    for query in [EVERYTHING, "SELECT ?n { :a :p [ a :C ; :q ?n ] }"] {
        assert_eq!(sorted(answer(&copy, query).unwrap()), sorted(answer(&original, query).unwrap()));
    }
}

#[test]
fn files_are_read_again_only_if_they_changed_and_the_store_did_not() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.ttl");
    let start = |object: &str| {
        std::fs::write(&file, format!("<urn:x:a> <urn:x:p> {object} .")).unwrap();
        let federation = open(&folder.path().join("data"));
        let store = FileStore { name: "s".into(), files: vec![file.clone()], ..FileStore::default() };
        federation.files().attach(&[store], &federation.importer().file_options()).unwrap();
        federation
    };
    let objects = |federation: &Federation| {
        answer(federation, "SELECT ?o { ?s ?p ?o }").unwrap().into_iter().collect::<BTreeSet<_>>()
    };
    assert_eq!(objects(&start("1")), ["1".to_owned()].into());
    let second = start("22");
    assert_eq!(objects(&second), ["22".to_owned()].into());
    update(&second, "s", "INSERT DATA { :a :p 4 }").unwrap();
    drop(second);
    assert_eq!(objects(&start("333")), ["22".to_owned(), "4".to_owned()].into());
}

#[test]
fn waiting_for_another_writer_counts_against_the_time_limit() {
    let federation = federation(&[("s", &(0..300).map(|n| format!(":s :p {n} .")).collect::<String>())]);
    let endless =
        "INSERT { ?a ?b 1 } WHERE { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o FILTER(RAND() > 1) }";
    let (slow, brief) =
        (Request::default(), Request { timeout: Some(Duration::from_millis(50)), ..Request::default() });
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| federation.update(endless, &slow));
        while !matches!(federation.update("CLEAR NAMED", &brief), Err(Error::Limit(LimitError::Timeout(_)))) {
            assert!(!writer.is_finished());
        }
        slow.cancel.cancel();
        assert!(matches!(writer.join().unwrap(), Err(Error::Limit(LimitError::Cancelled))));
    });
}

#[test]
fn an_upload_that_is_still_being_read_holds_up_no_writer() {
    /// Sends an update from inside an upload.
    struct Meddler<'a>(&'a Federation, &'a [u8]);

    impl Read for Meddler<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            update(self.0, "s", "INSERT DATA { :meddler :p :new }").unwrap();
            self.1.read(buffer)
        }
    }

    let federation = federation(&[("s", "")]);
    let upload = Upload { store: "s".into(), part: GraphSelection::Default, ..Upload::default() };
    federation.importer().upload(&upload, Meddler(&federation, b"<urn:x:upload> <urn:x:q> 'other' .")).unwrap();
    assert_eq!(sorted(answer(&federation, EVERYTHING).unwrap()), ["- :meddler :p :new", r#"- :upload :q "other""#]);
}

#[test]
fn an_update_that_waits_for_a_remote_store_holds_up_no_writer_and_loses_no_write() {
    let (near, is_armed) = (federation(&[("near", ":a :count 1 .")]), Arc::new(AtomicBool::new(false)));
    let meddle = {
        let (near, is_armed) = (near.clone(), is_armed.clone());
        move |query: &str, json| {
            if query.contains("urn:x:step") && is_armed.swap(false, SeqCst) {
                update(&near, "near", "DELETE DATA { :a :count 1 }; INSERT DATA { :a :count 100 }").unwrap();
            }
            json
        }
    };
    let near = with_member(near, &endpoint(":a :step 10 .", meddle));
    near.remotes().probe_due(&[]);
    is_armed.store(true, SeqCst);
    let step = "SERVICE <urn:confed:store:far> { ?s :step ?step }";
    let text = format!(
        "DELETE {{ ?s :count ?n }} INSERT {{ ?s :count ?m }} WHERE {{ ?s :count ?n {step} BIND(?n + ?step AS ?m) }}"
    );
    update(&near, "near", &text).unwrap();
    assert_eq!(answer(&near, "SELECT ?n { :a :count ?n }").unwrap(), ["110"]);
}

#[test]
fn a_start_takes_nothing_from_a_store_whose_files_look_half_written() {
    const WHOLE: &str = "<urn:x:a> <urn:x:p> 1 .\n<urn:x:b> <urn:x:p> 2 .\n";
    for (text, doubt) in [("", "is empty"), ("\n", "is empty"), (&WHOLE[..36], "is partly broken")] {
        let folder = tempfile::tempdir().unwrap();
        let files = ["one.ttl", "two.ttl"].map(|name| folder.path().join(name));
        std::fs::write(&files[1], "<urn:x:c> <urn:x:p> 3 .").unwrap();
        let start = |text: &str| {
            std::fs::write(&files[0], text).unwrap();
            let federation = open(&folder.path().join("data"));
            let store = FileStore { name: "s".into(), files: files.to_vec(), ..FileStore::default() };
            federation
                .files()
                .attach(&[store], &LoadOptions { lenient: true, ..federation.importer().file_options() })
                .unwrap();
            federation
        };
        let count = |federation: &Federation| answer(federation, EVERYTHING).unwrap().len();
        assert_eq!(count(&start(WHOLE)), 3);
        let restarted = start(text);
        assert_eq!(count(&restarted), 3, "{text:?}");
        let status = restarted.status(restarted.snapshot().member("s").unwrap());
        assert!(status["error"].as_str().unwrap().contains(doubt), "{status}");
        restarted.files().refresh("s", false).unwrap();
        assert!(count(&restarted) < 3, "asking for it applies it");
    }
}

#[test]
fn terms_that_only_the_grammar_allows_can_be_named() {
    let terms = ["'x'@zh-classical", "<http://x/a[1]>", "<http://x/a#b#c>", "<http://x/100%>", "'x'^^<http://x/t[]>"];
    for term in terms {
        let federation = federation(&[("s", &format!(":a :p {term} ."))]);
        for body in ["?s :p TERM", "?s :p ?o FILTER(sameTerm(?o, TERM))", "VALUES ?o { TERM } ?s :p+ ?o"] {
            let query = format!("SELECT ?s {{ {} }}", body.replace("TERM", term));
            assert_eq!(answer(&federation, &query).unwrap(), [":a"], "{query}");
        }
        update(&federation, "s", &format!("INSERT DATA {{ :b :p {term} }}; DELETE DATA {{ :a :p {term} }}")).unwrap();
        assert_eq!(answer(&federation, "SELECT ?s { ?s :p ?o }").unwrap(), [":b"], "{term}");
    }
}

#[test]
fn an_update_that_reads_a_remote_store_finishes_under_steady_writes() {
    let near = federation(&[("near", ":a :q 1 .")]);
    // Each request is overtaken by a write that changes the keys of the next, until such a write has to wait.
    let (writer, writes, has_waited) = (near.clone(), AtomicUsize::new(0), Arc::new(AtomicBool::new(false)));
    let noted = has_waited.clone();
    let overtake = move |_: &str, json| {
        let text = format!("INSERT DATA {{ <urn:x:new{}> <urn:x:q> 1 }}", writes.fetch_add(1, SeqCst));
        let (store, timeout) = (Some("near".into()), Some(Duration::from_millis(500)));
        noted.store(writer.update(&text, &Request { store, timeout, ..Request::default() }).is_err(), SeqCst);
        json
    };
    let far: String = (0..3000).map(|n| format!(":other{n} :p {n} .")).collect();
    let near = with_member(near, &endpoint(&format!(":a :p 7 . {far}"), overtake));
    let text = "INSERT { ?s :copy ?o } WHERE { ?s :q 1 SERVICE <urn:confed:store:far> { ?s :p ?o } }";
    update(&near, "near", text).unwrap();
    assert!(has_waited.load(SeqCst));
    assert_eq!(answer(&near, "SELECT ?o { :a :copy ?o }").unwrap(), ["7"]);
}
