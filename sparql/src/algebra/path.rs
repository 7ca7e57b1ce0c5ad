//! From a path and the rules in force to a grammar over numbered labels.

use std::sync::Arc;

use confed_cfpq::{Grammar, GrammarError, Label, Name, Path as Body, RuleId};
use confed_store::{Term, TermId};
use foldhash::HashMap;

use crate::{IriTemplate, Path, Rule, SemanticError, StoredRules, Terms};

/// The rules in force for one request, by name.
pub(crate) struct RulesInForce<'a>(HashMap<&'a str, &'a Rule>);

impl<'a> RulesInForce<'a> {
    /// A request's own rule wins over a stored one.
    pub fn new(own: &'a [Rule], stored: &'a StoredRules) -> Self {
        Self(stored.rules().iter().chain(own).map(|rule| (rule.name.as_str(), rule)).collect())
    }

    pub fn get(&self, name: &str) -> Option<&'a Rule> {
        self.0.get(name).copied()
    }
}

/// The edges that a label stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Edges {
    Predicate(TermId),
    AllBut(Vec<TermId>),
    /// Ascending.
    AnyOf(Vec<TermId>),
    Template(IriTemplate),
}

impl Edges {
    pub fn predicate(&self) -> Option<TermId> {
        if let Self::Predicate(predicate) = self { Some(*predicate) } else { None }
    }

    pub fn includes(&self, predicate: TermId, terms: &Terms) -> bool {
        match self {
            Self::Predicate(own) => *own == predicate,
            Self::AllBut(excluded) => !excluded.contains(&predicate),
            Self::AnyOf(predicates) => predicates.binary_search(&predicate).is_ok(),
            Self::Template(template) => terms.iri(predicate).is_some_and(|iri| template.text_of(iri).is_some()),
        }
    }
}

#[derive(Debug)]
pub struct CompiledPath {
    pub grammar: Arc<Grammar>,
    /// By label, those of node tests included.
    pub labels: Vec<Edges>,
    /// The classes that its node tests ask for, as `[ a :Class ]` does.
    pub classes: Vec<TermId>,
    /// As the query has it.
    pub source: Path,
    /// The names of the rules that it uses, with their numbers in the grammar.
    pub rules: Vec<(String, RuleId)>,
}

impl CompiledPath {
    pub(crate) fn new(source: Path, rules: &RulesInForce<'_>, terms: &Terms) -> Result<Self, SemanticError> {
        let mut compiler = Compiler {
            rules,
            terms,
            labels: Vec::new(),
            classes: Vec::new(),
            label_ids: HashMap::default(),
            names: Vec::new(),
            used: Vec::new(),
            rule_ids: HashMap::default(),
        };
        // A path that is just a rule's name starts at that rule.
        let mut bodies = match &source {
            Path::Name(name) if rules.get(name).is_some() => Vec::new(),
            _ => vec![Body::Empty],
        };
        let first_rule = bodies.len();
        let start = compiler.body(&source, first_rule);
        bodies.fill(start);
        while let Some(&rule) = compiler.used.get(bodies.len() - first_rule) {
            compiler.names.clear();
            bodies.push(compiler.body(&rule.body, first_rule));
        }
        let grammar = Grammar::new(bodies).map_err(|error| match error {
            GrammarError::RecursiveTest(_) => SemanticError::RulesChanged,
            GrammarError::UnknownRule(_) => SemanticError::Bug("a path names a rule that was not compiled"),
        })?;
        let rules =
            compiler.used.iter().zip(first_rule as u32..).map(|(rule, id)| (rule.name.clone(), RuleId(id))).collect();
        Ok(Self { grammar: Arc::new(grammar), labels: compiler.labels, classes: compiler.classes, source, rules })
    }

    /// The rules that it uses which have no base case.
    pub fn unproductive_rules(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().filter(|(_, id)| !self.grammar.is_productive(*id)).map(|(name, _)| name.as_str())
    }
}

struct Compiler<'a> {
    rules: &'a RulesInForce<'a>,
    terms: &'a Terms,
    labels: Vec<Edges>,
    classes: Vec<TermId>,
    label_ids: HashMap<Edges, Label>,
    /// Those of the templates in the present rule.
    names: Vec<String>,
    used: Vec<&'a Rule>,
    rule_ids: HashMap<&'a str, RuleId>,
}

impl Compiler<'_> {
    /// `first_rule` is the number that the first rule to be used gets.
    fn body(&mut self, path: &Path, first_rule: usize) -> Body {
        let mut inner = |path| Box::new(self.body(path, first_rule));
        match path {
            Path::Empty => Body::Empty,
            Path::Inverse(path) => Body::Inverse(inner(path)),
            Path::Optional(path) => Body::Optional(inner(path)),
            Path::Star(path) => Body::Star(inner(path)),
            Path::Plus(path) => Body::Plus(inner(path)),
            Path::Repeat(path, times) => Body::Repeat { path: inner(path), min: times.min, max: times.max },
            Path::Template(template, name) => {
                let position = self.names.iter().position(|known| known == name).unwrap_or_else(|| {
                    self.names.push(name.clone());
                    self.names.len() - 1
                });
                Body::Template(self.label(Edges::Template(template.clone())), Name(position as u8))
            }
            Path::Sequence(paths) => Body::Sequence(paths.iter().map(|path| *inner(path)).collect()),
            Path::Either(paths) => Body::Either(paths.iter().map(|path| *inner(path)).collect()),
            Path::Test(path, target) => {
                let (body, target) = (inner(path), target.as_ref().map(|term| self.terms.intern_rdf(term)));
                self.classes.extend(target.filter(|_| path.ends_at_class()));
                Body::Test { path: body, target: target.map(|term| term.0) }
            }
            Path::Not(iris) => {
                self.edge(Edges::AllBut(iris.iter().map(|iri| self.terms.intern(Term::Iri(iri))).collect()))
            }
            Path::Name(iri) => match self.rules.get(iri) {
                None => self.edge(Edges::Predicate(self.terms.intern(Term::Iri(iri)))),
                Some(rule) => Body::Rule(*self.rule_ids.entry(&rule.name).or_insert_with(|| {
                    self.used.push(rule);
                    RuleId((first_rule + self.used.len() - 1) as u32)
                })),
            },
        }
    }

    fn edge(&mut self, edges: Edges) -> Body {
        Body::Edge(self.label(edges))
    }

    fn label(&mut self, edges: Edges) -> Label {
        *self.label_ids.entry(edges).or_insert_with_key(|edges| {
            self.labels.push(edges.clone());
            Label(self.labels.len() as u32 - 1)
        })
    }
}
