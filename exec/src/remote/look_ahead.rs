//! Saves the rounds of a crawl along a thin, deep chain, such as the ancestors of a species.
//!
//! A server is asked where the chain leads, by a path of its own, and the next round asks for the edges of all those nodes.
//! Its answer is only a guess at the keys to come, so a server that gets paths wrong costs time and changes no result.

use confed_cfpq::{Direction, EdgeUse, Purpose};
use confed_client::{Capability, Cell};
use confed_store::TermId;
use foldhash::HashMap;

use super::keys::KeyList;
use super::{Demand, FragmentRows, Session};
use crate::ExecError;

/// A chain is looked along after this many rounds, if it has not grown in the last.
const ROUNDS: usize = 1;
const MAX_KEYS: usize = 100;

#[derive(Default)]
pub(super) struct LookAhead {
    /// For each kind of edge: the rounds since it was last looked along, and the keys of the last one.
    chains: HashMap<EdgeUse, (usize, usize)>,
    has_failed: bool,
}

impl Session<'_> {
    /// Adds to the demand the nodes that its edges are likely to lead to.
    pub(super) fn look_ahead(
        &self,
        state: &mut LookAhead,
        edges: EdgeUse,
        table: &FragmentRows<'_>,
        demand: &mut Demand,
    ) -> Result<(), ExecError> {
        let keys = table.unasked(&demand.columns, &demand.keys);
        let (rounds, last_keys) = state.chains.entry(edges).or_default();
        let is_thin = keys.len() <= MAX_KEYS.min(std::mem::replace(last_keys, keys.len()));
        *rounds += 1;
        if *rounds <= ROUNDS || !is_thin || edges.purpose != Purpose::Walk || state.has_failed {
            return Ok(());
        }
        *rounds = 0;
        let (writer, mut selects) = (self.environment.request_writer(), Vec::new());
        for &server in table.servers.iter().filter(|server| !table.whole.contains(server)) {
            let Some(member) = server.member().filter(|_| self.endpoint(server).dialect().has(Capability::Closures))
            else {
                continue;
            };
            let (lists, _) =
                self.key_lists(table, server, &KeyList { columns: &demand.columns, keys: &keys, key_cost: 0 });
            let closure = |keys| writer.closure(table.fragment, member, keys, edges.direction == Direction::Forward);
            selects.extend(lists.into_iter().filter_map(closure).map(|select| (server, select)));
        }
        let answers = self.send(&Vec::from_iter(selects.iter().map(|(server, select)| (*server, select))))?;
        for ((server, _), answer) in selects.iter().zip(answers) {
            self.count_traffic(table.id, *server, &answer);
            let Ok(rows) = answer.rows else {
                state.has_failed = true;
                continue;
            };
            let node = |row| -> Option<TermId> {
                if let Cell::Term(term) = rows.cell(row, 0) { Some(self.terms.intern(term)) } else { None }
            };
            demand.keys.extend((0..rows.len()).filter_map(node));
        }
        Ok(())
    }
}
