//! The patterns that one index has and another lacks.
//!
//! One new kind of edge brings hundreds of larger patterns with it. Those say nothing new, and are left out.

use std::collections::BTreeMap;
use std::fmt;

use confed_index::render::{Labels, Names, as_sparql};
use confed_index::{Edge, Facts, Pattern, PatternFacts, Summary};
use confed_store::wording::{counted, grouped};
use foldhash::HashSet;
use itertools::Itertools;
use serde::{Serialize, Serializer};

pub struct PatternChange {
    /// Both indexes are complete to this size, and no larger pattern is compared.
    pub complete_to: usize,
    pub added: Vec<PatternFacts>,
    pub removed: Vec<PatternFacts>,
    pub labels: Labels,
}

impl PatternChange {
    /// With `all`, also the patterns that contain another which has come or gone. It has no labels yet.
    pub fn between(before: &Summary, after: &Summary, all: bool) -> Self {
        let (complete_to, [before, after]) =
            (before.complete_to().min(after.complete_to()), [before, after].map(|own| own.facts(true)));
        let only_in = |one: &Facts, other: &Facts| {
            let others = HashSet::from_iter(other.patterns.iter().map(|facts| &facts.pattern));
            let is_new =
                |pattern: &Pattern| complete_to > 0 && pattern.size() <= complete_to && !others.contains(pattern);
            let is_shown = |pattern: &Pattern| all || pattern.size() < 2 || !parts(pattern).any(|part| is_new(&part));
            one.patterns.iter().filter(|facts| is_new(&facts.pattern) && is_shown(&facts.pattern)).cloned().collect()
        };
        Self { complete_to, added: only_in(&after, &before), removed: only_in(&before, &after), labels: Labels::new() }
    }

    /// Their classes and predicates.
    pub fn iris(&self) -> impl Iterator<Item = &str> {
        self.added.iter().chain(&self.removed).flat_map(|facts| iris_of(&facts.pattern))
    }

    /// Each as SPARQL, with a comment that has its count and its labels.
    fn spelled(&self, patterns: &[PatternFacts], names: &Names<'_>) -> Vec<String> {
        let spell = |PatternFacts { pattern, count, .. }: &PatternFacts| {
            let count = count.map(|count| counted(count, if pattern.size() == 0 { "resource" } else { "triple" }));
            let labelled = iris_of(pattern).unique().filter(|&iri| self.labels.contains_key(iri));
            let comment = count.into_iter().chain(labelled.map(|iri| names.labelled(iri, &self.labels))).join(", ");
            as_sparql(pattern, names) + if comment.is_empty() { "" } else { "  # " } + &comment
        };
        patterns.iter().map(spell).collect()
    }
}

fn iris_of(pattern: &Pattern) -> impl Iterator<Item = &str> {
    pattern.nodes.iter().flatten().chain(pattern.edges.iter().map(|edge| &edge.predicate)).map(|iri| &**iri)
}

/// The connected patterns that it has with one edge less.
fn parts(pattern: &Pattern) -> impl Iterator<Item = Pattern> {
    (0..pattern.size()).filter_map(|left_out| {
        let mut edges = pattern.edges.clone();
        edges.remove(left_out);
        let kept =
            Vec::from_iter(edges.iter().flat_map(|edge| [Some(edge.subject), edge.object]).flatten().sorted().dedup());
        let node = |old: usize| kept.partition_point(|&own| own < old);
        let edges =
            edges.into_iter().map(|edge| Edge { subject: node(edge.subject), object: edge.object.map(node), ..edge });
        Pattern { nodes: kept.iter().map(|&old| pattern.nodes[old].clone()).collect(), edges: edges.collect() }
            .minimal()
    })
}

impl fmt::Display for PatternChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (names, [came, went]) =
            (Names::for_iris(self.iris(), &[]), [&self.added, &self.removed].map(|own| grouped(own.len() as u64)));
        writeln!(
            f,
            "# Patterns of up to {}: {came} came (+), {went} went (-)",
            counted(self.complete_to as u64, "edge")
        )?;
        names.declarations().try_for_each(|(prefix, namespace)| writeln!(f, "PREFIX {prefix}: <{namespace}>"))?;
        for (sign, patterns) in [('-', &self.removed), ('+', &self.added)] {
            self.spelled(patterns, &names).iter().try_for_each(|pattern| writeln!(f, "{sign} {pattern}"))?;
        }
        Ok(())
    }
}

impl Serialize for PatternChange {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Spelled<'a> {
            complete_to: usize,
            prefixes: BTreeMap<&'a str, &'a str>,
            added: Vec<String>,
            removed: Vec<String>,
        }
        let names = Names::for_iris(self.iris(), &[]);
        let [added, removed] = [&self.added, &self.removed].map(|patterns| self.spelled(patterns, &names));
        Spelled { complete_to: self.complete_to, prefixes: names.declarations().collect(), added, removed }
            .serialize(serializer)
    }
}
