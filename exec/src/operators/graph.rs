//! `GRAPH`: the pattern is evaluated in each named graph by itself, and only then joined with the graph's name.
//!
//! Binding the name first would let `MINUS`, `OPTIONAL` and aggregates inside see a variable that is not theirs.

use std::collections::{BTreeMap, btree_map};
use std::vec;

use confed_plan::{Graphs, Op, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT, Slot};
use confed_store::TermId;

use crate::batch::{Batch, SlotReader, positions_where};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::{Operator, Pipeline};
use crate::remote::{Bindings, FragmentRows};
use crate::view::{View, ascending};

/// A row with more matches in remote stores than this is tried in every graph.
const MAX_REMOTE_MATCHES: usize = 64;

type Holders = Option<Vec<TermId>>;
type Placed = BTreeMap<TermId, Vec<u32>>;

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
        let (mut placed, anywhere) = self.rows_by_graph(context, scope.view, &input)?;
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
    fn rows_by_graph(&self, context: &Context<'_>, view: View<'_>, input: &Batch) -> Result<(Placed, Vec<u32>)> {
        let (names, mut placed, mut anywhere) = (SlotReader::new(self.name, input), Placed::new(), Vec::new());
        let free = positions_where((0..input.len()).map(|row| names.at(row) == UNBOUND));
        let mut holders = holders(context, view, self.inner.steps(), &input.gather_if(&free, |_| true))?.into_iter();
        for row in 0..input.len() as u32 {
            let own = names.bound_at(row as usize).map(|graph| vec![graph]).or_else(|| holders.next().flatten());
            match own {
                Some(graphs) => graphs.into_iter().for_each(|graph| placed.entry(graph).or_default().push(row)),
                None => anywhere.push(row),
            }
        }
        Ok((placed, anywhere))
    }
}

/// For each row, the graphs in which `steps` can match, or `None` for any. It goes by one of them.
fn holders(context: &Context<'_>, view: View<'_>, steps: &[Step], input: &Batch) -> Result<Vec<Holders>> {
    let rows = 0..input.len();
    let is_keyed = |op: &&Op| match op {
        Op::Scan(scan) => scan.graph.is_none() && scan.vars().any(|var| input.is_always_bound(var)),
        _ => false,
    };
    let ops = steps.iter().map(|step| &step.op).filter(|_| !rows.is_empty());
    match ops.clone().find(is_keyed).or(ops.clone().next()) {
        Some(Op::Scan(scan)) if scan.graph.is_none() => {
            let readers = [SUBJECT, OBJECT].map(|end| SlotReader::new(scan.triple[end], input));
            Ok(rows.map(|row| view.holders(context.snapshot, readers.map(|reader| reader.bound_at(row)))).collect())
        }
        Some(Op::BindJoin(join)) => {
            context.remote.with_table(join.fragment, UNBOUND, |table| remote_holders(context, view, table, input))
        }
        Some(Op::Union(branches)) => branches.iter().try_fold(vec![Some(Vec::new()); rows.len()], |all, steps| {
            let pairs = all.into_iter().zip(holders(context, view, steps, input)?);
            Ok(pairs.map(|(ours, theirs)| Some(ascending([ours?, theirs?].concat()))).collect())
        }),
        _ => Ok(vec![None; rows.len()]),
    }
}

/// Fetches the matches in all graphs for the rows that have a key. Each graph then finds them in the table.
fn remote_holders<'q>(
    context: &Context<'q>,
    view: View<'_>,
    table: &mut FragmentRows<'q>,
    input: &Batch,
) -> Result<Vec<Holders>> {
    let mut holders = vec![None; input.len()];
    let Graphs::Each(name) = table.fragment.graphs else { return Ok(holders) };
    let Some(name) = table.column(name) else { return Ok(holders) };
    let mut bindings = Bindings::new(table, View { active: None, ..view }, input);
    bindings.groups.retain(|(columns, _)| !columns.is_empty());
    let (demands, readers) = (bindings.demands(table, input), bindings.readers(input));
    if !demands.is_empty() {
        context.remote.fetch(std::slice::from_mut(table), &demands, None)?;
    }
    for (columns, rows) in &bindings.groups {
        table.index(columns);
        for &row in rows {
            let key = Vec::from_iter(columns.iter().map(|column| readers[column.0].at(row)));
            let matches = table.with_key(columns, &key).take(MAX_REMOTE_MATCHES + 1);
            let graphs = Vec::from_iter(matches.map(|number| table.row(number)[name.0]));
            holders[row] = (graphs.len() <= MAX_REMOTE_MATCHES).then(|| ascending(graphs));
        }
    }
    Ok(holders)
}
