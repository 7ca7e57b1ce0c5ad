//! The inclusions, the sweep and the counting of rounds, on the shapes that each is for.
//!
//! Cost is judged by memory and budget checks, not by time.

mod common;

use std::sync::Arc;

use common::*;
use confed_cfpq::{Cache, Direction, Engine, Explainer, Graph, Part, Path, Shortest, Solver, Unlimited};
use confed_matrix::Relation;
use fastrand::Rng;

/// The pairs from these sources, and the budget checks that they took.
fn cost(mut solver: Solver, sources: &[u32]) -> (usize, usize) {
    let meter = Meter::default();
    solver.solve(sources, &meter).unwrap();
    assert_eq!(meter.bytes.into_inner(), solver.reserved());
    (sources.iter().map(|&source| solver.count(source)).sum(), meter.checks.into_inner())
}

#[test]
fn the_cost_of_a_template_follows_the_edges_and_not_the_texts() {
    let sources = Vec::from_iter(0..program_size(4000));
    let [few, many] = [40, 4000].map(|texts| {
        let graph = Graph::of_parts(program(4000, texts));
        cost(
            solver(&grammar([star(either([edge(0), then([template(1, 0), rule(0), template(2, 0)])]))]), &graph),
            &sources,
        )
    });
    assert!(many.0 > 2 * sources.len() && many.1 <= 2 * few.1, "{few:?} {many:?}");
}

#[test]
fn brackets_cost_about_the_same_however_they_are_spelled() {
    const KINDS: u32 = 300;
    let (mut labels, sources) = (program(1500, KINDS), Vec::from_iter(0..program_size(1500)));
    for text in 0..KINDS {
        let with_text = |label: usize| labels[label].iter().filter(|part| part.text == text).cloned().collect();
        labels.extend([with_text(1), with_text(2)]);
    }
    let graph = Graph::of_parts(labels);
    let (open, close) = (|kind| edge(3 + 2 * kind), |kind| edge(4 + 2 * kind));
    let each = |alternative: &dyn Fn(u32) -> Path| Vec::from_iter((0..KINDS).map(alternative));
    let or = |first: Vec<Path>, rest: Vec<Path>| Path::Either([first, rest].concat());
    let brackets = each(&|kind| then([open(kind), rule(0), close(kind)]));
    let spellings = [
        vec![star(either([edge(0), then([template(1, 0), rule(0), template(2, 0)])]))],
        vec![star(or(vec![edge(0)], brackets.clone()))],
        vec![star(or(vec![plus(edge(0))], each(&|kind| then([open(kind), star(rule(0)), close(kind)]))))],
        vec![star(rule(1)), or(vec![edge(0)], each(&|kind| then([open(kind), star(rule(1)), close(kind)])))],
        vec![star(either([edge(0), rule(1)])), Path::Either(brackets.clone())],
        [vec![star(or(vec![edge(0)], each(&|kind| rule(1 + kind))))], brackets.clone()].concat(),
        vec![or(vec![Path::Empty, edge(0), then([rule(0), rule(0)])], brackets.clone())],
        vec![or(
            vec![Path::Empty, then([edge(0), rule(0)])],
            each(&|kind| then([open(kind), rule(0), close(kind), rule(0)])),
        )],
        vec![or(
            vec![Path::Empty, then([rule(0), edge(0)])],
            each(&|kind| then([rule(0), open(kind), rule(0), close(kind)])),
        )],
        [
            vec![or(
                vec![Path::Empty, edge(0), then([rule(0), rule(0)])],
                each(&|kind| then([open(kind), rule(1 + kind)])),
            )],
            each(&|kind| then([rule(0), close(kind)])),
        ]
        .concat(),
    ];
    for direction in [Direction::Forward, Direction::Backward] {
        let solver =
            |rules: &Vec<Path>| Solver::new(grammar(rules.clone()), graph.clone(), direction, Engine::MultiSource);
        let costs = Vec::from_iter(spellings.iter().map(|rules| cost(solver(rules), &sources)));
        assert!(costs.iter().all(|cost| cost.0 == costs[0].0 && cost.1 <= 3 * costs[0].1), "{costs:?}");
    }
}

#[test]
fn one_source_of_a_template_is_not_charged_for_the_rows_of_all() {
    const LEN: u32 = 20_000;
    let mut rng = Rng::with_seed(1);
    let edges = Relation::from_entries((0..LEN).flat_map(|tail| [(tail, tail + 1), (tail, tail + rng.u32(1..2000))]));
    let rules = grammar([star(either([edge(0), then([template(1, 0), rule(0), template(2, 0)])]))]);
    let (mut solver, meter) = (solver(&rules, &graph(&[&edges])), Meter::default());
    solver.solve(&[0], &meter).unwrap();
    assert!(solver.count(0) > LEN as usize && meter.peak.into_inner() < 250 * LEN as usize);
}

#[test]
fn a_closure_takes_the_same_memory_however_far_apart_its_vertices_lie() {
    const LEN: u32 = 5000;
    let peak = |gap: u32| {
        let edges =
            Relation::from_entries((0..LEN).flat_map(|tail| [1, 7].map(|step| (tail * gap, (tail + step) * gap))));
        let (mut solver, meter) = (solver(&grammar([plus(edge(0))]), &graph(&[&edges])), Meter::default());
        let sources = solver.starts();
        solver.solve(&sources, &meter).unwrap();
        assert_eq!(solver.count(0), LEN as usize + 6);
        meter.peak.into_inner()
    };
    assert!(peak(20) < 2 * peak(1));
}

#[test]
fn inclusions_are_kept_between_solvers() {
    let rules = grammar([star(either([edge(0), then([template(1, 0), rule(0), template(2, 0)])]))]);
    let (graph, cache) = (Graph::of_parts(program(2000, 50)), Arc::new(Cache::new(1 << 30)));
    let sources = Vec::from_iter(0..program_size(2000));
    let [first, second] = [(); 2].map(|()| cost(solver(&rules, &graph).with_cache(&cache), &sources));
    assert!(first.0 == second.0 && first.1 > 10 && second.1 == 0 && cache.bytes() > 0);
    drop(graph);
    cache.trim();
    assert_eq!(cache.bytes(), 0);
}

/// A hierarchy in two relations that overlap, with a few hubs and cycles, and its types, on every `gap`th number.
fn ontology(size: u32, gap: u32, rng: &mut Rng) -> Graph {
    let mut edges = Vec::from_iter(hierarchy(size, 0.1 * f64::from(rng.u8(..4))).forward().entries());
    for _ in 0..rng.u8(..4) {
        let low = rng.u32(size / 2..size);
        edges.extend([(low, low), (low / 2, low), (low, low / 2)]);
    }
    for hub in 0..rng.u32(..3) {
        edges.extend((0..300).map(|_| (rng.u32(size / 2..size), hub)));
    }
    // The last kinds are rare, so that a hub may come to them late or never.
    let kinds = rng.u32(1..12);
    let kind = |vertex: u32| size - 1 + (vertex + 1).trailing_zeros() % kinds;
    let types = Vec::from_iter((0..size).map(|vertex| (vertex, kind(vertex))));
    let spread =
        |edges: &[(u32, u32)]| Relation::from_entries(edges.iter().map(|(tail, head)| (tail * gap, head * gap)));
    Graph::new(vec![vec![spread(&edges[..900]), spread(&edges[900 - 100 * rng.usize(..8)..])], vec![spread(&types)]])
}

fn down_and_up(label: u32) -> Path {
    then([back(label), maybe(rule(0)), edge(label)])
}

#[test]
fn swept_rows_are_those_that_a_search_finds() {
    let mut sweeps = [0, 0];
    for seed in 0..66 {
        // Only the large ones are shared among threads.
        let (is_large, gap) = (seed >= 60, 1 + seed as u32 % 3);
        let size = if is_large { 20_000 } else { 1500 };
        let graph = ontology(size, gap, &mut Rng::with_seed(seed));
        let rules = grammar([match seed % 6 {
            0 => either([down_and_up(0), down_and_up(1)]),
            1 => either([then([back(0), rule(0), edge(0)]), edge(0)]),
            2 => maybe(then([back(0), rule(0), edge(0), maybe(edge(1))])),
            3 => either([down_and_up(0), then([edge(1), edge(0)])]),
            4 => either([then([back(0), maybe(rule(0)), edge(1)]), then([back(1), edge(0), edge(1)])]),
            _ => then([back(0), maybe(rule(0)), either([edge(0), then([edge(0), edge(0)])])]),
        }]);
        let (cache, sources) = (Arc::new(Cache::new(1 << 30)), Vec::from_iter(0..(size + 12) * gap));
        let (mut searched, mut swept) =
            (solver(&rules, &graph), solver(&rules, &graph).with_layouts_in(&cache).with_threads(8));
        [&mut searched, &mut swept].into_iter().for_each(|solver| solver.solve(&sources, &Unlimited).unwrap());
        if let Some(total) = swept.total_by_sweep(&Unlimited).unwrap() {
            assert_eq!(total, sources.iter().map(|&source| searched.count(source)).sum(), "seed {seed}");
            sweeps[usize::from(is_large)] += 1;
        }
        for &source in &sources {
            let [expected, targets] = [&searched, &swept].map(|solver| {
                let mut targets = Vec::new();
                solver.targets(source, &mut targets);
                targets.sort_unstable();
                targets
            });
            assert!(
                targets == expected && targets.iter().take(9).all(|&end| swept.contains(source, end)),
                "seed {seed}"
            );
        }
    }
    assert!(sweeps[0] > 35 && sweeps[1] > 2, "too few were swept: {sweeps:?}");
}

#[test]
fn a_stopped_sweep_holds_no_memory_and_can_be_tried_again() {
    let (rules, graph) = (grammar([down_and_up(0)]), graph(&[&hierarchy(40_000, 0.2)]));
    let (cache, sources) = (Arc::new(Cache::new(1 << 30)), Vec::from_iter(0..40_000));
    let expected = cost(solver(&rules, &graph), &sources).0;
    for max_checks in [0, 1, 3, 8] {
        let mut solver = solver(&rules, &graph).with_layouts_in(&cache).with_threads(8);
        let meter = Meter { max_checks, ..Meter::default() };
        assert!(solver.total_by_sweep(&meter).is_err() && meter.bytes.into_inner() == 0);
        assert_eq!(solver.total_by_sweep(&Unlimited), Ok(Some(expected)));
    }
}

#[test]
fn a_hierarchy_that_is_too_deep_for_a_sweep_is_searched() {
    let (rules, graph) = (grammar([down_and_up(0)]), graph(&[&chain(0, 5000)]));
    let mut solver = solver(&rules, &graph).with_layouts_in(&Arc::new(Cache::new(1 << 30)));
    assert_eq!(solver.total_by_sweep(&Unlimited), Ok(None));
    assert_eq!(cost(solver, &Vec::from_iter(0..=5000)).0, 5000);
}

#[test]
fn a_repetition_costs_what_it_reaches_whatever_its_counts() {
    const LEN: u32 = 30_000;
    let (ring, line) = (graph(&[&cycle(0, LEN)]), graph(&[&chain(0, LEN)]));
    let either_way = || either([edge(0), back(0)]);
    for (path, graph, targets) in [
        (repeat(either_way(), 1, Some(1000)), &ring, 2001),
        (repeat(either_way(), 0, Some(u64::MAX)), &ring, LEN as usize),
        (repeat(edge(0), u64::MAX - 4, Some(u64::MAX)), &ring, 5),
        (repeat(repeat(either_way(), 1, Some(40)), 1, Some(50)), &ring, 4001),
        (repeat(repeat(edge(0), 4, Some(5)), 1, Some(3)), &line, 2 + 3 + 4),
        (repeat(edge(0), 20_000, None), &line, 10_001),
        (repeat(then([edge(0), edge(0)]), 5000, Some(6000)), &line, 1001),
    ] {
        let (pairs, checks) = cost(solver(&grammar([path.clone()]), graph), &[0]);
        assert!(pairs == targets && checks < 150, "{path:?}: {pairs} in {checks}");
    }
}

#[test]
fn doubling_equals_counting() {
    let graph = graph(&[&cycle(0, 7).changed(&[(3, 7), (7, 8), (8, 7), (2, 9)], &[])]);
    for (min, max) in [(1025, Some(1025)), (1030, Some(1033)), (0, Some(2000)), (4097, None), (1 << 40, Some(1 << 40))]
    {
        let rules = grammar([repeat(edge(0), min, max)]);
        let rows = [Engine::MultiSource, Engine::Azimov, Engine::Kronecker].map(|engine| {
            let mut solver = Solver::new(rules.clone(), graph.clone(), Direction::Forward, engine);
            solver.solve(&Vec::from_iter(0..10), &Unlimited).unwrap();
            Vec::from_iter((0..100).filter(|pair| solver.contains(pair / 10, pair % 10)))
        });
        assert!(rows[0].len() > 7 && rows[0] == rows[1] && rows[0] == rows[2], "{min} to {max:?}");
    }
}

#[test]
fn a_length_does_not_pay_for_the_searches_of_earlier_ones() {
    const LEN: u32 = 20_000;
    let edges = chain(0, LEN).changed(&[(LEN + 1, LEN + 2)], &[]);
    let (mut shortest, meter) =
        (Shortest::new(grammar([plus(edge(0))]), graph(&[&edges]), Direction::Forward), Meter::default());
    (0..500).for_each(|start| assert_eq!(shortest.length(start, start + 2, &meter), Ok(Some(2))));
    assert_eq!(shortest.length(LEN + 1, 0, &meter), Ok(None));
    assert_eq!(shortest.length(600, 0, &meter), Ok(None));
    assert_eq!(shortest.length(0, LEN, &meter), Ok(Some(LEN.into())));
    let (checks, peak) = (meter.checks.into_inner(), meter.peak.into_inner());
    assert!(checks < 100 && peak < 500 * LEN as usize, "{checks} {peak}");
}

#[test]
fn a_few_of_astronomically_many_paths_are_found_quickly() {
    const SIDE: u32 = 60;
    let cells = (0..SIDE * SIDE)
        .flat_map(|cell| [(cell % SIDE + 1 < SIDE).then_some((cell, cell + 1)), Some((cell, cell + SIDE))]);
    let grid = Relation::from_entries(cells.flatten());
    let ambiguous = grammar([either([edge(0), then([rule(0), rule(0)])])]);
    let (mut explainer, meter) = (Explainer::new(ambiguous, graph(&[&grid])), Meter::default());
    assert_eq!(explainer.support(0, SIDE * SIDE - 1, &meter).unwrap().len() as u32, 2 * SIDE * (SIDE - 1));
    let paths = explainer.paths([0, SIDE * SIDE - 1], 50, 1000, &meter).unwrap();
    let paths = std::collections::BTreeSet::from_iter((0..).map_while(|position| paths.get(position)));
    assert!(paths.len() == 50 && paths.iter().all(|path| path.len() as u32 == 2 * (SIDE - 1)));
    assert!(meter.checks.into_inner() < 300);
}

#[test]
fn paths_are_sought_in_their_support_when_the_rest_is_large() {
    let edges =
        hierarchy(200_000, 0.0).changed(&[(200_000, 0), (200_001, 0), (200_002, 200_000), (200_002, 200_001)], &[]);
    let (mut explainer, meter) = (Explainer::new(grammar([plus(back(0))]), graph(&[&edges])), Meter::default());
    let paths = explainer.paths([0, 200_002], 10, 1000, &meter).unwrap();
    assert!(paths.get(1).is_some() && paths.get(2).is_none() && meter.checks.into_inner() < 60);
}

#[test]
fn node_tests_nested_through_thousands_of_rules_need_no_stack() {
    let brackets = |own| then([template(0, 0), rule(own), template(1, 0)]);
    let nested = (0..2000).map(|own| then([test(rule(own + 1), None), star(brackets(own))]));
    let rules = grammar(Vec::from_iter(nested.chain([edge(0)])));
    let part = |text| Part { relation: chain(0, 1), kind: text, text };
    let graph = Graph::of_parts(vec![(0..9).map(part).collect()]);
    assert_eq!(cost(solver(&rules, &graph), &[0, 1]).0, 1);
}

#[test]
fn many_pairs_are_each_explained_from_their_cheaper_end() {
    const SIZE: u32 = 3000;
    let (mut explainer, meter) =
        (Explainer::new(grammar([plus(back(0))]), graph(&[&hierarchy(SIZE, 0.0)])), Meter::default());
    for end in 1..SIZE {
        let (support, paths) =
            (explainer.support(0, end, &meter).unwrap(), explainer.paths([0, end], 2, 99, &meter).unwrap());
        assert!(paths.get(0).is_some_and(|path| path.len() == support.len()) && paths.get(1).is_none());
    }
    let checks = meter.checks.into_inner();
    assert!(checks < 7 * SIZE as usize, "{checks}");
}
