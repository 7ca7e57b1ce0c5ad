//! Random queries give the same answer over remote stores as over local stores with the same quads.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::SeqCst;

use fastrand::Rng;

use crate::harness::{QUERY, Server};
use crate::relay::Relay;

const STORES: [&str; 3] = ["one", "two", "three"];
const QUERIES_A_ROUND: u64 = 25;
const PROLOGUE: &str = "PREFIX : <urn:x:> PATH :S { :p / :S? / ^:q | [ :r ] / :q } PATH :T { () | :T / :p / [ :q ] }";

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn iri(rng: &mut Rng, home: &str, away: f64) -> String {
    format!("<urn:{}:{}>", if rng.f64() < away { pick(rng, &STORES) } else { home }, rng.u8(..3))
}

fn quads(rng: &mut Rng, home: &str, away: f64) -> String {
    let (has_graphs, blanks) = (rng.bool(), rng.f64() * 0.4);
    let predicates = [pick(rng, &["p", "q", "r"]), pick(rng, &["p", "q", "r"])];
    let node = |rng: &mut Rng| if rng.f64() < blanks { format!("_:b{}", rng.u8(..2)) } else { iri(rng, home, away) };
    let quad = |_| {
        let object = if rng.u8(..5) == 0 { pick(rng, &["1", "01", "2", "'a'"]).to_owned() } else { node(rng) };
        let graph = if has_graphs { pick(rng, &["", "", "<urn:x:g>", "<urn:x:h>"]) } else { "" };
        format!("{graph} {{ {} <urn:x:{}> {object} }}\n", node(rng), pick(rng, &predicates))
    };
    (0..14).map(quad).collect()
}

fn variable(rng: &mut Rng) -> &'static str {
    pick(rng, &["?a", "?b", "?c"])
}

fn triple(rng: &mut Rng) -> String {
    let end = |rng: &mut Rng| if rng.u8(..8) == 0 { iri(rng, "one", 1.0) } else { variable(rng).to_owned() };
    let verbs: &[&str] = match rng.u8(..5) {
        0 => &["?p", ":p+", ":q*", "(:p|^:r)+", ":S", ":T", "!:p", ":p/:q", ":r?"],
        _ => &[":p", ":q", ":r"],
    };
    format!("{} {} {} .", end(rng), pick(rng, verbs), end(rng))
}

fn group(rng: &mut Rng, depth: u8) -> String {
    if depth == 0 || rng.u8(..5) == 0 {
        return format!("{{ {} }}", (0..rng.u8(1..3)).map(|_| triple(rng)).collect::<String>());
    }
    let (left, right, var, other) = (group(rng, depth - 1), group(rng, depth - 1), variable(rng), variable(rng));
    let inside = match rng.u8(..15) {
        0 => format!("{left} {right}"),
        1 | 2 => format!("{left} OPTIONAL {right}"),
        3 => format!("{left} UNION {right}"),
        4 => format!("{left} MINUS {right}"),
        5 => format!("{left} FILTER {} EXISTS {right}", pick(rng, &["", "NOT"])),
        6 => format!("{left} FILTER({var} != {other} || {var} > 1)"),
        7 => format!("GRAPH {} {left}", pick(rng, &["?g", ":g", ":absent"])),
        8 => format!("SELECT DISTINCT {var} {left}"),
        9 => format!("SELECT {var} (COUNT(*) AS ?n{depth}) {left} GROUP BY {var}"),
        10 => format!("SELECT {var} {{ {left} FILTER(isIRI({var})) }} ORDER BY {var} LIMIT 3"),
        11 => format!("VALUES {var} {{ {} {} 01 UNDEF }} {left}", iri(rng, "one", 1.0), iri(rng, "two", 1.0)),
        12 => format!("{left} SERVICE <urn:confed:store:{}> {right}", pick(rng, &STORES)),
        13 => {
            let stores = STORES.map(|store| format!("<urn:confed:store:{store}>"))[rng.usize(..3)..].join(" ");
            format!("{left} VALUES ?at {{ {stores} }} SERVICE ?at {{ {var} {} {other} }}", pick(rng, &[":p", ":q+"]))
        }
        _ => format!("{left} BIND(<urn:confed:length>({var}, :S, {other}) AS ?length{})", rng.u16(..)),
    };
    format!("{{ {inside} }}")
}

fn query(rng: &mut Rng) -> String {
    let head = pick(rng, &["SELECT *", "SELECT *", "SELECT ?a", "SELECT (COUNT(*) AS ?n)", "ASK", "DESCRIBE ?a"]);
    let dataset = if rng.u8(..8) == 0 { pick(rng, &["FROM :g", "FROM :g FROM :h FROM NAMED :h"]) } else { "" };
    let limit = if head.starts_with("SELECT") { pick(rng, &["", "LIMIT 40000"]) } else { "" };
    format!("{PROLOGUE} {head} {dataset} {} {limit}", group(rng, 2))
}

/// The sorted lines without the labels of blank nodes, and how often each blank node occurs.
fn outline(server: &Server, query: &str) -> (Vec<String>, Vec<usize>) {
    let accept = ("accept", "text/tab-separated-values, application/n-triples, application/sparql-results+json;q=0.5");
    let reply = server.send("POST /sparql", &[QUERY, accept], query);
    let (text, mut blanks) = (reply.text(), BTreeMap::<&str, usize>::new());
    assert_eq!(reply.status, 200, "{text} for {query}");
    let is_blank = |word: &&str| word.starts_with("_:");
    text.split_whitespace().filter(is_blank).for_each(|label| *blanks.entry(label).or_default() += 1);
    let line = |line: &str| {
        Vec::from_iter(line.split([' ', '\t']).map(|word| if is_blank(&word) { "_" } else { word })).join(" ")
    };
    let (mut lines, mut counts) = (Vec::from_iter(text.lines().map(line)), Vec::from_iter(blanks.into_values()));
    lines.sort();
    counts.sort();
    (lines, counts)
}

#[test]
fn remote_stores_answer_as_local_ones() {
    let (relay, federation, mut answered) = (Relay::start(), Server::start(&[]), 0);
    let queries: u64 = std::env::var("CONFED_TEST_ROUNDS").map_or(0, |queries| queries.parse().unwrap());
    let rounds = (queries / QUERIES_A_ROUND).max(9);
    for seed in 0..rounds {
        let (mut rng, mut data) = (Rng::with_seed(seed), String::new());
        let away = [0.0, 0.15, 0.6][seed as usize % 3];
        for store in STORES {
            let (trig, kind) = (quads(&mut rng, store, away), rng.u8(..8));
            data += &format!("# {store}, kind {kind}\n{trig}");
            federation.send(&format!("DELETE /stores/{store}"), &[], "");
            relay.behaviour.is_down.store(kind == 0, SeqCst);
            relay.join(&federation, store, &trig, if kind == 1 { r#", "routing": "ask""# } else { "" });
            relay.behaviour.is_down.store(false, SeqCst);
            if kind == 2 {
                federation.send(&format!("DELETE /stores/{store}"), &[], "");
                federation.fill(store, &trig);
            }
        }
        for _ in 0..QUERIES_A_ROUND {
            let query = query(&mut rng);
            let expected = outline(&relay.server, &query);
            assert_eq!(outline(&federation, &query), expected, "seed {seed}\n{data}\n{query}");
            answered += usize::from(expected.0.len() > 2);
        }
    }
    assert!(answered > 3 * rounds as usize, "too few of the queries have answers");
}
