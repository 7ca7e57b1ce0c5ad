//! An index to read in a terminal.

use std::io::{self, Write};

use confed_store::wording::{counted, grouped};

use super::names::{Labels, Names};
use super::wording::{coverage, node_name};
use crate::{ANY_LITERAL, Facts, Pattern, TermFacts};

/// The most prefixes that are shown for a place.
const PREFIXES: usize = 2;

pub(super) fn write(name: &str, facts: &Facts, all: bool, labels: &Labels, out: &mut dyn Write) -> io::Result<()> {
    let triples = facts.triples().map(|count| format!("{}; ", counted(count, "triple"))).unwrap_or_default();
    writeln!(out, "{name}: {triples}{}", coverage(facts))?;
    let names = Names::of(facts, &[]);
    section(out, None, names.declarations().map(|(prefix, namespace)| format!("PREFIX {prefix}: <{namespace}>")))?;

    let classes = facts.classes.iter().map(|c| (c.instances.distinct, names.short(&c.iri), kinds(&c.instances)));
    section(out, Some("Classes, with their instances"), table(classes.collect()))?;
    let predicates = (facts.predicates.iter())
        .map(|p| (p.triples, names.short(&p.iri), format!("{} → {}", kinds(&p.subjects), kinds(&p.objects))));
    section(out, Some("Predicates, with their triples"), table(predicates.collect()))?;

    for level in facts.patterns.chunk_by(|one, next| one.pattern.size() == next.pattern.size()) {
        let concise = level.iter().filter(|pattern| pattern.concise).count();
        let (size, count) = (level[0].pattern.size(), grouped(level.len() as u64));
        writeln!(out, "\nPatterns of size {size}: {count}, of which {} concise", grouped(concise as u64))?;
        for shown in level.iter().filter(|pattern| all || pattern.concise) {
            let note = shown.count.map(|count| format!("  # {}", grouped(count))).unwrap_or_default();
            writeln!(out, "  {}{note}", as_sparql(&shown.pattern, &names))?;
        }
    }
    section(out, Some("Labels"), labels.keys().map(|iri| format!("  {}", names.labelled(iri, labels))))
}

fn section(out: &mut dyn Write, title: Option<&str>, lines: impl Iterator<Item = String>) -> io::Result<()> {
    for (position, line) in lines.enumerate() {
        if position == 0 {
            writeln!(out, "{}", title.map(|title| format!("\n{title}")).unwrap_or_default())?;
        }
        writeln!(out, "{line}")?;
    }
    Ok(())
}

/// Counts, names and remarks in columns, the largest count first.
fn table(mut rows: Vec<(Option<u64>, String, String)>) -> impl Iterator<Item = String> {
    rows.sort_by_key(|row| std::cmp::Reverse(row.0));
    let width = rows.iter().map(|row| row.1.chars().count()).max().unwrap_or(0).min(60);
    let count = |count: Option<u64>| count.map_or_else(|| "?".into(), grouped);
    rows.into_iter().map(move |(number, name, remark)| format!("{:>11}  {name:width$}  {remark}", count(number)))
}

fn kinds(terms: &TermFacts) -> String {
    let iris = terms.prefixes.iter().take(PREFIXES).map(|prefix| format!("<{}…>", prefix.escape_debug()));
    let more = (terms.prefixes.len() > PREFIXES).then(|| format!("{} more", terms.prefixes.len() - PREFIXES));
    let others = [(terms.blanks, "blank"), (terms.literals, "literal")].into_iter().filter(|kind| kind.0);
    iris.chain(more).chain(others.map(|kind| kind.1.into())).collect::<Vec<_>>().join(", ")
}

/// The pattern as SPARQL triple patterns that match it in `/index/sparql`.
pub fn as_sparql(pattern: &Pattern, names: &Names<'_>) -> String {
    let variable = |node| format!("?{}", node_name(node));
    let statement = |(node, types): (usize, &Vec<crate::Iri>)| {
        let classes: Vec<String> = types.iter().map(|class| names.short(class)).collect();
        let typing = (!types.is_empty()).then(|| format!("a {}", classes.join(", ")));
        let edges = pattern.edges.iter().filter(|edge| edge.subject == node).map(|edge| {
            format!("{} {}", names.short(&edge.predicate), edge.object.map_or(format!("\"{ANY_LITERAL}\""), variable))
        });
        let parts: Vec<String> = typing.into_iter().chain(edges).collect();
        (!parts.is_empty()).then(|| format!("{} {} .", variable(node), parts.join(" ; ")))
    };
    pattern.nodes.iter().enumerate().filter_map(statement).collect::<Vec<_>>().join(" ")
}
