//! The Rust API, beside an endpoint.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use confed::{Answer, Cancel, Confed, Endpoint, ErrorKind, Literal, NamedNode, Request, Rows};

use crate::relay::Relay;

/// It has more rows than any test could wait for.
const ENDLESS: &str = "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o . ?p ?q ?r . ?s ?t ?u }";

fn with_genes(confed: Confed) -> Confed {
    confed.load("genes", concat!(env!("CARGO_MANIFEST_DIR"), "/ontologies/demo/genes.ttl")).unwrap();
    confed
}

fn lines(rows: &mut Rows) -> Vec<String> {
    let line =
        |terms: Vec<Option<confed::Term>>| Vec::from_iter(terms.iter().flatten().map(ToString::to_string)).join(" ");
    rows.map(|row| line(row.unwrap().into_terms())).collect()
}

fn last_error(rows: Rows) -> ErrorKind {
    rows.last().unwrap().unwrap_err().kind()
}

#[test]
fn a_query_joins_a_file_with_an_endpoint() {
    let (relay, confed) = (Relay::start(), with_genes(Confed::in_memory().unwrap()));
    relay.server.fill("far", "<urn:x:marfan> <urn:x:causedBy> <https://example.org/gene/FBN1> .");
    let endpoint = Endpoint::new(relay.url("far")).rewrite("https://example.org/", "http://example.org/");
    confed.add_endpoint("far", endpoint).unwrap();
    assert_eq!(confed.stores(), ["far", "genes"]);

    let request = Request::new(
        "SELECT ?at { $disease <urn:x:causedBy> [ :chromosome ?at ] OPTIONAL { $disease :chromosom ?typo } }",
    );
    let request =
        request.parameter("disease", Literal::from(1)).parameter("?disease", NamedNode::new_unchecked("urn:x:marfan"));
    let mut rows = confed.rows(&request).unwrap();
    assert_eq!((rows.variables().to_vec(), lines(&mut rows)), (vec!["at".into()], vec!["\"15\"".into()]));
    assert!(lines(&mut confed.rows(&request.clone().without("far")).unwrap()).is_empty());
    let hints = confed.rows(&request.clone().store("genes")).unwrap().hints().join("\n");
    assert!(hints.contains(r#"store "genes" lacks the predicate <urn:x:causedBy>"#), "{hints}");

    relay.behaviour.is_down.store(true, SeqCst);
    let partial = request.partial();
    assert_eq!(confed.answer(&partial).unwrap_err().kind(), ErrorKind::Remote);
    let mut rows = confed.rows(&partial).unwrap();
    assert_eq!((lines(&mut rows).len(), rows.missing_stores()), (0, &["far".to_owned()][..]));
    confed.remove_store("far").unwrap();
    assert_eq!(confed.add_endpoint("far", "ftp://example.org/").unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn a_load_tells_what_it_has_guessed() {
    let (folder, confed) = (tempfile::tempdir().unwrap(), Confed::in_memory().unwrap());
    let table = folder.path().join("t.csv");
    std::fs::write(&table, "A title\nid,n\na,1\n").unwrap();
    assert!(confed.load_with_hints("t", &table).unwrap()[0].contains("line 2 is taken for the header"));
}

#[test]
fn rows_come_as_they_are_found_and_stop_when_told() {
    let folder = tempfile::tempdir().unwrap();
    let builder = Confed::builder().data(folder.path()).query_time(Duration::from_secs(3600)).query_memory(16 << 20);
    let (confed, token) = (with_genes(builder.clone().open().unwrap()), Cancel::new());
    let request = Request::new(ENDLESS).cancelled_by(&token);
    assert!(confed.rows(&request).unwrap().take(5000).all(|row| row.unwrap().get("u").is_some()));
    assert_eq!(
        last_error(confed.rows(&request.clone().timeout(Duration::from_millis(300))).unwrap()),
        ErrorKind::Timeout
    );
    assert_eq!(
        last_error(confed.rows(&Request::new(format!("{ENDLESS} ORDER BY ?a"))).unwrap()),
        ErrorKind::OutOfResources
    );
    let rows = confed.rows(&request).unwrap();
    token.cancel();
    assert_eq!(last_error(rows), ErrorKind::Cancelled);

    drop((confed.rows(&Request::new(ENDLESS)).unwrap(), confed));
    assert_eq!(builder.open().unwrap().stores(), ["genes"]);
}

#[test]
fn every_form_of_query_and_an_update_take_parameters() {
    let confed = Confed::builder().prefix("", "urn:x:").open().unwrap();
    confed.create_store("s").unwrap();
    let request = |text| Request::new(text).parameter("v", Literal::from("\" } #\n\\u0041"));
    let changes = confed.apply("s", &request("INSERT { :a :p $v } WHERE {}")).unwrap();
    assert_eq!((changes.added, changes.removed), (1, 0));
    assert_eq!(confed.answer(&request("ASK { :a :p $v FILTER(STRLEN($v) = 12) }")).unwrap(), Answer::Boolean(true));
    assert_eq!(lines(&mut confed.rows(&request("ASK { :a :p $v }")).unwrap()), [""]);
    assert_eq!(
        lines(&mut confed.rows(&request("CONSTRUCT { ?s :q :b } { ?s :p $v }")).unwrap()),
        ["<urn:x:a> <urn:x:q> <urn:x:b>"]
    );
    assert_eq!(confed.rows(&Request::new("SELECT {")).unwrap_err().kind(), ErrorKind::Syntax);
    assert!(Confed::builder().prefix("ex:", "urn:x:").open().is_err());
}
