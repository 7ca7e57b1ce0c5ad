//! SPARQL over the indexes.

use std::sync::Arc;

use confed_catalog::{Snapshot, Transaction};
use confed_index::ANY_LITERAL;
use confed_sparql::Members;
use confed_sparql::algebra::{Leaf, Pattern, Slot, VarSet, Verb};
use confed_store::{Change, MemberId, Quads, Term, TermId};

use super::basic_pattern::{BasicPattern, Names};
use super::on_demand::Asker;
use crate::{Error, Federation, Prepared, Request};

pub struct IndexQuery {
    pub query: Prepared,
    /// If the indexes cannot answer it as the stores would.
    pub warning: Option<String>,
    pub hints: Vec<String>,
}

impl Federation {
    /// A query over the indexes. A store that has a match for a pattern beyond its index gets that added, for this query.
    pub fn query_indexes(&self, text: &str, request: &Request) -> Result<IndexQuery, Error> {
        let (stores, budget) = (self.snapshot(), self.budget(request));
        let forms = self.index_forms.of(&stores, &budget)?;
        let query = self.query_on(forms.clone(), text, request, budget.clone())?;
        let warning = limitation(&query)
            .map(|limit| format!("{limit}; the sources of this query over the stores say which it needs"));

        let (mut grown, mut hints, mut has_grown) = (Transaction::new(&forms), Vec::new(), false);
        let asker = Asker { federation: self, stores: &stores, request, budget: &budget };
        let is_beyond_any =
            |edges: usize| query.members.iter().any(|&member| stores.summary_of(&stores[member]).complete_to() < edges);
        let patterns = match BasicPattern::all_in(&query) {
            Some(patterns) => patterns,
            None if is_beyond_any(query.query.leaves.len()) => return Err(Error::TooManyAlternatives),
            None => Vec::new(),
        };
        for pattern in patterns {
            let is_named =
                |member: &MemberId| pattern.graph.as_ref().is_none_or(|graph| *graph == stores.iri_of(*member));
            let mut is_found = false;
            for member in query.members.iter().copied().filter(is_named) {
                let is_beyond = pattern.size() > stores.summary_of(&stores[member]).complete_to();
                if !is_beyond || !pattern.has_variable_names() && asker.is_in_index(&forms, &pattern, Some(member))? {
                    continue;
                }
                let instances = asker.instances(&pattern, member)?;
                (is_found, has_grown) = (is_found || !instances.is_empty(), has_grown || !instances.is_empty());
                add(&mut grown, &stores, member, &pattern, &instances)?;
            }
            if !is_found && pattern.graph.is_none() && asker.needs_several_stores(&forms, &pattern)? {
                hints.push(
                    "no one store has this pattern, but several together may match it; its sources over the stores say which".to_owned(),
                );
            }
        }
        hints.dedup();
        let query =
            if has_grown { self.query_on(Arc::new(grown.into_snapshot()), text, request, budget)? } else { query };
        Ok(IndexQuery { query, warning, hints })
    }
}

fn add(
    forms: &mut Transaction<'_>,
    stores: &Snapshot,
    member: MemberId,
    pattern: &BasicPattern,
    instances: &[Names],
) -> Result<(), Error> {
    let (summary, mut added) = (stores.summary_of(&stores[member]), Quads::default());
    forms.with_dictionary(|writer| {
        let graph = writer.intern(Term::Iri(&stores.iri_of(member)))?;
        instances.iter().try_for_each(|names| {
            pattern.rdf_form(names, &summary, writer).map(|triples| added.add(Some(graph), triples))
        })
    })?;
    Ok(forms.change(stores[member].name(), &Change::adding(added))?)
}

fn limitation(prepared: &Prepared) -> Option<String> {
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
    query
        .leaves
        .iter()
        .any(|leaf| leaf.path().is_some())
        .then(|| "a path can be longer than the patterns of the index".into())
}
