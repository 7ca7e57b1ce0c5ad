//! RDF/XML. The expected terms are model-labelled from the specifications of XML and RDF/XML.

use confed_store::load::{Format, LoadOptions};
use fastrand::Rng;
use oxrdfio::RdfFormat;

use crate::{agrees_with_oxigraph, load, load_with, rounds, xml};

/// The predicate and the object of the one triple.
#[track_caller]
fn statement(declarations: &str, property: &str) -> String {
    let text = xml(&format!("<!DOCTYPE rdf:RDF [ {declarations} ]>"), "").replace("<x:p></x:p>", property);
    let triples = Vec::from_iter(load(&text).unwrap());
    assert_eq!(triples.len(), 1, "{triples:?}");
    triples[0].replace("http://www.w3.org/1999/02/22-rdf-syntax-ns#", "rdf:").replace("<urn:x:s> <urn:x:p> ", "")
}

#[test]
fn entities_are_read_as_xml_reads_them() {
    let cases = [
        ("<!-- <!ENTITY e 'old'> --> <!ENTITY e 'new'>", r#""new""#),
        ("<!ENTITY e 'first'> <!ENTITY e 'second'>", r#""first""#),
        ("<!ENTITY e '&later;!'> <!ENTITY later 'a > b'>", r#""a > b!""#),
        ("<!ENTITY e '&#38;#60;&amp;'> <?note ] > ?> <!-- a < b -->", r#""<&""#),
        ("<!ENTITY % inner \"<!ENTITY e 'nested'>\"> %inner;", r#""nested""#),
        ("<!ENTITY e 'a<!-- b -->c'> <!ATTLIST x:p xml:lang CDATA 'de'>", r#""ac"@de"#),
    ];
    for (declarations, wanted) in cases {
        assert_eq!(statement(declarations, "<x:p>&e;</x:p>"), wanted, "{declarations}");
    }
    for (declarations, message) in [("<!ENTITY e SYSTEM 'e.txt'>", "external"), ("<!ENTITY e '&e;'>", "holds itself")] {
        let error = load(xml(&format!("<!DOCTYPE rdf:RDF [ {declarations} ]>"), "&e;")).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn text_and_attributes_are_read_as_xml_reads_them() {
    let cases = [
        ("<x:p>a<!-- b -->c<?d e?> <![CDATA[<&]]></x:p>", r#""ac <&""#),
        ("<x:p> <!-- a --> </x:p>", r#""  ""#),
        ("<x:p>a\r\nb\rc&#13;</x:p>", r#""a\nb\nc\r""#),
        ("<x:p xml:lang=''>a</x:p>", r#""a""#),
        ("<x:p resource='urn:x:o'> <!-- a --> </x:p>", "<urn:x:o>"),
        ("<x:p><rdf:Description about='urn:x:o'/></x:p>", "<urn:x:o>"),
        ("<x:p xml:base='http://x/a/b#c' rdf:resource=''/>", "<http://x/a/b>"),
        ("<x:p xml:base='http://x/a/' rdf:datatype='t'>1</x:p>", r#""1"^^<http://x/a/t>"#),
    ];
    for (property, wanted) in cases {
        assert_eq!(statement("", property), wanted, "{property}");
    }
    let attribute = xml("", "").replace("<x:p></x:p>", "").replace("rdf:about", "x:p='a\r\n\tb&#10;c' rdf:about");
    assert_eq!(load(attribute).unwrap(), [r#"<urn:x:s> <urn:x:p> "a  b\nc""#.to_owned()].into());
}

#[test]
fn an_xml_literal_gets_its_canonical_form() {
    let cases = [
        ("", ""),
        ("a &lt; b<br/>", "a &lt; b<br></br>"),
        ("<x:b z='\"' a='1'><x:i/></x:b>", r#"<x:b xmlns:x=\"urn:x:\" a=\"1\" z=\"&quot;\"><x:i></x:i></x:b>"#),
        ("<b xmlns='urn:h' xmlns:u='urn:u'><![CDATA[>]]><!--c--></b>", r#"<b xmlns=\"urn:h\">&gt;<!--c--></b>"#),
    ];
    for (content, wanted) in cases {
        let literal = statement("", &format!("<x:p rdf:parseType='Literal' xml:lang='en'>{content}</x:p>"));
        assert_eq!(literal, format!("\"{wanted}\"^^<rdf:XMLLiteral>"));
    }
}

fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[rng.usize(..choices.len())]
}

fn node(rng: &mut Rng, depth: u32) -> String {
    let name = pick(rng, &["rdf:Description", "x:C", "rdf:Bag"]);
    let id = format!("rdf:ID='n{}'", rng.u64(..));
    let naming = ["", "rdf:about='urn:a'", "rdf:about='../c#d'", "rdf:nodeID='b'", &id][rng.usize(..5)];
    let others = pick(rng, &["", "", "x:q='a &amp; b'", "rdf:type='urn:T'", "xml:lang='en-GB'"]);
    let properties: String = (0..rng.u8(..3)).map(|_| property(rng, depth)).collect();
    format!("<{name} {naming} {others}>{properties}</{name}>\n")
}

fn property(rng: &mut Rng, depth: u32) -> String {
    let name = pick(rng, &["x:p", "x:é", "rdf:li", "rdf:_2"]);
    let reified = if rng.u8(..6) == 0 { format!("rdf:ID='s{}'", rng.u64(..)) } else { String::new() };
    let (attributes, content) = match rng.u8(..if depth == 0 { 2 } else { 5 }) {
        0 => (pick(rng, &["", "xml:lang='de'", "rdf:datatype='urn:t'"]), pick(rng, &["a", " é &lt; ", "1\n2"]).into()),
        1 => {
            (pick(rng, &["", "rdf:resource='e'", "rdf:nodeID='b'", "x:q='1'", "rdf:resource='#f' x:q='2'"]), "".into())
        }
        2 => ("", node(rng, depth - 1)),
        3 => ("rdf:parseType='Resource'", (0..rng.u8(..3)).map(|_| property(rng, depth - 1)).collect()),
        _ => ("rdf:parseType='Collection'", (0..rng.u8(..3)).map(|_| node(rng, depth - 1)).collect()),
    };
    format!("<{name} {reified} {attributes}>{content}</{name}>\n")
}

#[test]
fn random_documents_are_read_as_oxigraph_reads_them() {
    for seed in 0..rounds(300) {
        let mut rng = Rng::with_seed(seed);
        let nodes = [node(&mut rng, 2), node(&mut rng, 2), "</rdf:RDF>".into()].concat();
        assert!(agrees_with_oxigraph(&xml("", "a").replace("</rdf:RDF>", &nodes), RdfFormat::RdfXml), "{nodes}");
    }
}

#[test]
fn xml_that_is_cut_off_anywhere_is_refused() {
    let prolog = "<?xml version='1.0'?><!DOCTYPE rdf:RDF [ <!-- it's --> <!ENTITY e '\"é>'> ]>";
    let whole = xml(prolog, "a\r\n<![CDATA[<b>]]>&e;<!-- <c> -->")
        .replace("</rdf:Description>", "<x:q rdf:resource='urn:x:o'/></rdf:Description>");
    let declared = |bytes| load_with(bytes, Format::Declared(RdfFormat::RdfXml), &LoadOptions::default());
    let triples = declared(whole.as_bytes()).unwrap().0;
    assert!(triples.len() == 2 && triples.contains("<urn:x:s> <urn:x:p> \"a\\n<b>\\\"é>\""), "{triples:?}");
    for length in 1..whole.trim_end().len() {
        assert!(declared(&whole.as_bytes()[..length]).is_err(), "{length} bytes");
    }
}
