//! The formats that answers and datasets are written in.

use confed_sparql::Form;
use oxrdfio::{JsonLdProfileSet, RdfFormat};
use sparesults::QueryResultsFormat;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Solutions(QueryResultsFormat),
    Graph(RdfFormat),
}

const JSON_LD: Format = Format::Graph(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() });

impl Format {
    pub const JSON: Self = Self::Solutions(QueryResultsFormat::Json);
    pub const TSV: Self = Self::Solutions(QueryResultsFormat::Tsv);
    pub const TURTLE: Self = Self::Graph(RdfFormat::Turtle);
    pub const N_TRIPLES: Self = Self::Graph(RdfFormat::NTriples);

    /// The first of each list is its default.
    pub const FOR_SOLUTIONS: &[Self] =
        &[Self::JSON, Self::Solutions(QueryResultsFormat::Xml), Self::Solutions(QueryResultsFormat::Csv), Self::TSV];
    pub const FOR_GRAPHS: &[Self] = &[
        Self::TURTLE,
        Self::N_TRIPLES,
        Self::Graph(RdfFormat::RdfXml),
        JSON_LD,
        Self::Graph(RdfFormat::NQuads),
        Self::Graph(RdfFormat::TriG),
    ];
    pub const FOR_DATASETS: &[Self] = &[Self::Graph(RdfFormat::NQuads), Self::Graph(RdfFormat::TriG), JSON_LD];

    pub fn for_form(form: Form) -> &'static [Self] {
        if matches!(form, Form::Select | Form::Ask) { Self::FOR_SOLUTIONS } else { Self::FOR_GRAPHS }
    }

    /// As the command line has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Solutions(QueryResultsFormat::Json) => "json",
            Self::Solutions(QueryResultsFormat::Xml) => "xml",
            Self::Solutions(format) => format.file_extension(),
            Self::Graph(RdfFormat::Turtle) => "turtle",
            Self::Graph(RdfFormat::NTriples) => "ntriples",
            Self::Graph(RdfFormat::NQuads) => "nquads",
            Self::Graph(RdfFormat::RdfXml) => "rdfxml",
            Self::Graph(format) => format.file_extension(),
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::FOR_SOLUTIONS.iter().chain(Self::FOR_GRAPHS).copied().find(|format| format.name() == name)
    }

    /// The registered one, then others that clients use for it.
    pub fn media_types(self) -> &'static [&'static str] {
        match self {
            Self::Solutions(QueryResultsFormat::Json) => &["application/sparql-results+json", "application/json"],
            Self::Solutions(QueryResultsFormat::Xml) => {
                &["application/sparql-results+xml", "application/xml", "text/xml"]
            }
            Self::Solutions(QueryResultsFormat::Csv) => &["text/csv"],
            Self::Solutions(_) => &["text/tab-separated-values"],
            Self::Graph(RdfFormat::NTriples) => &["application/n-triples", "text/plain"],
            Self::Graph(RdfFormat::NQuads) => &["application/n-quads", "text/x-nquads"],
            Self::Graph(RdfFormat::TriG) => &["application/trig", "application/x-trig"],
            Self::Graph(RdfFormat::RdfXml) => &["application/rdf+xml", "application/xml", "text/xml"],
            Self::Graph(RdfFormat::JsonLd { .. }) => &["application/ld+json", "application/json"],
            Self::Graph(_) => &["text/turtle", "application/x-turtle", "application/turtle", "text/n3", "text/rdf+n3"],
        }
    }

    pub(crate) fn is_xml(self) -> bool {
        matches!(self, Self::Solutions(QueryResultsFormat::Xml) | Self::Graph(RdfFormat::RdfXml))
    }
}
