//! The path engine on graphs and grammars of many shapes: `cargo bench -p confed-cfpq [-- SECTION]`.
//!
//! Times are the best of several runs, each with a new solver. Memory is the peak that the engine reserves.

#[path = "../tests/common/mod.rs"]
mod common;

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use common::*;
use confed_cfpq::{Cache, Grammar, Graph, Path, Solver, Unlimited};
use confed_matrix::{Kernel, Relation};
use fastrand::Rng;

fn main() {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let sections: [(&str, fn()); 5] =
        [("largest", largest), ("shapes", shapes), ("threads", threads), ("reach", reach), ("union", union)];
    for (name, section) in sections.into_iter().filter(|(name, _)| name.contains(&wanted)) {
        println!("\n{name}");
        section();
    }
}

/// The result, and the shortest time in milliseconds of the runs that fit in a fraction of a second.
fn best<T>(mut run: impl FnMut() -> T) -> (T, f64) {
    let (begun, mut best) = (Instant::now(), Duration::MAX);
    for round in 1.. {
        let start = Instant::now();
        let result = black_box(run());
        best = best.min(start.elapsed());
        if begun.elapsed() > Duration::from_millis(if round < 3 { 2000 } else { 200 }) {
            return (result, best.as_secs_f64() * 1e3);
        }
    }
    unreachable!()
}

fn pairs(mut solver: Solver, sources: &[u32], meter: &Meter) -> usize {
    solver.solve(sources, meter).expect("there is no limit");
    sources.iter().map(|&source| solver.count(source)).sum()
}

/// From all sources, if none are given.
fn report(name: &str, rules: impl Into<Vec<Path>>, graph: &Graph, sources: &[u32]) {
    let grammar = grammar(rules);
    let sources = if sources.is_empty() { solver(&grammar, graph).starts() } else { sources.to_vec() };
    let ((pairs, peak), time) = best(|| {
        let meter = Meter::default();
        (pairs(solver(&grammar, graph), &sources, &meter), meter.peak.into_inner())
    });
    println!("{name:58}{:8} sources{pairs:13} pairs{time:10.2} ms{:8.1} MiB", sources.len(), peak as f64 / 1048576.0);
}

fn random_edges(vertices: u32, edges: u32, seed: u64) -> Relation {
    let mut rng = Rng::with_seed(seed);
    Relation::from_entries((0..edges).map(|_| (rng.u32(..vertices), rng.u32(..vertices))))
}

/// Edges that each lead up to `reach` vertices ahead.
fn forward_edges(vertices: u32, degree: u32, reach: u32) -> Relation {
    let mut rng = Rng::with_seed(1);
    Relation::from_entries((0..vertices * degree).map(|edge| (edge / degree, edge / degree + rng.u32(1..=reach))))
}

/// The same graph with `gap` times as many numbers, as when other terms lie between its vertices.
fn spread(edges: &Relation, gap: u32) -> Relation {
    Relation::from_entries(edges.forward().entries().map(|(tail, head)| (tail * gap, head * gap)))
}

fn largest() {
    report("same generation, hierarchy of 20,000", [same_generation()], &graph(&[&hierarchy(20_000, 0.3)]), &[]);
    report("a+, chain of 22,000: no two rows alike", [plus(edge(0))], &graph(&[&chain(0, 22_000)]), &[]);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak resident memory of the process: {}", peak.trim());
    }
}

fn shapes() {
    let balanced = || then([edge(0), maybe(rule(0)), edge(1)]);
    let dyck = || either([then([rule(0), rule(0)]), balanced()]);
    let many: Vec<u32> = (0..100_000).map(|source| source * 10).collect();

    let chains = graph(&[&chain(0, 1_000_000), &chain(1_000_000, 1_000_000)]);
    report("a+, chain of 1,000,000", [plus(edge(0))], &chains, &[0]);
    report("a^n b^n, nested 1,000,000 deep", [balanced()], &chains, &[0]);
    report("a^n b^n, cycles of 1,025 and 1,024", [balanced()], &graph(&[&cycle(0, 1025), &cycle(1024, 1024)]), &[]);

    let tree = graph(&[&hierarchy(1_000_000, 0.0)]);
    report("same generation, tree of 1,000,000", [same_generation()], &tree, &[999_999]);
    report("same generation, tree of 1,000,000", [same_generation()], &tree, &many);
    report("down and up again, tree of 1,000,000", [then([back(0), maybe(rule(0)), edge(0)])], &tree, &[]);
    report("ancestors, tree of 1,000,000", [plus(edge(0))], &tree, &many);
    report("descendants, tree of 1,000,000", [plus(back(0))], &tree, &[0]);

    let (dense, wide) = (forward_edges(20_000, 10, 500), hierarchy(20_000, 0.3));
    report("a+, acyclic, 20,000 vertices of degree 10", [plus(edge(0))], &graph(&[&dense]), &[]);
    report("the same, on every 20th number", [plus(edge(0))], &graph(&[&spread(&dense, 20)]), &[]);
    report("same generation, hierarchy of 20,000", [same_generation()], &graph(&[&wide]), &[]);
    report("the same, on every 20th number", [same_generation()], &graph(&[&spread(&wide, 20)]), &[]);
    let random = graph(&[&random_edges(100_000, 300_000, 1)]);
    report("a+, random, 100,000 vertices of degree 3", [plus(edge(0))], &random, &[]);
    report("S S | a, the same graph", [either([then([rule(0), rule(0)]), edge(0)])], &random, &[]);
    report("a/a/a*, the same graph", [then([edge(0), edge(0), star(edge(0))])], &random, &[]);

    let brackets = graph(&[&random_edges(2000, 3000, 1), &random_edges(2000, 3000, 2)]);
    report("a^n b^n, random, 2,000 vertices", [balanced()], &brackets, &[]);
    report("S S | a S? b, the same graph", [dyck()], &brackets, &[]);
    report(
        "S S S | a S b | a b, the same graph",
        [either([then([rule(0), rule(0), rule(0)]), balanced()])],
        &brackets,
        &[],
    );

    let doubling: Vec<Path> = (1..100).map(|next| then([rule(next), rule(next)])).chain([edge(0)]).collect();
    report("100 rules that each double the next, the same graph", doubling, &brackets, &[]);
    let ring: Vec<Path> = (1..=100).map(|next| then([edge(0), maybe(rule(next % 100)), back(0)])).collect();
    report("100 rules in a ring, hierarchy of 20,000", ring, &graph(&[&wide]), &[]);
    let kinds: Vec<Relation> = (0..200).map(|seed| random_edges(20_000, 300, seed)).collect();
    let bracket = |kind: u32| then([edge(2 * kind), rule(0), edge(2 * kind + 1)]);
    let rules = [star(Path::Either((1..=100).map(rule).collect()))].into_iter().chain((0..100).map(bracket));
    report(
        "100 kinds of brackets, random, 20,000 vertices",
        Vec::from_iter(rules),
        &graph(&Vec::from_iter(&kinds)),
        &[],
    );
    let flow = star(either([edge(0), then([template(1, 0), rule(0), template(2, 0)])]));
    for texts in [1000, 100_000] {
        let graph = Graph::of_parts(program(100_000, texts));
        report(&format!("a template of {texts} texts, 100,000 calls"), [flow.clone()], &graph, &[]);
    }
}

fn threads() {
    let down_and_up = then([back(0), maybe(rule(0)), edge(0)]);
    for (name, rule, edges) in [
        ("same generation, hierarchy of 50,000", same_generation(), hierarchy(50_000, 0.3)),
        ("same generation, tree of 2,000,000", same_generation(), hierarchy(2_000_000, 0.0)),
        ("down and up again, hierarchy of 500,000", down_and_up, hierarchy(500_000, 0.3)),
    ] {
        let (grammar, graph) = (grammar([rule]), graph(&[&edges]));
        let sources = solver(&grammar, &graph).starts();
        let on = |threads| best(|| pairs(solver(&grammar, &graph).with_threads(threads), &sources, &Meter::default()));
        let ((expected, one), (on_two, two)) = (on(1), on(2));
        let (in_chunks, chunked) = best(|| in_chunks_of_100(&grammar, &graph, &sources));
        assert_eq!([on_two, in_chunks], [expected; 2]);
        print!("{name:42} one thread {one:7.1} ms, two {two:7.1} ms: {:.2} times as fast;", one / two);
        println!(" in chunks {chunked:7.1} ms: {:.2} times as long", chunked / two);
    }
}

fn in_chunks_of_100(grammar: &Arc<Grammar>, graph: &Graph, sources: &[u32]) -> usize {
    let cache = Arc::new(Cache::new(1 << 32));
    let count = |chunk| pairs(solver(grammar, graph).with_cache(&cache).with_threads(2), chunk, &Meter::default());
    sources.chunks(100).map(count).sum()
}

/// One hierarchy among others that it does not touch.
fn reach() {
    const SIZE: u32 = 20_000;
    let part = hierarchy(SIZE, 0.3);
    for copies in [10, 100] {
        let copy = |copy| part.forward().entries().map(move |(tail, head)| (tail + copy * SIZE, head + copy * SIZE));
        let edges = Relation::from_entries((0..copies).flat_map(copy));
        let (grammar, graph) = (grammar([same_generation()]), graph(&[&edges]));
        let source = copies / 2 * SIZE + SIZE - 1;
        let (count, time) = best(|| {
            let mut solver = solver(&grammar, &graph);
            solver.solve(&[source], &Unlimited).expect("there is no limit");
            solver.count(source)
        });
        println!("same generation from one source among {:9} edges: {count} pairs in {time:.3} ms", edges.len());
    }
}

/// A union reads two rows and writes one. A copy reads one and writes one.
fn union() {
    for (place, words) in [("16 KiB", 1 << 11), ("256 MiB", 1 << 25)] {
        let (mut row, other) = (vec![1u64; words], vec![2u64; words]);
        let repeats = ((1 << 22) / words).max(1);
        let mut rate = |passes: usize, run: &dyn Fn(&mut [u64], &[u64])| {
            let ((), time) = best(|| (0..repeats).for_each(|_| run(black_box(&mut row), black_box(&other))));
            (passes * 8 * words * repeats) as f64 / time / 1e6
        };
        print!("rows of {place:8} copy {:6.1} GB/s", rate(2, &|row, other| row.copy_from_slice(other)));
        for kernel in Kernel::available() {
            print!(", {} union {:6.1} GB/s", kernel.name(), rate(3, &|row, other| kernel.unite(row, other)));
        }
        println!();
    }
}
