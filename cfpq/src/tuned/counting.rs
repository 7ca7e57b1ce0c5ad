//! `x{m,n}` by counting rounds: `m` steps of a whole frontier, and then a breadth-first search of `n − m` levels.
//!
//! That visits each vertex once past the `m`-th round, where the rule for the repetition would make a row for each.

use std::sync::atomic::Ordering::Relaxed;

use confed_matrix::GrowingRow;

use super::worker::Worker;
use crate::Stopped;
use crate::machine::{StateId, Symbol};
use crate::repetition::{Counted, MAX_UNROLLED};

/// The rows of a rule that is doubled cost about this much for each edge of the graph, at the least.
const WORK_PER_EDGE: usize = 1024;

/// Where the box at `entry` leads from `vertices`, if it is counted. The caller holds `held` bytes of scratch space.
///
/// Counting shares nothing between searches, and a very large `m` can make each go round the graph many times. So once
/// that has cost as much as the rule's rows may, those are used.
#[inline]
pub(super) fn repeat_if_it_pays(
    worker: &mut Worker,
    entry: StateId,
    vertices: &[u32],
    held: usize,
) -> Result<Option<Vec<u32>>, Stopped> {
    let (job, before) = (worker.job, worker.total_work());
    let pays = |counted: &Counted<_>| {
        counted.min <= MAX_UNROLLED || job.memo.counting_work.load(Relaxed) / WORK_PER_EDGE <= job.graph.size()
    };
    let Some(counted) = job.machine.state(entry).counted.filter(pays) else { return Ok(None) };
    let reached = repeat(worker, counted, vertices, held)?;
    job.memo.counting_work.fetch_add(worker.total_work() - before, Relaxed);
    Ok(Some(reached))
}

fn repeat(
    worker: &mut Worker,
    Counted { body, min, max }: Counted<StateId>,
    vertices: &[u32],
    held: usize,
) -> Result<Vec<u32>, Stopped> {
    // Rounds that stay in place make up for any that are missing.
    let min = if worker.job.machine.state(body).is_nullable { 0 } else { min };
    let mut frontier = exactly(worker, body, min, vertices.to_vec(), held)?;
    let (mut visited, mut reached) = (GrowingRow::default(), Vec::new());
    for round in min..=max {
        frontier.retain(|&vertex| visited.insert(vertex));
        reached.extend(&frontier);
        if frontier.is_empty() || round == max {
            break;
        }
        frontier = once(worker, body, frontier, held + visited.bytes() + 4 * reached.len())?;
    }
    Ok(reached)
}

/// The frontiers come to repeat themselves, which Brent's algorithm notices. Whole periods are then skipped.
fn exactly(
    worker: &mut Worker,
    body: StateId,
    mut rounds: u64,
    mut frontier: Vec<u32>,
    held: usize,
) -> Result<Vec<u32>, Stopped> {
    let (mut earlier, mut since, mut patience) = (Vec::new(), 0, 1);
    while rounds > 0 && !frontier.is_empty() {
        frontier = once(worker, body, frontier, held + 4 * earlier.len())?;
        frontier.sort_unstable();
        frontier.dedup();
        (rounds, since) = (rounds - 1, since + 1);
        if frontier == earlier {
            rounds %= since;
        } else if since == patience {
            (earlier, since, patience) = (frontier.clone(), 0, 2 * patience);
        }
    }
    Ok(frontier)
}

/// Moves the vertices through a box without loops or calls. The result may repeat.
fn once(worker: &mut Worker, entry: StateId, vertices: Vec<u32>, held: usize) -> Result<Vec<u32>, Stopped> {
    let (machine, graph) = (worker.job.machine, worker.job.graph);
    let (mut pending, mut ends) = (vec![vertices], Vec::new());
    for (offset, state) in machine.box_at(entry).enumerate() {
        let mut vertices = pending.get_mut(offset).map(std::mem::take).unwrap_or_default();
        worker.writer.deduplicator.dedup(&mut vertices);
        for transition in &state.transitions {
            let mut reached = Vec::new();
            match transition.symbol {
                Symbol::Edge(label, direction) => {
                    worker.add_work(vertices.len() * graph.relation_count(label));
                    graph.follow(label, direction, &vertices, &mut reached);
                }
                Symbol::Check(check) => reached.extend(vertices.iter().filter(|&&vertex| graph.passes(check, vertex))),
                _ => unreachable!("the body of a counted box reads only edges and checks"),
            }
            worker.add_work(16 + reached.len());
            if let Some(next) = transition.continuation.next.map(|next| (next - entry) as usize) {
                pending.resize(pending.len().max(next + 1), Vec::new());
                pending[next].extend(&reached);
            }
            if transition.continuation.accepts {
                ends.append(&mut reached);
            }
        }
    }
    if worker.is_check_due() {
        worker.check(held + 8 * ends.len())?;
    }
    Ok(ends)
}
