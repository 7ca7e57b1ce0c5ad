//! The `SELECT` that asks one store for the rows of a fragment.

use confed_catalog::Snapshot;
use confed_client::{Capability, Counting, KEYS_IN_A_REQUEST, Key, Keys, Select, syntax};
use confed_sparql::Terms;
use confed_sparql::algebra::{SUBJECT, Var, Variables, Volatility};
use confed_store::{MemberId, Term};
use oxiri::Iri;

use super::{Body, Duplicates, Fragment, Graphs, Writer};
use crate::SourceStatistics;

/// Subjects are asked for in one row for each object from so many for an object on, and so many in all.
const MIN_FAN_IN: u64 = 4;
const MIN_PACKED_ROWS: u64 = 5000;
/// A few such replies together stay under the usual row caps.
const MAX_SMALL_ROWS: u64 = 2500;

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
    pub statistics: &'a SourceStatistics,
}

impl RequestWriter<'_> {
    fn writer(&self, member: Option<MemberId>) -> Writer<'_> {
        Writer::new(self.terms, self.variables, member.and_then(|member| self.snapshot[member].source()))
    }

    /// [`syntax::key_spellings`] for one store.
    pub fn key_speller(&self, member: Option<MemberId>) -> impl Fn(Term<'_>) -> Option<Vec<Key>> {
        let Writer { dialect, rewrite, .. } = self.writer(member);
        move |key| syntax::key_spellings(key, dialect, rewrite)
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
        let writer = self.writer(member);
        let text = writer.triples(triples, &fragment.graphs).ok_or(Unspellable)?;
        let filters = filters.iter().filter(|_| with_filters).filter_map(|filter| writer.condition(filter));
        Ok(filters.fold(text, |text, filter| format!("{text} FILTER({filter})")))
    }

    /// Its variables begin with [`Fragment::columns`].
    pub fn select(
        &self,
        fragment: &Fragment,
        member: Option<MemberId>,
        keys: Option<Keys>,
    ) -> Result<Select, Unspellable> {
        let (columns, writer) = (fragment.columns(), self.writer(member));
        let name = |(_, name): &(Var, String)| name.clone();
        let (mut variables, mut hidden): (Vec<_>, Vec<_>) =
            fragment.vars.iter().partition(|(var, _)| columns.contains(var));

        let keys_may_repeat = keys.as_ref().is_some_and(Keys::may_repeat);
        let may_repeat = !fragment.triples().is_empty()
            && match &fragment.graphs {
                _ if keys_may_repeat || writer.has_ambiguous_literal(fragment.triples()) => true,
                Graphs::Default => writer.repeats_matches,
                Graphs::Merge(names) => names.len() > 1,
                Graphs::Each(_) => false,
            };
        let is_counted = fragment.duplicates == Duplicates::Counted
            && !hidden.is_empty()
            && !keys_may_repeat
            && (member.is_none() || writer.dialect.has(Capability::Counting));
        let counting = is_counted
            .then(|| Counting { distinct_with: may_repeat.then(|| hidden.iter().copied().map(name).collect()) });
        if may_repeat && !is_counted && fragment.duplicates != Duplicates::Ignored {
            variables.append(&mut hidden);
        }
        // The solutions of triple patterns differ in some variable, unless the server repeats them.
        let is_set = hidden.is_empty() && !fragment.triples().is_empty() && !may_repeat;
        let is_distinct = may_repeat || fragment.duplicates == Duplicates::Ignored && !is_set;

        let is_packable = |(var, _): &&(Var, String)| {
            member.is_some_and(|member| self.is_packable(fragment, member, *var, keys.as_ref()))
        };
        let may_have_duplicates = !is_distinct || fragment.duplicates == Duplicates::Ignored && hidden.is_empty();
        Ok(Select {
            packable: variables.iter().position(is_packable).filter(|_| may_have_duplicates),
            limit: (variables.is_empty() && fragment.duplicates == Duplicates::Ignored).then_some(1),
            variables: variables.into_iter().map(name).collect(),
            distinct: !is_counted && is_distinct,
            is_set: is_set || is_counted,
            hidden: hidden.into_iter().map(name).collect(),
            counting,
            is_small: self.is_small(fragment, member, keys.is_some()),
            wraps_keys: writer.dialect.lacks(Capability::TermMatching)
                && writer.dialect.has(Capability::Subqueries)
                && keys.as_ref().is_some_and(|keys| are_for_objects(fragment, keys)),
            is_volatile: fragment.volatility == Volatility::Volatile,
            keys,
            pattern: self.pattern(fragment, member, true)?,
            base: self.base.filter(|_| fragment.triples().is_empty()).map(Iri::to_string),
        })
    }

    fn is_small(&self, fragment: &Fragment, member: Option<MemberId>, has_keys: bool) -> bool {
        let has_few_rows = |triple| {
            member
                .and_then(|member| self.statistics.counts(member, triple, self.terms))
                .is_some_and(|[rows, ..]| rows <= MAX_SMALL_ROWS)
        };
        match *fragment.triples() {
            [] => false,
            [only] if has_few_rows(only) => true,
            ref all => has_keys || all.iter().all(|triple| triple[SUBJECT].term().is_some()),
        }
    }

    /// Whether `var` is the subject of a lone pattern, and many subjects, all of them IRIs, are expected for each object.
    fn is_packable(&self, fragment: &Fragment, member: MemberId, var: Var, keys: Option<&Keys>) -> bool {
        let &[triple] = fragment.triples() else { return false };
        let is_key = keys.is_some_and(|keys| keys.variables.iter().any(|name| name == fragment.name(var)));
        let Some([rows, _, objects]) = self.statistics.counts(member, triple, self.terms).filter(|_| !is_key) else {
            return false;
        };
        let fan_in = rows / objects.max(1);
        triple[SUBJECT].var() == Some(var)
            && fan_in >= MIN_FAN_IN
            && keys.map_or(rows, |keys| fan_in.saturating_mul(keys.rows.len() as u64)) >= MIN_PACKED_ROWS
            && !self.statistics.domain(member, triple, SUBJECT, self.terms).has_blanks()
    }

    /// For a fragment of one predicate in the default graph: some of the nodes that its edges lead to from the keys.
    pub fn closure(&self, fragment: &Fragment, member: MemberId, keys: Keys, is_forward: bool) -> Option<Select> {
        let (&[[_, predicate, _]], [start], Graphs::Default) =
            (fragment.triples(), &keys.variables[..], &fragment.graphs)
        else {
            return None;
        };
        // Where edges fan out, a closure may be far larger than what the path needs of it.
        let fans_out =
            |[_, subjects, objects]: [u64; 3]| if is_forward { subjects < objects } else { objects < subjects };
        if self.statistics.counts(member, fragment.triples()[0], self.terms).map_or(!is_forward, fans_out) {
            return None;
        }
        let predicate = self.writer(Some(member)).term(predicate.term()?)?;
        let pattern =
            if is_forward { format!("?{start} {predicate}+ ?end") } else { format!("?end {predicate}+ ?{start}") };
        Some(Select {
            distinct: true,
            limit: Some(KEYS_IN_A_REQUEST / 2 + 1),
            keys: Some(keys),
            ..Select::new(&["end"], pattern)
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

fn are_for_objects(fragment: &Fragment, keys: &Keys) -> bool {
    let mut subjects = fragment.triples().iter().filter_map(|triple| triple[SUBJECT].var());
    !fragment.triples().is_empty() && !subjects.any(|var| keys.variables.iter().any(|name| name == fragment.name(var)))
}
