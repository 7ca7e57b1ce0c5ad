//! What a fragment is.

use std::collections::BTreeMap;
use std::sync::Arc;

use confed_cfpq::{Direction, EdgeUse, Label};
use confed_sparql::algebra::{CompiledPath, Expr, TriplePattern, Var, VarSet, Volatility};
use confed_store::{MemberId, TermId};

/// Numbers a plan's fragments from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FragmentId(pub usize);

/// A pattern whose solutions are the union of those in each of some stores.
#[derive(Debug)]
pub struct Fragment {
    pub body: Body,
    pub graphs: Graphs,
    /// Remote members, or a mirror whose source gets a group as it was written. None for a `SERVICE` to an external endpoint, whose endpoint is known at run time.
    pub stores: Vec<MemberId>,
    /// Each variable, with its name in the text.
    pub vars: Vec<(Var, String)>,
    /// The variables that every solution binds. Only those can be keys.
    pub certain: VarSet,
    /// Whether two stores can hold the same match, which then counts once.
    pub overlaps: bool,
    /// The rows that one value of a variable is expected to find.
    pub fanouts: Vec<(Var, f64)>,
    /// The variables that the rest of the query reads or binds.
    pub visible: VarSet,
    pub duplicates: Duplicates,
    /// Whether asking twice gives the same rows.
    pub volatility: Volatility,
    /// Whether a store has a `rewrite` that may merge IRIs. Only all the terms of a match then tell it from a second spelling.
    pub merges_iris: bool,
}

#[derive(Debug)]
pub enum Body {
    /// The filters only save traffic: they are tested again on the rows that come back.
    Triples { triples: Vec<TriplePattern>, filters: Vec<Expr> },
    /// A whole group, with those of its variables that can be blank nodes.
    Text { text: String, blanks: VarSet },
}

/// The graph that a fragment is matched in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Graphs {
    Default,
    /// The merge of these named graphs.
    Merge(Vec<TermId>),
    /// Each named graph by itself. The variable is the fragment's own, and its key is the active graph.
    Each(Var),
}

/// The fragments that a path reads, each for one triple pattern.
#[derive(Clone, Debug)]
pub struct RemotePath {
    /// The path itself, or a coarser one that has all its edges. The labels below are this one's.
    pub crawled: Arc<CompiledPath>,
    /// First one for each label, then one for each node test that has a target of its own.
    pub edges: Vec<(Label, FragmentId)>,
    /// Where those of the node tests are among `edges`.
    pub tests: BTreeMap<EdgeUse, usize>,
    /// All subjects and all objects, if the empty path can match and the query does not give its node.
    pub nodes: Vec<FragmentId>,
    /// The ways in which it can be crawled: from each end that is a constant or that earlier steps can bind.
    pub directions: Vec<Direction>,
}

impl RemotePath {
    /// The position in [`Self::edges`] of the fragment that a move reads.
    pub fn position_of(&self, edges: EdgeUse) -> usize {
        self.tests.get(&edges).copied().unwrap_or(edges.label.0 as usize)
    }

    pub fn edge_fragments(&self) -> Vec<FragmentId> {
        self.edges.iter().map(|&(_, id)| id).collect()
    }
}

impl Fragment {
    /// The variables of its table. It takes them all to recognize a match that two stores both give.
    pub fn columns(&self) -> Vec<Var> {
        let needs_all = self.overlaps && self.duplicates != Duplicates::Ignored;
        self.vars.iter().map(|(var, _)| *var).filter(|&var| needs_all || self.visible.contains(var)).collect()
    }

    /// Its triple patterns. Empty for a group that is sent whole.
    pub fn triples(&self) -> &[TriplePattern] {
        if let Body::Triples { triples, .. } = &self.body { triples } else { &[] }
    }

    /// The name of one of its variables in the text.
    pub fn name(&self, var: Var) -> &str {
        self.vars.iter().find(|(own, _)| *own == var).map_or("", |(_, name)| name)
    }
}

/// What later steps need to know of rows that agree on all the variables that they read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duplicates {
    /// They need every duplicate.
    Listed,
    /// They need the number of duplicates, so one row with a weight will do.
    Counted,
    /// They only need to know that there is such a row.
    Ignored,
}
