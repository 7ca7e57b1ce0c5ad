//! On random federations and queries, routing changes no answer, and a store that it leaves out changes none either.

use confed_query::{Federation, Request, Routing};
use fastrand::Rng;

use crate::{PREFIXES, federation, rows};

const STORES: [&str; 3] = ["a", "b", "c"];
const RULES: &str = "PATH :S { :p / :S? / ^:q } PATH :T { [ a :A ] / :r | () } PATH :U { [ :p? ] }\n";

struct Dice(Rng);

impl Dice {
    fn one_of(&mut self, choices: &[&str]) -> String {
        choices[self.0.usize(..choices.len())].into()
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.0.u8(..count) == 0
    }

    fn iri(&mut self) -> String {
        format!("{}:{}", self.one_of(&STORES), self.0.u8(..3))
    }

    /// A store mostly describes its own IRIs and blank nodes.
    fn store(&mut self, home: &str, foreign: u8) -> String {
        let node = |dice: &mut Self| match dice.0.u8(..10) {
            0..2 => format!("_:{}", dice.0.u8(..2)),
            _ if dice.one_in(foreign) => dice.iri(),
            _ => format!("{home}:{}", dice.0.u8(..3)),
        };
        let statement = |_| {
            let (subject, object, predicate) = (node(self), node(self), self.one_of(&[":p", ":q", ":r"]));
            let triple = match self.0.u8(..10) {
                0..2 => format!("{subject} a {}", self.one_of(&[":A", ":B"])),
                2 => format!("{subject} {predicate} {}", self.0.u8(..2)),
                _ => format!("{subject} {predicate} {object}"),
            };
            format!("{} {{ {triple} }}\n", self.one_of(&["", "", "", "", ":g", ":h"]))
        };
        (0..12).map(statement).collect()
    }

    fn var(&mut self) -> String {
        self.one_of(&["?x", "?x", "?y", "?y", "?z", "?w"])
    }

    fn leaf(&mut self) -> String {
        let [subject, object] = [(); 2].map(|()| if self.one_in(10) { self.iri() } else { self.var() });
        match self.0.u8(..12) {
            0..2 => format!("{subject} a {} .", self.one_of(&[":A", ":B", "?k"])),
            2 => format!(
                "{subject} {} {object} .",
                self.one_of(&[":p*", ":q+", "^:r+", "!:p", "(:p|^:q)?", ":S", ":T", ":U", "?v"])
            ),
            _ => format!("{subject} {} {object} .", self.one_of(&[":p", ":q", ":r"])),
        }
    }

    fn group(&mut self, depth: u8) -> String {
        let parts: Vec<String> = (0..self.0.u8(1..4)).map(|_| self.part(depth)).collect();
        format!("{{ {} }}", parts.join(" "))
    }

    fn part(&mut self, depth: u8) -> String {
        if depth == 0 || self.0.bool() {
            return self.leaf();
        }
        let (inner, var) = (self.group(depth - 1), self.var());
        match self.0.u8(..13) {
            0 | 1 => format!("OPTIONAL {inner}"),
            2 => format!("MINUS {inner}"),
            3 => format!("FILTER {} {inner}", self.one_of(&["EXISTS", "NOT EXISTS"])),
            4 | 5 => format!("{inner} UNION {}", self.group(depth - 1)),
            6 => format!("GRAPH {} {inner}", self.one_of(&[":g", "?g"])),
            7 => format!("VALUES {var} {{ {} {} }}", self.iri(), self.one_of(&["1", "UNDEF", "a:0"])),
            8 => self.one_of(&["VALUES ?k { :A }", "VALUES ?v { :p :q }", "GRAPH ?g {}"]),
            9 => format!("{{ SELECT {var} (COUNT(*) AS ?n{}) {inner} GROUP BY {var} }}", self.0.u32(..)),
            10 => format!("{{ SELECT {var} {inner} ORDER BY {var} LIMIT 2 }}"),
            11 => format!("{{ SELECT DISTINCT {var} {inner} }}"),
            _ => format!("SERVICE <urn:confed:store:{}> {inner}", self.one_of(&STORES)),
        }
    }
}

fn answer(federation: &Federation, query: &str, routing: Routing) -> Vec<String> {
    rows(&federation.query(query, &Request { routing, ..Request::default() }).unwrap())
}

fn check(seed: u64, dropped_by_step: &mut [usize; 3]) {
    let (mut dice, foreign) = (Dice(Rng::with_seed(seed)), [255, 8, 2][seed as usize % 3]);
    let stores = STORES.map(|name| dice.store(name, foreign));
    let whole = || federation(&[0, 1, 2].map(|store| (STORES[store], &*stores[store])));
    let all = whole();
    let without = STORES.map(|name| {
        let rest = whole();
        rest.catalog().drop_graphs(name, &confed_query::GraphSelection::Dataset).unwrap();
        rest
    });
    for round in 0..40 {
        let query = format!("{PREFIXES}{RULES}SELECT * {}", dice.group(round % 3));
        let (wanted, story) = (answer(&all, &query, Routing::Off), format!("seed {seed}: {stores:#?}\n{query}"));
        for routing in [Routing::Quick, Routing::Full] {
            assert_eq!(answer(&all, &query, routing), wanted, "{story}");
        }
        let sources = all.sources(&query, &Request::default()).unwrap();
        for (_, rest) in STORES.iter().zip(&without).filter(|(name, _)| !sources.stores.iter().any(|s| s == *name)) {
            assert_eq!(answer(rest, &query, Routing::Off), wanted, "{sources}{story}");
        }
        sources
            .patterns
            .iter()
            .flat_map(|p| &p.dropped)
            .for_each(|dropped| dropped_by_step[usize::from(dropped.step) - 1] += 1);
    }
}

#[test]
fn routing_changes_no_answer() {
    let mut dropped_by_step = [0; 3];
    (0..15).for_each(|seed| check(seed, &mut dropped_by_step));
    assert!(dropped_by_step.iter().all(|&count| count > 30), "{dropped_by_step:?}");
}
