//! Each report against a plain way of finding it out, on random stores.

mod links;
mod near_misses;
mod profiles;
mod releases;
mod search;

use std::collections::BTreeSet;

use confed_explore::Explorer;
use confed_query::{Federation, Request, Settings, Upload};

const PREFIXES: &str = "PREFIX : <urn:x:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> ";

/// Takes the name and the TriG of each store.
fn federation(stores: &[(&str, &str)]) -> Federation {
    let federation = Federation::open(Settings::default()).unwrap();
    for &(name, trig) in stores {
        federation.catalog().create_store(name).unwrap();
        upload(&federation, name, trig);
    }
    federation
}

fn upload(federation: &Federation, store: &str, trig: &str) {
    let upload = Upload { store: store.into(), ..Upload::default() };
    federation.importer().upload(&upload, format!("{PREFIXES}{trig}").as_bytes()).unwrap();
}

fn update(federation: &Federation, store: &str, text: &str) {
    let request = Request { store: Some(store.into()), ..Request::default() };
    federation.update(&format!("{PREFIXES}{text}"), &request).unwrap();
}

fn explorer(federation: &Federation) -> Explorer<'_> {
    Explorer::new(federation, &Request::default())
}

/// The rows of a `SELECT`, with terms as N-Triples has them.
fn rows(federation: &Federation, store: Option<&str>, query: &str) -> Vec<Vec<String>> {
    let (request, mut rows) = (Request { store: store.map(str::to_owned), ..Request::default() }, Vec::new());
    let query = federation.query(&format!("{PREFIXES}{query}"), &request).unwrap();
    let outcome = query.for_each_row(|row| {
        rows.push(row.iter().map(|term| term.unwrap().to_string()).collect());
        Ok(())
    });
    outcome.map(|()| rows).unwrap()
}

/// Those of all graphs of a store.
fn triples(federation: &Federation, store: &str) -> BTreeSet<[String; 3]> {
    let all = rows(federation, Some(store), "SELECT ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }");
    all.into_iter().map(|row| row.try_into().unwrap()).collect()
}

/// Few terms, so that stores overlap. Some subjects are blank, and some triples are in named graphs.
fn random_trig(rng: &mut fastrand::Rng, lines: usize, predicates: u8) -> String {
    let line = |_| {
        let [subject, node] = [(); 2].map(|()| match rng.u8(..8) {
            0 => format!("_:b{}", rng.u8(..3)),
            kind => format!("<urn:{}:{}>", ["m", "n"][kind as usize % 2], rng.u8(..12)),
        });
        let triple = match rng.u8(..6) {
            0 => format!("{subject} a :C{} .", rng.u8(..3)),
            1 => format!("{subject} :p{} {} .", rng.u8(..predicates), rng.u8(..4)),
            _ => format!("{subject} :p{} {node} .", rng.u8(..predicates)),
        };
        if rng.u8(..5) == 0 { format!(":g{} {{ {triple} }}\n", rng.u8(..2)) } else { triple + "\n" }
    };
    (0..lines).map(line).collect()
}
