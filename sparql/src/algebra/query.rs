//! A whole query as algebra.

use std::collections::BTreeSet;

use confed_store::{MemberId, Term, TermId};

use super::{Leaf, Pattern, Template, Var, Variables};
use crate::{DatasetClause, Form, Terms};

#[derive(Debug)]
pub struct Algebra {
    pub form: Form,
    pub pattern: Pattern,
    /// A copy of each leaf of the pattern, in the order of their ids.
    pub leaves: Vec<Leaf>,
    pub variables: Variables,
    /// The columns of a `SELECT`, or the resources of a `DESCRIBE`.
    pub projection: Vec<Var>,
    pub template: Template,
    /// The members that a `confed:search` is over.
    pub searched: BTreeSet<MemberId>,
}

/// The dataset that a [`DatasetClause`] makes of the federation's named graphs.
#[derive(Debug)]
pub struct QueryDataset {
    /// The default graph is the union of these.
    pub default: Vec<TermId>,
    /// Ascending. `None` leaves them as they are.
    pub named: Option<Vec<TermId>>,
}

impl QueryDataset {
    pub fn new(clause: &DatasetClause, terms: &Terms) -> Self {
        let ids = |iris: &Vec<String>| {
            let mut ids: Vec<TermId> = iris.iter().map(|iri| terms.intern(Term::Iri(iri))).collect();
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        Self { default: ids(&clause.default), named: clause.named.as_ref().map(ids) }
    }
}
