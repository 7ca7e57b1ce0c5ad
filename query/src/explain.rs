//! A plan as people read it: a tree of steps, in the query's own prefixes and variables.

use std::fmt;
use std::time::{Duration, Instant};

use confed_cfpq::{Approximation, Grammar};
use confed_exec::Report;
use confed_plan::{BindJoin, ExternalService, FragmentId, Op, PathScan, RemotePath, ShortestPath, Step};
use confed_sparql::algebra::{OBJECT, SUBJECT, Var, ends_of};
use confed_sparql::{Form, PrettyPrinter};
use confed_store::MemberId;
use confed_store::wording::counted;
use foldhash::HashSet;
use serde::Serialize;

use crate::{Error, Prepared};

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

impl Prepared {
    /// The plan. With `analyze` the query is run first, and each step tells its rows and time.
    pub fn explain(&self, analyze: bool) -> Result<Explanation, Error> {
        let (start, mut rows) = (Instant::now(), 0u64);
        if analyze {
            self.execute(true, |execution| {
                let is_ask = self.form() == Form::Ask;
                while !(is_ask && rows > 0)
                    && let Some(batch) = execution.next_batch()?
                {
                    rows += batch.len() as u64;
                }
                Ok::<_, Error>(())
            })?;
        }
        let missing = self.missing_stores().into_iter().map(|name| format!("store \"{name}\" failed, and is left out"));
        let notes = missing
            .chain(self.hints_before())
            .chain(analyze.then(|| self.hints_after(rows)).into_iter().flatten())
            .collect();
        let report = self.report.lock();
        let explainer = Explainer { query: self, printer: self.printer(), report: analyze.then_some(&report) };
        Ok(Explanation {
            step: "query",
            notes,
            rows: analyze.then_some(rows),
            ms: analyze.then(|| milliseconds(start.elapsed())),
            steps: explainer.steps(&self.plan.steps),
            ..Explanation::default()
        })
    }
}

struct Explainer<'a> {
    query: &'a Prepared,
    printer: PrettyPrinter<'a>,
    /// If the plan has been run for an analysis.
    report: Option<&'a Report>,
}

impl Explainer<'_> {
    fn steps(&self, steps: &[Step]) -> Vec<Explanation> {
        steps.iter().map(|step| self.step(step)).collect()
    }

    fn step(&self, step: &Step) -> Explanation {
        let (name, detail) = self.query.plan.describe(&step.op, &self.query.snapshot, &self.printer);
        let measured = self.report.map(|report| &report.steps[step.id.0]);
        let branch =
            |steps: &Vec<Step>| Explanation { step: "branch", steps: self.steps(steps), ..Explanation::default() };
        let mut explanation = Explanation {
            step: name,
            detail,
            estimate: Some(step.estimate.ceil() as u64),
            rows: measured.map(|measured| measured.rows),
            ms: measured.map(|measured| milliseconds(measured.time)),
            steps: match step.op.pipelines() {
                [only] => self.steps(only),
                branches => branches.iter().map(branch).collect(),
            },
            ..Explanation::default()
        };
        self.add_sources(&mut explanation, &step.op);
        explanation
    }

    /// Says which stores a step reads, and what it sends to them.
    fn add_sources(&self, explanation: &mut Explanation, op: &Op) {
        match op {
            Op::Scan(scan) => explanation.stores = Some(self.names(&scan.members)),
            Op::Path(scan) => {
                self.add_path(explanation, scan);
                explanation.subqueries.extend(scan.remote.iter().flat_map(|remote| self.node_requests(remote)));
            }
            Op::ShortestPath(ShortestPath { scan, .. }) => self.add_path(explanation, scan),
            Op::BindJoin(join) => {
                explanation.stores = Some(self.names(&self.query.plan[join.fragment].stores));
                explanation.subqueries.push(self.join_request(join));
            }
            Op::ExternalService(ExternalService { join, .. }) => explanation.subqueries.push(self.join_request(join)),
            Op::Values(_)
            | Op::Filter(_)
            | Op::Extend(_)
            | Op::Union(_)
            | Op::Optional(_)
            | Op::Exists(_)
            | Op::HashJoin(_)
            | Op::AntiJoin(_)
            | Op::Graph(_)
            | Op::MemberService(_)
            | Op::Group(_)
            | Op::Select(_) => {}
        }
    }

    fn add_path(&self, explanation: &mut Explanation, PathScan { path, members, remote, .. }: &PathScan) {
        let note = |rule| format!("rule {} has no base case, so it matches nothing", self.printer.iri(rule));
        explanation.stores = Some(self.names(members));
        explanation.notes.extend(path.unproductive_rules().map(note));
        explanation.subqueries.extend(remote.iter().flat_map(|remote| self.edge_requests(remote, &path.grammar)));
    }

    /// What a crawl may send, by label.
    fn edge_requests(&self, path: &RemotePath, grammar: &Grammar) -> Vec<SubqueryReport> {
        let moves =
            path.directions.iter().flat_map(|&direction| Approximation::new(grammar, direction).moves().to_vec());
        let keyed: HashSet<_> = moves.map(|next| (next.label.0, ends_of(next.direction).0)).collect();
        let requests = |(label, &id)| self.requests_by_end(id, |position| keyed.contains(&(label, position)));
        (0..).zip(&path.edges).flat_map(requests).collect()
    }

    /// What may be sent to learn whether an end of the empty path is a node.
    fn node_requests(&self, path: &RemotePath) -> Vec<SubqueryReport> {
        let requests = |(&id, own)| self.requests_by_end(id, |position| position == own && !path.directions.is_empty());
        path.nodes.iter().zip([SUBJECT, OBJECT]).flat_map(requests).collect()
    }

    /// One for each end of the fragment's triple that can be the key. With no such end, one for all its rows.
    fn requests_by_end(&self, id: FragmentId, is_key: impl Fn(usize) -> bool) -> Vec<SubqueryReport> {
        let fragment = &self.query.plan[id];
        if fragment.stores.is_empty() {
            return Vec::new();
        }
        let ends = [SUBJECT, OBJECT].into_iter().filter(|&position| is_key(position));
        let keys: Vec<Var> = ends.filter_map(|position| fragment.triples()[0][position].var()).collect();
        let (others, last) = keys.split_at(keys.len().saturating_sub(1));
        others.iter().map(|&key| self.request(id, &[key], None)).chain([self.request(id, last, self.report)]).collect()
    }

    fn join_request(&self, join: &BindJoin) -> SubqueryReport {
        let keys = join.shared.intersection(&self.query.plan[join.fragment].certain);
        self.request(join.fragment, &Vec::from_iter(keys.iter()), self.report)
    }

    fn request(&self, id: FragmentId, keys: &[Var], report: Option<&Report>) -> SubqueryReport {
        let (fragment, traffic) = (&self.query.plan[id], report.map(|report| report.traffic[id.0]));
        SubqueryReport {
            text: self.query.environment().request_writer().sample_text(fragment, keys),
            stores: self.names(&fragment.stores),
            requests: traffic.map(|traffic| traffic.requests),
            rows: traffic.map(|traffic| traffic.rows),
            ms: traffic.map(|traffic| milliseconds(traffic.time)),
        }
    }

    fn names(&self, members: &[MemberId]) -> Vec<String> {
        members.iter().map(|&member| self.query.snapshot[member].name().to_owned()).collect()
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}
