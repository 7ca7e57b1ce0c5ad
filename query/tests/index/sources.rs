//! Which stores routing picks, and what it says of the others.

use confed_query::{Federation, Request};

use crate::{PREFIXES, federation, select};

/// The stores of each pattern, run together.
fn routes(federation: &Federation, group: &str) -> Vec<String> {
    let sources = federation.sources(&format!("{PREFIXES}SELECT * {{ {group} }}"), &Request::default()).unwrap();
    sources.patterns.iter().map(|pattern| pattern.stores.concat()).collect()
}

#[test]
fn each_step_says_why_it_drops_a_store() {
    let federation = federation(&[
        ("both", "[] :name 'x' ; :gene a:1 ."),
        ("apart", "[] :name 'x' . [] :gene a:2 ."),
        ("other", "[] :name 'x' ; :gene b:1 ."),
        ("labels", "a:1 a :Gene ."),
    ]);
    let query = format!("{PREFIXES}SELECT * {{ ?x :gene ?g ; :name ?n . ?g a :Gene }}");
    assert_eq!(
        federation.sources(&query, &Request::default()).unwrap().to_string(),
        "The query needs both, labels.

?x :gene ?g
  needs both
  not labels: it has no triple with the predicate :gene
  not other: its objects of :gene are <urn:b:…>, so it has no ?g that the rest of the query can join with
  not apart: a match here would need { ?x :gene ?g . ?x :name ?n } within this one store, and its index has no such pattern

?x :name ?n
  needs both
  not labels: it has no triple with the predicate :name
  not other, apart: its subjects of :name are its own blank nodes, so it has no ?x that the rest of the query can join with

?g a :Gene
  needs labels
  not apart, both, other: it has no instance of :Gene
"
    );
}

#[test]
fn only_a_pattern_of_three_edges_tells_these_stores_apart() {
    let federation = federation(&[
        ("a", "a:1 :p 1 ; :q 1 ; :r 1 ."),
        ("b", "b:1 :p 1 ; :q 1 . b:2 :q 1 ; :r 1 . b:3 :r 1 ; :p 1 ."),
    ]);
    assert_eq!(routes(&federation, "?x :p ?i ; :q ?j"), ["ab", "ab"]);
    assert_eq!(routes(&federation, "?x :p ?i ; :q ?j ; :r ?k"), ["a", "a", "a"]);
}

#[test]
fn a_store_without_the_pattern_is_needed_where_another_can_complete_it() {
    let federation = federation(&[("a", "a:1 :p 1 . a:2 a :A ; :q 1 ."), ("b", "a:1 a :A ; :q 2 .")]);
    assert_eq!(routes(&federation, "?x a :A ; :p ?i ; :q ?j")[1], "a");
    assert_eq!(select(&federation, "SELECT ?x { ?x a :A ; :p ?i ; :q ?j }"), ["<urn:a:1>"]);
}

#[test]
fn a_side_that_need_not_match_narrows_nothing() {
    let federation = federation(&[("a", "a:1 :p 1 ; :q 1 ; :r 1 ."), ("b", "b:1 :p 1 .")]);
    for right in ["OPTIONAL", "MINUS", "FILTER NOT EXISTS"] {
        assert_eq!(routes(&federation, &format!("?x :p ?i {right} {{ ?x :q ?j }}")), ["ab", "a"]);
        assert_eq!(routes(&federation, &format!("?x :q ?i {right} {{ ?x :p ?j }}")), ["a", "a"]);
    }
    assert_eq!(routes(&federation, "?x :p ?i { ?x :q ?j } UNION { ?x :r ?j }"), ["a", "a", "a"]);
    assert_eq!(routes(&federation, "?x :q ?i { SELECT ?x { ?x :p ?j } LIMIT 1 }"), ["a", "ab"]);
}

#[test]
fn constants_and_values_route_by_their_prefix() {
    let federation = federation(&[("a", "a:1 a :A ; :p 1 ."), ("b", "b:1 a :B ; :p a:1 . :g { b:1 :q 1 }")]);
    assert_eq!(routes(&federation, "b:7 ?p ?o . ?s :p 'text'"), ["b", "a"]);
    assert_eq!(routes(&federation, "VALUES (?x ?k) { (a:1 :B) } ?x :p ?o . ?y a ?k"), ["a", "b"]);
    assert_eq!(routes(&federation, "GRAPH ?g { ?s ?p ?o }"), ["b"]);
}

#[test]
fn a_path_needs_the_stores_of_its_predicates_and_an_empty_one_all_stores() {
    let federation = federation(&[("a", "a:1 :p a:2 ; :name 1 ."), ("b", "b:1 :p b:2 ."), ("c", "c:1 :name 1 .")]);
    assert_eq!(routes(&federation, "?x :p+ ?y . ?x :name ?n"), ["ab", "a"]);
    assert_eq!(routes(&federation, "?x :p* ?y"), ["abc"]);
    assert_eq!(routes(&federation, "a:1 :p* ?y"), ["ab"]);
    assert_eq!(routes(&federation, "?x :p* ?y . ?x :name ?n"), ["ab", "ac"]);
    assert_eq!(routes(&federation, "?x !:p ?y"), ["ac"]);
}

#[test]
fn a_service_that_is_a_variable_can_need_any_store() {
    let query = "SELECT * { VALUES ?s { <urn:confed:store:b> } SERVICE ?s { ?x ?p ?o } }";
    let sources = federation(&[("b", "b:x :p b:y .")]).sources(query, &Request::default()).unwrap();
    assert_eq!(sources.stores, ["b"]);
}

#[test]
fn reports_and_plans_show_only_names_that_were_written() {
    let federation = federation(&[("a", "a:1 :p a:2 . a:2 :q 1 ."), ("b", "b:1 :q 2 .")]);
    let query = format!(
        "{PREFIXES}SELECT (COUNT(?x) AS ?n) {{
            ?x :p/:q ?y FILTER(<urn:confed:length>(a:1, :p, ?x) = 0 || EXISTS {{ ?x :p _:b }})
        }} GROUP BY STR(?y) HAVING (SUM(?y) > 0)"
    );
    assert_eq!(
        federation.sources(&query, &Request::default()).unwrap().to_string(),
        "The query needs a.

?x :p [1]
  needs a
  not b: it has no triple with the predicate :p

[1] :q ?y
  needs a
  not b: its subjects of :q are <urn:b:…>, so it has no subject that the rest of the query can join with

confed:length(a:1, :p, ?x)
  needs a
  not b: it has none of the path's predicates

?x :p _:b
  needs a
  not b: it has no triple with the predicate :p
"
    );
    let plan = |query: &str| federation.query(query, &Request::default()).unwrap().explain(false).unwrap().to_string();
    assert_eq!(
        plan(&query),
        "query
  group by [], COUNT(?x), SUM(?y)  (about 1 row)
    match ?x :p [1]  (in a; about 1 row)
    match [1] :q ?y  (in a; about 1 row)
    exists as a value  (about 1 row)
      match ?x :p _:b  (in a; about 1 row)
    shortest confed:length(a:1, :p, ?x)  (in a; about 1 row)
    filter ((confed:length(a:1, :p, ?x) = 0) || EXISTS {…})  (about 1 row)
    bind STR(?y) AS []  (about 1 row)
  filter (SUM(?y) > 0)  (about 1 row)
  bind COUNT(?x) AS ?n  (about 1 row)
"
    );
    assert!(plan("ASK { ?s ?p ?o } HAVING (COUNT(*) > 1)").contains("bind 1 AS []"));
    let blanks = plan("ASK { _:g ?a [ ?b [ ?c _:g ] ] }");
    for step in ["match _:g ?a [2] ", "match [2] ?b [1] ", "match [1] ?c _:g "] {
        assert!(blanks.contains(step), "{blanks}");
    }
}
