//! The edges that lie on some matching path: a backward pass over a settled system.
//!
//! Forward, each place has learned the exits that it leads to. Now each learns those that are *needed* of it: by a source,
//! the marked ends; by a call, the exits from which the caller leads to one that it needs itself. A move is on a matching
//! path if and only if it leads to an exit that is needed where it starts.

use confed_matrix::SetId;
use hashbrown::HashMap;

use super::exits::SPARE;
use super::network::NodeId;
use super::places::{Place, Position};
use super::system::{Call, Oracle, Question, System};
use crate::graph::{Check, side};
use crate::machine::StateId;
use crate::product::{Move, Product, Read};
use crate::{Budget, Step, Stopped};

/// What matching paths rest on. Both lists may repeat.
#[derive(Default)]
pub(crate) struct Grounds {
    pub edges: Vec<Step>,
    /// The node tests of more than one edge, which have grounds of their own.
    pub tests: Vec<Question>,
}

/// Takes a system [with ends](System::with_ends) that has been settled once, for these sources, and spends it.
pub(crate) fn support(
    system: &mut System,
    product: &Product,
    (entry, sources): (StateId, &[u32]),
    oracle: Oracle,
    budget: &dyn Budget,
) -> Result<Grounds, Stopped> {
    let reached = system.network.reverse();
    for &source in sources {
        let node = system.places.node(Place::at_entry(product.machine(), entry, source));
        node.into_iter().for_each(|node| system.network.offer(node, SetId::single(SPARE)));
    }
    spread_needs(system, &reached, budget)?;
    let mut grounds = Grounds::default();
    for node in 0..system.network.len() as NodeId {
        let moves = collect(system, product, node, &reached, oracle, &mut grounds);
        system.add_work(moves);
        system.check(budget)?;
    }
    Ok(grounds)
}

/// Whether a place leads to one of the `needed` exits.
fn serves(system: &System, reached: &[SetId], place: Place, needed: SetId) -> bool {
    let pool = &system.network.pool;
    system.places.node(place).is_some_and(|node| pool.get(reached[node as usize]).meets(pool.get(needed)))
}

fn spread_needs(system: &mut System, reached: &[SetId], budget: &dyn Budget) -> Result<(), Stopped> {
    system.calls.iter().for_each(|call| _ = system.network.watch(call.caller));
    let (mut outdated, mut found, mut known) = (Vec::new(), Vec::new(), HashMap::new());
    loop {
        while system.network.advance() {
            system.check(budget)?;
        }
        system.network.take_changes(&mut outdated);
        if outdated.is_empty() {
            return Ok(());
        }
        known.clear();
        for call in outdated.drain(..) {
            let Call { caller, callee, position, text, exits, .. } = system.calls[call as usize];
            let needed = system.network.set(caller);
            let useful = *known.entry((needed, exits, position, text)).or_insert_with(|| {
                system.network.pool.get(exits).for_each(|exit| {
                    let place = Place { position, text, vertex: system.exits.vertex(exit) };
                    found.extend(serves(system, reached, place, needed).then(|| SetId::single(exit)));
                });
                system.add_work(system.network.pool.len(exits));
                system.network.pool.union(&mut found)
            });
            system.network.offer(callee, useful);
            system.check(budget)?;
        }
    }
}

/// Adds the grounds of a node's moves that serve it, and gives the number of its moves.
fn collect(
    system: &System,
    product: &Product,
    node: NodeId,
    reached: &[SetId],
    oracle: Oracle,
    grounds: &mut Grounds,
) -> usize {
    let (needed, pool, mut moves) = (system.network.set(node), &system.network.pool, 0);
    let place = system.places.of(node).filter(|_| pool.get(reached[node as usize]).meets(pool.get(needed)));
    let Some((Place { position, text, vertex }, state)) = place.and_then(|at| Some((at, at.position.next()?))) else {
        return 0;
    };
    product.moves(state, text, vertex, |Move { read, continuation, text }| {
        let position = Position::after(continuation, position.entry(product.machine()));
        let is_used = |vertex| serves(system, reached, Place { position, text, vertex }, needed);
        moves += 1;
        match read {
            Read::Edge { kind, direction, to } if is_used(to) => {
                grounds.edges.push(Step::new(kind, direction, vertex, to))
            }
            Read::Check(Check::HasEdge(label, direction, target)) if is_used(vertex) => {
                for part in product.graph.parts(label) {
                    let ends = side(&part.relation, direction).columns(vertex);
                    let ends = ends.filter(|&end| target.is_none_or(|target| target == end));
                    grounds.edges.extend(ends.map(|end| Step::new(part.kind, direction, vertex, end)));
                }
            }
            Read::Test { entry, origin } if is_used(vertex) => {
                let question = Question { entry, origin, vertex };
                grounds.tests.extend((oracle(question) == Some(true)).then_some(question));
            }
            _ => {}
        }
    });
    moves
}
