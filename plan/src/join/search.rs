//! Dynamic programming over the sets of a join's items, cheapest first (Knuth's generalization of Dijkstra's algorithm).
//!
//! A plan that has the entering rows is the start of a pipeline. One that lacks them is a build side, so trees may be
//! bushy. Sets that cost more than the best whole plan are never looked at.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::JoinGraph;
use super::items::{Items, START};
use super::moves::{Move, State};
use crate::estimate::Estimator;

/// The most parts that are planned together.
pub(crate) const MAX_PARTS: usize = 10;
/// About what it costs to look at a set. A greedy plan that costs less than looking at all of them is taken as it is.
const COST_PER_SET: f64 = 30.0;
/// What it costs to try a move. The search gives up once it has cost as much as the greedy plan, but not before so many.
const COST_PER_MOVE: f64 = 100.0;
const FREE_MOVES: usize = 4000;
const FEW_SETS: usize = 32;

/// The plans that the search has made, each a move away from an earlier one.
pub(crate) struct JoinTree {
    plans: Vec<Plan>,
    pub best: usize,
}

#[derive(Clone, Copy)]
struct Plan {
    state: State,
    cost: f64,
    last: Option<(usize, Move)>,
}

impl JoinTree {
    /// The moves of a plan, from the first.
    pub fn moves(&self, plan: usize) -> Vec<Move> {
        let mut moves = Vec::from_iter(
            std::iter::successors(self.plans[plan].last, |last| self.plans[last.0].last).map(|last| last.1),
        );
        moves.reverse();
        moves
    }

    pub fn items(&self, plan: usize) -> Items {
        self.plans[plan].state.items
    }

    fn cost(&self) -> f64 {
        self.plans[self.best].cost
    }
}

/// If the first plan is a costly one, the estimates are improved by samples and it plans again.
pub(crate) fn best_tree(graph: &mut JoinGraph<'_>, estimator: &Estimator<'_>) -> JoinTree {
    graph.count_by_types(estimator);
    let greedy = Search::new(graph).greedy();
    let is_sampled = graph.take_samples(estimator, greedy.cost());
    let sets = 1 << graph.parts.len();
    let is_cheap = !is_sampled && sets >= FEW_SETS && greedy.cost() < COST_PER_SET * sets as f64;
    if is_cheap && (graph.is_connected || !graph.has_comparisons()) {
        return greedy;
    }
    let moves = FREE_MOVES.saturating_add((greedy.cost() / COST_PER_MOVE) as usize);
    Search::new(graph).exhaustive(moves).unwrap_or(greedy)
}

struct Search<'a, 'p> {
    graph: &'a JoinGraph<'p>,
    plans: Vec<Plan>,
    /// The entering rows and all parts.
    all: Items,
    /// The part of the pipeline's work that is expected to be done before enough rows have come.
    share: f64,
}

impl<'a, 'p> Search<'a, 'p> {
    fn new(graph: &'a JoinGraph<'p>) -> Self {
        let all = graph.assignment(0) - 1;
        // Enough rows may come late or never, so the saving is only half believed, and not against a sorted or hash join.
        let goal = graph.goal.filter(|_| !graph.has_comparisons());
        let share = goal.map_or(1.0, |goal| (goal / graph.state(all, [None; 2], 1.0).rows.max(1.0)).min(1.0).sqrt());
        let plans = [START, 0].map(|items| Plan { state: graph.state(items, [None; 2], 1.0), cost: 0.0, last: None });
        Self { graph, plans: plans.into(), all, share }
    }

    fn visit_successors(&self, number: usize, mut visit: impl FnMut(Plan)) {
        let Plan { state: from, cost, .. } = self.plans[number];
        let share = if from.items & START == 0 { 1.0 } else { self.share };
        self.graph.visit_moves(from, &mut |own, state, more| {
            visit(Plan { state, cost: cost + share * more, last: Some((number, own)) })
        });
    }

    /// Takes each time the move that costs least, together with the rows that it leaves.
    fn greedy(mut self) -> JoinTree {
        let mut best = 0;
        loop {
            let (mut next, weight) = (None::<Plan>, |plan: &Plan| plan.cost + plan.state.rows);
            self.visit_successors(best, |plan| next = next.filter(|next| weight(next) <= weight(&plan)).or(Some(plan)));
            let Some(next) = next else { return JoinTree { plans: self.plans, best } };
            best = self.plans.len();
            self.plans.push(next);
        }
    }

    /// `None` if it takes more than so many `moves`.
    fn exhaustive(mut self, mut moves: usize) -> Option<JoinTree> {
        // By set, the cost of its best plan so far. Costs are not negative, so their bits sort as they do.
        let (mut least, mut queue) =
            (vec![f64::INFINITY; self.all as usize + 1], BinaryHeap::from([Reverse((0, 0)), Reverse((0, 1))]));
        let (mut finished, mut found) = (Vec::<usize>::new(), Vec::new());
        while let Some(Reverse((_, number))) = queue.pop() {
            let Plan { state, cost, .. } = self.plans[number];
            if state.items & self.all == self.all {
                return Some(JoinTree { plans: self.plans, best: number });
            } else if cost > least[(state.items & self.all) as usize] {
                continue;
            }
            self.visit_successors(number, |plan| found.push(plan));
            for &other in finished.iter().filter(|&&other| self.plans[other].state.items & state.items & self.all == 0)
            {
                let best = least[((self.plans[other].state.items | state.items) & self.all) as usize];
                if cost + self.plans[other].cost < best {
                    moves = moves.checked_sub(1)?;
                    found.extend(
                        [(number, other), (other, number)]
                            .into_iter()
                            .filter_map(|(probe, build)| self.joined(probe, build)),
                    );
                }
            }
            finished.push(number);
            moves = moves.checked_sub(found.len())?;
            for plan in found.drain(..) {
                let best = &mut least[(plan.state.items & self.all) as usize];
                if plan.cost < *best {
                    *best = plan.cost;
                    queue.push(Reverse((plan.cost.max(0.0).to_bits(), self.plans.len())));
                    self.plans.push(plan);
                }
            }
        }
        None
    }

    fn joined(&self, probe: usize, build: usize) -> Option<Plan> {
        let (ours, theirs) =
            (&self.plans[probe], Some(&self.plans[build]).filter(|plan| plan.state.items & START == 0)?);
        let (state, [table, rest]) = self.graph.build(ours.state, theirs.state)?;
        let share = if ours.state.items & START == 0 { 1.0 } else { self.share };
        Some(Plan {
            state,
            cost: ours.cost + theirs.cost + table + share * rest,
            last: Some((probe, Move::Build(build))),
        })
    }
}
