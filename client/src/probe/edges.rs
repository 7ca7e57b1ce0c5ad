//! The patterns of sizes 0 and 1: the sets of types that nodes have, and the predicates between such sets.

use std::collections::BTreeSet;

use confed_index::{ANONYMOUS_CLASS, Edge, Facts, Iri, Pattern, PatternFacts};
use oxrdf::vocab::rdf;

use super::prober::{Prober, batches, values};
use super::statistics::valid_iri;
use crate::{Capability, Cell, RemoteError, Rows, Select, syntax};

impl Prober<'_> {
    /// Adds all of them or none.
    pub(super) fn add_edges(&mut self, facts: &mut Facts) -> Result<(), RemoteError> {
        let sets = format!(
            "SELECT ?x ({} AS ?types) {{ {} }} GROUP BY ?x",
            joined("?c"),
            self.endpoint.in_any_graph("?x a ?c", "g")
        );
        let counts = format!("{{ SELECT ?types (COUNT(*) AS ?n) {{ {{ {sets} }} }} GROUP BY ?types }}");
        let Some(rows) = self.try_select(&Select::new(&["types", "n"], counts))? else { return Ok(()) };
        let Some(nodes) = read_nodes(&rows).filter(|_| facts.all_predicates) else { return Ok(()) };
        let has_several_types = nodes.iter().any(|node| node.pattern.nodes[0].len() > 1);

        let mut edges = BTreeSet::new();
        for mut batch in batches(facts, self.endpoint) {
            batch.retain(|&position| *facts.predicates[position].iri != *rdf::TYPE.as_str());
            if batch.is_empty() {
                continue;
            }
            let Some(rows) = self.try_select_some(&self.edge_probe(&values(facts, &batch), has_several_types))? else {
                return Ok(());
            };
            let Some(found) = read_edges(&rows) else { return Ok(()) };
            edges.extend(found);
        }
        facts.patterns = nodes.into_iter().chain(edges.into_iter().map(PatternFacts::from)).collect();
        facts.complete_to = 1;
        Ok(())
    }

    /// Grouping by triple costs twice as much, and is needed only where a node has several types.
    fn edge_probe(&self, predicates: &str, has_several_types: bool) -> Select {
        let (triple, subject_type, object_type) = (
            self.endpoint.in_any_graph("?s ?p ?o", "g"),
            self.endpoint.in_any_graph("?s a ?a", "h"),
            self.endpoint.in_any_graph("?o a ?b", "i"),
        );
        let typed = format!("{predicates} {triple} OPTIONAL {{ {subject_type} }} OPTIONAL {{ {object_type} }}");
        let is_loop = if self.endpoint.dialect().has(Capability::SameTerm) { "sameTerm(?s, ?o)" } else { "?s = ?o" };
        let end = format!(r#"IF(isLiteral(?o), "literal", IF({is_loop}, "loop", "node"))"#);
        let pattern = if has_several_types {
            let (from, to) = (joined("?a"), joined("?b"));
            format!(
                "{{ SELECT ?s ?p ?o ({from} AS ?from) ({to} AS ?to) {{ {typed} }} GROUP BY ?s ?p ?o }} BIND({end} AS ?end)"
            )
        } else {
            format!("{typed} BIND({} AS ?from) BIND({} AS ?to) BIND({end} AS ?end)", name("?a"), name("?b"))
        };
        Select {
            distinct: true,
            ..Select::new(&["p", "from", "to", "end"], pattern).hiding(&["s", "o", "a", "b", "g", "h", "i"])
        }
    }
}

/// A class as a string, which is empty for none.
fn name(class: &str) -> String {
    format!(r#"IF(BOUND({class}), IF(isBlank({class}) || isLiteral({class}), "{ANONYMOUS_CLASS}", STR({class})), "")"#)
}

fn joined(class: &str) -> String {
    format!(r#"GROUP_CONCAT(DISTINCT {}; SEPARATOR=" ")"#, name(class))
}

fn types(rows: &Rows, row: usize, column: usize) -> Option<Vec<Iri>> {
    // Other white space, such as a no-break space, may be part of an IRI.
    let types: BTreeSet<&str> = rows.text(row, column)?.split_ascii_whitespace().collect();
    types.into_iter().map(|class| syntax::iri(class).map(|_| class.into())).collect()
}

fn read_nodes(rows: &Rows) -> Option<Vec<PatternFacts>> {
    let node = |row| {
        let pattern = Pattern { nodes: vec![types(rows, row, 0)?], edges: Vec::new() };
        Some(PatternFacts { count: rows.number(row, 1), ..pattern.into() })
    };
    let has_types = |&row: &usize| rows.cell(row, 0) != Cell::Unbound && rows.text(row, 0) != Some("");
    (0..rows.len()).filter(has_types).map(node).collect()
}

fn read_edges(rows: &Rows) -> Option<Vec<Pattern>> {
    let edge = |row| {
        let (predicate, from) = (valid_iri(rows.cell(row, 0))?.into(), types(rows, row, 1)?);
        let (nodes, object) = match rows.text(row, 3)? {
            "literal" => (vec![from], None),
            "loop" => (vec![from], Some(0)),
            _ => (vec![from, types(rows, row, 2)?], Some(1)),
        };
        Some(Pattern { nodes, edges: vec![Edge { subject: 0, predicate, object }] })
    };
    (0..rows.len()).map(edge).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_keeps_its_no_break_space() {
        let body = r#"{"results": {"bindings": [{"types": {"type": "literal", "value": "urn:B urn:A\u00a0"}}]}}"#;
        let rows = crate::results::parse(Some("application/json".into()), body.as_bytes(), &["types".into()]).unwrap();
        assert_eq!(types(&rows, 0, 0), Some(vec!["urn:A\u{a0}".into(), "urn:B".into()]));
    }
}
