//! Which features a query uses, so that the test can tell when the generator stops covering one.

use std::collections::BTreeSet;

use super::stores::{Deployment, NODES, NUMBERS, STRINGS, Stores};
use crate::plain::{Aggregate, Expression, Form, Function, Name, Pattern, Query};

#[rustfmt::skip]
pub const FEATURES: [&str; 48] = [
    "ASK", "DISTINCT", "LIMIT", "OFFSET",
    "literal in a triple pattern", "literal in VALUES", "literal in an expression",
    "non-canonical integer", "decimal", "plain string", "tagged string",
    "+", "-", "*", "arithmetic on a string", "= or !=", "order comparison", "&&", "EXISTS",
    "IN of IRIs", "IN of strings", "IN of numbers", "NOT IN", "|| of IRIs", "|| of strings", "|| of numbers",
    "OPTIONAL with a condition", "BIND",
    "FILTER over a wide join", "FILTER over OPTIONAL", "FILTER over MINUS", "FILTER over BIND",
    "FILTER over a subquery",
    "COUNT(*)", "COUNT(?x)", "COUNT(DISTINCT)", "SUM", "MIN", "MAX", "GROUP BY", "HAVING",
    "SERVICE SILENT", "SERVICE that fails", "SERVICE ?var",
    "SERVICE to a local member", "SERVICE to a remote member", "SERVICE to an external endpoint", "remote member",
];

pub fn features(query: &Query, stores: &Stores) -> BTreeSet<&'static str> {
    let mut collector = Collector { stores, found: BTreeSet::new() };
    collector.add_if(stores.deployment == Deployment::RemoteMember, "remote member");
    match query.form {
        Form::Ask => collector.add("ASK"),
        Form::Select { distinct, slice, .. } => {
            collector.add_if(distinct, "DISTINCT");
            collector.add_if(slice.is_some(), "LIMIT");
            collector.add_if(slice.is_some_and(|(offset, _)| offset > 0), "OFFSET");
        }
    }
    collector.pattern(&query.pattern);
    collector.found
}

struct Collector<'a> {
    stores: &'a Stores,
    found: BTreeSet<&'static str>,
}

/// The variable and the constant of `?x = a`.
fn equality(expression: &Expression) -> Option<(&Name, &Name)> {
    let Expression::Binary("=", sides) = expression else { return None };
    let [Expression::Name(var), Expression::Name(constant)] = &**sides else { return None };
    Some((var, constant))
}

impl Collector<'_> {
    fn add(&mut self, feature: &'static str) {
        self.found.insert(feature);
    }

    fn add_if(&mut self, is_used: bool, feature: &'static str) {
        self.found.extend(is_used.then_some(feature));
    }

    /// Adds the first feature if all of `list` are IRIs, the second for strings, and the third for numbers.
    fn add_by_kind(&mut self, list: &[Name], features: [&'static str; 3]) {
        for (kind, feature) in [&NODES[..], &STRINGS, &NUMBERS].into_iter().zip(features) {
            self.add_if(!list.is_empty() && list.iter().all(|name| kind.contains(&name.as_str())), feature);
        }
    }

    fn literal(&mut self, name: &str, position: &'static str) {
        let (is_number, is_string) = (NUMBERS.contains(&name), STRINGS.contains(&name));
        self.add_if(is_number || is_string, position);
        self.add_if(matches!(name, "01" | "+2"), "non-canonical integer");
        self.add_if(is_number && name.contains('.'), "decimal");
        self.add_if(is_string, if name.contains('@') { "tagged string" } else { "plain string" });
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Triple([_, _, object]) => self.literal(object, "literal in a triple pattern"),
            Pattern::Values(_, rows) => {
                rows.iter().flatten().for_each(|(_, term)| self.literal(term, "literal in VALUES"))
            }
            Pattern::Join(parts) => parts.iter().for_each(|part| self.pattern(part)),
            Pattern::Union(sides) | Pattern::Minus(sides) | Pattern::Lateral(sides) => {
                sides.iter().for_each(|side| self.pattern(side))
            }
            Pattern::Graph(_, inner) | Pattern::Select { inner, .. } => self.pattern(inner),
            Pattern::Optional(sides, condition) => {
                self.add_if(condition.is_some(), "OPTIONAL with a condition");
                sides.iter().for_each(|side| self.pattern(side));
                condition.iter().for_each(|condition| self.expression(condition));
            }
            Pattern::Filter(inner, condition) => {
                match &**inner {
                    Pattern::Join(parts) if parts.len() >= 3 => self.add("FILTER over a wide join"),
                    Pattern::Optional(..) => self.add("FILTER over OPTIONAL"),
                    Pattern::Minus(_) => self.add("FILTER over MINUS"),
                    Pattern::Bind(..) => self.add("FILTER over BIND"),
                    Pattern::Select { .. } | Pattern::Group(_) => self.add("FILTER over a subquery"),
                    _ => {}
                }
                self.pattern(inner);
                self.expression(condition);
            }
            Pattern::Bind(inner, value, _) => {
                self.add("BIND");
                self.pattern(inner);
                self.expression(value);
            }
            Pattern::Service { endpoints, var, silent, inner } => {
                self.add_if(*silent, "SERVICE SILENT");
                self.add_if(var.is_some(), "SERVICE ?var");
                endpoints.iter().for_each(|endpoint| self.endpoint(endpoint));
                self.pattern(inner);
            }
            Pattern::Group(group) => {
                self.add_if(!group.keys.is_empty(), "GROUP BY");
                self.add_if(group.having.is_some(), "HAVING");
                group.aggregates.iter().for_each(|(aggregate, _)| self.aggregate(aggregate));
                self.pattern(&group.inner);
            }
        }
    }

    fn endpoint(&mut self, endpoint: &Name) {
        let store = self.stores.dataset.endpoints.iter().position(|known| known == endpoint);
        self.add(match (store, self.stores.deployment) {
            (None, _) => "SERVICE that fails",
            (Some(2), Deployment::RemoteMember) => "SERVICE to a remote member",
            (Some(2), Deployment::ExternalEndpoint) => "SERVICE to an external endpoint",
            _ => "SERVICE to a local member",
        });
    }

    fn aggregate(&mut self, aggregate: &Aggregate) {
        match (aggregate.function, &aggregate.argument) {
            (Function::Count, _) if aggregate.distinct => self.add("COUNT(DISTINCT)"),
            (Function::Count, None) => self.add("COUNT(*)"),
            (Function::Count, Some(argument)) => self.add_if(matches!(argument, Expression::Name(_)), "COUNT(?x)"),
            (Function::Sum, _) => self.add("SUM"),
            (Function::Min, _) => self.add("MIN"),
            (Function::Max, _) => self.add("MAX"),
        }
    }

    fn expression(&mut self, expression: &Expression) {
        match expression {
            Expression::Name(name) => self.literal(name, "literal in an expression"),
            Expression::Bound(_) => {}
            Expression::Not(inner) => self.expression(inner),
            Expression::If(parts) => parts.iter().for_each(|part| self.expression(part)),
            Expression::Binary(operator, sides) => {
                self.operator(operator, sides);
                sides.iter().for_each(|side| self.expression(side));
            }
            Expression::In { negated: true, .. } => self.add("NOT IN"),
            Expression::In { list, .. } => self.add_by_kind(list, ["IN of IRIs", "IN of strings", "IN of numbers"]),
            Expression::Exists(pattern) => {
                self.add("EXISTS");
                self.pattern(pattern);
            }
        }
    }

    fn operator(&mut self, operator: &'static str, sides: &[Expression; 2]) {
        match operator {
            "+" | "-" | "*" => {
                let is_string = |side: &Expression| matches!(side, Expression::Name(name) if name.starts_with('"'));
                self.add(operator);
                self.add_if(sides.iter().any(is_string), "arithmetic on a string");
            }
            "||" => {
                if let [Some((x, a)), Some((y, b))] = sides.each_ref().map(equality)
                    && x == y
                {
                    self.add_by_kind(&[a.clone(), b.clone()], ["|| of IRIs", "|| of strings", "|| of numbers"]);
                }
            }
            "&&" => self.add(operator),
            "=" | "!=" => self.add("= or !="),
            _ => self.add("order comparison"),
        }
    }
}
