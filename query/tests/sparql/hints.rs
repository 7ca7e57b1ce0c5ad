//! Hints on answers that are right but misleading, and none on those that are as meant.

use confed_query::{Federation, Format, Request};

use crate::remote::{endpoint, with_member};
use crate::{PREFIXES, federation};

const PEOPLE: &str = ":ann a :Person ; :knows :bob ; :age 40 ; :born '1985-02-03'^^xsd:date ; :name 'Ann' .
    :bob a :Person ; :born '1990-01-01'^^xsd:date ; :name 'Bob' ; :cites <http://doi.org/1> .";

const PAPERS: &str = "<https://doi.org/1> :title 'One' .";

/// Those known before the run, and those that it adds.
fn hints(federation: &Federation, query: &str) -> [String; 2] {
    let query = federation.query(&format!("{PREFIXES}{query}"), &Request::default()).unwrap();
    let before = query.hints_before();
    let rows = query.write(Format::JSON, &mut std::io::sink()).unwrap();
    [before, query.hints_after(rows)].map(|hints| hints.join("\n"))
}

/// The same data in two local stores, and in a local and a remote one.
fn federations() -> [Federation; 2] {
    let mixed = with_member(federation(&[("people", PEOPLE)]), &endpoint(PAPERS, |_, json| json));
    mixed.remotes().probe_due(&[]);
    [federation(&[("people", PEOPLE), ("papers", PAPERS)]), mixed]
}

#[track_caller]
fn assert_hints(cases: &[(&str, [&str; 2])]) {
    for federation in federations() {
        for (query, wanted) in cases {
            assert_eq!(&hints(&federation, query), wanted, "{query}");
        }
    }
}

#[test]
fn a_name_that_nothing_has_is_told_wherever_it_stands() {
    let predicate = ["no store has the predicate :knowz; the nearest known is :knows", ""];
    let class = ["no store has an instance of the class :Persn; the nearest known is :Person", ""];
    let rule = ["no store has the predicate :reachs; the nearest known is the rule :reaches", ""];
    assert_hints(&[
        ("SELECT (COUNT(*) AS ?n) { ?a :knowz ?b }", predicate),
        ("SELECT * { ?a :name ?n OPTIONAL { ?a :knowz ?b } }", predicate),
        ("SELECT * { ?a :name ?n FILTER NOT EXISTS { ?a :knowz ?b } }", predicate),
        ("SELECT * { ?a :name ?n MINUS { ?a :knowz ?b } }", predicate),
        ("SELECT * { :ann (:knows|:knowz)* ?b }", predicate),
        ("SELECT * { VALUES ?p { :name :knowz } ?a ?p ?b }", predicate),
        ("PATH :r { :knows / :r? / :knowz? } SELECT * { :ann :r ?b }", predicate),
        ("PATH :r { :k{i} / :go_{i} } ASK { ?a :r ?b }", ["no store has a predicate of the form <urn:x:go_{…}>", ""]),
        ("SELECT (COUNT(*) AS ?n) { ?a a :Persn }", class),
        ("PATH :reaches { :knows+ } SELECT * { { :ann :reachs ?b } UNION { :ann :reaches ?b } }", rule),
        (
            "PATH :r { :knows / :r } SELECT * { :ann :r ?b }",
            ["the rule :r has no base case, so it matches nothing", ""],
        ),
    ]);
    for federation in federations() {
        let length = "PATH :reaches { :knows+ } SELECT (<urn:confed:length>(:ann, :reachs, :bob) AS ?n) {}";
        assert_eq!(hints(&federation, length)[0], rule[0]);
    }
}

#[test]
fn rows_that_an_error_dropped_or_left_unbound_are_counted_with_the_cause() {
    let cases = [
        ("SELECT * { ?a :born ?d FILTER(?d < NOW()) }", ["dropped 2 rows", "^^xsd:date cannot be compared with"]),
        ("SELECT * { ?a :name ?n FILTER(REGEX(?n, '(')) }", ["dropped 2 rows", r#"expression "(" is invalid"#]),
        ("SELECT * { ?a :name ?n BIND(?n + 1 AS ?m) }", ["left ?m unbound in 2 rows", "is not defined for"]),
        ("SELECT (SUM(?y) AS ?t) { ?a :name ?n OPTIONAL { ?a :age ?y } }", ["1 row", "?y is unbound"]),
        ("SELECT (SUM(?n) AS ?t) { ?a :name ?n }", ["2 rows", "it cannot add"]),
        ("SELECT * { ?a :name ?n OPTIONAL { ?a :born ?d FILTER(?d < ?n) } }", ["dropped 2 rows", "cannot be compared"]),
        ("SELECT * { ?a :name ?n } ORDER BY ABS(?n)", ["had no value for 2 rows", "is not defined for"]),
    ];
    for federation in federations() {
        for (query, parts) in cases {
            let [_, after] = hints(&federation, query);
            assert!(parts.iter().all(|part| after.contains(part)) && after.lines().count() == 1, "{query}: {after}");
        }
    }
}

#[test]
fn prefixes_that_keep_a_join_empty_are_named() {
    for federation in federations() {
        for query in ["SELECT * { ?a :cites ?d . ?d :title ?t }", "SELECT * { ?a :cites ?d OPTIONAL { ?d :title ?t } }"]
        {
            let [before, _] = hints(&federation, query);
            let parts = ["the join on ?d is empty", "<http://doi.org/", "<https://doi.org/"];
            assert!(parts.iter().all(|part| before.contains(part)), "{query}: {before}");
        }
    }
}

#[test]
fn an_empty_answer_has_its_prefixes_compared_beyond_plain_joins() {
    let queries = [
        "SELECT * { ?a :cites ?d . ?d ?p ?o }",
        "SELECT * { ?a :cites ?d . ?e :title ?t FILTER(?d = ?e) }",
        "SELECT * { <http://doi.org/1> ?p ?o }",
    ];
    for federation in federations() {
        for query in queries {
            let all = hints(&federation, query).concat();
            assert!(all.matches("prefixes differ").count() == 1 && all.contains("<https://doi.org/"), "{query}: {all}");
        }
    }
}

#[test]
fn an_empty_default_graph_beside_named_ones_that_match_is_told() {
    let alone = federation(&[("s", ":g { :a :p :b }")]);
    let beside_remote = with_member(federation(&[("s", ":g { :a :p :b }")]), &endpoint(":c :p :d .", |_, json| json));
    for federation in [alone, beside_remote] {
        let [before, _] = hints(&federation, "SELECT (COUNT(*) AS ?n) { ?s :p ?o }");
        assert!(before.contains(r#"the default graph of store "s" is empty"#), "{before}");
        assert_eq!(hints(&federation, "SELECT * { { ?s :p ?o } UNION { GRAPH ?g { ?s :p ?o } } }"), ["", ""]);
    }
}

#[test]
fn a_query_that_is_as_meant_gets_none() {
    let queries = [
        "SELECT * { ?a a :Person OPTIONAL { ?a :age ?y } FILTER(!BOUND(?y) || ?y > 30) }",
        "SELECT * { ?a :name ?n BIND(COALESCE(?n + 1, 0) AS ?m) }",
        "SELECT (COUNT(?y) AS ?n) { ?a :name [] OPTIONAL { ?a :age ?y } }",
        "SELECT * { ?a :name 'Nobody' }",
        "SELECT * { { ?a a ?x } UNION { ?a :knows ?x FILTER(?x = :bob) } }",
        "SELECT * { { ?a :title ?t } UNION { ?a :name ?t } }",
    ];
    assert_hints(&queries.map(|query| (query, ["", ""])));
}
