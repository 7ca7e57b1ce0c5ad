//! Queries as SPARQL text.

use std::fmt::{self, Display};

use super::algebra::{Aggregate, Expression, Form, Function, Group, Name, Pattern, Query, Row};

/// Writes `01` in its long form, which has to come back as the same term.
pub fn term_text(name: &str) -> &str {
    if name == "01" { "\"01\"^^xsd:integer" } else { name }
}

fn terms_text(names: &[Name], separator: &str) -> String {
    names.iter().map(|name| term_text(name)).collect::<Vec<_>>().join(separator)
}

fn keyword(is_present: bool, word: &str) -> &str {
    if is_present { word } else { "" }
}

impl Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Form::Select { vars, distinct, slice } = &self.form else { return write!(f, "ASK {}", self.pattern) };
        write!(f, "SELECT {}", keyword(*distinct, "DISTINCT "))?;
        match &self.pattern {
            // So that aggregates are not only tested in subqueries.
            Pattern::Group(group) if self.pattern.vars() == *vars => write!(f, "{group}")?,
            pattern => write!(f, "{} {pattern}", vars.join(" "))?,
        }
        match slice {
            None => Ok(()),
            Some((0, limit)) => write!(f, " LIMIT {limit}"),
            Some((offset, limit)) => write!(f, " OFFSET {offset} LIMIT {limit}"),
        }
    }
}

/// Always one group graph pattern, in braces.
impl Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Triple(slots) => terms_text(slots, " "),
            Self::Values(vars, rows) => {
                let row = |row: &Row| {
                    let cells: Vec<_> = vars.iter().map(|var| row.get(var).map_or("UNDEF", |t| term_text(t))).collect();
                    format!("({})", cells.join(" "))
                };
                format!("VALUES ({}) {{ {} }}", vars.join(" "), rows.iter().map(row).collect::<String>())
            }
            Self::Join(parts) => {
                let part = |part: &Self| match part {
                    Self::Triple(slots) => format!("{} .", terms_text(slots, " ")),
                    _ => part.to_string(),
                };
                parts.iter().map(part).collect::<Vec<_>>().join(" ")
            }
            Self::Union(sides) => format!("{} UNION {}", sides[0], sides[1]),
            Self::Minus(sides) => format!("{} MINUS {}", sides[0], sides[1]),
            Self::Lateral(sides) => format!("{} LATERAL {}", sides[0], sides[1]),
            Self::Optional(sides, None) => format!("{} OPTIONAL {{ {} }}", sides[0], sides[1]),
            Self::Optional(sides, Some(condition)) => {
                format!("{} OPTIONAL {{ {} FILTER({condition}) }}", sides[0], sides[1])
            }
            Self::Filter(inner, condition) => format!("{inner} FILTER({condition})"),
            Self::Bind(inner, value, var) => format!("{inner} BIND({value} AS {var})"),
            Self::Graph(name, inner) => format!("GRAPH {name} {inner}"),
            Self::Service { endpoints, var, silent, inner } => {
                let (endpoints, silent) = (endpoints.join(" "), keyword(*silent, "SILENT "));
                match var {
                    Some(var) => format!("VALUES {var} {{ {endpoints} }} SERVICE {silent}{var} {inner}"),
                    None => format!("SERVICE {silent}{endpoints} {inner}"),
                }
            }
            Self::Select { inner, vars, distinct, limit } => {
                let vars = vars.join(" ");
                let slice = limit.map(|limit| format!(" ORDER BY {vars} LIMIT {limit}")).unwrap_or_default();
                format!("SELECT {}{vars} {inner}{slice}", keyword(*distinct, "DISTINCT "))
            }
            Self::Group(group) => format!("SELECT {group}"),
        };
        write!(f, "{{ {text} }}")
    }
}

/// What follows `SELECT`.
impl Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.keys.iter().try_for_each(|key| write!(f, "{key} "))?;
        self.aggregates.iter().try_for_each(|(aggregate, var)| write!(f, "({aggregate} AS {var}) "))?;
        write!(f, "{}{}{}", self.inner, keyword(!self.keys.is_empty(), " GROUP BY "), self.keys.join(" "))?;
        match &self.having {
            Some((aggregate, operator, constant)) => write!(f, " HAVING({aggregate} {operator} {constant})"),
            None => Ok(()),
        }
    }
}

impl Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.function {
            Function::Count => "COUNT",
            Function::Sum => "SUM",
            Function::Min => "MIN",
            Function::Max => "MAX",
        };
        let argument = self.argument.as_ref().map_or("*".to_owned(), Expression::to_string);
        write!(f, "{name}({}{argument})", keyword(self.distinct, "DISTINCT "))
    }
}

impl Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(term_text(name)),
            Self::Bound(var) => write!(f, "BOUND({var})"),
            Self::Not(inner) => write!(f, "(!({inner}))"),
            Self::Binary(operator, sides) => write!(f, "({} {operator} {})", sides[0], sides[1]),
            Self::In { needle, list, negated } => {
                write!(f, "({needle} {}IN ({}))", keyword(*negated, "NOT "), terms_text(list, ", "))
            }
            Self::If(parts) => write!(f, "IF({}, {}, 1/0)", parts[0], parts[1]),
            Self::Exists(pattern) => write!(f, "EXISTS {pattern}"),
        }
    }
}
