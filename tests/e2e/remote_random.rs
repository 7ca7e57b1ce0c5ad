//! Random queries give the same answer over remote stores as over local stores with the same quads.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::SeqCst;

use fastrand::Rng;

use crate::harness::{QUERY, Server};
use crate::relay::{Dialect, Relay};

const STORES: [&str; 3] = ["one", "two", "three"];
const DIALECTS: [Dialect; 7] = [
    Dialect::Plain,
    Dialect::Qlever,
    Dialect::Fuseki,
    Dialect::GetOnly,
    Dialect::NoContentType,
    Dialect::Untestable,
    Dialect::Huge,
];
const LITERALS: [&str; 6] = ["1", "01", "2", "'a'", "0.00001", "'a'@en-GB"];
const QUERIES_A_ROUND: u64 = 25;
const PROLOGUE: &str = "PREFIX : <urn:x:> PATH :S { :p / :S? / ^:q | [ :r ] / :q } PATH :T { () | :T / :p / [ :q ] | :r / [ ^:p <urn:one:0> ] }
    PATH :U { (:r | :{i} / :U? / ^:{i})+ } PATH :V { <{p}> / [ ^:{i} / :{i} ] / <{p}>{1,2} }";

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
        let object = if rng.u8(..4) == 0 { pick(rng, &LITERALS).to_owned() } else { node(rng) };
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
        1 if rng.bool() => &[":U", ":V", ":p{2,3}", "(:q|^:r){,12}"],
        _ => &[":p", ":q", ":r"],
    };
    let object = if rng.u8(..12) == 0 { pick(rng, &LITERALS).to_owned() } else { end(rng) };
    format!("{} {} {object} .", end(rng), pick(rng, verbs))
}

fn group(rng: &mut Rng, depth: u8) -> String {
    if depth == 0 || rng.u8(..5) == 0 {
        return format!("{{ {} }}", (0..rng.u8(1..3)).map(|_| triple(rng)).collect::<String>());
    }
    let (left, right, var, other) = (group(rng, depth - 1), group(rng, depth - 1), variable(rng), variable(rng));
    let inside = match rng.u8(..20) {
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
        14 => format!("{left} SERVICE ?store{depth} {right}"),
        15 | 16 => {
            let conditions = [
                "?v < 0.5",
                "?v",
                "LANG(?v) = 'en-gb'",
                "sameTerm(?v, ?a)",
                "STRSTARTS(STR(?v), 'urn:one')",
                "?v IN (<urn:two:1>, 'a')",
            ];
            format!("{left} FILTER({})", pick(rng, &conditions).replace("?v", var))
        }
        17 => {
            format!("{left} ({var} {} {other}) <urn:confed:support> (?s ?p ?o)", pick(rng, &[":S", ":T", ":U", ":V"]))
        }
        18 => format!("{left} ({var} {} {other} 3) <urn:confed:paths> (?rank ?edges [])", pick(rng, &[":S", ":U"])),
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

/// The quads as a store with a `rewrite` may hold them: each IRI in its old spelling, or with `mixed` in either.
fn respelled(rng: &mut Rng, trig: &str, mixed: bool) -> String {
    let mut respell = |word: &str| match word.strip_prefix("<urn:") {
        Some(rest) if !mixed || rng.bool() => format!("<old:{rest}"),
        _ => word.to_owned(),
    };
    let mut once = || Vec::from_iter(trig.split_whitespace().map(&mut respell)).join(" ");
    [once(), once()].join("\n")
}

/// Adds a store in one of the ways that there are, and says how.
fn join(rng: &mut Rng, relay: &Relay, federation: &Server, store: &str, trig: &str) -> String {
    federation.send(&format!("DELETE /stores/{store}"), &[], "");
    let (kind, rewrite) = (rng.u8(..12), rng.u8(..5));
    if kind == 0 {
        federation.fill(store, trig);
        return format!("# {store} is local\n{trig}");
    }
    let mut settings = match kind {
        2 => r#", "routing": "ask""#,
        3 => r#", "probe": false"#,
        4 | 5 => r#", "cache": "1h""#,
        6 | 7 => r#", "mirror": true"#,
        _ => "",
    }
    .to_owned();
    let mut trig = trig.to_owned();
    if rewrite < 2 {
        trig = respelled(rng, &trig, rewrite == 0);
        settings += r#", "rewrite": {"old:": "urn:"}"#;
    }
    relay.behaviour.is_down.store(kind == 1, SeqCst);
    relay.join(federation, store, &trig, &settings);
    relay.behaviour.is_down.store(false, SeqCst);
    format!("# {store}, kind {kind}{settings}\n{trig}\n")
}

#[test]
fn remote_stores_answer_as_local_ones() {
    let (relay, federation, plain, mut answered) = (Relay::start(), Server::start(&[]), Server::start(&[]), 0);
    let queries: u64 = std::env::var("CONFED_TEST_ROUNDS").map_or(0, |queries| queries.parse().unwrap());
    let rounds = (queries / QUERIES_A_ROUND).max(3 * DIALECTS.len() as u64);
    for seed in 0..rounds {
        let (mut rng, mut data) = (Rng::with_seed(seed), String::new());
        let (away, dialect) = ([0.0, 0.15, 0.6][seed as usize % 3], DIALECTS[seed as usize % DIALECTS.len()]);
        relay.speak(dialect);
        for store in STORES {
            let trig = quads(&mut rng, store, away);
            plain.send(&format!("DELETE /stores/{store}"), &[], "");
            plain.fill(store, &trig);
            data += &join(&mut rng, &relay, &federation, store, &trig);
        }
        for _ in 0..QUERIES_A_ROUND {
            let query = query(&mut rng);
            let expected = outline(&plain, &query);
            for _ in 0..1 + usize::from(data.contains("cache")) {
                assert_eq!(outline(&federation, &query), expected, "seed {seed}, {dialect:?}\n{data}\n{query}");
            }
            answered += usize::from(expected.0.len() > 2);
        }
    }
    assert!(answered > 3 * rounds as usize, "too few of the queries have answers");
}
