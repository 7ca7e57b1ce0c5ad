//! Grammars whose rules are regular expressions over edges, rules and node tests.

use std::sync::OnceLock;

use crate::Direction;
use crate::machine::Machine;
use crate::normal_form::{NormalForm, Production};

/// A kind of edge: a position in the [`crate::Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u32);

/// A position among a grammar's rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

/// The body of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    Empty,
    Edge(Label),
    Rule(RuleId),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Either(Vec<Path>),
    Optional(Box<Path>),
    Star(Box<Path>),
    Plus(Box<Path>),
    /// Stays on a vertex if `path` leads from it to `target`, or anywhere if there is none. Never reversed.
    Test {
        path: Box<Path>,
        target: Option<u32>,
    },
}

/// Why rules do not make a grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GrammarError {
    #[error("a node test in rule {} depends on that rule", .0.0)]
    RecursiveTest(RuleId),
    #[error("there is no rule {}", .0.0)]
    UnknownRule(RuleId),
}

/// A rule's name in the body of a rule.
#[derive(Clone, Copy, Debug)]
pub struct Mention {
    pub rule: RuleId,
    /// Whether it stands inside a node test.
    pub in_test: bool,
}

/// Checked rules, of which the first is the start.
#[derive(Debug)]
pub struct Grammar {
    rules: Vec<Path>,
    /// By the rule that they are in.
    pub(crate) mentions: Vec<Vec<Mention>>,
    pub(crate) normal_form: NormalForm,
    // These three are by nonterminal of the normal form.
    productive: Vec<bool>,
    plainly_empty: Vec<bool>,
    pub(crate) may_be_empty: Vec<bool>,
    /// By direction.
    machines: [OnceLock<Machine>; 2],
}

impl Grammar {
    pub fn new(rules: Vec<Path>) -> Result<Self, GrammarError> {
        let mentions: Vec<_> = rules.iter().map(Path::mentions).collect();
        check(&mentions)?;
        let form = NormalForm::new(&rules);
        Ok(Self {
            productive: form.derivable(|_| true),
            plainly_empty: form.derivable(|body| !matches!(body, Production::Edge(..) | Production::Test(..))),
            may_be_empty: form.empty_if_tests_pass(),
            normal_form: form,
            machines: Default::default(),
            mentions,
            rules,
        })
    }

    pub fn rules(&self) -> &[Path] {
        &self.rules
    }

    /// Whether the start matches the empty path without a node test.
    pub fn matches_empty(&self) -> bool {
        self.plainly_empty[NormalForm::start(Direction::Forward)]
    }

    /// Whether the start matches the empty path where its node tests pass.
    pub fn may_match_empty(&self) -> bool {
        self.may_be_empty[NormalForm::start(Direction::Forward)]
    }

    /// False for a rule with no base case, which matches nothing in any graph.
    pub fn is_productive(&self, rule: RuleId) -> bool {
        self.productive[NormalForm::of_rule(rule, Direction::Forward)]
    }

    pub(crate) fn body(&self, rule: RuleId) -> &Path {
        &self.rules[rule.0 as usize]
    }

    pub(crate) fn machine(&self, direction: Direction) -> &Machine {
        self.machines[direction as usize].get_or_init(|| Machine::new(self, direction))
    }

    /// Whether a part of this grammar matches the empty path without a node test.
    pub(crate) fn is_plainly_empty(&self, path: &Path) -> bool {
        match path {
            Path::Empty | Path::Optional(_) | Path::Star(_) => true,
            Path::Edge(_) | Path::Test { .. } => false,
            Path::Rule(rule) => self.plainly_empty[NormalForm::of_rule(*rule, Direction::Forward)],
            Path::Inverse(path) | Path::Plus(path) => self.is_plainly_empty(path),
            Path::Sequence(paths) => paths.iter().all(|path| self.is_plainly_empty(path)),
            Path::Either(paths) => paths.iter().any(|path| self.is_plainly_empty(path)),
        }
    }
}

impl Path {
    /// Visits this path and every part of it, saying whether that is inside a node test.
    pub(crate) fn walk(&self, in_test: bool, visit: &mut impl FnMut(&Path, bool)) {
        visit(self, in_test);
        match self {
            Self::Empty | Self::Edge(_) | Self::Rule(_) => {}
            Self::Inverse(path) | Self::Optional(path) | Self::Star(path) | Self::Plus(path) => {
                path.walk(in_test, visit)
            }
            Self::Sequence(paths) | Self::Either(paths) => paths.iter().for_each(|path| path.walk(in_test, visit)),
            Self::Test { path, .. } => path.walk(true, visit),
        }
    }

    /// The path inside any inverses and lists of one, and the direction that it is then walked in.
    pub(crate) fn oriented(&self, direction: Direction) -> (&Path, Direction) {
        match self {
            Self::Inverse(path) => path.oriented(direction.reversed()),
            Self::Sequence(paths) | Self::Either(paths) if paths.len() == 1 => paths[0].oriented(direction),
            _ => (self, direction),
        }
    }

    fn mentions(&self) -> Vec<Mention> {
        let mut mentions = Vec::new();
        self.walk(false, &mut |part, in_test| {
            if let Self::Rule(rule) = *part {
                mentions.push(Mention { rule, in_test });
            }
        });
        mentions
    }
}

fn check(mentions: &[Vec<Mention>]) -> Result<(), GrammarError> {
    let mut named = mentions.iter().flatten().map(|mention| mention.rule).chain([RuleId(0)]);
    if let Some(unknown) = named.find(|rule| rule.0 as usize >= mentions.len()) {
        return Err(GrammarError::UnknownRule(unknown));
    }
    recursive_test(mentions).map_or(Ok(()), |rule| Err(GrammarError::RecursiveTest(rule)))
}

/// The first rule that has a node test which leads back to that rule.
///
/// `mentions[i]` holds the mentions in the body of rule `i`. Panics if it meets one of a rule past the last.
pub fn recursive_test(mentions: &[Vec<Mention>]) -> Option<RuleId> {
    let mut seen_from = vec![None; mentions.len()];
    for (rule, own) in (0..).map(RuleId).zip(mentions) {
        let mut pending: Vec<&Mention> = own.iter().filter(|mention| mention.in_test).collect();
        while let Some(next) = pending.pop() {
            if next.rule == rule {
                return Some(rule);
            }
            if seen_from[next.rule.0 as usize].replace(rule) != Some(rule) {
                pending.extend(&mentions[next.rule.0 as usize]);
            }
        }
    }
    None
}
