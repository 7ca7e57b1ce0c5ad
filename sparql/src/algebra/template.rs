//! The quads that `CONSTRUCT`, `INSERT` and `DELETE` make of each solution.

use confed_store::{GraphName, Term, TermId, Triple};

use super::{Slot, Var, VarSet};
use crate::Terms;

#[derive(Debug, Default)]
pub struct Template {
    pub(crate) quads: Vec<TemplateQuad>,
    /// How many different blank nodes they have.
    pub(crate) blanks: usize,
}

#[derive(Debug)]
pub(crate) struct TemplateQuad {
    pub triple: [TemplateTerm; 3],
    pub graph: Option<TemplateTerm>,
    pub is_deleted: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum TemplateTerm {
    Slot(Slot),
    /// A new node for each solution.
    Blank(usize),
}

impl Template {
    pub fn vars(&self) -> VarSet {
        let cells = self.quads.iter().flat_map(|quad| quad.triple.iter().chain(&quad.graph));
        cells.filter_map(|cell| if let TemplateTerm::Slot(slot) = cell { slot.var() } else { None }).collect()
    }

    pub fn has_blanks(&self) -> bool {
        self.blanks > 0
    }

    /// The quads for one solution, each with whether it is to be deleted. What would not be RDF is left out.
    pub fn fill<'a>(
        &'a self,
        value_of: impl Fn(Var) -> TermId + 'a,
        terms: &'a Terms,
    ) -> impl Iterator<Item = (GraphName, Triple, bool)> + 'a {
        let blanks: Vec<TermId> = (0..self.blanks).map(|_| terms.fresh_blank()).collect();
        self.quads.iter().filter_map(move |quad| {
            let id = |cell| match cell {
                TemplateTerm::Slot(Slot::Term(id)) => id,
                TemplateTerm::Slot(Slot::Var(var)) => value_of(var),
                TemplateTerm::Blank(number) => blanks[number],
            };
            let (triple @ [subject, predicate, object], graph) = (quad.triple.map(id), quad.graph.map(id));
            let is_resource = |id| terms.get(id).is_some_and(|term| !term.is_literal());
            let is_rdf =
                is_resource(subject) && matches!(terms.get(predicate)?, Term::Iri(_)) && terms.get(object).is_some();
            (is_rdf && graph.is_none_or(is_resource)).then_some((graph, triple, quad.is_deleted))
        })
    }
}
