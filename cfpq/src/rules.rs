//! The checks that rules must pass, and what is known of them whatever the graph.

use crate::normal_form::{NormalForm, Production};
use crate::repetition::{self, Counted};
use crate::{Direction, Path, RuleId, simplification};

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

/// Invariant: there is a rule 0, every rule that is mentioned exists, and no node test is recursive.
#[derive(Debug)]
pub(crate) struct Rules {
    /// With their scopes, with repetitions lowered, and simplified.
    pub bodies: Vec<Path>,
    /// The rules that stand for long repetitions, ascending.
    counted: Vec<(RuleId, Counted<Path>)>,
    /// By the rule that they are in. One inside a repetition is there twice.
    pub mentions: Vec<Vec<Mention>>,
    pub normal_form: NormalForm,
    /// By nonterminal of the normal form, as are the next two: whether it derives any path.
    pub productive: Vec<bool>,
    /// Whether it derives the empty path without a node test.
    pub nullable: Vec<bool>,
    /// Whether it derives the empty path where its node tests pass.
    pub nullable_if_tests_pass: Vec<bool>,
}

impl Rules {
    pub fn new(mut bodies: Vec<Path>) -> Result<Self, GrammarError> {
        check(&Vec::from_iter(bodies.iter().map(mentions)))?;
        let counted = repetition::lower(&mut bodies);
        simplification::simplify(&mut bodies);
        let mentions = bodies.iter().map(mentions).collect();
        let form = NormalForm::new(&bodies);
        Ok(Self {
            productive: form.derivable(|_| true),
            nullable: form.derivable(|body| !matches!(body, Production::Edge(..) | Production::Test(..))),
            nullable_if_tests_pass: form.nullable_if_tests_pass(),
            normal_form: form,
            mentions,
            bodies,
            counted,
        })
    }

    pub fn body(&self, rule: RuleId) -> &Path {
        &self.bodies[rule.0 as usize]
    }

    pub fn counted(&self, rule: RuleId) -> Option<&Counted<Path>> {
        self.counted.binary_search_by_key(&rule, |counted| counted.0).ok().map(|position| &self.counted[position].1)
    }

    /// Whether a part of these rules matches the empty path without a node test.
    pub fn is_nullable(&self, path: &Path) -> bool {
        match path {
            Path::Empty | Path::Optional(_) | Path::Star(_) => true,
            Path::Edge(_) | Path::Template(..) | Path::Test { .. } => false,
            Path::Repeat { path, min, .. } => *min == 0 || self.is_nullable(path),
            Path::Rule(rule) => self.nullable[NormalForm::of_rule(*rule, Direction::Forward)],
            Path::Inverse(path) | Path::Plus(path) | Path::Scope(_, path) => self.is_nullable(path),
            Path::Sequence(paths) => paths.iter().all(|path| self.is_nullable(path)),
            Path::Either(paths) => paths.iter().any(|path| self.is_nullable(path)),
        }
    }
}

fn mentions(body: &Path) -> Vec<Mention> {
    fn add(path: &Path, in_test: bool, copies: usize, mentions: &mut Vec<Mention>) {
        let (in_test, copies) = match *path {
            Path::Rule(rule) => return mentions.extend(std::iter::repeat_n(Mention { rule, in_test }, copies)),
            Path::Test { .. } => (true, copies),
            Path::Repeat { .. } => (in_test, 2),
            _ => (in_test, copies),
        };
        path.parts().iter().for_each(|part| add(part, in_test, copies, mentions));
    }
    let mut mentions = Vec::new();
    add(body, false, 1, &mut mentions);
    mentions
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
