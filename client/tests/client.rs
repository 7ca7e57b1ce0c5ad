mod mock;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use confed_client::{
    AllowList, Capability, Cell, Counting, Dialect, Endpoint, Key, Keys, OnFailure, ProbeBudget, RemoteError, Round,
    Rows, Select, Settings, fetch_document, syntax,
};
use confed_store::{IriRewrite, Term};
use mock::{JSON, Mock, column, reply};
use serde_json::json;

const XML: &str = "Content-Type: application/sparql-results+xml";

const ROUND: Round<'_> = Round { on_failure: OnFailure::GoOn, deadline: None, keep_going: &|| true };

fn member(url: &str, mut settings: serde_json::Value) -> Endpoint {
    settings["endpoint"] = url.into();
    Endpoint::new(serde_json::from_value(settings).unwrap()).unwrap()
}

fn ask(endpoint: &Endpoint) -> Result<Rows, RemoteError> {
    endpoint.select(&Select { distinct: true, ..Select::new(&["x"], "?x ?p ?o") }, &|| true)
}

fn ask_mock(mock: &Mock) -> Result<Rows, RemoteError> {
    ask(&member(&mock.url, json!({})))
}

fn numbers(rows: &Rows) -> Vec<usize> {
    (0..rows.len()).map(|row| rows.text(row, 0).unwrap().parse().unwrap()).collect()
}

fn one_row() -> String {
    reply(200, &[JSON], &column("x", [7]))
}

/// Holds the numbers below `total`, and gives at most `cap` at a time.
fn capped(total: usize, cap: usize, headers: &'static [&str]) -> Mock {
    Mock::new(move |request, _| match request.query().contains("COUNT(*)") {
        true => reply(200, &[JSON], &column("rows", [total])),
        false => {
            let rows = (0..total).skip(request.number_after("OFFSET").unwrap_or(0)).take(cap);
            reply(200, headers, &column("x", rows))
        }
    })
}

#[test]
fn row_caps_are_paged_past() {
    let cases = [
        (capped(250, 100, &[JSON]), json!({}), 250, 5),
        (capped(100, 100, &[JSON]), json!({}), 100, 2),
        (capped(99, 100, &[JSON]), json!({}), 99, 1),
        (capped(20, 7, &[JSON, "X-SPARQL-MaxRows: 7"]), json!({}), 20, 5),
        (capped(20, 7, &[JSON]), json!({ "row_cap": 7 }), 20, 5),
    ];
    for (mock, settings, total, requests) in cases {
        assert_eq!(numbers(&ask(&member(&mock.url, settings)).unwrap()), Vec::from_iter(0..total));
        assert_eq!(mock.requests().len(), requests);
    }
}

#[test]
fn pages_are_sorted_if_the_order_does_not_hold_by_itself() {
    let mock = Mock::new(|request, _| {
        let start = request.number_after("OFFSET").filter(|_| request.query().contains("ORDER BY")).unwrap_or(0);
        let is_count = request.query().contains("COUNT(*)");
        reply(200, &[JSON], &if is_count { column("rows", [200]) } else { column("x", start..start + 100) })
    });
    assert_eq!(numbers(&ask_mock(&mock).unwrap()), Vec::from_iter(0..200));
}

#[test]
fn pages_that_overlap_or_fall_short_are_an_error() {
    for (counted, page) in [(200, 0..100), (300, 0..0)] {
        let mock = Mock::new(move |request, earlier| match request.query().contains("COUNT(*)") {
            true => reply(200, &[JSON], &column("rows", [counted])),
            false => reply(200, &[JSON], &column("x", if earlier == 0 { 0..100 } else { page.clone() })),
        });
        assert!(matches!(ask_mock(&mock), Err(RemoteError::Paging { cap: 100, .. })));
    }
}

#[test]
fn no_part_of_a_reply_passes_for_the_whole() {
    let xml = r#"<sparql><head><variable name="x"/></head><results><result><binding name="x"><literal>7</literal></binding></result></results></sparql>"#;
    for (media, whole) in [(JSON, column("x", [7])), (XML, xml.to_owned())] {
        let mock = Mock::new({
            let whole = whole.clone();
            move |_, earlier| reply(200, &[media], &format!("{whole}\n## timeout")[..earlier])
        });
        let endpoint = member(&mock.url, json!({}));
        for length in 0..whole.len() + 12 {
            let is_whole = [whole.len(), whole.len() + 1].contains(&length);
            assert_eq!(ask(&endpoint).ok().map(|rows| numbers(&rows)), is_whole.then(|| vec![7]), "{media} {length}");
        }
    }
}

#[test]
fn each_failure_names_its_cause() {
    let cases = [
        (reply(200, &[JSON, "X-SQL-State: S1TAT"], &column("x", [1])), "only a part of the answer"),
        (reply(200, &["Content-Type: text/html"], "<p>Back soon"), "status 200 and `text/html`"),
        (reply(500, &[], "out of\n memory"), "status 500: out of memory"),
        (reply(429, &["Retry-After: 3600"], ""), "asks to wait for 59m"),
        (reply(307, &["Location: /sparql"], ""), "more than 8 in a row"),
        (reply(200, &[JSON], &column("x", 0..999)), "larger than 10"),
        (one_row()[..150].to_owned(), "broke off"),
        (String::new(), "broke off"),
    ];
    for (reply, cause) in cases {
        let error = ask(&member(&Mock::always(reply).url, json!({ "max_reply": "10KiB" }))).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_url_that_is_no_endpoint_is_called_so() {
    const HINT: &str = "does not look like a SPARQL endpoint";
    let probe_error = |status, headers: &[&str]| {
        let endpoint = member(&Mock::always(reply(status, headers, "no")).url, json!({}));
        endpoint.probe(ProbeBudget::default(), &|_| {}, &|| true).error.unwrap().to_string()
    };
    for status in [200, 404, 405, 501] {
        let error = probe_error(status, &["Content-Type: text/html"]);
        assert!([HINT, &format!("status {status}"), "/sparql"].iter().all(|part| error.contains(part)), "{error}");
    }
    for status in [401, 500] {
        assert_eq!(probe_error(status, &[]), format!("it answered with status {status}: no"));
    }

    let (missing, allowed) = (Mock::always(reply(404, &[], "no")), Arc::new(AllowList::new(["127.0.0.1"]).unwrap()));
    assert!(ask_mock(&missing).unwrap_err().to_string().contains(HINT));
    let of_document = fetch_document(&missing.url, "*/*", &allowed, 100, &|| true).unwrap_err();
    assert_eq!(of_document.to_string(), "it answered with status 404: no");
}

#[test]
fn terms_are_read_as_virtuoso_writes_them() {
    let body = json!({ "head": { "link": [] }, "results": { "distinct": false, "bindings": [
        { "x": { "type": "typed-literal", "datatype": "http://e/t", "value": "01" }, "_star_fake": 1 },
        { "x": { "type": "bnode", "value": "nodeID://b1" } },
        { "x": { "type": "bnode", "value": "b 0" } },
        { "x": { "type": "literal", "xml:lang": "EN-gb", "value": "a\n\"" } },
        {},
    ] } });
    let rows = ask_mock(&Mock::always(reply(200, &[JSON], &body.to_string()))).unwrap();
    let expected = [
        Cell::Term(Term::typed("01", "http://e/t")),
        Cell::StableBlank("nodeID://b1"),
        Cell::Blank("b 0"),
        Cell::Term(Term::Tagged { value: "a\n\"", language: "en-gb" }),
        Cell::Unbound,
    ];
    assert_eq!(Vec::from_iter((0..rows.len()).map(|row| rows.cell(row, 0))), expected);
}

#[test]
fn an_iri_in_xml_loses_its_indentation_and_keeps_a_no_break_space() {
    let row = "<result><binding name='x'><uri>\n  urn:a\u{a0}\n</uri></binding></result>";
    let mock = Mock::always(reply(200, &[XML], &format!("<sparql><results>{row}</results></sparql>")));
    assert_eq!(ask_mock(&mock).unwrap().cell(0, 0), Cell::Term(Term::Iri("urn:a\u{a0}")));
}

#[test]
fn line_ends_in_xml_are_read_as_xml_reads_them() {
    let row = "<result><binding name='x'><literal>a\r\nb\rc&#13;</literal></binding></result>";
    let mock = Mock::always(reply(200, &[XML], &format!("<sparql><results>{row}</results></sparql>")));
    assert_eq!(ask_mock(&mock).unwrap().cell(0, 0), Cell::Term(Term::String("a\nb\nc\r")));
}

#[test]
fn refused_batches_are_halved_and_their_labels_kept_apart() {
    let blank = json!({ "results": { "bindings": [{ "x": { "type": "bnode", "value": "b0" } }] } }).to_string();
    let mock = Mock::new(move |request, _| match request.query().matches("<urn:key:").count() {
        ..=300 => reply(200, &[JSON], &blank),
        _ => reply(400, &[], "SP030"),
    });
    let key = |n| Key { text: format!("<urn:key:{n}>"), ..Key::default() };
    let keys = Keys { variables: vec!["p".into()], rows: (0..1200).map(key).collect() };
    let select = Select { keys: Some(keys), ..Select::new(&["x"], "?x ?p ?o") };
    let rows = member(&mock.url, json!({})).select(&select, &|| true).unwrap();
    let sizes = mock.requests().into_iter().map(|request| request.query().matches("<urn:key:").count());
    assert_eq!(sizes.filter(|&size| size <= 300).sum::<usize>(), 1200);
    let labels: std::collections::HashSet<_> = (0..rows.len()).map(|row| rows.cell(row, 0)).collect();
    assert!(labels.len() == 5 && rows.has_split_blanks());
}

#[test]
fn a_blank_node_is_never_the_only_key() {
    let keys = Keys { variables: vec!["x".into()], rows: vec![syntax::stable_blank("nodeID://b1").unwrap()] };
    let text = Select { keys: Some(keys), ..Select::new(&["x"], "?x ?p ?o") }.text();
    assert_eq!(text, "SELECT ?x { VALUES ?x { <nodeID://b1> <urn:confed:nothing> } ?x ?p ?o }");
}

#[test]
fn only_keys_without_literals_go_into_a_subquery() {
    let text = |term| {
        let rows = syntax::key_spellings(term, Dialect::default(), IriRewrite::NONE).unwrap();
        let keys = Some(Keys { variables: vec!["o".into()], rows });
        Select { keys, wraps_keys: true, ..Select::new(&["s"], "?s ?p ?o") }.text()
    };
    assert_eq!(text(Term::Iri("urn:a")), "SELECT ?s { { SELECT ?o { VALUES ?o { <urn:a> } } } ?s ?p ?o }");
    assert!(text(Term::String("a")).starts_with("SELECT ?s { VALUES ?o {"));
}

#[test]
fn a_key_knows_the_kinds_of_its_terms() {
    let spellings = |term, is_standard| {
        let dialect = Capability::ALL.iter().fold(Dialect::default(), |dialect, &one| dialect.with(one, is_standard));
        syntax::key_spellings(term, dialect, IriRewrite::NONE).unwrap()
    };
    let kinds = |term, odd_literals: bool| {
        let keys = spellings(term, !odd_literals);
        Vec::from_iter(keys.iter().map(|key| (key.may_repeat, key.has_stable_blank)))
    };
    assert_eq!(kinds(Term::typed("1", "urn:t"), false), [(true, false)]);
    assert_eq!(kinds(Term::String("a"), true), [(true, false); 2]);
    assert_eq!(kinds(Term::String("\"^^<nodeID://b1>"), false), [(false, false)]);
    assert_eq!(kinds(Term::Iri("nodeID://b1"), false), [(false, true)]);

    let typed = spellings(Term::typed("1", "urn:t"), true).remove(0);
    let both = Key::default().followed_by(&typed).followed_by(&syntax::stable_blank("nodeID://b1").unwrap());
    assert_eq!(both.text, r#""1"^^<urn:t> <nodeID://b1>"#);
    assert!(both.has_stable_blank && Keys { variables: Vec::new(), rows: vec![both] }.may_repeat());
}

#[test]
fn an_added_variable_avoids_those_in_scope() {
    let select = Select::new(&["count"], "?count ?count_ '?count__'").hiding(&["count_"]);
    let text = Select { counting: Some(Counting::default()), ..select }.text();
    assert_eq!(text, "SELECT ?count (COUNT(*) AS ?count__) { ?count ?count_ '?count__' } GROUP BY ?count");
}

#[test]
fn retry_after_is_obeyed() {
    let mock = Mock::new(|_, earlier| if earlier == 0 { reply(503, &["Retry-After: 1"], "") } else { one_row() });
    let start = Instant::now();
    assert_eq!(numbers(&ask_mock(&mock).unwrap()), [7]);
    assert!(start.elapsed() >= Duration::from_secs(1) && mock.requests().len() == 2);
}

#[test]
fn a_store_gets_no_more_requests_at_once_than_it_allows() {
    let (now, most) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let highest = most.clone();
    let mock = Mock::new(move |_, _| {
        highest.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(100));
        now.fetch_sub(1, SeqCst);
        one_row()
    });
    let (endpoint, select) = (member(&mock.url, json!({ "requests_at_once": 2 })), Select::new(&["x"], ""));
    let answers = ROUND.select_all(&[(&endpoint, &select); 8]).unwrap();
    assert!(answers.iter().all(|answer| answer.rows.is_ok() && answer.requests == 1));
    assert_eq!(most.load(SeqCst), 2);
}

#[test]
fn a_silent_server_ends_at_the_timeout_or_when_the_caller_gives_up() {
    let mock = Mock::new(|_, _| {
        std::thread::sleep(Duration::from_secs(600));
        String::new()
    });
    assert!(matches!(ask(&member(&mock.url, json!({ "timeout": "50ms" }))), Err(RemoteError::TimedOut(_))));
    let given_up = member(&mock.url, json!({})).select(&Select::new(&["x"], ""), &|| mock.requests().len() < 2);
    assert!(matches!(given_up, Err(RemoteError::Stopped(_))));
}

#[test]
fn a_redirect_takes_the_query_along_and_leaves_the_credentials_behind() {
    let elsewhere = Mock::always(one_row());
    let location = format!("Location: {}", elsewhere.url);
    let home =
        Mock::new(move |_, earlier| reply(301, &[if earlier == 0 { "Location: /moved" } else { &location }], ""));
    let endpoint = member(&home.url, json!({ "auth": { "bearer": "sesame", "headers": { "X-Key": "sesame2" } } }));
    for _ in 0..2 {
        assert_eq!(numbers(&ask(&endpoint).unwrap()), [7]);
    }
    let has_both = |head: &str| head.contains("authorization: bearer sesame") && head.contains("x-key: sesame2");
    assert!(home.requests().len() == 2 && home.requests().iter().all(|request| has_both(&request.head)));
    assert!(elsewhere.requests().iter().all(|request| !request.head.contains("sesame") && !request.query().is_empty()));
}

#[test]
fn credentials_never_show() {
    let mock = Mock::always(reply(401, &[], "ann:sesame (YW5uOnNlc2FtZQ==) and longsesamekey are wrong"));
    let endpoint = member(&format!("http://ann:sesame@{}/sparql?key=longsesamekey", mock.host), json!({}));
    let shown =
        format!("{} {endpoint:?} {:?} {}", ask(&endpoint).unwrap_err(), endpoint.settings(), endpoint.address());
    assert!(shown.contains("401") && !shown.contains("sesame") && !shown.contains("YW5u"), "{shown}");
    assert!(mock.requests()[0].head.contains("authorization: basic yw5uonnlc2ftzq=="));
}

#[test]
fn only_allowed_hosts_are_reached_at_any_hop() {
    let forbidden = Mock::always(reply(200, &["Content-Type: text/turtle; charset=utf-8"], "# hello"));
    let permitted = Mock::always(reply(302, &[&format!("Location: {}", forbidden.url)], ""));
    let only_permitted = Arc::new(AllowList::new([&permitted.host]).unwrap());
    let fetch = |url: &str, allowed| fetch_document(url, "*/*", allowed, 100, &|| true);
    for url in [&forbidden.url, &permitted.url] {
        assert_eq!(fetch(url, &only_permitted).unwrap_err(), RemoteError::NotAllowed { host: forbidden.host.clone() });
        assert!(
            Endpoint::external(url, &only_permitted).and_then(|endpoint| ask(&endpoint)).unwrap_err().is_forbidden()
        );
    }
    assert!(forbidden.requests().is_empty());

    let document = fetch(&permitted.url, &Arc::new(AllowList::new(["127.0.0.1"]).unwrap())).unwrap();
    assert_eq!((document.url, document.media_type.unwrap()), (forbidden.url, "text/turtle".into()));
}

#[test]
fn the_allow_list_compares_whole_hosts_and_ports() {
    let allowed = AllowList::new(["A.example", "b.example:443", "[::1]:81"]).unwrap();
    for url in ["http://a.example:9/", "https://b.example/", "http://[::1]:81/"] {
        assert!(allowed.check(url).is_ok(), "{url}");
    }
    for url in ["http://b.example/", "http://a.example.c.example/", "http://a.example@c.example/", "file://a.example/x"]
    {
        assert!(allowed.check(url).is_err(), "{url}");
    }
    assert!(AllowList::new(["http://a.example"]).is_err());
}

#[test]
fn bad_settings_are_refused() {
    assert!(serde_json::from_value::<Settings>(json!({ "endpoint": "http://a.example", "timeot": "1s" })).is_err());
    assert!(Endpoint::new(Settings::new("ftp://a.example")).is_err());
    assert!(Endpoint::new(Settings { requests_at_once: 0, ..Settings::new("http://a.example") }).is_err());
}

#[test]
fn a_term_cannot_break_out_of_its_place() {
    assert_eq!(syntax::term(Term::String("\" } \\\n")).unwrap(), r#""\" } \\\n""#);
    assert_eq!(syntax::term(Term::Iri("http://e/a> } <b")), None);
    assert_eq!(syntax::term(Term::Tagged { value: "", language: "en }" }), None);
}
