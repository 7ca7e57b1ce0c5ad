//! A plan as people read it: a tree of steps, in the query's own prefixes and variables.

use std::fmt;

use confed_index::counted;
use confed_store::TermId;
use serde::Serialize;

use super::{Op, Outcome, Plan, Step};
use crate::algebra::{Aggregate, Expr, Leaf, Modifiers, Slot, Var, Verb};
use crate::remote::Session;
use crate::routing::Routes;
use crate::syntax::Path;
use crate::terms::Terms;
use crate::{Prefixes, Snapshot};

/// One step of a plan. Rows flow through its `steps` from the first to the last, or for a union through each.
#[derive(Debug, Default, Serialize)]
pub struct Explanation {
    pub step: &'static str,
    pub detail: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stores: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimate: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<u64>,
    /// With the steps inside it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ms: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub subqueries: Vec<SubqueryReport>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Explanation>,
}

/// What a step asks of remote stores. The figures are those of an analysis.
#[derive(Debug, Serialize)]
pub struct SubqueryReport {
    pub text: String,
    pub stores: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub requests: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<usize>,
    /// Summed over stores that were asked side by side.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ms: Option<f64>,
}

impl Explanation {
    fn write(&self, f: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        write!(f, "{:indent$}{}", "", [self.step, &self.detail].join(" ").trim_end())?;
        let stores =
            self.stores.as_ref().map(|names| if names.is_empty() { "no store".into() } else { names.join(", ") });
        let figures = match (self.rows, self.ms) {
            (Some(rows), Some(ms)) => Some(format!("{}, {ms:.2} ms", counted(rows, "row"))),
            _ => self.estimate.map(|rows| format!("about {}", counted(rows, "row"))),
        };
        let remarks: Vec<String> = stores.map(|stores| format!("in {stores}")).into_iter().chain(figures).collect();
        if remarks.is_empty() { writeln!(f) } else { writeln!(f, "  ({})", remarks.join("; ")) }?;
        self.notes.iter().try_for_each(|note| writeln!(f, "{:indent$}  ! {note}", ""))?;
        for SubqueryReport { text, requests, rows, ms, .. } in &self.subqueries {
            writeln!(f, "{:indent$}  > {text}", "")?;
            if let (Some(requests), Some(rows), Some(ms)) = (requests, rows, ms) {
                let (requests, rows) = (counted(*requests as u64, "request"), counted(*rows as u64, "row"));
                writeln!(f, "{:indent$}  < {requests}, {rows}, {ms:.2} ms", "")?;
            }
        }
        self.steps.iter().try_for_each(|step| step.write(f, indent + 2))
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

/// Writes parts of a query for people. Its text is not meant to be parsed again.
pub(crate) struct Speller<'a> {
    pub terms: &'a Terms,
    pub names: &'a [String],
    pub prefixes: &'a Prefixes,
}

impl Speller<'_> {
    pub fn explain(&self, plan: &Plan, routes: &Routes, session: &Session<'_>, is_measured: bool) -> Vec<Explanation> {
        let snapshot = &*session.remotes.snapshot;
        let explain_step = |step: &Step| {
            let (name, detail) = self.title(&step.op, snapshot);
            let inside = |plan| self.explain(plan, routes, session, is_measured);
            let mut explanation = Explanation {
                step: name,
                detail,
                estimate: Some(step.estimate.ceil() as u64),
                rows: is_measured.then(|| step.rows.get()),
                ms: is_measured.then(|| step.time.get().as_micros() as f64 / 1e3),
                steps: match step.op.plans() {
                    [only] => inside(only),
                    plans => plans
                        .iter()
                        .map(|plan| Explanation { step: "branch", steps: inside(plan), ..Explanation::default() })
                        .collect(),
                },
                ..Explanation::default()
            };
            if let Op::Match(leaf) = &step.op {
                explanation.stores =
                    Some(routes.of(leaf).iter().map(|&member| snapshot.members()[member].name().to_owned()).collect());
            }
            if let Op::Match(Leaf { verb: Verb::Path(path), .. }) = &step.op {
                let note =
                    |rule| format!("rule {} has no base case, so it matches nothing", self.prefixes.shorten(rule));
                explanation.notes.extend(path.barren_rules().map(note));
            }
            self.add_subqueries(&mut explanation, &step.op, session, is_measured);
            explanation
        };
        plan.iter().map(explain_step).collect()
    }

    fn add_subqueries(&self, explanation: &mut Explanation, op: &Op, session: &Session<'_>, is_measured: bool) {
        let remotes = session.remotes;
        let name = |&member: &usize| remotes.snapshot.members()[member].name().to_owned();
        let ids: Vec<usize> = match op {
            Op::Remote { id, .. } | Op::Service { id, .. } => vec![*id],
            Op::Match(leaf) if matches!(leaf.verb, Verb::Predicate(_)) => {
                let is_local = |store: &String| remotes.snapshot.local(store).is_ok();
                return explanation.stores.iter_mut().for_each(|stores| stores.retain(is_local));
            }
            Op::Match(leaf) => {
                remotes.paths.get(&leaf.id).map_or(Vec::new(), |path| [&path.edges[..], &path.nodes].concat())
            }
            Op::Shortest(call) => remotes.paths.get(&call.leaf().0.id).map_or(Vec::new(), |path| path.edges.clone()),
            _ => return,
        };
        for query in ids.into_iter().map(|id| &remotes.subqueries[id]) {
            let keys: Vec<Var> = match op {
                Op::Remote { shared, .. } | Op::Service { shared, .. } => {
                    shared.intersection(&query.certain).iter().collect()
                }
                _ => Vec::new(),
            };
            let traffic = is_measured.then(|| query.traffic.get());
            explanation.subqueries.push(SubqueryReport {
                text: session.sample_text(query, &keys),
                stores: query.stores.iter().map(name).collect(),
                requests: traffic.map(|traffic| traffic.requests),
                rows: traffic.map(|traffic| traffic.rows),
                ms: traffic.map(|traffic| traffic.time.as_micros() as f64 / 1e3),
            });
            if matches!(op, Op::Remote { .. }) {
                explanation.stores = Some(query.stores.iter().map(name).collect());
                explanation.detail = list(query.triples(), " . ", |triple| list(triple, " ", |&slot| self.slot(slot)));
            }
        }
    }

    fn title(&self, op: &Op, snapshot: &Snapshot) -> (&'static str, String) {
        match op {
            Op::Match(leaf) => (if matches!(leaf.verb, Verb::Path(_)) { "path" } else { "match" }, self.leaf(leaf)),
            Op::Filter(condition) => ("filter", self.expr(condition)),
            Op::Extend(assignments) => {
                ("bind", list(assignments, ", ", |(var, expr)| format!("{} AS {}", self.expr(expr), self.var(*var))))
            }
            Op::Shortest(call) => {
                let ([start, end], path) = (call.ends.each_ref().map(|end| self.expr(end)), &call.leaf().1.source);
                (
                    "shortest",
                    format!("{}({start}, {}, {end}) AS {}", call.measure, self.path(path), self.var(call.outcome)),
                )
            }
            Op::Values(values) => ("values", list(&values.columns, " ", |(var, _)| self.var(*var))),
            Op::Union(_) => ("union", String::new()),
            Op::Optional { .. } => ("optional", String::new()),
            Op::Exists { outcome: Outcome::Keep(wanted), .. } => {
                (if *wanted { "exists" } else { "not exists" }, String::new())
            }
            Op::Exists { outcome: Outcome::Bind(var), .. } => ("exists", format!("AS {}", self.var(*var))),
            Op::Apart { shared, is_minus, .. } => {
                (if *is_minus { "minus" } else { "hash join" }, list(shared.iter(), " ", |var| self.var(var)))
            }
            Op::Graph { name, .. } => ("graph", self.slot(*name)),
            Op::Member { member, .. } => ("service", snapshot.members()[*member].name().to_owned()),
            Op::Remote { .. } => ("remote", String::new()),
            Op::Service { endpoint, .. } => ("service", self.slot(*endpoint)),
            Op::Group { keys, aggregates, .. } => {
                let keys = (!keys.is_empty()).then(|| format!("by {}", list(keys, " ", |var| self.var(*var))));
                let aggregates = aggregates
                    .iter()
                    .map(|(var, aggregate)| format!("{} AS {}", self.aggregate(aggregate), self.var(*var)));
                ("group", keys.into_iter().chain(aggregates).collect::<Vec<_>>().join(", "))
            }
            Op::Select { modifiers, .. } => ("select", self.modifiers(modifiers)),
        }
    }

    fn modifiers(&self, Modifiers { order, vars, distinct, offset, limit }: &Modifiers) -> String {
        let key = |(expr, descends): &(Expr, bool)| {
            if *descends { format!("DESC({})", self.expr(expr)) } else { self.expr(expr) }
        };
        let parts = [
            distinct.then(|| "DISTINCT".to_owned()),
            Some(list(vars, " ", |var| self.var(*var))),
            (!order.is_empty()).then(|| format!("ORDER BY {}", list(order, " ", key))),
            (*offset > 0).then(|| format!("OFFSET {offset}")),
            limit.map(|limit| format!("LIMIT {limit}")),
        ];
        list(parts.into_iter().flatten(), " ", |part| part)
    }

    fn aggregate(&self, aggregate: &Aggregate) -> String {
        match aggregate {
            Aggregate::Rows => "COUNT(*)".to_owned(),
            Aggregate::DistinctRows(_) => "COUNT(DISTINCT *)".to_owned(),
            Aggregate::Of { function, argument, distinct } => {
                format!("{function}({}{})", if *distinct { "DISTINCT " } else { "" }, self.expr(argument))
            }
        }
    }

    pub fn var(&self, var: Var) -> String {
        // spargebra's own variables are 128 random bits in hexadecimal.
        let is_generated = |name: &str| name.len() > 24 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        match self.names.get(var.0 as usize) {
            Some(name) if !name.is_empty() && !is_generated(name) => format!("?{name}"),
            _ => format!("_:v{}", var.0),
        }
    }

    pub fn term(&self, id: TermId) -> String {
        self.terms.get(id).map_or_else(|| "UNDEF".to_owned(), |term| self.prefixes.spell(term))
    }

    pub fn slot(&self, slot: Slot) -> String {
        match slot {
            Slot::Var(var) => self.var(var),
            Slot::Term(id) => self.term(id),
        }
    }

    pub fn leaf(&self, leaf: &Leaf) -> String {
        let verb = match &leaf.verb {
            Verb::Predicate(Slot::Term(TermId::TYPE)) => "a".to_owned(),
            Verb::Predicate(predicate) => self.slot(*predicate),
            Verb::Path(path) => self.path(&path.source),
        };
        format!("{} {verb} {}", self.slot(leaf.subject), self.slot(leaf.object))
    }

    fn path(&self, path: &Path) -> String {
        match path {
            Path::Empty => "()".to_owned(),
            Path::Name(iri) => self.prefixes.shorten(iri),
            Path::Not(iris) => format!("!({})", list(iris, "|", |iri| self.prefixes.shorten(iri))),
            Path::Inverse(path) => format!("(^{})", self.path(path)),
            Path::Sequence(paths) => format!("({})", list(paths, "/", |path| self.path(path))),
            Path::Either(paths) => format!("({})", list(paths, "|", |path| self.path(path))),
            Path::Optional(path) => self.path(path) + "?",
            Path::Star(path) => self.path(path) + "*",
            Path::Plus(path) => self.path(path) + "+",
            Path::Test(path, None) => format!("[ {} ]", self.path(path)),
            Path::Test(path, Some(target)) => format!("[ {} {target} ]", self.path(path)),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        let all = |operands: &[Expr], separator: &str| {
            format!("({})", list(operands, separator, |operand| self.expr(operand)))
        };
        match expr {
            Expr::Var(var) | Expr::Exists { outcome: var, .. } => self.var(*var),
            Expr::Shortest(call) => self.var(call.outcome),
            Expr::Term(id) => self.term(*id),
            Expr::Bound(var) => format!("BOUND({})", self.var(*var)),
            Expr::Or(operands) => all(operands, " || "),
            Expr::And(operands) => all(operands, " && "),
            Expr::Not(operand) => format!("!{}", self.expr(operand)),
            Expr::Compare(comparison, operands) => match comparison.operator() {
                Some(operator) => all(&operands[..], &format!(" {operator} ")),
                None => format!("sameTerm{}", all(&operands[..], ", ")),
            },
            Expr::In(needle, choices) => format!("({} IN {})", self.expr(needle), all(choices, ", ")),
            Expr::Arithmetic(operation, operands) => all(&operands[..], &format!(" {} ", operation.operator())),
            Expr::Sign(is_minus, operand) => format!("{}{}", if *is_minus { "-" } else { "+" }, self.expr(operand)),
            Expr::If(operands) => format!("IF{}", all(&operands[..], ", ")),
            Expr::Coalesce(choices) => format!("COALESCE{}", all(choices, ", ")),
            Expr::Call(function, arguments) => format!("{function}{}", all(arguments, ", ")),
        }
    }
}

fn list<T>(items: impl IntoIterator<Item = T>, separator: &str, spell: impl Fn(T) -> String) -> String {
    items.into_iter().map(spell).collect::<Vec<_>>().join(separator)
}
