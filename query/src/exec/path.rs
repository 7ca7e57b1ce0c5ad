//! Matches a path pattern for a batch of bindings, by one multi-source run from the ends that are bound.

use std::cell::RefCell;

use confed_cfpq::{Direction, Solver};
use confed_store::{Graph, GraphName, TermId};
use foldhash::HashMap;

use super::output::Output;
use super::scan::{OBJECT, Reader, SUBJECT};
use super::{Batch, Context, Flow, Sink, View};
use crate::algebra::Leaf;
use crate::paths::{CompiledPath, Edges};
use crate::plan::Step;
use crate::terms::UNBOUND;

/// By leaf and active graph. A solver keeps its rows, so later batches compute no source twice.
pub(super) type Solvers = RefCell<HashMap<(usize, GraphName, Direction), Solver>>;

/// A row of the input, the end that the search starts from, and the other end if that is bound too.
type Search = (usize, TermId, TermId);

struct Matcher<'a, 'q> {
    context: &'a Context<'q>,
    leaf: &'a Leaf,
    path: &'a CompiledPath,
    view: View<'a>,
    /// The whole active graph, whose nodes the empty path matches at.
    graphs: Vec<&'q Graph>,
    output: Output<'a>,
}

impl Context<'_> {
    pub(super) fn path(
        &self,
        step: &Step,
        leaf: &Leaf,
        path: &CompiledPath,
        view: View<'_>,
        input: &Batch,
        sink: Sink<'_>,
    ) -> Flow {
        let output = Output::new(step, input, &[leaf.subject.var(), None, leaf.object.var()], self.budget, sink);
        let graphs = view.graphs(self.snapshot, view.members);
        let mut matcher = Matcher { context: self, leaf, path, view, graphs, output };
        let (subjects, objects) = (Reader::new(leaf.subject, input), Reader::new(leaf.object, input));
        let (mut forward, mut backward, mut free) = (Vec::new(), Vec::new(), Vec::new());
        for row in 0..input.len() {
            match (subjects.at(row), objects.at(row)) {
                (UNBOUND, UNBOUND) => free.push(row),
                (subject, object)
                    if subject == UNBOUND || leaf.subject.term().is_none() && leaf.object.term().is_some() =>
                {
                    backward.push((row, object, subject));
                }
                (subject, object) => forward.push((row, subject, object)),
            }
        }
        matcher.search(Direction::Forward, &forward)?;
        matcher.search(Direction::Backward, &backward)?;
        matcher.search_everywhere(&free)?;
        matcher.output.flush()
    }
}

impl Matcher<'_, '_> {
    fn with_solver<T>(
        &mut self,
        direction: Direction,
        work: impl FnOnce(&mut Self, &mut Solver) -> Flow<T>,
    ) -> Flow<T> {
        let (solvers, key) = (&self.context.kept.solvers, (self.leaf.id, self.view.active, direction));
        let kept = solvers.borrow_mut().remove(&key);
        let mut solver = kept
            .unwrap_or_else(|| Solver::new(self.path.grammar.clone(), self.edges(), direction, self.context.engine));
        let outcome = work(self, &mut solver);
        solvers.borrow_mut().insert(key, solver);
        outcome
    }

    fn edges(&self) -> confed_cfpq::Graph {
        let graphs = self.view.graphs(self.context.snapshot, self.context.routes.of(self.leaf));
        let relations = |edges: &Edges| match edges {
            Edges::Predicate(predicate) => {
                graphs.iter().filter_map(|graph| graph.relation(*predicate)).cloned().collect()
            }
            Edges::AllBut(excluded) => {
                let all = graphs.iter().flat_map(|graph| graph.relations());
                all.filter(|(predicate, _)| !excluded.contains(predicate))
                    .map(|(_, relation)| relation.clone())
                    .collect()
            }
        };
        confed_cfpq::Graph::new(self.path.labels.iter().map(relations).collect())
    }

    fn search(&mut self, direction: Direction, searches: &[Search]) -> Flow {
        if searches.is_empty() {
            return Ok(());
        }
        let (near, far) = if direction == Direction::Forward { (SUBJECT, OBJECT) } else { (OBJECT, SUBJECT) };
        self.with_solver(direction, |matcher, solver| {
            let budget = matcher.context.budget;
            let sources: Vec<u32> = searches.iter().map(|search| search.1.0).collect();
            solver.solve(&sources, budget).map_err(|stopped| budget.reason(stopped))?;
            let mut targets = Vec::new();
            for &(row, source, target) in
                searches.iter().filter(|search| matcher.may_start(solver, search.1)).collect::<Vec<_>>()
            {
                let mut values = [UNBOUND; 3];
                (values[near], values[far]) = (source, target);
                if target != UNBOUND {
                    matcher.output.push_counted(row, &values, solver.contains(source.0, target.0).into())?;
                } else if matcher.output.ignores(far) {
                    matcher.output.push_counted(row, &values, solver.count(source.0))?;
                } else {
                    targets.clear();
                    solver.targets(source.0, &mut targets);
                    matcher.output.push_each(row, values, far, &targets)?;
                }
            }
            Ok(())
        })
    }

    /// A solver matches the empty path anywhere. Between two variables, it matches at the graph's nodes only.
    fn may_start(&self, solver: &Solver, source: TermId) -> bool {
        let grammar = &self.path.grammar;
        !grammar.may_match_empty()
            || grammar.matches_empty() && self.leaf.has_given_end
            || solver.count(source.0) != 1
            || self.graphs.iter().any(|graph| graph.has_node(source))
    }

    fn search_everywhere(&mut self, rows: &[usize]) -> Flow {
        if rows.is_empty() {
            return Ok(());
        }
        let mut starts = Vec::new();
        if self.path.grammar.may_match_empty() {
            self.graphs.iter().for_each(|graph| graph.visit_nodes(|node| starts.push(node.0)));
            starts.sort();
            starts.dedup();
        } else {
            starts = self.with_solver(Direction::Forward, |_, solver| Ok(solver.starts()))?;
        }
        let is_loop = self.leaf.subject == self.leaf.object;
        rows.iter().try_for_each(|&row| {
            let search = |&start: &u32| (row, TermId(start), if is_loop { TermId(start) } else { UNBOUND });
            self.search(Direction::Forward, &starts.iter().map(search).collect::<Vec<_>>())
        })
    }
}
