//! A plan as people read it: a tree of steps, in the query's own prefixes and variables.

use std::fmt;

use confed_store::wording::counted;
use serde::Serialize;

use super::{Op, Outcome, Plan, Step};
use crate::algebra::{Leaf, Var, VarSet, Verb};
use crate::paths::CompiledPath;
use crate::remote::{PathRequests, Session, Subquery};
use crate::routing::Routes;
use crate::speller::{Speller, list};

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
///
/// A path may ask for the same edges from either end. That makes two reports, and the second has the figures of both.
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

pub(crate) struct Explainer<'a> {
    pub speller: Speller<'a>,
    pub routes: &'a Routes,
    pub session: &'a Session<'a>,
    /// Whether the plan has been run for an analysis.
    pub is_measured: bool,
}

impl Explainer<'_> {
    pub fn plan(&self, plan: &Plan) -> Vec<Explanation> {
        plan.iter().map(|step| self.step(step)).collect()
    }

    fn step(&self, step: &Step) -> Explanation {
        let (name, detail) = self.title(&step.op);
        let branch = |plan| Explanation { step: "branch", steps: self.plan(plan), ..Explanation::default() };
        let mut explanation = Explanation {
            step: name,
            detail,
            estimate: Some(step.estimate.ceil() as u64),
            rows: self.is_measured.then(|| step.rows.get()),
            ms: self.is_measured.then(|| step.time.get().as_micros() as f64 / 1e3),
            steps: match step.op.plans() {
                [only] => self.plan(only),
                plans => plans.iter().map(branch).collect(),
            },
            ..Explanation::default()
        };
        self.add_sources(&mut explanation, &step.op);
        explanation
    }

    /// Says which stores a step reads, and what it sends to them.
    fn add_sources(&self, explanation: &mut Explanation, op: &Op) {
        let remotes = self.session.remotes;
        match op {
            Op::Match(leaf @ Leaf { verb: Verb::Path(path), .. }) => {
                self.add_path(explanation, leaf, path);
                explanation.subqueries.extend(self.path_reports(self.session.node_requests(leaf.id)));
            }
            Op::Shortest(call) => self.add_path(explanation, call.leaf().0, call.leaf().1),
            // Its remote stores have a step of their own.
            Op::Match(leaf) => {
                let local = self.routes.of(leaf).iter().filter(|&&member| !remotes.holdings.is_remote(member));
                explanation.stores = Some(local.map(|&member| self.store(member)).collect());
            }
            Op::Remote { id, shared, .. } => {
                explanation.stores = Some(self.stores(&remotes.subqueries[*id].stores));
                explanation.subqueries.push(self.join_report(&remotes.subqueries[*id], shared));
            }
            Op::Service { id, shared, .. } => {
                explanation.subqueries.push(self.join_report(&remotes.subqueries[*id], shared));
            }
            _ => {}
        }
    }

    fn add_path(&self, explanation: &mut Explanation, leaf: &Leaf, path: &CompiledPath) {
        let note = |rule| format!("rule {} has no base case, so it matches nothing", self.speller.iri(rule));
        explanation.stores = Some(self.stores(self.routes.of(leaf)));
        explanation.notes.extend(path.barren_rules().map(note));
        explanation.subqueries.extend(self.path_reports(self.session.edge_requests(leaf.id, &path.grammar)));
    }

    fn path_reports(&self, requests: Vec<PathRequests<'_>>) -> Vec<SubqueryReport> {
        let mut reports = Vec::new();
        for PathRequests { query, keys } in requests.into_iter().filter(|requests| !requests.query.stores.is_empty()) {
            let (others, last) = keys.split_at(keys.len().saturating_sub(1));
            reports.extend(others.iter().map(|&key| self.report(query, &[key], false)));
            reports.push(self.report(query, last, self.is_measured));
        }
        reports
    }

    fn join_report(&self, query: &Subquery, shared: &VarSet) -> SubqueryReport {
        self.report(query, &Vec::from_iter(shared.intersection(&query.certain).iter()), self.is_measured)
    }

    fn report(&self, query: &Subquery, keys: &[Var], with_figures: bool) -> SubqueryReport {
        let traffic = with_figures.then(|| query.traffic.get());
        SubqueryReport {
            text: self.session.sample_text(query, keys),
            stores: self.stores(&query.stores),
            requests: traffic.map(|traffic| traffic.requests),
            rows: traffic.map(|traffic| traffic.rows),
            ms: traffic.map(|traffic| traffic.time.as_micros() as f64 / 1e3),
        }
    }

    fn store(&self, member: usize) -> String {
        self.session.remotes.snapshot.members()[member].name().to_owned()
    }

    fn stores(&self, members: &[usize]) -> Vec<String> {
        members.iter().map(|&member| self.store(member)).collect()
    }

    fn title(&self, op: &Op) -> (&'static str, String) {
        let speller = &self.speller;
        match op {
            Op::Match(leaf) => (if matches!(leaf.verb, Verb::Path(_)) { "path" } else { "match" }, speller.leaf(leaf)),
            Op::Filter(condition) => ("filter", speller.expr(condition)),
            Op::Extend(assignments) => (
                "bind",
                list(assignments, ", ", |(var, expr)| format!("{} AS {}", speller.expr(expr), speller.var(*var))),
            ),
            Op::Shortest(call) => ("shortest", speller.path_call(call)),
            Op::Values(values) => ("values", list(&values.columns, " ", |(var, _)| speller.var(*var))),
            Op::Union(_) => ("union", String::new()),
            Op::Optional { .. } => ("optional", String::new()),
            Op::Exists { outcome: Outcome::Keep(true), .. } => ("exists", String::new()),
            Op::Exists { outcome: Outcome::Keep(false), .. } => ("not exists", String::new()),
            Op::Exists { outcome: Outcome::Bind(_), .. } => ("exists", "as a value".to_owned()),
            Op::Apart { shared, is_minus, .. } => {
                (if *is_minus { "minus" } else { "hash join" }, list(shared.iter(), " ", |var| speller.var(var)))
            }
            Op::Graph { name, .. } => ("graph", speller.slot(*name)),
            Op::Member { member, named_by: None, .. } => ("service", self.store(*member)),
            Op::Member { member, named_by: Some(var), .. } => {
                ("service", format!("{}, where {} names it", self.store(*member), speller.var(*var)))
            }
            Op::Remote { id, .. } => {
                let triples = self.session.remotes.subqueries[*id].triples();
                ("remote", list(triples, " . ", |triple| list(triple, " ", |&slot| speller.slot(slot))))
            }
            Op::Service { endpoint, .. } => ("service", speller.slot(*endpoint)),
            Op::Group { keys, aggregates, .. } => {
                let keys = (!keys.is_empty()).then(|| format!("by {}", list(keys, " ", |var| speller.var(*var))));
                let aggregates = aggregates.iter().map(|(var, _)| speller.var(*var));
                ("group", list(keys.into_iter().chain(aggregates), ", ", |part| part))
            }
            Op::Select { modifiers, .. } => ("select", speller.modifiers(modifiers)),
        }
    }
}
