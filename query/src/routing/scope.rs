//! A pattern as routing sees it: the parts that must all match, and how other parts hang on them.

use std::ops::Range;

use confed_store::TermId;

use crate::algebra::{Leaf, Pattern, Target, Var, VarSet, Verb};
use crate::terms::UNBOUND;

/// Every solution has a match of each of `leaves`, `lists`, `unions` and `sealed`.
#[derive(Default)]
pub(super) struct Scope<'a> {
    pub leaves: Vec<Placed<'a>>,
    /// The columns of `VALUES` that have no `UNDEF`.
    pub lists: Vec<(Var, &'a [TermId])>,
    pub unions: Vec<Vec<Scope<'a>>>,
    /// Aggregates and limited subqueries. They narrow these variables for the rest, but the rest must not narrow
    /// them: that would change what they count or keep.
    pub sealed: Vec<(Scope<'a>, VarSet)>,
    pub dependents: Vec<Dependent<'a>>,
    has_bare_graph: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Placed<'a> {
    pub leaf: &'a Leaf,
    /// The innermost `GRAPH` or `SERVICE` around it, which tells by its address whether two leaves read one graph.
    pub graph: Option<&'a Pattern>,
}

/// The right side of an `OPTIONAL` or `MINUS`, or an `EXISTS`. Its left side narrows it, and it narrows nothing.
pub(super) struct Dependent<'a> {
    pub scope: Scope<'a>,
    /// What its left side is sure to bind.
    pub certain: VarSet,
    /// Where its left side's leaves are among those of the enclosing scope.
    pub left: Range<usize>,
}

impl<'a> Scope<'a> {
    pub fn of(pattern: &'a Pattern) -> Self {
        Self::within(pattern, None)
    }

    fn within(pattern: &'a Pattern, graph: Option<&'a Pattern>) -> Self {
        let mut scope = Self::default();
        scope.add(pattern, graph);
        scope
    }

    fn add(&mut self, pattern: &'a Pattern, graph: Option<&'a Pattern>) {
        let start = self.leaves.len();
        match pattern {
            Pattern::Leaf(leaf) => self.leaves.push(Placed { leaf, graph }),
            Pattern::Join(parts) => parts.iter().for_each(|part| self.add(part, graph)),
            Pattern::Union(parts) => self.unions.push(parts.iter().map(|part| Self::within(part, graph)).collect()),
            Pattern::Values(values) => {
                let columns = values.columns.iter().filter(|(_, ids)| !ids.contains(&UNBOUND));
                self.lists.extend(columns.map(|(var, ids)| (*var, &ids[..])));
            }
            Pattern::LeftJoin { left, right, .. } | Pattern::Minus { left, right } => {
                self.add_with_dependents(left, Some(right), pattern, graph);
            }
            Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } => {
                self.add_with_dependents(inner, None, pattern, graph);
            }
            Pattern::Select { inner, modifiers } if modifiers.offset == 0 && modifiers.limit.is_none() => {
                self.add_with_dependents(inner, None, pattern, graph);
            }
            Pattern::Select { inner, .. } | Pattern::Group { inner, .. } => {
                let mut sealed = Self::default();
                sealed.add_with_dependents(inner, None, pattern, graph);
                self.sealed.push((sealed, pattern.certain()));
            }
            Pattern::Graph { inner, .. } => {
                self.add(inner, Some(pattern));
                let is_read = |placed: &Placed<'_>| {
                    placed.graph.is_some_and(|own| std::ptr::eq(own, pattern)) && placed.is_triple()
                };
                self.has_bare_graph |= !self.leaves[start..].iter().any(is_read);
            }
            Pattern::Service { target: Target::Member(_), silent: false, inner, .. } => self.add(inner, Some(pattern)),
            Pattern::Service { target: Target::Member(_), inner, .. } => {
                self.sealed.push((Self::within(inner, Some(pattern)), VarSet::default()));
            }
            Pattern::Service { target: Target::Elsewhere(..), .. } => {}
        }
    }

    /// Adds `left`, and as its dependents `right` and each `EXISTS` in the expressions of `whole`.
    fn add_with_dependents(
        &mut self,
        left: &'a Pattern,
        right: Option<&'a Pattern>,
        whole: &'a Pattern,
        graph: Option<&'a Pattern>,
    ) {
        let start = self.leaves.len();
        self.add(left, graph);
        for pattern in right.into_iter().chain(whole.tested()) {
            let scope = Self::within(pattern, graph);
            self.dependents.push(Dependent { scope, certain: left.certain(), left: start..self.leaves.len() });
        }
    }

    /// Whether a `GRAPH` in it can match a graph without reading a triple of it.
    pub fn lists_graphs(&self) -> bool {
        let sealed = self.sealed.iter().map(|(scope, _)| scope);
        let mut inner = self.unions.iter().flatten().chain(sealed).chain(self.dependents.iter().map(|d| &d.scope));
        self.has_bare_graph || inner.any(Self::lists_graphs)
    }
}

impl Placed<'_> {
    pub fn is_triple(self) -> bool {
        matches!(self.leaf.verb, Verb::Predicate(_))
    }

    pub fn shares_graph(self, other: Self) -> bool {
        self.graph.map(std::ptr::from_ref) == other.graph.map(std::ptr::from_ref)
    }
}
