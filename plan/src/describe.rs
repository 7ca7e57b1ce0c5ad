//! What `/explain` calls each operation.

use confed_catalog::Snapshot;
use confed_sparql::algebra::{Comparison, NamedBy, Var, VarSet};
use confed_sparql::{PrettyPrinter, list};

use crate::{BuildSide, Exists, Group, Intersect, JoinComparison, MemberService, Merge, Op, Outcome, Plan, Scan};

impl Plan {
    /// The name of one of its operations, and the details.
    pub fn describe(&self, op: &Op, snapshot: &Snapshot, printer: &PrettyPrinter<'_>) -> (&'static str, String) {
        let vars = |vars: &VarSet| list(vars.iter(), " ", |var| printer.var(var));
        let in_graph = |text, graph: Option<Var>| {
            graph.iter().fold(text, |text, &var| format!("GRAPH {} {{ {text} }}", printer.var(var)))
        };
        let of_sides = |var, sides: &[Scan]| {
            format!("{} of {}", printer.var(var), list(sides, " . ", |side| printer.triple(side.triple)))
        };
        match op {
            Op::Scan(scan) => ("match", in_graph(printer.triple(scan.triple), scan.graph)),
            Op::Merge(Merge { var, sides, .. }) => {
                (if sides.len() == 1 { "keys" } else { "merge" }, of_sides(*var, sides))
            }
            Op::Intersect(Intersect { var, sides }) => ("intersect", of_sides(*var, sides)),
            Op::Deduplicate => ("deduplicate", String::new()),
            Op::Path(scan) => ("path", in_graph(printer.leaf(&scan.leaf), scan.leaf.graph)),
            Op::ShortestPath(shortest) => ("shortest", printer.path_call(&shortest.call)),
            Op::PathData(data) => ("expand", printer.path_data(&data.pattern)),
            Op::Values(values) => ("values", list(&values.columns, " ", |(var, _)| printer.var(*var))),
            Op::Filter(condition) => ("filter", printer.expr(condition)),
            Op::Extend(assignments) => (
                "bind",
                list(assignments, ", ", |(var, expr)| format!("{} AS {}", printer.expr(expr), printer.var(*var))),
            ),
            Op::Union(_) => ("union", String::new()),
            Op::Optional(_) => ("optional", String::new()),
            Op::Exists(Exists { outcome: Outcome::Keep(true), .. }) => ("exists", String::new()),
            Op::Exists(Exists { outcome: Outcome::Keep(false), .. }) => ("not exists", String::new()),
            Op::Exists(Exists { outcome: Outcome::Bind(_), .. }) => ("exists", "as a value".to_owned()),
            Op::Lateral(lateral) => ("lateral", if lateral.row_by_row { "for each row" } else { "" }.to_owned()),
            Op::HashJoin(side) => join(side, printer),
            Op::AntiJoin(side) => ("minus", vars(&side.shared)),
            Op::Graph(graph) => ("graph", printer.slot(graph.name)),
            Op::MemberService(MemberService { member, named_by, .. }) => {
                let condition = named_by.map(|named_by| match named_by {
                    NamedBy::Bound(var) => format!(", where {} names it", printer.var(var)),
                    NamedBy::Unbound(var) => format!(", as {}", printer.var(var)),
                });
                ("service", format!("{}{}", snapshot[*member].name(), condition.unwrap_or_default()))
            }
            Op::ExternalService(service) => ("service", printer.slot(service.endpoint)),
            Op::BindJoin(join) => (
                "remote",
                list(self[join.fragment].triples(), " . ", |triple| list(triple, " ", |&slot| printer.slot(slot))),
            ),
            Op::Group(Group { keys, aggregates, .. }) => {
                let keys = (!keys.is_empty()).then(|| format!("by {}", list(keys, " ", |var| printer.var(*var))));
                let aggregates = aggregates.iter().map(|(var, _)| printer.var(*var));
                ("group", list(keys.into_iter().chain(aggregates), ", ", |part| part))
            }
            Op::Select(select) => ("select", printer.modifiers(&select.modifiers)),
        }
    }
}

fn join(side: &BuildSide, printer: &PrettyPrinter<'_>) -> (&'static str, String) {
    let comparison = |JoinComparison { build, comparison, probe, margin }: &JoinComparison| {
        let margin =
            list(margin, "", |(own, is_taken)| format!(" {} {}", if *is_taken { '-' } else { '+' }, printer.expr(own)));
        format!("{} {} {}{margin}", printer.expr(build), comparison.operator().unwrap_or("="), printer.expr(probe))
    };
    let shared = (!side.shared.is_empty()).then(|| list(side.shared.iter(), " ", |var| printer.var(var)));
    let name = match side.comparisons.iter().find(|own| !own.comparison.is_equality()) {
        None => "hash join",
        Some(_) if !side.keeps_extremes => "sorted join",
        Some(own) if matches!(own.comparison, Comparison::Less | Comparison::LessOrEqual) => "join with minimum",
        Some(_) => "join with maximum",
    };
    (name, list(shared.into_iter().chain(side.comparisons.iter().map(comparison)), ", ", |part| part))
}
