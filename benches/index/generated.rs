//! Stores of a million triples that are hard on an index in ways that real files may not be.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use fastrand::Rng;

const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
const NODES: usize = 100_000;
const TYPE_SETS: usize = 10_000;
const PREDICATES: usize = 1_000;

type Generator = fn(&mut dyn Write, &mut Rng) -> io::Result<()>;

pub fn write_all(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let stores: [(&str, Generator); 3] =
        [("types-at-random", at_random), ("types-by-schema", by_schema), ("hubs", hubs)];
    let write = |(name, generate): (&str, Generator)| {
        let path = folder.join(format!("{name}.nt"));
        let mut file = BufWriter::new(File::create(&path)?);
        generate(&mut file, &mut Rng::with_seed(1))?;
        file.flush().map(|()| path)
    };
    stores.into_iter().map(write).collect()
}

fn iri(kind: &str, number: usize) -> String {
    format!("<http://example.org/{kind}/{number}>")
}

/// Two types and eight edges for each node. `edge` gives a predicate, and an object unless that is a literal.
fn typed(out: &mut dyn Write, mut edge: impl FnMut(usize, usize) -> (usize, Option<usize>)) -> io::Result<()> {
    for node in 0..NODES {
        let (subject, set) = (iri("node", node), node % TYPE_SETS);
        writeln!(out, "{subject} {TYPE} {} .", iri("genus", set / 100))?;
        writeln!(out, "{subject} {TYPE} {} .", iri("species", set % 100))?;
        for slot in 0..8 {
            let (predicate, object) = edge(set, slot);
            let object = object.map_or_else(|| format!("\"{node} {slot}\""), |object| iri("node", object));
            writeln!(out, "{subject} {} {object} .", iri("predicate", predicate))?;
        }
    }
    Ok(())
}

/// Nearly every edge is a pattern of its own, so level 1 alone is past the budget.
fn at_random(out: &mut dyn Write, rng: &mut Rng) -> io::Result<()> {
    typed(out, |_, slot| (rng.usize(..PREDICATES), (slot % 2 == 0).then(|| rng.usize(..NODES))))
}

/// A type set fixes its predicates and the type sets that they lead to, so the budget is reached within level 2.
fn by_schema(out: &mut dyn Write, rng: &mut Rng) -> io::Result<()> {
    typed(out, |set, slot| {
        let mut schema = Rng::with_seed((8 * set + slot) as u64);
        let (predicate, range) = (schema.usize(..PREDICATES), schema.usize(..TYPE_SETS));
        (predicate, (slot % 2 == 0).then(|| range + TYPE_SETS * rng.usize(..NODES / TYPE_SETS)))
    })
}

/// Every node is next to a hub with 100,000 neighbours, and to one with 25,000.
fn hubs(out: &mut dyn Write, rng: &mut Rng) -> io::Result<()> {
    for node in 0..2 * NODES {
        let subject = iri("node", node);
        writeln!(out, "{subject} {TYPE} {} .", iri("class", rng.usize(..3)))?;
        writeln!(out, "{subject} {} {} .", iri("predicate", 0), iri("hub", node % 2))?;
        writeln!(out, "{subject} {} {} .", iri("predicate", 1), iri("hub", 2 + rng.usize(..8)))?;
        writeln!(out, "{subject} {} {} .", iri("predicate", 2), iri("node", rng.usize(..=node)))?;
        writeln!(out, "{subject} {} \"{node}\" .", iri("predicate", 3 + rng.usize(..4)))?;
    }
    Ok(())
}
