//! The quads that `CONSTRUCT`, `INSERT` and `DELETE` make of each solution.

use confed_store::{GraphName, Term, TermId, Triple};
use foldhash::HashMap;
use spargebra::term::{GraphNamePattern, GroundQuadPattern, QuadPattern, TermPattern, TriplePattern};

use crate::algebra::{Lowering, Slot, VarSet};
use crate::exec::Batch;
use crate::terms::Terms;

#[derive(Debug, Default)]
pub(crate) struct Template {
    quads: Vec<Line>,
    blanks: HashMap<String, usize>,
}

#[derive(Debug)]
struct Line {
    triple: [Cell; 3],
    graph: Option<Cell>,
    is_deleted: bool,
}

#[derive(Clone, Copy, Debug)]
enum Cell {
    Slot(Slot),
    /// A new node for each solution.
    Blank(usize),
}

impl Template {
    pub fn of_triples(triples: &[TriplePattern], lowering: &mut Lowering<'_>, terms: &Terms) -> Self {
        let in_default_graph = |t: &TriplePattern| QuadPattern {
            subject: t.subject.clone(),
            predicate: t.predicate.clone(),
            object: t.object.clone(),
            graph_name: GraphNamePattern::DefaultGraph,
        };
        Self::of_update(&[], &triples.iter().map(in_default_graph).collect::<Vec<_>>(), lowering, terms)
    }

    pub fn of_update(
        delete: &[GroundQuadPattern],
        insert: &[QuadPattern],
        lowering: &mut Lowering<'_>,
        terms: &Terms,
    ) -> Self {
        let mut template = Self::default();
        for quad in delete.iter().cloned() {
            let quad = QuadPattern {
                subject: quad.subject.into(),
                predicate: quad.predicate,
                object: quad.object.into(),
                graph_name: quad.graph_name,
            };
            template.add(&quad, true, lowering, terms);
        }
        insert.iter().for_each(|quad| template.add(quad, false, lowering, terms));
        template
    }

    fn add(&mut self, quad: &QuadPattern, is_deleted: bool, lowering: &mut Lowering<'_>, terms: &Terms) {
        let mut cell = |term: &TermPattern| match term {
            TermPattern::NamedNode(iri) => Cell::Slot(Slot::Term(terms.intern_rdf(iri))),
            TermPattern::Literal(literal) => Cell::Slot(Slot::Term(terms.intern_rdf(literal))),
            TermPattern::Variable(variable) => Cell::Slot(Slot::Var(lowering.var(variable))),
            TermPattern::BlankNode(node) => {
                let next = self.blanks.len();
                Cell::Blank(*self.blanks.entry(node.as_str().to_owned()).or_insert(next))
            }
        };
        let triple = [cell(&quad.subject), cell(&quad.predicate.clone().into()), cell(&quad.object)];
        let graph = match &quad.graph_name {
            GraphNamePattern::NamedNode(name) => Some(cell(&name.clone().into())),
            GraphNamePattern::Variable(variable) => Some(cell(&variable.clone().into())),
            GraphNamePattern::DefaultGraph => None,
        };
        self.quads.push(Line { triple, graph, is_deleted });
    }

    pub fn vars(&self) -> VarSet {
        let cells = self.quads.iter().flat_map(|line| line.triple.iter().chain(&line.graph));
        cells.filter_map(|cell| if let Cell::Slot(slot) = cell { slot.var() } else { None }).collect()
    }

    pub fn has_blanks(&self) -> bool {
        !self.blanks.is_empty()
    }

    /// The quads for one row, each with whether it is to be deleted. What would not be RDF is left out.
    pub fn fill<'a>(
        &'a self,
        batch: &'a Batch,
        row: usize,
        terms: &'a Terms,
    ) -> impl Iterator<Item = (GraphName, Triple, bool)> + 'a {
        let blanks: Vec<TermId> = (0..self.blanks.len()).map(|_| terms.fresh_blank()).collect();
        self.quads.iter().filter_map(move |line| {
            let id = |cell| match cell {
                Cell::Slot(Slot::Term(id)) => id,
                Cell::Slot(Slot::Var(var)) => batch.get(var, row),
                Cell::Blank(number) => blanks[number],
            };
            let (triple @ [subject, predicate, object], graph) = (line.triple.map(id), line.graph.map(id));
            let is_resource = |id| terms.get(id).is_some_and(|term| !term.is_literal());
            let is_rdf =
                is_resource(subject) && matches!(terms.get(predicate)?, Term::Iri(_)) && terms.get(object).is_some();
            (is_rdf && graph.is_none_or(is_resource)).then_some((graph, triple, line.is_deleted))
        })
    }
}
