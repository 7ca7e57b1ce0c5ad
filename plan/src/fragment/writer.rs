//! Patterns and expressions as SPARQL text for one store.
//!
//! Invariant: the text means to that store what the algebra means here. Whatever engines are known to get wrong, or
//! may do otherwise, gives `None` and stays with confed: paths, `EXISTS`, computed values, aggregates but `COUNT`.

use confed_client::{Quirks, syntax};
use confed_sparql::algebra::{
    Aggregate, AggregateFunction, Arithmetic, Comparison, Expr, Function, Modifiers, Pattern, Slot, TriplePattern,
    Values, Var, VarSet, Variables,
};
use confed_sparql::{Terms, UNBOUND, regex};
use confed_store::grammar::quoted;
use confed_store::{Term, TermId};
use oxrdf::vocab::xsd;

use super::Graphs;

/// A longer list is sent as keys, in batches.
const MAX_LISTED: usize = 200;

#[derive(Clone, Copy)]
pub(crate) struct Writer<'a> {
    pub terms: &'a Terms,
    pub variables: &'a Variables,
    pub quirks: Quirks,
}

/// A variable's name in what is sent. It ends in its number, since subqueries can use one name for two variables.
pub(crate) fn sent_name(variables: &Variables, var: Var) -> String {
    format!("{}_{}", variables.name(var).filter(|name| name.is_ascii()).unwrap_or("v"), var.0)
}

impl Writer<'_> {
    fn var(self, var: Var) -> String {
        format!("?{}", sent_name(self.variables, var))
    }

    fn vars(self, vars: impl IntoIterator<Item = Var>) -> String {
        vars.into_iter().map(|var| self.var(var)).collect::<Vec<_>>().join(" ")
    }

    fn term(self, id: TermId) -> Option<String> {
        syntax::term(self.terms.get(id)?)
    }

    fn slot(self, slot: Slot) -> Option<String> {
        match slot {
            Slot::Var(var) => Some(self.var(var)),
            Slot::Term(id) => self.term(id),
        }
    }

    pub fn triples(self, triples: &[TriplePattern], graphs: &Graphs) -> Option<String> {
        let written = triples.iter().enumerate().map(|(place, &triple)| self.triple(triple, place, graphs));
        Some(written.collect::<Option<Vec<_>>>()?.join(" "))
    }

    fn triple(self, triple: TriplePattern, place: usize, graphs: &Graphs) -> Option<String> {
        let (mut slots, mut before, mut after) = (Vec::new(), String::new(), String::new());
        for (position, slot) in triple.into_iter().enumerate() {
            let (placeholder, term) =
                (format!("?term{place}x{position}"), slot.term().and_then(|id| self.terms.get(id)));
            match (self.slot(slot), term) {
                (None, term) => after += &format!(" FILTER({})", syntax::test_for(&placeholder, term?)?),
                (Some(spelled), Some(Term::String(_))) if self.quirks.odd_literals => {
                    before += &format!("VALUES {placeholder} {{ {spelled} {spelled}^^{} }} ", xsd::STRING);
                }
                (Some(spelled), Some(Term::Typed { datatype, .. })) if self.quirks.odd_literals => {
                    let datatype = quoted(datatype);
                    after +=
                        &format!(" FILTER({placeholder} = {spelled} && STR(DATATYPE({placeholder})) = {datatype})");
                }
                (Some(spelled), _) => {
                    slots.push(spelled);
                    continue;
                }
            }
            slots.push(placeholder);
        }
        let triple = format!("{} .", slots.join(" "));
        let within = |name: String| format!("GRAPH {name} {{ {triple} }}");
        let placed = match graphs {
            Graphs::Default => triple.clone(),
            Graphs::Each(name) => within(self.var(*name)),
            Graphs::Merge(names) => all(names, " UNION ", |&name| Some(format!("{{ {} }}", within(self.term(name)?))))?,
        };
        Some(format!("{before}{placed}{after}"))
    }

    /// What goes between the braces of a group.
    pub fn group(self, pattern: &Pattern) -> Option<String> {
        let braced = |pattern: &Pattern| Some(format!("{{ {} }}", self.group(pattern)?));
        let filters =
            |conditions: &[Expr]| all(conditions, "", |condition| Some(format!(" FILTER({})", self.expr(condition)?)));
        Some(match pattern {
            Pattern::Leaf(_) => self.basic(&[pattern])?,
            Pattern::Join(parts) => {
                let (leaves, others): (Vec<_>, Vec<_>) =
                    parts.iter().partition(|part| matches!(part, Pattern::Leaf(_)));
                format!("{} {}", self.basic(&leaves)?, all(others, " ", braced)?)
            }
            Pattern::Union(parts) => all(parts, " UNION ", braced)?,
            // Parsers disagree on whether the filter in `OPTIONAL { { … FILTER(…) } }` sees the left side.
            Pattern::LeftJoin { right, .. } if matches!(**right, Pattern::Filter { .. }) => return None,
            Pattern::LeftJoin { left, right, conditions } => {
                format!("{} OPTIONAL {{ {}{} }}", braced(left)?, self.group(right)?, filters(conditions)?)
            }
            Pattern::Minus { left, right } => format!("{} MINUS {}", braced(left)?, braced(right)?),
            Pattern::Filter { inner, conditions } => braced(inner)? + &filters(conditions)?,
            Pattern::Extend { inner, assignments } => {
                let bind = |(var, expr): &(Var, Expr)| {
                    Some(format!(" BIND({} AS {})", self.exact_term(expr)?, self.var(*var)))
                };
                braced(inner)? + &all(assignments, "", bind)?
            }
            Pattern::Values(values) => self.values(values)?,
            Pattern::Graph { name, inner } if is_basic(inner) && self.quirks.has_named_graphs => {
                let once = Self { quirks: Quirks { repeats_matches: false, ..self.quirks }, ..self };
                format!("GRAPH {} {{ {} }}", self.slot(*name)?, once.group(inner)?)
            }
            Pattern::Group { keys, aggregates, .. } if keys.is_empty() && aggregates.is_empty() => return None,
            Pattern::Group { inner, keys, aggregates } => {
                let count = |(var, aggregate): &(Var, Aggregate)| {
                    Some(format!("({} AS {})", self.count(aggregate)?, self.var(*var)))
                };
                let (counts, keys) = (all(aggregates, " ", count)?, self.vars(keys.iter().copied()));
                let grouping = if keys.is_empty() { "" } else { " GROUP BY " };
                format!("{{ SELECT {keys} {counts} {}{grouping}{keys} }}", braced(inner)?)
            }
            Pattern::Select { inner, modifiers } => self.select(inner, modifiers)?,
            Pattern::Graph { .. } | Pattern::Service { .. } => return None,
        })
    }

    pub fn select(self, inner: &Pattern, modifiers: &Modifiers) -> Option<String> {
        let Modifiers { order, vars, distinct, offset, limit } = modifiers;
        if vars.is_empty() {
            return None;
        }
        let key = |(key, descends): &(Expr, bool)| {
            Some(format!("{}({})", if *descends { "DESC" } else { "ASC" }, self.exact_term(key)?))
        };
        let parts = [
            Some(format!("{{ SELECT{}", if *distinct { " DISTINCT" } else { "" })),
            Some(self.vars(vars.iter().copied())),
            Some(format!("{{ {} }}", self.group(inner)?)),
            (!order.is_empty()).then_some(format!("ORDER BY {}", all(order, " ", key)?)),
            (*offset > 0).then(|| format!("OFFSET {offset}")),
            limit.map(|limit| format!("LIMIT {}", limit.min(i32::MAX as usize))),
        ];
        Some(parts.into_iter().flatten().collect::<Vec<_>>().join(" ") + " }")
    }

    /// Triple patterns, each of whose solutions comes once.
    fn basic(self, leaves: &[&Pattern]) -> Option<String> {
        let triples: Vec<_> = leaves.iter().map(|leaf| leaf.as_leaf()?.triple()).collect::<Option<_>>()?;
        // A placeholder variable for a term that cannot be spelled would join with those of the other groups.
        triples.iter().flatten().try_for_each(|&slot| self.slot(slot).map(drop))?;
        let text = self.triples(&triples, &Graphs::Default)?;
        if !self.quirks.repeats_matches || triples.is_empty() {
            return Some(text);
        }
        let vars: VarSet = triples.iter().flatten().filter_map(|slot| slot.var()).collect();
        (!vars.is_empty()).then(|| format!("{{ SELECT DISTINCT {} {{ {text} }} }}", self.vars(vars.iter())))
    }

    fn values(self, values: &Values) -> Option<String> {
        let cell = |id| if id == UNBOUND { Some("UNDEF".to_owned()) } else { self.exact_term(&Expr::Term(id)) };
        let row = |row: usize| Some(format!("({})", all(&values.columns, " ", |(_, column)| cell(column[row]))?));
        let vars = self.vars(values.columns.iter().map(|(var, _)| *var));
        if !(1..=MAX_LISTED).contains(&values.len) || vars.is_empty() {
            return None;
        }
        Some(format!("VALUES ({vars}) {{ {} }}", all(0..values.len, " ", row)?))
    }

    fn count(self, aggregate: &Aggregate) -> Option<String> {
        match aggregate {
            Aggregate::Rows => Some("COUNT(*)".to_owned()),
            Aggregate::Of { function: AggregateFunction::Count, argument: Expr::Var(var), distinct } => {
                Some(format!("COUNT({}{})", if *distinct { "DISTINCT " } else { "" }, self.var(*var)))
            }
            _ => None,
        }
    }

    /// A variable, or a constant whose lexical form no engine normalizes.
    fn exact_term(self, expr: &Expr) -> Option<String> {
        match *expr {
            Expr::Var(var) => Some(self.var(var)),
            Expr::Term(id) if matches!(self.terms.get(id)?, Term::Iri(_) | Term::String(_)) => self.term(id),
            _ => None,
        }
    }

    /// A condition.
    pub fn expr(self, expr: &Expr) -> Option<String> {
        if self.quirks.odd_literals && !self.survives_odd_literals(expr) {
            return None;
        }
        let each = |operands: &[Expr], separator: &str| {
            Some(format!("({})", all(operands, separator, |operand| self.expr(operand))?))
        };
        match expr {
            Expr::Var(var) => Some(self.var(*var)),
            Expr::Term(id) => self.term(*id),
            Expr::Bound(var) => Some(format!("BOUND({})", self.var(*var))),
            Expr::Or(operands) if operands.len() <= MAX_LISTED => each(operands, " || "),
            Expr::And(operands) if operands.len() <= MAX_LISTED => each(operands, " && "),
            Expr::Not(operand) => Some(format!("(!{})", self.expr(operand)?)),
            Expr::Compare(comparison, operands) => match comparison.operator() {
                Some(operator) => each(&operands[..], &format!(" {operator} ")),
                None => Some(format!("sameTerm({})", all(&operands[..], ", ", |term| self.exact_term(term))?)),
            },
            Expr::In(needle, choices) if (1..=MAX_LISTED).contains(&choices.len()) => {
                Some(format!("({} IN {})", self.expr(needle)?, each(choices, ", ")?))
            }
            Expr::Arithmetic(operation, operands) if *operation != Arithmetic::Divide => {
                each(&operands[..], &format!(" {} ", operation.operator()))
            }
            Expr::Call(function, arguments) if self.is_portable(function, arguments) => {
                Some(format!("{function}{}", each(arguments, ", ")?))
            }
            _ => None,
        }
    }

    fn constant(&self, expr: &Expr) -> Option<Term<'_>> {
        if let Expr::Term(id) = expr { self.terms.get(*id) } else { None }
    }

    fn is_portable(self, function: &Function, arguments: &[Expr]) -> bool {
        use Function::{
            Contains, IsBlank, IsIri, IsLiteral, LCase, Lang, LangMatches, Regex, Str, StrEnds, StrStarts, UCase,
        };
        let is_string =
            |expr, test: fn(&str) -> bool| matches!(self.constant(expr), Some(Term::String(text)) if test(text));
        match function {
            Str => matches!(arguments, [Expr::Var(_)]),
            Contains | StrStarts | StrEnds | LCase | UCase | Lang | LangMatches | IsIri | IsBlank | IsLiteral => true,
            // Engines have dialects of their own, which agree on this much. An invalid pattern stays here, to get its hint.
            Regex => {
                is_string(&arguments[1], |pattern| {
                    !["\\", "-[", "--", "(?", "&&", "[:"].iter().any(|part| pattern.contains(part))
                        && regex::is_valid(pattern)
                }) && arguments.get(2).is_none_or(|flags| is_string(flags, |flags| matches!(flags, "" | "i")))
            }
            _ => false,
        }
    }

    /// Whether a server that compares literals in its own way keeps at least the rows that this operator keeps.
    fn survives_odd_literals(self, expr: &Expr) -> bool {
        let is_iri = |expr: &Expr| matches!(self.constant(expr), Some(Term::Iri(_)));
        let is_number = |expr: &Expr| match self.constant(expr).and_then(Term::datatype) {
            Some(datatype) => [xsd::INTEGER, xsd::DECIMAL].iter().any(|number| number.as_str() == datatype),
            None => matches!(expr, Expr::Arithmetic(..)),
        };
        let is_language = |expr: &Expr| matches!(expr, Expr::Call(Function::Lang, _));
        match expr {
            Expr::Term(_) => self.constant(expr).and_then(Term::text).is_some_and(str::is_ascii),
            Expr::Not(operand) => {
                matches!(&**operand, Expr::Compare(Comparison::Equal, sides) if sides.iter().any(is_iri))
            }
            Expr::Compare(Comparison::Equal, sides) => {
                sides.iter().any(|side| is_iri(side) || is_number(side) || is_language(side))
            }
            Expr::Compare(Comparison::SameTerm, _) | Expr::In(..) => false,
            Expr::Compare(_, sides) => sides.iter().any(is_number),
            _ => true,
        }
    }
}

fn is_basic(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Join(parts) => !parts.is_empty() && parts.iter().all(is_basic),
        other => matches!(other, Pattern::Leaf(_)),
    }
}

fn all<T>(items: impl IntoIterator<Item = T>, separator: &str, write: impl Fn(T) -> Option<String>) -> Option<String> {
    Some(items.into_iter().map(write).collect::<Option<Vec<_>>>()?.join(separator))
}
