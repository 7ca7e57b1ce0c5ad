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
}
