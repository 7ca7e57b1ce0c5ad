//! Turtle, TriG and their subsets.

use confed_store::load::{Cause, Format, LoadOptions};
use fastrand::Rng;
use oxrdfio::{RdfFormat, RdfParser};

use crate::{CAFE, agrees_with_oxigraph, load, load_leniently, load_with, rounds};

const IRIS: [&str; 14] = [
    "<urn:a>",
    "<c>",
    "<../é>",
    "<#f>",
    "<>",
    "<//y/\\u0041>",
    ":",
    ":a",
    "p:1",
    "p:a.b",
    "p:a\\,b",
    "p:%41:",
    "a:a",
    "é.x:_",
];
const LITERALS: [&str; 20] = [
    "1",
    "-01",
    "+.5",
    "1.0",
    "1.e1",
    "2E-3",
    "true",
    "false",
    "''",
    "\"\"",
    "'a\"b'",
    "\"\\t\\u00e9\\U0001F600\\\\\"",
    "'#'",
    "'''a\n''b'''",
    "\"\"\"\"a\r\\\"\"\"\"",
    "'a'@en",
    "'a'@EN-gb",
    "'a' @de-1996",
    "'01'^^p:t",
    "'a' ^^ <t>",
];

struct Writer {
    rng: Rng,
    tokens: Vec<&'static str>,
}

impl Writer {
    fn pick(&mut self, choices: &[&'static str]) {
        self.tokens.push(choices[self.rng.usize(..choices.len())]);
    }

    fn node(&mut self, depth: u32, is_object: bool) {
        match self.rng.u8(if depth == 0 { 2 } else { 0 }..if is_object { 10 } else { 6 }) {
            0 => {
                self.tokens.push("[");
                self.properties(depth - 1);
                self.tokens.push("]");
            }
            1 => {
                self.tokens.push("(");
                (0..self.rng.u8(..3)).for_each(|_| self.node(depth - 1, true));
                self.tokens.push(")");
            }
            2 => self.pick(&["_:b", "_:1.c", "[]", "[ ]"]),
            3..6 => self.pick(&IRIS),
            _ => self.pick(&LITERALS),
        }
    }

    fn properties(&mut self, depth: u32) {
        for more in (0..self.rng.u8(1..3)).rev() {
            if self.rng.u8(..4) == 0 {
                self.tokens.push("a")
            } else {
                self.pick(&IRIS)
            }
            self.node(depth, true);
            if self.rng.u8(..4) == 0 {
                self.tokens.push(",");
                self.node(depth, true);
            }
            self.pick(if more > 0 { &[";", "; ;"] } else { &["", "", ";"] });
        }
    }

    fn statement(&mut self) {
        self.node(2, false);
        self.properties(2);
        self.tokens.push(".");
    }

    fn document(&mut self, has_graphs: bool) {
        for _ in 0..3 {
            match self.rng.u8(..if has_graphs { 6 } else { 4 }) {
                0 => self.pick(&["@base <d/> .", "base <http://z/>", "PreFix p: <e#>", "@prefix : <urn:new:> ."]),
                1..4 => self.statement(),
                _ => {
                    self.pick(&["", "GRAPH :g", "graph _:b", "<g>", "[]"]);
                    self.tokens.push("{");
                    (0..self.rng.u8(..3)).for_each(|_| self.statement());
                    self.tokens.pop_if(|last| *last == "." && self.rng.bool());
                    self.tokens.push("}");
                }
            }
        }
    }
}

#[test]
fn random_documents_and_their_mutations_are_read_as_oxigraph_reads_them() {
    let (mut loaded, rounds) = (0, rounds(600));
    for seed in 0..rounds {
        let format = if seed % 2 == 0 { RdfFormat::Turtle } else { RdfFormat::TriG };
        let mut writer = Writer { rng: Rng::with_seed(seed), tokens: Vec::new() };
        writer.document(format == RdfFormat::TriG);
        let Writer { mut rng, mut tokens } = writer;
        let (one, other) = (rng.usize(..tokens.len()), rng.usize(..tokens.len()));
        match rng.u8(..6) {
            0 => tokens[one] = "",
            1 => tokens[one] = tokens[other],
            _ => {}
        }
        let mut text = "PREFIX : <urn:x:> PREFIX p: <urn:p:> PREFIX a: <urn:a:> PREFIX é.x: <urn:e:>\n".to_owned();
        for token in tokens {
            text.extend([
                token,
                [" ", "\n", "\t", " # '\r", "\r\n", ""][rng.usize(..if seed % 3 == 0 { 6 } else { 5 })],
            ]);
        }
        loaded += u64::from(agrees_with_oxigraph(&text, format));
    }
    assert!(loaded > rounds / 2 && loaded < rounds, "{loaded}");
}

#[test]
fn a_token_is_whole_wherever_the_buffer_ends() {
    let statement = "p:é.x p:a\\,b '''a''b'''@en , 1.e1 , \"\\U0001F600\"^^<urn:t> , _:b.c .";
    for padding in (65_536 - 24 - statement.len())..65_536 - 16 {
        let text = format!("PREFIX p: <urn:p:> #{}\n{statement}", "-".repeat(padding));
        assert!(agrees_with_oxigraph(&text, RdfFormat::Turtle));
    }
}

#[test]
fn brackets_nest_to_any_depth() {
    let text = format!("<urn:a> {} <urn:p> 1 {} .", "<urn:p> [ ".repeat(100_000), "]".repeat(100_000));
    assert_eq!(load(text).unwrap().len(), 3);
}

#[test]
fn a_broken_statement_takes_no_other_with_it_and_moves_none_to_another_graph() {
    let text = "<urn:g> { <urn:a> <urn:p> . <urn:b> <urn:p> 'kept' . <urn:c> no:p 1 . <urn:d> <urn:p> 'too' }
        no:g { <urn:e> <urn:p> 'of a graph without a name' } <urn:f> <urn:p> 'outside' .";
    let wanted = ["<urn:b> <urn:p> \"kept\" <urn:g>", "<urn:d> <urn:p> \"too\" <urn:g>", "<urn:f> <urn:p> \"outside\""];
    assert_eq!(load_leniently(text, RdfFormat::TriG).unwrap(), (wanted.map(String::from).into(), 3));
}

#[test]
fn plain_lines_are_read_as_the_full_parser_reads_them() {
    let resources = ["<urn:a>", "<http://x/é>", "<urn:\\u0041>", "<rel>", "<urn:a b>", "_:b", "_:b.c", "_:", "_:b."];
    let literals =
        ["\"a\"", "\"\"", "\"a b\"@en", "\"a\"@EN", "\"a\"@1", "\"\\n\"", "\"01\"^^<urn:t>", "\"a\"^^<t>", "\"\r\""];
    let mut rng = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut line = String::new();
        for place in 0..rng.usize(3..5) {
            let (is_literal, choices) = (rng.u8(..10) < if place == 2 { 6 } else { 1 }, rng.usize(1..=9));
            line += if is_literal { literals[rng.usize(..9)] } else { resources[rng.usize(..choices)] };
            line += [" ", " ", " ", " ", " ", " ", "\t", ""][rng.usize(..8)];
        }
        line += [".", ".", ".", ".\r", ". # c", ""][rng.usize(..6)];
        let full: Result<Vec<_>, _> = RdfParser::from_format(RdfFormat::NQuads).for_slice(&line).collect();
        let unlabelled = |text: String| text.replace("_:b.c", "_").replace("_:b", "_");
        let wanted = full.ok().map(|quads| quads.iter().map(|quad| unlabelled(quad.to_string())).collect());
        let got = load_with(line.as_bytes(), Format::Declared(RdfFormat::NQuads), &LoadOptions::default());
        accepted += usize::from(got.is_ok());
        assert_eq!(got.ok().map(|loaded| loaded.0), wanted, "{line:?}");
    }
    assert!(accepted > 300);
}

#[test]
fn a_lenient_load_goes_on_after_a_string_or_iri_that_is_never_closed() {
    let options = LoadOptions { lenient: true, ..LoadOptions::default() };
    let lenient = |text: String| load_with(text.as_bytes(), Format::Declared(RdfFormat::Turtle), &options);
    for broken in [
        "<urn:a> <urn:p> \"x .",
        "<urn:a> <urn:p> 'x ;\n <urn:q> 1 .",
        "<urn:a> <urn:p <urn:b> .",
        "<urn:a> <urn:p> <urn:b .",
    ] {
        let (triples, skipped) =
            lenient(format!("{broken}\n{CAFE} . # it's\n<urn:b> <urn:p> \'\'\'it's\n\"\'\'\' .")).unwrap();
        assert!(triples.len() == 2 && triples.contains(CAFE) && skipped == 1, "{broken}: {triples:?}, {skipped}");
    }
    assert!(matches!(lenient(format!("<urn:a> <urn:p> \'\'\'x .\n{CAFE} .")).unwrap_err().cause, Cause::CutOff(_)));
}

#[test]
fn a_long_first_statement_that_opens_like_a_line_is_turtle() {
    let objects: String = (0..9000).map(|n| format!(", <urn:o{n}>\n")).collect();
    assert_eq!(load(format!("<urn:s> <urn:p> <urn:o>\n{objects}.")).unwrap().len(), 9001);
}
