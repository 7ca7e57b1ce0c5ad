//! Expressions on whole columns against the general evaluator, which takes whatever stands inside an `IF`.

use super::VALUES;
use crate::{answer, federation, sorted};

const CONDITIONS: [&str; 12] = [
    "?x = ?y",
    "?x != ?y",
    "?x < ?y",
    "?x >= ?y",
    "sameTerm(?x, ?y)",
    "?x * 2 - ?y > 1",
    "?x - ?y <= 'P1D'^^xsd:dayTimeDuration",
    "STRLEN(STRAFTER(?x, 'b')) < STRLEN(STR(?y))",
    "YEAR(?x) = 2020",
    "isLiteral(?x)",
    "CONTAINS(UCASE(STRBEFORE(?x, ' ')), 'B')",
    "CONTAINS(?x, 'ba')",
];

const NUMBERS: [&str; 6] = ["?x", "?x * 1000 + ?y", "?x / ?y", "?x - ?y", "STRLEN(?x)", "-?x"];

#[test]
fn columns_give_what_single_rows_give() {
    let mut rows = 0;
    for values in VALUES.into_iter().chain([&VALUES[0][..9]]) {
        let federation = federation(&[("s", &format!(":s :v {0} . :t :v {0} .", values.join(", ")))]);
        let mut check = |query: &str, expr: &str| {
            let run = |expr: &str| sorted(answer(&federation, &query.replace('_', expr)).unwrap());
            let given = run(expr);
            assert_eq!(given, run(&format!("IF(true, {expr}, 0)")), "{query} with {expr}");
            rows += given.len();
        };
        for condition in CONDITIONS {
            check("SELECT * { :s :v ?x . :s :v ?y FILTER(_) }", condition);
        }
        for number in NUMBERS {
            check("SELECT * { :s :v ?x . :s :v ?y BIND(_ AS ?z) }", number);
            check(
                "SELECT ?y (SUM(_) AS ?a) (AVG(_) AS ?b) (MIN(_) AS ?c) (MAX(_) AS ?d) { :s :v ?x . :s :v ?y } GROUP BY ?y",
                number,
            );
        }
    }
    assert!(rows > 5000);
}

#[test]
fn a_row_that_stands_for_several_is_added_that_often() {
    let federation = federation(&[("s", ":a :v 2, 0.5 . :b :v 2 . :c :v 2 . :a :w 7 . :b :w 7, 1 .")]);
    assert_eq!(answer(&federation, "SELECT (SUM(?x) AS ?sum) (AVG(?x) AS ?mean) { ?s :v ?x }").unwrap(), ["6.5 1.625"]);
    assert_eq!(
        answer(&federation, "SELECT (SUM(?x) AS ?sum) (SUM(DISTINCT ?x) AS ?once) { ?s :w ?x }").unwrap(),
        ["15 8"]
    );
}
