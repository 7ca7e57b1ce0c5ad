//! Documents as people save them, against the parsers of Oxigraph.

mod compression;
mod json_ld;
mod tables;
mod terms;
mod turtle;
mod xml;

use std::collections::BTreeSet;
use std::io::Write;

use confed_store::Dictionary;
use confed_store::load::{Cause, Document, Format, LoadError, LoadOptions, Loader};
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, GraphName, NamedOrBlankNode};
use oxrdfio::{RdfFormat, RdfParser};

fn load_with(bytes: &[u8], format: Format, options: &LoadOptions) -> Result<(BTreeSet<String>, usize), LoadError> {
    let loader = Loader::default();
    let loaded = loader.document(&Document { name: "data".into(), format, ..Document::default() }, bytes, options)?;
    let (quads, dictionary) = loader.into_quads(&loaded, &Dictionary::default()).unwrap();
    let spell = |id| if dictionary.term(id).is_blank() { "_".into() } else { dictionary.term(id).to_string() };
    let quads = quads.iter();
    let lines = quads.map(|(graph, triple)| triple.into_iter().chain(graph).map(spell).collect::<Vec<_>>().join(" "));
    Ok((lines.collect(), loaded.skipped.iter().map(|skipped| skipped.count).sum()))
}

fn load(bytes: impl AsRef<[u8]>) -> Result<BTreeSet<String>, LoadError> {
    load_with(bytes.as_ref(), Format::Likely(RdfFormat::NTriples), &LoadOptions::default()).map(|loaded| loaded.0)
}

fn load_leniently(text: &str, format: RdfFormat) -> Result<(BTreeSet<String>, usize), LoadError> {
    load_with(text.as_bytes(), Format::Declared(format), &LoadOptions { lenient: true, ..LoadOptions::default() })
}

/// Whether confed loads it. If so, Oxigraph reads the same quads, but for the labels of blank nodes.
#[track_caller]
fn agrees_with_oxigraph(text: &str, format: RdfFormat) -> bool {
    const BASE: &str = "http://x/a/b";
    let canonical = |mut dataset: Dataset| {
        dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
        dataset.iter().map(|quad| quad.to_string()).collect::<BTreeSet<_>>()
    };
    let loader = Loader::default();
    let document = Document { format: Format::Declared(format), base: Some(BASE.into()), ..Document::default() };
    let loaded = loader.document(&document, text.as_bytes(), &LoadOptions::default());
    // Oxigraph refuses the invalid terms that confed warns of.
    let ours = loaded.ok().filter(|loaded| loaded.warnings.is_empty()).map(|loaded| {
        let (quads, dictionary) = loader.into_quads(&loaded, &Dictionary::default()).unwrap();
        let (mut dataset, term) = (Dataset::new(), |id| dictionary.term(id).to_rdf());
        for (graph, triples) in quads.by_graph() {
            let graph =
                graph.map_or(GraphName::DefaultGraph, |id| NamedOrBlankNode::try_from(term(id)).unwrap().into());
            for [subject, predicate, object] in triples.iter().map(|triple| triple.map(term)) {
                dataset.insert(&oxrdf::Triple::from_terms(subject, predicate, object).unwrap().in_graph(graph.clone()));
            }
        }
        canonical(dataset)
    });
    let parser = RdfParser::from_format(format).with_base_iri(BASE).unwrap();
    assert_eq!(ours, parser.for_slice(text).collect::<Result<_, _>>().ok().map(canonical), "{text}");
    ours.is_some()
}

fn rounds(usual: u64) -> u64 {
    std::env::var("CONFED_TEST_ROUNDS").map_or(usual, |rounds| rounds.parse().unwrap())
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
