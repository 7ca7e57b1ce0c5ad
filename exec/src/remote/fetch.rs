//! Fills the tables of fragments, with all the requests of one round side by side.

use confed_client::{RemoteError, Rows, Select};
use confed_store::TermId;
use foldhash::HashSet;

use super::Session;
use super::keys::KeyList;
use super::reply::lacks_a_count;
use super::rows::{Column, FragmentRows, Server};
use crate::ExecError;

/// The rows of a fragment that have one of some keys. With no columns, all its rows.
pub(crate) struct Demand {
    /// A position among the tables that are filled.
    pub table: usize,
    pub columns: Vec<Column>,
    pub keys: Vec<TermId>,
    /// What sending a key costs, in rows, counting the keys that are likely to follow it.
    pub key_cost: u64,
}

/// Asks a few stores for a few rows, in case that is enough.
pub(crate) struct Sample {
    pub rows: usize,
    pub servers: usize,
    /// Those that have given all that is wanted.
    pub settled: HashSet<Server>,
}

struct FragmentRequest {
    table: usize,
    server: Server,
    select: Select,
    /// Whether it only asks if its keys have a row.
    is_test: bool,
}

impl<'q> Session<'q> {
    /// Fills `tables`. Gives whether they now have all that is wanted.
    pub fn fetch(
        &self,
        tables: &mut [FragmentRows<'q>],
        demands: &[Demand],
        sample: Option<&mut Sample>,
    ) -> Result<bool, ExecError> {
        let (mut requests, mut is_all) = self.requests(tables, demands, sample.as_deref())?;
        let postponed = if sample.is_none() { self.take_postponable(&mut requests) } else { Vec::new() };
        is_all &= self.fill(tables, requests, sample)?;
        if !postponed.is_empty() {
            let unanswered = |demand: &Demand| {
                let (table, columns) = (&mut tables[demand.table], demand.columns.clone());
                table.is_tested_by(&columns).then(|| Demand {
                    keys: table.without_rows(&columns, &demand.keys),
                    columns,
                    ..*demand
                })
            };
            let open = Vec::from_iter(demands.iter().filter_map(unanswered));
            let (mut requests, _) = self.requests(tables, &open, None)?;
            requests.retain(|request| postponed.contains(&(request.table, request.server)));
            self.fill(tables, requests, None)?;
        }
        for demand in demands.iter().filter(|demand| is_all && !demand.columns.is_empty()) {
            tables[demand.table].note_asked(&demand.columns, &demand.keys);
        }
        for table in tables {
            self.insert_waiting_blanks(table);
            let more = table.bytes().saturating_sub(table.reserved);
            self.environment.budget.reserve(more)?;
            table.reserved += more;
        }
        self.blank_node_sources.borrow().check(self.environment.snapshot)?;
        Ok(is_all)
    }

    /// A test of whether a triple exists needs only one store to say yes. So a store that this query has had no other reason
    /// to ask waits for the answers of those that it has.
    fn take_postponable(&self, requests: &mut Vec<FragmentRequest>) -> Vec<(usize, Server)> {
        let needed =
            HashSet::from_iter(requests.iter().filter(|request| !request.is_test).map(|request| request.server));
        let is_involved = |server| needed.contains(&server) || self.has_asked(server);
        let waiting = HashSet::from_iter(
            requests.iter().filter(|request| is_involved(request.server)).map(|request| request.table),
        );

        let postponed =
            requests.extract_if(.., |request| waiting.contains(&request.table) && !is_involved(request.server));
        postponed.map(|request| (request.table, request.server)).collect()
    }

    /// Also gives whether they ask every server that may have rows.
    fn requests(
        &self,
        tables: &mut [FragmentRows<'q>],
        demands: &[Demand],
        sample: Option<&Sample>,
    ) -> Result<(Vec<FragmentRequest>, bool), ExecError> {
        let (mut requests, mut is_all) = (Vec::new(), true);
        for demand in demands {
            let table = &mut tables[demand.table];
            let keys = table.unasked(&demand.columns, &demand.keys);
            let wanted = KeyList { columns: &demand.columns, keys: &keys, key_cost: demand.key_cost };
            for server in table.servers.clone() {
                if table.whole.contains(&server) || sample.is_some_and(|sample| sample.settled.contains(&server)) {
                    continue;
                }
                if sample.is_some_and(|sample| requests.len() >= sample.servers) {
                    is_all = false;
                    break;
                }
                for keys in self.keys_for(table, server, &wanted) {
                    let mut select = self.environment.request_writer().select(table.fragment, server.member(), keys)?;
                    select.limit = select.limit.or(sample.map(|sample| sample.rows).filter(|&rows| rows < usize::MAX));
                    requests.push(FragmentRequest {
                        table: demand.table,
                        server,
                        select,
                        is_test: table.is_tested_by(&demand.columns),
                    });
                }
            }
        }
        drop_needless(&mut requests);
        Ok((requests, is_all))
    }

    /// One round. Gives whether each reply is whole.
    fn fill(
        &self,
        tables: &mut [FragmentRows<'q>],
        mut requests: Vec<FragmentRequest>,
        mut sample: Option<&mut Sample>,
    ) -> Result<bool, ExecError> {
        let mut unsettled = HashSet::default();
        for (rows, request) in self.answers(tables, &mut requests)?.into_iter().zip(&requests) {
            let table = &mut tables[request.table];
            let is_part = |rows: &Rows| sample.as_ref().is_some_and(|sample| rows.len() >= sample.rows);
            match rows {
                Some(rows) if is_part(&rows) => {
                    let found = self.read(table.fragment, request.server, &request.select, &rows, None);
                    table.insert(request.server, &found);
                    unsettled.insert(request.server);
                }
                Some(rows) => self.insert_whole_reply(table, request.server, &request.select, &rows)?,
                None => drop(table.whole.insert(request.server)),
            }
        }
        if let Some(sample) = &mut sample {
            sample
                .settled
                .extend(requests.iter().map(|request| request.server).filter(|server| !unsettled.contains(server)));
        }
        Ok(unsettled.is_empty())
    }

    /// A store that refuses a query is asked again without the filters. `None` is a store that is left out.
    fn answers(
        &self,
        tables: &[FragmentRows<'q>],
        requests: &mut [FragmentRequest],
    ) -> Result<Vec<Option<Rows>>, ExecError> {
        let mut answers =
            self.send(&requests.iter().map(|request| (request.server, &request.select)).collect::<Vec<_>>())?;
        for (request, answer) in requests.iter_mut().zip(&mut answers) {
            let FragmentRows { id, fragment, .. } = tables[request.table];
            self.count_traffic(id, request.server, answer);
            if answer.rows.as_ref().is_err_and(RemoteError::is_refusal) {
                let plain = self.environment.request_writer().pattern(fragment, request.server.member(), false)?;
                if std::mem::replace(&mut request.select.pattern, plain) != request.select.pattern {
                    *answer = self.send(&[(request.server, &request.select)])?.remove(0);
                    self.count_traffic(id, request.server, answer);
                }
            }
            if answer.rows.as_ref().is_ok_and(|rows| lacks_a_count(&request.select, rows)) {
                answer.rows = Err(RemoteError::Malformed("a COUNT gave no number".into()));
            }
        }
        self.rows_of(requests.iter().map(|request| request.server).zip(answers).collect())
    }
}

/// A request for all rows of a table is its only one to that store, so the reply's blank nodes come in no other.
fn drop_needless(requests: &mut Vec<FragmentRequest>) {
    let target = |request: &FragmentRequest| (request.table, request.server);
    let whole: HashSet<_> = requests.iter().filter(|request| request.select.keys.is_none()).map(target).collect();
    let mut kept = HashSet::default();
    requests.retain(|request| {
        !whole.contains(&target(request)) || request.select.keys.is_none() && kept.insert(target(request))
    });
}
