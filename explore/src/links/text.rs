//! A map to read in a terminal.

use std::fmt;

use confed_store::Term;
use confed_store::wording::{counted, grouped};
use itertools::Itertools;

use super::types::{Link, Map, NearMiss};
use crate::spelling::{figure, write_columns};

const INDENT: usize = 11;

impl fmt::Display for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spelling = self.spelling();
        if self.links.is_empty() {
            writeln!(f, "No store points to what another describes.")?;
        } else {
            writeln!(
                f,
                "Under each store: how many of its triples point to what another store describes, and an example."
            )?;
        }
        if self.links.iter().any(|link| link.estimate) {
            writeln!(f, "~ marks an estimate, for a remote store.")?;
        }
        if spelling.names.declarations().next().is_some() {
            writeln!(f)?;
            spelling.write_prefixes(f)?;
        }
        let (own, echoes) = self.links.split_at(self.links.partition_point(|link| !link.echo));
        for links in own.chunk_by(|one, next| one.from == next.from) {
            let row = |Link { predicate, to, triples, estimate, example, .. }: &Link| {
                let example = example.iter().flatten().map(|term| spelling.example(term)).join(" → ");
                [figure(Some(*triples), *estimate), spelling.iri(predicate), format!("→ {to}"), example]
            };
            writeln!(f, "\n{}", links[0].from)?;
            write_columns(&Vec::from_iter(links.iter().map(row)), INDENT, f)?;
        }
        if !echoes.is_empty() {
            writeln!(f, "\nLinks to a store that only repeats labels or types")?;
            let row = |own: &Link| {
                [
                    figure(Some(own.triples), false),
                    own.from.clone(),
                    spelling.iri(&own.predicate),
                    format!("→ {}", own.to),
                ]
            };
            write_columns(&Vec::from_iter(echoes.iter().map(row)), INDENT, f)?;
        }
        if !self.overlaps.is_empty() {
            writeln!(f, "\nResources that several stores describe")?;
            let rows = self
                .overlaps
                .iter()
                .map(|own| [figure(Some(own.resources), false), own.stores.join(", "), spelling.example(&own.example)]);
            write_columns(&Vec::from_iter(rows), INDENT, f)?;
        }
        if !self.near_misses.is_empty() {
            writeln!(f, "\nNear misses: the same identifiers under two prefixes")?;
        }
        for miss @ NearMiss { from, to, example: [own, other], rewrite, .. } in &self.near_misses {
            writeln!(f, "\n  {from} has {} where {to} has {}.", Term::Iri(own), Term::Iri(other))?;
            let predicates = miss.predicates.iter().map(|predicate| spelling.iri(predicate)).join(", ");
            let through = if predicates.is_empty() { String::new() } else { format!(" of {predicates}") };
            let (gain, cost) = (miss.gain(), miss.cost());
            match rewrite {
                Some(line) => writeln!(
                    f,
                    "  To join {gain}{through}{cost}, configure:\n    [stores.{}]\n    {line}",
                    table_name(from)
                )?,
                None => writeln!(f, "  A rewrite would join {gain}{through}{cost}, so none is given.")?,
            }
        }
        if !self.near_misses.iter().filter(|miss| miss.rewrite.is_some()).map(|miss| &miss.from).all_unique() {
            writeln!(f, "\n  A store has one rewrite line. To take several, put their rules in one pair of braces.")?;
        }
        Ok(())
    }
}

/// TOML would read a dot in a name as a table inside a table.
fn table_name(store: &str) -> String {
    if store.contains('.') { format!("\"{store}\"") } else { store.to_owned() }
}

impl NearMiss {
    /// What the rewrite would join.
    pub(super) fn gain(&self) -> String {
        format!(
            "about {}",
            if self.triples > 0 { counted(self.triples, "triple") } else { counted(self.resources, "resource") }
        )
    }

    /// What it would part, to follow the gain in a sentence.
    fn cost(&self) -> String {
        let cost = (self.parted > 0).then(|| format!(", and part about {} that join now", grouped(self.parted)));
        cost.unwrap_or_default()
    }

    /// What to do about it, on one line.
    pub(super) fn advice(&self) -> String {
        let (gain, cost) = (self.gain(), self.cost());
        match &self.rewrite {
            Some(line) => format!("to join {gain}{cost}, give {}: {line}", self.from),
            None => format!("a rewrite would join {gain}{cost}, so none is given"),
        }
    }
}

/// On one line.
impl fmt::Display for NearMiss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} and {} have the same identifiers under two prefixes; {}", self.from, self.to, self.advice())
    }
}
