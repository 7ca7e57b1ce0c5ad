//! spargebra's algebra as SPARQL text, for the group of a `SERVICE`.
//!
//! Invariant: any SPARQL 1.1 parser reads the text as an equivalent algebra. Every operator gets its own brackets, and
//! every filter its own group. spargebra's `Display` does neither.

use confed_store::grammar::{escape_iri, quoted};
use foldhash::HashMap;
use oxrdf::vocab::xsd;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
    PropertyPathExpression as Property,
};
use spargebra::term::{BlankNode, GroundTerm, Literal, NamedNode, NamedNodePattern, TermPattern, Variable};

use super::functions::{aggregate_function, function};
use super::repetition::repeated;

/// In braces.
pub(super) fn print_group(pattern: &GraphPattern) -> String {
    let mut printer = Printer::default();
    printer.group(pattern);
    printer.text
}

/// As [`print_group`], with each IRI that stands for a term replaced by what `stored` makes of it.
pub(super) fn print_group_with(pattern: &GraphPattern, stored: &dyn Fn(&str) -> String) -> String {
    let mut printer = Printer { stored: Some(stored), ..Printer::default() };
    printer.group(pattern);
    printer.text
}

pub(super) fn print_expression(expression: &Expression) -> String {
    let mut printer = Printer::default();
    printer.expression(expression);
    printer.text
}

#[derive(Default)]
struct Printer<'a> {
    text: String,

    /// By the variable that spargebra generated for each.
    aggregates: HashMap<&'a Variable, &'a AggregateExpression>,
    blanks: HashMap<&'a BlankNode, usize>,
    stored: Option<&'a dyn Fn(&str) -> String>,
}

/// What stands between a projection and its `GROUP BY`.
struct Grouping<'a> {
    assignments: HashMap<&'a Variable, &'a Expression>,
    values: Option<&'a GraphPattern>,
    having: Option<&'a Expression>,
    keys: &'a [Variable],
    aggregates: &'a [(Variable, AggregateExpression)],
    rows: &'a GraphPattern,
}

impl<'a> Grouping<'a> {
    /// spargebra nests these in this one order.
    fn of(mut pattern: &'a GraphPattern) -> Option<Self> {
        let (mut assignments, mut values, mut having) = (HashMap::default(), None, None);
        while let GraphPattern::Extend { inner, variable, expression } = pattern {
            assignments.insert(variable, expression);
            pattern = inner;
        }
        if let GraphPattern::Join { left, right } = pattern {
            (pattern, values) = (left, Some(&**right));
        }
        if let GraphPattern::Filter { expr, inner } = pattern {
            (pattern, having) = (inner, Some(expr));
        }
        let GraphPattern::Group { inner, variables, aggregates } = pattern else { return None };
        Some(Self { assignments, values, having, keys: variables, aggregates, rows: inner })
    }
}

impl<'a> Printer<'a> {
    /// Adds a token, or a few.
    fn put(&mut self, token: impl AsRef<str>) -> &mut Self {
        if !self.text.is_empty() && !self.text.ends_with('(') && !token.as_ref().starts_with([')', ',']) {
            self.text.push(' ');
        }
        self.text.push_str(token.as_ref());
        self
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut print: impl FnMut(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 && !separator.is_empty() {
                self.put(separator);
            }
            print(self, item);
        }
        self
    }

    fn group(&mut self, pattern: &'a GraphPattern) -> &mut Self {
        self.put("{");
        match pattern {
            GraphPattern::Filter { expr, inner } => self.elements(inner).filter(expr),
            GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. } => self.select(pattern),
            _ => self.elements(pattern),
        }
        .put("}")
    }

    fn filter(&mut self, condition: &'a Expression) -> &mut Self {
        self.put("FILTER(").expression(condition).put(")")
    }

    /// The elements of a group, each of which applies to all before it.
    fn elements(&mut self, pattern: &'a GraphPattern) -> &mut Self {
        match pattern {
            GraphPattern::Join { left, right } if is_joined(right) => self.elements(left).elements(right),
            GraphPattern::Join { left, right } => self.elements(left).group(right),
            GraphPattern::LeftJoin { left, right, expression } => {
                self.elements(left).put("OPTIONAL {").elements(right);
                match expression {
                    Some(condition) => self.filter(condition),
                    // Some parsers take the filter of a lone inner group for that of the `OPTIONAL`.
                    None if matches!(**right, GraphPattern::Filter { .. }) => self.put("FILTER(true)"),
                    None => self,
                }
                .put("}")
            }
            GraphPattern::Minus { left, right } => self.elements(left).put("MINUS").group(right),
            GraphPattern::Lateral { left, right } => self.elements(left).put("LATERAL").group(right),
            GraphPattern::Extend { inner, variable, expression } => {
                self.elements(inner).put("BIND(").expression(expression).put("AS").variable(variable).put(")")
            }
            GraphPattern::Bgp { patterns } => self.list(patterns, "", |out, triple| {
                out.term(&triple.subject).name(&triple.predicate).term(&triple.object).put(".")
            }),
            GraphPattern::Path { subject, path, object } => self.term(subject).path(path).term(object).put("."),
            GraphPattern::Union { left, right } if matches!(**left, GraphPattern::Union { .. }) => {
                self.elements(left).put("UNION").group(right)
            }
            GraphPattern::Union { left, right } => self.group(left).put("UNION").group(right),
            GraphPattern::Graph { name, inner } => self.put("GRAPH").name(name).group(inner),
            GraphPattern::Service { name, inner, silent } => {
                self.put(if *silent { "SERVICE SILENT" } else { "SERVICE" }).name(name).group(inner)
            }
            GraphPattern::Values { variables, bindings } => {
                self.put("VALUES (").list(variables, "", Self::variable).put(") {");
                self.list(bindings, "", |out, row| out.put("(").list(row, "", Self::cell).put(")")).put("}")
            }
            GraphPattern::Filter { .. }
            | GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. } => self.group(pattern),
            GraphPattern::OrderBy { .. } | GraphPattern::Group { .. } => {
                unreachable!("the parser puts a projection over these")
            }
        }
    }

    fn select(&mut self, mut pattern: &'a GraphPattern) -> &mut Self {
        let (mut slice, mut selected, mut order) = ((0, None), &[][..], &[][..]);
        self.put("SELECT");
        if let GraphPattern::Slice { inner, start, length } = pattern {
            (slice, pattern) = ((*start, *length), inner);
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
            self.put(if matches!(pattern, GraphPattern::Distinct { .. }) { "DISTINCT" } else { "REDUCED" });
            pattern = inner;
        }
        if let GraphPattern::Project { inner, variables } = pattern {
            (selected, pattern) = (variables, inner);
        }
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            (order, pattern) = (expression, inner);
        }
        let grouping = Grouping::of(pattern);
        match &grouping {
            Some(grouping) => self.grouped(selected, grouping),
            None if selected.is_empty() => self.put("* WHERE").group(pattern),
            None => self.list(selected, "", Self::variable).put("WHERE").group(pattern),
        };
        if !order.is_empty() {
            self.put("ORDER BY").list(order, "", |out, key| match key {
                OrderExpression::Asc(key) => out.put("ASC(").expression(key).put(")"),
                OrderExpression::Desc(key) => out.put("DESC(").expression(key).put(")"),
            });
        }
        self.list(slice.1, "", |out, limit| out.put(format!("LIMIT {limit}")));
        self.list((slice.0 > 0).then_some(slice.0), "", |out, offset| out.put(format!("OFFSET {offset}")));
        self.list(grouping.and_then(|grouping| grouping.values), "", Self::elements)
    }

    fn grouped(&mut self, selected: &'a [Variable], grouping: &Grouping<'a>) -> &mut Self {
        self.aggregates.extend(grouping.aggregates.iter().map(|(variable, aggregate)| (variable, aggregate)));
        self.list(selected, "", |out, variable| match grouping.assignments.get(variable) {
            Some(expression) => out.put("(").expression(expression).put("AS").variable(variable).put(")"),
            None => out.variable(variable),
        });
        self.put("WHERE").group(grouping.rows);
        if !grouping.keys.is_empty() {
            self.put("GROUP BY").list(grouping.keys, "", Self::variable);
        }
        self.list(grouping.having, "", |out, condition| out.put("HAVING(").expression(condition).put(")"))
    }

    fn aggregate(&mut self, aggregate: &'a AggregateExpression) -> &mut Self {
        match aggregate {
            AggregateExpression::CountSolutions { distinct } => {
                self.put(if *distinct { "COUNT(DISTINCT *" } else { "COUNT(*" })
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => {
                let keyword = aggregate_function(name).map_or("", |known| known.name());
                self.put(format!("{keyword}({}", if *distinct { "DISTINCT" } else { "" })).expression(expr);
                match name {
                    AggregateFunction::GroupConcat { separator: Some(text) } => {
                        self.put("; SEPARATOR =").put(quoted(text))
                    }
                    _ => self,
                }
            }
        }
        .put(")")
    }

    fn expression(&mut self, expression: &'a Expression) -> &mut Self {
        match expression {
            Expression::NamedNode(iri) => self.iri(iri),
            Expression::Literal(literal) => self.literal(literal),
            Expression::Variable(variable) => match self.aggregates.get(variable) {
                Some(aggregate) => self.aggregate(aggregate),
                None => self.variable(variable),
            },
            Expression::Or(..) | Expression::And(..) => self.put("(").chain(expression).put(")"),
            Expression::Equal(a, b) => self.infix(a, "=", b),
            Expression::Greater(a, b) => self.infix(a, ">", b),
            Expression::GreaterOrEqual(a, b) => self.infix(a, ">=", b),
            Expression::Less(a, b) => self.infix(a, "<", b),
            Expression::LessOrEqual(a, b) => self.infix(a, "<=", b),
            Expression::Add(a, b) => self.infix(a, "+", b),
            Expression::Subtract(a, b) => self.infix(a, "-", b),
            Expression::Multiply(a, b) => self.infix(a, "*", b),
            Expression::Divide(a, b) => self.infix(a, "/", b),
            Expression::In(needle, choices) => self.put("(").expression(needle).call("IN ", choices).put(")"),
            Expression::UnaryPlus(a) => self.put("(+").expression(a).put(")"),
            Expression::UnaryMinus(a) => self.put("(-").expression(a).put(")"),
            Expression::Not(negated) => match &**negated {
                Expression::Equal(a, b) => self.infix(a, "!=", b),
                Expression::In(needle, choices) => self.put("(").expression(needle).call("NOT IN ", choices).put(")"),
                Expression::Exists(pattern) => self.put("(NOT EXISTS").group(pattern).put(")"),
                other => self.put("(!").expression(other).put(")"),
            },
            Expression::Exists(pattern) => self.put("(EXISTS").group(pattern).put(")"),
            Expression::Bound(variable) => self.put("BOUND(").variable(variable).put(")"),
            Expression::SameTerm(a, b) => self.call("sameTerm", [&**a, b]),
            Expression::If(a, b, c) => self.call("IF", [&**a, b, c]),
            Expression::Coalesce(choices) => self.call("COALESCE", choices),
            Expression::FunctionCall(Function::Custom(iri), arguments) => {
                self.call(&bracketed(iri.as_str()), arguments)
            }
            Expression::FunctionCall(built_in, arguments) => self.call(
                &function(built_in, arguments.len()).map(|known| known.to_string()).unwrap_or_default(),
                arguments,
            ),
        }
    }

    fn infix(&mut self, a: &'a Expression, operator: &str, b: &'a Expression) -> &mut Self {
        self.put("(").expression(a).put(operator).expression(b).put(")")
    }

    /// `||` and `&&` are associative, and a bracket for each of thousands of operands would pass a server's limits.
    fn chain(&mut self, whole: &'a Expression) -> &mut Self {
        match whole {
            Expression::Or(a, b) if matches!(**a, Expression::Or(..)) => self.chain(a).put("||").expression(b),
            Expression::And(a, b) if matches!(**a, Expression::And(..)) => self.chain(a).put("&&").expression(b),
            Expression::Or(a, b) => self.expression(a).put("||").expression(b),
            Expression::And(a, b) => self.expression(a).put("&&").expression(b),
            other => self.expression(other),
        }
    }

    fn call(&mut self, name: &str, arguments: impl IntoIterator<Item = &'a Expression>) -> &mut Self {
        self.put(format!("{name}(")).list(arguments, ",", Self::expression).put(")")
    }

    fn path(&mut self, path: &'a Property) -> &mut Self {
        match path {
            _ if let Some((path, times)) = repeated(path) => self.put("((").path(path).put(format!("){times})")),
            Property::NamedNode(iri) => self.iri(iri),
            Property::Reverse(path) => self.put("(^").path(path).put(")"),
            Property::Sequence(..) | Property::Alternative(..) => self.put("(").path_chain(path).put(")"),
            Property::ZeroOrMore(path) => self.put("((").path(path).put(")*)"),
            Property::OneOrMore(path) => self.put("((").path(path).put(")+)"),
            Property::ZeroOrOne(path) => self.put("((").path(path).put(")?)"),
            Property::NegatedPropertySet(iris) => self.put("(!(").list(iris, "|", Self::iri).put("))"),
        }
    }

    /// As [`Self::chain`].
    fn path_chain(&mut self, whole: &'a Property) -> &mut Self {
        match whole {
            Property::Sequence(a, b) if matches!(**a, Property::Sequence(..)) => self.path_chain(a).put("/").path(b),
            Property::Alternative(a, b) if matches!(**a, Property::Alternative(..)) => {
                self.path_chain(a).put("|").path(b)
            }
            Property::Sequence(a, b) => self.path(a).put("/").path(b),
            Property::Alternative(a, b) => self.path(a).put("|").path(b),
            other => self.path(other),
        }
    }

    fn term(&mut self, term: &'a TermPattern) -> &mut Self {
        match term {
            TermPattern::NamedNode(iri) => self.iri(iri),
            TermPattern::Literal(literal) => self.literal(literal),
            TermPattern::Variable(variable) => self.variable(variable),
            TermPattern::BlankNode(node) => {
                let next = self.blanks.len();
                let number = *self.blanks.entry(node).or_insert(next);
                self.put(format!("_:b{number}"))
            }
        }
    }

    fn name(&mut self, name: &NamedNodePattern) -> &mut Self {
        match name {
            NamedNodePattern::NamedNode(iri) => self.iri(iri),
            NamedNodePattern::Variable(variable) => self.variable(variable),
        }
    }

    fn cell(&mut self, cell: &Option<GroundTerm>) -> &mut Self {
        match cell {
            Some(GroundTerm::NamedNode(iri)) => self.iri(iri),
            Some(GroundTerm::Literal(literal)) => self.literal(literal),
            None => self.put("UNDEF"),
        }
    }

    fn variable(&mut self, variable: &Variable) -> &mut Self {
        self.put(variable.to_string())
    }

    fn iri(&mut self, iri: &NamedNode) -> &mut Self {
        self.put(self.stored.map_or_else(|| bracketed(iri.as_str()), |stored| bracketed(&stored(iri.as_str()))))
    }

    fn literal(&mut self, literal: &Literal) -> &mut Self {
        let value = quoted(literal.value());
        self.put(match literal.language() {
            Some(language) => format!("{value}@{language}"),
            None if literal.datatype() == xsd::STRING => value,
            None => format!("{value}^^{}", bracketed(literal.datatype().as_str())),
        })
    }
}

fn bracketed(iri: &str) -> String {
    format!("<{}>", escape_iri(iri))
}

/// Whether its elements are only joined, so that they mean the same after others. Triples and paths that share a blank
/// node must stay in one group.
fn is_joined(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Join { left, right } => [left, right].into_iter().all(|part| is_triples(part)),
        GraphPattern::LeftJoin { .. }
        | GraphPattern::Minus { .. }
        | GraphPattern::Lateral { .. }
        | GraphPattern::Extend { .. } => false,
        _ => true,
    }
}

fn is_triples(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Join { left, right } => is_triples(left) && is_triples(right),
        other => matches!(other, GraphPattern::Bgp { .. } | GraphPattern::Path { .. }),
    }
}
