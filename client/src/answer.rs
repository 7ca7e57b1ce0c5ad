//! All the rows of a SELECT, in as many requests as it takes: batches of keys, and pages past a row cap.

use std::collections::HashSet;
use std::fmt::Write;
use std::time::{Duration, Instant};

use confed_store::Term;
use futures_util::StreamExt;
use futures_util::future::try_join_all;
use futures_util::stream::FuturesUnordered;

use crate::endpoint::{Page, RequestContext};
use crate::network::wait;
use crate::select::KeyedSelect;
use crate::syntax::is_floating;
use crate::{Cell, Endpoint, KeepGoing, Key, RemoteError, Rows, Select, Stopped};

/// Under 1,000, which every server takes. Not round, so that a row for each key does not look like a cap.
pub const KEYS_IN_A_REQUEST: usize = 997;
/// A refused batch is split in two only if it has this many keys. A smaller one was refused for another reason.
const MIN_KEYS_TO_SPLIT: usize = 32;
/// A round number of rows from this size on is always checked for a cap, even if the server once sent more.
const USUAL_CAP: usize = 1000;

#[derive(Debug)]
pub struct Answer {
    pub rows: Result<Rows, RemoteError>,
    pub requests: usize,
    pub time: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFailure {
    /// The other queries end with [`RemoteError::Stopped`], unless the failure is a refusal, which the caller may
    /// work around.
    DropTheRest,
    GoOn,
}

/// Sends the queries concurrently, as far as each endpoint's `requests_at_once` allows. Answers are in their order.
pub fn select_all(
    queries: &[(&Endpoint, &Select)],
    on_failure: OnFailure,
    keep_going: KeepGoing<'_>,
) -> Result<Vec<Answer>, Stopped> {
    let mut answers: Vec<Answer> = queries.iter().map(|_| Answer::default()).collect();
    let work = async {
        let numbered = queries.iter().enumerate();
        let mut running: FuturesUnordered<_> = numbered
            .map(|(number, (endpoint, select))| async move { (number, endpoint.answer(select).await) })
            .collect();
        while let Some((number, answer)) = running.next().await {
            let is_fatal = answer.rows.as_ref().is_err_and(|error| !error.is_refusal());
            answers[number] = answer;
            if is_fatal && on_failure == OnFailure::DropTheRest {
                break;
            }
        }
    };
    wait(work, keep_going)?;
    Ok(answers)
}

/// The answer to a query that was not sent, or was dropped.
impl Default for Answer {
    fn default() -> Self {
        Self { rows: Err(Stopped.into()), requests: 0, time: Duration::ZERO }
    }
}

impl Endpoint {
    pub fn select(&self, select: &Select, keep_going: KeepGoing<'_>) -> Result<Rows, RemoteError> {
        wait(self.answer(select), keep_going)?.rows
    }

    async fn answer(&self, select: &Select) -> Answer {
        let (start, context) = (Instant::now(), RequestContext::default());
        let rows = self.rows(select, &context).await;
        Answer { rows, requests: context.requests.get(), time: start.elapsed() }
    }

    pub(crate) async fn rows(&self, select: &Select, context: &RequestContext) -> Result<Rows, RemoteError> {
        let rows = self.raw_rows(select, context).await?;
        let is_rounded = |cell: Cell<'_>| matches!(cell, Cell::Term(term) if is_floating(term));
        if self.quirks().is_some_and(|quirks| quirks.rounds_doubles)
            && (0..rows.len()).any(|row| rows.row(row).any(is_rounded))
        {
            return self.rows_with_all_digits(select, context).await;
        }
        Ok(rows)
    }

    /// For a server that rounds doubles: also selects the `STR` of each variable, which keeps all digits.
    async fn rows_with_all_digits(&self, select: &Select, context: &RequestContext) -> Result<Rows, RemoteError> {
        let (mut wider, width) = (select.clone(), select.variables.len());
        for variable in &select.variables {
            let digits = wider.unused(&format!("{variable}_digits"));
            let _ = write!(wider.pattern, " BIND(STR(?{variable}) AS ?{digits})");
            wider.variables.push(digits);
        }
        let rows = self.raw_rows(&wider, context).await?;
        // The wider rows have the variables, then their digits, then the count if there is one.
        Ok(rows.rewritten(select.columns().len(), |row, column| {
            match (rows.cell(row, column), rows.text(row, width + column)) {
                _ if column == width => rows.cell(row, 2 * width),
                (Cell::Term(term @ Term::Typed { datatype, .. }), Some(value)) if is_floating(term) => {
                    Cell::Term(Term::Typed { value, datatype })
                }
                (cell, _) => cell,
            }
        }))
    }

    async fn raw_rows(&self, select: &Select, context: &RequestContext) -> Result<Rows, RemoteError> {
        match &select.keys {
            None => self.batch_rows(select.batch(&[]), context).await,
            Some(keys) => self.in_batches(select, &keys.rows, KEYS_IN_A_REQUEST, context).await,
        }
    }

    /// Halves a batch that is refused.
    async fn in_batches(
        &self,
        select: &Select,
        keys: &[Key],
        size: usize,
        context: &RequestContext,
    ) -> Result<Rows, RemoteError> {
        let batches = keys.chunks(size).map(async |keys| match self.batch_rows(select.batch(keys), context).await {
            Err(error) if error.is_refusal() && keys.len() >= MIN_KEYS_TO_SPLIT => {
                Box::pin(self.in_batches(select, keys, keys.len().div_ceil(2), context)).await
            }
            outcome => outcome,
        });
        let mut rows = Rows::new(select.columns().len());
        try_join_all(batches).await?.into_iter().for_each(|part| rows.append(part));
        Ok(rows)
    }

    /// The rows of one batch. If the first reply may be capped, they are counted and then fetched in pages.
    async fn batch_rows(&self, batch: KeyedSelect<'_>, context: &RequestContext) -> Result<Rows, RemoteError> {
        let (select, columns) = (batch.select, batch.select.columns());
        let first = self.page(&select.with_base(batch.plain()), &columns, context).await?;
        let cap = first.rows.len();
        if select.limit.is_some_and(|limit| cap >= limit) || !self.may_be_capped(&first) {
            return Ok(first.rows);
        }
        let counted = self.count(batch, context).await?;
        if counted <= cap {
            return Ok(first.rows);
        }

        if context.max_pages.is_some_and(|pages| counted > pages * cap) {
            return Err(RemoteError::Paging { cap, got: cap, counted });
        }

        // Sorting anew for each page is slow. Unsorted pages will do if they give the counted number of distinct rows.
        if select.distinct && !first.rows.has_blanks() {
            match self.pages(batch, KeyedSelect::slice, [cap, counted], context).await {
                Ok(rows) if !rows.has_blanks() && distinct_rows(&rows) == counted => return Ok(rows),
                Err(error) if !error.is_refusal() => return Err(error),
                _ => {}
            }
        }
        let rows = self.pages(batch, KeyedSelect::sorted_slice, [cap, counted], context).await?;
        // Rows that sort as equal may change places between requests, and then one comes twice and one never.
        let got = if select.distinct { distinct_rows(&rows) } else { rows.len() };
        if got == counted { Ok(rows) } else { Err(RemoteError::Paging { cap, got, counted }) }
    }

    /// Stops at the first page that falls short.
    async fn pages<'a>(
        &self,
        batch: KeyedSelect<'a>,
        slice: fn(KeyedSelect<'a>, usize, usize) -> String,
        [cap, counted]: [usize; 2],
        context: &RequestContext,
    ) -> Result<Rows, RemoteError> {
        let (columns, mut due) = (batch.select.columns(), 0);
        let offsets = (0..counted).step_by(cap.max(1));
        let queries = offsets.map(|offset| batch.select.with_base(slice(batch, offset, cap.min(counted - offset))));
        let pages = futures_util::stream::iter(queries).map(async |query| self.page(&query, &columns, context).await);
        let (mut pages, mut rows) = (pages.buffered(self.settings().requests_at_once), Rows::new(columns.len()));
        while let Some(page) = pages.next().await {
            due += cap;
            rows.append(page?.rows);
            if rows.bytes() as u64 > self.settings().max_reply {
                return Err(RemoteError::TooLarge(self.settings().max_reply));
            }
            if rows.len() != due.min(counted) || cap == 0 {
                break;
            }
        }
        Ok(rows)
    }

    fn may_be_capped(&self, page: &Page) -> bool {
        let (len, mut state) = (page.rows.len(), self.state.lock());
        state.max_rows = state.max_rows.max(len);
        let is_round = len >= 50 && len.is_multiple_of(50) || len >= 64 && len.is_power_of_two();
        let is_suspect = is_round && !state.is_confed && (len >= USUAL_CAP || len == state.max_rows);
        page.is_capped || is_suspect || self.settings().row_cap.is_some_and(|cap| len >= cap)
    }

    async fn count(&self, batch: KeyedSelect<'_>, context: &RequestContext) -> Result<usize, RemoteError> {
        let name = batch.select.unused("rows");
        let query = format!("SELECT (COUNT(*) AS ?{name}) {{ {{ {} }} }}", batch.plain());
        let rows = self.page(&batch.select.with_base(query), &[name], context).await?.rows;
        let count = (rows.len() == 1).then(|| rows.number(0, 0)).flatten();
        count.ok_or_else(|| RemoteError::Malformed("a COUNT gave no number".into()))
    }
}

fn distinct_rows(rows: &Rows) -> usize {
    (0..rows.len()).map(|row| rows.row(row).collect::<Vec<_>>()).collect::<HashSet<_>>().len()
}
