//! The indexes as a federation uses them: routing, SPARQL over them, growth in the background, and changing files.

mod background;
mod refresh;
mod routing;
mod sources;
mod summaries;

use std::time::{Duration, Instant};

use confed_query::{Federation, Prepared, Request, Settings, Upload};

const PREFIXES: &str = "PREFIX : <urn:v:> PREFIX a: <urn:a:> PREFIX b: <urn:b:> PREFIX c: <urn:c:>
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n";

/// Each store is given by its name and its TriG, and is indexed whole.
fn federation(stores: &[(&str, &str)]) -> Federation {
    let federation = Federation::open(Settings::default()).unwrap();
    for (name, trig) in stores {
        federation.catalog().create_store(name).unwrap();
        upload(&federation, name, trig);
    }
    federation.indexer().finish().unwrap();
    federation
}

fn upload(federation: &Federation, store: &str, trig: &str) {
    let upload = Upload { store: store.into(), ..Upload::default() };
    federation.importer().upload(&upload, format!("{PREFIXES}{trig}").as_bytes()).unwrap();
}

fn update(federation: &Federation, store: &str, text: &str) {
    federation
        .update(&format!("{PREFIXES}{text}"), &Request { store: Some(store.into()), ..Request::default() })
        .unwrap();
}

/// Sorted, each with its cells joined by spaces.
fn rows(query: &Prepared) -> Vec<String> {
    let mut rows = Vec::new();
    let listed = query.for_each_row(|row| {
        rows.push(
            row.iter().map(|term| term.map_or("-".into(), |term| term.to_string())).collect::<Vec<_>>().join(" "),
        );
        Ok(())
    });
    listed.unwrap();
    rows.sort();
    rows
}

fn select(federation: &Federation, query: &str) -> Vec<String> {
    rows(&federation.query(&format!("{PREFIXES}{query}"), &Request::default()).unwrap())
}

fn status(federation: &Federation, store: &str) -> serde_json::Value {
    federation.status(federation.snapshot().member(store).unwrap())
}

fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
