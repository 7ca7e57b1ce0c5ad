//! A grammar in binary normal form: productions of at most two symbols. Its size is linear in the grammar's.
//!
//! Each rule is there twice, forwards and backwards, so that only edges are ever inverted.
//! A template counts as an edge of any text, so only a grammar that is spelled out keeps its language here.

use crate::{Direction, Label, Path, RuleId};

pub(crate) type Nonterminal = usize;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Production {
    Empty,
    Edge(Label, Direction),
    Unit(Nonterminal),
    Pair(Nonterminal, Nonterminal),
    Test(Nonterminal, Option<u32>),
}

impl Production {
    fn nonterminals(self) -> impl Iterator<Item = Nonterminal> {
        let both = match self {
            Self::Empty | Self::Edge(..) => [None, None],
            Self::Unit(only) | Self::Test(only, _) => [Some(only), None],
            Self::Pair(left, right) => [Some(left), Some(right)],
        };
        both.into_iter().flatten()
    }
}

#[derive(Debug)]
pub(crate) struct NormalForm {
    /// By nonterminal.
    pub productions: Vec<Vec<Production>>,
}

impl NormalForm {
    pub fn new(rules: &[Path]) -> Self {
        let mut form = Self { productions: vec![Vec::new(); 2 * rules.len()] };
        for (rule, body) in (0..).map(RuleId).zip(rules) {
            for direction in [Direction::Forward, Direction::Backward] {
                let body = form.lower(body, direction);
                form.productions[Self::of_rule(rule, direction)].push(Production::Unit(body));
            }
        }
        form
    }

    pub fn of_rule(rule: RuleId, direction: Direction) -> Nonterminal {
        2 * rule.0 as usize + direction as usize
    }

    pub fn start(direction: Direction) -> Nonterminal {
        Self::of_rule(RuleId(0), direction)
    }

    fn lower(&mut self, path: &Path, direction: Direction) -> Nonterminal {
        use Production::{Edge, Empty, Pair, Test, Unit};
        let productions = match path {
            Path::Rule(rule) => return Self::of_rule(*rule, direction),
            Path::Inverse(path) => return self.lower(path, direction.reversed()),
            Path::Sequence(paths) => return self.lower_sequence(paths, direction),
            Path::Scope(_, path) => return self.lower(path, direction),
            Path::Repeat { path, min, max } => return self.lower_repetition(path, *min, *max, direction),
            Path::Empty => vec![Empty],
            Path::Edge(label) | Path::Template(label, _) => vec![Edge(*label, direction)],
            Path::Either(paths) => paths.iter().map(|path| Unit(self.lower(path, direction))).collect(),
            Path::Optional(path) => vec![Empty, Unit(self.lower(path, direction))],
            Path::Star(body) | Path::Plus(body) => {
                let body = self.lower(body, direction);
                let itself = self.productions.len();
                vec![if matches!(path, Path::Star(_)) { Empty } else { Unit(body) }, Pair(body, itself)]
            }
            Path::Test { path, target } => vec![Test(self.lower(path, Direction::Forward), *target)],
        };
        self.add(productions)
    }

    fn lower_sequence(&mut self, paths: &[Path], direction: Direction) -> Nonterminal {
        let mut parts: Vec<_> = paths.iter().map(|path| self.lower(path, direction)).collect();
        if direction == Direction::Backward {
            parts.reverse();
        }
        let whole = parts.into_iter().reduce(|left, right| self.add(vec![Production::Pair(left, right)]));
        whole.unwrap_or_else(|| self.add(vec![Production::Empty]))
    }

    fn lower_repetition(&mut self, path: &Path, min: u64, max: Option<u64>, direction: Direction) -> Nonterminal {
        let once = self.lower(path, direction);
        let at_most_once = self.add(vec![Production::Empty, Production::Unit(once)]);
        let mut whole = self.add(vec![Production::Empty]);
        for (mut power, count) in [(once, min), (at_most_once, max.unwrap_or(min) - min)] {
            for bit in 0..u64::BITS - count.leading_zeros() {
                if count >> bit & 1 == 1 {
                    whole = self.add(vec![Production::Pair(whole, power)]);
                }
                power = self.add(vec![Production::Pair(power, power)]);
            }
        }
        whole
    }

    fn add(&mut self, productions: Vec<Production>) -> Nonterminal {
        self.productions.push(productions);
        self.productions.len() - 1
    }

    /// The nonterminals that a derivation from `start` can mention, `start` first.
    pub fn used_by(&self, start: Nonterminal) -> Vec<Nonterminal> {
        let (mut used, mut seen) = (vec![start], vec![false; self.productions.len()]);
        seen[start] = true;
        let mut next = 0;
        while let Some(&head) = used.get(next) {
            let mentioned = self.productions[head].iter().flat_map(|production| production.nonterminals());
            used.extend(mentioned.filter(|&symbol| !std::mem::replace(&mut seen[symbol], true)));
            next += 1;
        }
        used
    }

    /// By nonterminal: whether it has a derivation by the `allowed` productions.
    pub fn derivable(&self, allowed: impl Fn(Production) -> bool) -> Vec<bool> {
        self.propagate(|production| allowed(production).then_some(production))
    }

    /// By nonterminal: whether it derives the empty path if every node test passes.
    pub fn nullable_if_tests_pass(&self) -> Vec<bool> {
        self.propagate(|production| match production {
            Production::Edge(..) => None,
            Production::Test(..) => Some(Production::Empty),
            other => Some(other),
        })
    }

    /// By nonterminal: whether it has a derivation once `view` has replaced or dropped each production.
    fn propagate(&self, view: impl Fn(Production) -> Option<Production>) -> Vec<bool> {
        let mut derivable = vec![false; self.productions.len()];
        let mut waiting = vec![Vec::new(); self.productions.len()];
        let mut pending = Vec::new();
        for (head, productions) in self.productions.iter().enumerate() {
            pending.extend(productions.iter().filter_map(|&production| Some((head, view(production)?))));
        }
        while let Some((head, production)) = pending.pop() {
            match production.nonterminals().find(|&symbol| !derivable[symbol]) {
                Some(missing) => waiting[missing].push((head, production)),
                None => {
                    derivable[head] = true;
                    pending.append(&mut waiting[head]);
                }
            }
        }
        derivable
    }
}
