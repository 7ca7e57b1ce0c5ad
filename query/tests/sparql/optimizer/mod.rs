//! The rewrite rules, the join methods and the fast operators, each against the plain way.

mod expressions;
mod plans;
mod shapes;
mod threads;

use confed_query::{Explanation, Federation, Request, Rewrite};

use crate::PREFIXES;

/// Literals that are equal in value and differ in spelling, that are nearly equal, and that cannot be compared.
const VALUES: [&[&str]; 5] = [
    &["0", "1", "01", "+1", "2", "3", "5", "8", "-4", "'2'^^xsd:int", "9223372036854775807"],
    &[
        "1",
        "1.0",
        "1e0",
        "'1'^^xsd:float",
        "0.1",
        "1e-1",
        "'0.1'^^xsd:float",
        "16777217",
        "'16777216'^^xsd:float",
        "0",
        "-0e0",
        "2.5",
        "'NaN'^^xsd:double",
        "'INF'^^xsd:float",
        "9007199254740993",
        "9007199254740992e0",
        "'1.5'^^xsd:integer",
    ],
    &["'a'", "'A'", "'ab'", "'ab c'", "'b'", "''", "'a'@en", "'ab'@en", "'ab'@de", "'Ä'", "'1'", "'n1'", "'urn:x:n2'"],
    &[
        "'2020-01-02'^^xsd:date",
        "'2020-01-02Z'^^xsd:date",
        "'2020-01-02+14:00'^^xsd:date",
        "'2020-01-09'^^xsd:date",
        "'2020-01-02T00:00:00Z'^^xsd:dateTime",
        "'2020-01-02T01:00:00+01:00'^^xsd:dateTime",
        "'2020-01-02T00:00:00'^^xsd:dateTime",
        "'2020-01-02T10:00:00'^^xsd:dateTime",
        "'2020-01-05T00:00:00Z'^^xsd:dateTime",
        "'2020-01-01T24:00:00Z'^^xsd:dateTimeStamp",
    ],
    &[
        "true",
        "'1'^^xsd:boolean",
        "false",
        "'P1D'^^xsd:duration",
        "'PT24H'^^xsd:dayTimeDuration",
        "'P1M'^^xsd:duration",
        "'P30D'^^xsd:duration",
        "'2020'^^xsd:gYear",
        "'2020+14:00'^^xsd:gYear",
        "'2020Z'^^xsd:gYear",
        "'x'^^:t",
        "'10:00:00Z'^^xsd:time",
        "'11:00:00+01:00'^^xsd:time",
        ":n1",
        ":n2",
    ],
];

/// As a load from files does.
fn order_ids(federation: &Federation) {
    federation.catalog().compact(&Default::default()).unwrap();
}

fn without(disabled: &[Rewrite]) -> Request {
    Request { disabled_rewrites: disabled.to_vec(), ..Request::default() }
}

/// Each step of the plan with its depth, after a run if `is_run`.
fn steps(federation: &Federation, query: &str, request: &Request, is_run: bool) -> Vec<(usize, Explanation)> {
    let plan = federation.query(&format!("{PREFIXES}{query}"), request).unwrap().explain(is_run).unwrap();
    let (mut pending, mut steps) = (Vec::from_iter(plan.steps.into_iter().rev().map(|step| (0, step))), Vec::new());
    while let Some((depth, mut step)) = pending.pop() {
        pending.extend(step.steps.drain(..).rev().map(|inner| (depth + 1, inner)));
        steps.push((depth, step));
    }
    steps
}
