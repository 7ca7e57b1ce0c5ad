//! All that joins two vertices: the edges that matching paths rest on, and those paths, shortest first.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use confed_matrix::{Reservation, TimeSlice};
use hashbrown::HashSet;

use super::chart::Chart;
use super::ranking::Ranking;
use super::ropes::{RopeId, Ropes};
use super::shortest::ShortestError;
use crate::inclusion::{Question, System, support};
use crate::machine::{Machine, StateId};
use crate::multi_source::MultiSource;
use crate::{Budget, Direction, Grammar, Graph, Step, Stopped};

/// The budget checks for each of two quick attempts at ranking paths: within their support, which may prove large, and
/// in the whole graph, where they may lie nearby. If both fail, the support is found whatever it takes.
const QUICK: usize = 16;
/// A chart has at least this size before its paths are ranked, unless it is complete.
const FIRST_CHART: usize = 256;

/// Explains matches of one grammar in one graph.
pub struct Explainer {
    grammar: Arc<Grammar>,
    graph: Graph,
    /// By direction.
    engines: [MultiSource; 2],
    /// The direction that was last the cheaper.
    favourite: Direction,
}

impl Explainer {
    pub fn new(grammar: Arc<Grammar>, graph: Graph) -> Self {
        let engines =
            [Direction::Forward, Direction::Backward].map(|way| MultiSource::new(grammar.clone(), graph.clone(), way));
        Self { grammar, graph, engines, favourite: Direction::Forward }
    }

    /// See [`crate::Solver::reserved`].
    pub fn reserved(&self) -> usize {
        self.engines.iter().map(MultiSource::reserved).sum()
    }

    /// Each edge that a matching path from `start` to `end` walks, or that a match of one of its node tests does.
    /// They ascend, and none is `inverse`.
    pub fn support(&mut self, start: u32, end: u32, budget: &dyn Budget) -> Result<Vec<Step>, Stopped> {
        let mut systems = [None, None];
        let edges = self.race([start, end], &mut systems, budget).and_then(|()| {
            let side = self.favourite as usize;
            let system = systems[side].as_mut().expect("the winner has a system");
            grounds(&mut self.engines[side], system, [start, end][side], budget)
        });
        systems.iter_mut().flatten().for_each(|system| system.held.clear(budget));
        edges
    }

    /// Settles a system from each end in turn, until one is done. Its direction becomes the favourite.
    fn race(&mut self, ends: [u32; 2], systems: &mut [Option<System>; 2], budget: &dyn Budget) -> Result<(), Stopped> {
        // A node test that is cut short starts again, so the turns have to grow.
        for checks in 0.. {
            let (side, slice) = (self.favourite as usize, TimeSlice::new(budget, checks));
            let system = match &mut systems[side] {
                Some(system) => system,
                none => none.insert(system(
                    &mut self.engines[side],
                    Machine::START,
                    &[ends[side]],
                    Some(&[ends[1 - side]]),
                    budget,
                )?),
            };
            if slice.outcome(self.engines[side].settle(system, &slice))?.is_some() || system.is_settled() {
                break;
            }
            self.favourite = self.favourite.reversed();
        }
        Ok(())
    }

    /// Up to `count` different matching paths from `start` to `end`, shortest first. One of them that has more than
    /// `limit` edges is an error.
    pub fn paths(
        &mut self,
        [start, end]: [u32; 2],
        count: usize,
        limit: u64,
        budget: &dyn Budget,
    ) -> Result<Paths, ShortestError> {
        let [first, second] = [(); 2].map(|()| TimeSlice::new(budget, QUICK));
        let (small_support, forward) = (first.outcome(self.support(start, end, &first))?, Direction::Forward as usize);
        let nearby = match small_support {
            None => second.outcome(rank(&mut self.engines[forward], [start, end], count, &second))?,
            Some(_) => None,
        };
        let paths = match nearby {
            Some(paths) => paths,
            None => {
                let support = small_support.map_or_else(|| self.support(start, end, budget), Ok)?;
                let mut engine =
                    MultiSource::new(self.grammar.clone(), self.graph.restricted(&support), Direction::Forward);
                let paths = rank(&mut engine, [start, end], count, budget);
                budget.release(engine.reserved());
                paths?
            }
        };
        match paths.ranked.last() {
            Some(&longest) if paths.ropes.get(longest).length > limit => Err(ShortestError::TooLong { limit }),
            _ => Ok(paths),
        }
    }
}

/// Some paths, shortest first. They share their parts until they are asked for.
pub struct Paths {
    ropes: Ropes,
    ranked: Vec<RopeId>,
}

impl Paths {
    pub fn get(&self, position: usize) -> Option<Vec<Step>> {
        self.ranked.get(position).map(|&path| self.ropes.steps(path))
    }

    pub fn bytes(&self) -> usize {
        self.ropes.bytes() + size_of_val(&self.ranked[..])
    }
}

fn rank(engine: &mut MultiSource, ends: [u32; 2], count: usize, budget: &dyn Budget) -> Result<Paths, Stopped> {
    let mut chart = Chart::keeping_derivations();
    let paths = deepen(&mut chart, engine, ends, count, budget);
    chart.held.clear(budget);
    let mut paths = paths?;
    // The state machine leaves out the empty path, unless a node test is on it.
    if ends[0] == ends[1] && engine.search.grammar.matches_empty() && paths.ranked.first() != Some(&Ropes::EMPTY) {
        paths.ranked.insert(0, Ropes::EMPTY);
        paths.ranked.truncate(count);
    }
    Ok(paths)
}

/// Doubles the chart until it has enough paths. It has all that are shorter than the depth that it has come to.
fn deepen(
    chart: &mut Chart,
    engine: &mut MultiSource,
    [start, end]: [u32; 2],
    count: usize,
    budget: &dyn Budget,
) -> Result<Paths, Stopped> {
    chart.search_from(start);
    let (mut longest, mut is_complete) = (0, false);
    loop {
        let size = FIRST_CHART.max(2 * chart.size());
        while chart.size() < size && !is_complete {
            match chart.advance(engine, budget)? {
                Some(depth) => longest = depth.saturating_sub(1).min(u128::from(u64::MAX - 1)) as u64,
                None => (longest, is_complete) = (u64::MAX, true),
            }
        }
        // The depths of 0 and 1 both give a `longest` of 0, which then proves nothing.
        let mut ranking = Ranking::new(longest, budget);
        let goal = chart.found(start, end).filter(|_| longest > 0 && count > 0);
        let ranked = goal.map_or(Ok(Vec::new()), |goal| ranking.rank(chart, goal, count))?;
        if is_complete || ranked.len() == count {
            return Ok(Paths { ropes: std::mem::replace(&mut ranking.ropes, Ropes::new()), ranked });
        }
    }
}

/// For the matches of a box from these sources to these ends, which ascend, or to any.
fn system(
    engine: &mut MultiSource,
    entry: StateId,
    sources: &[u32],
    ends: Option<&[u32]>,
    budget: &dyn Budget,
) -> Result<System, Stopped> {
    let (product, ends) = (engine.product(budget)?, ends.map(<[u32]>::to_vec));
    let is_end = move |vertex| ends.as_ref().is_none_or(|ends| ends.binary_search(&vertex).is_ok());
    let mut system = System::new(product).with_ends(is_end);
    system.add_sources(product, entry, sources);
    Ok(system)
}

/// The edges for a settled system of the start, and then for the node tests that those need, and so on.
fn grounds(
    engine: &mut MultiSource,
    first: &mut System,
    source: u32,
    budget: &dyn Budget,
) -> Result<Vec<Step>, Stopped> {
    let mut found = Found::default();
    let outcome = found.add(engine, first, (Machine::START, &[source]), budget).and_then(|()| {
        while let Some(((entry, origin), vertices)) = found.pending.pop_first() {
            let vertices = Vec::from_iter(vertices);
            let (sources, ends) =
                if origin.is_some() { (origin.as_slice(), Some(&vertices[..])) } else { (&vertices[..], None) };
            let mut system = system(engine, entry, sources, ends, budget)?;
            let outcome = engine
                .settle(&mut system, budget)
                .and_then(|()| found.add(engine, &mut system, (entry, sources), budget));
            system.held.clear(budget);
            outcome?;
        }
        Ok(())
    });
    found.held.clear(budget);
    outcome?;
    found.edges.sort_unstable();
    found.edges.dedup();
    Ok(found.edges)
}

#[derive(Default)]
struct Found {
    edges: Vec<Step>,
    tests: HashSet<Question>,
    /// The vertices of the tests whose edges are not there yet, by entry and origin.
    pending: BTreeMap<(StateId, Option<u32>), BTreeSet<u32>>,
    held: Reservation,
}

impl Found {
    fn add(
        &mut self,
        engine: &mut MultiSource,
        system: &mut System,
        sources: (StateId, &[u32]),
        budget: &dyn Budget,
    ) -> Result<(), Stopped> {
        let grounds =
            engine.with_product(budget, |product, oracle| support(system, product, sources, oracle, budget))?;
        self.edges.extend(grounds.edges.into_iter().map(|step| Step { inverse: false, ..step }));
        for Question { entry, origin, vertex } in grounds.tests.into_iter().filter(|&test| self.tests.insert(test)) {
            self.pending.entry((entry, origin)).or_default().insert(vertex);
        }
        self.held.resize(size_of_val(&self.edges[..]) + 32 * self.tests.len(), budget)
    }
}
