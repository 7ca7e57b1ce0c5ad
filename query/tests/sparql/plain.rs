//! Graph patterns, their text, and their meaning as the standard defines it: bottom up, on lists of maps.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

/// Variables open with `?`.
pub type Name = String;
pub type Row = BTreeMap<Name, Name>;

/// Store, graph (empty for the default one), subject, predicate, object.
pub type Quad = [Name; 5];

pub enum Pattern {
    /// The predicate may end in `+`, `*` or `?`.
    Triple([Name; 3]),
    Values(Vec<Name>, Vec<Row>),
    Join(Box<[Pattern; 2]>),
    Union(Box<[Pattern; 2]>),
    Minus(Box<[Pattern; 2]>),
    Optional(Box<[Pattern; 2]>, Option<Condition>),
    Filter(Box<Pattern>, Condition),
    /// Binds the first name to the second, if the condition holds.
    Bind(Box<Pattern>, Name, Name, Condition),
    Graph(Name, Box<Pattern>),
    Service(Name, Box<Pattern>),
    Select {
        inner: Box<Pattern>,
        vars: Vec<Name>,
        distinct: bool,
        limit: Option<usize>,
    },
    /// Counts rows, or the distinct values of a variable.
    Count {
        inner: Box<Pattern>,
        key: Option<Name>,
        of: Option<Name>,
        into: Name,
    },
}

pub enum Condition {
    Bound(Name),
    Same(Name, Name),
    Not(Box<Condition>),
    Or(Box<[Condition; 2]>),
    Exists(Box<Pattern>),
}

/// `given` is the row that an enclosing `EXISTS` has substituted.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub quads: &'a [Quad],
    pub store: Option<&'a str>,
    pub graph: &'a str,
    pub given: &'a Row,
}

fn agree(a: &Row, b: &Row) -> bool {
    a.iter().all(|(var, term)| b.get(var).is_none_or(|other| other == term))
}

fn joined(row: &Row, others: &[Row]) -> Vec<Row> {
    others
        .iter()
        .filter(|other| agree(row, other))
        .map(|other| row.clone().into_iter().chain(other.clone()).collect())
        .collect()
}

impl Place<'_> {
    fn quads(&self) -> impl Iterator<Item = &Quad> {
        self.quads.iter().filter(|quad| self.store.is_none_or(|store| quad[0] == store))
    }

    fn value(&self, name: &Name, row: &Row) -> Option<Name> {
        if name.starts_with('?') { row.get(name).or(self.given.get(name)).cloned() } else { Some(name.clone()) }
    }

    fn unify(&self, slots: &[Name], terms: &[Name]) -> Option<Row> {
        let mut row = Row::new();
        for (slot, term) in slots.iter().zip(terms) {
            match self.value(slot, &row) {
                Some(value) if value != *term => return None,
                Some(_) => {}
                None => drop(row.insert(slot.clone(), term.clone())),
            }
        }
        Some(row)
    }

    fn triples(&self, [subject, verb, object]: &[Name; 3]) -> BTreeSet<[Name; 3]> {
        let all: BTreeSet<_> = self
            .quads()
            .filter(|quad| quad[1] == self.graph)
            .map(|q| [q[2].clone(), q[3].clone(), q[4].clone()])
            .collect();
        let Some(predicate) = verb.strip_suffix(['+', '*', '?']) else { return all };
        let edge = |from: &Name, to: &Name| [from.clone(), verb.clone(), to.clone()];
        let mut found: BTreeSet<_> = all.iter().filter(|t| t[1] == predicate).map(|t| edge(&t[0], &t[2])).collect();
        for _ in 0..if verb.ends_with('?') { 0 } else { 4 } {
            let longer: Vec<_> =
                found.iter().flat_map(|a| found.iter().filter(|b| a[2] == b[0]).map(|b| edge(&a[0], &b[2]))).collect();
            found.extend(longer);
        }
        let constants = [subject, object].into_iter().filter_map(|end| self.value(end, &Row::new()));
        let nodes = all.iter().flat_map(|t| [t[0].clone(), t[2].clone()]).chain(constants);
        found.extend(nodes.filter(|_| !verb.ends_with('+')).map(|node| edge(&node, &node)));
        found
    }

    /// `None` is an error.
    fn holds(&self, condition: &Condition, row: &Row) -> Option<bool> {
        match condition {
            Condition::Bound(var) => Some(self.value(var, row).is_some()),
            Condition::Same(a, b) => Some(self.value(a, row)? == self.value(b, row)?),
            Condition::Not(inner) => self.holds(inner, row).map(|holds| !holds),
            Condition::Or(sides) => match (self.holds(&sides[0], row), self.holds(&sides[1], row)) {
                (Some(true), _) | (_, Some(true)) => Some(true),
                (a, b) => a.and(b),
            },
            Condition::Exists(pattern) => {
                let given = self.given.clone().into_iter().chain(row.clone()).collect();
                Some(!Place { given: &given, ..*self }.solutions(pattern).is_empty())
            }
        }
    }

    pub fn solutions(&self, pattern: &Pattern) -> Vec<Row> {
        let both = |sides: &[Pattern; 2]| (self.solutions(&sides[0]), self.solutions(&sides[1]));
        let within = |vars: &[Name], row: &Row| -> Row {
            row.clone().into_iter().filter(|(var, _)| vars.contains(var)).collect()
        };
        match pattern {
            Pattern::Triple(slots) => {
                self.triples(slots).iter().filter_map(|triple| self.unify(slots, triple)).collect()
            }
            Pattern::Values(_, rows) => rows.iter().filter(|row| agree(row, self.given)).cloned().collect(),
            Pattern::Union(sides) => [both(sides).0, both(sides).1].concat(),
            Pattern::Join(sides) => {
                let (left, right) = both(sides);
                left.iter().flat_map(|row| joined(row, &right)).collect()
            }
            Pattern::Minus(sides) => {
                let (mut left, right) = both(sides);
                left.retain(|row| {
                    !right.iter().any(|other| agree(row, other) && row.keys().any(|var| other.contains_key(var)))
                });
                left
            }
            Pattern::Optional(sides, condition) => {
                let (left, right) = both(sides);
                let extended = |row: &Row| {
                    let mut rows = joined(row, &right);
                    rows.retain(|row| {
                        condition.as_ref().is_none_or(|condition| self.holds(condition, row) == Some(true))
                    });
                    if rows.is_empty() { vec![row.clone()] } else { rows }
                };
                left.iter().flat_map(extended).collect()
            }
            Pattern::Filter(inner, condition) => {
                self.solutions(inner).into_iter().filter(|row| self.holds(condition, row) == Some(true)).collect()
            }
            Pattern::Bind(inner, var, value, condition) => {
                let mut rows = self.solutions(inner);
                for row in &mut rows {
                    let value = self.value(value, row).filter(|_| self.holds(condition, row) == Some(true));
                    row.extend(value.map(|value| (var.clone(), value)));
                }
                rows
            }
            Pattern::Graph(name, inner) => {
                let graphs: BTreeSet<_> = self.quads().map(|quad| &quad[1]).filter(|graph| !graph.is_empty()).collect();
                let rows_in = |graph: &Name| {
                    let named = self.unify(std::slice::from_ref(name), std::slice::from_ref(graph))?;
                    Some(joined(&named, &Place { graph, ..*self }.solutions(inner)))
                };
                graphs.into_iter().filter_map(rows_in).flatten().collect()
            }
            Pattern::Service(store, inner) => Place { store: Some(store), graph: "", ..*self }.solutions(inner),
            Pattern::Select { inner, vars, distinct, limit } => {
                let rows = Place { given: &within(vars, self.given), ..*self }.solutions(inner);
                let mut rows: Vec<Row> = rows.iter().map(|row| within(vars, row)).collect();
                let rank = |term: &Name| (term.parse::<usize>().ok(), term.clone());
                rows.sort_by_key(|row| vars.iter().map(|var| row.get(var).map(rank)).collect::<Vec<_>>());
                rows.dedup_by(|a, b| *distinct && a == b);
                rows.into_iter().take(limit.unwrap_or(usize::MAX)).collect()
            }
            Pattern::Count { inner, key, of, into } => {
                let mut groups: BTreeMap<Row, Vec<Row>> = key.is_none().then(Default::default).into_iter().collect();
                for row in (Place { given: &within(key.as_slice(), self.given), ..*self }).solutions(inner) {
                    groups.entry(within(key.as_slice(), &row)).or_default().push(row);
                }
                let count = |rows: &[Row]| {
                    of.as_ref().map_or(rows.len(), |of| {
                        rows.iter().filter_map(|row| row.get(of)).collect::<BTreeSet<_>>().len()
                    })
                };
                groups
                    .into_iter()
                    .map(|(key, rows)| key.into_iter().chain([(into.clone(), count(&rows).to_string())]).collect())
                    .collect()
            }
        }
    }
}

/// Always one group.
impl Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Triple(slots) => slots.join(" "),
            Self::Values(vars, rows) => {
                let row = |row: &Row| {
                    format!(
                        "({})",
                        vars.iter().map(|var| row.get(var).map_or("UNDEF", |term| term)).collect::<Vec<_>>().join(" ")
                    )
                };
                format!("VALUES ({}) {{ {} }}", vars.join(" "), rows.iter().map(row).collect::<String>())
            }
            Self::Join(sides) => format!("{} {}", sides[0], sides[1]),
            Self::Union(sides) => format!("{} UNION {}", sides[0], sides[1]),
            Self::Minus(sides) => format!("{} MINUS {}", sides[0], sides[1]),
            Self::Optional(sides, None) => format!("{} OPTIONAL {{ {} }}", sides[0], sides[1]),
            Self::Optional(sides, Some(condition)) => {
                format!("{} OPTIONAL {{ {} FILTER({condition}) }}", sides[0], sides[1])
            }
            Self::Filter(inner, condition) => format!("{inner} FILTER({condition})"),
            Self::Bind(inner, var, value, condition) => format!("{inner} BIND(IF({condition}, {value}, 1/0) AS {var})"),
            Self::Graph(name, inner) => format!("GRAPH {name} {inner}"),
            Self::Service(store, inner) => format!("SERVICE <urn:confed:store:{store}> {inner}"),
            Self::Select { inner, vars, distinct, limit } => {
                let slice = limit.map(|limit| format!("ORDER BY {} LIMIT {limit}", vars.join(" ")));
                format!(
                    "SELECT {} {} {inner} {}",
                    if *distinct { "DISTINCT" } else { "" },
                    vars.join(" "),
                    slice.unwrap_or_default()
                )
            }
            Self::Count { inner, key, of, into } => {
                let counted = of.as_ref().map_or("*".to_owned(), |of| format!("DISTINCT {of}"));
                let grouping = key.as_ref().map(|key| format!("GROUP BY {key}")).unwrap_or_default();
                format!("SELECT {} (COUNT({counted}) AS {into}) {inner} {grouping}", key.as_deref().unwrap_or_default())
            }
        };
        write!(f, "{{ {text} }}")
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bound(var) => write!(f, "BOUND({var})"),
            Self::Same(a, b) => write!(f, "{a} = {b}"),
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::Or(sides) => write!(f, "({} || {})", sides[0], sides[1]),
            Self::Exists(pattern) => write!(f, "EXISTS {pattern}"),
        }
    }
}
