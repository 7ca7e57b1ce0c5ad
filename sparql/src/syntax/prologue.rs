//! The declarations before a query or an update operation, and texts that hold nothing else.

use std::sync::Arc;

use confed_limits::{Complexity, LimitError, Limits};

use super::namespaces::Namespaces;
use super::rules::{self, Rule};
use super::size::{Scanned, complexity, scan};
use super::tokens::Cursor;
use crate::SyntaxError;

/// A rule is flat where a group nests, so this many of its tokens count as one part of a query.
const TOKENS_PER_PART: usize = 10;

pub(crate) struct Prologue {
    pub namespaces: Namespaces,
    pub rules: Arc<Vec<Rule>>,
    /// The tokens of all those rules.
    rule_tokens: usize,
}

impl Prologue {
    /// Before any declaration of this text.
    pub fn of(text: &Scanned<'_>) -> Self {
        let namespaces = Namespaces { base: None, prefixes: text.prefixes.clone(), defaults: text.defaults.clone() };
        Self { namespaces, rules: Arc::default(), rule_tokens: 0 }
    }

    /// Reads declarations for as long as there are any.
    pub fn read(&mut self, cursor: &mut Cursor<'_>, stored: &[Rule], limits: &Limits) -> Result<(), SyntaxError> {
        let known = self.rules.len();
        loop {
            let start = *cursor;
            if cursor.eat("BASE") {
                self.namespaces.read_base(cursor)?;
            } else if cursor.eat("PREFIX") {
                self.namespaces.read_prefix(cursor)?;
            } else if cursor.eat("PATH") {
                Arc::make_mut(&mut self.rules).push(rules::read(cursor, &self.namespaces, limits)?);
                self.rule_tokens += start.tokens.len() - cursor.tokens.len();
            } else {
                break;
            }
            if self.rule_tokens / TOKENS_PER_PART > limits.query_parts {
                return Err(SyntaxError::past_limit(
                    start.text,
                    start.at(),
                    LimitError::TooManyParts(limits.query_parts),
                ));
            }
        }
        if self.rules.len() > known { rules::check(&self.rules, stored, cursor.text) } else { Ok(()) }
    }
}

/// The rules that apply to every query, with the text that declares them.
#[derive(Debug, Default)]
pub struct StoredRules {
    text: String,
    rules: Vec<Rule>,
    complexity: Complexity,
}

impl StoredRules {
    /// Takes `PREFIX`, `BASE` and `PATH` declarations. It finds a large enough stack by itself.
    ///
    /// No prefix comes for free: the rules outlive the files and the configuration that would give it its meaning.
    pub fn parse<E: Send + From<SyntaxError> + From<LimitError>>(text: &str, limits: &Limits) -> Result<Self, E> {
        if text.is_empty() {
            return Ok(Self::default());
        }
        let complexity = complexity(text);
        let rules = limits.with_stack_for(complexity, || parse_rules(text, limits).map_err(E::from))?;
        Ok(Self { text: text.to_owned(), rules, complexity })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    pub fn complexity(&self) -> Complexity {
        self.complexity
    }
}

fn parse_rules(text: &str, limits: &Limits) -> Result<Vec<Rule>, SyntaxError> {
    let text = scan(text, limits)?;
    let (mut cursor, mut prologue) = (text.cursor(), Prologue::of(&text));
    prologue.read(&mut cursor, &[], limits)?;
    if cursor.is_at_end() {
        Ok(Arc::unwrap_or_clone(prologue.rules))
    } else {
        Err(cursor.expected("PREFIX, BASE or PATH: rules hold no query"))
    }
}
