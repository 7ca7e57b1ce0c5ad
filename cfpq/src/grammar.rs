//! A checked grammar, with the state machines that are compiled from it at first use.

use std::sync::OnceLock;

use crate::machine::Machine;
use crate::normal_form::NormalForm;
use crate::rules::Rules;
use crate::{Direction, GrammarError, Path, RuleId};

/// Checked rules, of which the first is the start.
#[derive(Debug)]
pub struct Grammar {
    pub(crate) rules: Rules,
    /// By direction.
    machines: [OnceLock<Machine>; 2],
}

impl Grammar {
    pub fn new(rules: Vec<Path>) -> Result<Self, GrammarError> {
        Ok(Self { rules: Rules::new(rules)?, machines: Default::default() })
    }

    pub fn rules(&self) -> &[Path] {
        &self.rules.bodies
    }

    /// Whether the start matches the empty path without a node test.
    pub fn matches_empty(&self) -> bool {
        self.rules.nullable[NormalForm::start(Direction::Forward)]
    }

    /// Whether the start matches the empty path where its node tests pass.
    pub fn may_match_empty(&self) -> bool {
        self.rules.nullable_if_tests_pass[NormalForm::start(Direction::Forward)]
    }

    /// False for a rule with no base case, which matches nothing in any graph.
    pub fn is_productive(&self, rule: RuleId) -> bool {
        self.rules.productive[NormalForm::of_rule(rule, Direction::Forward)]
    }

    pub(crate) fn machine(&self, direction: Direction) -> &Machine {
        self.machines[direction as usize].get_or_init(|| Machine::new(&self.rules, direction))
    }
}
