//! Thompson's construction of the boxes, with as few calls as linear size allows.
//!
//! A call costs a row for each vertex at which it is made, where a loop costs one search. So small rules and rules
//! that are used once are inlined, and recursion at either end of a rule becomes a loop:
//! `S = b S | S a | S m S | c` is the same as `S = X (m X)*` with `X = b* c a*`.

use hashbrown::HashMap;

use super::inlining::{self, Inlined};
use super::state::{StateId, Symbol};
use crate::graph::Check;
use crate::repetition::Counted;
use crate::rules::Rules;
use crate::{Direction, Path, RuleId};

/// Nothing is inlined from this depth on, which bounds the builder's recursion.
const MAX_INLINE_DEPTH: usize = 48;
/// The longest chain of aliases, rules whose body is just another rule, that is resolved. Aliases may form a cycle.
const MAX_ALIASES: usize = 8;

/// The transitions of each state, where no symbol means ε. It runs from [`ENTRY`] to [`EXIT`].
pub(crate) type Nfa = Vec<Vec<(Option<Symbol>, StateId)>>;
pub(crate) const ENTRY: StateId = 0;
pub(crate) const EXIT: StateId = 1;

pub(crate) struct BuiltBox {
    pub nfa: Nfa,
    /// Whether it matches the empty path without a node test.
    pub is_nullable: bool,
    pub counted: Option<Counted<StateId>>,
}

/// How node tests are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NodeTests {
    /// As [`Symbol::Check`] and [`Symbol::Test`], for an engine to decide.
    Symbols,
    /// Unless it is of one edge: as an ε-transition, beside a branch that reads the test's path and leads nowhere.
    Branches,
}

/// The start's box comes first, and symbols name boxes by position.
pub(crate) fn boxes(rules: &Rules, direction: Direction, node_tests: NodeTests) -> Vec<BuiltBox> {
    const START: &Path = &Path::Rule(RuleId(0));
    let inlined = inlining::by_rule(rules);
    let mut builder =
        Builder { rules, node_tests, inlined, box_paths: Vec::new(), box_of_rule: HashMap::new(), nfa: Nfa::new() };
    builder.box_for(START, direction);
    let mut boxes = Vec::new();
    while let Some(&(path, direction)) = builder.box_paths.get(boxes.len()) {
        builder.nfa = vec![Vec::new(); 2];
        let place = Place {
            from: ENTRY,
            to: EXIT,
            direction,
            first_of: None,
            last_of: None,
            in_loop: false,
            in_scope: false,
            depth: 0,
        };
        let mut counted = None;
        match *path {
            Path::Rule(rule) => {
                builder.write_rule(rule, place);
                counted = rules.counted(rule).map(|Counted { body, min, max }| Counted {
                    body: builder.box_for(body, direction),
                    min: *min,
                    max: *max,
                });
            }
            _ => builder.write(path, place),
        }
        boxes.push(BuiltBox { nfa: std::mem::take(&mut builder.nfa), is_nullable: rules.is_nullable(path), counted });
    }
    boxes
}

/// Where a path goes in the automaton. Only recursion adds a transition into `from` or out of `to`.
#[derive(Clone, Copy)]
struct Place {
    from: StateId,
    to: StateId,
    direction: Direction,
    /// The rules in which this path stands first and last, where left and tail recursion become loops.
    first_of: Option<EnclosingRule>,
    last_of: Option<EnclosingRule>,
    /// Whether it starts or ends a round of a loop.
    in_loop: bool,
    /// Whether the register is taken.
    in_scope: bool,
    depth: usize,
}

/// A rule that is being written between two states of its own.
#[derive(Clone, Copy)]
struct EnclosingRule {
    rule: (RuleId, Direction),
    before: StateId,
    after: StateId,
}

struct Builder<'a> {
    rules: &'a Rules,
    node_tests: NodeTests,
    inlined: Vec<Inlined>,
    box_paths: Vec<(&'a Path, Direction)>,
    box_of_rule: HashMap<(RuleId, Direction), StateId>,
    nfa: Nfa,
}

impl<'a> Builder<'a> {
    fn write(&mut self, path: &'a Path, place: Place) {
        let place = Place { depth: place.depth + 1, ..place };
        match path {
            Path::Empty => self.link(place.from, None, place.to),
            Path::Edge(label) => self.link(place.from, Some(Symbol::Edge(*label, place.direction)), place.to),
            Path::Template(label, _) => {
                let symbol = Symbol::Template { label: *label, direction: place.direction, binds: false };
                self.link(place.from, Some(symbol), place.to);
            }
            Path::Scope(..) if place.in_scope => self.write_call(path, place),
            Path::Scope(_, body) => self.write_scope(body, place),
            Path::Repeat { path, min, max } => self.write_repetition(path, *min, max.unwrap_or(*min), place),
            Path::Rule(rule) => self.write_mention(path, *rule, place),
            Path::Inverse(path) => self.write(path, Place { direction: place.direction.reversed(), ..place }),
            Path::Sequence(paths) => self.write_sequence(paths, place),
            Path::Either(paths) => paths.iter().for_each(|path| self.write(path, place)),
            Path::Optional(body) | Path::Star(body) | Path::Plus(body) => {
                if !matches!(path, Path::Plus(_)) {
                    self.link(place.from, None, place.to);
                }
                if matches!(path, Path::Optional(_)) {
                    return self.write(body, place);
                }
                let (from, to) = self.enclosed(place);
                self.link(to, None, from);
                self.write(body, Place { from, to, first_of: None, last_of: None, in_loop: true, ..place });
            }
            Path::Test { path, .. }
                if self.node_tests == NodeTests::Branches
                    && !matches!(self.resolved(path, Direction::Forward).0, Path::Edge(_)) =>
            {
                self.link(place.from, None, place.to);
                let (to, direction) = (self.add_state(), Direction::Forward);
                self.write(path, Place { to, direction, first_of: None, last_of: None, ..place });
            }
            Path::Test { path, target } => self.write_test(path, *target, place),
        }
    }

    fn write_sequence(&mut self, paths: &'a [Path], place: Place) {
        let Some(last) = paths.len().checked_sub(1) else { return self.link(place.from, None, place.to) };
        let mut from = place.from;
        for position in 0..=last {
            let path = &paths[if place.direction == Direction::Forward { position } else { last - position }];
            let to = if position == last { place.to } else { self.add_state() };
            let first_of = place.first_of.filter(|_| position == 0);
            let place = Place { in_loop: place.in_loop && (position == 0 || position == last), ..place };
            self.write(
                path,
                Place { from, to, first_of, last_of: place.last_of.filter(|_| position == last), ..place },
            );
            from = to;
        }
    }

    fn write_repetition(&mut self, path: &'a Path, min: u64, max: u64, place: Place) {
        let mut from = place.from;
        for round in 0..max {
            if round >= min {
                self.link(from, None, place.to);
            }
            let to = self.add_state();
            self.write(path, Place { from, to, first_of: None, last_of: None, ..place });
            from = to;
        }
        self.link(from, None, place.to);
    }

    /// The body is written twice. A path starts in the copy where no text is bound yet, and its first template takes it
    /// to the other.
    fn write_scope(&mut self, body: &'a Path, place: Place) {
        let (from, to) = (self.add_state(), self.add_state());
        self.write(body, Place { from, to, first_of: None, last_of: None, in_scope: true, ..place });
        let size = self.nfa.len() as StateId - from;
        for state in from..from + size {
            let unbound = |&(symbol, to): &(Option<Symbol>, StateId)| match symbol {
                Some(Symbol::Template { label, direction, .. }) => {
                    (Some(Symbol::Template { label, direction, binds: true }), to)
                }
                _ => (symbol, to + size),
            };
            self.nfa.push(self.nfa[state as usize].iter().map(unbound).collect());
        }
        self.link(place.from, None, from + size);
        [to, to + size].into_iter().for_each(|end| self.link(end, None, place.to));
    }

    fn write_call(&mut self, path: &'a Path, place: Place) {
        let callee = self.box_for(path, place.direction);
        self.link(place.from, Some(Symbol::Call(callee)), place.to);
        if self.rules.is_nullable(path) {
            self.link(place.from, None, place.to);
        }
    }

    fn write_mention(&mut self, mention: &'a Path, rule: RuleId, place: Place) {
        let is_this = |enclosing: &EnclosingRule| enclosing.rule == (rule, place.direction);
        if let Some(enclosing) = place.last_of.filter(is_this) {
            self.link(place.from, None, enclosing.before);
        } else if let Some(enclosing) = place.first_of.filter(is_this) {
            self.link(enclosing.after, None, place.to);
        } else if self.is_inlined(rule, place) {
            if self.rules.mentions[rule.0 as usize].iter().any(|mention| mention.rule == rule) {
                self.write_rule(rule, place);
            } else {
                self.write(self.rules.body(rule), place);
            }
        } else {
            self.write_call(mention, place);
        }
    }

    fn is_inlined(&self, rule: RuleId, place: Place) -> bool {
        place.depth < MAX_INLINE_DEPTH
            && match self.inlined[rule.0 as usize] {
                Inlined::Never => false,
                Inlined::AtEnds => place.first_of.is_some() || place.last_of.is_some() || place.in_loop,
                Inlined::Always => true,
            }
    }

    fn write_rule(&mut self, rule: RuleId, place: Place) {
        let (before, after) = self.enclosed(place);
        let enclosing = Some(EnclosingRule { rule: (rule, place.direction), before, after });
        let place = Place { from: before, to: after, first_of: enclosing, last_of: enclosing, ..place };
        self.write(self.rules.body(rule), place);
    }

    /// A test with a target is one search back from the target, however many vertices are tested.
    fn write_test(&mut self, path: &'a Path, target: Option<u32>, place: Place) {
        if self.rules.is_nullable(path) {
            self.link(place.from, Some(Symbol::Check(target.map_or(Check::Always, Check::Is))), place.to);
            if target.is_none() {
                return;
            }
        }
        let symbol = match self.resolved(path, Direction::Forward) {
            (Path::Edge(label), direction) => Symbol::Check(Check::HasEdge(*label, direction, target)),
            _ if target.is_some() => Symbol::Test { entry: self.box_for(path, Direction::Backward), origin: target },
            _ => Symbol::Test { entry: self.box_for(path, Direction::Forward), origin: None },
        };
        self.link(place.from, Some(symbol), place.to);
    }

    fn box_for(&mut self, path: &'a Path, direction: Direction) -> StateId {
        let (path, direction) = self.resolved(path, direction);
        let new = self.box_paths.len() as StateId;
        let position = match path {
            Path::Rule(rule) => *self.box_of_rule.entry((*rule, direction)).or_insert(new),
            _ => new,
        };
        if position == new {
            self.box_paths.push((path, direction));
        }
        position
    }

    /// Strips inverses and resolves aliases.
    fn resolved(&self, mut path: &'a Path, mut direction: Direction) -> (&'a Path, Direction) {
        for _ in 0..MAX_ALIASES {
            (path, direction) = path.oriented(direction);
            match path {
                Path::Rule(rule) if matches!(self.rules.body(*rule).oriented(direction).0, Path::Rule(_)) => {
                    path = self.rules.body(*rule);
                }
                _ => break,
            }
        }
        path.oriented(direction)
    }

    /// Two new states inside a place, so that a loop between them cannot reach the alternatives of that place.
    fn enclosed(&mut self, place: Place) -> (StateId, StateId) {
        let (from, to) = (self.add_state(), self.add_state());
        self.link(place.from, None, from);
        self.link(to, None, place.to);
        (from, to)
    }

    fn add_state(&mut self) -> StateId {
        self.nfa.push(Vec::new());
        self.nfa.len() as StateId - 1
    }

    fn link(&mut self, from: StateId, symbol: Option<Symbol>, to: StateId) {
        self.nfa[from as usize].push((symbol, to));
    }
}
