//! What `/explain` calls each operation.

use confed_catalog::Snapshot;
use confed_sparql::algebra::{NamedBy, VarSet};
use confed_sparql::{PrettyPrinter, list};

use crate::{Exists, Group, MemberService, Op, Outcome, Plan};

impl Plan {
    /// The name of one of its operations, and the details.
    pub fn describe(&self, op: &Op, snapshot: &Snapshot, printer: &PrettyPrinter<'_>) -> (&'static str, String) {
        let vars = |vars: &VarSet| list(vars.iter(), " ", |var| printer.var(var));
        match op {
            Op::Scan(scan) => ("match", printer.triple(scan.triple)),
            Op::Path(scan) => ("path", printer.leaf(&scan.leaf)),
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
            Op::HashJoin(side) => ("hash join", vars(&side.shared)),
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
