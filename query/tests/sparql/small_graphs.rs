//! Small named graphs, which have no matrices, against the same triples in the default graph.

use confed_query::{Limits, Settings};
use fastrand::Rng;

use crate::{answer, federation, federation_with, sorted};

fn from(graphs: usize) -> String {
    (0..graphs).map(|graph| format!("FROM :g{graph} ")).collect()
}

#[test]
fn look_ups_and_the_copy_that_takes_over_from_them_match_alike() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let sizes = [rng.usize(..6), rng.usize(..300), rng.usize(..300), if seed < 2 { 7000 } else { 1 }];
        let mut triple = |_| format!(":n{} :p{} :n{} . ", rng.u32(..60), rng.u32(..3), rng.u32(..60));
        let graphs = sizes.map(|size| (0..size).map(&mut triple).collect::<String>());
        let named: String = (0..).zip(&graphs).map(|(graph, triples)| format!(":g{graph} {{ {triples} }}")).collect();
        let (small, plain) = (federation(&[("s", &named)]), federation(&[("s", &graphs.concat())]));
        for _ in 0..40 {
            let places = [("?s", ":n", 60), ("?p", ":p", 3), ("?o", ":n", 60)];
            let pattern = places
                .map(|(var, stem, n)| if rng.u8(..4) > 0 { var.into() } else { format!("{stem}{}", rng.u32(..n)) });
            let rows = rng.choice([1, 4, 60]).unwrap();
            let mut row = |_| {
                let cells =
                    places.map(
                        |(_, stem, n)| if rng.u8(..3) > 0 { format!("{stem}{}", rng.u32(..n)) } else { "UNDEF".into() },
                    );
                format!("({})", cells.join(" "))
            };
            let body = format!(
                "{{ VALUES (?s ?p ?o) {{ {} }} OPTIONAL {{ {} }} }}",
                String::from_iter((0..rows).map(&mut row)),
                pattern.join(" ")
            );
            let given = answer(&small, &format!("SELECT ?s ?p ?o {} {body}", from(4))).unwrap();
            assert_eq!(
                sorted(given),
                sorted(answer(&plain, &format!("SELECT ?s ?p ?o {body}")).unwrap()),
                "{seed}: {body}"
            );
        }
        let described = answer(&small, &format!("DESCRIBE :n1 {}", from(4))).unwrap();
        assert_eq!(sorted(described), sorted(answer(&plain, "DESCRIBE :n1").unwrap()));
    }
}

#[test]
fn a_look_up_copies_no_graph_and_a_copy_counts_towards_the_memory_limit() {
    let triples = |graph| String::from_iter((0..2000).map(|n| format!(":s{graph}-{n} :p :o{n} . ")));
    let named: String = (0..20).map(|graph| format!(":g{graph} {{ {} }}", triples(graph))).collect();
    let limits = Limits { query_memory: 256 << 10, ..Limits::default() };
    let federation = federation_with(Settings { limits, ..Settings::default() }, &[("s", &named)]);
    let count = |pattern| answer(&federation, &format!("SELECT (COUNT(*) AS ?n) {} {{ {pattern} }}", from(20)));
    assert_eq!(count(":s3-7 ?p ?o . ?other ?q ?o").unwrap(), ["20"]);
    for pattern in ["?s ?p ?o", ":s3-7 :p+ ?o"] {
        assert!(count(pattern).unwrap_err().to_string().contains("query_memory"));
    }
}
