//! Blank nodes, whose labels mean something within one reply only.
//!
//! Most never matter: a join through them goes to their store as one subquery, which does not show them. When a
//! reply does show one, its labels are kept if no other reply can show one of that store. Otherwise its rows with
//! blank nodes are dropped, and one request fetches such rows for *all* subqueries of the query on that store.
//! From then on these stand in for the rows with blank nodes of every other reply.
//!
//! Virtuoso's labels last, and queries can name them, so they need none of this.

use std::collections::BTreeSet;

use confed_client::{Cell, Rows, Select};
use confed_store::TermId;
use foldhash::{HashMap, HashSet};

use super::matches::Found;
use super::{Body, Matches, Session, Subquery};
use crate::algebra::Var;
use crate::plan::Repeats;
use crate::terms::Terms;
use crate::{Error, Snapshot};

#[derive(Default)]
pub(super) struct Blanks {
    lasting: HashMap<(usize, String), TermId>,
    names: HashMap<TermId, (usize, String)>,
    /// The stores whose rows with blank nodes have been fetched.
    fetched: HashSet<usize>,
    /// Those rows by subquery, each with its store, until the subquery's step next runs.
    waiting: HashMap<usize, Vec<(usize, Found)>>,
}

impl Blanks {
    pub fn lasting(&mut self, store: usize, name: &str, terms: &Terms) -> TermId {
        *self.lasting.entry((store, name.to_owned())).or_insert_with_key(|key| {
            let id = terms.fresh_blank();
            self.names.insert(id, key.clone());
            id
        })
    }

    pub fn lasting_name(&self, id: TermId, store: usize) -> Option<&str> {
        self.names.get(&id).filter(|(home, _)| *home == store).map(|(_, name)| name.as_str())
    }
}

/// A `SERVICE ?variable` asks a member that has no copy of its group in a query of its own. The remote blank nodes that
/// such a query gives can be matched with no others.
#[derive(Default)]
pub(crate) struct BlankReaders {
    /// The stores whose blank nodes this query has fetched itself, or would have to.
    pub(super) own: HashSet<usize>,
    /// Each store with the subquery and endpoint of a `SERVICE` that has given blank nodes of it.
    services: BTreeSet<(usize, usize, TermId)>,
    /// The blank nodes that those have given.
    nodes: HashSet<TermId>,
}

impl BlankReaders {
    pub fn add_service(&mut self, id: usize, endpoint: TermId, inner: &Self, nodes: impl Iterator<Item = TermId>) {
        self.nodes.extend(nodes);
        let stores = inner.own.iter().copied().chain(inner.services.iter().map(|(store, ..)| *store));
        self.services.extend(stores.map(|store| (store, id, endpoint)));
    }

    pub(super) fn note_key(&mut self, store: usize, key: TermId) {
        self.own.extend(self.nodes.contains(&key).then_some(store));
    }

    /// Fails if one node may have come as two.
    pub fn check(&self, snapshot: &Snapshot) -> Result<(), Error> {
        let mut seen = HashSet::default();
        let stores = self.services.iter().map(|(store, ..)| *store);
        let mut twice = stores.filter(|&store| self.own.contains(&store) || !seen.insert(store));
        let Some(name) = twice.find_map(|store| Some(snapshot.members().get(store)?.name())) else { return Ok(()) };
        Err(Error::Impossible(format!(
            "a SERVICE with a variable gives blank nodes of store {name:?}, which cannot be matched with those in the \
             rest of the query; write SERVICE <urn:confed:store:{name}>"
        )))
    }
}

impl Session<'_> {
    /// The variables at which a subquery can show a blank node of this store.
    fn blank_vars(&self, query: &Subquery, store: usize) -> Vec<Var> {
        let may_be_blank = |&var: &Var| match &query.body {
            Body::Text { blanks, .. } => blanks.contains(var),
            Body::Triples { triples, .. } => {
                let places = self.remotes.holdings.kinds_of(store, triples, var, self.terms);
                !places.is_empty() && places.iter().all(|kinds| kinds.blanks)
            }
        };
        query.vars.iter().map(|(var, _)| *var).filter(|&var| query.visible.contains(var)).filter(may_be_blank).collect()
    }

    /// The subqueries that can show a blank node of this store, with their ids.
    fn showing(&self, store: usize) -> impl Iterator<Item = (usize, &Subquery)> {
        let all = self.remotes.subqueries.iter().enumerate();
        all.filter(move |(_, query)| query.stores.contains(&store) && !self.blank_vars(query, store).is_empty())
    }

    /// One where the index has none makes the store fail, since the plan rests on there being none.
    pub(super) fn shows_blanks(&self, query: &Subquery, store: usize, rows: &Rows) -> Result<bool, Error> {
        let is_shown = |&(column, var): &(usize, Var)| {
            rows.has_blanks()
                && query.visible.contains(var)
                && (0..rows.len()).any(|row| matches!(rows.cell(row, column), Cell::Blank(_)))
        };
        let shown: Vec<_> = query.columns().into_iter().enumerate().filter(is_shown).collect();
        if shown.iter().any(|(_, var)| !self.blank_vars(query, store).contains(var)) {
            if let Some(remote) = self.snapshot.members().get(store).and_then(|member| member.remote.as_ref()) {
                remote.hasten_refresh();
            }
            let cause = "it has blank nodes that its index does not know of; try again once that is refreshed";
            self.fail(store, cause.into())?;
            return Ok(false);
        }
        Ok(!shown.is_empty())
    }

    /// A stranger's blank nodes are those of each reply, as in any engine.
    pub(super) fn may_keep_labels(&self, id: usize, store: usize, is_all: bool, rows: &Rows) -> bool {
        let is_only_reply = is_all && !rows.has_split_blanks() && !self.blanks.borrow().fetched.contains(&store);
        self.is_stranger(store) || is_only_reply && self.showing(store).all(|(other, _)| other == id)
    }

    pub(super) fn fetch_blanks(&self, store: usize) -> Result<(), Error> {
        if !self.blanks.borrow_mut().fetched.insert(store) {
            return Ok(());
        }
        let queries: Vec<_> = self.showing(store).collect();
        let mut select = Select::new(&["part"], "");
        for (id, query) in &queries {
            select.pattern += if select.pattern.is_empty() { "" } else { " UNION " };
            select.pattern += &format!("{{ {} BIND(\"{id}\" AS ?part) }}", self.rows_with_blanks(query, store)?);
            let names = query.columns().into_iter().map(|var| query.name(var).to_owned());
            select.variables.extend(names.filter(|name| !select.variables.contains(name)).collect::<Vec<_>>());
        }
        let answer = self.send(&[(store, &select)])?.remove(0);
        if let Some((_, first)) = queries.first() {
            first.add_traffic(&answer);
        }
        let Some(rows) = self.settle(vec![(store, answer)])?.remove(0) else { return Ok(()) };
        if rows.has_split_blanks() {
            let cause = "the blank nodes that this query needs do not fit under its row cap, and their labels mean \
                         nothing from one page to the next; narrow the query, or raise the cap";
            return self.fail(store, cause.into());
        }

        let mut labels = HashMap::default();
        for (id, query) in queries {
            let place = |var| select.variables.iter().position(|name| name == query.name(var));
            let (places, part): (Vec<_>, _) = (query.columns().into_iter().filter_map(place).collect(), id.to_string());
            let own = (0..rows.len()).filter(|&row| rows.text(row, 0) == Some(&part)).map(|row| (row, 1));
            let found = self.numbered(query, store, (&rows, &places), own, Some(&mut labels));
            self.blanks.borrow_mut().waiting.entry(id).or_default().push((store, found));
        }
        Ok(())
    }

    /// A whole group gives all its rows, as it may not give the same ones twice.
    fn rows_with_blanks(&self, query: &Subquery, store: usize) -> Result<String, Error> {
        let pattern = self.pattern(query, store, true)?;
        if query.triples().is_empty() {
            return Ok(format!("{{ {pattern} }}"));
        }
        let tests: Vec<_> =
            self.blank_vars(query, store).into_iter().map(|var| format!("isBlank(?{})", query.name(var))).collect();
        let is_needed = |var| query.repeats != Repeats::Ignored || query.visible.contains(var);
        let names: Vec<_> =
            query.vars.iter().filter(|(var, _)| is_needed(*var)).map(|(_, name)| name.as_str()).collect();
        Ok(format!("{{ SELECT DISTINCT ?{} {{ {pattern} FILTER({}) }} }}", names.join(" ?"), tests.join(" || ")))
    }

    pub(super) fn take_in_blanks(&self, id: usize, matches: &mut Matches) {
        let is_group = self.remotes.subqueries[id].triples().is_empty();
        for (store, found) in self.blanks.borrow_mut().waiting.remove(&id).unwrap_or_default() {
            if !is_group || matches.whole.insert(store) {
                matches.take_in(store, &found);
            }
        }
    }
}
