//! An index for people and their tools. Equal stores give equal text, whatever their history.

mod drawing;
mod names;
mod rdf;
mod svg;
mod text;
mod totals;
mod void;
mod wording;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use confed_matrix::{Budget, Unlimited};
pub use drawing::{escaped, shortened, text_width};
pub use names::{Labels, Names, VOID};
use oxrdfio::RdfFormat;
pub use rdf::{iri, serializer, store_graph};
use serde::{Serialize, Serializer};
pub use svg::svg_document;
pub use text::as_sparql;

use crate::pattern::Iri;
use crate::{Facts, PatternFacts, Summary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rendering {
    /// The classes and predicates with their counts, and each pattern as a SPARQL group.
    Text,
    /// One minimum DFSR code on each line.
    Dfsr,
    /// [`Facts`], with the `code` and `size` of each pattern.
    Json,
    /// The same with the classes and predicates alone, which is far smaller. It adds prefixes, and each class's predicates.
    Vocabulary,
    /// The patterns, each with blank nodes of its own.
    Rdf(RdfFormat),
    /// The most frequent patterns, drawn.
    Svg,
    /// A [VoID](https://www.w3.org/TR/void/) description, with class and property partitions.
    Void(RdfFormat),
}

impl Rendering {
    /// As the command line and the `format` parameter have them.
    pub const NAMED: [(&str, Self); 6] = [
        ("text", Self::Text),
        ("dfsr", Self::Dfsr),
        ("json", Self::Json),
        ("turtle", Self::Rdf(RdfFormat::Turtle)),
        ("svg", Self::Svg),
        ("void", Self::Void(RdfFormat::Turtle)),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.into_iter().find(|named| named.0.eq_ignore_ascii_case(name)).map(|named| named.1)
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Text | Self::Dfsr => "text/plain",
            Self::Json | Self::Vocabulary => "application/json",
            Self::Svg => "image/svg+xml",
            Self::Rdf(format) | Self::Void(format) => format.media_type(),
        }
    }
}

impl Summary {
    /// Writes the index of the store called `name`, with `all` its patterns or the concise ones. The text and the picture
    /// show the labels.
    pub fn render(
        &self,
        name: &str,
        rendering: Rendering,
        all: bool,
        labels: &Labels,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        self.render_within(name, rendering, all, labels, &Unlimited, out)
    }

    /// As [`Self::render`]. If the budget stops it, that is an error of kind `Other`.
    pub fn render_within(
        &self,
        name: &str,
        rendering: Rendering,
        all: bool,
        labels: &Labels,
        budget: &dyn Budget,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let facts = |all| self.facts_within(all, budget).map_err(io::Error::other);
        let vocabulary = || self.vocabulary_within(budget).map_err(io::Error::other);
        match rendering {
            Rendering::Text => text::write(name, &facts(true)?, all, labels, out),
            Rendering::Dfsr => facts(all)?.patterns.iter().try_for_each(|p| writeln!(out, "{}", p.pattern.code())),
            Rendering::Json => write_json(facts(all)?, out),
            Rendering::Vocabulary => {
                let predicates = self.predicates_by_class(budget).map_err(io::Error::other)?;
                write_vocabulary(&Facts { complete_to: 0, ..vocabulary()? }, &predicates, out)
            }
            Rendering::Rdf(format) => rdf::write(name, &facts(all)?, format, out),
            Rendering::Svg => out.write_all(svg::draw(name, &facts(true)?, all, labels).as_bytes()),
            Rendering::Void(format) => void::write(name, (self, &vocabulary()?), format, budget, out),
        }
    }
}

fn write_vocabulary(facts: &Facts, predicates: &BTreeMap<Iri, BTreeSet<Iri>>, out: &mut dyn Write) -> io::Result<()> {
    let mut document = serde_json::json!(facts);
    document["patterns"] = serde_json::json!([]);
    // As the other renderings declare them.
    document["prefixes"] = Names::of(facts, &[]).declarations().collect();
    for (position, class) in facts.classes.iter().enumerate() {
        document["classes"][position]["predicates"] =
            predicates.get(&class.iri).into_iter().flatten().map(|iri| &**iri).collect();
    }
    writeln!(out, "{document}")
}

fn write_json(mut facts: Facts, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Coded<'a> {
        code: String,
        size: usize,
        #[serde(flatten)]
        facts: &'a PatternFacts,
    }
    #[derive(Serialize)]
    struct Document {
        #[serde(flatten)]
        rest: Facts,
        #[serde(serialize_with = "with_codes")]
        patterns: Vec<PatternFacts>,
    }
    fn with_codes<S: Serializer>(patterns: &[PatternFacts], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(patterns.iter().map(|facts| Coded {
            code: facts.pattern.code(),
            size: facts.pattern.size(),
            facts,
        }))
    }
    let patterns = std::mem::take(&mut facts.patterns);
    serde_json::to_writer(&mut *out, &Document { rest: facts, patterns })?;
    writeln!(out)
}
