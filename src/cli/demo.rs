//! The federation of `--demo`, which is built into the binary.

use confed_query::{CatalogError, Federation, Upload};

macro_rules! demo {
    ($file:literal) => {
        include_str!(concat!("../../ontologies/demo/", $file))
    };
}

const STORES: [(&str, &str); 3] =
    [("species", demo!("species.ttl")), ("genes", demo!("genes.ttl")), ("diseases", demo!("diseases.ttl"))];

pub const RULES: &str = demo!("rules.rq");

pub const QUERIES: [&str; 5] = [
    demo!("queries/animal-models.rq"),
    demo!("queries/cousins.rq"),
    demo!("queries/kindred-diseases.rq"),
    demo!("queries/genes-by-order.rq"),
    demo!("queries/witness.rq"),
];

pub fn add_stores(federation: &Federation) -> Result<(), CatalogError> {
    STORES.into_iter().try_for_each(|(name, turtle)| {
        federation.catalog().create_store(name)?;
        let upload = Upload { store: name.to_owned(), ..Upload::default() };
        federation.importer().upload(&upload, turtle.as_bytes()).map(drop)
    })
}

/// What `confed serve --demo` prints, to suggest a first query.
pub fn welcome_text(url: &str) -> String {
    let query = QUERIES[0].trim_end();
    format!(
        "\nOpen {url} in a browser, or try:\n\ncurl {url}/sparql -H 'Accept: text/csv' --data-urlencode 'query=\n{query}'\n\n"
    )
}
