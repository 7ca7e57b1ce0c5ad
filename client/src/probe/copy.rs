//! The index of a small store, mined from a copy of its triples that is then dropped.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;

use confed_index::{Facts, Index, Summary};
use confed_store::{Dictionary, Graph, TermId, Triples};

use super::prober::Prober;
use super::statistics::valid_iri;
use crate::{Cell, RemoteError, Rows, Select};

impl Prober<'_> {
    /// `None` if the store is too large, or if its blank nodes did not come in one reply.
    pub(super) fn mined_from_copy(&mut self, statistics: &Facts) -> Result<Option<Facts>, RemoteError> {
        let Some(size) = statistics.triples().filter(|&size| size <= self.budget.copied_triples) else {
            return Ok(None);
        };
        let rows = self
            .try_select(&Select::new(&["s", "p", "o"], self.endpoint.in_any_graph("?s ?p ?o", "g")).hiding(&["g"]))?;
        // Fewer rows than were counted mean an undeclared row cap.
        let rows = rows.filter(|rows| !rows.has_split_blanks() && rows.len() as u64 >= size);
        Ok(rows.as_ref().and_then(graph_of).map(|(graph, dictionary)| self.mined(&graph, dictionary)))
    }

    fn mined(&self, graph: &Graph, dictionary: Dictionary) -> Facts {
        let index = Index::new(graph, &dictionary, self.budget.index);
        let (stop, time) = (&AtomicBool::new(false), self.budget.time_above_one);
        let index = std::thread::scope(|scope| {
            // Dropping the sender wakes the timer early.
            let (_done, is_done) = mpsc::channel::<()>();
            let timer = std::thread::Builder::new().spawn_scoped(scope, move || {
                let _ = is_done.recv_timeout(time);
                stop.store(true, Relaxed);
            });
            stop.fetch_or(timer.is_err(), Relaxed);
            index.grown_until(graph, &dictionary, stop)
        });
        Summary::new(index, dictionary).facts(true)
    }
}

fn graph_of(rows: &Rows) -> Option<(Graph, Dictionary)> {
    let (mut writer, mut blanks, mut triples) = (Dictionary::default().writer(), HashMap::new(), Triples::default());
    for row in 0..rows.len() {
        let mut id = |column| match rows.cell(row, column) {
            Cell::Term(term) => writer.intern(term).ok(),
            Cell::Blank(label) | Cell::StableBlank(label) => {
                *blanks.entry(label).or_insert_with(|| writer.fresh_blank().ok())
            }
            Cell::Unbound => None,
        };
        let triple = [id(0)?, id(1)?, id(2)?];
        let is_odd_class =
            |class| matches!(class, Cell::Term(term) if !term.is_literal()) && valid_iri(class).is_none();
        if triple[1] == TermId::TYPE && is_odd_class(rows.cell(row, 2)) {
            return None;
        }
        triples.push(triple);
    }
    Some((Graph::of(&triples), writer.finish()))
}
