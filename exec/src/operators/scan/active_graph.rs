//! The matrices that one triple pattern reads: those of the active graph in each of its stores.
//!
//! Small named graphs have no matrices, so what a batch can match in them is copied into some. Once those look-ups have
//! cost as much as a copy of all matches would, that copy is made (ski rental).

use std::rc::Rc;

use confed_limits::Held;
use confed_matrix::{Matrix, MatrixUnion, Relation};
use confed_plan::Scan;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT, Slot};
use confed_store::{Graph, GraphName, GraphRef, SmallGraph, TermId, Triples};
use foldhash::HashMap;

use crate::batch::{Batch, SlotReader};
use crate::context::Context;
use crate::error::Result;
use crate::view::View;

/// What it costs to search a small graph, and to copy and sort a triple, where reading a triple costs 1.
const SEARCH_COST: usize = 32;
const COPY_COST: usize = 6;
/// In a list, a matrix and its transpose.
const BYTES_PER_COPY: usize = 32;
/// Asking a graph for the predicates of one node costs as much as trying this many predicates on a batch.
const PREDICATES_PER_NODE: usize = 8;
const MAX_KEPT_UNIONS: usize = 1024;

pub(super) struct ActiveGraph<'q> {
    scan: &'q Scan,
    name: GraphName,
    large: Vec<&'q Graph>,
    small: Vec<SmallGraph<'q>>,
    /// What the present batch can match in the small graphs. Once it has all matches, those are forgotten.
    copy: Graph,
    /// What look-ups in the small graphs may still cost.
    credit: usize,
    held: Held<'q>,
    /// By predicate, and by the position that their rows stand for.
    unions: HashMap<(TermId, usize), Rc<MatrixUnion>>,
    /// The large graphs' relations by predicate, once asking each graph has cost as much as listing them does.
    relations: Option<HashMap<TermId, Vec<&'q Relation>>>,
    graphs_asked: usize,
    relation_count: usize,
}

impl<'q> ActiveGraph<'q> {
    /// Makes what is `kept` from the last batch ready for this one.
    pub fn for_batch<'a>(
        kept: &'a mut Option<Self>,
        context: &Context<'q>,
        view: View<'_>,
        scan: &'q Scan,
        input: &Batch,
    ) -> Result<&'a mut Self> {
        let graph = match kept.take().filter(|kept| kept.name == view.active) {
            Some(graph) => kept.insert(graph),
            None => kept.insert(Self::new(context, view, scan)?),
        };
        if !graph.small.is_empty() {
            graph.copy_matches(input)?;
        }
        Ok(graph)
    }

    fn new(context: &Context<'q>, view: View<'_>, scan: &'q Scan) -> Result<Self> {
        let (mut small, mut large) = (Vec::new(), Vec::new());
        for graph in view.graphs(context.snapshot, &scan.members) {
            match graph {
                GraphRef::Matrices(graph) => large.push(graph),
                GraphRef::Small(graph) => small.push(graph),
            }
        }
        Ok(Self {
            scan,
            name: view.active,
            copy: Graph::default(),
            credit: small.iter().map(|graph| SEARCH_COST + COPY_COST * graph.usual_len()).sum(),
            held: context.budget.hold(0)?,
            unions: HashMap::default(),
            relations: None,
            graphs_asked: 0,
            relation_count: large.iter().map(|graph| graph.relations().len()).sum(),
            large,
            small,
        })
    }

    fn copy_matches(&mut self, input: &Batch) -> Result {
        let readers = self.scan.triple.map(|slot| SlotReader::new(slot, input));
        let mut patterns = Vec::from_iter((0..input.len()).map(|row| readers.map(|reader| reader.bound_at(row))));
        patterns.dedup();
        let (mut triples, mut count) = (Triples::default(), 0);
        let (constants, searches) = (self.scan.triple.map(Slot::term), SEARCH_COST * self.small.len());
        let is_narrow =
            |pattern: &[Option<TermId>; 3]| *pattern != constants && pattern[SUBJECT].or(pattern[OBJECT]).is_some();
        let copies_all = searches * patterns.len() > self.credit || !patterns.iter().all(is_narrow);
        for pattern in if copies_all { vec![constants] } else { patterns } {
            for graph in &self.small {
                triples.extend(graph.matching(pattern).inspect(|_| count += 1));
                self.held.resize(BYTES_PER_COPY * count)?;
                // Without a subject, a graph's triples are read through.
                let read = if pattern[SUBJECT].is_some() { 0 } else { graph.usual_len() };
                self.credit = self.credit.saturating_sub(SEARCH_COST + read);
            }
        }
        (self.copy, self.credit) = (Graph::of(&triples), self.credit.saturating_sub(COPY_COST * count));
        self.unions.clear();
        if copies_all {
            self.small.clear();
        }
        Ok(())
    }

    /// The matrices of a predicate whose rows are its subjects or its objects, as `position` says. For
    /// [`UNBOUND`], those of all predicates.
    pub fn union(&mut self, predicate: TermId, position: usize) -> Rc<MatrixUnion> {
        if let Some(union) = self.unions.get(&(predicate, position)) {
            return union.clone();
        }
        if self.relations.is_none() && self.large.len() > 1 && self.graphs_asked > self.relation_count {
            let (listed, all) = (self.relations.insert(HashMap::default()), self.large.iter());
            all.flat_map(|graph| graph.relations())
                .for_each(|(own, relation)| listed.entry(own).or_default().push(relation));
        }
        let (side, copied) = (side(position), self.copy.relation(predicate));
        let union = Rc::new(match &self.relations {
            _ if predicate == UNBOUND => self.graphs().flat_map(Graph::relations).map(|own| side(own.1)).collect(),
            Some(listed) => listed.get(&predicate).into_iter().flatten().copied().chain(copied).map(side).collect(),
            None => self.large.iter().filter_map(|graph| graph.relation(predicate)).chain(copied).map(side).collect(),
        });
        self.graphs_asked += self.large.len();
        if self.unions.len() < MAX_KEPT_UNIONS {
            self.unions.insert((predicate, position), Rc::clone(&union));
        }
        union
    }

    fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.large.iter().copied().chain([&self.copy])
    }

    /// A matrix whose row 0 has all predicates.
    pub fn predicates(&self) -> Matrix {
        Matrix::from_entries(self.graphs().flat_map(Graph::relations).map(|(predicate, _)| (0, predicate.0)))
    }

    /// A matrix whose row for each of these nodes has at least the predicates that it has at a position.
    pub fn predicates_of(&self, nodes: &[u32], position: usize) -> Matrix {
        let (mut nodes, mut entries) = (nodes.to_vec(), Vec::new());
        nodes.sort_unstable();
        nodes.dedup();
        for graph in self.graphs() {
            if graph.relations().len() <= PREDICATES_PER_NODE * nodes.len() {
                for (predicate, relation) in graph.relations() {
                    side(position)(relation).visit_rows_among(&nodes, |node| entries.push((node, predicate.0)));
                }
            } else {
                for &node in &nodes {
                    let incident = graph.incident(TermId(node), position == OBJECT);
                    entries.extend(incident.map(|(predicate, _)| (node, predicate.0)));
                }
            }
        }
        Matrix::from_entries(entries)
    }
}

fn side(position: usize) -> fn(&Relation) -> &Matrix {
    if position == SUBJECT { Relation::forward } else { Relation::backward }
}
