//! A checked grammar, with the state machines that are compiled from it at first use.

use std::sync::{Arc, OnceLock};

use confed_matrix::Reservation;

use crate::machine::Machine;
use crate::normal_form::NormalForm;
use crate::rules::Rules;
use crate::templates::{self, Speller};
use crate::{Budget, Direction, GrammarError, Graph, Label, Path, RuleId, Stopped};

/// The estimated bytes of a syntax node, in all the forms that are made of it.
const NODE_BYTES: usize = 512;

/// Checked rules, of which the first is the start.
#[derive(Debug)]
pub struct Grammar {
    written: Vec<Path>,
    pub(crate) rules: Rules,
    /// Whether some of its templates have to be [spelled out](Self::spelled_out) before a machine runs.
    pub(crate) is_entangled: bool,
    /// By direction.
    machines: [OnceLock<Arc<Machine>>; 2],
}

impl Grammar {
    pub fn new(rules: Vec<Path>) -> Result<Self, GrammarError> {
        let scoped = with_scopes(&rules);
        let is_entangled = scoped.iter().any(|body| body.has(templates::is_entangled));
        Ok(Self { written: rules, rules: Rules::new(scoped)?, is_entangled, machines: Default::default() })
    }

    /// As they were given.
    pub fn rules(&self) -> &[Path] {
        &self.written
    }

    /// The labels of its templates that compare texts.
    pub(crate) fn templates(&self) -> Vec<Label> {
        let mut labels = Vec::new();
        for body in &self.rules.bodies {
            body.walk(false, &mut |part, _| {
                if let Path::Template(label, _) = *part {
                    labels.push(label);
                }
            });
        }
        labels
    }

    /// One more than the greatest label that it has.
    pub(crate) fn label_count(&self) -> usize {
        let mut count = 0;
        for body in &self.written {
            body.walk(false, &mut |part, _| {
                if let Path::Edge(label) | Path::Template(label, _) = part {
                    count = count.max(label.0 as usize + 1);
                }
            });
        }
        count
    }

    /// With an edge before each match, as a search in `direction` meets them.
    pub(crate) fn after_edge(&self, label: Label, direction: Direction) -> Self {
        fn renumber(path: &mut Path) {
            if let Path::Rule(rule) = path {
                rule.0 += 1;
            }
            path.parts_mut().iter_mut().for_each(renumber);
        }
        let (edge, start) = (Path::Edge(label), Path::Rule(RuleId(1)));
        let first = if direction == Direction::Forward { [edge, start] } else { [start, Path::Inverse(edge.into())] };
        let mut rules = self.written.clone();
        rules.iter_mut().for_each(renumber);
        rules.insert(0, Path::Sequence(first.into()));
        Self::new(rules).expect("nothing mentions the new rule")
    }

    /// The same problem, with alternatives in place of the scopes that are `chosen`. Their size is added to `held`.
    pub(crate) fn spelled_out(
        &self,
        graph: &Graph,
        chosen: fn(&Path) -> bool,
        held: &mut Reservation,
        budget: &dyn Budget,
    ) -> Result<(Self, Graph), Stopped> {
        let (mut bodies, labels) = (with_scopes(&self.written), self.label_count());
        let mut speller = Speller::new(graph, labels, |nodes| held.resize(held.bytes() + NODE_BYTES * nodes, budget));
        bodies.iter_mut().try_for_each(|body| speller.spell_out(body, chosen))?;
        let rules = Rules::new(bodies.clone()).expect("spelling out changes no mention of a rule");
        Ok((Self { written: bodies, rules, is_entangled: false, machines: Default::default() }, speller.into_graph()))
    }

    /// Whether a node test asks for one vertex, as `[ a :Gene ]` does.
    pub fn names_a_vertex(&self) -> bool {
        let mut pending = Vec::from_iter(self.rules());
        std::iter::from_fn(|| pending.pop().inspect(|path| pending.extend(path.parts())))
            .any(|path| matches!(path, Path::Test { target: Some(_), .. }))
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

    pub(crate) fn machine(&self, direction: Direction) -> &Arc<Machine> {
        self.machines[direction as usize].get_or_init(|| Arc::new(Machine::new(&self.rules, direction)))
    }
}

fn with_scopes(rules: &[Path]) -> Vec<Path> {
    let mut bodies = rules.to_vec();
    bodies.iter_mut().for_each(templates::add_scopes);
    bodies
}
