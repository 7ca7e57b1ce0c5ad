//! SPARQL over the indexes: a second federation, in which each store holds the RDF form of a member's index.

use std::sync::Arc;

use confed_index::{ANY_LITERAL, Edition, store_graph};
use confed_store::{Change, Dataset, Quads, StoreOptions, Term, TermId};
use parking_lot::Mutex;

use super::{Federation, Snapshot, Transaction};
use crate::algebra::{Leaf, Pattern, Slot, VarSet, Verb};
use crate::{Budget, Error, Prepared, Request};

/// What a triple takes on its way into matrices and an index, with its share of the blank nodes.
const BYTES_PER_TRIPLE: usize = 80;

/// The last such federation, with the patterns that it was made from. Most writes change none.
#[derive(Default)]
pub(super) struct Summaries(Mutex<Forms>);

#[derive(Default)]
struct Forms {
    editions: Vec<(String, Edition)>,
    snapshot: Arc<Snapshot>,
}

impl Federation {
    /// A query over the indexes, and a warning if they cannot answer it as the stores would.
    pub fn query_indexes(&self, text: &str, request: &Request) -> Result<(Prepared, Option<String>), Error> {
        let snapshot = self.snapshot();
        let budget = self.budget(request);
        let query = self.query_on(self.shared.summaries.of(&snapshot, &budget)?, text, request, budget)?;
        let warning =
            limitation(&query, &snapshot).map(|limit| format!("{limit}; ask /sources which stores a query needs"));
        Ok((query, warning))
    }
}

impl Summaries {
    fn of(&self, snapshot: &Snapshot, budget: &Budget) -> Result<Arc<Snapshot>, Error> {
        let editions =
            snapshot.members().iter().map(|member| (member.name().to_owned(), snapshot.summary_of(member).edition()));
        let (editions, mut last) = (editions.collect::<Vec<_>>(), budget.lock(&self.0)?);
        if last.editions != editions || !Arc::ptr_eq(&last.snapshot.rules, &snapshot.rules) {
            *last = Forms::default();
            *last = Forms { editions, snapshot: Arc::new(rdf_forms(snapshot, budget)?) };
        }
        Ok(last.snapshot.clone())
    }
}

fn rdf_forms(snapshot: &Snapshot, budget: &Budget) -> Result<Snapshot, Error> {
    let (mut held, mut triples) = (budget.hold(0)?, 0);
    let empty = Snapshot { rules: snapshot.rules.clone(), ..Snapshot::default() };
    let mut forms = Transaction::new(&empty);
    for member in snapshot.members() {
        triples += snapshot.summary_of(member).rdf_form_len();
        held.resize(BYTES_PER_TRIPLE * triples)?;
        let change = forms.with_dictionary(|writer| {
            let (graph, mut added) = (writer.intern(Term::Iri(&store_graph(member.name())))?, Quads::default());
            added.add(Some(graph), snapshot.summary_of(member).rdf_form(writer)?);
            Ok(Change { added, created: vec![graph], ..Change::default() })
        })?;
        let options = StoreOptions { union_default_graph: true, ..StoreOptions::default() };
        let index = confed_index::Settings { max_size: 1, ..confed_index::Settings::default() };
        forms.put(forms.new_member(member.name(), Dataset::default().changed(&change), options, index))?;
    }
    Ok(forms.after)
}

fn limitation(query: &Prepared, stores: &Snapshot) -> Option<String> {
    let is_typing = |leaf: &Leaf| matches!(leaf.verb, Verb::Predicate(Slot::Term(TermId::TYPE)));
    let is_held = |&term: &TermId| query.terms.get(term) == Some(Term::String(ANY_LITERAL));
    let constant =
        |leaf: &Leaf| leaf.subject.term().or(leaf.object.term().filter(|term| !is_typing(leaf) && !is_held(term)));
    if let Some(constant) = query.leaves.iter().find_map(constant) {
        let constant: String = query.speller().term(constant).chars().take(200).collect();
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
        return Some(format!("the index has only placeholders for what {} can be", query.speller().var(var)));
    }
    if query.leaves.iter().any(|leaf| matches!(leaf.verb, Verb::Path(_))) {
        return Some("a path can be longer than the patterns of the index".into());
    }
    let edges = query.leaves.iter().filter(|leaf| !is_typing(leaf)).count();
    let reached = query.routes.reached().map(|member| &stores.members()[member]);
    let (size, store) = reached.map(|member| (stores.summary_of(member).complete_to(), member.name())).min()?;
    (edges.max(1) > size)
        .then(|| format!("the query has {edges} edges, and the index of {store} is complete to {size}"))
}
