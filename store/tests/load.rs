use std::collections::BTreeSet;
use std::io::Write;

use confed_store::Dictionary;
use confed_store::load::{Cause, Document, Format, LoadError, LoadOptions, Loader};
use oxrdfio::{RdfFormat, RdfParser};

fn load_with(bytes: &[u8], format: Format, options: &LoadOptions) -> Result<(BTreeSet<String>, usize), LoadError> {
    let loader = Loader::new(&Dictionary::default());
    let loaded = loader.document(&Document { name: "data".into(), format, ..Document::default() }, bytes, options)?;
    let dictionary = loader.finish();
    let spell = |id| if dictionary.term(id).is_blank() { "_".into() } else { dictionary.term(id).to_string() };
    let quads = loaded.quads.by_graph().flat_map(|(graph, triples)| triples.iter().map(move |triple| (graph, triple)));
    let lines = quads.map(|(graph, triple)| triple.into_iter().chain(graph).map(spell).collect::<Vec<_>>().join(" "));
    Ok((lines.collect(), loaded.skipped.iter().map(|skipped| skipped.count).sum()))
}

fn load(bytes: impl AsRef<[u8]>) -> Result<BTreeSet<String>, LoadError> {
    load_with(bytes.as_ref(), Format::Likely(RdfFormat::NTriples), &LoadOptions::default()).map(|loaded| loaded.0)
}

const CAFE: &str = "<urn:x:s> <urn:x:p> \"café\"";

fn xml(prolog: &str, value: &str) -> String {
    format!(
        "{prolog}\n<rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\" xmlns:x=\"urn:x:\">\n\
         <rdf:Description rdf:about=\"urn:x:s\">\n<x:p>{value}</x:p>\n</rdf:Description>\n</rdf:RDF>\n"
    )
}

#[test]
fn every_format_gives_the_same_triple_however_it_was_saved() {
    let documents = [
        format!("# comment\n{CAFE} .\n"),
        "@prefix x: <urn:x:> .\nx:s x:p 'café' .\n".to_owned(),
        "{ <urn:x:s> <urn:x:p> 'café' }".to_owned(),
        xml("<?xml version=\"1.0\" encoding=\"UTF-8\"?>", "café"),
        xml("<!DOCTYPE rdf:RDF [ <!ENTITY e \"é\"> ]>", "caf&e;"),
        "{\"@id\": \"urn:x:s\",\n \"urn:x:p\": \"café\"}".to_owned(),
    ];
    for text in documents {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(text.as_bytes()).unwrap();
        let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        bzip2.write_all(text.as_bytes()).unwrap();
        let frame = |part: &[u8]| ruzstd::encoding::compress_to_vec(part, ruzstd::encoding::CompressionLevel::Fastest);
        let variants = [
            text.clone().into_bytes(),
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            gzip.finish().unwrap(),
            bzip2.finish().unwrap(),
            [frame(&text.as_bytes()[..9]), frame(&text.as_bytes()[9..])].concat(),
        ];
        for (number, bytes) in variants.iter().enumerate() {
            assert_eq!(load(bytes).unwrap(), [CAFE.to_owned()].into(), "variant {number} of {text}");
        }
    }
    let latin: Vec<u8> = xml("<?xml version='1.0' encoding='ISO-8859-1'?>", "café").chars().map(|c| c as u8).collect();
    assert_eq!(load(latin).unwrap(), [CAFE.to_owned()].into());
    assert!(load("").unwrap().is_empty());
}

#[test]
fn plain_lines_are_read_as_the_full_parser_reads_them() {
    let resources = ["<urn:a>", "<http://x/é>", "<urn:\\u0041>", "<rel>", "<urn:a b>", "_:b", "_:b.c", "_:", "_:b."];
    let literals =
        ["\"a\"", "\"\"", "\"a b\"@en", "\"a\"@EN", "\"a\"@e", "\"\\n\"", "\"01\"^^<urn:t>", "\"a\"^^<t>", "\"\r\""];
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
fn an_error_names_the_first_bad_line() {
    let good = format!("{CAFE} .\n").repeat(40_000);
    let error = load(format!("{good}<urn:a> <urn:b> oops .\n{good}nor this\n")).unwrap_err();
    assert!(error.to_string().starts_with("data, line 40001, column 17: not valid N-"), "{error}");
    assert_eq!(load("@prefix x: <urn:x:> .\nx:a x:b x:c .\nx:a y:b 1 .").unwrap_err().line, Some(3));
    assert_eq!(load(xml("", "</x:q>")).unwrap_err().line, Some(4));
    assert_eq!(load("{\"@id\": \"urn:a\",\n\n \"urn:p\": }").unwrap_err().line, Some(3));
    assert!(matches!(load(b"<urn:a> <urn:b> \"caf\xe9\" .\n").unwrap_err().cause, Cause::NotUtf8));
}

#[test]
fn what_is_not_rdf_is_named() {
    let cases = [
        ("<!DOCTYPE html>\n<html lang=\"en\"><body>Not found</body></html>", "a web page"),
        ("<?xml version=\"1.0\"?>\n<Ontology xmlns=\"http://www.w3.org/2002/07/owl#\"></Ontology>", "OWL/XML"),
        ("format-version: 1.2\n\n[Term]\nid: GO:1\n", "an OBO file"),
    ];
    for (text, name) in cases {
        assert!(load(text).unwrap_err().to_string().contains(name));
    }
}

#[test]
fn a_lenient_load_counts_what_it_skips() {
    let text = format!("<urn:a> <urn:b> <urn:c d> .\n{CAFE} .\n<urn:a> oops .\n");
    let options = LoadOptions { lenient: true, ..LoadOptions::default() };
    for format in [RdfFormat::NTriples, RdfFormat::Turtle] {
        assert_eq!(
            load_with(text.as_bytes(), Format::Declared(format), &options).unwrap(),
            ([CAFE.to_owned()].into(), 2)
        );
    }
}

#[test]
fn documents_that_would_exhaust_the_machine_are_refused() {
    let laughs: String =
        (1..12).map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(10))).collect();
    let bomb = xml(&format!("<!DOCTYPE rdf:RDF [ <!ENTITY e0 \"ha\"> {laughs} ]>"), "&e11;");
    assert!(matches!(load(bomb).unwrap_err().cause, Cause::Entities(_)));
    assert!(matches!(load("{\"urn:p\":".repeat(100_000)).unwrap_err().cause, Cause::TooDeep(_)));
    let small = LoadOptions { max_bytes: 10, ..LoadOptions::default() };
    assert!(matches!(load_with(CAFE.as_bytes(), Format::Unknown, &small).unwrap_err().cause, Cause::TooLarge(10)));
    let remote = load("{\"@context\": \"file:///context.jsonld\", \"@id\": \"urn:a\", \"p\": 1}").unwrap_err();
    assert!(remote.to_string().contains("remote contexts are not fetched"), "{remote}");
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

#[test]
fn json_is_never_read_as_less_than_it_says() {
    assert!(load(r#"{"error": "not found"}"#).unwrap_err().to_string().contains("plain JSON"));
    assert!(load(r#"{"@id": "urn:a b", "urn:p": 1}"#).unwrap_err().to_string().contains("urn:a b"));
    assert!(load(r#"{"@graph": []}"#).unwrap().is_empty());
    assert_eq!(
        load(r#"{"@context": {"p": "urn:x:p"}, "@id": "urn:x:s", "p": "café", "other": {"p": 1}}"#).unwrap(),
        [CAFE.to_owned()].into()
    );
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
