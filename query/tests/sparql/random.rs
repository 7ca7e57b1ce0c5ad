//! Random queries over random federations, against the plain evaluator.
//!
//! There are few terms and variables, so that the cases in which bindings must not be passed on are common.

use fastrand::Rng;

use crate::plain::{Condition, Name, Pattern, Place, Quad, Row};
use crate::{answer, federation, rounds, sorted};

const STORES: [&str; 3] = ["one", "two", "three"];
const NODES: [&str; 5] = [":n0", ":n1", ":n2", ":n3", ":g"];
const VARS: [&str; 4] = ["?a", "?b", "?c", "?d"];

struct Generator {
    rng: Rng,
    /// Those that `BIND` and `COUNT` have made.
    new_vars: Vec<Name>,
    /// The standard leaves open what substitution means for some patterns, so `EXISTS` gets none of those.
    is_in_exists: bool,
}

impl Generator {
    fn pick(&mut self, names: &[&str]) -> Name {
        names[self.rng.usize(..names.len())].to_owned()
    }

    fn var(&mut self) -> Name {
        let recent = self.new_vars.last().cloned().filter(|_| self.rng.u8(..6) == 0);
        recent.unwrap_or_else(|| self.pick(&VARS))
    }

    fn new_var(&mut self) -> Name {
        self.new_vars.push(format!("?v{}", self.new_vars.len()));
        self.new_vars[self.new_vars.len() - 1].clone()
    }

    fn term(&mut self) -> Name {
        if self.rng.u8(..5) == 0 { self.pick(&NODES) } else { self.var() }
    }

    fn two_vars(&mut self) -> Vec<Name> {
        let mut vars = vec![self.var(), self.var()];
        vars.dedup();
        vars
    }

    fn quad(&mut self) -> Quad {
        [
            self.pick(&STORES),
            self.pick(&["", "", "", ":g", ":h"]),
            self.pick(&NODES[..4]),
            self.pick(&[":p", ":q"]),
            self.pick(&NODES),
        ]
    }

    fn condition(&mut self, depth: u32) -> Condition {
        match self.rng.u8(..if depth == 0 { 3 } else { 8 }) {
            0 => Condition::Bound(self.var()),
            1 | 2 => Condition::Same(self.var(), if self.rng.bool() { self.var() } else { self.pick(&NODES) }),
            3 | 4 => Condition::Not(Box::new(self.condition(depth))),
            5 => Condition::Or(Box::new([self.condition(depth - 1), self.condition(depth - 1)])),
            _ => {
                let outer = std::mem::replace(&mut self.is_in_exists, true);
                let pattern = self.pattern(depth);
                self.is_in_exists = outer;
                Condition::Exists(Box::new(pattern))
            }
        }
    }

    fn pattern(&mut self, depth: u32) -> Pattern {
        if depth == 0 || self.rng.u8(..8) == 0 {
            let verbs = [":p", ":q", ":p", ":q", ":p", "?d", ":p+", ":q*", ":p?"];
            return Pattern::Triple([
                self.term(),
                self.pick(&verbs[..if self.is_in_exists { 7 } else { 9 }]),
                self.term(),
            ]);
        }
        let inner = Box::new(self.pattern(depth - 1));
        match self.rng.u8(..if self.is_in_exists { 13 } else { 18 }) {
            0..=2 => Pattern::Join(Box::new([*inner, self.pattern(depth - 1)])),
            3 => Pattern::Union(Box::new([*inner, self.pattern(depth - 1)])),
            4 | 5 => Pattern::Optional(
                Box::new([*inner, self.pattern(depth - 1)]),
                self.rng.bool().then(|| self.condition(depth - 1)),
            ),
            6 | 7 => Pattern::Filter(inner, self.condition(depth - 1)),
            8 => Pattern::Graph(self.pick(&[":g", "?a", "?d"]), inner),
            9 => Pattern::Service(self.pick(&STORES), inner),
            10 => Pattern::Select {
                inner,
                vars: self.two_vars(),
                distinct: self.rng.bool(),
                limit: self.rng.bool().then(|| self.rng.usize(..4)),
            },
            11 => {
                let (value, condition) = (self.term(), self.condition(depth - 1));
                Pattern::Bind(inner, self.new_var(), value, condition)
            }
            12 => {
                let vars = self.two_vars();
                let rows = (0..3)
                    .map(|_| {
                        let cells: Row = vars.iter().map(|var| (var.clone(), self.pick(&NODES))).collect();
                        cells.into_iter().filter(|_| self.rng.u8(..4) > 0).collect()
                    })
                    .collect();
                Pattern::Join(Box::new([*inner, Pattern::Values(vars, rows)]))
            }
            13..=15 => Pattern::Minus(Box::new([*inner, self.pattern(depth - 1)])),
            _ => Pattern::Count {
                inner,
                key: self.rng.bool().then(|| self.var()),
                of: self.rng.bool().then(|| self.var()),
                into: self.new_var(),
            },
        }
    }
}

#[test]
fn random_queries_agree_with_the_plain_evaluator() {
    let (rounds, mut answered) = (rounds(60), 0);
    for seed in 0..rounds {
        let mut generator = Generator { rng: Rng::with_seed(seed), new_vars: Vec::new(), is_in_exists: false };
        let quads: Vec<Quad> = (0..16).map(|_| generator.quad()).collect();
        let trig = |store| {
            quads
                .iter()
                .filter(|quad| quad[0] == store)
                .map(|[_, g, s, p, o]| format!("{g} {{ {s} {p} {o} }}\n"))
                .collect::<String>()
        };
        let texts = STORES.map(trig);
        let federation = federation(&[0, 1, 2].map(|store| (STORES[store], texts[store].as_str())));
        for _ in 0..40 {
            generator.new_vars.clear();
            let pattern = generator.pattern(3);
            let mut vars: Vec<Name> = VARS.map(str::to_owned).into_iter().chain(generator.new_vars.clone()).collect();
            vars.retain(|var| var == "?a" || generator.rng.u8(..4) > 0);
            let rows = Place { quads: &quads, store: None, graph: "", given: &Row::new() }.solutions(&pattern);
            let line =
                |row: &Row| vars.iter().map(|var| row.get(var).map_or("-", |term| term)).collect::<Vec<_>>().join(" ");
            let query = format!("SELECT {} {pattern}", vars.join(" "));
            let got = answer(&federation, &query).unwrap_or_else(|error| panic!("{query}\n{error}"));
            assert_eq!(sorted(got), sorted(rows.iter().map(line).collect()), "seed {seed}\n{query}\n{texts:?}");
            answered += u64::from(!rows.is_empty());
        }
    }
    assert!(answered > 15 * rounds, "too few queries have an answer to tell much");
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
