//! SPARQL over the indexes.

use confed_query::{Federation, IndexQuery, Request};

use crate::{PREFIXES, federation, rows, update};

fn stores_with(federation: &Federation, group: &str) -> (String, Option<String>) {
    let text = format!("{PREFIXES}SELECT DISTINCT ?store {{ GRAPH ?store {{ {group} }} }}");
    let IndexQuery { query, warning, .. } = federation.query_indexes(&text, &Request::default()).unwrap();
    (rows(&query).concat().replace("<urn:confed:store:", "").replace('>', ""), warning)
}

#[test]
fn the_indexes_say_which_stores_have_a_pattern_and_follow_writes() {
    let federation =
        federation(&[("a", "a:1 a :A ; :p a:2 . :g { a:2 :name 'x' }"), ("b", "b:1 a :A ; :p b:2 . b:3 :name 'x' .")]);
    let pattern = "?x a :A ; :p ?y . ?y :name ?n";
    assert_eq!(stores_with(&federation, pattern), ("a".into(), None));
    update(&federation, "b", "INSERT DATA { b:2 :name 'y' }");
    assert_eq!(stores_with(&federation, pattern).0, "ab");
    update(&federation, "a", "DELETE DATA { a:1 a :A }");
    assert_eq!(stores_with(&federation, pattern).0, "b");
    federation.delete_store("b").unwrap();
    assert_eq!(stores_with(&federation, pattern).0, "");
}

#[test]
fn what_an_index_cannot_answer_gets_a_warning() {
    let federation = federation(&[("a", "a:1 :p a:1 .")]);
    let warning = |group| stores_with(&federation, group).1.unwrap_or_default();
    assert_eq!(warning("?a a :A ; :p ?b, ?c, ?d"), "");
    assert_eq!(warning("?a :p ?b, ?c, ?d, ?e"), "");
    assert!(warning("a:1 :p ?b").contains("a:1 matches nothing; the sources"));
    assert!(warning("?a :p+ ?b").starts_with("a path"));
}

#[test]
fn a_constant_outside_the_triple_patterns_is_warned_of_too() {
    let federation = crate::federation(&[("s", "a:x :p a:y ; a :C .")]);
    let warns = |group: &str| {
        let query = format!("{} ASK {{ {group} }}", crate::PREFIXES);
        federation.query_indexes(&query, &Default::default()).unwrap().warning.is_some()
    };
    assert!(warns("VALUES ?s { a:x } ?s :p ?o") && warns("?s :p ?o FILTER(?o = a:y)") && warns("?s a ?c . ?c :p ?o"));
    assert!(!warns("?s a ?c ; :p ?o FILTER(?c = :C)"));
}
