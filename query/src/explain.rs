//! A plan as people read it: a tree of steps, in the query's own prefixes and variables.

use std::collections::BTreeSet;
use std::fmt;
use std::time::{Duration, Instant};

use confed_cfpq::Approximation;
use confed_exec::{Report, Traffic};
use confed_plan::{
    BindJoin, ExternalService, FragmentId, Intersect, Merge, Op, PathScan, RemotePath, ShortestPath, Step,
};
use confed_sparql::algebra::{OBJECT, SUBJECT, Var, ends_of};
use confed_sparql::{Form, PrettyPrinter, list};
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
    /// With the steps inside it, and with its requests, even those that an earlier step has sent along with its own.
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
    /// That of the slowest store, since they are asked side by side.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ms: Option<f64>,
    /// The same figures for each member that was asked.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub by_store: Vec<StoreTraffic>,
}

#[derive(Debug, Serialize)]
pub struct StoreTraffic {
    pub store: String,
    pub requests: usize,
    pub rows: usize,
    pub ms: f64,
}

fn traffic_in_words(requests: usize, rows: usize, ms: f64) -> String {
    format!("{}, {}, {ms:.2} ms", counted(requests as u64, "request"), counted(rows as u64, "row"))
}

impl Explanation {
    fn longest_time(&self) -> f64 {
        let requests = self.subqueries.iter().filter_map(|subquery| subquery.ms);
        let inside = self.steps.iter().map(|step| step.ms.unwrap_or_else(|| step.longest_time()));
        requests.chain(inside).chain(self.ms).fold(0.0, f64::max)
    }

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
        for SubqueryReport { text, requests, rows, ms, by_store, .. } in &self.subqueries {
            writeln!(f, "{:indent$}  > {text}", "")?;
            for StoreTraffic { store, requests, rows, ms } in by_store {
                writeln!(f, "{:indent$}  < {store}: {}", "", traffic_in_words(*requests, *rows, *ms))?;
            }
            if let (Some(requests), Some(rows), Some(ms), []) = (requests, rows, ms, &by_store[..]) {
                writeln!(f, "{:indent$}  < {}", "", traffic_in_words(*requests, *rows, *ms))?;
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
                if self.form() == Form::Describe {
                    return execution.for_each_triple(&self.query, &mut |_| {
                        rows += 1;
                        Ok(())
                    });
                }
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
            steps: explainer.steps(&self.plan.steps).into_iter().chain(explainer.description()).collect(),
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

    /// The look-up of the resources of a `DESCRIBE`, which follows the plan.
    fn description(&self) -> Option<Explanation> {
        let Prepared { query, plan, members, .. } = self.query;
        let by_subject = |&id| self.requests_by_end(id, |position| position == SUBJECT);
        (query.form == Form::Describe).then(|| Explanation {
            step: "describe",
            detail: list(query.projection.iter().filter(|&&var| query.variables.name(var).is_some()), " ", |&var| {
                self.printer.var(var)
            }),
            stores: Some(self.names(members)),
            subqueries: plan.description.iter().flat_map(by_subject).collect(),
            ..Explanation::default()
        })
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
        explanation.ms = explanation.ms.map(|_| explanation.longest_time());
        explanation
    }

    /// Says which stores a step reads, and what it sends to them.
    fn add_sources(&self, explanation: &mut Explanation, op: &Op) {
        match op {
            Op::Scan(scan) => explanation.stores = Some(self.names(&scan.members)),
            Op::Merge(Merge { sides, .. }) | Op::Intersect(Intersect { sides, .. }) => {
                let members = BTreeSet::from_iter(sides.iter().flat_map(|side| &side.members).copied());
                explanation.stores = Some(self.names(&Vec::from_iter(members)));
            }
            Op::Path(scan) => {
                self.add_path(explanation, scan);
                explanation.subqueries.extend(scan.remote.iter().flat_map(|remote| self.node_requests(remote)));
            }
            Op::ShortestPath(ShortestPath { scan, .. }) => self.add_path(explanation, scan),
            Op::PathData(data) => explanation.stores = Some(self.names(&data.scan.members)),
            Op::BindJoin(join) => {
                explanation.stores = Some(self.names(&self.query.plan[join.fragment].stores));
                explanation.subqueries.push(self.join_request(join));
            }
            Op::ExternalService(ExternalService { join, .. }) => explanation.subqueries.push(self.join_request(join)),
            Op::Values(_)
            | Op::Deduplicate
            | Op::Filter(_)
            | Op::Extend(_)
            | Op::Union(_)
            | Op::Optional(_)
            | Op::Exists(_)
            | Op::Lateral(_)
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
        explanation.subqueries.extend(remote.iter().flat_map(|remote| self.edge_requests(remote)));
    }

    /// What a crawl may send, by label.
    fn edge_requests(&self, path: &RemotePath) -> Vec<SubqueryReport> {
        let uses = path
            .directions
            .iter()
            .flat_map(|&direction| Vec::from_iter(Approximation::new(&path.crawled.grammar, direction).edge_uses()));
        let keyed: HashSet<_> = uses.map(|edges| (path.position_of(edges), ends_of(edges.direction).0)).collect();
        let requests = |(place, &(_, id))| self.requests_by_end(id, |position| keyed.contains(&(place, position)));
        path.edges.iter().enumerate().flat_map(requests).collect()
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
        let (fragment, traffic) = (&self.query.plan[id], report.map(|report| &report.traffic[id.0]));
        let of_store = |(member, traffic): (&Option<MemberId>, &Traffic)| {
            let Traffic { requests, rows, time } = *traffic;
            Some(StoreTraffic {
                store: self.query.snapshot[(*member)?].name().to_owned(),
                requests,
                rows,
                ms: milliseconds(time),
            })
        };
        SubqueryReport {
            text: self.query.environment().request_writer().sample_text(fragment, keys),
            stores: self.names(&fragment.stores),
            requests: traffic.map(|all| all.values().map(|traffic| traffic.requests).sum()),
            rows: traffic.map(|all| all.values().map(|traffic| traffic.rows).sum()),
            ms: traffic.map(|all| milliseconds(all.values().map(|traffic| traffic.time).max().unwrap_or_default())),
            by_store: traffic.into_iter().flatten().filter_map(of_store).collect(),
        }
    }

    fn names(&self, members: &[MemberId]) -> Vec<String> {
        members.iter().map(|&member| self.query.snapshot[member].name().to_owned()).collect()
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}
