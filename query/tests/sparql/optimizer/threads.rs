//! Queries that are large enough to be shared among threads.

use confed_query::{Limits, Settings};

use crate::{answer, federation, federation_with};

fn records(range: std::ops::Range<u32>) -> String {
    range
        .map(|n| {
            format!(":n{n} :p :k{} ; :v {}e-3 ; :w {} ; :t 't{}' .\n", n % 7, n * 37 % 10_007, n % 1000, n * 7 % 9001)
        })
        .collect()
}

#[test]
fn helpers_change_neither_the_rows_nor_their_order() {
    let federation = federation(&[("one", &records(0..20_000)), ("two", &records(15_000..30_000))]);
    let queries = [
        "SELECT ?k (SUM(?v) AS ?sum) (SAMPLE(?v) AS ?any) (MD5(GROUP_CONCAT(?t)) AS ?all) (COUNT(DISTINCT ?t) AS ?n) \
         { ?s :p ?k ; :v ?v ; :t ?t } GROUP BY ?k",
        "SELECT * { ?s :t ?t FILTER(CONTAINS(?t, '12')) OPTIONAL { ?s :w ?w FILTER(?w > 500) } BIND(UCASE(?t) AS ?u) }",
        "SELECT ?s { ?s :w ?w ; :p ?k } ORDER BY ?w LIMIT 50",
        "SELECT ?s ?w { ?s :w ?w FILTER EXISTS { ?o :v ?v FILTER(?v * 1000 = ?w) } } OFFSET 20000 LIMIT 20",
    ];
    for query in queries {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(32 << 20).build().unwrap();
            pool.install(|| answer(&federation, query).unwrap())
        };
        let alone = on(1);
        assert!(alone.len() >= 7, "{query}");
        assert_eq!(on(4), alone, "{query}");
    }
}

#[test]
fn a_sum_gives_no_ids_to_what_it_adds_up() {
    let limits = Limits { query_memory: 1 << 20, ..Limits::default() };
    let data = String::from_iter((0..400).map(|n| format!(":a{n} :v {n} . :b{n} :w {n}.5 . ")));
    let federation = federation_with(Settings { limits, ..Settings::default() }, &[("s", &data)]);
    let query = "SELECT (SUM(?v * 1000 + ?w) AS ?sum) (MAX(?v * 1000 + ?w) AS ?most) { ?a :v ?v . ?b :w ?w }";
    assert_eq!(answer(&federation, query).unwrap(), ["\"31952000000\"^^xsd:decimal 399399.5"]);
}
