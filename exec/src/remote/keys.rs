//! Which keys go to a server with a fragment, or whether all its rows are asked for instead.

use std::collections::BTreeMap;

use confed_client::{KEYS_IN_A_REQUEST, Key, Keys, syntax};
use confed_plan::{Body, Domain, Fragment};
use confed_sparql::algebra::Var;
use confed_store::{Term, TermId};
use foldhash::HashSet;

use super::Session;
use super::rows::{Column, FragmentRows, Server};

/// What one more round of requests costs, in rows.
const ROUND_COST: u64 = 100;

/// Keys for some columns of a table, end to end.
pub(super) struct KeyList<'a> {
    pub columns: &'a [Column],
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
    Any(Vec<Key>),
}

impl Session<'_> {
    /// The keys that `server` may have, by the variables that they can be sent for. No variable means all rows.
    pub(super) fn keys_for(
        &self,
        table: &mut FragmentRows<'_>,
        server: Server,
        wanted: &KeyList<'_>,
    ) -> Vec<Option<Keys>> {
        if wanted.columns.is_empty() {
            return vec![None];
        }
        let (lists, count) = self.key_lists(table, server, wanted);
        if count > 0
            && (lists.iter().any(|keys| keys.variables.is_empty())
                || self.is_cheaper_whole(table, server, count, wanted.key_cost))
        {
            return vec![None];
        }
        lists.into_iter().map(Some).collect()
    }

    /// Also gives the number of keys that the server may have.
    pub(super) fn key_lists(
        &self,
        table: &FragmentRows<'_>,
        server: Server,
        wanted: &KeyList<'_>,
    ) -> (Vec<Keys>, usize) {
        let (fragment, statistics) = (table.fragment, &self.environment.plan.statistics);
        let vars: Vec<Var> = wanted.columns.iter().map(|column| table.columns[column.0]).collect();
        let domains_of = |&var: &Var| {
            server
                .member()
                .map_or_else(Vec::new, |member| statistics.domains_of(member, fragment.triples(), var, self.terms))
        };
        let domains: Vec<_> = vars.iter().map(domains_of).collect();
        let fits = |(&id, domains): (&TermId, &Vec<Domain<'_>>)| {
            self.terms.get(id).is_some_and(|term| domains.iter().all(|domain| domain.may_contain(term)))
        };
        let (mut lists, mut count) = (BTreeMap::<Vec<Var>, (Vec<Key>, HashSet<Key>)>::new(), 0);
        let writer = self.environment.request_writer();
        let (spell, mut sent) = (writer.key_speller(server.member()), Vec::new());
        'keys: for key in wanted.keys.chunks(vars.len()).filter(|key| key.iter().zip(&domains).all(fits)) {
            let mut rows: Option<Vec<Key>> = None;
            sent.clear();
            for (&var, &id) in vars.iter().zip(key) {
                let spellings = match self.spelling(fragment, server, id, &spell) {
                    Spelling::Needless => continue 'keys,
                    Spelling::Unsendable => continue,
                    Spelling::Any(spellings) => spellings,
                };

                rows = Some(match rows {
                    Some(rows) => {
                        rows.iter().flat_map(|row| spellings.iter().map(|term| row.followed_by(term))).collect()
                    }
                    None => spellings,
                });
                sent.push(var);
            }
            // Keys that differ only in what cannot be sent are one key.
            if !lists.contains_key(&sent) {
                lists.insert(sent.clone(), Default::default());
            }
            let (is_whole_key, Some((list, seen))) = (sent.len() == vars.len(), lists.get_mut(&sent)) else { continue };
            list.extend(
                rows.unwrap_or_else(|| vec![Key::default()])
                    .into_iter()
                    .filter(|row| is_whole_key || seen.insert(row.clone())),
            );
            count += 1;
        }

        let names = |vars: Vec<Var>| vars.into_iter().map(|var| fragment.name(var).to_owned()).collect();
        // The same keys then make the same text, which a cache can find again.
        lists.values_mut().for_each(|(rows, _)| rows.sort_unstable());
        (
            lists
                .into_iter()
                .filter(|(_, (rows, _))| !rows.is_empty())
                .map(|(vars, (rows, _))| Keys { variables: names(vars), rows })
                .collect(),
            count,
        )
    }

    fn spelling(
        &self,
        fragment: &Fragment,
        server: Server,
        id: TermId,
        spell: impl Fn(Term<'_>) -> Option<Vec<Key>>,
    ) -> Spelling {
        let spellings = match (self.terms.get(id), &fragment.body) {
            (Some(Term::Blank(_)) | None, _) => match self.blanks.borrow().stable_label(id, server) {
                Some(name) => syntax::stable_blank(name).map(|key| vec![key]),
                None => {
                    if let Server::Member(member) = server {
                        self.blank_node_sources.borrow_mut().note_key(member, id);
                    }
                    return Spelling::Needless;
                }
            },
            // A second spelling could repeat rows, and those could not be told from a whole group's own duplicates.
            (Some(term), Body::Text { .. }) if term.is_literal() => None,
            (Some(term), _) => spell(term),
        };
        spellings.map_or(Spelling::Unsendable, Spelling::Any)
    }

    /// The ski-rental rule: keys are sent until they have cost as much as all rows would, and then all rows are asked for.
    /// That costs at most twice as much as the better choice in hindsight.
    fn is_cheaper_whole(&self, table: &mut FragmentRows<'_>, server: Server, keys: usize, key_cost: u64) -> bool {
        let fragment = table.fragment;
        let spent = table.spent.entry(server).or_default();
        let is_first = *spent == 0;
        *spent += keys as u64 * key_cost + ROUND_COST;
        // A join can have more rows than any of its patterns, so a few rounds are not worth the risk.
        if keys <= KEYS_IN_A_REQUEST && (is_first || fragment.triples().len() > 1 && *spent < 10 * ROUND_COST) {
            return false;
        }
        let rows = |&triple| Some(self.environment.plan.statistics.counts(server.member()?, triple, self.terms)?[0]);
        !fragment.triples().is_empty()
            && fragment.triples().iter().map(rows).all(|rows| rows.is_some_and(|rows| rows <= *spent))
    }
}
