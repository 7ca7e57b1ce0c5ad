//! Shows the plan of a query as text, for the tests of each rule.

use std::sync::Arc;

use confed_catalog::{Catalog, GraphSelection, Importer, Settings, Upload};
use confed_limits::{Budget, Cancel, MemoryPool};
use confed_sparql::{PrettyPrinter, Terms, parse_query, scan};

use crate::{Planner, Rewrite, Routing, Step};

const PREFIX: &str = "PREFIX : <urn:x:>";
/// `:p` is rarer than `:q`, which is rarer than `:r`.
const DATA: &str = ":a :p 1, 2 . :a :q 1, 2, 3 . :b :q 4, 5 . :a :r 1, 2, 3, 4, 5 . :b :r 6, 7, 8, 9 .";

/// Adds to a step's line the fields that a rule has set.
pub(super) type Annotation = fn(&Step, &PrettyPrinter<'_>) -> String;

/// A line for each step, with the pipelines inside it indented.
pub(super) fn plan(query: &str, disabled_rewrites: &[Rewrite], annotation: Annotation) -> String {
    let catalog = Catalog::open(Settings::default()).unwrap();
    catalog.create_store("s").unwrap();
    let upload = Upload { store: "s".into(), part: GraphSelection::Default, ..Upload::default() };
    Importer(catalog.clone()).upload(&upload, format!("{PREFIX} {DATA}").as_bytes()).unwrap();

    let (snapshot, limits, text) = (&*catalog.snapshot(), catalog.limits(), format!("{PREFIX} {query}"));
    let budget = &Arc::new(Budget::new(limits, None, Cancel::default(), MemoryPool::new(limits)));
    let terms = &Terms::new(snapshot.dictionary().clone(), budget.clone());
    let parsed = parse_query(&scan(&text, limits).unwrap(), snapshot.rules(), limits).unwrap();
    let members = &Vec::from_iter(snapshot.member_ids());
    let algebra = parsed.lower(terms, snapshot, members, &|_, _| Ok(Vec::new()), snapshot.rules(), limits).unwrap();

    let planner = Planner {
        snapshot,
        members,
        dataset: None,
        terms,
        budget,
        routing: Routing::Off,
        disabled_rewrites,
        passing_values: &|_, _, _| None,
    };
    let (plan, printer) = (planner.plan(&algebra).unwrap(), PrettyPrinter::new(&algebra, terms, &parsed.prefixes));

    let (mut lines, mut pending) = (Vec::new(), Vec::from_iter(plan.steps.iter().rev().map(|step| (0, step))));
    while let Some((indent, step)) = pending.pop() {
        let (name, detail) = plan.describe(&step.op, snapshot, &printer);
        let parts = [name.to_owned(), detail, annotation(step, &printer)].into_iter().filter(|part| !part.is_empty());
        lines.push(format!("{:indent$}{}", "", parts.collect::<Vec<_>>().join(" ")));
        pending.extend(step.op.pipelines().iter().flatten().rev().map(|inner| (indent + 2, inner)));
    }
    lines.join("\n")
}

#[track_caller]
pub(super) fn assert_annotated_plan(query: &str, annotation: Annotation, expected: &[&str]) {
    assert_eq!(plan(query, &[], annotation), expected.join("\n"));
}

/// Checks the plan without the rule and with it.
#[track_caller]
pub(super) fn assert_rewrites(rule: Rewrite, query: &str, before: &[&str], after: &[&str]) {
    assert_eq!(plan(query, &[rule], |_, _| String::new()), before.join("\n"));
    assert_annotated_plan(query, |_, _| String::new(), after);
}

#[track_caller]
pub(super) fn assert_leaves_alone(rule: Rewrite, query: &str) {
    assert_eq!(plan(query, &[], |_, _| String::new()), plan(query, &[rule], |_, _| String::new()));
}
