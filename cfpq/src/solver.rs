//! One grammar on one graph in one direction, solved for as many sources as are asked for.

use std::sync::Arc;

use confed_matrix::{GrowingRow, Matrix, Relation, Reservation};

use crate::layered::SweptRows;
use crate::machine::Machine;
use crate::multi_source::{MultiSource, Targets};
use crate::normal_form::{NormalForm, Production};
use crate::plain::{Algorithm, AllPairs};
use crate::tuned::{RowView, Tuned};
use crate::{Budget, Cache, Direction, Grammar, Graph, Label, Part, Stopped};

/// The algorithm. All give the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Engine {
    #[default]
    MultiSource,
    Azimov,
    Kronecker,
}

/// Finds where the matching paths from a source end. Going backward, a source is the end of the path.
///
/// The empty path matches at any source, whether or not the graph has it.
pub struct Solver {
    engine: Engine,
    rows: MultiSource,
    matches_empty: bool,
    /// What either of the plain engines has found.
    all_pairs: Option<AllPairs>,
    all_pairs_bytes: Reservation,
}

impl Solver {
    pub fn new(grammar: Arc<Grammar>, graph: Graph, direction: Direction, engine: Engine) -> Self {
        let (matches_empty, rows) = (grammar.matches_empty(), MultiSource::new(grammar, graph, direction));
        Self { engine, rows, matches_empty, all_pairs: None, all_pairs_bytes: Reservation::default() }
    }

    /// Shares rows with all other solvers of the same problem in `cache`. For a solver that has not yet been used.
    pub fn with_cache(mut self, cache: &Arc<Cache>) -> Self {
        self.rows.cache = Some(cache.clone());
        self.with_layouts_in(cache)
    }

    /// Shares only the layouts of matrices, which hold no rows.
    pub fn with_layouts_in(mut self, cache: &Arc<Cache>) -> Self {
        self.rows.layouts = Some(cache.clone());
        self
    }

    /// Uses up to this many threads, rather than as many as rayon has.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.rows.search.threads = Some(threads);
        self
    }

    /// Computes the targets of these sources, which may repeat. Sources from earlier calls stay solved.
    pub fn solve(&mut self, sources: &[u32], budget: &dyn Budget) -> Result<(), Stopped> {
        let algorithm = match self.engine {
            Engine::MultiSource => return self.rows.solve(Machine::START, sources, budget),
            Engine::Azimov => Algorithm::Azimov,
            Engine::Kronecker => Algorithm::Kronecker,
        };
        if self.all_pairs.is_none() {
            let Tuned { grammar, graph, direction, .. } = &self.rows.search;
            let pairs = AllPairs::new(grammar, graph, *direction, algorithm, budget)?;
            self.all_pairs_bytes.resize(pairs.bytes(), budget)?;
            self.all_pairs = Some(pairs);
        }
        Ok(())
    }

    /// The number of targets of a solved source.
    #[inline]
    pub fn count(&self, source: u32) -> usize {
        match &self.all_pairs {
            Some(pairs) => pairs.targets(&source).len(),
            None => {
                let row = self.row(source);
                row.len() + usize::from(self.omits_source(row, source))
            }
        }
    }

    /// The number of all matches, if a sweep over the whole graph finds it sooner than solving all [`Self::starts`] would.
    pub fn total_by_sweep(&mut self, budget: &dyn Budget) -> Result<Option<usize>, Stopped> {
        if self.engine != Engine::MultiSource || self.matches_empty {
            return Ok(None);
        }
        let starts = self.openings().0.iter().map(|matrix| matrix.row_count()).sum();
        Ok(self.rows.sweep_if_it_pays(starts, budget)?.map(SweptRows::total))
    }

    /// Whether a path matches from a solved source to `target`.
    #[inline]
    pub fn contains(&self, source: u32, target: u32) -> bool {
        match &self.all_pairs {
            Some(pairs) => pairs.targets(&source).binary_search(&target).is_ok(),
            None => self.row(source).contains(target) || source == target && self.matches_empty,
        }
    }

    /// Appends each target of a solved source once, in any order.
    #[inline]
    pub fn targets(&self, source: u32, targets: &mut Vec<u32>) {
        match &self.all_pairs {
            Some(pairs) => targets.extend_from_slice(pairs.targets(&source)),
            None => {
                let row = self.row(source);
                targets.extend(self.omits_source(row, source).then_some(source));
                row.append_to(targets);
            }
        }
    }

    /// As [`Self::contains`], for a source that need not be solved. The search ends at the first match.
    pub fn reaches(&mut self, source: u32, target: u32, budget: &dyn Budget) -> Result<bool, Stopped> {
        if self.engine != Engine::MultiSource {
            self.solve(&[source], budget)?;
        }
        Ok(self.contains(source, target) || self.all_pairs.is_none() && self.rows.reaches(source, target, budget)?)
    }

    /// Targets of a source that need not be solved, each once: at least `wanted`, or else all.
    pub fn some_targets(&mut self, source: u32, wanted: usize, budget: &dyn Budget) -> Result<Vec<u32>, Stopped> {
        let (mut seen, mut targets) = (GrowingRow::default(), Vec::new());
        if self.matches_empty {
            seen.insert(source);
            targets.push(source);
        }
        self.probe(source, budget, |more| {
            more.insert_into(&mut seen, &mut targets);
            targets.len() >= wanted
        })?;
        if targets.len() < wanted {
            targets.clear();
            self.targets(source, &mut targets);
        }
        Ok(targets)
    }

    /// The targets of all these sources together, each once. It is one search, from a vertex with an edge to each source.
    pub fn targets_of_any(&self, sources: &[u32], budget: &dyn Budget) -> Result<Vec<u32>, Stopped> {
        let (Tuned { grammar, graph, direction, .. }, mut targets) = (&self.rows.search, Vec::new());
        let Some(&root) = sources.first() else { return Ok(targets) };
        let mut labels = Vec::from_iter(graph.labels().map(<[Part]>::to_vec));
        labels.resize(labels.len().max(grammar.label_count()), Vec::new());
        let grammar = Arc::new(grammar.after_edge(Label(labels.len() as u32), *direction));
        let relation = Relation::from_entries(sources.iter().map(|&source| (root, source)));
        labels.push(vec![Part { relation, kind: u32::MAX, text: 0 }]);
        let mut solver = Self::new(grammar, Graph::of_parts(labels), *direction, self.engine);
        let outcome = solver.solve(&[root], budget).map(|()| solver.targets(root, &mut targets));
        budget.release(solver.reserved());
        outcome.map(|()| targets)
    }

    fn probe(
        &mut self,
        source: u32,
        budget: &dyn Budget,
        is_enough: impl FnMut(RowView) -> bool,
    ) -> Result<(), Stopped> {
        match self.engine {
            Engine::MultiSource => self.rows.probe(source, budget, is_enough),
            Engine::Azimov | Engine::Kronecker => self.solve(&[source], budget),
        }
    }

    #[inline]
    fn row(&self, source: u32) -> Targets<'_> {
        self.rows.row(Machine::START, source).unwrap_or(Targets::Searched(RowView::EMPTY))
    }

    /// Whether the source is its own target only by the empty path, which rows may omit.
    #[inline]
    fn omits_source(&self, row: Targets, source: u32) -> bool {
        self.matches_empty && !matches!(row, Targets::Numbered(_)) && !row.contains(source)
    }

    /// The bytes that this solver holds of its budget, for the caller to release when it drops the solver.
    pub fn reserved(&self) -> usize {
        self.rows.reserved() + self.all_pairs_bytes.bytes()
    }

    /// Candidate sources, ascending: at least every vertex that has a match which an isolated vertex lacks.
    pub fn starts(&self) -> Vec<u32> {
        let (matrices, mut starts) = self.openings();
        matrices.into_iter().for_each(|matrix| starts.extend_from_slice(&matrix.row_numbers()));
        // The stable sort merges the ascending runs.
        starts.sort();
        starts.dedup();
        starts
    }

    /// The edges that a match may begin with, and the vertices that a test at its beginning asks for.
    fn openings(&self) -> (Vec<&Matrix>, Vec<u32>) {
        let Tuned { grammar, graph, direction, .. } = &self.rows.search;
        let form = &grammar.rules.normal_form;
        let mut seen = vec![false; form.productions.len()];
        let (mut pending, mut edges, mut targets) = (vec![NormalForm::start(*direction)], Vec::new(), Vec::new());
        while let Some(head) = pending.pop() {
            if std::mem::replace(&mut seen[head], true) {
                continue;
            }
            for &production in &form.productions[head] {
                match production {
                    Production::Empty => {}
                    Production::Edge(label, direction) => edges.push((label, direction)),
                    Production::Unit(only) => pending.push(only),
                    Production::Pair(left, right) if grammar.rules.nullable_if_tests_pass[left] => {
                        pending.extend([left, right])
                    }
                    Production::Pair(left, _) => pending.push(left),
                    Production::Test(path, target) => {
                        pending.push(path);
                        targets.extend(target);
                    }
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        (edges.into_iter().flat_map(|(label, direction)| graph.matrices(label, direction)).collect(), targets)
    }
}
