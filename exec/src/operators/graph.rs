//! `GRAPH`: the pattern is evaluated in each named graph by itself, and only then joined with the graph's name.
//!
//! Binding the name first would let `MINUS`, `OPTIONAL` and aggregates inside see a variable that is not theirs.

use std::collections::BTreeMap;

use confed_catalog::Snapshot;
use confed_plan::Op;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{SUBJECT, Slot};
use confed_store::TermId;

use crate::batch::{Batch, SlotReader};
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::pipeline::{Operator, Pipeline};
use crate::view::View;

pub(super) struct InGraph<'q> {
    pub name: Slot,
    pub inner: Pipeline<'q>,
}

impl<'q> Operator<'q> for InGraph<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let (mut placed, anywhere) = self.rows_by_graph(context.snapshot, scope.view, &input);
        // A triple pattern matches nothing in a graph that is not there, so nobody need be asked whether it is.
        let reads_triples = matches!(self.inner.steps.first().map(|step| &step.op), Some(Op::BindJoin(_)))
            && scope.view.listed().is_none();
        let is_doubtful = |&graph: &TermId| !reads_triples && !scope.view.has_named_graph(context.snapshot, graph);
        let asks = scope.view.listed().is_none() && (!anywhere.is_empty() || placed.keys().any(is_doubtful));
        let remote = if asks { context.remote.graph_names(scope.view.members)? } else { Vec::new() };
        placed.retain(|graph, _| !is_doubtful(graph) || remote.contains(graph));
        let everywhere =
            if anywhere.is_empty() { Vec::new() } else { scope.view.named_graphs(context.snapshot, remote) };
        let placed = placed.iter().map(|(graph, rows)| (*graph, rows));
        for (graph, rows) in placed.chain(everywhere.into_iter().map(|graph| (graph, &anywhere))) {
            let scope = Scope { view: View { active: Some(graph), ..scope.view }, ..scope };
            context.budget.check()?;
            self.inner.run(context, scope, input.gather_if(rows, |_| true), &mut |mut batch| {
                let mut clashes = vec![false; batch.len()];
                if let Slot::Var(var) = self.name {
                    batch.bind(var, vec![graph; batch.len()], &mut clashes);
                }
                sink(batch.without(&clashes))
            })?;
        }
        Ok(())
    }
}

impl InGraph<'_> {
    /// The rows that can match in known graphs only, by graph, and those that can match in any.
    fn rows_by_graph(
        &self,
        snapshot: &Snapshot,
        view: View<'_>,
        input: &Batch,
    ) -> (BTreeMap<TermId, Vec<u32>>, Vec<u32>) {
        let subjects = match self.inner.steps.first().map(|step| &step.op) {
            Some(Op::Scan(scan)) => Some(SlotReader::new(scan.triple[SUBJECT], input)),
            _ => None,
        };
        let (names, mut placed, mut anywhere) =
            (SlotReader::new(self.name, input), BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for row in 0..input.len() {
            let mut place = |graph| placed.entry(graph).or_default().push(row as u32);
            match (names.at(row), subjects.map_or(UNBOUND, |subjects| subjects.at(row))) {
                (UNBOUND, UNBOUND) => anywhere.push(row as u32),
                (UNBOUND, subject) => view.named_graphs_about(snapshot, subject).into_iter().for_each(place),
                (graph, _) => place(graph),
            }
        }

        (placed, anywhere)
    }
}
