//! A difference as [RDF Patch](https://afs.github.io/rdf-patch/): a line with `D` or `A` for each quad that goes or comes.

use std::fmt;

use confed_store::{GraphName, Reload, TermId, Triple};
use foldhash::HashMap;

pub struct Patch<'a> {
    reload: &'a Reload,
    /// The lines about one subject and predicate come together, the `D` before the `A`.
    lines: Vec<(GraphName, [TermId; 2], bool, TermId)>,
    /// A blank node without one is written as queries give it.
    pub(super) labels: HashMap<TermId, String>,
}

impl<'a> Patch<'a> {
    pub fn of(reload: &'a Reload) -> Self {
        let line = |is_added| move |(graph, [s, p, o]): (GraphName, Triple)| (graph, [s, p], is_added, o);
        let (mut lines, added) = rayon::join(
            || Vec::from_iter(reload.removed().map(line(false))),
            || Vec::from_iter(reload.added().map(line(true))),
        );
        lines.extend(added);
        lines.sort_unstable();
        Self { reload, lines, labels: HashMap::default() }
    }

    /// The quads that go, and those that come.
    pub fn counts(&self) -> [usize; 2] {
        [false, true].map(|is_added| self.lines.iter().filter(|line| line.2 == is_added).count())
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = TermId> {
        self.lines.iter().flat_map(|&(graph, [s, p], _, o)| [s, p, o].into_iter().chain(graph))
    }
}

impl fmt::Display for Patch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for lines in self.lines.chunks(1 << 12) {
            let dictionary = self.reload.dictionary.clone();
            for &(graph, [subject, predicate], is_added, object) in lines {
                f.write_str(if is_added { "A" } else { "D" })?;
                for id in [subject, predicate, object].into_iter().chain(graph) {
                    match self.labels.get(&id) {
                        Some(label) => write!(f, " _:{label}")?,
                        None => write!(f, " {}", dictionary.term(id))?,
                    }
                }
                f.write_str(" .\n")?;
            }
        }
        Ok(())
    }
}
