//! Graphs and grammars of extreme shapes, whose answers are known. Cost is judged by memory and checks, not by time.

mod common;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use common::*;
use confed_cfpq::{
    Cache, Direction, Engine, Grammar, GrammarError, Graph, Mention, Path, RuleId, Shortest, ShortestError, Solver,
    Stopped, Unlimited, recursive_test,
};
use confed_matrix::Relation;

fn pairs(mut solver: Solver, meter: &Meter) -> Result<usize, Stopped> {
    let sources = solver.starts();
    solver.solve(&sources, meter)?;
    Ok(sources.iter().map(|&source| solver.count(source)).sum())
}

fn balanced() -> Path {
    then([edge(0), maybe(rule(0)), edge(1)])
}

/// Rule 0 is `last`, 2 ^ `doublings` times over.
fn doubling(doublings: u32, last: Path) -> Arc<Grammar> {
    grammar((1..=doublings).map(|next| then([rule(next), rule(next)])).chain([last]).collect::<Vec<_>>())
}

#[test]
fn one_source_on_a_long_chain_or_cycle_is_linear_however_the_closure_is_written() {
    const LEN: u32 = 30_000;
    let closures = [
        vec![plus(edge(0))],
        vec![then([edge(0), maybe(rule(0))])],
        vec![then([maybe(rule(0)), edge(0)])],
        vec![either([then([rule(0), rule(0)]), edge(0)])],
        vec![then([edge(0), maybe(rule(1))]), then([edge(0), maybe(rule(0))])],
        vec![plus(rule(1)), then([edge(0), maybe(rule(1))])],
    ];
    for edges in [chain(0, LEN), cycle(0, LEN)] {
        for rules in &closures {
            let (mut solver, meter) = (solver(&grammar(rules.clone()), &graph(&[&edges])), Meter::default());
            solver.solve(&[0], &meter).unwrap();
            assert_eq!(solver.count(0), LEN as usize);
            assert!(meter.peak.into_inner() < 50 * LEN as usize && meter.checks.into_inner() < 100, "{rules:?}");
        }
    }
}

#[test]
fn recursion_as_deep_as_the_data_needs_no_stack() {
    const DEPTH: u32 = 50_000;
    let (grammar, graph) = (grammar([balanced()]), graph(&[&chain(0, DEPTH), &chain(DEPTH, DEPTH)]));
    let mut solver = solver(&grammar, &graph);
    solver.solve(&[0], &Unlimited).unwrap();
    assert!(solver.count(0) == 1 && solver.contains(0, 2 * DEPTH));
    let witness = Shortest::new(grammar, graph, Direction::Forward).witness(0, 2 * DEPTH, 1 << 20, &Unlimited);
    assert_eq!(witness.unwrap().unwrap().len(), 2 * DEPTH as usize);
}

#[test]
fn two_cycles_of_coprime_lengths_join_every_pair() {
    let graph = graph(&[&cycle(0, 129), &cycle(128, 128)]);
    assert_eq!(pairs(solver(&grammar([balanced()]), &graph), &Meter::default()), Ok(129 * 128));
}

#[test]
fn a_generation_of_a_tree_is_one_row_on_any_number_of_threads() {
    let tree = hierarchy(30_000, 0.0);
    let (mut depths, mut sizes) = (vec![0], [0usize; 64]);
    for (_, parent) in tree.forward().entries() {
        depths.push(depths[parent as usize] + 1);
        sizes[depths[parent as usize] + 1] += 1;
    }
    for threads in [1, 4] {
        let (solver, meter) = (solver(&grammar([same_generation()]), &graph(&[&tree])), Meter::default());
        assert_eq!(pairs(solver.with_threads(threads), &meter), Ok(sizes.iter().map(|size| size * size).sum()));
        assert!(meter.peak.into_inner() < 1 << 20);
    }
}

#[test]
fn many_sources_that_enter_one_loop_share_it_unless_that_is_quadratic() {
    const LEN: u32 = 20_000;
    let rule = grammar([then([edge(1), edge(1), star(edge(0))])]);
    let solve = |edges: &Relation, sources: u32| {
        let entries =
            Relation::from_entries((LEN + 1..=LEN + sources).flat_map(|v| [(v, v + LEN), (v + LEN, v - LEN)]));
        let (mut solver, meter) = (solver(&rule, &graph(&[edges, &entries])).with_threads(1), Meter::default());
        let sources = Vec::from_iter(LEN + 1..=LEN + sources);
        solver.solve(&sources, &meter).unwrap();
        (
            Vec::from_iter(sources.iter().map(|&v| solver.count(v) as u32)),
            meter.checks.into_inner(),
            meter.peak.into_inner(),
        )
    };
    let (counts, checks, _) = solve(&cycle(0, LEN), 5000);
    assert!(counts == [LEN; 5000] && checks < 500);
    let (counts, _, peak) = solve(&chain(0, LEN), 10);
    assert!(counts.into_iter().eq((0..10).map(|skipped| LEN - skipped)) && peak < 12 << 20);
}

#[test]
fn small_rows_found_side_by_side_are_those_found_one_at_a_time() {
    let types = Relation::from_entries((0..1500).map(|vertex| (vertex, vertex % 3)));
    let graph = graph(&[&hierarchy(1500, 0.1).changed(&[(1400, 1400)], &[(1, 0)]), &types]);
    let down_and_up = |label| then([back(label), maybe(rule(0)), edge(label)]);
    for body in [down_and_up(0), either([down_and_up(0), then([back(1), edge(0), edge(1)])])] {
        let grammar = grammar([body]);
        let oracle = Solver::new(grammar.clone(), graph.clone(), Direction::Forward, Engine::Azimov);
        let expected = pairs(oracle, &Meter::default());
        assert_eq!(pairs(solver(&grammar, &graph).with_threads(3), &Meter::default()), expected);
    }
}

#[test]
fn a_label_of_many_relations_does_not_cost_that_many_times_more() {
    let part = |first: u32| Relation::from_entries((first..20_000).step_by(500).map(|vertex| (vertex, vertex + 1)));
    let graph = Graph::new(vec![(0..500).map(part).collect()]);
    let (mut solver, meter) = (solver(&grammar([plus(edge(0))]), &graph), Meter::default());
    solver.solve(&[0], &meter).unwrap();
    assert!(solver.count(0) == 20_000 && meter.checks.into_inner() < 100);
}

#[test]
fn a_search_for_a_few_targets_stops_early() {
    let (mut solver, meter) = (solver(&grammar([plus(edge(0))]), &graph(&[&chain(0, 100_000)])), Meter::default());
    assert_eq!(solver.reaches(0, 10, &meter), Ok(true));
    assert_eq!(solver.some_targets(0, 3, &meter), Ok(vec![1, 2, 3]));
    assert!(meter.checks.load(Relaxed) <= 2);
    assert_eq!(solver.reaches(5, 4, &meter), Ok(false));
}

#[test]
fn every_engine_heeds_its_budget_and_gives_back_what_it_does_not_keep() {
    let (grammar, graph) = (grammar([balanced()]), graph(&[&cycle(0, 1001), &cycle(1000, 1000)]));
    for engine in [Engine::MultiSource, Engine::Azimov, Engine::Kronecker] {
        for meter in [Meter { max_checks: 5, ..Meter::default() }, Meter { max_bytes: 20_000, ..Meter::default() }] {
            let mut solver = Solver::new(grammar.clone(), graph.clone(), Direction::Forward, engine);
            assert_eq!(solver.solve(&[0, 1, 2], &meter), Err(Stopped));
            assert_eq!(meter.bytes.into_inner(), solver.reserved());
        }
    }
    let meter = Meter { max_checks: 5, ..Meter::default() };
    let mut shortest = Shortest::new(grammar, graph, Direction::Forward);
    assert_eq!(shortest.length(0, 1, &meter), Err(Stopped.into()));
    assert!(meter.bytes.into_inner() == shortest.reserved() && shortest.reserved() < 1000);
}

#[test]
fn a_plain_engine_stops_inside_a_product_that_is_quadratic() {
    let to_hub = Relation::from_entries((1..=50_000).map(|vertex| (vertex, 0)));
    for engine in [Engine::Azimov, Engine::Kronecker] {
        let mut solver =
            Solver::new(grammar([then([edge(0), back(0)])]), graph(&[&to_hub]), Direction::Forward, engine);
        let meter = Meter { max_bytes: 20 << 20, ..Meter::default() };
        assert_eq!(solver.solve(&[1], &meter), Err(Stopped));
        assert!(meter.peak.into_inner() > 19 << 20 && meter.bytes.into_inner() == 0);
    }
}

#[test]
fn a_plain_engine_costs_the_same_however_large_the_vertex_numbers_are() {
    for engine in [Engine::Azimov, Engine::Kronecker] {
        let cost = |gap: u32| {
            let edges = Relation::from_entries((0..20).map(|vertex| (vertex * gap, (vertex + 1) * gap)));
            let (graph, meter) = (graph(&[&edges]), Meter::default());
            assert_eq!(
                pairs(Solver::new(grammar([plus(edge(0))]), graph, Direction::Forward, engine), &meter),
                Ok(210)
            );
            (meter.peak.into_inner(), meter.checks.into_inner())
        };
        assert_eq!(cost(200_000_000), cost(1));
    }
}

#[test]
fn every_engine_matches_the_empty_path_in_a_graph_without_edges() {
    for engine in [Engine::MultiSource, Engine::Azimov, Engine::Kronecker] {
        let mut solver = Solver::new(grammar([star(edge(0))]), Graph::default(), Direction::Forward, engine);
        assert_eq!(solver.some_targets(7, 9, &Unlimited), Ok(vec![7]));
    }
}

#[test]
fn a_path_of_astronomical_length_matches_but_is_not_measured() {
    let graph = graph(&[&cycle(0, 3)]);
    let shortest = |grammar| Shortest::new(grammar, graph.clone(), Direction::Forward);
    let mut solver = solver(&doubling(99, edge(0)), &graph);
    assert_eq!(solver.some_targets(0, 9, &Unlimited), Ok(vec![2]));
    let too_long = ShortestError::TooLong { limit: i64::MAX as u64 };
    assert_eq!(shortest(doubling(99, edge(0))).length(0, 2, &Unlimited), Err(too_long));
    assert_eq!(shortest(doubling(40, edge(0))).length(0, 1, &Unlimited), Ok(Some(1 << 40)));
    assert_eq!(
        shortest(doubling(40, edge(0))).witness(0, 1, 99, &Unlimited),
        Err(ShortestError::TooLong { limit: 99 })
    );
    assert_eq!(shortest(doubling(99, test(edge(0), None))).witness(0, 0, 99, &Unlimited), Ok(Some(vec![])));
}

#[test]
fn a_rule_whose_deterministic_automaton_is_exponential_stays_small() {
    let any = || either([edge(0), edge(1)]);
    let body = Path::Sequence([star(any()), edge(0)].into_iter().chain((0..40).map(|_| any())).collect());
    let graph = graph(&[&chain(0, 5), &chain(5, 45)]);
    for engine in [Engine::MultiSource, Engine::Kronecker] {
        let solver = Solver::new(grammar([body.clone()]), graph.clone(), Direction::Forward, engine);
        assert_eq!(pairs(solver, &Meter::default()), Ok(5 + 4 + 3 + 2 + 1));
    }
}

#[test]
fn thousands_of_rules_in_a_row_need_no_stack() {
    let rules: Vec<Path> = (1..5000).map(|next| then([edge(0), rule(next)])).chain([edge(0)]).collect();
    let mut solver = solver(&grammar(rules), &graph(&[&cycle(0, 7)]));
    assert_eq!(solver.some_targets(0, 9, &Unlimited), Ok(vec![5000 % 7]));
}

#[test]
fn grammars_are_checked_and_described() {
    let error = |rules: Vec<Path>| Grammar::new(rules).unwrap_err();
    assert_eq!(error(vec![rule(1), test(rule(2), None), rule(1)]), GrammarError::RecursiveTest(RuleId(1)));
    assert_eq!(error(vec![rule(3)]), GrammarError::UnknownRule(RuleId(3)));
    let tested = grammar([either([test(edge(0), None), rule(1)]), then([edge(0), rule(1)])]);
    assert!(tested.may_match_empty() && !tested.matches_empty());
    assert!(tested.is_productive(RuleId(0)) && !tested.is_productive(RuleId(1)));
}

#[test]
fn a_recursive_test_is_blamed_on_the_first_rule_that_holds_one() {
    let (plain, tested) =
        (|rule| Mention { rule: RuleId(rule), in_test: false }, |rule| Mention { rule: RuleId(rule), in_test: true });
    assert_eq!(recursive_test(&[]), None);
    assert_eq!(recursive_test(&[vec![plain(0), tested(1)], vec![plain(1)]]), None);
    assert_eq!(recursive_test(&[vec![plain(1)], vec![tested(0)], vec![tested(2)]]), Some(RuleId(1)));
}

#[test]
fn the_cache_keeps_rows_until_their_matrices_change_or_room_runs_out() {
    let cache = Arc::new(Cache::new(1 << 20));
    // The count from vertex 1, and whether it took any work.
    let ask = |cache: &Arc<Cache>, rules: Path, graph: Graph| {
        let (mut solver, meter) = (solver(&grammar([rules]), &graph).with_cache(cache), Meter::default());
        solver.solve(&[1], &meter).unwrap();
        (solver.count(1), meter.checks.into_inner() > 0)
    };
    let (one, other) = (chain(0, 100), Relation::from_entries([(1, 0), (2, 0)]));
    for is_first in [true, false] {
        assert_eq!(ask(&cache, plus(edge(0)), graph(&[&one])), (99, is_first));
        assert_eq!(ask(&cache, star(edge(0)), graph(&[&one])), (100, is_first));
        assert_eq!(ask(&cache, same_generation(), graph(&[&other])), (2, is_first));
    }
    let cut = one.changed(&[], &[(50, 51)]);
    assert_eq!(ask(&cache, plus(edge(0)), graph(&[&cut])), (49, true));
    assert_eq!(ask(&cache, same_generation(), graph(&[&other])), (2, false));
    drop((one, cut, other));
    cache.trim();
    assert_eq!(cache.bytes(), 0);

    let (small, edges) = (Arc::new(Cache::new(1000)), chain(0, 100));
    for _ in 0..2 {
        assert_eq!(ask(&small, plus(edge(0)), graph(&[&edges])), (99, true));
        assert!(small.bytes() <= 1000);
    }
}

#[test]
fn long_rows_are_the_same_however_far_apart_their_vertices_lie() {
    let edges = hierarchy(500, 1.0);
    for start in [rule(1), then([rule(1), rule(1)]), plus(then([rule(1), edge(0)]))] {
        let grammar = grammar([start, then([back(0), maybe(rule(1)), edge(0)])]);
        let pairs = |gap: u32| {
            let spread = Relation::from_entries(edges.forward().entries().map(|(tail, head)| (tail * gap, head * gap)));
            let mut solver = solver(&grammar, &graph(&[&spread]));
            let (sources, mut pairs, mut targets) = (solver.starts(), Vec::new(), Vec::new());
            solver.solve(&sources, &Unlimited).unwrap();
            assert!(sources.iter().any(|&source| solver.count(source) > 100));
            for source in sources {
                solver.targets(source, &mut targets);
                pairs.extend(targets.drain(..).map(|target| (source / gap, target / gap)));
            }
            pairs.sort_unstable();
            pairs
        };
        assert_eq!(pairs(999), pairs(1));
    }
}

#[test]
fn equal_rows_are_shared_even_where_the_first_edges_do_not_meet() {
    const SOURCES: u32 = 1000;
    let steps = chain(0, SOURCES);
    let to_hub = Relation::from_entries((1..=SOURCES).map(|vertex| (vertex, 0)));
    let members = Relation::from_entries((0..500).map(|member| (0, member * 999)));
    let (grammar, meter) = (grammar([then([edge(0), edge(1), edge(2)])]), Meter::default());
    assert_eq!(pairs(solver(&grammar, &graph(&[&steps, &to_hub, &members])), &meter), Ok(500 * SOURCES as usize));
    assert!(meter.peak.into_inner() < 500 * SOURCES as usize);
}
