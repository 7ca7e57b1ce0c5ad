//! SPARQL through the crate's public API.

mod cases;
mod formats;
mod hints;
mod limits;
mod optimizer;
mod plain;
mod printing;
mod random;
mod remote;
mod small_graphs;
mod writes;

use confed_query::{Error, Federation, Form, Request, Settings, Upload};

const PREFIXES: &str = "PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ";

/// Takes the name and the TriG of each store.
fn federation_with(settings: Settings, stores: &[(&str, &str)]) -> Federation {
    let federation = Federation::open(settings).unwrap();
    for &(name, trig) in stores {
        federation.catalog().create_store(name).unwrap();
        let upload = Upload { store: name.into(), ..Upload::default() };
        federation.importer().upload(&upload, format!("{PREFIXES}{trig}").as_bytes()).unwrap();
    }
    federation
}

fn federation(stores: &[(&str, &str)]) -> Federation {
    federation_with(Settings::default(), stores)
}

/// A line for each row or triple, with `-` for an unbound variable and `_` for any blank node.
fn answer(federation: &Federation, query: &str) -> Result<Vec<String>, Error> {
    answer_to(federation, query, &Request::default())
}

fn answer_to(federation: &Federation, query: &str, request: &Request) -> Result<Vec<String>, Error> {
    let query = federation.query(&format!("{PREFIXES}{query}"), request)?;
    let mut lines = Vec::new();
    let mut add = |row: &[Option<confed_store::Term<'_>>]| {
        let cell = |term: &Option<confed_store::Term<'_>>| match term {
            Some(term) if term.is_blank() => "_".to_owned(),
            Some(term) => query.prefixes().spell(*term),
            None => "-".to_owned(),
        };
        lines.push(row.iter().map(cell).collect::<Vec<_>>().join(" "));
        Ok(())
    };
    match query.form() {
        Form::Ask => return Ok(vec![query.ask()?.to_string()]),
        Form::Select => query.for_each_row(add)?,
        Form::Construct | Form::Describe => query.for_each_triple(|triple| add(&triple.map(Some)))?,
    }
    Ok(lines)
}

/// How many seeds a random test tries.
fn rounds(usual: u64) -> u64 {
    std::env::var("CONFED_TEST_ROUNDS").map_or(usual, |rounds| rounds.parse().unwrap())
}

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

fn update(federation: &Federation, store: &str, text: &str) -> Result<(), Error> {
    federation
        .update(&format!("{PREFIXES}{text}"), &Request { store: Some(store.into()), ..Request::default() })
        .map(drop)
}
