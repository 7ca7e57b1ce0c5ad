//! Blank nodes, whose labels mean something within one reply only.
//!
//! Most never matter: a join through them goes to their store as one fragment, which does not show them. When a
//! reply does show one, its labels are kept if no other reply can show one of that store. Otherwise its rows with
//! blank nodes are dropped, and one request fetches such rows for *all* fragments of the query on that store.
//! From then on these stand in for the rows with blank nodes of every other reply.
//!
//! Virtuoso's labels hold from one request to the next, and queries can name them, so they need none of this.

use confed_client::{Cell, Rows, Select};
use confed_plan::{Body, Duplicates, Fragment, FragmentId};
use confed_sparql::algebra::{Var, Volatility};
use confed_store::MemberId;
use foldhash::HashMap;

use super::Session;
use super::rows::{FragmentRows, Server};
use crate::ExecError;

impl Session<'_> {
    /// The variables at which a fragment can show a blank node of this store.
    fn blank_vars(&self, fragment: &Fragment, server: Server) -> Vec<Var> {
        let may_be_blank = |&var: &Var| match &fragment.body {
            Body::Text { blanks, .. } => blanks.contains(var),
            Body::Triples { triples, .. } => {
                let domains_in = |member| self.environment.plan.statistics.domains_of(member, triples, var, self.terms);
                let domains = server.member().map_or_else(Vec::new, domains_in);
                !domains.is_empty() && domains.iter().all(|domain| domain.has_blanks())
            }
        };
        fragment
            .vars
            .iter()
            .map(|(var, _)| *var)
            .filter(|&var| fragment.visible.contains(var))
            .filter(may_be_blank)
            .collect()
    }

    /// The fragments that can show a blank node of this member.
    fn fragments_with_blank_nodes(&self, member: MemberId) -> impl Iterator<Item = (FragmentId, &Fragment)> {
        let all = (0..).map(FragmentId).zip(&self.environment.plan.fragments);
        all.filter(move |(_, fragment)| {
            fragment.stores.contains(&member) && !self.blank_vars(fragment, Server::Member(member)).is_empty()
        })
    }

    /// Whether a reply shows a blank node. One where the index has none makes the store fail, since the plan relies on that.
    pub(super) fn shows_blanks(&self, fragment: &Fragment, server: Server, rows: &Rows) -> Result<bool, ExecError> {
        let is_shown = |&(column, var): &(usize, Var)| {
            rows.has_blanks()
                && fragment.visible.contains(var)
                && (0..rows.len()).any(|row| matches!(rows.cell(row, column), Cell::Blank(_)))
        };
        let shown: Vec<_> = fragment.columns().into_iter().enumerate().filter(is_shown).collect();
        if shown.iter().any(|(_, var)| !self.blank_vars(fragment, server).contains(var)) {
            if let Some(remote) = server.member().and_then(|member| self.environment.snapshot[member].remote()) {
                remote.refresh_soon();
            }
            let cause = "it has blank nodes that its index does not know of; try again once that is refreshed";
            self.fail(server, cause.into())?;
            return Ok(false);
        }
        Ok(!shown.is_empty())
    }

    /// Whether no other reply of this member can show a blank node, so that the labels of this one can be kept.
    pub(super) fn is_only_reply_with_blanks(
        &self,
        id: FragmentId,
        member: MemberId,
        is_all: bool,
        rows: &Rows,
    ) -> bool {
        let is_whole = is_all && !rows.has_split_blanks() && !self.blanks.borrow().fetched.contains(&member);
        is_whole && self.fragments_with_blank_nodes(member).all(|(other, _)| other == id)
    }

    pub(super) fn fetch_blanks(&self, member: MemberId) -> Result<(), ExecError> {
        if !self.blanks.borrow_mut().fetched.insert(member) {
            return Ok(());
        }
        let (server, fragments) = (Server::Member(member), self.fragments_with_blank_nodes(member).collect::<Vec<_>>());
        let mut select = Select::new(&["part"], "");
        for (id, fragment) in &fragments {
            select.pattern += if select.pattern.is_empty() { "" } else { " UNION " };
            select.pattern +=
                &format!("{{ {} BIND(\"{}\" AS ?part) }}", self.rows_with_blanks(fragment, server)?, id.0);
            let names = fragment.columns().into_iter().map(|var| fragment.name(var).to_owned());
            select.variables.extend(names.filter(|name| !select.variables.contains(name)).collect::<Vec<_>>());
        }
        select.is_volatile = fragments.iter().any(|(_, fragment)| fragment.volatility == Volatility::Volatile);
        select.base = self.environment.base.map(ToString::to_string);
        let answer = self.send(&[(server, &select)])?.remove(0);
        if let Some(&(first, _)) = fragments.first() {
            self.count_traffic(first, server, &answer);
        }
        let Some(rows) = self.rows_of(vec![(server, answer)])?.remove(0) else { return Ok(()) };
        if rows.has_split_blanks() {
            let cause = "the blank nodes that this query needs do not fit under its row cap, and their labels mean \
                         nothing from one page to the next; narrow the query, or raise the cap";
            return Ok(self.fail(server, cause.into())?);
        }

        let mut labels = HashMap::default();
        for (id, fragment) in fragments {
            let place = |var| select.variables.iter().position(|name| name == fragment.name(var));
            let (places, part): (Vec<_>, _) =
                (fragment.columns().into_iter().filter_map(place).collect(), id.0.to_string());
            let own = (0..rows.len()).filter(|&row| rows.text(row, 0) == Some(&part)).map(|row| (row, 1));
            let found = self.interned(fragment, server, (&rows, &places), own, Some(&mut labels));
            self.blanks.borrow_mut().waiting.entry(id).or_default().push((member, found));
        }
        Ok(())
    }

    /// A whole group gives all its rows, as it may not give the same ones twice.
    fn rows_with_blanks(&self, fragment: &Fragment, server: Server) -> Result<String, ExecError> {
        let pattern = self.environment.request_writer().pattern(fragment, server.member(), true)?;
        if fragment.triples().is_empty() {
            return Ok(format!("{{ {pattern} }}"));
        }
        let tests: Vec<_> = self
            .blank_vars(fragment, server)
            .into_iter()
            .map(|var| format!("isBlank(?{})", fragment.name(var)))
            .collect();
        let is_needed = |var| fragment.duplicates != Duplicates::Ignored || fragment.visible.contains(var);
        let names: Vec<_> =
            fragment.vars.iter().filter(|(var, _)| is_needed(*var)).map(|(_, name)| name.as_str()).collect();
        Ok(format!("{{ SELECT DISTINCT ?{} {{ {pattern} FILTER({}) }} }}", names.join(" ?"), tests.join(" || ")))
    }

    pub(super) fn insert_waiting_blanks(&self, table: &mut FragmentRows<'_>) {
        let is_group = table.fragment.triples().is_empty();
        for (member, found) in self.blanks.borrow_mut().waiting.remove(&table.id).unwrap_or_default() {
            if !is_group || table.whole.insert(Server::Member(member)) {
                table.insert(Server::Member(member), &found);
            }
        }
    }
}
