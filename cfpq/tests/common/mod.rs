//! Short ways to write grammars, and a budget that counts.

#![allow(dead_code)]

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use confed_cfpq::{Budget, Direction, Engine, Grammar, Graph, Label, Name, Part, Path, RuleId, Solver, Stopped};
use confed_matrix::Relation;
use fastrand::Rng;

pub fn edge(label: u32) -> Path {
    Path::Edge(Label(label))
}

pub fn back(label: u32) -> Path {
    Path::Inverse(Box::new(edge(label)))
}

pub fn template(label: u32, name: u8) -> Path {
    Path::Template(Label(label), Name(name))
}

pub fn repeat(path: Path, min: u64, max: Option<u64>) -> Path {
    Path::Repeat { path: Box::new(path), min, max }
}

pub fn rule(rule: u32) -> Path {
    Path::Rule(RuleId(rule))
}

pub fn then<const N: usize>(paths: [Path; N]) -> Path {
    Path::Sequence(paths.into())
}

pub fn either<const N: usize>(paths: [Path; N]) -> Path {
    Path::Either(paths.into())
}

pub fn maybe(path: Path) -> Path {
    Path::Optional(Box::new(path))
}

pub fn star(path: Path) -> Path {
    Path::Star(Box::new(path))
}

pub fn plus(path: Path) -> Path {
    Path::Plus(Box::new(path))
}

pub fn test(path: Path, target: Option<u32>) -> Path {
    Path::Test { path: Box::new(path), target }
}

pub fn same_generation() -> Path {
    then([edge(0), maybe(rule(0)), back(0)])
}

pub fn grammar(rules: impl Into<Vec<Path>>) -> Arc<Grammar> {
    Arc::new(Grammar::new(rules.into()).unwrap())
}

pub fn graph(labels: &[&Relation]) -> Graph {
    Graph::new(labels.iter().map(|&relation| vec![relation.clone()]).collect())
}

pub fn solver(grammar: &Arc<Grammar>, graph: &Graph) -> Solver {
    Solver::new(grammar.clone(), graph.clone(), Direction::Forward, Engine::MultiSource)
}

/// Edges from each of `len` vertices to the next, from `first` on.
pub fn chain(first: u32, len: u32) -> Relation {
    Relation::from_entries((first..first + len).map(|vertex| (vertex, vertex + 1)))
}

pub fn cycle(first: u32, len: u32) -> Relation {
    Relation::from_entries((0..len).map(|step| (first + step, first + (step + 1) % len)))
}

/// Each vertex has a random earlier parent, and with the given chance a second.
pub fn hierarchy(vertices: u32, second_parent: f64) -> Relation {
    let mut rng = Rng::with_seed(1);
    let mut edges = Vec::new();
    for child in 1..vertices {
        edges.push((child, rng.u32(..child)));
        edges.extend((rng.f64() < second_parent).then(|| (child, rng.u32(..child))));
    }
    Relation::from_entries(edges)
}

/// Stops after a number of checks, or past a number of bytes.
pub struct Meter {
    pub max_checks: usize,
    pub max_bytes: usize,
    pub checks: AtomicUsize,
    pub bytes: AtomicUsize,
    pub peak: AtomicUsize,
}

impl Default for Meter {
    fn default() -> Self {
        Self { max_checks: usize::MAX, max_bytes: usize::MAX, checks: 0.into(), bytes: 0.into(), peak: 0.into() }
    }
}

impl Budget for Meter {
    fn check(&self) -> Result<(), Stopped> {
        if self.checks.fetch_add(1, Relaxed) < self.max_checks { Ok(()) } else { Err(Stopped) }
    }

    fn reserve(&self, bytes: usize) -> Result<(), Stopped> {
        let held = self.bytes.fetch_add(bytes, Relaxed) + bytes;
        if held > self.max_bytes {
            self.release(bytes);
            return Err(Stopped);
        }
        self.peak.fetch_max(held, Relaxed);
        Ok(())
    }

    fn release(&self, bytes: usize) {
        self.bytes.fetch_sub(bytes, Relaxed);
    }

    fn room(&self) -> usize {
        self.max_bytes.saturating_sub(self.bytes.load(Relaxed))
    }
}

/// The variables of one function in a [`program`].
const VARIABLES: u32 = 6;

pub fn program_size(calls: u32) -> u32 {
    VARIABLES * calls.div_ceil(2)
}

/// Assignments, calls and returns, as labels 0, 1 and 2. Each function hands its parameter on to its result, by
/// assignments or through calls of later functions. The sites have so many different texts.
pub fn program(calls: u32, texts: u32) -> Vec<Vec<Part>> {
    let (mut rng, functions) = (Rng::with_seed(1), calls.div_ceil(2));
    let mut brackets = vec![[Vec::new(), Vec::new()]; texts as usize];
    for site in 0..calls {
        let (argument, callee) = (VARIABLES * (site / 2) + 1 + 2 * (site % 2), rng.u32(site / 2..functions));
        let [calls, returns] = &mut brackets[(site % texts) as usize];
        calls.push((argument, VARIABLES * callee));
        returns.push((VARIABLES * callee + VARIABLES - 1, argument + 1));
    }
    let assignments =
        (0..program_size(calls)).filter(|at| at % VARIABLES != VARIABLES - 1 && (at % 2 == 0 || rng.u8(..4) > 0));
    let part = |entries: Vec<(u32, u32)>, kind, text| Part { relation: Relation::from_entries(entries), kind, text };
    let side = |side: u32| {
        (0..).zip(&brackets).map(|(text, own)| part(own[side as usize].clone(), 1 + 2 * text + side, text)).collect()
    };
    vec![vec![part(assignments.map(|at| (at, at + 1)).collect(), 0, 0)], side(0), side(1)]
}
