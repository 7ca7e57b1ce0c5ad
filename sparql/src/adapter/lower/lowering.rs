//! The state of lowering one query: its variables, their scope, and its leaves.

use confed_limits::{LimitError, Limits};
use confed_store::{MemberId, Phrase, TermId};
use foldhash::HashMap;
use spargebra::term::{self, BlankNode, NamedNodePattern, TermPattern};

use crate::adapter::unbound_services::UnboundServices;
use crate::algebra::{Leaf, LeafId, Pattern, RulesInForce, Slot, Var, VarSet, Variable, Variables, Verb};
use crate::{MemberError, Query, SemanticError, Terms};
use std::cell::OnceCell;
use std::collections::BTreeSet;

/// All that lowering knows of the federation: what `SERVICE` can name.
pub trait Members {
    /// The member that `SERVICE` means by this IRI, or `None` if it means an external endpoint.
    fn member_at(&self, iri: &str) -> Result<Option<MemberId>, MemberError>;

    /// The remote members that may have blank nodes.
    fn remote_with_blank_nodes(&self) -> Vec<MemberId>;

    /// `urn:confed:store:NAME`.
    fn iri_of(&self, member: MemberId) -> String;

    fn has_endpoint(&self, member: MemberId) -> bool;

    /// Whether the IRI may name a service or a predicate that the member's server has built in.
    fn is_extension(&self, member: MemberId, iri: &str) -> bool;

    /// How the member's server spells an IRI under its `rewrite`. `None` if it may do so in several ways.
    fn stored_iri(&self, member: MemberId, seen: &str) -> Option<String>;
}

/// Gives the literals of some members that match a phrase, each with its score, best first.
pub type FindLiterals<'a> = &'a dyn Fn(&Phrase, &[MemberId]) -> Result<Vec<(TermId, f64)>, LimitError>;

pub(super) struct Lowering<'a> {
    pub query: &'a Query,
    pub members: &'a dyn Members,
    /// Those that the query is over.
    pub addressed: &'a [MemberId],
    /// That of the innermost `SERVICE` around the pattern.
    pub service_member: Option<MemberId>,
    pub find_literals: FindLiterals<'a>,
    pub searched: BTreeSet<MemberId>,
    pub terms: &'a Terms,
    pub rules: RulesInForce<'a>,
    pub limits: &'a Limits,
    /// The variables that can be named here. A blank node's name starts with `_:`.
    pub scope: HashMap<String, Var>,
    pub variables: Variables,
    /// Those that each `LATERAL` around the pattern passes into it.
    pub lateral_inputs: VarSet,
    pub leaves: Vec<Leaf>,
    /// The size of all copies of the groups of `SERVICE ?variable`: their text, and one for each variable in scope.
    pub copied_bytes: usize,
    /// The same for the groups that go to every member.
    pub repeated_bytes: usize,
    /// Found at the first `SERVICE ?variable`.
    pub unbound_services: OnceCell<UnboundServices>,
}

impl Lowering<'_> {
    pub fn var(&mut self, variable: &term::Variable) -> Var {
        let written = &self.query.written.variables;
        self.in_scope(variable.as_str(), || written.get(variable.as_str()).cloned().map(Variable::Named))
    }

    fn blank(&mut self, node: &BlankNode) -> Var {
        let (label, written) = (node.to_string(), &self.query.written.labels);
        self.in_scope(&label, || written.contains(&label).then(|| Variable::Blank(node.as_str().to_owned())))
    }

    fn in_scope(&mut self, name: &str, as_written: impl FnOnce() -> Option<Variable>) -> Var {
        self.scope.get(name).copied().unwrap_or_else(|| {
            let var = self.variables.add(as_written().unwrap_or(Variable::Generated));
            self.scope.insert(name.to_owned(), var);
            var
        })
    }

    pub fn fresh(&mut self) -> Var {
        self.variables.add(Variable::Generated)
    }

    pub fn slot(&mut self, term: &TermPattern) -> Slot {
        match term {
            TermPattern::NamedNode(iri) => Slot::Term(self.terms.intern_rdf(iri)),
            TermPattern::Literal(literal) => Slot::Term(self.terms.intern_rdf(literal)),
            TermPattern::BlankNode(node) => Slot::Var(self.blank(node)),
            TermPattern::Variable(variable) => Slot::Var(self.var(variable)),
        }
    }

    pub fn name_slot(&mut self, name: &NamedNodePattern) -> Slot {
        match name {
            NamedNodePattern::NamedNode(iri) => Slot::Term(self.terms.intern_rdf(iri)),
            NamedNodePattern::Variable(variable) => Slot::Var(self.var(variable)),
        }
    }

    pub fn leaf(&mut self, subject: Slot, verb: Verb, object: Slot) -> Result<Pattern, SemanticError> {
        if self.leaves.len() >= self.limits.query_parts {
            return Err(LimitError::TooManyParts(self.limits.query_parts).into());
        }
        let leaf = Leaf { id: LeafId(self.leaves.len()), subject, verb, object, graph: None };
        self.leaves.push(leaf.clone());
        Ok(Pattern::Leaf(leaf))
    }
}
