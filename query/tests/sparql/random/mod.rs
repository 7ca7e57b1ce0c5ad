//! Random queries over random federations, against the plain evaluator.

mod features;
mod generator;
mod stores;

use std::collections::BTreeMap;

use confed_query::{Error, Federation, Request, Rewrite};
use fastrand::Rng;

use self::features::{FEATURES, features};
use self::generator::Generator;
use self::stores::{Deployment, Stores};
use crate::plain::{Form, Query, Row, solutions};
use crate::{PREFIXES, answer, federation, rounds, sorted};

const QUERIES_PER_ROUND: u64 = 40;

/// A query has to give the right answer with all rules and join methods, with none, without each one, and without a few. Its
/// data is so small that merges and hash joins are mostly chosen only where look-ups are off.
fn requests(rng: &mut Rng) -> Vec<Request> {
    let mut one = || Rewrite::ALL[rng.usize(..Rewrite::ALL.len())];
    let (none, all, lookups) = (Vec::new(), Rewrite::ALL.to_vec(), Rewrite::LookupJoin);
    let sets = [none, all, vec![lookups, one()], (0..6).map(|_| one()).collect()];
    let disabled = sets.into_iter().chain(Rewrite::ALL.iter().map(|&rewrite| vec![rewrite]));
    disabled.map(|disabled_rewrites| Request { disabled_rewrites, ..Request::default() }).collect()
}

#[test]
fn random_queries_agree_with_the_plain_evaluator() {
    let (rounds, mut answered, mut ambiguous) = (rounds(60), 0, 0);
    let mut counts = BTreeMap::from(FEATURES.map(|feature| (feature, 0)));
    for seed in 0..rounds {
        let mut rng = Rng::with_seed(seed);
        let stores = Stores::random(&mut rng, Deployment::of_round(seed));
        for _ in 0..QUERIES_PER_ROUND {
            let query = Generator::new(&mut rng, &stores.dataset).query();
            let Some(rows) = solutions(&stores.dataset, &query.pattern) else {
                ambiguous += 1;
                continue;
            };
            if check(&stores, &query, &rows, seed) {
                answered += 1;
                features(&query, &stores).into_iter().for_each(|feature| *counts.get_mut(feature).unwrap() += 1);
            }
        }
    }
    println!("{answered} queries have an answer, and {ambiguous} have several: {counts:#?}");
    assert!(answered > 15 * rounds, "too few queries have an answer to tell much");
    assert!(ambiguous <= 2 * rounds, "too many queries were skipped");
    counts.retain(|_, count| *count < rounds / 4);
    assert!(counts.is_empty(), "too few queries with an answer have these features: {counts:?}");
}

/// Runs the query under each request, given the `solutions` of its pattern. Returns whether its answer has any.
fn check(stores: &Stores, query: &Query, solutions: &[Row], seed: u64) -> bool {
    let (allowed, count) = expected(&query.form, solutions);
    for request in requests(&mut Rng::with_seed(seed + query.to_string().len() as u64)) {
        let case = || format!("seed {seed}, {request:?}\n{query}\n{stores}");
        let got = run(&stores.federation, query, &request).unwrap_or_else(|error| panic!("{error}\n{}", case()));
        let got = sorted(got);
        if count == allowed.len() {
            assert_eq!(got, allowed, "{}", case());
        } else {
            let mut rest = allowed.iter();
            let is_sub_multiset = got.iter().all(|line| rest.any(|other| other == line));
            assert!(got.len() == count && is_sub_multiset, "{got:?} are not {count} of {allowed:?}\n{}", case());
        }
    }
    count > 0 && !solutions.is_empty()
}

/// The lines that the answer may have, sorted, and how many of them it must have.
fn expected(form: &Form, solutions: &[Row]) -> (Vec<String>, usize) {
    let Form::Select { vars, distinct, slice } = form else { return (vec![(!solutions.is_empty()).to_string()], 1) };
    let line = |row: &Row| vars.iter().map(|var| row.get(var).map_or("-", |term| term)).collect::<Vec<_>>().join(" ");
    let mut lines = sorted(solutions.iter().map(line).collect());
    lines.dedup_by(|a, b| *distinct && a == b);
    let count = slice.map_or(lines.len(), |(offset, limit)| lines.len().saturating_sub(offset).min(limit));
    (lines, count)
}

fn run(federation: &Federation, query: &Query, request: &Request) -> Result<Vec<String>, Error> {
    let prepared = federation.query(&format!("{PREFIXES}{query}"), request)?;
    if matches!(query.form, Form::Ask) {
        return Ok(vec![prepared.ask()?.to_string()]);
    }
    let mut lines = Vec::new();
    prepared.for_each_row(|row| {
        let cells = row.iter().map(|term| term.map_or("-".to_owned(), |term| prepared.prefixes().spell(term)));
        lines.push(cells.collect::<Vec<_>>().join(" "));
        Ok(())
    })?;
    Ok(lines)
}

/// The random queries never fill a batch.
#[test]
fn answers_do_not_change_across_batches() {
    let edges = |range: std::ops::Range<u64>| {
        range.map(|n| format!(":n{n} :p :k{} ; :v {} .\n", n % 7, n * 37 % 10_007)).collect::<String>()
    };
    let federation = federation(&[("one", &edges(0..7000)), ("two", &edges(3000..10_007))]);
    let one = |query: &str| answer(&federation, query).unwrap().join("; ");
    assert_eq!(
        one("SELECT (COUNT(*) AS ?n) (SUM(?v) AS ?sum) { ?s :p ?k ; :v ?v }"),
        format!("10007 {}", 10_006 * 10_007 / 2)
    );
    let pairs: u64 = (0..7).map(|k| (0..10_007).filter(|n| n % 7 == k).count() as u64).map(|size| size * size).sum();
    assert_eq!(one("SELECT (COUNT(*) AS ?n) { ?a :p ?k . ?b :p ?k }"), pairs.to_string());
    assert_eq!(
        one("SELECT ?v { ?s :v ?v . VALUES ?twice { 1 2 3 } } ORDER BY DESC(?v) OFFSET 5 LIMIT 2"),
        "10005; 10004"
    );
    assert_eq!(
        one("SELECT (COUNT(?w) AS ?n) (COUNT(*) AS ?all) { ?s :p ?k OPTIONAL { ?s :v ?w FILTER(?w < 5000) } }"),
        "5000 10007"
    );
    assert_eq!(
        one(
            "SELECT (COUNT(*) AS ?n) { { SELECT DISTINCT ?v { ?s :v ?v } OFFSET 4000 LIMIT 5000 } FILTER EXISTS { [] :v ?v } }"
        ),
        "5000"
    );
}

/// A filter on text has a path of its own, which `BIND` does not take.
#[test]
fn text_filters_agree_with_the_general_evaluator() {
    let federation =
        federation(&[("s", ":s :p '', 'en', 'EN-gb', 'Den', 'den'@en, 'ΟΔΟΣ en', 'en'@en-GB, 'en'^^:t, :en, 1, [] .")]);
    let tests = [
        "CONTAINS(_, 'en')",
        "STRSTARTS(_, 'e')",
        "STRENDS(_, 'EN')",
        "_ = 'en'",
        "_ != 'en'",
        "LANGMATCHES(_, 'en')",
        "!REGEX(_, '^d|ς', 'i')",
    ];
    let mut passed = 0;
    for test in tests {
        for case in ["(_)", "LCASE(_)", "UCASE(_)"] {
            for part in ["?o", "STR(?o)", "LANG(?o)", "?none"] {
                let condition = test.replace('_', &case.replace('_', part));
                let rows =
                    |body: String| sorted(answer(&federation, &format!("SELECT ?o {{ ?s ?p ?o {body} }}")).unwrap());
                let filtered = rows(format!("FILTER({condition})"));
                assert_eq!(filtered, rows(format!("BIND({condition} AS ?holds) FILTER(?holds)")), "{condition}");
                passed += filtered.len();
            }
        }
    }
    assert!(passed > 100);
}

#[test]
fn chance_is_taken_anew_for_each_row_wherever_it_stands() {
    let federation = federation(&[("s", &(0..400).map(|n| format!(":n{n} :p :hub .")).collect::<String>())]);
    let tests = [
        "FILTER EXISTS { FILTER(RAND() < 0.5) }",
        "FILTER NOT EXISTS { ?o ^:p :n0 FILTER(RAND() < 0.5) }",
        "FILTER EXISTS { BIND(RAND() AS ?r) FILTER(?r < 0.5) }",
        "FILTER EXISTS { FILTER EXISTS { FILTER(STRUUID() < '8') } }",
        "FILTER EXISTS { { SELECT (RAND() AS ?r) {} } FILTER(?r < 0.5) }",
        "BIND(EXISTS { FILTER(RAND() < 0.5) } AS ?e) FILTER(?e)",
        "OPTIONAL { ?o ^:p :n0 BIND(1 AS ?x) FILTER(RAND() < 0.5) } FILTER(BOUND(?x))",
    ];
    for test in tests {
        let count = answer(&federation, &format!("SELECT (COUNT(*) AS ?n) {{ ?s :p ?o {test} }}")).unwrap();
        // Ten standard deviations to either side.
        assert!((100..300).contains(&count[0].parse::<u32>().unwrap()), "{test}: {count:?}");
    }
}
