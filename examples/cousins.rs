//! Loads two of the demo's files as stores, and asks a question that spans them: `cargo run --example cousins`.

use confed::{Answer, Confed};

const QUERY: &str = "
    PREFIX :        <http://example.org/>
    PREFIX species: <http://example.org/species/>
    PREFIX rdfs:    <http://www.w3.org/2000/01/rdf-schema#>
    PATH :cousin { rdfs:subClassOf / :cousin? / ^rdfs:subClassOf }
    SELECT ?name (COUNT(*) AS ?genes) {
        species:Wolf :cousin ?cousin .
        ?cousin rdfs:label ?name .
        ?gene :inSpecies ?cousin
    } GROUP BY ?name ORDER BY ?name";

fn main() -> Result<(), confed::Error> {
    let confed = Confed::in_memory()?;
    for store in ["species", "genes"] {
        confed.load(store, format!("{}/ontologies/demo/{store}.ttl", env!("CARGO_MANIFEST_DIR")))?;
    }
    if let Answer::Rows { rows, .. } = confed.query(QUERY)? {
        for row in rows {
            println!("{}", row.iter().flatten().map(ToString::to_string).collect::<Vec<_>>().join("\t"));
        }
    }
    Ok(())
}
