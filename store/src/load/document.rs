//! What is known of a document before it is read.

use oxrdfio::RdfFormat;

/// A document, apart from its bytes.
#[derive(Clone, Debug, Default)]
pub struct Document {
    /// What errors call it.
    pub name: String,
    pub format: Format,
    /// What relative IRIs resolve against.
    pub base: Option<String>,
    /// Puts all its triples into the graph with this IRI, or the default graph, and refuses graphs of its own.
    pub only_graph: Option<Option<String>>,
    /// Whether the operator named it as a file. Only then may it name other files as its JSON-LD contexts.
    pub is_on_disk: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Format {
    /// The content decides.
    #[default]
    Unknown,
    /// The content decides, and this where it is ambiguous.
    Likely(RdfFormat),
    Declared(RdfFormat),
    /// A table, most likely with this separator. Content that is plainly RDF is read as that.
    Table(char),
}

impl Format {
    /// What a file's name suggests. `.xml` and `.json` suggest nothing, since a folder may hold such files for other ends.
    pub fn by_name(name: &str) -> Self {
        let name = name.to_lowercase();
        let packed = [".gz", ".bz2", ".xz", ".zst", ".zstd"].iter().find_map(|suffix| name.strip_suffix(suffix));
        match packed.unwrap_or(&name).rsplit_once('.').unwrap_or_default().1 {
            "csv" => Self::Table(','),
            "tsv" | "tab" => Self::Table('\t'),
            "owl" | "rdfs" => Self::Likely(RdfFormat::RdfXml),
            "n3" => Self::Likely(RdfFormat::Turtle),
            known @ ("ttl" | "nt" | "nq" | "trig" | "rdf" | "jsonld") => {
                RdfFormat::from_extension(known).map_or(Self::Unknown, Self::Likely)
            }
            _ => Self::Unknown,
        }
    }
}
