//! Answers of random terms, read back by parsers that share no code with their writers.

use confed_query::{Federation, Format, Request, Upload, UploadPart};
use confed_store::load;
use fastrand::Rng;
use oxrdf::{Literal, NamedNode, Term};
use oxrdfio::{RdfFormat, RdfParser};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use crate::{answer, federation, rounds, sorted};

type Table = Vec<Vec<Option<Term>>>;

fn text(rng: &mut Rng, pieces: &[&str]) -> String {
    (0..rng.usize(..4)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
}

fn iri(rng: &mut Rng) -> NamedNode {
    let path = text(rng, &["a", ",", ";", "'", "&", "é", "😀", "%20", "(", ".b", "-", ":", "?", "="]);
    NamedNode::new(format!("urn:x:{path}")).unwrap()
}

fn term(rng: &mut Rng) -> Term {
    let pieces =
        ["a", ",", "\"", "'", "\\", "\n", "\r", "\r\n", "\t", " ", "<", "&", "]]>", "é", "😀", "\u{85}", "\u{2028}"];
    let xsd = |name: &str| NamedNode::new(format!("http://www.w3.org/2001/XMLSchema#{name}")).unwrap();
    match rng.u8(..6) {
        0 | 1 => iri(rng).into(),
        2 => Literal::new_simple_literal(text(rng, &pieces)).into(),
        3 => Literal::new_language_tagged_literal(text(rng, &pieces), "en-gb").unwrap().into(),
        4 => Literal::new_typed_literal(text(rng, &pieces), iri(rng)).into(),
        // Some formats write these without quotes, if they are spelled right.
        _ => {
            let datatype = xsd(["integer", "decimal", "double", "boolean"][rng.usize(..4)]);
            Literal::new_typed_literal(text(rng, &["1", "0", ".", "e", "-", "+", "true", " "]), datatype).into()
        }
    }
}

fn written(federation: &Federation, query: &str, format: Format) -> String {
    let mut bytes = Vec::new();
    federation.query(query, &Request::default()).unwrap().write(format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn from_json(json: &str, width: usize) -> Table {
    let parsed = QueryResultsParser::from_format(QueryResultsFormat::Json).for_slice(json).unwrap();
    let SliceQueryResultsParserOutput::Solutions(rows) = parsed else { panic!("{json}") };
    rows.map(|row| row.unwrap().values()[..width].to_vec()).collect()
}

fn from_xml(xml: &str, width: usize) -> Table {
    let term = |binding: roxmltree::Node<'_, '_>| -> Term {
        let node = binding.first_element_child().unwrap();
        let text = node.text().unwrap_or_default();
        match (node.attribute((roxmltree::NS_XML_URI, "lang")), node.attribute("datatype")) {
            _ if node.has_tag_name("uri") => NamedNode::new(text).unwrap().into(),
            (Some(language), _) => Literal::new_language_tagged_literal(text, language).unwrap().into(),
            (_, Some(datatype)) => Literal::new_typed_literal(text, NamedNode::new(datatype).unwrap()).into(),
            _ => Literal::new_simple_literal(text).into(),
        }
    };
    let row = |result: roxmltree::Node<'_, '_>| {
        let cell = |column| result.children().find(|node| node.attribute("name") == Some(&format!("v{column}")));
        (0..width).map(|column| cell(column).map(term)).collect()
    };
    roxmltree::Document::parse(xml).unwrap().descendants().filter(|node| node.has_tag_name("result")).map(row).collect()
}

fn from_tsv(tsv: &str) -> Table {
    let term = |cell: &str| {
        let turtle = format!("<urn:s> <urn:p> {cell} .");
        RdfParser::from_format(RdfFormat::Turtle).for_slice(&turtle).next().unwrap().unwrap().object
    };
    let row = |line: &str| line.split('\t').map(|cell| (!cell.is_empty()).then(|| term(cell))).collect();
    tsv.split_terminator('\n').skip(1).map(row).collect()
}

fn from_csv(csv: &str) -> Vec<Vec<String>> {
    let records = csv::Reader::from_reader(csv.as_bytes()).into_records();
    records.map(|record| record.unwrap().iter().map(str::to_owned).collect()).collect()
}

/// All that CSV keeps of a term.
fn lexical(cell: &Option<Term>) -> String {
    match cell {
        Some(Term::NamedNode(iri)) => iri.as_str().to_owned(),
        Some(Term::Literal(literal)) => literal.value().to_owned(),
        _ => String::new(),
    }
}

#[test]
fn tables_of_random_terms_are_read_back() {
    let federation = federation(&[]);
    for seed in 0..rounds(150) {
        let (mut rng, width) = (Rng::with_seed(seed), 1 + seed as usize % 3);
        let table: Table =
            (0..6).map(|_| (0..width).map(|_| (rng.u8(..4) > 0).then(|| term(&mut rng))).collect()).collect();
        let vars: String = (0..width).map(|column| format!("?v{column} ")).collect();
        let cell = |cell: &Option<Term>| cell.as_ref().map_or("UNDEF ".to_owned(), |term| format!("{term} "));
        let rows: String = table.iter().map(|row| format!("({})", row.iter().map(cell).collect::<String>())).collect();
        let query = format!("SELECT {vars} {{ VALUES ({vars}) {{ {rows} }} }}");
        let written = |name| written(&federation, &query, Format::named(name).unwrap());

        assert_eq!(from_json(&written("json"), width), table, "{query}");
        assert_eq!(from_xml(&written("xml"), width), table, "{query}");
        assert_eq!(from_tsv(&written("tsv")), table, "{query}");
        let texts: Vec<Vec<_>> = table.iter().map(|row| row.iter().map(lexical).collect()).collect();
        assert_eq!(from_csv(&written("csv")), texts, "{query}");
    }
}

/// Oxigraph's serializers write them, and confed's own parsers read all but JSON-LD.
#[test]
fn graphs_of_random_terms_are_read_back() {
    const ALL: &str = "PREFIX x: <urn:x:> CONSTRUCT WHERE { ?s ?p ?o }";
    for seed in 0..rounds(40) {
        let mut rng = Rng::with_seed(seed);
        let mut triple = || format!("{} <{}p> {} .\n", iri(&mut rng), iri(&mut rng).as_str(), term(&mut rng));
        let triples: String = (0..12).map(|_| triple()).collect();
        let original = federation(&[("s", &triples)]);
        for &format in Format::FOR_GRAPHS {
            let (Format::Graph(syntax), copy) = (format, federation(&[("s", "")])) else { unreachable!() };
            let upload = Upload { store: "s".into(), replaces: true, ..Upload::default() };
            let document = written(&original, ALL, format);
            let part = UploadPart { format: load::Format::Declared(syntax), ..UploadPart::of(document.as_bytes()) };
            copy.importer().upload_all(&upload, [part]).unwrap_or_else(|error| panic!("{error}\n{document}"));
            assert_eq!(sorted(answer(&copy, ALL).unwrap()), sorted(answer(&original, ALL).unwrap()), "{document}");
        }
    }
}
