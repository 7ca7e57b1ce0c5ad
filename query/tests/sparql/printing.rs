//! A `SERVICE` group answers as it does in a query of its own, although it is printed on its way out.

use confed_query::{Federation, Settings};
use fastrand::Rng;

use crate::remote::endpoint;
use crate::{answer, federation_with, rounds, sorted};

const DATA: &str = ":a :p :b, :c ; :v 1, 2 . :b :p :c ; :q :a ; :v 3 . :c :q :c ; :v 5, 'x' . :g { :a :p :a ; :v 7 }";

const VARS: [&str; 3] = ["?a", "?b", "?n"];

/// Numbers that tell orders of evaluation apart, and text that looks like syntax or like the parser's markers.
const LITERALS: [&str; 14] = [
    "2",
    "3",
    "-7",
    "0.5",
    "1e1",
    "true",
    "'x'",
    "'x'@en-GB",
    "'01'^^xsd:integer",
    r#"'} "q" \\u0041 \n #'"#,
    "'<urn:confed:store:s> ?a _:b'",
    "'<urn:confed:builtin:REGEX>(1)'",
    "'SERVICE <urn:x:e> { LIMIT 1 } RAND()'",
    "<urn:x:a[1]#b#c>",
];

struct Generator {
    rng: Rng,
    made: usize,
}

impl Generator {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.rng.usize(..choices.len())].to_owned()
    }

    /// Fills in each hole of a template: `$e` an expression, `$p` a pattern, `$w` a path, and so on.
    fn fill(&mut self, templates: &[&str], depth: u32) -> String {
        let template = self.pick(templates);
        let mut parts = template.split('$');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            let (hole, rest) = part.split_at(1);
            text += &match hole {
                "e" => self.expression(depth - 1),
                "p" => self.pattern(depth - 1),
                "w" => self.path(depth - 1),
                "g" => self.aggregate(depth - 1),
                "o" => self.pick(&["+", "-", "*", "/"]),
                "c" => self.pick(&["=", "!=", "<", ">=", "||", "&&"]),
                "i" => self.rng.usize(..4).to_string(),
                "l" => self.pick(&LITERALS),
                "v" => self.pick(&VARS),
                "k" => format!("?k{depth}"),
                "x" => {
                    self.made += 1;
                    format!("?x{}", self.made)
                }
                _ => unreachable!(),
            };
            text += rest;
        }
        text
    }

    fn expression(&mut self, depth: u32) -> String {
        let templates = [
            "$l",
            "$i",
            "$v",
            "?n",
            "($e $o $e)",
            "($i $o $e $o $i)",
            "(($i $o $e) $o ($i $o ?n))",
            "($e $c $e)",
            "(!($e $c $e) $c $e)",
            "(-($e $o $i))",
            "($e NOT IN ($e, $l))",
            "IF($e, $e, $l)",
            "COALESCE($e, $l)",
            "CONCAT(STR($e), STR($l))",
            "(BOUND($v) || NOT EXISTS { $v $w $v FILTER($e) })",
        ];
        self.fill(if depth == 0 { &templates[..4] } else { &templates }, depth)
    }

    fn aggregate(&mut self, depth: u32) -> String {
        self.fill(&["COUNT(*)", "COUNT(DISTINCT $e)", "SUM(?n $o $i)", "AVG($i * ?n)", "MAX(STR($e))"], depth.max(1))
    }

    fn path(&mut self, depth: u32) -> String {
        let templates = [":p", ":q", "($w/$w)", "($w|$w)", "($w|$w/$w)", "(^($w))", "($w)+", "($w)?", "(!(:v|^:p))"];
        self.fill(if depth == 0 { &templates[..2] } else { &templates }, depth)
    }

    fn pattern(&mut self, depth: u32) -> String {
        let templates = [
            "?a :p ?b .",
            "?a :v ?n .",
            "?b :v ?n .",
            "[] :p ?a ; :v ?n .",
            "VALUES (?a ?n) { (:a $l) (UNDEF $i) }",
            "?a $w ?b .",
            "$p $p",
            "$p { $p }",
            "$p { $p FILTER($e) }",
            "$p FILTER($e)",
            "{ $p } UNION { $p }",
            "$p OPTIONAL { $p }",
            "$p OPTIONAL { { $p FILTER($e) } }",
            "$p { $p OPTIONAL { $p FILTER($e) } }",
            "$p { $p MINUS { $p } }",
            "$p BIND($e AS $x)",
            "$p { BIND($e AS $x) }",
            "GRAPH :g { $p }",
            "{ SELECT DISTINCT $v ($e AS $x) { $p } }",
            "{ SELECT ?a { { SELECT ?a { $p } ORDER BY DESC(?a) LIMIT 3 } } ORDER BY ?a OFFSET $i }",
            "{ SELECT * { { SELECT ?b { $p } ORDER BY ?b LIMIT $i } } OFFSET 1 }",
            "{ SELECT ?a (($g $o $g) $o $i AS $x) { $p } GROUP BY ?a HAVING($g $c $i) }",
            "{ SELECT $k ($g AS $x) { $p } GROUP BY (STR($e) AS $k) ORDER BY DESC($g) $k LIMIT 2 }",
        ];
        self.fill(if depth == 0 { &templates[..5] } else { &templates }, depth)
    }
}

/// The rows of a group: by itself, at an endpoint that has the same data, and at a store that a variable names.
fn three_ways(federation: &Federation, address: &str, vars: &str, group: &str) -> [Vec<String>; 3] {
    let calls = [
        String::new(),
        format!("SERVICE <http://{address}/>"),
        "VALUES ?at { <urn:confed:store:s> } SERVICE ?at".to_owned(),
    ];
    calls.map(|call| {
        let query = format!("SELECT {vars} {{ {call} {{ {group} }} }}");
        sorted(answer(federation, &query).unwrap_or_else(|error| panic!("{query}\n{error}")))
    })
}

fn setting() -> (Federation, String) {
    let address = endpoint(DATA, |_, json| json);
    let settings = Settings { allow_services: vec![address.clone()], ..Settings::default() };
    (federation_with(settings, &[("s", DATA)]), address)
}

#[test]
fn brackets_groups_slices_and_literals_arrive_as_written() {
    let (federation, address) = setting();
    let cases = [
        ("BIND((1 + 2) * 3 AS ?r)", "9"),
        ("BIND(8 - (4 - 1) - 2 AS ?r)", "3"),
        (":b :v ?n { BIND(BOUND(?n) AS ?r) }", "false"),
        ("SELECT ?r { { SELECT ?r { :a :v ?r } ORDER BY ?r LIMIT 2 } } OFFSET 1", "2"),
        ("BIND(STRLEN('<urn:confed:builtin:REGEX>') AS ?r)", "26"),
    ];
    for (group, wanted) in cases {
        assert_eq!(three_ways(&federation, &address, "?r", group), [[wanted]; 3], "{group}");
    }
}

#[test]
fn random_groups_answer_as_their_printed_forms_do() {
    let ((federation, address), rounds, mut answered) = (setting(), rounds(400), 0);
    for seed in 0..rounds {
        let mut generator = Generator { rng: Rng::with_seed(seed), made: 0 };
        let group = generator.pattern(3);
        let made: String = (1..=generator.made).map(|number| format!(" ?x{number}")).collect();
        let [own, sent, named] = three_ways(&federation, &address, &format!("?a ?b ?n ?k1 ?k2 ?k3{made}"), &group);
        assert_eq!([&sent, &named], [&own; 2], "seed {seed}: {group}");
        answered += u64::from(!own.is_empty());
    }
    assert!(2 * answered > rounds, "too few groups have an answer to tell much");
}
