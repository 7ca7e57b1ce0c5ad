//! `PATH` declarations: their syntax, and what makes a set of them unusable.

use confed_cfpq::{Mention, RuleId, recursive_test};
use confed_limits::{LimitError, Limits};
use foldhash::HashMap;
use oxrdf::vocab::rdf;

use super::Path;
use super::namespaces::Namespaces;
use super::repetition::Repetition;
use super::tokens::{Cursor, Kind};
use crate::SyntaxError;

/// The different `{name}`s of one rule. Placing the scope of each takes a pass over the body.
const MAX_NAMES: usize = 64;

#[derive(Clone, Debug)]
pub struct Rule {
    pub name: String,
    pub body: Path,
    /// Where the name stands in the text that declared it.
    at: usize,
    /// What its negated sets name, and where.
    negated: Vec<(String, usize)>,
}

/// Reads what follows the keyword.
pub(super) fn read(cursor: &mut Cursor<'_>, namespaces: &Namespaces, limits: &Limits) -> Result<Rule, SyntaxError> {
    let (at, name) = (cursor.at(), namespaces.iri(cursor)?);
    cursor.expect("{")?;
    let mut reader = Reader { cursor, namespaces, limits, depth: 0, negated: Vec::new(), names: Vec::new() };
    let body = reader.enclosed()?;
    if !reader.cursor.eat("}") {
        return Err(reader.cursor.expected("`/`, `|` or `}`"));
    }
    Ok(Rule { name, body, at, negated: reader.negated })
}

struct Reader<'a, 'text> {
    cursor: &'a mut Cursor<'text>,
    namespaces: &'a Namespaces,
    limits: &'a Limits,
    depth: usize,
    negated: Vec<(String, usize)>,
    names: Vec<&'text str>,
}

impl Reader<'_, '_> {
    fn enclosed(&mut self) -> Result<Path, SyntaxError> {
        self.depth += 1;
        if self.depth > self.limits.query_depth {
            return Err(SyntaxError::past_limit(
                self.cursor.text,
                self.cursor.at(),
                LimitError::TooDeep(self.limits.query_depth),
            ));
        }
        let path = self.separated("|", Path::Either, |reader| reader.separated("/", Path::Sequence, Self::step));
        self.depth -= 1;
        path
    }

    fn separated(
        &mut self,
        symbol: &str,
        combine: fn(Vec<Path>) -> Path,
        part: impl Fn(&mut Self) -> Result<Path, SyntaxError>,
    ) -> Result<Path, SyntaxError> {
        let mut parts = vec![part(self)?];
        while self.cursor.eat(symbol) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { combine(parts) })
    }

    fn step(&mut self) -> Result<Path, SyntaxError> {
        let is_inverse = self.cursor.eat("^");
        let path = self.primary()?;
        let path = match self.cursor.next_if(|token| token.is_any(&["?", "*", "+"])).map(|token| token.text) {
            Some("?") => Path::Optional(Box::new(path)),
            Some("*") => Path::Star(Box::new(path)),
            Some(_) => Path::Plus(Box::new(path)),
            None if let Some(times) = self.repetition()? => Path::Repeat(Box::new(path), times),
            None => path,
        };
        Ok(if is_inverse { Path::Inverse(Box::new(path)) } else { path })
    }

    fn repetition(&mut self) -> Result<Option<Repetition>, SyntaxError> {
        match Repetition::read(self.cursor)? {
            None if self.cursor.tokens.first().is_some_and(|token| token.is("{")) => Err(self.cursor.error(
                "expected a repetition such as `{2,5}`, or a template such as `:call_{i}`, which has no spaces",
            )),
            times => Ok(times),
        }
    }

    fn is_at_template(&self) -> bool {
        self.cursor.tokens.first().is_some_and(|token| token.kind == Kind::Template)
    }

    fn template(&mut self) -> Result<Path, SyntaxError> {
        let (start, (template, name)) = (*self.cursor, self.namespaces.template(self.cursor)?);
        if !self.names.contains(&name) {
            self.names.push(name);
        }
        if self.names.len() > MAX_NAMES {
            let remedy = "alternatives may use the same name, and each picks its own text";
            return Err(start.error(format!("a rule has at most {MAX_NAMES} names in its templates; {remedy}")));
        }
        Ok(Path::Template(template, name.to_owned()))
    }

    fn primary(&mut self) -> Result<Path, SyntaxError> {
        if self.cursor.eat("(") {
            if self.cursor.eat(")") {
                return Ok(Path::Empty);
            }
            let path = self.enclosed()?;
            self.cursor.expect(")").map(|()| path)
        } else if self.cursor.eat("[") {
            let path = Box::new(self.enclosed()?);
            if self.cursor.eat("]") {
                return Ok(Path::Test(path, None));
            }
            if self.is_at_template() {
                return Err(self.cursor.error("a template stands for predicates, and a node test leads to a constant"));
            }
            let target = self.namespaces.term(self.cursor)?;
            self.cursor.expect("]").map(|()| Path::Test(path, Some(target)))
        } else if self.cursor.eat("!") {
            self.negated_set()
        } else if self.is_at_template() {
            self.template()
        } else {
            self.name().map(Path::Name)
        }
    }

    fn name(&mut self) -> Result<String, SyntaxError> {
        match self.cursor.next_if(|token| token.text == "a") {
            Some(_) => Ok(rdf::TYPE.as_str().to_owned()),
            None if self.cursor.tokens.first().is_some_and(|token| token.is_name()) => self.namespaces.iri(self.cursor),
            None if self.is_at_template() => Err(self.cursor.error("`!(…)` takes predicates only, and no template")),
            None => Err(self.cursor.expected("a predicate or the name of a rule")),
        }
    }

    fn negated_set(&mut self) -> Result<Path, SyntaxError> {
        let (mut forward, mut backward) = (Vec::new(), Vec::new());
        let is_list = self.cursor.eat("(");
        if is_list && self.cursor.eat(")") {
            return Ok(Path::Not(Vec::new()));
        }
        loop {
            let side = if self.cursor.eat("^") { &mut backward } else { &mut forward };
            let (at, name) = (self.cursor.at(), self.name()?);
            self.negated.push((name.clone(), at));
            side.push(name);
            if !is_list || !self.cursor.eat("|") {
                break;
            }
        }
        if is_list {
            self.cursor.expect(")")?;
        }
        let forward = (!forward.is_empty()).then_some(Path::Not(forward));
        let backward = (!backward.is_empty()).then(|| Path::Inverse(Box::new(Path::Not(backward))));
        Ok(Path::Either(forward.into_iter().chain(backward).collect()))
    }
}

pub(crate) fn negated_rule(name: &str) -> String {
    format!("<{name}> is a rule, and `!(…)` takes predicates only")
}

/// Checks the rules that `text` declares, together with the stored ones that they do not replace.
pub(super) fn check(own: &[Rule], stored: &[Rule], text: &str) -> Result<(), SyntaxError> {
    let mut rules = HashMap::default();
    for rule in own {
        if let Some(first) = rules.insert(rule.name.as_str(), rule) {
            let SyntaxError { line, column, .. } = SyntaxError::at(text, first.at, "");
            let remedy = "join the two bodies with `|`";
            let message = format!("rule <{}> is already declared at line {line}, column {column}; {remedy}", rule.name);
            return Err(SyntaxError::at(text, rule.at, message));
        }
    }
    let in_force: Vec<&Rule> =
        own.iter().chain(stored.iter().filter(|rule| !rules.contains_key(rule.name.as_str()))).collect();
    rules.extend(in_force.iter().map(|&rule| (rule.name.as_str(), rule)));
    if let Some((name, at)) =
        own.iter().flat_map(|rule| &rule.negated).find(|(name, _)| rules.contains_key(name.as_str()))
    {
        return Err(SyntaxError::at(text, *at, negated_rule(name)));
    }
    check_node_tests(&in_force, own, text)
}

/// No node test may depend on the rule that it is in. `rules` are all that are in force, `own` first.
fn check_node_tests(rules: &[&Rule], own: &[Rule], text: &str) -> Result<(), SyntaxError> {
    let ids: HashMap<&str, RuleId> = rules.iter().zip(0..).map(|(rule, id)| (rule.name.as_str(), RuleId(id))).collect();
    let mentions_in = |rule: &&Rule| {
        let mut names = Vec::new();
        rule.body.names(false, &mut names);
        names.into_iter().filter_map(|(name, in_test)| Some(Mention { rule: *ids.get(name)?, in_test })).collect()
    };
    let mentions: Vec<Vec<Mention>> = rules.iter().map(mentions_in).collect();
    let Some(RuleId(faulty)) = recursive_test(&mentions) else { return Ok(()) };
    // The stored rules are sound by themselves, so a cycle through one of them also passes a declared rule that they name.
    let mut named_by_stored = mentions[own.len()..].iter().flatten().map(|mention| mention.rule.0);
    let place = own.get(faulty as usize).or_else(|| named_by_stored.find_map(|id| own.get(id as usize)));
    let message = format!("rule <{}> depends on itself through a node test `[ … ]`", rules[faulty as usize].name);
    Err(SyntaxError::at(text, place.map_or(0, |rule| rule.at), message))
}
