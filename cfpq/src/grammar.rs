//! Grammars whose rules are regular expressions over edges, rules and node tests.

use crate::Direction;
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

/// Checked rules, of which the first is the start.
#[derive(Debug)]
pub struct Grammar {
    rules: Vec<Path>,
    pub(crate) normal_form: NormalForm,
    productive: Vec<bool>,
    matches_empty: bool,
    /// By nonterminal of the normal form: whether it is empty if all node tests pass.
    pub(crate) may_be_empty: Vec<bool>,
}

impl Grammar {
    pub fn new(rules: Vec<Path>) -> Result<Self, GrammarError> {
        check_references(&rules)?;
        let normal_form = NormalForm::new(&rules);
        let productive = normal_form.derivable(|_| true);
        let plainly_empty = |production| !matches!(production, Production::Edge(..) | Production::Test(..));
        let matches_empty = normal_form.derivable(plainly_empty)[NormalForm::start(Direction::Forward)];
        let may_be_empty =
            normal_form.derivable_if_tests_pass(|production| !matches!(production, Production::Edge(..)));
        Ok(Self { rules, normal_form, productive, matches_empty, may_be_empty })
    }

    pub fn rules(&self) -> &[Path] {
        &self.rules
    }

    /// Whether the start matches the empty path without a node test.
    pub fn matches_empty(&self) -> bool {
        self.matches_empty
    }

    /// Whether the start matches the empty path where its node tests pass.
    pub fn may_match_empty(&self) -> bool {
        self.may_be_empty[NormalForm::start(Direction::Forward)]
    }

    /// False for a rule with no base case, which matches nothing in any graph.
    pub fn is_productive(&self, rule: RuleId) -> bool {
        self.productive[NormalForm::of_rule(rule, Direction::Forward)]
    }
}

impl Path {
    /// Lists each mention of a rule, and whether it is inside a node test.
    fn mentions(&self, tested: bool, found: &mut Vec<(usize, bool)>) {
        match self {
            Self::Empty | Self::Edge(_) => {}
            Self::Rule(rule) => found.push((rule.0 as usize, tested)),
            Self::Inverse(path) | Self::Optional(path) | Self::Star(path) | Self::Plus(path) => {
                path.mentions(tested, found);
            }
            Self::Sequence(paths) | Self::Either(paths) => paths.iter().for_each(|path| path.mentions(tested, found)),
            Self::Test { path, .. } => path.mentions(true, found),
        }
    }
}

fn check_references(rules: &[Path]) -> Result<(), GrammarError> {
    let mut mentions = vec![Vec::new(); rules.len()];
    rules.iter().zip(&mut mentions).for_each(|(body, found)| body.mentions(false, found));
    let mut named = mentions.iter().flatten().map(|mention| mention.0).chain([0]);
    if let Some(unknown) = named.find(|&rule| rule >= rules.len()) {
        return Err(GrammarError::UnknownRule(RuleId(unknown as u32)));
    }
    let mut seen_from = vec![usize::MAX; rules.len()];
    for (rule, own) in mentions.iter().enumerate() {
        let mut pending: Vec<usize> = own.iter().filter(|mention| mention.1).map(|mention| mention.0).collect();
        while let Some(next) = pending.pop() {
            if next == rule {
                return Err(GrammarError::RecursiveTest(RuleId(rule as u32)));
            }
            if std::mem::replace(&mut seen_from[next], rule) != rule {
                pending.extend(mentions[next].iter().map(|mention| mention.0));
            }
        }
    }
    Ok(())
}
