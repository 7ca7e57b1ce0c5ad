//! An [update](https://www.w3.org/TR/sparql11-update/) that has been parsed.

use oxrdf::Quad;

use crate::Query;

/// What stands between two semicolons.
#[derive(Debug)]
pub struct Operation {
    /// One, except for `COPY` and `MOVE`, which also drop graphs.
    pub actions: Vec<Action>,
    /// The named graph that `ADD`, `COPY` or `MOVE` reads. Without it, none of the actions is taken.
    pub source: Option<SourceGraph>,
}

#[derive(Debug)]
pub struct SourceGraph {
    pub graph: String,
    pub silent: bool,
}

/// A graph is given by its IRI, and `None` is the default graph.
#[derive(Debug)]
pub enum Action {
    InsertData(Vec<Quad>),
    DeleteData(Vec<Quad>),
    Modify(Box<Query>),
    Add { from: Option<String>, to: Option<String> },
    Load { url: String, into: Option<String>, silent: bool },
    Create { graph: String, silent: bool },
    Clear { graphs: GraphTarget, silent: bool },
    Drop { graphs: GraphTarget, silent: bool },
}

#[derive(Debug)]
pub enum GraphTarget {
    Graph(String),
    Default,
    AllNamed,
    All,
}
