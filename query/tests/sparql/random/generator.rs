//! Random queries.
//!
//! There are few terms and variables, so that the cases in which bindings must not be passed on are common.

use fastrand::Rng;

use super::stores::{NODES, NUMBERS, STRINGS, literal, pick};
use crate::plain::{Aggregate, Dataset, Expression, Form, Function, Group, Name, Pattern, Query, Row};

/// These mostly stand for nodes, and the next mostly for literals, so that joins have matches.
const NODE_VARS: [&str; 4] = ["?a", "?b", "?c", "?d"];
const LITERAL_VARS: [&str; 2] = ["?m", "?n"];

const COMPARISONS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];
const MISSING_STORE: &str = "<urn:confed:store:missing>";

pub struct Generator<'a> {
    rng: &'a mut Rng,
    dataset: &'a Dataset,
    /// Those that `BIND`, aggregates and `SERVICE` have made.
    new_vars: Vec<Name>,
    /// The standard leaves open what substitution means for some patterns, so `EXISTS` gets none of those.
    is_in_exists: bool,
    /// There `VALUES` may not set a variable of the left side.
    is_in_lateral: bool,
    /// An external endpoint cannot call the federation's members.
    is_in_external_service: bool,
}

fn binary(operator: &'static str, left: Expression, right: Expression) -> Expression {
    Expression::Binary(operator, Box::new([left, right]))
}

/// Queries and patterns.
impl<'a> Generator<'a> {
    pub fn new(rng: &'a mut Rng, dataset: &'a Dataset) -> Self {
        Self {
            rng,
            dataset,
            new_vars: Vec::new(),
            is_in_exists: false,
            is_in_lateral: false,
            is_in_external_service: false,
        }
    }

    pub fn query(mut self) -> Query {
        let pattern = match self.rng.u8(..8) {
            0 => self.group(3),
            1 | 2 => self.filter(3),
            _ => self.pattern(3),
        };
        if self.one_in(10) {
            return Query { pattern, form: Form::Ask };
        }
        let mut vars = pattern.vars();
        if !matches!(pattern, Pattern::Group(_)) || self.one_in(4) {
            // Variables that are out of scope have to stay unbound.
            vars = NODE_VARS.into_iter().chain(LITERAL_VARS).map(str::to_owned).chain(self.new_vars.clone()).collect();
            let odds_of_dropping = self.choose(&[2, 4, 8]);
            vars.retain(|var| var == "?a" || !self.one_in(odds_of_dropping));
        }
        let slice = self.one_in(5).then(|| (self.choose(&[0, 0, 0, 1, 2]), self.rng.usize(..5)));
        Query { pattern, form: Form::Select { vars, distinct: self.one_in(5), slice } }
    }

    fn pattern(&mut self, depth: u32) -> Pattern {
        if depth == 0 || self.one_in(8) {
            return self.triple();
        }
        match self.rng.u8(..if self.is_in_exists { 16 } else { 24 }) {
            0 | 1 => Pattern::Join(vec![self.pattern(depth - 1), self.pattern(depth - 1)]),
            2 => self.wide_join(depth),
            3 => Pattern::Union(self.two_patterns(depth)),
            4 | 5 => self.optional(depth),
            6..=8 => self.filter(depth),
            9 => Pattern::Graph(pick(self.rng, &[":g", "?a", "?d"]), Box::new(self.pattern(depth - 1))),
            10 | 11 if self.is_in_external_service => self.pattern(depth),
            10 | 11 => self.service(depth),
            12 => self.subquery(depth),
            13 | 14 => self.bind(depth),
            15 if self.is_in_lateral => self.pattern(depth),
            15 => {
                let inner = self.pattern(depth - 1);
                let values = self.values(&inner.vars());
                Pattern::Join(vec![inner, values])
            }
            16..=18 => Pattern::Minus(self.two_patterns(depth)),
            19 | 20 => self.group(depth),
            _ => self.lateral(depth),
        }
    }

    /// Its right side takes the left one's row as an `EXISTS` does, and most often has to start from it.
    fn lateral(&mut self, depth: u32) -> Pattern {
        let left = self.pattern(depth - 1);
        (self.is_in_exists, self.is_in_lateral) = (true, true);
        let right = match self.rng.u8(..5) {
            0 => self.group(depth),
            1 => self.subquery(depth),
            2 => Pattern::Minus(self.two_patterns(depth)),
            _ => self.pattern(depth),
        };
        (self.is_in_exists, self.is_in_lateral) = (false, false);
        Pattern::Lateral(Box::new([left, right]))
    }

    fn two_patterns(&mut self, depth: u32) -> Box<[Pattern; 2]> {
        Box::new([self.pattern(depth - 1), self.pattern(depth - 1)])
    }

    fn triple(&mut self) -> Pattern {
        let subject = self.node_or_var();
        if self.one_in(3) {
            let object = if self.one_in(5) { literal(self.rng) } else { pick(self.rng, &LITERAL_VARS) };
            return Pattern::Triple([subject, ":v".to_owned(), object]);
        }
        let verbs = [":p", ":q", ":p", ":q", ":p", "?d", ":p+", ":q*", ":p?"];
        let verb = pick(self.rng, &verbs[..if self.is_in_exists { 7 } else { 9 }]);
        Pattern::Triple([subject, verb, if self.one_in(20) { literal(self.rng) } else { self.node_or_var() }])
    }

    /// Of three or four parts, most of them triple patterns.
    fn wide_join(&mut self, depth: u32) -> Pattern {
        let part = |this: &mut Self| if this.one_in(4) { this.pattern(depth - 1) } else { this.triple() };
        Pattern::Join((0..self.choose(&[3, 3, 4])).map(|_| part(self)).collect())
    }

    fn optional(&mut self, depth: u32) -> Pattern {
        let sides = self.two_patterns(depth);
        let scope = [sides[0].vars(), sides[1].vars()].concat();
        Pattern::Optional(sides, self.rng.bool().then(|| self.condition(&scope, depth - 1)))
    }

    /// Often over an operator that a filter can be pushed through, or must not be.
    fn filter(&mut self, depth: u32) -> Pattern {
        if self.one_in(4) {
            return self.filter_on_literals(depth);
        }
        let below = (depth - 1).max(1);
        let inner = match self.rng.u8(..12) {
            0..=2 => self.wide_join(below),
            3 => self.optional(below),
            4 => self.bind(below),
            5 => self.subquery(below),
            6 if !self.is_in_exists => Pattern::Minus(self.two_patterns(below)),
            _ => self.pattern(depth - 1),
        };
        let condition = self.condition(&inner.vars(), depth - 1);
        Pattern::Filter(Box::new(inner), condition)
    }

    /// A list of literals, for a variable that a triple pattern binds to literals.
    fn filter_on_literals(&mut self, depth: u32) -> Pattern {
        let var = pick(self.rng, &LITERAL_VARS);
        let triple = Pattern::Triple([pick(self.rng, &NODE_VARS), ":v".to_owned(), var.clone()]);
        let inner = Pattern::Join(vec![triple, self.pattern(depth / 2)]);
        Pattern::Filter(Box::new(inner), self.membership(&[var]))
    }

    fn bind(&mut self, depth: u32) -> Pattern {
        let inner = self.pattern(depth - 1);
        let scope = inner.vars();
        let value = match self.rng.u8(..6) {
            0 | 1 => self.arithmetic(&scope),
            2 => self.condition(&scope, depth - 1),
            3 => self.var_or_constant(&scope),
            _ => Expression::If(Box::new([self.condition(&scope, depth - 1), self.var_or_constant(&scope)])),
        };
        Pattern::Bind(Box::new(inner), value, self.new_var())
    }

    fn values(&mut self, scope: &[Name]) -> Pattern {
        let vars = self.two_vars(scope);
        let mut rows = vec![Row::new(); 3];
        for row in &mut rows {
            for var in &vars {
                if !self.one_in(4) {
                    row.insert(var.clone(), self.constant_for(var));
                }
            }
        }
        Pattern::Values(vars, rows)
    }

    fn subquery(&mut self, depth: u32) -> Pattern {
        let inner = Box::new(self.pattern(depth - 1));
        let (vars, limit) = (self.two_vars(&inner.vars()), self.rng.bool().then(|| self.rng.usize(..4)));
        Pattern::Select { inner, vars, distinct: self.rng.bool(), limit }
    }

    fn service(&mut self, depth: u32) -> Pattern {
        // `EXISTS` does not substitute into a group that goes to a variable or to an external endpoint.
        let (has_var, silent) = (!self.is_in_exists && self.one_in(3), self.one_in(3));
        let is_external = |endpoint: &Name| Some(endpoint) == self.dataset.external.as_ref();
        let mut choices = self.dataset.endpoints.clone();
        // The store that may be remote gets half of the calls.
        choices.extend(choices.last().cloned());
        choices.retain(|endpoint| !(self.is_in_exists && is_external(endpoint)));
        choices.extend(silent.then(|| MISSING_STORE.to_owned()));
        let count = if has_var { self.rng.usize(1..=3) } else { 1 };
        let endpoints: Vec<Name> = (0..count).map(|_| choices[self.rng.usize(..choices.len())].clone()).collect();

        self.is_in_external_service = endpoints.iter().any(is_external);
        let inner = Box::new(self.pattern(depth - 1));
        self.is_in_external_service = false;
        Pattern::Service { endpoints, var: has_var.then(|| self.new_var()), silent, inner }
    }

    fn group(&mut self, depth: u32) -> Pattern {
        let inner = self.pattern(depth - 1);
        let scope = inner.vars();
        let mut keys = self.two_vars(&scope);
        keys.truncate(self.choose(&[0, 0, 1, 1, 1, 2]));
        let aggregates: Vec<_> = (0..self.choose(&[1, 1, 2])).map(|_| self.aggregate(&scope)).collect();
        let having =
            self.one_in(3).then(|| (self.aggregate(&scope), self.choose(&COMPARISONS), pick(self.rng, &NUMBERS)));
        let aggregates = aggregates.into_iter().map(|aggregate| (aggregate, self.new_var())).collect();
        Pattern::Group(Box::new(Group { inner, keys, aggregates, having }))
    }

    fn aggregate(&mut self, scope: &[Name]) -> Aggregate {
        use Function::{Count, Max, Min, Sum};
        let function = self.choose(&[Count, Count, Count, Count, Sum, Sum, Min, Max]);
        let argument = match function {
            Count if self.one_in(3) => None,
            _ if self.one_in(8) => Some(self.arithmetic(scope)),
            Sum => Some(Expression::Name(self.literal_var_in(scope))),
            _ => Some(Expression::Name(self.var_in(scope))),
        };
        Aggregate { function, distinct: self.one_in(if function == Count { 3 } else { 6 }), argument }
    }
}

/// Expressions. `scope` has the variables that the rows may bind.
impl Generator<'_> {
    fn condition(&mut self, scope: &[Name], depth: u32) -> Expression {
        let name = Expression::Name;
        match self.rng.u8(..if depth == 0 { 12 } else { 19 }) {
            0 => Expression::Bound(self.var_in(scope)),
            1 | 2 => {
                let var = self.var_in(scope);
                let other = if self.rng.bool() { self.var_in(scope) } else { self.constant_for(&var) };
                binary(self.choose(&["=", "=", "!="]), name(var), name(other))
            }
            3 => binary(self.choose(&COMPARISONS), name(self.literal_var_in(scope)), name(literal(self.rng))),
            4 => binary(self.choose(&COMPARISONS), self.arithmetic(scope), self.operand(scope)),
            5..=9 => self.membership(scope),
            10 if self.one_in(3) => self.operand(scope),
            10 | 11 => Expression::Not(Box::new(self.condition(scope, depth))),
            12 => binary("||", self.condition(scope, depth - 1), self.condition(scope, depth - 1)),
            13..=15 => binary("&&", self.condition(scope, depth - 1), self.condition(scope, depth - 1)),
            _ => {
                let outer = std::mem::replace(&mut self.is_in_exists, true);
                let exists = Expression::Exists(Box::new(self.pattern(depth)));
                self.is_in_exists = outer;
                if self.one_in(3) { Expression::Not(Box::new(exists)) } else { exists }
            }
        }
    }

    /// A test of a variable against a list of constants.
    fn membership(&mut self, scope: &[Name]) -> Expression {
        let var = if self.rng.bool() { self.var_in(scope) } else { self.literal_var_in(scope) };
        if self.rng.u8(..5) < 2 {
            return self.alternatives(&var, scope);
        }
        let length = self.choose(&[0, 1, 2, 2, 3, 3, 3, 4]);
        let list = self.constants_for(&var, length);
        let needle = if self.one_in(10) { self.arithmetic(scope) } else { Expression::Name(var) };
        Expression::In { needle: Box::new(needle), list, negated: self.one_in(4) }
    }

    /// `?x = a || ?x = b`, now and then with a third, with the operands swapped, or with another variable.
    fn alternatives(&mut self, var: &str, scope: &[Name]) -> Expression {
        let length = self.choose(&[2, 2, 3]);
        let equalities = self.constants_for(var, length).into_iter().map(|constant| {
            let var = if self.one_in(12) { self.var_in(scope) } else { var.to_owned() };
            let (left, right) = if self.one_in(5) { (constant, var) } else { (var, constant) };
            binary("=", Expression::Name(left), Expression::Name(right))
        });
        equalities.reduce(|left, right| binary("||", left, right)).unwrap()
    }

    fn arithmetic(&mut self, scope: &[Name]) -> Expression {
        let left = if self.one_in(5) { self.arithmetic(scope) } else { self.operand(scope) };
        binary(self.choose(&["+", "-", "*"]), left, self.operand(scope))
    }

    /// Mostly a number.
    fn operand(&mut self, scope: &[Name]) -> Expression {
        Expression::Name(match self.rng.u8(..16) {
            0 | 1 => pick(self.rng, &STRINGS),
            2..=8 => pick(self.rng, &NUMBERS),
            _ => self.literal_var_in(scope),
        })
    }

    fn var_or_constant(&mut self, scope: &[Name]) -> Expression {
        let var = self.var_in(scope);
        Expression::Name(if self.one_in(4) { self.constant_for(&var) } else { var })
    }
}

/// Variables and constants.
impl Generator<'_> {
    fn one_in(&mut self, odds: u8) -> bool {
        self.rng.u8(..odds) == 0
    }

    fn choose<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn var(&mut self) -> Name {
        let recent = self.new_vars.last().cloned().filter(|_| self.one_in(6));
        recent
            .unwrap_or_else(|| if self.one_in(16) { pick(self.rng, &LITERAL_VARS) } else { pick(self.rng, &NODE_VARS) })
    }

    /// Now and then one that is out of scope.
    fn var_in(&mut self, scope: &[Name]) -> Name {
        if scope.is_empty() || self.one_in(6) { self.var() } else { scope[self.rng.usize(..scope.len())].clone() }
    }

    /// Prefers the variables that are likely to be bound to literals.
    fn literal_var_in(&mut self, scope: &[Name]) -> Name {
        let likely: Vec<Name> = scope.iter().filter(|var| !NODE_VARS.contains(&var.as_str())).cloned().collect();
        self.var_in(if likely.is_empty() { scope } else { &likely })
    }

    fn two_vars(&mut self, scope: &[Name]) -> Vec<Name> {
        let mut vars = vec![self.var_in(scope), self.var_in(scope)];
        vars.dedup();
        vars
    }

    fn new_var(&mut self) -> Name {
        self.new_vars.push(format!("?v{}", self.new_vars.len()));
        self.new_vars[self.new_vars.len() - 1].clone()
    }

    fn node_or_var(&mut self) -> Name {
        if self.one_in(5) { pick(self.rng, &NODES) } else { self.var() }
    }

    fn constant_for(&mut self, var: &str) -> Name {
        self.constants_for(var, 1).remove(0)
    }

    /// Mostly all of one kind, which `var` is likely to be bound to. They may repeat.
    fn constants_for(&mut self, var: &str, count: usize) -> Vec<Name> {
        let kind = match self.rng.u8(..8) {
            0 => [&NODES[..], &NUMBERS, &STRINGS].concat(),
            _ if NODE_VARS.contains(&var) => NODES.to_vec(),
            1..=3 => STRINGS.to_vec(),
            _ => NUMBERS.to_vec(),
        };
        (0..count).map(|_| pick(self.rng, &kind)).collect()
    }
}
