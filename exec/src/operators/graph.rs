//! `GRAPH`: the pattern is evaluated in each named graph by itself, and only then joined with the graph's name.
//!
//! Binding the name first would let `MINUS`, `OPTIONAL` and aggregates inside see a variable that is not theirs.

use std::collections::{BTreeMap, btree_map};
use std::vec;

use confed_catalog::Snapshot;
use confed_plan::Op;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT, Slot};
use confed_store::TermId;

use crate::batch::{Batch, SlotReader};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::{Operator, Pipeline};
use crate::view::View;

pub(super) struct InGraph<'q> {
    name: Slot,
    inner: Pipeline<'q>,
    input: Batch,
    /// The graphs that are still to come, each with its own rows.
    placed: btree_map::IntoIter<TermId, Vec<u32>>,
    /// Those that follow, each with the rows that can match `anywhere`.
    everywhere: vec::IntoIter<TermId>,
    anywhere: Vec<u32>,
    /// The graph that `inner` is open in.
    current: Option<TermId>,
}

impl<'q> Operator<'q> for InGraph<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        let (mut placed, anywhere) = self.rows_by_graph(context.snapshot, scope.view, &input);
        // A triple pattern matches nothing in a graph that is not there, so nobody need be asked whether it is.
        let reads_triples = matches!(self.inner.steps().first().map(|step| &step.op), Some(Op::BindJoin(_)))
            && scope.view.listed().is_none();
        let is_doubtful = |&graph: &TermId| !reads_triples && !scope.view.has_named_graph(context.snapshot, graph);
        let asks = scope.view.listed().is_none() && (!anywhere.is_empty() || placed.keys().any(is_doubtful));
        let remote = if asks { context.remote.graph_names(scope.view.members)? } else { Vec::new() };
        placed.retain(|graph, _| !is_doubtful(graph) || remote.contains(graph));
        let everywhere =
            if anywhere.is_empty() { Vec::new() } else { scope.view.named_graphs(context.snapshot, remote) };
        (self.placed, self.everywhere, self.anywhere) = (placed.into_iter(), everywhere.into_iter(), anywhere);
        (self.input, self.current) = (input, None);
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        loop {
            let scope = Scope { view: View { active: self.current, ..scope.view }, ..scope };
            if let Some(graph) = self.current
                && let Some(mut batch) = self.inner.next(context, scope)?
            {
                let mut clashes = vec![false; batch.len()];
                if let Slot::Var(var) = self.name {
                    batch.bind(var, vec![graph; batch.len()], &mut clashes);
                }
                return Ok(Some(batch.without(&clashes)));
            }
            context.budget.check()?;
            let placed = self.placed.next();
            let placed = placed.as_ref().map(|(graph, rows)| (*graph, rows));
            let Some((graph, rows)) = placed.or_else(|| Some((self.everywhere.next()?, &self.anywhere))) else {
                return Ok(None);
            };
            self.inner.open(self.input.gather_if(rows, |_| true));
            self.current = Some(graph);
        }
    }
}

impl<'q> InGraph<'q> {
    pub fn new(name: Slot, inner: Pipeline<'q>) -> Self {
        let (input, placed, everywhere, anywhere) = Default::default();
        Self { name, inner, input, placed, everywhere, anywhere, current: None }
    }

    /// The rows that can match in known graphs only, by graph, and those that can match in any.
    fn rows_by_graph(
        &self,
        snapshot: &Snapshot,
        view: View<'_>,
        input: &Batch,
    ) -> (BTreeMap<TermId, Vec<u32>>, Vec<u32>) {
        let ends = match self.inner.steps().first().map(|step| &step.op) {
            Some(Op::Scan(scan)) => Some([SUBJECT, OBJECT].map(|end| SlotReader::new(scan.triple[end], input))),
            _ => None,
        };
        let (names, mut placed, mut anywhere) =
            (SlotReader::new(self.name, input), BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for row in 0..input.len() {
            let mut place = |graph| placed.entry(graph).or_default().push(row as u32);
            match (
                names.at(row),
                ends.map_or([None; 2], |ends| ends.map(|end| Some(end.at(row)).filter(|&id| id != UNBOUND))),
            ) {
                (UNBOUND, [None, None]) => anywhere.push(row as u32),
                (UNBOUND, [subject, object]) => {
                    view.named_graphs_holding(snapshot, subject, object).into_iter().for_each(place)
                }
                (graph, _) => place(graph),
            }
        }

        (placed, anywhere)
    }
}
