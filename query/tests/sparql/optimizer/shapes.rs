//! Random queries of the shapes that the rules are for, with each rule and each join method on and off.

use std::collections::BTreeSet;

use confed_query::{Federation, Rewrite};
use fastrand::Rng;

use super::{VALUES, order_ids, steps, without};
use crate::remote::{endpoint, with_member};
use crate::{answer_to, federation, rounds, sorted, update};

/// A word in capitals is drawn from [`WORDS`]. `VALUE` is a literal of the data.
const SHAPES: &[&str] = &[
    "?a :v ?x . ?b :w ?y FILTER(TEST)",
    "?a :v ?x ; EDGE ?c . ?b :w ?y ; EDGE ?d FILTER(TEST && TEST)",
    "?a :v ?x ; :w ?z . ?b :w ?y FILTER(?y >= ?x && ?y ORDER ?z)",
    "?b :w ?y OPTIONAL { ?a :v ?x ; :w ?z FILTER(?y ORDER ?x && ?y ORDER ?z) }",
    "?a :v ?x OPTIONAL { ?b :w ?y FILTER(TEST) }",
    "?a :v ?x OPTIONAL { ?b :w ?y FILTER(TEST) } FILTER(!BOUND(?b))",
    "?a :v ?x FILTER EXIST { ?b :w ?y FILTER(TEST) }",
    "?a EDGE ?c ; :v ?x FILTER EXIST { ?b EDGE ?c ; :v ?y FILTER(?y ORDER ?x) }",
    "?a EDGE ?c ; :v ?x FILTER EXIST { ?b EDGE ?c ; :v ?y FILTER(TEST) }",
    "?a :v ?x ; :w ?z FILTER EXIST { ?b :v ?y ; :w ?d FILTER(?y ORDER ?x && ?d ORDER ?z) }",
    "?a :v ?x FILTER EXIST { ?a EDGE ?c . ?c EDGE ?d FILTER(?d != ?a) OPTIONAL { ?d :w ?y } FILTER(!BOUND(?y)) }",
    "?a :v ?z MINUS { ?a :v ?x . ?b :w ?y FILTER(TEST) }",
    "{ ?a :v ?x BIND(KEY AS ?z) } { ?b :w ?y BIND(?y * 1 AS ?z) }",
    "{ SELECT ?a (KEY AS ?z) { ?a :v ?x } } { SELECT ?b (STR(?y) AS ?z) { ?b :w ?y } }",
    "?a :v ?x BIND(KEY AS ?z) ?b :w ?z ; EDGE ?c",
    "?a :v ?x BIND(KEY AS ?z) BIND(STR(?z) AS ?c) ?b :w ?y FILTER(?c = STR(?y))",
    "?a :v ?x BIND(KEY AS ?z) BIND(STR(?z) AS ?c) ?b :w ?z",
    "?b :w ?z OPTIONAL { ?a :v ?x BIND(KEY AS ?z) }",
    "?a :v ?x . ?b :w ?y BIND(TEST AS ?z) FILTER(?z)",
    "?a :v ?x . ?b :w ?y OPTIONAL { ?b EDGE ?c } BIND(KEY AS ?z) FILTER(?z = ?y)",
    "{ ?a :v ?x . ?b :w ?y } UNION { ?a :w ?x . ?b :v ?y } FILTER(TEST)",
    "{ SELECT ?x (COUNT(*) AS ?c) { ?a :v ?x } GROUP BY ?x } { SELECT DISTINCT ?y { ?b :w ?y } } FILTER(BOUNDS && TEST)",
    "?a EDGE :n1 . ?b EDGE ?c OPTIONAL { ?a :v ?x } OPTIONAL { END :w ?y } FILTER(TEST)",
    "?a :v ?x . ?b EDGE ?c MINUS { END :w ?d } BIND(KEY AS ?z) OPTIONAL { ?b :w ?y FILTER(END != ?b) } FILTER(?z = ?y)",
    "?a :v ?x OPTIONAL { ?b :w ?y } FILTER(TEST) FILTER EXIST { END EDGE ?c }",
    "?a :v ?x OPTIONAL { ?a :w ?z } ?b :w ?y FILTER(?y ORDER ?x && (!BOUND(?z) || ?y ORDER ?z))",
    "?a :v ?x . ?b :w ?y BIND(ABS(?x - ?y) AS ?z) FILTER(?z ORDER SPAN)",
    "?a :v ?x OPTIONAL { ?b :w ?y FILTER(TEST) } ?a EDGE ?c OPTIONAL { END :v ?z } BIND(KEY AS ?d) FILTER(!BOUND(?b))",
    "?a :v ?x OPTIONAL { ?a EDGE ?b . ?b :w ?y } ?a EDGE ?c FILTER(!BOUND(?b)) FILTER(!BOUND(?y))",
    "?a :v ?x . ?c EDGE ?c { ?b :w ?y MINUS { ?b EDGE END } }",
    "GRAPH ?d { ?a :v ?x FILTER EXIST { GRAPH NAME { ?b EDGE ?a } } }",
    "GRAPH ?d { GRAPH NAME { ?b EDGE ?a OPTIONAL { ?b :w ?y } } ?a :v ?x }",
    "?a :v ?x FILTER EXIST { GRAPH ?d { OPTIONAL { ?b :w ?y } ?b EDGE ?a } }",
    "GRAPH :g1 { ?a :v ?x . ?b :w ?y } FILTER(TEST)",
    "GRAPH ?d { ?a EDGE ?b . ?b EDGE ?c . ?c EDGE ?a }",
    "?a :v ?x FILTER EXIST { GRAPH ?d { ?b :v ?x } FILTER(?b != ?a) }",
    "?a EDGE ?c . ?b EDGE ?d FILTER(?c = ?b) ?d :v ?x",
    "?a :v ?x FILTER EXIST { ?b EDGE ?c FILTER(?b = ?a) }",
    "?a EDGE ?b . ?b EDGE ?c . ?c EDGE ?a",
    "?a EDGE ?b . ?b EDGE ?c . ?c EDGE ?d . ?d EDGE ?a . ?a EDGE ?c . ?d :v ?x",
    "?a ?x ?b . ?b ?y ?c . ?c EDGE ?a",
    "?a ?x ?b . ?b ?x ?c . ?c ?z ?a",
    "?a EDGE :n1 ; EDGE :n2 ; :v ?x",
    "?a :v ?x ; :w ?y ; EDGE ?b FILTER(BOUNDS)",
    "?a :v ?x FILTER(BOUNDS && BOUNDS)",
    "?a EDGE/EDGE/EDGE/EDGE ?b",
    "?a ?c ?b . ?b ?d ?x . ?a EDGE :n1",
    "?a :p :n1 ; :q ?b . ?b :p/:q/:p/:q/:p/:q/:p/:q ?c . ?c :v ?x . ?d :w ?y FILTER(?x = ?y)",
    "GRAPH ?d { ?a EDGE ?b . ?b :v ?x }",
    "?a :v ?x FILTER EXIST { GRAPH ?d { ?b EDGE ?a } }",
    "GRAPH ?d { ?a EDGE ?b OPTIONAL { ?b :v ?x } MINUS { ?a :w ?y } }",
    "GRAPH ?d { SELECT ?a (COUNT(*) AS ?x) { ?a EDGE ?b } GROUP BY ?a }",
    "GRAPH ?d { END WALK END }",
    "?a EDGE :n1 GRAPH ?d { ?a WALK ?b . ?b EDGE ?c }",
    "VALUES (?a ?d) { (:n1 :g1) (UNDEF :g2) (:n2 UNDEF) (:none :g1) (:n1 :none) } GRAPH ?d { ?a WALK ?b }",
    "?a :v ?x FILTER EXIST { GRAPH ?d { ?a WALK ?b } }",
];

const WORDS: &[(&str, &[&str])] = &[
    (
        "TEST",
        &[
            "?x = ?y",
            "?y = ?x",
            "sameTerm(?x, ?y)",
            "KEY = ?y",
            "STR(?y) = STR(?x)",
            "?x ORDER ?y",
            "KEY ORDER ?y",
            "ABS(?x - ?y) ORDER SPAN",
            "SPAN ORDER ?y - ?x",
            "?y - ?x = SPAN",
            "ABS(?y - ?x) = SPAN",
            "?y IN (KEY)",
            "?y IN (?x, KEY, KEY)",
            "!(?x != ?y)",
            "(?x = ?y || ?x = VALUE)",
            "(KEY = ?y || ?a = ?b && ?x ORDER ?y)",
            "(?y > ?x || ?x = ?y && STR(?b) > STR(?a))",
        ],
    ),
    (
        "BOUNDS",
        &[
            "?x ORDER VALUE",
            "VALUE ORDER ?x",
            "?x = VALUE",
            "STRSTARTS(?x, 'a')",
            "STRSTARTS(STR(?x), 'urn')",
            "REGEX(?x, '^ab?')",
        ],
    ),
    ("KEY", &["?x + 0", "?x - 1", "LCASE(?x)", "STR(?x)", "?x", "IRI(CONCAT('urn:x:', ?x))"]),
    ("SPAN", &["0", "0.9", "2", "'P3D'^^xsd:dayTimeDuration", "'PT10H'^^xsd:duration"]),
    ("ORDER", &["<", "<=", ">", ">="]),
    ("EXIST ", &["EXISTS ", "NOT EXISTS "]),
    ("WALK", &[":p+", ":p*", "(:p|^:q)+", ":q?", "(!:p)+"]),
    ("EDGE", &[":p", ":q", "^:p"]),
    ("GRAPH NAME", &["GRAPH ?c", "GRAPH ?d", "GRAPH :g2"]),
    ("END", &["?a", "?b", ":n1"]),
];

const FORMS: &[&str] = &[
    "SELECT ?a ?b ?c ?d ?x ?y ?z { _ }",
    "SELECT ?a ?b ?c ?d ?x ?y ?z { _ }",
    "SELECT DISTINCT ?b ?d { _ }",
    "SELECT DISTINCT ?a { _ }",
    "SELECT ?b (COUNT(*) AS ?n) { _ } GROUP BY ?b",
    "SELECT ?a ?d FROM :g1 FROM :g2 FROM NAMED :g1 FROM NAMED :large FROM NAMED :none { _ }",
];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn query(rng: &mut Rng, shape: &str, values: &[&str]) -> String {
    let mut text = pick(rng, FORMS).replace('_', shape);
    for (word, choices) in WORDS.iter().copied().chain([("VALUE ", values), ("VALUE)", values)]) {
        while text.contains(word) {
            let rest = word.strip_prefix("VALUE").unwrap_or_default();
            text = text.replacen(word, &format!("{}{rest}", pick(rng, choices)), 1);
        }
    }
    text
}

/// Two stores that overlap, and that have been written to since they were loaded. In some rounds one is remote.
fn stores(rng: &mut Rng, values: &[&str], seed: u64) -> Federation {
    let mut triples = |count: usize| {
        let triple = |_| match pick(rng, &[":p", ":q", ":v", ":w"]) {
            edge @ (":p" | ":q") => format!(":n{} {edge} :n{} . ", rng.u8(..9), rng.u8(..9)),
            other => format!(":n{} {other} {} . ", rng.u8(..9), pick(rng, values)),
        };
        String::from_iter((0..count).map(triple))
    };
    let mut trig =
        || format!("{} :g1 {{ {} }} :g2 {{ {} }} :large {{ {} }}", triples(28), triples(12), triples(6), triples(12));
    let padding =
        String::from_iter((0..4100).filter(|_| seed % 4 == 2).map(|n| format!(":n0 :pad{} :n{} . ", n / 9, n % 9)));
    let (one, two) = (format!("{} :large {{ {padding} }}", trig()), trig());
    let federation = match seed % 4 {
        3 => with_member(federation(&[("one", &one)]), &endpoint(&two, |_, json| json)),
        _ => federation(&[("one", &one), ("two", &two)]),
    };
    order_ids(&federation);
    update(&federation, "one", &format!("DELETE DATA {{ {} }}; INSERT DATA {{ {} }}", triples(20), triples(3)))
        .unwrap();
    federation
}

#[test]
fn no_rule_and_no_join_method_changes_an_answer() {
    let (mut seen, mut answered) = (BTreeSet::new(), 0);
    for seed in 0..rounds(12) {
        let mut rng = Rng::with_seed(seed);
        let values = if seed % 7 < 5 { VALUES[seed as usize % 7].to_vec() } else { VALUES.concat() };
        let federation = stores(&mut rng, &values, seed);
        for shape in SHAPES {
            let query = query(&mut rng, shape, &values);
            let run = |disabled: &[Rewrite]| {
                sorted(
                    answer_to(&federation, &query, &without(disabled))
                        .unwrap_or_else(|error| panic!("{error}\n{query}")),
                )
            };
            let (plain, lookups) = (run(Rewrite::ALL), Rewrite::LookupJoin);
            answered += u64::from(!plain.is_empty());
            let [one, other] = [(); 2].map(|()| Rewrite::ALL[rng.usize(..Rewrite::ALL.len())]);
            for disabled in [&[][..], &[lookups], &[one], &[lookups, other]] {
                assert_eq!(run(disabled), plain, "seed {seed}, without {disabled:?}\n{query}");
            }
            seen.extend(steps(&federation, &query, &without(&[lookups]), false).into_iter().map(|(_, step)| step.step));
        }
    }
    assert!(2 * answered > rounds(12) * SHAPES.len() as u64, "too few queries have an answer to tell much");
    let wanted = [
        "keys",
        "merge",
        "intersect",
        "hash join",
        "sorted join",
        "join with maximum",
        "join with minimum",
        "deduplicate",
    ];
    assert_eq!(Vec::from_iter(wanted.iter().filter(|step| !seen.contains(*step))), Vec::<&&str>::new());
}
