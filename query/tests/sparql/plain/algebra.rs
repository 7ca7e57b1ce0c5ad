//! Queries as trees.

use std::collections::BTreeMap;

/// A variable, which opens with `?`, or a term in the shortest form that Turtle has for it.
pub type Name = String;
pub type Row = BTreeMap<Name, Name>;

pub struct Query {
    pub pattern: Pattern,
    pub form: Form,
}

pub enum Form {
    Ask,
    /// `slice` is the offset and the limit. There is no `ORDER BY`, so it may take any rows.
    Select {
        vars: Vec<Name>,
        distinct: bool,
        slice: Option<(usize, usize)>,
    },
}

pub enum Pattern {
    /// The predicate may end in `+`, `*` or `?`.
    Triple([Name; 3]),
    Values(Vec<Name>, Vec<Row>),
    Join(Vec<Pattern>),
    Union(Box<[Pattern; 2]>),
    Minus(Box<[Pattern; 2]>),
    Lateral(Box<[Pattern; 2]>),
    Optional(Box<[Pattern; 2]>, Option<Expression>),
    Filter(Box<Pattern>, Expression),
    Bind(Box<Pattern>, Expression, Name),
    Graph(Name, Box<Pattern>),
    /// With `var`, a `VALUES` binds that to each of the endpoints. Without, there is one endpoint.
    Service {
        endpoints: Vec<Name>,
        var: Option<Name>,
        silent: bool,
        inner: Box<Pattern>,
    },
    /// A `limit` comes with an `ORDER BY` of all `vars`.
    Select {
        inner: Box<Pattern>,
        vars: Vec<Name>,
        distinct: bool,
        limit: Option<usize>,
    },
    Group(Box<Group>),
}

/// A subquery that selects its keys and its aggregates.
pub struct Group {
    pub inner: Pattern,
    pub keys: Vec<Name>,
    pub aggregates: Vec<(Aggregate, Name)>,
    /// An aggregate, a comparison operator and a constant.
    pub having: Option<(Aggregate, &'static str, Name)>,
}

pub struct Aggregate {
    pub function: Function,
    pub distinct: bool,
    /// `None` is the `*` of `COUNT(*)`.
    pub argument: Option<Expression>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Count,
    Sum,
    Min,
    Max,
}

pub enum Expression {
    Name(Name),
    Bound(Name),
    Not(Box<Expression>),
    /// An arithmetic, comparison or logical operator, as SPARQL writes it.
    Binary(&'static str, Box<[Expression; 2]>),
    In {
        needle: Box<Expression>,
        list: Vec<Name>,
        negated: bool,
    },
    /// The second if the first holds, and otherwise an error.
    If(Box<[Expression; 2]>),
    Exists(Box<Pattern>),
}

impl Pattern {
    /// The [variables in scope](https://www.w3.org/TR/sparql11-query/#variableScope), some of them more than once.
    pub fn vars(&self) -> Vec<Name> {
        let mut names = match self {
            Self::Triple(slots) => slots.to_vec(),
            Self::Values(vars, _) | Self::Select { vars, .. } => vars.clone(),
            Self::Join(parts) => parts.iter().flat_map(Self::vars).collect(),
            Self::Union(sides) | Self::Lateral(sides) | Self::Optional(sides, _) => {
                sides.iter().flat_map(Self::vars).collect()
            }
            Self::Minus(sides) => sides[0].vars(),
            Self::Filter(inner, _) => inner.vars(),
            Self::Bind(inner, _, name) | Self::Graph(name, inner) => [inner.vars(), vec![name.clone()]].concat(),
            Self::Service { inner, var, .. } => inner.vars().into_iter().chain(var.clone()).collect(),
            Self::Group(group) => {
                group.keys.iter().chain(group.aggregates.iter().map(|(_, var)| var)).cloned().collect()
            }
        };
        names.retain(|name| name.starts_with('?'));
        names
    }
}
