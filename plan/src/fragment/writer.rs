//! Patterns as SPARQL text for one store. `conditions.rs` adds the expressions.
//!
//! Invariant: the text means to that store what the algebra means here. Whatever its dialect is not known to get right
//! gives `None` and stays with confed, and so do paths, `EXISTS`, computed values and all aggregates but `COUNT`.

use confed_catalog::RemoteStore;
use confed_client::{Capability, Dialect, syntax};
use confed_sparql::algebra::{
    Aggregate, AggregateFunction, Expr, Modifiers, Pattern, Slot, TriplePattern, Values, Var, VarSet, Variables,
};
use confed_sparql::{Terms, UNBOUND};
use confed_store::grammar::quoted;
use confed_store::{IriRewrite, Term, TermId};

use super::Graphs;

/// A longer list is sent as keys, in batches.
pub(super) const MAX_LISTED: usize = 200;

#[derive(Clone, Copy)]
pub(crate) struct Writer<'a> {
    pub terms: &'a Terms,
    pub variables: &'a Variables,
    pub dialect: Dialect,
    pub rewrite: &'a IriRewrite,
    /// As [`RemoteStore::may_merge_iris`].
    pub merges_iris: bool,
    pub has_named_graphs: bool,
    /// Whether a triple may match once for each graph that holds it.
    pub repeats_matches: bool,
}

/// A variable's name in what is sent. It ends in its number, since subqueries can use one name for two variables.
pub(crate) fn sent_name(variables: &Variables, var: Var) -> String {
    format!("{}_{}", variables.name(var).filter(|name| name.is_ascii()).unwrap_or("v"), var.0)
}

impl<'a> Writer<'a> {
    /// Without a `store`, for an external endpoint, of which nothing is known.
    pub fn new(terms: &'a Terms, variables: &'a Variables, store: Option<&'a RemoteStore>) -> Self {
        let endpoint = store.map(|store| &*store.endpoint);
        Self {
            terms,
            variables,
            dialect: endpoint.map(|endpoint| endpoint.dialect()).unwrap_or_default(),
            rewrite: endpoint.map_or(IriRewrite::NONE, |endpoint| &endpoint.settings().rewrite),
            merges_iris: store.is_some_and(RemoteStore::may_merge_iris),
            has_named_graphs: endpoint.is_none_or(|endpoint| endpoint.may_have_named_graphs()),
            repeats_matches: endpoint.is_none_or(|endpoint| endpoint.may_repeat_matches()),
        }
    }

    pub(super) fn var(self, var: Var) -> String {
        format!("?{}", sent_name(self.variables, var))
    }

    fn vars(self, vars: impl IntoIterator<Item = Var>) -> String {
        vars.into_iter().map(|var| self.var(var)).collect::<Vec<_>>().join(" ")
    }

    /// All the ways in which the store may spell it.
    fn spellings(self, id: TermId) -> Option<Vec<String>> {
        let spellings = syntax::spellings(self.terms.get(id)?, self.dialect, self.rewrite)?;
        Some(if spellings.is_empty() { vec![syntax::NOTHING.to_owned()] } else { spellings })
    }

    /// `None` unless the store has just one way to spell it.
    pub(super) fn term(self, id: TermId) -> Option<String> {
        <[String; 1]>::try_from(self.spellings(id)?).ok().map(|[only]| only)
    }

    /// Whether a constant is sent in several spellings, which the server may take for one and so give each match twice.
    pub fn has_ambiguous_literal(self, triples: &[TriplePattern]) -> bool {
        let constants = triples.iter().flatten().filter_map(|slot| slot.term());
        constants.filter(|&id| self.terms.get(id).is_some_and(Term::is_literal)).any(|id| self.term(id).is_none())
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
            let Some((id, term)) = slot.term().and_then(|id| Some((id, self.terms.get(id)?))) else {
                slots.push(self.slot(slot)?);
                continue;
            };
            let placeholder = format!("?term{place}x{position}");
            match (self.spellings(id).as_deref(), term) {
                (None, _) => after += &format!(" FILTER({})", self.test_for(&placeholder, term)?),
                (Some([spelled]), Term::Typed { datatype, .. }) if !self.dialect.has(Capability::TermMatching) => {
                    let datatype = if self.dialect.has(Capability::Datatype) {
                        quoted(datatype)
                    } else {
                        format!("STR(DATATYPE({spelled}))")
                    };
                    after +=
                        &format!(" FILTER({placeholder} = {spelled} && STR(DATATYPE({placeholder})) = {datatype})");
                }
                (Some([spelled]), _) => {
                    slots.push(spelled.clone());
                    continue;
                }
                (Some(several), _) => before += &format!("VALUES {placeholder} {{ {} }} ", several.join(" ")),
            }
            slots.push(placeholder);
        }
        let triple = format!("{} .", slots.join(" "));
        let within = |name: String| format!("GRAPH {name} {{ {triple} }}");
        let placed = match graphs {
            Graphs::Default => triple.clone(),
            Graphs::Each(name) => within(self.var(*name)),
            Graphs::Merge(names) => all(names, " UNION ", |&name| {
                all(self.spellings(name)?, " UNION ", |name| Some(format!("{{ {} }}", within(name))))
            })?,
        };
        Some(format!("{before}{placed}{after}"))
    }

    /// For a term that SPARQL cannot spell.
    fn test_for(self, variable: &str, term: Term<'_>) -> Option<String> {
        let Term::Iri(seen) = term else { return syntax::test_for(variable, term) };
        all(self.rewrite.stored(seen), " || ", |stored| syntax::test_for(variable, Term::Iri(&stored)))
    }

    /// What goes between the braces of a group.
    pub fn group(self, pattern: &Pattern) -> Option<String> {
        let braced = |pattern: &Pattern| Some(format!("{{ {} }}", self.group(pattern)?));
        let filters = |conditions: &[Expr]| {
            all(conditions, "", |condition| Some(format!(" FILTER({})", self.condition(condition)?)))
        };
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
            Pattern::Graph { name, inner } if is_basic(inner) && self.has_named_graphs => {
                let once = Self { repeats_matches: false, ..self };
                format!("GRAPH {} {{ {} }}", self.slot(*name)?, once.group(inner)?)
            }
            Pattern::Group { keys, aggregates, .. } if keys.is_empty() && aggregates.is_empty() => return None,
            Pattern::Group { .. } if !self.dialect.has(Capability::Counting) => return None,
            Pattern::Group { inner, keys, aggregates } => {
                let count = |(var, aggregate): &(Var, Aggregate)| {
                    Some(format!("({} AS {})", self.count(aggregate)?, self.var(*var)))
                };
                let (counts, keys) = (all(aggregates, " ", count)?, self.vars(keys.iter().copied()));
                let grouping = if keys.is_empty() { "" } else { " GROUP BY " };
                format!("{{ SELECT {keys} {counts} {}{grouping}{keys} }}", braced(inner)?)
            }
            Pattern::Select { inner, modifiers } => self.select(inner, modifiers)?,
            Pattern::PathData(_) | Pattern::Lateral { .. } | Pattern::Graph { .. } | Pattern::Service { .. } => {
                return None;
            }
        })
    }

    pub fn select(self, inner: &Pattern, modifiers: &Modifiers) -> Option<String> {
        let Modifiers { order, vars, distinct, offset, limit } = modifiers;
        if vars.is_empty() || !self.dialect.has(Capability::Subqueries) {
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
        // A placeholder variable for a term that has no one spelling would join with those of the other groups.
        triples.iter().flatten().try_for_each(|&slot| self.slot(slot).map(drop))?;
        let text = self.triples(&triples, &Graphs::Default)?;
        if !self.repeats_matches || triples.is_empty() {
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
    pub(super) fn exact_term(self, expr: &Expr) -> Option<String> {
        match *expr {
            Expr::Var(var) => Some(self.var(var)),
            Expr::Term(id) if matches!(self.terms.get(id)?, Term::Iri(_) | Term::String(_)) => self.term(id),
            _ => None,
        }
    }
}

fn is_basic(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Join(parts) => !parts.is_empty() && parts.iter().all(is_basic),
        other => matches!(other, Pattern::Leaf(_)),
    }
}

pub(super) fn all<T>(
    items: impl IntoIterator<Item = T>,
    separator: &str,
    write: impl Fn(T) -> Option<String>,
) -> Option<String> {
    Some(items.into_iter().map(write).collect::<Option<Vec<_>>>()?.join(separator))
}
