//! SPARQL over the indexes.

use confed_catalog::Snapshot;
use confed_index::ANY_LITERAL;
use confed_sparql::algebra::{Leaf, Pattern, Slot, VarSet, Verb};
use confed_store::{Term, TermId};

use crate::{Error, Federation, Prepared, Request};

impl Federation {
    /// A query over the indexes, and a warning if they cannot answer it as the stores would.
    pub fn query_indexes(&self, text: &str, request: &Request) -> Result<(Prepared, Option<String>), Error> {
        let snapshot = self.snapshot();
        let budget = self.budget(request);
        let query = self.query_on(self.index_forms.of(&snapshot, &budget)?, text, request, budget)?;
        let warning =
            limitation(&query, &snapshot).map(|limit| format!("{limit}; ask /sources which stores a query needs"));
        Ok((query, warning))
    }
}

fn limitation(prepared: &Prepared, stores: &Snapshot) -> Option<String> {
    let query = &prepared.query;
    let is_typing = |leaf: &Leaf| matches!(leaf.verb, Verb::Predicate(Slot::Term(TermId::TYPE)));
    let is_held = |&term: &TermId| prepared.terms.get(term) == Some(Term::String(ANY_LITERAL));
    let constant =
        |leaf: &Leaf| leaf.subject.term().or(leaf.object.term().filter(|term| !is_typing(leaf) && !is_held(term)));
    if let Some(constant) = query.leaves.iter().find_map(constant) {
        let constant: String = prepared.printer().term(constant).chars().take(200).collect();
        return Some(format!("the index holds no constants but predicates and classes, so {constant} matches nothing"));
    }
    let nodes =
        query.leaves.iter().flat_map(|leaf| [leaf.subject.var(), leaf.object.var().filter(|_| !is_typing(leaf))]);
    let (nodes, mut tested) = (nodes.flatten().collect::<VarSet>(), VarSet::default());
    query.pattern.walk(&mut |pattern| match pattern {
        Pattern::Values(_) => tested = tested.union(&pattern.possible()),
        Pattern::Filter { conditions, .. } | Pattern::LeftJoin { conditions, .. } => {
            conditions.iter().for_each(|condition| tested = tested.union(&condition.inputs()));
        }
        _ => {}
    });
    tested.extend(query.leaves.iter().filter(|leaf| is_typing(leaf)).filter_map(|leaf| leaf.object.var()));
    if let Some(var) = nodes.intersection(&tested).iter().next() {
        return Some(format!("the index has only placeholders for what {} can be", prepared.printer().var(var)));
    }
    if query.leaves.iter().any(|leaf| matches!(leaf.verb, Verb::Path(_))) {
        return Some("a path can be longer than the patterns of the index".into());
    }
    let edges = query.leaves.iter().filter(|leaf| !is_typing(leaf)).count();
    let reached = prepared.plan.routes.reached().map(|member| &stores[member]);
    let (size, store) = reached.map(|member| (stores.summary_of(member).complete_to(), member.name())).min()?;
    (edges.max(1) > size)
        .then(|| format!("the query has {edges} edges, and the index of {store} is complete to {size}"))
}
