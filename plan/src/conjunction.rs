//! A pattern as source selection sees it: the parts that must all match, and how the other parts depend on them.

use std::ops::Range;

use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Leaf, Pattern, Slot, Target, Var, VarSet, Verb};
use confed_store::TermId;

/// Every solution has a match of each of `leaves`, `lists`, `unions` and `opaque`.
#[derive(Default)]
pub(crate) struct Conjunction<'a> {
    pub leaves: Vec<ScopedLeaf<'a>>,
    /// The columns of `VALUES` that have no `UNDEF`.
    pub lists: Vec<(Var, &'a [TermId])>,
    pub unions: Vec<Vec<Conjunction<'a>>>,
    /// Aggregates and limited subqueries. They narrow these variables for the rest, but the rest must not narrow
    /// them: that would change what they count or keep.
    pub opaque: Vec<(Conjunction<'a>, VarSet)>,
    pub dependents: Vec<Dependent<'a>>,
    has_bare_graph: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct ScopedLeaf<'a> {
    pub leaf: &'a Leaf,
    pub graph: ActiveGraph,
}

/// The innermost `GRAPH` or `SERVICE` around a pattern. Two leaves with the same one read the same graph.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct ActiveGraph {
    /// Numbers them from 1. Outside all of them it is 0.
    number: usize,
    /// What follows `GRAPH`.
    pub name: Option<Slot>,
}

/// How many [`ActiveGraph`]s have been numbered.
#[derive(Default)]
struct GraphCounter(usize);

impl GraphCounter {
    fn next(&mut self, name: Option<Slot>) -> ActiveGraph {
        self.0 += 1;
        ActiveGraph { number: self.0, name }
    }
}

/// The right side of an `OPTIONAL`, `MINUS` or `LATERAL`, or an `EXISTS`. Its left side narrows it, and it narrows nothing.
pub(crate) struct Dependent<'a> {
    pub conjunction: Conjunction<'a>,
    /// What its left side is sure to bind.
    pub certain: VarSet,
    /// Where its left side's leaves are among those of the enclosing conjunction.
    pub left: Range<usize>,
}

impl<'a> Conjunction<'a> {
    pub fn of(pattern: &'a Pattern) -> Self {
        Self::within(pattern, ActiveGraph::default(), &mut GraphCounter::default())
    }

    fn within(pattern: &'a Pattern, graph: ActiveGraph, counter: &mut GraphCounter) -> Self {
        let mut conjunction = Self::default();
        conjunction.add(pattern, graph, counter);
        conjunction
    }

    fn add(&mut self, pattern: &'a Pattern, graph: ActiveGraph, counter: &mut GraphCounter) {
        let start = self.leaves.len();
        match pattern {
            Pattern::Leaf(leaf) => self.leaves.push(ScopedLeaf { leaf, graph }),
            Pattern::Join(parts) => parts.iter().for_each(|part| self.add(part, graph, counter)),
            Pattern::Union(parts) => {
                self.unions.push(parts.iter().map(|part| Self::within(part, graph, counter)).collect())
            }
            Pattern::Values(values) => {
                let columns = values.columns.iter().filter(|(_, ids)| !ids.contains(&UNBOUND));
                self.lists.extend(columns.map(|(var, ids)| (*var, &ids[..])));
            }
            Pattern::LeftJoin { left, right, .. }
            | Pattern::Minus { left, right }
            | Pattern::Lateral { left, right } => {
                self.add_with_dependents(left, Some(right), pattern, graph, counter);
            }
            Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } => {
                self.add_with_dependents(inner, None, pattern, graph, counter);
            }
            Pattern::Select { inner, modifiers } if !modifiers.is_sliced() => {
                self.add_with_dependents(inner, None, pattern, graph, counter);
            }
            Pattern::Select { inner, .. } | Pattern::Group { inner, .. } => {
                let mut opaque = Self::default();
                opaque.add_with_dependents(inner, None, pattern, graph, counter);
                self.opaque.push((opaque, pattern.certain()));
            }
            Pattern::Graph { name, inner } => {
                let own = counter.next(Some(*name));
                self.add(inner, own, counter);
                let is_read = |scoped: &ScopedLeaf<'_>| scoped.graph == own && scoped.is_triple();
                self.has_bare_graph |= !self.leaves[start..].iter().any(is_read);
            }
            Pattern::Service { target: Target::Member(_), silent: false, inner, .. } => {
                self.add(inner, counter.next(None), counter)
            }
            Pattern::Service { target: Target::Member(_), inner, .. } => {
                self.opaque.push((Self::within(inner, counter.next(None), counter), VarSet::default()));
            }
            Pattern::PathData(_) | Pattern::Service { target: Target::External(..) | Target::Verbatim(..), .. } => {}
        }
    }

    /// Adds `left`, and as its dependents `right` and each `EXISTS` in the expressions of `whole`.
    fn add_with_dependents(
        &mut self,
        left: &'a Pattern,
        right: Option<&'a Pattern>,
        whole: &'a Pattern,
        graph: ActiveGraph,
        counter: &mut GraphCounter,
    ) {
        let start = self.leaves.len();
        self.add(left, graph, counter);
        for pattern in right.into_iter().chain(whole.tested()) {
            let conjunction = Self::within(pattern, graph, counter);
            self.dependents.push(Dependent { conjunction, certain: left.certain(), left: start..self.leaves.len() });
        }
    }

    /// Visits it and each conjunction inside it, with its context: the leaves outside that match whenever a match of
    /// it matters.
    pub fn visit(&self, context: &[ScopedLeaf<'a>], visit: &mut dyn FnMut(&Self, &[ScopedLeaf<'a>])) {
        visit(self, context);
        let together = if self.unions.is_empty() { Vec::new() } else { [context, &self.leaves].concat() };
        self.unions.iter().flatten().for_each(|branch| branch.visit(&together, visit));
        self.opaque.iter().for_each(|(opaque, _)| opaque.visit(&[], visit));
        for dependent in &self.dependents {
            dependent.conjunction.visit(&self.leaves[dependent.left.clone()], visit);
        }
    }

    /// Whether a `GRAPH` in it can match a graph without reading a triple of it.
    pub fn lists_graphs(&self) -> bool {
        let opaque = self.opaque.iter().map(|(conjunction, _)| conjunction);
        let mut inner =
            self.unions.iter().flatten().chain(opaque).chain(self.dependents.iter().map(|d| &d.conjunction));
        self.has_bare_graph || inner.any(Self::lists_graphs)
    }
}

impl ScopedLeaf<'_> {
    pub fn is_triple(self) -> bool {
        matches!(self.leaf.verb, Verb::Predicate(_))
    }
}
