//! Random grammars and graphs.

use std::collections::BTreeSet;
use std::sync::Arc;

use confed_cfpq::{Approximation, Direction, EdgeUse, Grammar, Graph, Label, Move, Name, Part, Path, Purpose};
use confed_matrix::Relation;
use fastrand::Rng;

use crate::common::*;

pub const LABELS: u32 = 3;

pub struct Case {
    pub grammar: Arc<Grammar>,
    pub vertices: Vec<u32>,
    /// By kind. A label has one kind for each text.
    pub edges: Vec<Vec<(u32, u32)>>,
    pub texts: u32,
}

/// `CFPQ_ROUNDS=100 cargo test --release` runs a hundred times as many.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("CFPQ_ROUNDS").map_or(1, |factor| factor.parse().unwrap())
}

struct Generator<'a> {
    rng: &'a mut Rng,
    rules: u32,
    vertices: &'a [u32],
    has_templates: bool,
}

impl Generator<'_> {
    fn path(&mut self, depth: u32) -> Path {
        let rng = &mut *self.rng;
        if depth == 0 || rng.u8(..7) == 0 {
            let (label, name) = (rng.u32(..LABELS), u8::from(rng.u8(..4) == 0));
            let step = if self.has_templates && rng.bool() { template(label, name) } else { edge(label) };
            return match rng.u8(..20) {
                0..8 => step,
                8..12 => Path::Inverse(Box::new(step)),
                12 => Path::Empty,
                _ => rule(rng.u32(..self.rules)),
            };
        }
        let (kind, count, target) = (rng.u8(..26), rng.choice([2, 2, 2, 2, 3, 3, 1, 0]).unwrap(), rng.bool());
        let target = rng.choice(self.vertices).copied().filter(|_| target);
        let (min, more) =
            (rng.choice([0, 0, 1, 2, 3, 9]).unwrap(), rng.choice([None, Some(0), Some(1), Some(2), Some(9)]).unwrap());
        let mut part = || self.path(depth - 1);
        match kind {
            0..10 => Path::Sequence((0..count).map(|_| part()).collect()),
            10..15 => Path::Either((0..count).map(|_| part()).collect()),
            15..18 => maybe(part()),
            18 => star(part()),
            19 => plus(part()),
            20 | 21 => Path::Inverse(Box::new(part())),
            22 | 23 => repeat(part(), min, more.map(|more| min + more)),
            _ => test(part(), target),
        }
    }
}

impl Case {
    pub fn random(rng: &mut Rng, size: u32) -> Self {
        Self::with(rng, size, |generator| match generator.rng.u8(..12) {
            0 => star(generator.path(0)),
            1 => plus(generator.path(2)),
            _ => either([generator.path(3), generator.path(1)]),
        })
    }

    /// Each rule is a loop around brackets, as in program analysis.
    pub fn of_brackets(rng: &mut Rng, size: u32) -> Self {
        Self::with(rng, size, |generator| {
            let inside = either([rule(generator.rng.u32(..generator.rules)), generator.path(1)]);
            let brackets = then([template(1, 2), inside, template(2, 2)]);
            match generator.rng.u8(..3) {
                0 => star(either([edge(0), brackets])),
                1 => then([star(generator.path(1)), maybe(brackets), star(generator.path(1))]),
                _ => either([then([generator.path(1), brackets, maybe(rule(0))]), generator.path(2)]),
            }
        })
    }

    fn with(rng: &mut Rng, size: u32, body: fn(&mut Generator) -> Path) -> Self {
        let (first, gap) = rng.choice([(0, 1), (0, 1), (5000, 3), (7, 10_003), (u32::MAX - 1000, 1)]).unwrap();
        let vertices: Vec<u32> = (0..size).map(|position| first + position * gap).collect();
        let texts = rng.choice([1, 1, 2, 5, if size > 20 { 12 } else { 5 }]).unwrap();
        let grammar = loop {
            let rules = rng.u32(1..=4);
            let mut generator = Generator { rng, rules, vertices: &vertices, has_templates: texts > 1 };
            if let Ok(grammar) = Grammar::new((0..rules).map(|_| body(&mut generator)).collect()) {
                break Arc::new(grammar);
            }
        };
        let shape = rng.u8(..3);
        let mut edges = vec![Vec::new(); (LABELS * texts) as usize];
        for label in 0..LABELS {
            // The last vertex has no edges.
            for _ in 0..rng.u32(..2 * size) {
                let tail = rng.u32(1..size - 1);
                let head = match shape {
                    0 => rng.u32(..size - 1),
                    1 => rng.u32(..tail),
                    _ => rng.u32(..tail.min(4)),
                };
                // The first texts are the commonest, so that brackets do match.
                let text = rng.u32(..texts).min(rng.u32(..texts));
                edges[(label * texts + text) as usize].push((vertices[tail as usize], vertices[head as usize]));
            }
        }
        Self { grammar, vertices, edges, texts }
    }

    pub fn kinds(&self, label: Label) -> std::ops::Range<u32> {
        label.0 * self.texts..(label.0 + 1) * self.texts
    }

    /// Each kind is two relations that overlap.
    pub fn graph(&self) -> Graph {
        let parts = |kind: u32| {
            let edges = &self.edges[kind as usize];
            let part =
                |some: &[_]| Part { relation: Relation::from_entries(some.to_vec()), kind, text: kind % self.texts };
            [&edges[..edges.len() / 2], &edges[edges.len() / 3..]].map(part)
        };
        let labels = (0..self.edges.len() as u32 / self.texts).map(Label);
        Graph::of_parts(labels.map(|label| self.kinds(label).flat_map(parts).collect()).collect())
    }

    pub fn with_edges(&self, edges: Vec<Vec<(u32, u32)>>) -> Self {
        Self { grammar: self.grammar.clone(), vertices: self.vertices.clone(), edges, texts: self.texts }
    }

    /// The same, with a label for each kind, and with templates spelled out and repetitions unrolled.
    pub fn plain(&self) -> Self {
        let rules = self.grammar.rules().iter().map(|body| self.spelled(body, body, [None; 3]));
        Self { grammar: grammar(Vec::from_iter(rules)), texts: 1, ..self.with_edges(self.edges.clone()) }
    }

    fn spelled(&self, path: &Path, body: &Path, texts: [Option<u32>; 3]) -> Path {
        let is_smallest = |&name: &u8| {
            let all = uses(body, name);
            all > 0 && uses(path, name) == all && parts(path).iter().all(|part| uses(part, name) < all)
        };
        if let Some(name) = (0..3).filter(|&name| texts[name as usize].is_none()).find(is_smallest) {
            let with = |text| std::array::from_fn(|at| if at == name as usize { Some(text) } else { texts[at] });
            return Path::Either((0..self.texts).map(|text| self.spelled(path, body, with(text))).collect());
        }
        let mut parts = Vec::from_iter(parts(path).iter().map(|part| self.spelled(part, body, texts)));
        match *path {
            Path::Empty | Path::Rule(_) | Path::Scope(..) => path.clone(),
            Path::Edge(label) => Path::Either(self.kinds(label).map(edge).collect()),
            Path::Template(label, name) => edge(self.kinds(label).start + texts[name.0 as usize].unwrap()),
            Path::Sequence(_) => Path::Sequence(parts),
            Path::Either(_) => Path::Either(parts),
            Path::Inverse(_) => Path::Inverse(Box::new(parts.remove(0))),
            Path::Optional(_) => maybe(parts.remove(0)),
            Path::Star(_) => star(parts.remove(0)),
            Path::Plus(_) => plus(parts.remove(0)),
            Path::Test { target, .. } => test(parts.remove(0), target),
            Path::Repeat { min, max, .. } => {
                let once = parts.remove(0);
                let more = max.map_or(vec![star(once.clone())], |max| vec![maybe(once.clone()); (max - min) as usize]);
                Path::Sequence([vec![once; min as usize], more].concat())
            }
        }
    }

    /// The part of the graph that following the approximation from `source` walks.
    pub fn crawled(&self, source: u32, direction: Direction) -> Self {
        let mut automaton = Approximation::new(&self.grammar, direction);
        let mut edges = vec![Vec::new(); self.edges.len()];
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(source, Approximation::START)]);
        while let Some((vertex, state)) = pending.pop() {
            if seen.len() > [5, 300][source as usize % 2] {
                automaton.forget_stacks();
            }
            for next in automaton.next_moves(state).to_vec().into_iter().filter(|&next| seen.insert((vertex, next))) {
                let Move { edges: EdgeUse { label, direction, purpose }, to } = automaton.move_at(next);
                for kind in self.kinds(label).map(|kind| kind as usize) {
                    for &(tail, head) in &self.edges[kind] {
                        let (from, reached) = if direction == Direction::Forward { (tail, head) } else { (head, tail) };
                        if from == vertex && !matches!(purpose, Purpose::Test(Some(target)) if target != reached) {
                            edges[kind].push((tail, head));
                            pending.push((if purpose == Purpose::Walk { reached } else { vertex }, to));
                        }
                    }
                }
            }
        }
        self.with_edges(edges)
    }
}

fn parts(path: &Path) -> &[Path] {
    match path {
        Path::Empty | Path::Edge(_) | Path::Template(..) | Path::Rule(_) => &[],
        Path::Sequence(paths) | Path::Either(paths) => paths,
        Path::Inverse(path) | Path::Optional(path) | Path::Star(path) | Path::Plus(path) => std::slice::from_ref(path),
        Path::Scope(_, path) | Path::Repeat { path, .. } | Path::Test { path, .. } => std::slice::from_ref(path),
    }
}

fn uses(path: &Path, name: u8) -> usize {
    let own = matches!(*path, Path::Template(_, own) if own == Name(name));
    usize::from(own) + parts(path).iter().map(|part| uses(part, name)).sum::<usize>()
}
