//! The `SELECT` that asks one store for the rows of a fragment.

use confed_catalog::{RemoteStore, Snapshot};
use confed_client::{Counting, Key, Keys, Quirks, Select};
use confed_sparql::Terms;
use confed_sparql::algebra::{Var, Variables};
use confed_store::MemberId;
use oxiri::Iri;

use super::{Body, Duplicates, Fragment, Graphs, Writer};

/// An invalid IRI can be tested for in a triple, but not as the name of a graph.
#[derive(Debug, thiserror::Error)]
#[error("a pattern holds a term that SPARQL cannot spell")]
pub struct Unspellable;

/// In its methods, a `member` of `None` is an external endpoint.
#[derive(Clone, Copy)]
pub struct RequestWriter<'a> {
    pub snapshot: &'a Snapshot,
    pub terms: &'a Terms,
    pub variables: &'a Variables,
    pub base: Option<&'a Iri<String>>,
}

impl RequestWriter<'_> {
    pub fn quirks(&self, member: Option<MemberId>) -> Quirks {
        member
            .and_then(|member| self.snapshot[member].remote())
            .map_or(RemoteStore::UNKNOWN_QUIRKS, RemoteStore::quirks)
    }

    pub fn pattern(
        &self,
        fragment: &Fragment,
        member: Option<MemberId>,
        with_filters: bool,
    ) -> Result<String, Unspellable> {
        let (triples, filters) = match &fragment.body {
            Body::Text { text, .. } => return Ok(text.clone()),
            Body::Triples { triples, filters } => (triples, filters),
        };
        let writer = Writer { terms: self.terms, variables: self.variables, quirks: self.quirks(member) };
        let text = writer.triples(triples, &fragment.graphs).ok_or(Unspellable)?;
        let filters = filters.iter().filter(|_| with_filters).filter_map(|filter| writer.expr(filter));
        Ok(filters.fold(text, |text, filter| format!("{text} FILTER({filter})")))
    }

    /// Its variables begin with [`Fragment::columns`].
    pub fn select(
        &self,
        fragment: &Fragment,
        member: Option<MemberId>,
        keys: Option<Keys>,
    ) -> Result<Select, Unspellable> {
        let columns = fragment.columns();
        let name = |(_, name): &(Var, String)| name.clone();
        let (mut variables, mut hidden): (Vec<_>, Vec<_>) =
            fragment.vars.iter().partition(|(var, _)| columns.contains(var));
        // A server may take two typed keys for one value, and then gives its rows twice.
        let has_typed_keys = keys.as_ref().is_some_and(Keys::has_typed_literals);
        let may_repeat = !fragment.triples().is_empty()
            && match &fragment.graphs {
                _ if has_typed_keys => true,
                Graphs::Default => self.quirks(member).repeats_matches,
                Graphs::Merge(names) => names.len() > 1,
                Graphs::Each(_) => false,
            };
        let is_counted = fragment.duplicates == Duplicates::Counted && !hidden.is_empty() && !has_typed_keys;
        let counting = is_counted
            .then(|| Counting { distinct_with: may_repeat.then(|| hidden.iter().copied().map(name).collect()) });
        if may_repeat && !is_counted && fragment.duplicates != Duplicates::Ignored {
            variables.append(&mut hidden);
        }
        Ok(Select {
            limit: (variables.is_empty() && fragment.duplicates == Duplicates::Ignored).then_some(1),
            variables: variables.into_iter().map(name).collect(),
            distinct: !is_counted && (may_repeat || fragment.duplicates == Duplicates::Ignored),
            hidden: hidden.into_iter().map(name).collect(),
            counting,
            keys,
            pattern: self.pattern(fragment, member, true)?,
            base: self.base.filter(|_| fragment.stores.is_empty()).map(Iri::to_string),
        })
    }

    /// The request to the first store, with `…` for the keys that `bound` will give.
    pub fn sample_text(&self, fragment: &Fragment, bound: &[Var]) -> String {
        let variables: Vec<String> = bound.iter().map(|&var| fragment.name(var).to_owned()).collect();
        let keys = (!bound.is_empty())
            .then(|| Keys { variables, rows: vec![Key { text: "…".to_owned(), ..Key::default() }] });
        let select = self.select(fragment, fragment.stores.first().copied(), keys);
        select.map_or_else(|error| error.to_string(), |select| select.text())
    }
}
