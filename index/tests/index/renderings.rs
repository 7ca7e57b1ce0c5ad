use confed_index::{Facts, Rendering, Summary};
use oxrdfio::{RdfFormat, RdfParser};

use crate::world::{TYPE, World, triple, up_to};

fn render(summary: &Summary, format: &str, all: bool) -> String {
    let mut bytes = Vec::new();
    summary.render("lab", Rendering::named(format).unwrap(), all, &Default::default(), &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn lab() -> World {
    let gene = |number| format!("http://example.org/gene/{number}");
    let genes = (0..2).flat_map(|n| [triple(gene(n), TYPE, "urn:bio:Gene"), triple(gene(n), "urn:bio:name", "\"x")]);
    World::new(genes.chain([triple("_note", "urn:bio:about", gene(0))]), up_to(3))
}

#[test]
fn text_shows_counts_and_patterns() {
    assert_eq!(
        render(&lab().summary(), "text", false),
        r#"lab: 5 triples; 4 patterns, 1 of them concise; complete to size 3

PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
PREFIX bio: <urn:bio:>

Classes, with their instances
          2  bio:Gene  <http://example.org/gene/…>

Predicates, with their triples
          2  rdf:type   <http://example.org/gene/…> → <urn:bio:…>
          2  bio:name   <http://example.org/gene/…> → literal
          1  bio:about  blank → <http://example.org/gene/…>

Patterns of size 0: 1, of which 0 concise

Patterns of size 1: 2, of which 0 concise

Patterns of size 2: 1, of which 1 concise
  ?a bio:about ?b . ?b a bio:Gene ; bio:name "*" .
"#
    );
}

#[test]
fn json_has_the_codes_and_is_the_index_whole() {
    let (world, code) =
        (lab(), "(1,2,[],<urn:bio:about>,[<urn:bio:Gene>])(2,3,[<urn:bio:Gene>],<urn:bio:name>,literal)");
    assert_eq!(render(&world.summary(), "dfsr", false), format!("{code}\n"));
    let json = render(&world.summary(), "json", true);
    let last = &serde_json::from_str::<serde_json::Value>(&json).unwrap()["patterns"][3];
    assert_eq!((&last["code"], &last["size"], &last["concise"]), (&code.into(), &2.into(), &true.into()));
    assert_eq!(serde_json::from_str::<Facts>(&json).unwrap(), world.facts());
    assert!(render(&World::new([], up_to(3)).summary(), "json", true).contains(r#""patterns":[]"#));
}

#[test]
fn void_counts_each_predicate_of_each_class() {
    let turtle = render(&lab().summary(), "void", false);
    let quads: Vec<_> = RdfParser::from_format(RdfFormat::Turtle).for_slice(&turtle).map(Result::unwrap).collect();
    let value = |subject: &str, property: &str| {
        let found = quads.iter().find(|q| q.subject.to_string() == subject && q.predicate.as_str().ends_with(property));
        found.unwrap().object.to_string()
    };
    let class = value("<urn:confed:store:lab>", "#classPartition");
    let property = value(&class, "#propertyPartition");
    assert_eq!([value(&class, "#class"), value(&property, "#property")], ["<urn:bio:Gene>", "<urn:bio:name>"]);
    assert!(value(&property, "#triples").starts_with("\"2\""));
}

#[test]
fn odd_iris_stay_text_in_every_rendering() {
    let odd = ["http://example.org/a?b=1&c='d'", "http://example.org/x/a.b.", "http://example.org/1/é", "urn:x:"];
    let summary =
        World::new(odd.into_iter().flat_map(|iri| [triple("n:1", iri, "n:2"), triple("n:1", TYPE, iri)]), up_to(1))
            .summary();
    for format in ["turtle", "void"] {
        let text = render(&summary, format, true);
        let quads = RdfParser::from_format(RdfFormat::Turtle).for_slice(&text).map(|quad| quad.unwrap().to_string());
        let quads = quads.collect::<String>();
        assert!(odd.iter().all(|iri| quads.contains(&format!("<{iri}>"))), "{text}");
    }
    let svg = render(&summary, "svg", true);
    assert!(
        svg.contains("&lt;http://example.org/a?b=1&amp;c='d'&gt;") && !svg.contains("<http") && !svg.contains("&c")
    );
}

#[test]
fn a_drawing_says_how_many_patterns_it_leaves_out() {
    let edges = (1..=20)
        .flat_map(|kind| (0..kind).map(move |n| triple(format!("n:{kind}-{n}"), &format!("urn:bio:p{kind}"), "\"x")));
    let svg = render(&World::new(edges, up_to(3)).summary(), "svg", false);
    assert!(svg.contains(">bio:p20<") && !svg.contains(">bio:p8<") && svg.contains("and 8 more"));
}

#[test]
fn edges_without_counts_are_drawn_by_the_size_of_their_predicates() {
    let edges =
        (0..20).flat_map(|p| (0..=p).map(move |n| triple(format!("urn:n:{n}"), &format!("urn:bio:p{p:02}"), "\"x")));
    let mut facts = World::new(edges, up_to(1)).summary().facts(true);
    facts.patterns.iter_mut().for_each(|pattern| pattern.count = None);
    let svg = render(&Summary::from_facts(&facts).unwrap(), "svg", false);
    let drawn = Vec::from_iter(svg.split(">bio:p").skip(1).map(|rest| rest[..2].parse::<u8>().unwrap()));
    assert_eq!(drawn, Vec::from_iter((8..20).rev()));
}
