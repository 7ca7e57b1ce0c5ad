//! What must be known of a group before it is lowered, or in place of that if it goes to a server as it was written.

use spargebra::algebra::{
    AggregateExpression, Expression, Function, GraphPattern, OrderExpression, PropertyPathExpression as Property,
};
use spargebra::term::{NamedNode, NamedNodePattern, TermPattern, Variable};

use super::functions::{aggregate_function, function};
use super::list_patterns;
use crate::algebra::{Measure, Volatility};

pub(super) struct GroupProperties<'a> {
    /// The IRIs that stand where a rule's name can.
    pub names: Vec<&'a NamedNode>,
    /// A function that confed does not know is taken to be deterministic.
    pub volatility: Volatility,
    /// What follows each `SERVICE` in it, at any depth.
    pub services: Vec<&'a NamedNodePattern>,
    /// What it asks of its own server, outside any further `SERVICE`.
    pub calls: Vec<Call<'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Call<'a> {
    UnknownFunction,
    Predicate(&'a NamedNode),
    Service(&'a NamedNode),
}

#[derive(Clone, Copy)]
pub(super) enum Node<'a> {
    Pattern(&'a GraphPattern),
    Expression(&'a Expression),
    Path(&'a Property),
}

impl Node<'_> {
    pub fn children(self) -> Vec<Self> {
        GroupProperties::new().enter(self)
    }
}

impl<'a> GroupProperties<'a> {
    fn new() -> Self {
        Self { names: Vec::new(), volatility: Volatility::Deterministic, services: Vec::new(), calls: Vec::new() }
    }

    fn enter(&mut self, node: Node<'a>) -> Vec<Node<'a>> {
        match node {
            Node::Pattern(pattern) => self.pattern(pattern),
            Node::Expression(expression) => self.expression(expression),
            Node::Path(path) => self.path(path),
        }
    }

    pub fn of(group: &'a GraphPattern) -> Self {
        let mut properties = Self::new();
        let mut pending = vec![(Node::Pattern(group), false)];
        while let Some((node, is_elsewhere)) = pending.pop() {
            let own_calls = properties.calls.len();
            let inside = properties.enter(node);
            if is_elsewhere {
                properties.calls.truncate(own_calls);
            }
            let is_elsewhere = is_elsewhere || matches!(node, Node::Pattern(GraphPattern::Service { .. }));
            pending.extend(inside.into_iter().rev().map(|node| (node, is_elsewhere)));
        }
        properties
    }

    fn note(&mut self, volatility: Volatility) {
        self.volatility = self.volatility.max(volatility);
    }

    /// This and the next two note what the node itself adds, and give the nodes inside it.
    fn pattern(&mut self, pattern: &'a GraphPattern) -> Vec<Node<'a>> {
        use GraphPattern as P;
        match pattern {
            P::Bgp { patterns } => {
                for triple in patterns {
                    if let NamedNodePattern::NamedNode(predicate) = &triple.predicate {
                        self.names.push(predicate);
                        self.calls.push(Call::Predicate(predicate));
                    }
                }
                for pattern in list_patterns::split(patterns).path_data {
                    if let Some(TermPattern::NamedNode(name)) = pattern.subject.get(1) {
                        self.names.push(name);
                    }
                }
                Vec::new()
            }
            P::Path { path, .. } => vec![Node::Path(path)],
            P::Values { .. } => Vec::new(),
            P::Join { left, right }
            | P::Lateral { left, right }
            | P::Union { left, right }
            | P::Minus { left, right } => {
                vec![Node::Pattern(left), Node::Pattern(right)]
            }
            P::LeftJoin { left, right, expression } => [Node::Pattern(left), Node::Pattern(right)]
                .into_iter()
                .chain(expression.as_ref().map(Node::Expression))
                .collect(),
            P::Filter { inner, expr: expression } | P::Extend { inner, expression, .. } => {
                vec![Node::Pattern(inner), Node::Expression(expression)]
            }
            P::OrderBy { inner, expression } => {
                let keys = expression
                    .iter()
                    .map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| Node::Expression(key));
                keys.chain([Node::Pattern(inner)]).collect()
            }
            P::Group { inner, aggregates, .. } => {
                let mut inside = vec![Node::Pattern(inner)];
                for (_, aggregate) in aggregates {
                    if let AggregateExpression::FunctionCall { name, expr, .. } = aggregate {
                        aggregate_function(name).into_iter().for_each(|known| self.note(known.volatility()));
                        inside.push(Node::Expression(expr));
                    }
                }
                inside
            }
            P::Slice { inner, .. } => {
                self.note(Volatility::Stable);
                vec![Node::Pattern(inner)]
            }

            P::Service { name, inner, .. } => {
                self.services.push(name);
                if let NamedNodePattern::NamedNode(iri) = name {
                    self.calls.push(Call::Service(iri));
                }
                vec![Node::Pattern(inner)]
            }
            P::Graph { inner, .. } | P::Project { inner, .. } | P::Distinct { inner } | P::Reduced { inner } => {
                vec![Node::Pattern(inner)]
            }
        }
    }

    fn expression(&mut self, expression: &'a Expression) -> Vec<Node<'a>> {
        use Expression as E;
        let operands: Vec<&Expression> = match expression {
            E::Exists(pattern) => return vec![Node::Pattern(pattern)],
            E::NamedNode(_) | E::Literal(_) | E::Variable(_) | E::Bound(_) => Vec::new(),
            E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => vec![a],
            E::Or(a, b) | E::And(a, b) | E::Equal(a, b) | E::SameTerm(a, b) => vec![a, b],
            E::Greater(a, b) | E::GreaterOrEqual(a, b) | E::Less(a, b) | E::LessOrEqual(a, b) => vec![a, b],
            E::Add(a, b) | E::Subtract(a, b) | E::Multiply(a, b) | E::Divide(a, b) => vec![a, b],
            E::If(a, b, c) => vec![a, b, c],
            E::In(needle, choices) => choices.iter().chain([&**needle]).collect(),
            E::Coalesce(choices) => choices.iter().collect(),
            E::FunctionCall(called, arguments) => {
                match (function(called, arguments.len()), called) {
                    (Ok(known), _) => self.note(known.volatility()),
                    (Err(_), Function::Custom(iri)) if Measure::named(iri.as_str()).is_some() => {}
                    (Err(_), _) => self.calls.push(Call::UnknownFunction),
                }
                for argument in arguments {
                    if let (Function::Custom(_), E::NamedNode(name)) = (called, argument) {
                        self.names.push(name);
                    }
                }
                arguments.iter().collect()
            }
        };
        operands.into_iter().map(Node::Expression).collect()
    }

    fn path(&mut self, path: &'a Property) -> Vec<Node<'a>> {
        match path {
            Property::NamedNode(name) => self.names.push(name),
            Property::NegatedPropertySet(names) => self.names.extend(names),
            Property::Reverse(path)
            | Property::ZeroOrMore(path)
            | Property::OneOrMore(path)
            | Property::ZeroOrOne(path) => return vec![Node::Path(path)],
            Property::Sequence(a, b) | Property::Alternative(a, b) => return vec![Node::Path(a), Node::Path(b)],
        }
        Vec::new()
    }
}

/// Some of the variables that every solution binds.
pub(super) fn certain_variables(group: &GraphPattern) -> Vec<&Variable> {
    let (mut found, mut pending) = (Vec::new(), vec![group]);
    while let Some(pattern) = pending.pop() {
        match pattern {
            GraphPattern::Bgp { .. } => pattern.on_in_scope_variable(|variable| found.push(variable)),
            GraphPattern::Join { left, right } => pending.extend([&**left, right]),
            GraphPattern::LeftJoin { left: inner, .. }
            | GraphPattern::Minus { left: inner, .. }
            | GraphPattern::Lateral { left: inner, .. }
            | GraphPattern::Filter { inner, .. }
            | GraphPattern::Extend { inner, .. }
            | GraphPattern::Graph { inner, .. } => pending.push(inner),
            _ => {}
        }
    }
    found
}

/// The variables for which joining the group's rows with a value may not give what putting the value in their place would.
pub(super) fn variables_that_need_their_value(group: &GraphPattern) -> Vec<&Variable> {
    use GraphPattern as P;
    let (mut found, mut pending) = (Vec::new(), vec![Node::Pattern(group)]);
    while let Some(node) = pending.pop() {
        match node {
            Node::Pattern(sliced @ P::Slice { .. }) => sliced.on_in_scope_variable(|variable| found.push(variable)),
            Node::Pattern(P::LeftJoin { left, right, .. } | P::Minus { left, right }) => {
                let certain = certain_variables(left);
                right.on_in_scope_variable(|variable| found.extend((!certain.contains(&variable)).then_some(variable)));
            }
            Node::Pattern(P::Filter { inner, expr } | P::Extend { inner, expression: expr, .. }) => {
                let certain = certain_variables(inner);
                found.extend(variables_in(expr).into_iter().filter(|variable| !certain.contains(variable)));
            }
            _ => {}
        }
        pending.extend(node.children());
    }
    found
}

fn variables_in(expression: &Expression) -> Vec<&Variable> {
    let (mut found, mut pending) = (Vec::new(), vec![Node::Expression(expression)]);
    while let Some(node) = pending.pop() {
        match node {
            Node::Expression(Expression::Variable(variable) | Expression::Bound(variable)) => found.push(variable),
            Node::Pattern(tested) => tested.on_in_scope_variable(|variable| found.push(variable)),
            _ => pending.extend(node.children()),
        }
    }
    found
}
