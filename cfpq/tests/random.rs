//! Random grammars on random graphs: every engine against the definition, and the tuned one against Azimov's.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::*;
use confed_cfpq::{
    Approximation, Cache, Direction, EdgeUse, Engine, Grammar, Graph, Move, Path, Purpose, Shortest, Solver, Step,
    Unlimited,
};
use confed_matrix::Relation;
use fastrand::Rng;

const LABELS: u32 = 3;

/// The length of the shortest match between two vertices.
type Lengths = BTreeMap<(u32, u32), u64>;

struct Case {
    grammar: Arc<Grammar>,
    vertices: Vec<u32>,
    /// By label.
    edges: Vec<Vec<(u32, u32)>>,
}

/// `CFPQ_ROUNDS=100 cargo test --release` runs a hundred times as many.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("CFPQ_ROUNDS").map_or(1, |factor| factor.parse().unwrap())
}

fn random_path(rng: &mut Rng, rules: u32, vertices: &[u32], depth: u32) -> Path {
    if depth == 0 || rng.u8(..7) == 0 {
        return match rng.u8(..20) {
            0..8 => edge(rng.u32(..LABELS)),
            8..12 => back(rng.u32(..LABELS)),
            12 => Path::Empty,
            _ => rule(rng.u32(..rules)),
        };
    }
    let (kind, count, target) = (rng.u8(..24), rng.choice([2, 2, 2, 2, 3, 3, 1, 0]).unwrap(), rng.bool());
    let target = rng.choice(vertices).copied().filter(|_| target);
    let mut part = || random_path(rng, rules, vertices, depth - 1);
    match kind {
        0..10 => Path::Sequence((0..count).map(|_| part()).collect()),
        10..15 => Path::Either((0..count).map(|_| part()).collect()),
        15..18 => maybe(part()),
        18 => star(part()),
        19 => plus(part()),
        20 | 21 => Path::Inverse(Box::new(part())),
        _ => test(part(), target),
    }
}

impl Case {
    fn random(rng: &mut Rng, size: u32) -> Self {
        let (first, gap) = rng.choice([(0, 1), (0, 1), (5000, 3), (7, 100_003), (u32::MAX - 1000, 1)]).unwrap();
        let vertices: Vec<u32> = (0..size).map(|position| first + position * gap).collect();
        let grammar = loop {
            let count = rng.u32(1..=4);
            let mut body = |_| either([random_path(rng, count, &vertices, 3), random_path(rng, count, &vertices, 1)]);
            if let Ok(grammar) = Grammar::new((0..count).map(&mut body).collect()) {
                break Arc::new(grammar);
            }
        };
        let shape = rng.u8(..3);
        let mut edges = vec![Vec::new(); LABELS as usize];
        for edges in &mut edges {
            // The last vertex has no edges.
            for _ in 0..rng.u32(..2 * size) {
                let tail = rng.u32(1..size - 1);
                let head = match shape {
                    0 => rng.u32(..size - 1),
                    1 => rng.u32(..tail),
                    _ => rng.u32(..tail.min(4)),
                };
                edges.push((vertices[tail as usize], vertices[head as usize]));
            }
        }
        Self { grammar, vertices, edges }
    }

    /// Each label is two relations that overlap.
    fn graph(&self) -> Graph {
        let parts = |edges: &Vec<(u32, u32)>| {
            let parts = [&edges[..edges.len() / 2], &edges[edges.len() / 3..]];
            parts.map(|part| Relation::from_entries(part.iter().copied())).into()
        };
        Graph::new(self.edges.iter().map(parts).collect())
    }

    /// The part of the graph that following the approximation from `source` walks.
    fn crawled(&self, source: u32, direction: Direction) -> Self {
        let mut automaton = Approximation::new(&self.grammar, direction);
        let mut edges = vec![Vec::new(); LABELS as usize];
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(source, Approximation::START)]);
        while let Some((vertex, state)) = pending.pop() {
            if seen.len() > [5, 300][source as usize % 2] {
                automaton.forget_stacks();
            }
            for next in automaton.next_moves(state).to_vec().into_iter().filter(|&next| seen.insert((vertex, next))) {
                let Move { edges: EdgeUse { label, direction, purpose }, to } = automaton.move_at(next);

                for &(tail, head) in &self.edges[label.0 as usize] {
                    let (from, reached) = if direction == Direction::Forward { (tail, head) } else { (head, tail) };
                    if from == vertex && !matches!(purpose, Purpose::Test(Some(target)) if target != reached) {
                        edges[label.0 as usize].push((tail, head));
                        pending.push((if purpose == Purpose::Walk { reached } else { vertex }, to));
                    }
                }
            }
        }
        Self { grammar: self.grammar.clone(), vertices: self.vertices.clone(), edges }
    }

    /// The least fixed point of the definition, by rule.
    fn lengths(&self) -> Vec<Lengths> {
        let walk = Walk { edges: &self.edges, places: self.vertices.iter().map(|&v| (v, v)).collect(), tested: None };
        walk.fixed_point(&self.grammar)
    }

    /// Whether the grammar matches this very walk: laid out as a chain, it is the only one of its length.
    fn derives(&self, known: &[Lengths], start: u32, steps: &[Step]) -> bool {
        let (mut edges, mut places) = (vec![Vec::new(); LABELS as usize], vec![(0, start)]);
        for (at, step) in (0..).zip(steps) {
            let (from, to) = if step.inverse { (step.head, step.tail) } else { (step.tail, step.head) };
            assert_eq!(places[at as usize].1, from);
            assert!(self.edges[step.label.0 as usize].contains(&(step.tail, step.head)));
            edges[step.label.0 as usize].push(if step.inverse { (at + 1, at) } else { (at, at + 1) });
            places.push((at + 1, to));
        }
        let real = Walk { edges: &self.edges, places: self.vertices.iter().map(|&v| (v, v)).collect(), tested: None };
        let chain = Walk { edges: &edges, places, tested: Some((&real, known)) };
        chain.fixed_point(&self.grammar)[0].get(&(0, steps.len() as u32)) == Some(&(steps.len() as u64))
    }
}

/// A graph to evaluate paths on. Each of its places stands for a vertex of the graph that node tests read.
struct Walk<'a> {
    edges: &'a [Vec<(u32, u32)>],
    places: Vec<(u32, u32)>,
    tested: Option<(&'a Walk<'a>, &'a [Lengths])>,
}

impl Walk<'_> {
    fn fixed_point(&self, grammar: &Grammar) -> Vec<Lengths> {
        let mut known = vec![Lengths::new(); grammar.rules().len()];
        loop {
            let next: Vec<_> = grammar.rules().iter().map(|body| self.meaning(body, &known)).collect();
            if std::mem::replace(&mut known, next) == known {
                return known;
            }
        }
    }

    fn meaning(&self, path: &Path, known: &[Lengths]) -> Lengths {
        let stay = || self.places.iter().map(|&(place, _)| ((place, place), 0)).collect::<Lengths>();
        let of = |path| self.meaning(path, known);
        match path {
            Path::Empty => stay(),
            Path::Edge(label) => self.edges[label.0 as usize].iter().map(|&edge| (edge, 1)).collect(),
            Path::Rule(rule) => known[rule.0 as usize].clone(),
            Path::Inverse(path) => of(path).into_iter().map(|((from, to), length)| ((to, from), length)).collect(),
            Path::Sequence(paths) => paths.iter().fold(stay(), |so_far, path| joined(&so_far, &of(path))),
            Path::Either(paths) => least(paths.iter().flat_map(of)),
            Path::Optional(path) => least(stay().into_iter().chain(of(path))),
            Path::Star(path) => least(stay().into_iter().chain(closed(of(path)))),
            Path::Plus(path) => closed(of(path)),
            Path::Test { path, target } => {
                let matches = self.tested.map_or_else(|| of(path), |(real, known)| real.meaning(path, known));
                let passes =
                    |vertex| matches.keys().any(|&(from, to)| from == vertex && target.is_none_or(|t| t == to));
                self.places.iter().filter(|place| passes(place.1)).map(|&(place, _)| ((place, place), 0)).collect()
            }
        }
    }
}

fn least(lengths: impl Iterator<Item = ((u32, u32), u64)>) -> Lengths {
    let mut least = Lengths::new();
    for (pair, length) in lengths {
        least.entry(pair).and_modify(|known| *known = length.min(*known)).or_insert(length);
    }
    least
}

fn joined(left: &Lengths, right: &Lengths) -> Lengths {
    least(left.iter().flat_map(|(&(from, middle), first)| {
        right.range((middle, 0)..=(middle, u32::MAX)).map(move |(&(_, to), second)| ((from, to), first + second))
    }))
}

fn closed(lengths: Lengths) -> Lengths {
    let longer = least(joined(&lengths, &lengths).into_iter().chain(lengths.clone()));
    if longer == lengths { lengths } else { closed(longer) }
}

fn sorted_targets(solver: &Solver, source: u32) -> Vec<u32> {
    let mut targets = Vec::new();
    solver.targets(source, &mut targets);
    targets.sort_unstable();
    assert_eq!(solver.count(source), targets.len());
    targets
}

#[test]
fn every_engine_agrees_with_the_definition() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::random(rng, 4 + seed as u32 % 6);
        let lengths = case.lengths().swap_remove(0);
        for direction in [Direction::Forward, Direction::Backward] {
            let matches =
                |from, to| lengths.contains_key(&if direction == Direction::Forward { (from, to) } else { (to, from) });
            for engine in [Engine::MultiSource, Engine::Azimov, Engine::Kronecker] {
                let mut solver = Solver::new(case.grammar.clone(), case.graph(), direction, engine);
                let starts = solver.starts();
                for batch in case.vertices.chunks(rng.usize(1..10)) {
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
        let case = Case { grammar: grammar(rules), vertices: Vec::new(), edges }.crawled(source, direction);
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

#[test]
fn witnesses_are_shortest_matching_paths() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::random(rng, 4 + seed as u32 % 5);
        let known = case.lengths();
        let direction = if rng.bool() { Direction::Forward } else { Direction::Backward };
        let mut shortest = Shortest::new(case.grammar.clone(), case.graph(), direction);
        for _ in 0..12 {
            let [start, end] = [(); 2].map(|()| *rng.choice(&case.vertices).unwrap());
            let expected = known[0].get(&(start, end)).copied();
            assert_eq!(shortest.length(start, end, &Unlimited), Ok(expected), "seed {seed}");
            let steps = shortest.witness(start, end, 1000, &Unlimited).unwrap();
            assert_eq!(steps.as_ref().map(|steps| steps.len() as u64), expected, "seed {seed}");
            if let Some(steps) = steps {
                assert_eq!(steps.last().map_or(start, |last| if last.inverse { last.tail } else { last.head }), end);
                assert!(case.derives(&known, start, &steps), "seed {seed}");
            }
        }
    }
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
