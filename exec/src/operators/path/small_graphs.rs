//! Matches a path in many small named graphs with one search.
//!
//! Their edges are copied side by side into one graph, whose vertices are pairs of a graph's name and a node. No edge
//! leads from one name to another, so a path there is a path within one of them.

use std::collections::VecDeque;
use std::rc::Rc;

use confed_cfpq::{Direction, Solver};
use confed_limits::{Budget, Held};
use confed_plan::{PathScan, Step};
use confed_sparql::algebra::{Edges, Slot, Var};
use confed_store::{Graph, TermId, Triples};
use foldhash::{HashMap, HashSet};

use super::edges::EdgeSources;
use crate::batch::{Batch, SlotReader};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::output::Output;
use crate::pipeline::Operator;
use crate::row_set::RowSet;
use crate::view::{View, ascending};

/// About how many edges and sources one search takes.
const SEARCH_SIZE: usize = 1 << 15;
const BYTES_PER_EDGE: usize = 64;

pub(crate) struct SmallGraphPaths<'q> {
    step: &'q Step,
    scan: &'q PathScan,
    name: Var,
    /// The graphs that it leaves out.
    large: Rc<HashSet<TermId>>,
    cursor: Option<Cursor<'q>>,
}

struct Cursor<'q> {
    input: Batch,
    output: Output<'q>,
    /// The first row that has not been started, and the graphs that are left for the one before it.
    next_row: usize,
    graphs: std::vec::IntoIter<TermId>,
    search: Option<Search<'q>>,
}

struct Search<'q> {
    /// Numbers the pairs of a name and a node.
    vertices: RowSet,
    /// Each with its row.
    sources: VecDeque<(usize, Direction, u32)>,
    /// By direction.
    solvers: [Option<Solver>; 2],
    budget: &'q Budget,
    _held: Held<'q>,
}

impl Drop for Search<'_> {
    fn drop(&mut self) {
        self.budget.release(self.solvers.iter().flatten().map(Solver::reserved).sum());
    }
}

/// The graphs in which a path can match for a row, ascending, or `None` for any.
pub(crate) fn graphs_to_search(
    context: &Context<'_>,
    view: View<'_>,
    scan: &PathScan,
    input: &Batch,
    row: usize,
) -> Option<Vec<TermId>> {
    let matches_anywhere = scan.has_given_end && scan.path.grammar.matches_empty();
    let [subject, object] = ends(scan, input, row);
    let end = Some(subject.or(object).filter(|_| !matches_anywhere)?);
    let graphs = [(end, None), (None, end)].map(|(s, o)| view.named_graphs_holding(context.snapshot, s, o));
    Some(ascending(graphs.concat()))
}

fn ends(scan: &PathScan, input: &Batch, row: usize) -> [Option<TermId>; 2] {
    [scan.leaf.subject, scan.leaf.object].map(|end| SlotReader::new(end, input).bound_at(row))
}

impl<'q> SmallGraphPaths<'q> {
    pub fn new(step: &'q Step, scan: &'q PathScan, name: Var, large: Rc<HashSet<TermId>>) -> Self {
        Self { step, scan, name, large, cursor: None }
    }

    /// The next row and graph to search.
    fn next_place(&self, context: &Context<'q>, view: View<'_>, cursor: &mut Cursor<'q>) -> Option<(usize, TermId)> {
        loop {
            if let Some(graph) = cursor.graphs.find(|graph| !self.large.contains(graph)) {
                return Some((cursor.next_row - 1, graph));
            }
            let row = Some(cursor.next_row).filter(|&row| row < cursor.input.len())?;
            let graphs = match SlotReader::new(Slot::Var(self.name), &cursor.input).bound_at(row) {
                Some(graph) => Vec::from_iter(view.has_named_graph(context.snapshot, graph).then_some(graph)),
                None => graphs_to_search(context, view, self.scan, &cursor.input, row)
                    .unwrap_or_else(|| view.named_graphs(context.snapshot, Vec::new())),
            };
            (cursor.graphs, cursor.next_row) = (graphs.into_iter(), row + 1);
        }
    }

    /// `None` if all rows have been searched.
    fn next_search(
        &self,
        context: &Context<'q>,
        view: View<'_>,
        cursor: &mut Cursor<'q>,
    ) -> Result<Option<Search<'q>>> {
        let (scan, path, terms, budget) = (self.scan, &self.scan.path, context.terms, context.budget);
        let only_predicate = if let [Edges::Predicate(only)] = path.labels[..] { Some(only) } else { None };
        let (mut vertices, mut sources, mut edges) = (RowSet::new(2), VecDeque::new(), Triples::default());
        // By name, the vertices that have edges.
        let (mut copied, mut size) = (HashMap::default(), 0);
        while size + sources.len() < SEARCH_SIZE
            && let Some((row, name)) = self.next_place(context, view, cursor)
        {
            let view = View { active: Some(name), ..view };
            let with_edges = copied.entry(name).or_insert_with(|| {
                let (first, graphs) = (vertices.len() as u32, view.graphs(context.snapshot, &scan.members));
                for [tail, predicate, head] in
                    graphs.iter().flat_map(|graph| graph.matching([None, only_predicate, None]))
                {
                    if path.labels.iter().any(|label| label.includes(predicate, terms)) {
                        let [tail, head] = [tail, head].map(|node| TermId(vertices.insert(&[name, node]).0));
                        edges.push([tail, predicate, head]);
                        size += 1;
                    }
                }
                size += 1;
                first..vertices.len() as u32
            });
            let everywhere = || view.graphs(context.snapshot, view.members);
            match ends(scan, &cursor.input, row) {
                [subject, object] if let Some(end) = subject.or(object) => {
                    if scan.is_anchored || everywhere().iter().any(|graph| graph.has_node(end)) {
                        let direction = if subject.is_some() { Direction::Forward } else { Direction::Backward };
                        sources.push_back((row, direction, vertices.insert(&[name, end]).0));
                    }
                }
                _ if path.grammar.may_match_empty() => {
                    let mut nodes = Vec::new();
                    everywhere()
                        .iter()
                        .for_each(|graph| graph.visit_nodes(|node| nodes.push(vertices.insert(&[name, node]).0)));
                    nodes.sort_unstable();
                    nodes.dedup();
                    sources.extend(nodes.into_iter().map(|vertex| (row, Direction::Forward, vertex)));
                }
                _ => sources.extend(with_edges.clone().map(|vertex| (row, Direction::Forward, vertex))),
            }
        }
        if copied.is_empty() {
            return Ok(None);
        }
        let (held, edges) = (budget.hold(BYTES_PER_EDGE * (size + sources.len()))?, Graph::of(&edges));
        let mut search = Search { vertices, sources, solvers: [None, None], budget, _held: held };
        for direction in [Direction::Forward, Direction::Backward] {
            let own = search.sources.iter().filter(|source| source.1 == direction).map(|source| source.2);
            if let own @ [_, ..] = &Vec::from_iter(own)[..] {
                let graph = EdgeSources::of_copy(&edges, path, terms).graph(path, terms);
                let solver = Solver::new(path.grammar.clone(), graph, direction, context.environment.paths.engine);
                let solver = search.solvers[direction as usize].insert(solver);
                solver.solve(own, budget).map_err(|stopped| budget.reason(stopped))?;
            }
        }
        Ok(Some(search))
    }

    /// Adds the matches of the search's sources, as far as the output has room.
    fn emit(&self, Cursor { input, output, search, .. }: &mut Cursor<'q>) {
        let mut targets = Vec::new();
        while let Some(Search { vertices, sources, solvers, .. }) = search.as_mut().filter(|_| !output.is_full()) {
            let Some((row, direction, source)) = sources.pop_front() else { return *search = None };
            targets.clear();
            solvers[direction as usize].iter().for_each(|solver| solver.targets(source, &mut targets));
            let (&[name, near], [_, object]) = (vertices.row(source), ends(self.scan, input, row)) else { continue };
            for far in targets.iter().map(|&target| vertices.row(target)[1]) {
                match direction {
                    Direction::Forward if object.is_some_and(|object| object != far) => {}
                    Direction::Forward => output.push(row, &[near, far, name]),
                    Direction::Backward => output.push(row, &[far, near, name]),
                }
            }
        }
    }
}

impl<'q> Operator<'q> for SmallGraphPaths<'q> {
    fn open(&mut self, _: &Context<'q>, _: Scope<'_>, input: Batch) -> Result {
        let places = [self.scan.leaf.subject.var(), self.scan.leaf.object.var(), Some(self.name)];
        let output = Output::new(self.step, &input, &places);
        self.cursor = Some(Cursor { input, output, next_row: 0, graphs: Default::default(), search: None });
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let Some(mut cursor) = self.cursor.take() else { return Ok(None) };
        if cursor.search.is_none() {
            let Some(search) = self.next_search(context, scope.view, &mut cursor)? else { return Ok(None) };
            cursor.search = Some(search);
        }
        self.emit(&mut cursor);
        let batch = cursor.output.take(&cursor.input, context.budget)?;
        self.cursor = Some(cursor);
        Ok(Some(batch.unwrap_or_default()))
    }
}
