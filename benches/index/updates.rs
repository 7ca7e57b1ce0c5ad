//! Writes of ten triples, one after the other, each timed with the change to the matrices.

use std::fmt;
use std::time::Instant;

use confed_index::Index;
use confed_store::{Dictionary, Graph, Term, Triple, Triples};
use fastrand::Rng;

use crate::{Outcome, quantile};

const WRITES: usize = 200;
const TRIPLES: usize = 10;

#[derive(Default)]
pub struct Writes {
    times: Vec<f64>,
    /// How many left work to the background.
    unfinished: usize,
}

impl fmt::Display for Writes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let times = &mut self.times.clone();
        write!(f, "{:.2} ms (p95 {:.2})", quantile(times, 0.5), quantile(times, 0.95))?;
        if self.unfinished > 0 { write!(f, ", {} unfinished", self.unfinished) } else { Ok(()) }
    }
}

/// An insertion gives new subjects the triples of random old ones, so it meets hubs as often as the data does.
/// A deletion takes random triples from all over the store.
pub fn measure(graph: &Graph, dictionary: &Dictionary, index: &Index) -> Outcome<[Writes; 2]> {
    let (mut graph, mut dictionary, mut index) = (graph.clone(), dictionary.clone(), index.clone());
    let (mut rng, all) = (Rng::with_seed(1), Vec::from_iter(graph.triples()));
    let mut results = [Writes::default(), Writes::default()];
    for write in 0..2 * WRITES {
        let (mut added, mut removed, mut writer) = (Vec::<Triple>::new(), Vec::new(), dictionary.writer());
        while added.len() + removed.len() < TRIPLES {
            let triple = all[rng.usize(..all.len())];
            if write % 2 == 1 {
                removed.push(triple);
                continue;
            }
            let copy = writer.intern(Term::Iri(&format!("http://example.org/new/{write}-{}", added.len())))?;
            let rows = graph.outgoing(triple[0]).map(|(predicate, matrix)| (predicate, matrix.row(triple[0].0)));
            for (predicate, objects) in rows {
                added.extend(objects.iter().map(|&object| [copy, predicate, confed_store::TermId(object)]));
            }
        }
        dictionary = writer.finish();
        let (added, removed) = (added.into_iter().take(TRIPLES).collect::<Triples>(), Triples::from_iter(removed));

        let start = Instant::now();
        let after = graph.changed(&added, &removed);
        index = index.updated(&graph, &after, &added, &removed.only_in(&graph, &after), &dictionary);
        results[write % 2].times.push(start.elapsed().as_secs_f64() * 1e3);
        results[write % 2].unfinished += usize::from(index.is_building());
        graph = after;
        index = index.completed(&graph, &dictionary);
    }
    Ok(results)
}
