//! The requests that find a subquery's rows in one store: which keys go there, and what is asked back.

use std::collections::BTreeMap;

use confed_client::{Counting, KEYS_IN_A_REQUEST, Keys, Select, syntax};
use confed_store::{Term, TermId};
use foldhash::HashSet;
use oxiri::Iri;

use super::holdings::Kinds;
use super::{Body, Graphs, Matches, Session, Subquery, Writer, quirks_of};
use crate::Error;
use crate::algebra::Var;
use crate::plan::Repeats;

/// What one more round of requests costs, in rows.
const ROUND_COST: u64 = 100;

/// Keys for some columns of a table, end to end.
pub(super) struct Wanted<'a> {
    pub columns: &'a [usize],
    pub keys: &'a [TermId],
    /// What sending a key costs, in rows, counting the keys that are likely to follow it.
    pub key_cost: u64,
}

/// How a key's term can be sent to a store.
enum Spelling {
    /// The store has no row with it, or none that is not at hand already.
    Needless,
    /// The store must give every value, for confed to choose from.
    Unsendable,
    Any(Vec<String>),
}

impl Session<'_> {
    fn writer(&self, store: usize) -> Writer<'_> {
        Writer { terms: self.terms, names: self.names, quirks: quirks_of(self.snapshot, store) }
    }

    /// The keys that `store` may have, by the variables that they can be sent for. No variable means all rows.
    pub(super) fn keys_for(
        &self,
        query: &Subquery,
        matches: &mut Matches,
        store: usize,
        wanted: &Wanted<'_>,
    ) -> Vec<Option<Keys>> {
        if wanted.columns.is_empty() {
            return vec![None];
        }
        let vars: Vec<Var> = wanted.columns.iter().map(|&column| matches.columns[column]).collect();
        let kinds: Vec<_> =
            vars.iter().map(|&var| self.remotes.holdings.kinds_of(store, query.triples(), var, self.terms)).collect();
        let fits = |(&id, places): (&TermId, &Vec<Kinds<'_>>)| {
            self.terms.get(id).is_some_and(|term| places.iter().all(|kinds| kinds.admits(term)))
        };
        let (mut lists, mut count) = (BTreeMap::<Vec<Var>, (Vec<String>, HashSet<String>)>::new(), 0);
        'keys: for key in wanted.keys.chunks(vars.len()).filter(|key| key.iter().zip(&kinds).all(fits)) {
            let (mut sent, mut rows) = (Vec::new(), vec![String::new()]);
            for (&var, &id) in vars.iter().zip(key) {
                let spellings = match self.spelling(query, store, id) {
                    Spelling::Needless => continue 'keys,
                    Spelling::Unsendable => continue,
                    Spelling::Any(spellings) => spellings,
                };
                let gap = if sent.is_empty() { "" } else { " " };
                rows =
                    rows.iter().flat_map(|row| spellings.iter().map(move |term| [row, gap, term].concat())).collect();
                sent.push(var);
            }
            // Keys that differ only in what cannot be sent are one key.
            let (is_whole_key, (list, seen)) = (sent.len() == vars.len(), lists.entry(sent).or_default());
            list.extend(rows.into_iter().filter(|row| is_whole_key || seen.insert(row.clone())));
            count += 1;
        }
        if count > 0
            && (lists.contains_key(&[][..]) || self.is_cheaper_whole(query, matches, store, count, wanted.key_cost))
        {
            return vec![None];
        }
        let names = |vars: Vec<Var>| vars.into_iter().map(|var| query.name(var).to_owned()).collect();
        lists.into_iter().map(|(vars, (rows, _))| Some(Keys { variables: names(vars), rows })).collect()
    }

    fn spelling(&self, query: &Subquery, store: usize, id: TermId) -> Spelling {
        let spellings = match (self.terms.get(id), &query.body) {
            (Some(Term::Blank(_)) | None, _) => match self.blanks.borrow().lasting_name(id, store) {
                Some(name) => syntax::iri(name).map(|iri| vec![iri]),
                None => {
                    self.remotes.blank_readers.borrow_mut().note_key(store, id);
                    return Spelling::Needless;
                }
            },
            // A group's rows cannot be told from those that a second spelling repeats.
            (Some(term), Body::Text { .. }) if term.is_literal() => None,
            (Some(term), _) => syntax::key_spellings(term, quirks_of(self.snapshot, store)),
        };
        spellings.map_or(Spelling::Unsendable, Spelling::Any)
    }

    /// Renting until that has cost as much as buying: at worst twice what hindsight would have paid.
    fn is_cheaper_whole(
        &self,
        query: &Subquery,
        matches: &mut Matches,
        store: usize,
        keys: usize,
        key_cost: u64,
    ) -> bool {
        let spent = matches.spent.entry(store).or_default();
        let is_first = *spent == 0;
        *spent += keys as u64 * key_cost + ROUND_COST;
        // A join can have more rows than any of its patterns, so a few rounds are not worth the risk.
        if keys <= KEYS_IN_A_REQUEST && (is_first || query.triples().len() > 1 && *spent < 10 * ROUND_COST) {
            return false;
        }
        let rows = |&triple| Some(self.remotes.holdings.counts(store, triple, self.terms)?[0]);
        !query.triples().is_empty()
            && query.triples().iter().map(rows).all(|rows| rows.is_some_and(|rows| rows <= *spent))
    }

    pub(super) fn pattern(&self, query: &Subquery, store: usize, with_filters: bool) -> Result<String, Error> {
        let (triples, filters) = match &query.body {
            Body::Text { text, .. } => return Ok(text.clone()),
            Body::Triples { triples, filters } => (triples, filters),
        };
        let writer = self.writer(store);
        let text = writer.triples(triples, &query.graphs);
        let text = text.ok_or_else(|| Error::Impossible("a pattern holds a term that SPARQL cannot spell".into()))?;
        let filters = filters.iter().filter(|_| with_filters).filter_map(|filter| writer.expr(filter));
        Ok(filters.fold(text, |text, filter| format!("{text} FILTER({filter})")))
    }

    /// Its variables begin with the table's columns.
    pub(super) fn select(&self, query: &Subquery, store: usize, keys: Option<Keys>) -> Result<Select, Error> {
        let columns = query.columns();
        let name = |(_, name): &(Var, String)| name.clone();
        let (mut variables, hidden): (Vec<_>, Vec<_>) = query.vars.iter().partition(|(var, _)| columns.contains(var));
        let may_repeat = !query.triples().is_empty()
            && match &query.graphs {
                _ if has_typed_keys(keys.as_ref()) => true,
                Graphs::Default => quirks_of(self.snapshot, store).repeats_matches,
                Graphs::Merge(names) => names.len() > 1,
                Graphs::Each(_) => false,
            };
        let is_counted = query.repeats == Repeats::Counted && !hidden.is_empty() && !has_typed_keys(keys.as_ref());
        let counting = is_counted
            .then(|| Counting { distinct_with: may_repeat.then(|| hidden.iter().copied().map(name).collect()) });
        if may_repeat && !is_counted && query.repeats != Repeats::Ignored {
            variables.extend(hidden);
        }
        Ok(Select {
            limit: (variables.is_empty() && query.repeats == Repeats::Ignored).then_some(1),
            variables: variables.into_iter().map(name).collect(),
            distinct: !is_counted && (may_repeat || query.repeats == Repeats::Ignored),
            counting,
            keys,
            pattern: self.pattern(query, store, true)?,
            base: self.remotes.base.as_ref().filter(|_| query.stores.is_empty()).map(Iri::to_string),
        })
    }

    /// The query for the first store, with `…` for the keys that `bound` will give.
    pub fn sample_text(&self, query: &Subquery, bound: &[Var]) -> String {
        let variables: Vec<String> = bound.iter().map(|&var| query.name(var).to_owned()).collect();
        let keys = (!bound.is_empty()).then(|| Keys { variables, rows: vec!["…".to_owned()] });
        let select = self.select(query, query.stores.first().copied().unwrap_or(usize::MAX), keys);
        select.map_or_else(|error| error.to_string(), |select| select.text())
    }
}

/// A server may take two of them for one value, and then gives its rows twice.
pub(super) fn has_typed_keys(keys: Option<&Keys>) -> bool {
    keys.is_some_and(|keys| keys.rows.iter().any(|row| row.contains("\"^^<")))
}
