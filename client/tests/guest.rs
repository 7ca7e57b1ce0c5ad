//! What the client does for the sake of the server, and how it gets along with unusual ones.

#[expect(dead_code, reason = "each test crate uses a part of it")]
mod mock;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use confed_client::{
    AllowList, Endpoint, Key, Keys, ProbeBudget, RemoteError, Rows, Select, fetch_document, set_contact,
};
use mock::{JSON, Mock, column, reply};
use serde_json::json;

fn member(url: &str, mut settings: serde_json::Value) -> Endpoint {
    settings["endpoint"] = url.into();
    Endpoint::new(serde_json::from_value(settings).unwrap()).unwrap()
}

fn join(endpoint: &Endpoint, keys: usize) -> Result<Rows, RemoteError> {
    let rows = (0..keys).map(|n| Key { text: format!("<urn:timeout:{n}>"), ..Key::default() }).collect();
    endpoint.select(
        &Select { keys: Some(Keys { variables: vec!["s".into()], rows }), ..Select::new(&["x"], "?s ?p ?x") },
        &|| true,
    )
}

fn one_row() -> String {
    reply(200, &[JSON], &column("x", [7]))
}

#[test]
fn a_query_that_timed_out_is_sent_once_and_a_refused_one_a_few_times() {
    let cases = [
        (429, "Operation timed out", 1),
        (503, "Query evaluation took too long", 1),
        (500, "QUERY\njava.util.concurrent.TimeoutException", 1),
        (504, "", 1),
        (500, "QUERY\nout of memory", 6),
    ];
    for (status, body, requests) in cases {
        let mock = Mock::new(move |request, _| reply(status, &[], &body.replace("QUERY", &request.query())));
        let endpoint = member(&mock.url, json!({}));
        assert_eq!(join(&endpoint, 900).unwrap_err().is_timeout(), requests == 1);
        assert_eq!((mock.requests().len(), endpoint.health().is_up()), (requests, Some(true)), "{body}");
    }
}

#[test]
fn a_probe_ends_after_a_few_failures() {
    let mock = Mock::new(|request, _| match request.query() {
        query if query.contains("GROUP BY ?p }") => {
            let row = |n| json!({ "p": { "type": "uri", "value": format!("urn:{n}") }, "n": { "type": "literal", "value": "900000" } });
            reply(200, &[JSON], &json!({ "results": { "bindings": Vec::from_iter((0..499).map(row)) } }).to_string())
        }
        query if query.contains("VALUES ?p") => reply(500, &[], "no"),
        _ => one_row(),
    });
    let probed = member(&mock.url, json!({})).probe(ProbeBudget::default(), &|_| {}, &|| true);
    assert!(probed.was_costly && probed.error.is_some() && probed.facts.unwrap().predicates.len() == 499);
    assert_eq!(mock.requests().iter().filter(|request| request.query().contains("VALUES ?p")).count(), 3);
}

#[test]
fn retry_after_holds_for_all_who_ask_a_host() {
    let (mock, allowed) =
        (Mock::always(reply(429, &["Retry-After: 600"], "")), Arc::new(AllowList::new(["127.0.0.1"]).unwrap()));
    let errors = [
        fetch_document(&mock.url, "*/*", &allowed, 100, &|| true).unwrap_err(),
        join(&Endpoint::external(&mock.url, &allowed).unwrap(), 1).unwrap_err(),
        join(&member(&format!("{}/other", mock.url), json!({})), 1).unwrap_err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, RemoteError::Busy { status: 429, .. })), "{errors:?}");
    assert_eq!(mock.requests().len(), 1);
}

#[test]
fn the_lowest_limit_of_its_members_holds_for_a_host() {
    let (now, most) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let highest = most.clone();
    let mock = Mock::new(move |_, _| {
        highest.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(30));
        now.fetch_sub(1, SeqCst);
        one_row()
    });
    let (modest, allowed) =
        (member(&mock.url, json!({ "requests_at_once": 1 })), Arc::new(AllowList::new(["127.0.0.1"]).unwrap()));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| join(&modest, 1).unwrap());
            scope.spawn(|| join(&Endpoint::external(&mock.url, &allowed).unwrap(), 1).unwrap());
            scope.spawn(|| fetch_document(&mock.url, "*/*", &allowed, 1000, &|| true).unwrap());
        }
    });
    assert_eq!(most.load(SeqCst), 1);
}

#[test]
fn keys_go_by_get_in_urls_that_are_short_enough() {
    let mock = Mock::new(|request, _| if request.head.starts_with("post") { reply(405, &[], "") } else { one_row() });
    let endpoint = member(&mock.url, json!({}));
    join(&endpoint, 1).and_then(|_| join(&endpoint, 900)).unwrap();
    let heads = Vec::from_iter(mock.requests().into_iter().skip(2).map(|request| request.head));
    assert!(heads.iter().all(|head| head.starts_with("get") && head.len() < 8000));
    assert_eq!(heads.concat().matches("timeout").count(), 900);
}

#[test]
fn digest_authentication_never_sends_the_password() {
    let challenge = r#"WWW-Authenticate: Basic realm="r", Digest realm="r", nonce="n""#;
    // MD5(MD5("ann:r:sesame") + ":n:" + MD5("POST:/sparql"))
    let is_right = |head: &str| head.contains(r#"response="5a1604e9a7f3ec9bd165b5f676618442""#);
    let mock =
        Mock::new(move |request, _| if is_right(&request.head) { one_row() } else { reply(401, &[challenge], "") });
    let login = |password| member(&mock.url, json!({ "auth": { "digest": { "user": "ann", "password": password } } }));
    let endpoint = login("sesame");
    join(&endpoint, 1).and_then(|_| join(&endpoint, 1)).unwrap();
    assert!(mock.requests().len() == 3 && mock.requests().iter().all(|request| !request.head.contains("basic")));
    join(&member(&mock.url.replace("//", "//ann:sesame@"), json!({})), 1).unwrap();
    assert_eq!(mock.requests().pop().unwrap().head.matches("authorization:").count(), 1);
    assert!(matches!(join(&login("wrong"), 1), Err(RemoteError::Status { status: 401, .. })));
}

#[test]
fn the_contact_is_in_the_user_agent() {
    assert!(set_contact("a\r\nb: c").is_err() && set_contact("ann@example.org").is_ok());
    let mock = Mock::always(one_row());
    join(&member(&mock.url, json!({})), 1).unwrap();
    assert!(mock.requests()[0].head.contains("(sparql federation engine; ann@example.org)\r\n"));
}
