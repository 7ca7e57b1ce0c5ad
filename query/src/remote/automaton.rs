//! A finite automaton that accepts at least a path's words, for a crawl to follow.
//!
//! A rule returns to every place that calls it, and node tests always pass.

use confed_cfpq::{Direction, Grammar, Path};
use foldhash::{HashMap, HashSet};

/// The state that a path begins in.
pub(super) const START: usize = 0;

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub label: usize,
    pub direction: Direction,
    pub to: usize,
}

#[derive(Default)]
pub(super) struct Automaton {
    pub moves: Vec<Move>,
    /// By state: the states that it passes to without an edge, and the moves that leave it.
    states: Vec<(Vec<usize>, Vec<usize>)>,
    /// The first of the two states of each rule that is walked in this direction.
    rules: HashMap<(u32, Direction), usize>,
    /// By state, the moves that can come next.
    next: HashMap<usize, Vec<usize>>,
}

impl Automaton {
    pub fn new(grammar: &Grammar, direction: Direction) -> Self {
        let (mut automaton, mut pending) = (Self::default(), Vec::new());
        automaton.rule(0, direction, &mut pending);
        while let Some((rule, direction, start)) = pending.pop() {
            automaton.link(&grammar.rules()[rule as usize], direction, (start, start + 1), &mut pending);
        }
        automaton
    }

    fn state(&mut self) -> usize {
        self.states.push(Default::default());
        self.states.len() - 1
    }

    fn pass(&mut self, from: usize, to: usize) {
        self.states[from].0.push(to);
    }

    fn rule(&mut self, rule: u32, direction: Direction, pending: &mut Vec<(u32, Direction, usize)>) -> usize {
        self.rules.get(&(rule, direction)).copied().unwrap_or_else(|| {
            let (start, _) = (self.state(), self.state());
            self.rules.insert((rule, direction), start);
            pending.push((rule, direction, start));
            start
        })
    }

    fn link(
        &mut self,
        path: &Path,
        direction: Direction,
        (from, to): (usize, usize),
        pending: &mut Vec<(u32, Direction, usize)>,
    ) {
        if matches!(path, Path::Empty | Path::Optional(_) | Path::Star(_) | Path::Test { .. }) {
            self.pass(from, to);
        }
        match path {
            Path::Empty => {}
            Path::Edge(label) => {
                self.states[from].1.push(self.moves.len());
                self.moves.push(Move { label: label.0 as usize, direction, to });
            }
            Path::Rule(rule) => {
                let start = self.rule(rule.0, direction, pending);
                self.pass(from, start);
                self.pass(start + 1, to);
            }
            Path::Inverse(path) => self.link(path, direction.reversed(), (from, to), pending),
            Path::Optional(path) => self.link(path, direction, (from, to), pending),
            Path::Either(paths) => paths.iter().for_each(|path| self.link(path, direction, (from, to), pending)),
            Path::Sequence(paths) => {
                let mut here = from;
                for place in 0..paths.len() {
                    let path = &paths[if direction == Direction::Forward { place } else { paths.len() - 1 - place }];
                    let next = self.state();
                    self.link(path, direction, (std::mem::replace(&mut here, next), next), pending);
                }
                self.pass(here, to);
            }
            Path::Star(path) | Path::Plus(path) => {
                let (start, end) = (self.state(), self.state());
                [(from, start), (end, start), (end, to)].into_iter().for_each(|(from, to)| self.pass(from, to));
                self.link(path, direction, (start, end), pending);
            }
            Path::Test { path, .. } => {
                let nowhere = self.state();
                self.link(path, Direction::Forward, (from, nowhere), pending);
            }
        }
    }

    pub fn next_moves(&mut self, state: usize) -> &[usize] {
        self.next.entry(state).or_insert_with(|| {
            let (mut reached, mut pending, mut moves) = (HashSet::default(), vec![state], Vec::new());
            while let Some(state) = pending.pop() {
                if reached.insert(state) {
                    pending.extend(&self.states[state].0);
                    moves.extend(&self.states[state].1);
                }
            }
            moves
        })
    }
}
