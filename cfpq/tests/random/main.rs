//! Random grammars on random graphs: every engine against the definition, and the tuned one against Azimov's.

mod cases;
#[path = "../common/mod.rs"]
mod common;
mod definition;
mod explanations;

use std::collections::BTreeSet;
use std::sync::Arc;

use cases::{Case, LABELS, seeds};
use common::*;
use confed_cfpq::{Cache, Direction, Engine, Path, Solver, TimeSlice, Unlimited};
use fastrand::Rng;

fn sorted_targets(solver: &Solver, source: u32) -> Vec<u32> {
    let mut targets = Vec::new();
    solver.targets(source, &mut targets);
    targets.sort_unstable();
    assert_eq!(solver.count(source), targets.len());
    targets
}

#[test]
fn every_engine_agrees_with_the_definition() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::random(rng, 4 + seed as u32 % 6);
        let lengths = definition::lengths(&case).swap_remove(0);
        for direction in [Direction::Forward, Direction::Backward] {
            let matches =
                |from, to| lengths.contains_key(&if direction == Direction::Forward { (from, to) } else { (to, from) });
            for engine in [Engine::MultiSource, Engine::Azimov, Engine::Kronecker] {
                let mut solver = Solver::new(case.grammar.clone(), case.graph(), direction, engine);
                let starts = solver.starts();
                for batch in case.vertices.chunks(rng.usize(1..10)) {
                    let mut together = solver.targets_of_any(batch, &Unlimited).unwrap();
                    together.sort_unstable();
                    let reached = case.vertices.iter().copied().filter(|&to| batch.iter().any(|&own| matches(own, to)));
                    assert_eq!(together, Vec::from_iter(reached), "seed {seed}, {engine:?} from {batch:?}");
                    solver.solve(batch, &Unlimited).unwrap();
                    for &source in batch {
                        let expected: Vec<u32> =
                            case.vertices.iter().copied().filter(|&to| matches(source, to)).collect();
                        assert_eq!(
                            sorted_targets(&solver, source),
                            expected,
                            "seed {seed}, {engine:?} from {source}: {:?}",
                            case.grammar.rules()
                        );
                        assert!(case.vertices.iter().all(|&to| solver.contains(source, to) == matches(source, to)));
                        let only_stays = expected == [source] && case.grammar.may_match_empty();
                        assert!(starts.contains(&source) || expected.is_empty() || only_stays, "seed {seed}");
                    }
                }
            }
        }
    }
}

#[test]
fn a_source_has_the_same_targets_on_the_crawled_edges_as_on_the_whole_graph() {
    for seed in seeds(500) {
        let case = Case::random(&mut Rng::with_seed(seed), 4 + seed as u32 % 12);
        for direction in [Direction::Forward, Direction::Backward] {
            for &source in &case.vertices {
                let targets = |case: &Case| {
                    let mut solver = Solver::new(case.grammar.clone(), case.graph(), direction, Engine::MultiSource);
                    solver.solve(&[source], &Unlimited).unwrap();
                    sorted_targets(&solver, source)
                };
                assert_eq!(targets(&case.crawled(source, direction)), targets(&case), "seed {seed}, from {source}");
            }
        }
    }
}

#[test]
fn a_crawl_leaves_the_edges_that_the_grammar_cannot_reach() {
    let crawled = |rules: Vec<Path>, source, direction| {
        let edges = vec![vec![(0, 1), (1, 2), (2, 3)]; LABELS as usize];
        let case = Case { grammar: grammar(rules), vertices: Vec::new(), edges, texts: 1 }.crawled(source, direction);
        let tails = |edges: &Vec<(u32, u32)>| Vec::from_iter(BTreeSet::from_iter(edges.iter().map(|edge| edge.0)));
        Vec::from_iter(case.edges.iter().map(tails))
    };
    let balanced = then([edge(0), maybe(rule(0)), edge(1)]);
    assert_eq!(crawled(vec![balanced], 0, Direction::Forward), [vec![0, 1, 2], vec![1, 2], vec![]]);
    // A test is walked forward in either direction, and the path goes on from the tested vertex.
    let tested = || vec![then([edge(0), test(rule(1), Some(2)), edge(2)]), edge(1)];
    assert_eq!(crawled(tested(), 0, Direction::Forward), [[0], [1], [1]]);
    assert_eq!(crawled(tested(), 2, Direction::Backward), [[0], [1], [1]]);
}

/// These graphs are large enough for bitsets, shared rows, fixpoints and threads.
#[test]
fn the_tuned_engine_agrees_with_azimovs_however_it_is_asked() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let mut case = Case::random(rng, if seed < 60 { 45 + seed as u32 % 30 } else { 45 + seed as u32 % 120 });
        let (graph, cache) = (case.graph(), Arc::new(Cache::new(1 << 30)));
        let mut oracle = Solver::new(case.grammar.clone(), graph.clone(), Direction::Forward, Engine::Azimov);
        oracle.solve(&[], &Unlimited).unwrap();
        rng.shuffle(&mut case.vertices);
        let tuned = || solver(&case.grammar, &graph).with_threads(4);

        let (mut all_at_once, meter) = (tuned(), Meter::default());
        all_at_once.solve(&case.vertices, &meter).unwrap();
        assert_eq!(meter.bytes.into_inner(), all_at_once.reserved());
        let impatient = Meter { max_checks: rng.usize(..3), ..Meter::default() };
        _ = tuned().with_cache(&cache).solve(&case.vertices[..20], &impatient);
        let mut probing = tuned();
        for batch in case.vertices.chunks(7) {
            let mut cached = tuned().with_cache(&cache);
            cached.solve(batch, &Unlimited).unwrap();
            for &source in batch {
                let expected = sorted_targets(&oracle, source);
                assert_eq!(sorted_targets(&all_at_once, source), expected, "seed {seed}");
                assert_eq!(sorted_targets(&cached, source), expected, "seed {seed}");
                let (target, wanted) = (*rng.choice(&case.vertices).unwrap(), rng.usize(1..50));
                let some = probing.some_targets(source, wanted, &Unlimited).unwrap();
                assert!(some.len() >= wanted.min(expected.len()) && some.iter().all(|found| expected.contains(found)));
                assert_eq!(some.iter().collect::<BTreeSet<_>>().len(), some.len());
                assert_eq!(probing.reaches(source, target, &Unlimited), Ok(expected.contains(&target)), "seed {seed}");
            }
        }
    }
}

/// The plain form is written by the tests themselves, and has neither templates nor repetitions.
#[test]
fn templates_and_repetitions_equal_their_plain_forms() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::of_brackets(rng, 20 + seed as u32 % 200);
        let direction = if rng.bool() { Direction::Forward } else { Direction::Backward };
        let plain = case.plain();
        let engine = if case.vertices.len() < 50 { Engine::Azimov } else { Engine::MultiSource };
        let mut expected = Solver::new(plain.grammar.clone(), plain.graph(), direction, engine);
        expected.solve(&case.vertices, &Unlimited).unwrap();
        let (mut solver, meter) =
            (Solver::new(case.grammar.clone(), case.graph(), direction, Engine::MultiSource), Meter::default());
        for batch in case.vertices.chunks(1 << rng.u32(..9)) {
            // Work that is stopped goes on later.
            _ = solver.solve(batch, &TimeSlice::new(&meter, rng.usize(..3)));
            solver.solve(batch, &meter).unwrap();
            for &source in batch {
                assert_eq!(sorted_targets(&solver, source), sorted_targets(&expected, source), "seed {seed}");
            }
        }
        assert_eq!(meter.bytes.into_inner(), solver.reserved());
    }
}
