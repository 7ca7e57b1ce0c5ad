//! `PATH` declarations: their syntax, and what makes a set of them unusable.

use foldhash::{HashMap, HashSet};
use oxrdf::vocab::{rdf, rdfs};

use super::SyntaxError;
use super::prologue::Prologue;
use super::tokens::Cursor;
use crate::Limits;

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub name: String,
    pub body: Path,
    /// Where the name stands in the text that declared it.
    at: usize,
    /// What its negated sets name, and where.
    negated: Vec<(String, usize)>,
}

/// A rule's body, or a property path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Path {
    Empty,
    /// A rule if one has this name, and otherwise a predicate.
    Name(String),
    /// Any predicate but these.
    Not(Vec<String>),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Either(Vec<Path>),
    Optional(Box<Path>),
    Star(Box<Path>),
    Plus(Box<Path>),
    Test(Box<Path>, Option<oxrdf::Term>),
}

impl Path {
    /// Adds each name that the path uses, with whether that is inside a node test.
    fn names<'a>(&'a self, is_tested: bool, names: &mut Vec<(&'a str, bool)>) {
        match self {
            Self::Empty | Self::Not(_) => {}
            Self::Name(name) => names.push((name, is_tested)),
            Self::Inverse(path) | Self::Optional(path) | Self::Star(path) | Self::Plus(path) => {
                path.names(is_tested, names)
            }
            Self::Sequence(paths) | Self::Either(paths) => paths.iter().for_each(|path| path.names(is_tested, names)),
            Self::Test(path, _) => path.names(true, names),
        }
    }
}

/// Reads what follows the keyword.
pub(super) fn read(cursor: &mut Cursor<'_>, prologue: &Prologue, limits: &Limits) -> Result<Rule, SyntaxError> {
    let (at, name) = (cursor.at(), prologue.iri(cursor)?);
    cursor.expect("{")?;
    let mut reader = Reader { cursor, prologue, limits, depth: 0, negated: Vec::new() };
    let body = reader.enclosed()?;
    if !reader.cursor.eat("}") {
        return Err(reader.cursor.expected("`/`, `|` or `}`"));
    }
    Ok(Rule { name, body, at, negated: reader.negated })
}

struct Reader<'a, 'text> {
    cursor: &'a mut Cursor<'text>,
    prologue: &'a Prologue,
    limits: &'a Limits,
    depth: usize,
    negated: Vec<(String, usize)>,
}

impl Reader<'_, '_> {
    fn enclosed(&mut self) -> Result<Path, SyntaxError> {
        self.depth += 1;
        if self.depth > self.limits.query_depth {
            return Err(self.cursor.error(self.limits.too_deep()).past_limit());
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
            None => path,
        };
        Ok(if is_inverse { Path::Inverse(Box::new(path)) } else { path })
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
            let target = self.prologue.term(self.cursor)?;
            self.cursor.expect("]").map(|()| Path::Test(path, Some(target)))
        } else if self.cursor.eat("!") {
            self.negated_set()
        } else {
            self.name().map(Path::Name)
        }
    }

    fn name(&mut self) -> Result<String, SyntaxError> {
        match self.cursor.next_if(|token| token.text == "a") {
            Some(_) => Ok(rdf::TYPE.as_str().to_owned()),
            None if self.cursor.tokens.first().is_some_and(|token| token.is_name()) => self.prologue.iri(self.cursor),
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

pub(super) fn negated_rule(name: &str) -> String {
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
    for rule in stored {
        rules.entry(&rule.name).or_insert(rule);
    }
    if let Some((name, at)) =
        own.iter().flat_map(|rule| &rule.negated).find(|(name, _)| rules.contains_key(name.as_str()))
    {
        return Err(SyntaxError::at(text, *at, negated_rule(name)));
    }
    let uses = |rule| {
        let mut names = Vec::new();
        Path::names(rule, false, &mut names);
        names.retain(|(name, _)| rules.contains_key(name));
        names
    };
    let uses: HashMap<_, _> = rules.iter().map(|(&name, rule)| (name, uses(&rule.body))).collect();
    if uses.values().flatten().any(|&(_, is_tested)| is_tested) {
        let is_direct = |rule: &&Rule| uses[rule.name.as_str()].iter().any(|&(_, is_tested)| is_tested);
        let mut suspects = own.iter().filter(is_direct).chain(own);
        if let Some(rule) = suspects.find(|rule| returns_through_test(&rule.name, &uses)) {
            let message = format!("rule <{}> depends on itself through a node test `[ … ]`", rule.name);
            return Err(SyntaxError::at(text, rule.at, message));
        }
    }
    Ok(())
}

fn returns_through_test(start: &str, uses: &HashMap<&str, Vec<(&str, bool)>>) -> bool {
    let (mut seen, mut pending) = (HashSet::default(), vec![(start, false)]);
    while let Some((name, was_tested)) = pending.pop() {
        let next = uses[name].iter().map(|&(next, is_tested)| (next, is_tested || was_tested));
        pending.extend(next.filter(|&state| seen.insert(state)));
    }
    seen.contains(&(start, true))
}

impl Path {
    /// Whether its last step is `rdf:type` or `rdfs:subClassOf`, so that it leads to a class.
    pub fn ends_at_class(&self) -> bool {
        match self {
            Self::Name(iri) => [rdf::TYPE, rdfs::SUB_CLASS_OF].iter().any(|name| name.as_str() == iri),
            Self::Optional(path) | Self::Star(path) | Self::Plus(path) => path.ends_at_class(),
            Self::Sequence(paths) => paths.last().is_some_and(Self::ends_at_class),
            _ => false,
        }
    }
}
