//! What a grammar means, as a least fixed point. For each pair of vertices it collects something of the matching paths.

use std::collections::{BTreeMap, BTreeSet};

use confed_cfpq::{Path, Step};

use crate::cases::Case;

/// A semiring, with what it makes of the parts of a path.
pub trait Weight: Clone + PartialEq {
    fn empty() -> Self;
    fn edge(step: Step) -> Self;
    fn then(&self, next: &Self) -> Self;
    fn or(&mut self, other: Self);
    fn reversed(self) -> Self;
    /// Of a node test that passes by such paths.
    fn tested(self) -> Self;
}

pub type Matches<W> = BTreeMap<(u32, u32), W>;

/// The length of the shortest path.
impl Weight for u64 {
    fn empty() -> Self {
        0
    }

    fn edge(_: Step) -> Self {
        1
    }

    fn then(&self, next: &Self) -> Self {
        self + next
    }

    fn or(&mut self, other: Self) {
        *self = other.min(*self);
    }

    fn reversed(self) -> Self {
        self
    }

    fn tested(self) -> Self {
        0
    }
}

/// The edges of all paths and of their tests.
impl Weight for BTreeSet<Step> {
    fn empty() -> Self {
        Self::new()
    }

    fn edge(step: Step) -> Self {
        [step].into()
    }

    fn then(&self, next: &Self) -> Self {
        self | next
    }

    fn or(&mut self, other: Self) {
        self.extend(other);
    }

    fn reversed(self) -> Self {
        self
    }

    fn tested(self) -> Self {
        self
    }
}

pub const LONGEST: usize = 4;

/// All paths of up to [`LONGEST`] edges. A pair that has only longer ones has the empty set.
impl Weight for BTreeSet<Vec<Step>> {
    fn empty() -> Self {
        [Vec::new()].into()
    }

    fn edge(step: Step) -> Self {
        [vec![step]].into()
    }

    fn then(&self, next: &Self) -> Self {
        let pairs = self.iter().flat_map(|first| next.iter().map(move |second| [&first[..], second]));
        pairs.filter(|[first, second]| first.len() + second.len() <= LONGEST).map(|pair| pair.concat()).collect()
    }

    fn or(&mut self, other: Self) {
        self.extend(other);
    }

    fn reversed(self) -> Self {
        let back = |step: Step| Step { inverse: !step.inverse, ..step };
        self.into_iter().map(|path| path.into_iter().rev().map(back).collect()).collect()
    }

    fn tested(self) -> Self {
        Self::empty()
    }
}

/// By rule.
pub fn lengths(case: &Case) -> Vec<Matches<u64>> {
    matches(case)
}

/// By rule.
pub fn matches<W: Weight>(case: &Case) -> Vec<Matches<W>> {
    let case = &case.plain();
    let mut known = vec![Matches::new(); case.grammar.rules().len()];
    loop {
        let next: Vec<_> = case.grammar.rules().iter().map(|body| meaning(case, body, &known)).collect();
        if std::mem::replace(&mut known, next) == known {
            return known;
        }
    }
}

fn meaning<W: Weight>(case: &Case, path: &Path, known: &[Matches<W>]) -> Matches<W> {
    let stay = || case.vertices.iter().map(|&vertex| ((vertex, vertex), W::empty())).collect::<Matches<W>>();
    let of = |path| meaning(case, path, known);
    match path {
        Path::Empty => stay(),
        Path::Edge(label) => {
            let edge = |&(tail, head)| ((tail, head), W::edge(Step { kind: label.0, tail, head, inverse: false }));
            case.edges[label.0 as usize].iter().map(edge).collect()
        }
        Path::Rule(rule) => known[rule.0 as usize].clone(),
        Path::Inverse(path) => {
            of(path).into_iter().map(|((from, to), weight)| ((to, from), weight.reversed())).collect()
        }
        Path::Sequence(paths) => paths.iter().fold(stay(), |so_far, path| joined(&so_far, &of(path))),
        Path::Either(paths) => united(paths.iter().flat_map(of)),
        Path::Optional(path) => united(stay().into_iter().chain(of(path))),
        Path::Star(path) => united(stay().into_iter().chain(closed(of(path)))),
        Path::Plus(path) => closed(of(path)),
        // A test that cannot fail rests on nothing.
        Path::Test { path, target: None } if is_nullable(case, path, &[]) => stay(),
        Path::Test { path, target } => {
            let passing = of(path).into_iter().filter(|((_, to), _)| target.is_none_or(|target| target == *to));
            united(passing.map(|((from, _), weight)| ((from, from), weight.tested())))
        }
        Path::Template(..) | Path::Scope(..) | Path::Repeat { .. } => unreachable!("the case is plain"),
    }
}

/// `open` are the rules that are being tried. A shortest derivation has none of them inside itself.
fn is_nullable(case: &Case, path: &Path, open: &[u32]) -> bool {
    match path {
        Path::Empty | Path::Optional(_) | Path::Star(_) => true,
        Path::Inverse(path) | Path::Plus(path) => is_nullable(case, path, open),
        Path::Sequence(paths) => paths.iter().all(|path| is_nullable(case, path, open)),
        Path::Either(paths) => paths.iter().any(|path| is_nullable(case, path, open)),
        Path::Rule(rule) if !open.contains(&rule.0) => {
            is_nullable(case, &case.grammar.rules()[rule.0 as usize], &[open, &[rule.0]].concat())
        }
        _ => false,
    }
}

fn united<W: Weight>(matches: impl Iterator<Item = ((u32, u32), W)>) -> Matches<W> {
    let mut all = Matches::<W>::new();
    for (pair, weight) in matches {
        match all.get_mut(&pair) {
            Some(known) => known.or(weight),
            None => drop(all.insert(pair, weight)),
        }
    }
    all
}

fn joined<W: Weight>(left: &Matches<W>, right: &Matches<W>) -> Matches<W> {
    united(left.iter().flat_map(|(&(from, middle), first)| {
        right.range((middle, 0)..=(middle, u32::MAX)).map(move |(&(_, to), second)| ((from, to), first.then(second)))
    }))
}

fn closed<W: Weight>(matches: Matches<W>) -> Matches<W> {
    let longer = united(joined(&matches, &matches).into_iter().chain(matches.clone()));
    if longer == matches { matches } else { closed(longer) }
}
