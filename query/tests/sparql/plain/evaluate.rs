//! The [meaning](https://www.w3.org/TR/sparql11-query/#sparqlAlgebraEval) of a pattern: bottom up, on lists of maps.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use super::algebra::{Aggregate, Expression, Function, Group, Name, Pattern, Row};
use super::value::{Value, all, any, calculate, compare, truth};

/// The IRI of the store's endpoint, the graph (empty for the default one), subject, predicate, object.
pub type Quad = [Name; 5];

pub struct Dataset {
    pub quads: Vec<Quad>,
    /// The endpoints that answer a `SERVICE`.
    pub endpoints: Vec<Name>,
    /// The one of them that is no member, so that its quads are not in the merge.
    pub external: Option<Name>,
}

/// `None` if they may depend on the order of different terms with equal values, which the standard leaves open.
pub fn solutions(dataset: &Dataset, pattern: &Pattern) -> Option<Vec<Row>> {
    let is_ambiguous = Cell::new(false);
    let context = Context { dataset, endpoint: None, graph: "", given: &Row::new(), is_ambiguous: &is_ambiguous };
    Some(context.solutions(pattern)).filter(|_| !is_ambiguous.get())
}

#[derive(Clone, Copy)]
struct Context<'a> {
    dataset: &'a Dataset,
    /// Of the enclosing `SERVICE`.
    endpoint: Option<&'a Name>,
    graph: &'a str,
    /// The row that an enclosing `EXISTS` has substituted.
    given: &'a Row,
    is_ambiguous: &'a Cell<bool>,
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

fn project(vars: &[Name], row: &Row) -> Row {
    row.clone().into_iter().filter(|(var, _)| vars.contains(var)).collect()
}

/// Whether two different terms have one value.
fn has_tie<'a>(terms: impl Iterator<Item = &'a Name>) -> bool {
    let terms: BTreeSet<_> = terms.collect();
    terms.iter().map(|term| Value::of(term)).collect::<BTreeSet<_>>().len() < terms.len()
}

impl Context<'_> {
    fn quads(&self) -> impl Iterator<Item = &Quad> {
        self.dataset.quads.iter().filter(|quad| match self.endpoint {
            Some(endpoint) => quad[0] == *endpoint,
            None => Some(&quad[0]) != self.dataset.external.as_ref(),
        })
    }

    fn value(&self, name: &Name, row: &Row) -> Option<Name> {
        if name.starts_with('?') { row.get(name).or(self.given.get(name)).cloned() } else { Some(name.clone()) }
    }

    fn unify(&self, slots: &[Name], terms: &[Name]) -> Option<Row> {
        let mut row = Row::new();
        for (slot, term) in slots.iter().zip(terms) {
            match self.value(slot, &row) {
                Some(value) if value != *term => return None,
                _ if slot.starts_with('?') => drop(row.insert(slot.clone(), term.clone())),
                _ => {}
            }
        }
        Some(row)
    }

    fn triples(&self, [subject, verb, object]: &[Name; 3]) -> BTreeSet<[Name; 3]> {
        let is_plain_iri = verb.starts_with(':') && !verb.ends_with(['+', '*', '?']);
        let all: BTreeSet<_> = self
            .quads()
            .filter(|quad| quad[1] == self.graph && (!is_plain_iri || quad[3] == *verb))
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
    fn evaluate(&self, expression: &Expression, row: &Row) -> Option<Name> {
        let holds = match expression {
            Expression::Name(name) => return self.value(name, row),
            Expression::If(parts) => return self.holds(&parts[0], row)?.then(|| self.evaluate(&parts[1], row))?,
            Expression::Binary("||", sides) => any(&sides.each_ref().map(|side| self.holds(side, row)))?,
            Expression::Binary("&&", sides) => all(&sides.each_ref().map(|side| self.holds(side, row)))?,
            Expression::Binary(operator, sides) => {
                let (a, b) = (self.evaluate(&sides[0], row)?, self.evaluate(&sides[1], row)?);
                if matches!(*operator, "+" | "-" | "*") {
                    return calculate(operator, &a, &b);
                }
                compare(operator, &a, &b)?
            }
            Expression::Bound(var) => self.value(var, row).is_some(),
            Expression::Not(inner) => !self.holds(inner, row)?,
            Expression::In { needle, list, negated } => {
                let needle = self.evaluate(needle, row);
                any(&Vec::from_iter(list.iter().map(|item| compare("=", needle.as_ref()?, item))))? != *negated
            }
            Expression::Exists(pattern) => {
                let given = self.given.clone().into_iter().chain(row.clone()).collect();
                !Context { given: &given, ..*self }.solutions(pattern).is_empty()
            }
        };
        Some(holds.to_string())
    }

    fn holds(&self, condition: &Expression, row: &Row) -> Option<bool> {
        truth(&self.evaluate(condition, row)?)
    }

    fn solutions(&self, pattern: &Pattern) -> Vec<Row> {
        let both = |sides: &[Pattern; 2]| (self.solutions(&sides[0]), self.solutions(&sides[1]));
        match pattern {
            Pattern::Triple(slots) => {
                self.triples(slots).iter().filter_map(|triple| self.unify(slots, triple)).collect()
            }
            Pattern::Values(_, rows) => rows.iter().filter(|row| agree(row, self.given)).cloned().collect(),
            Pattern::Union(sides) => sides.iter().flat_map(|side| self.solutions(side)).collect(),
            Pattern::Join(parts) => parts.iter().fold(vec![Row::new()], |left, part| {
                let right = self.solutions(part);
                left.iter().flat_map(|row| joined(row, &right)).collect()
            }),
            Pattern::Minus(sides) => {
                let (mut left, right) = both(sides);
                left.retain(|row| {
                    !right.iter().any(|other| agree(row, other) && row.keys().any(|var| other.contains_key(var)))
                });
                left
            }
            Pattern::Lateral(sides) => {
                let extended = |row: &Row| {
                    let given = self.given.clone().into_iter().chain(row.clone()).collect();
                    joined(row, &Context { given: &given, ..*self }.solutions(&sides[1]))
                };
                self.solutions(&sides[0]).iter().flat_map(extended).collect()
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
            Pattern::Bind(inner, expression, var) => {
                let mut rows = self.solutions(inner);
                for row in &mut rows {
                    row.extend(self.evaluate(expression, row).map(|value| (var.clone(), value)));
                }
                rows
            }
            Pattern::Graph(name, inner) => {
                let graphs: BTreeSet<_> = self.quads().map(|quad| &quad[1]).filter(|graph| !graph.is_empty()).collect();
                let rows_in = |graph: &Name| {
                    let named = self.unify(std::slice::from_ref(name), std::slice::from_ref(graph))?;
                    Some(joined(&named, &Context { graph, ..*self }.solutions(inner)))
                };
                graphs.into_iter().filter_map(rows_in).flatten().collect()
            }
            Pattern::Service { endpoints, var, silent, inner } => {
                let call = |endpoint: &Name| {
                    let named: Row = var.iter().map(|var| (var.clone(), endpoint.clone())).collect();
                    if !self.dataset.endpoints.contains(endpoint) {
                        assert!(silent, "the query fails at {endpoint}");
                        return vec![named];
                    }
                    joined(&named, &Context { endpoint: Some(endpoint), graph: "", ..*self }.solutions(inner))
                };
                endpoints.iter().flat_map(call).collect()
            }
            Pattern::Select { inner, vars, distinct, limit } => self.select(inner, vars, *distinct, *limit),
            Pattern::Group(group) => self.group(group),
        }
    }

    fn select(&self, inner: &Pattern, vars: &[Name], distinct: bool, limit: Option<usize>) -> Vec<Row> {
        let rows = Context { given: &project(vars, self.given), ..*self }.solutions(inner);
        let mut rows: Vec<Row> = rows.iter().map(|row| project(vars, row)).collect();
        rows.sort();
        rows.dedup_by(|a, b| distinct && a == b);
        let Some(limit) = limit else { return rows };
        if (1..rows.len()).contains(&limit)
            && vars.iter().any(|var| has_tie(rows.iter().filter_map(|row| row.get(var))))
        {
            self.is_ambiguous.set(true);
        }
        rows.sort_by_cached_key(|row| Vec::from_iter(vars.iter().map(|var| row.get(var).map(|term| Value::of(term)))));
        rows.truncate(limit);
        rows
    }

    fn group(&self, Group { inner, keys, aggregates, having }: &Group) -> Vec<Row> {
        let context = Context { given: &project(keys, self.given), ..*self };
        // Without keys there is one group, even of no rows.
        let mut groups: BTreeMap<Row, Vec<Row>> = keys.is_empty().then(Default::default).into_iter().collect();
        for row in context.solutions(inner) {
            groups.entry(project(keys, &row)).or_default().push(row);
        }
        if let Some((aggregate, operator, constant)) = having {
            groups.retain(|_, rows| {
                context.aggregate(aggregate, rows).and_then(|value| compare(operator, &value, constant)) == Some(true)
            });
        }
        let summary = |(key, rows): (Row, Vec<Row>)| {
            let values = aggregates
                .iter()
                .filter_map(|(aggregate, var)| Some((var.clone(), context.aggregate(aggregate, &rows)?)));
            key.into_iter().chain(values).collect()
        };
        groups.into_iter().map(summary).collect()
    }

    /// An error in one row fails a sum. The other functions pass over that row.
    fn aggregate(&self, Aggregate { function, distinct, argument }: &Aggregate, rows: &[Row]) -> Option<Name> {
        let Some(argument) = argument else {
            return Some(if *distinct { BTreeSet::from_iter(rows).len() } else { rows.len() }.to_string());
        };
        let mut values: Vec<Option<Name>> = rows.iter().map(|row| self.evaluate(argument, row)).collect();
        values.sort();
        values.dedup_by(|a, b| *distinct && a == b);
        let terms = values.iter().flatten();
        let extreme = match function {
            Function::Count => return Some(terms.count().to_string()),
            Function::Sum => {
                return values.iter().try_fold("0".to_owned(), |sum, term| calculate("+", &sum, term.as_ref()?));
            }
            Function::Min => terms.clone().min_by_key(|term| Value::of(term))?,
            Function::Max => terms.clone().max_by_key(|term| Value::of(term))?,
        };
        if has_tie(terms.filter(|term| Value::of(term) == Value::of(extreme))) {
            self.is_ambiguous.set(true);
        }
        Some(extreme.clone())
    }
}
