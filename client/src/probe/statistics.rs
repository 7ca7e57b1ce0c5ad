//! The predicates and classes of a store, and the kinds of terms at each.

use std::collections::BTreeMap;

use confed_index::{ClassFacts, Facts, PredicateFacts, TermFacts};
use confed_store::Term;
use confed_store::grammar::quoted;
use oxrdf::vocab::rdf;

use super::prober::{Prober, batches, values};
use crate::{Capability, Cell, RemoteError, Rows, Select, syntax};

/// Markers in the column of prefixes. They cannot be taken for one, since a prefix holds a colon.
const BLANK: &str = "blank";
const LITERAL: &str = "literal";
/// A probe that finds more prefixes than this is repeated with hosts for prefixes.
const MAX_ROWS: usize = 4999;

/// The SPARQL for [`confed_index::prefix_of`].
pub(super) fn prefix(iri: &str) -> String {
    format!(r#"REPLACE(STR({iri}), "^(.*[/#:])(([A-Za-z]*_)[0-9])?[^/#:]*$", "$1$3")"#)
}

fn host(iri: &str) -> String {
    format!(r#"REPLACE(STR({iri}), "^([^:]*:/*[^/#:]*).*$", "$1")"#)
}

impl Prober<'_> {
    /// Each predicate with the number of its triples.
    pub(super) fn predicates(&mut self) -> Result<Facts, RemoteError> {
        let counts =
            format!("SELECT ?p (COUNT(*) AS ?n) {{ {} }} GROUP BY ?p", self.endpoint.in_any_graph("?s ?p ?o", "g"));
        let rows = self.select(&Select::new(&["p", "n"], format!("{{ {counts} }}")))?;
        let mut facts = Facts { all_predicates: true, ..Facts::default() };
        // Some servers give one row of no predicate for an empty store.
        for row in (0..rows.len()).filter(|&row| rows.cell(row, 0) != Cell::Unbound) {
            match valid_iri(rows.cell(row, 0)) {
                Some(iri) => facts.predicates.push(PredicateFacts {
                    iri: iri.into(),
                    triples: rows.number(row, 1),
                    ..PredicateFacts::default()
                }),
                None => facts.all_predicates = false,
            }
        }
        Ok(facts)
    }

    pub(super) fn add_term_statistics(&mut self, facts: &mut Facts) -> Result<(), RemoteError> {
        let has_types = facts.predicates.iter().any(|predicate| *predicate.iri == *rdf::TYPE.as_str());
        facts.all_classes = facts.all_predicates && !has_types;
        if has_types && let Some(classes) = self.term_statistics(&self.endpoint.in_any_graph("?x a ?p", "g"))? {
            facts.classes =
                classes.into_iter().map(|(iri, instances)| ClassFacts { iri: iri.into(), instances }).collect();
            facts.all_classes = true;
        }
        for batch in batches(facts, self.endpoint) {
            let at = |triple| format!("{} {}", values(facts, &batch), self.endpoint.in_any_graph(triple, "g"));
            let (subjects, objects) = (at("?x ?p ?o"), at("?s ?p ?x"));
            let mut subjects = self.term_statistics(&subjects)?.unwrap_or_default();
            let mut objects = self.term_statistics(&objects)?.unwrap_or_default();
            for position in batch {
                let predicate = &mut facts.predicates[position];
                predicate.subjects = subjects.remove(&*predicate.iri).unwrap_or_default();
                predicate.objects = objects.remove(&*predicate.iri).unwrap_or_default();
            }
        }
        Ok(())
    }

    /// The statistics of `?x` in the solutions of `pattern`, grouped by the IRI in `?p`.
    fn term_statistics(&mut self, pattern: &str) -> Result<Option<BTreeMap<String, TermFacts>>, RemoteError> {
        // Ever coarser ways to cut an IRI, each with the number of rows at which it is given up.
        let mut cuts = Vec::new();
        if self.endpoint.dialect().has(Capability::Replace) {
            cuts.extend([(prefix("?x"), Some(MAX_ROWS)), (host("?x"), Some(MAX_ROWS))]);
        }
        cuts.push((quoted(""), None));
        for (cut, limit) in cuts {
            let kind = format!(r#"IF(isBlank(?x), "{BLANK}", IF(isLiteral(?x), "{LITERAL}", {cut}))"#);
            let kinds = format!("{{ SELECT DISTINCT ?p ?x {{ {pattern} }} }} BIND({kind} AS ?kind)");
            let counts = format!("{{ SELECT ?p ?kind (COUNT(*) AS ?n) {{ {kinds} }} GROUP BY ?p ?kind }}");
            match self.try_select_some(&Select { limit, ..Select::new(&["p", "kind", "n"], counts) })? {
                Some(rows) if limit.is_some_and(|limit| rows.len() >= limit) => {}
                rows => return Ok(rows.as_ref().map(read_terms)),
            }
        }
        Ok(None)
    }
}

fn read_terms(rows: &Rows) -> BTreeMap<String, TermFacts> {
    let mut by_name = BTreeMap::new();
    for row in 0..rows.len() {
        let Some(name) = valid_iri(rows.cell(row, 0)) else { continue };
        let none = || TermFacts { distinct: Some(0), prefixes: Vec::new(), blanks: false, literals: false };
        let terms = by_name.entry(name.to_owned()).or_insert_with(none);
        terms.distinct = terms.distinct.zip(rows.number(row, 2)).map(|(so_far, more)| so_far.saturating_add(more));
        match rows.text(row, 1) {
            Some(BLANK) => terms.blanks = true,
            Some(LITERAL) => terms.literals = true,
            Some(prefix) => terms.prefixes.push(prefix.into()),
            None => *terms = TermFacts::default(),
        }
    }
    by_name
}

pub(super) fn valid_iri(cell: Cell<'_>) -> Option<&str> {
    match cell {
        Cell::Term(Term::Iri(iri)) => syntax::iri(iri).map(|_| iri),
        _ => None,
    }
}
