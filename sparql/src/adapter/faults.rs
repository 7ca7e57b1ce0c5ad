//! The faults of spargebra that are worked around, each with a text that shows it.
//!
//! A test here fails when a new spargebra has lost a fault or changed its wording. The workaround can then go.

use confed_limits::Limits;
use spargebra::SparqlParser;
use spargebra::algebra::GraphPattern;

use self::Symptom::{Misreads, Rejects};
use super::diagnose::BROKEN_RULES;
use super::print::print_group;
use crate::update::Action;
use crate::{Query, StoredRules, SyntaxError, parse_query, parse_update, scan};

const PROLOGUE: &str = "PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ";

enum Symptom {
    Rejects,
    /// It does not read the text as it reads this one, which means the same.
    Misreads(&'static str),
}

/// The function of `workarounds` that deals with it, the text, and what spargebra makes of that.
///
/// What it parses twice takes exponential time when nested. That shows without a clock: the second time round, it takes
/// the label of a blank node for one that is in use.
#[rustfmt::skip]
const FAULTS: &[(&str, &str, Symptom)] = &[
    ("negation", "ASK { FILTER(!(EXISTS { _:a :p ?o })) }", Rejects),
    ("word", "ASK { FILTER(REGEX(STR(EXISTS { _:a :p ?o }), 'x')) }", Rejects),
    ("word", "ASK { FILTER(SUBSTR(STR(EXISTS { _:a :p ?o }), 1)) }", Rejects),
    ("word", "ASK { FILTER(REPLACE(STR(EXISTS { _:a :p ?o }), 'x', 'y')) }", Rejects),
    ("word", "ASK { FILTER(TRUE) }", Rejects),
    ("word", "SELECT * { SERVICE ?at {} }", Misreads("SELECT ?at { VALUES ?at { UNDEF } SERVICE ?at {} }")),
    ("piece", "ASK { FILTER(CONCAT ('a')) }", Rejects),
    ("piece", "ASK { FILTER(COALESCE (1)) }", Rejects),
    ("piece", "ASK { FILTER(BNODE ()) }", Rejects),
    ("symbol", "ASK { ?s !() ?o }", Rejects),
    ("variable", "SELECT ?y { ?x :p ?o } GROUP BY (?x AS ?y)", Rejects),
    ("variable", "SELECT (COUNT(*) AS ?n) (?n + 1 AS ?m) { ?s :p ?o }", Rejects),
    ("variable", "SELECT ?s ?o ?s { ?s :p ?o }", Misreads("SELECT ?s ?o { ?s :p ?o }")),
    ("number", "ASK { ?s :p +1 }", Misreads("ASK { ?s :p '+1'^^xsd:integer }")),
    ("number", "ASK { FILTER(-1.50) }", Misreads("ASK { FILTER('-1.50'^^xsd:decimal) }")),
    ("number", "SELECT * {} LIMIT 99999999999999999999999", Rejects),
    ("name", "ASK { <urn:x:a[1]#b#c> :p ?o }", Rejects),
    ("reads_as_written", "ASK { :1.1.1.1 :p ?o }", Rejects),
    ("reads_as_written", "ASK { :𠮷田 :p ?o }", Rejects),
    ("language", "ASK { ?s :p 'a'@abcdefghijk }", Rejects),
    ("group_in_subquery", "CONSTRUCT { ?s :q 1 } { ?s :p ?o } GROUP BY ?s HAVING(COUNT(*) > 1)", Rejects),
];

/// A query for each of [`BROKEN_RULES`], and a part of the message that confed then gives.
#[rustfmt::skip]
const BROKEN: [(&str, &str); BROKEN_RULES.len()] = [
    ("ASK { ?s :p ?o BIND(1 AS ?o) }", "already in use"),
    ("SELECT (1 AS ?o) { ?s :p ?o }", "the pattern already uses"),
    ("SELECT ?o { ?s :p ?o } GROUP BY ?s", "?o is neither in GROUP BY"),
    ("SELECT * { ?s :p ?o } GROUP BY ?s", "SELECT * cannot go with GROUP BY"),
    ("SELECT (1 AS ?n) (2 AS ?n) {}", "the SELECT sets a variable twice"),
    ("ASK { ?s :p ?o LATERAL { BIND(1 AS ?o) } }", "inside LATERAL"),
    ("ASK { VALUES (?a ?a) { (1 2) } }", "VALUES names a variable twice"),
    ("ASK { VALUES (?a ?b) { (1) } }", "one term for each variable"),
    ("ASK { FILTER(COUNT(*) > 1) }", "an aggregate can only be used"),
];

fn theirs(text: &str) -> Option<GraphPattern> {
    use spargebra::Query::{Ask, Construct, Describe, Select};
    let query = SparqlParser::new().parse_query(&format!("{PROLOGUE}{text}")).ok()?;
    let (Select { pattern, .. } | Ask { pattern, .. } | Construct { pattern, .. } | Describe { pattern, .. }) = query;
    Some(pattern)
}

fn ours(text: &str) -> Result<Query, SyntaxError> {
    let (text, limits) = (format!("{PROLOGUE}{text}"), Limits::default());
    parse_query(&scan(&text, &limits)?, &StoredRules::default(), &limits)
}

fn our_actions(text: &str) -> Result<Vec<Action>, SyntaxError> {
    let (text, limits) = (format!("{PROLOGUE}{text}"), Limits::default());
    Ok(parse_update(&scan(&text, &limits)?, &StoredRules::default(), &limits)?.remove(0).actions)
}

#[test]
fn each_fault_is_still_there() {
    let is_gone = |(_, text, symptom): &&(&str, &str, Symptom)| match symptom {
        Rejects => theirs(text).is_some(),
        Misreads(meant) => theirs(text) == theirs(meant),
    };
    let gone: Vec<_> = FAULTS.iter().filter(is_gone).map(|(workaround, text, _)| (workaround, text)).collect();
    assert!(gone.is_empty(), "{gone:#?}");
}

#[test]
fn each_fault_is_worked_around() {
    for (_, text, symptom) in FAULTS {
        let query = ours(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        if let Misreads(meant) = symptom {
            assert_eq!(Some(query.pattern), theirs(meant), "{text}");
        }
    }
}

#[test]
fn the_wording_of_each_broken_rule_is_recognized() {
    for (text, part) in BROKEN {
        let error = ours(text).unwrap_err();
        assert!(error.message.contains(part), "{text}\n{error}");
    }
}

#[test]
fn the_place_and_the_expected_tokens_are_read_from_its_message() {
    let error = ours("\nSELECT ?s { ?s :p }").unwrap_err();
    assert_eq!((error.line, error.column), (2, 19));
    assert!(error.message.starts_with("found `}`, expected a variable or a term"), "{error}");
    assert!(ours("ASK { _:a :p 1 { _:a :p 2 } }").unwrap_err().message.contains("cannot be shared between groups"));
    assert!(ours(r"ASK { ?s :p '\q' }").unwrap_err().message.contains("invalid escape"));
}

#[test]
fn a_forbidden_term_in_an_update_is_named_at_its_own_place() {
    let cases = [
        ("INSERT DATA { ?s :p 1 }", "?s", "INSERT DATA takes no variables"),
        ("DELETE DATA { :s :p _:o }", "_:o", "DELETE DATA takes no variables"),
        ("DELETE WHERE { ?s :p [] }", "[", "DELETE takes no blank nodes"),
        ("DELETE { ?s :p _:o } WHERE { ?s :p ?o }", "_:o", "DELETE takes no blank nodes"),
    ];
    for (text, term, part) in cases {
        let error = our_actions(text).unwrap_err();
        assert!(
            error.message.contains(part) && error.column == PROLOGUE.len() + text.find(term).unwrap() + 1,
            "{error}"
        );
    }
    assert!(our_actions("DELETE { ?s :p 1 } WHERE { [] :p }").unwrap_err().message.starts_with("found `}`"));
}

#[test]
fn it_sorts_the_variables_of_a_star_by_name() {
    assert_eq!(theirs("SELECT * { ?b :p ?a }"), theirs("SELECT ?a ?b { ?b :p ?a }"));
    assert_eq!(ours("SELECT * { ?b :p ?a }").unwrap().star_order.unwrap(), ["b", "a"]);
}

#[test]
fn it_turns_add_into_an_insert() {
    let update = SparqlParser::new().parse_update("ADD <urn:x:g> TO DEFAULT").unwrap();
    assert!(matches!(update.operations[..], [spargebra::GraphUpdateOperation::DeleteInsert { .. }]));
    assert!(matches!(our_actions("ADD :g TO DEFAULT").unwrap()[..], [Action::Add { from: Some(_), to: None }]));
}

#[test]
fn its_own_printer_drops_brackets() {
    let Some(GraphPattern::Project { inner, .. }) = theirs("ASK { FILTER((1 + 2) * 3) }") else { panic!() };
    let again = |group: String| theirs(&format!("ASK {group}"));
    assert_ne!(again(format!("{{ {inner} }}")), theirs("ASK { FILTER((1 + 2) * 3) }"));
    assert_eq!(again(print_group(&inner)), theirs("ASK { FILTER((1 + 2) * 3) }"));
}
