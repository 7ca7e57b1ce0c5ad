//! All the rows of a SELECT, in as many requests as it takes: batches of keys, and pages past a row cap.

use std::collections::HashSet;

use futures_util::StreamExt;
use futures_util::future::try_join_all;

use crate::exchange::{Page, RequestContext};
use crate::select::KeyedSelect;
use crate::{Endpoint, Key, RemoteError, Rows, Select};

/// Under 1,000, which every server takes. Not round, so that a row for each key does not look like a cap.
pub const KEYS_IN_A_REQUEST: usize = 997;
/// A refused batch is split in two only if it has this many keys. A smaller one was refused for another reason.
const MIN_KEYS_TO_SPLIT: usize = 32;
/// A round number of rows from this size on is always checked for a cap, even if the server once sent more.
const USUAL_CAP: usize = 1000;

impl Endpoint {
    /// The terms are as the server gives them.
    pub(crate) async fn raw_rows(&self, select: &Select, context: &RequestContext) -> Result<Rows, RemoteError> {
        let Some(keys) = &select.keys else { return self.batch_rows(select.batch(&[]), context).await };
        let batches = keys.rows.chunks(KEYS_IN_A_REQUEST).map(|keys| self.in_batches(select, keys, context));
        let mut rows = Rows::new(select.columns().len());
        try_join_all(batches).await?.into_iter().for_each(|part| rows.append(part));
        Ok(rows)
    }

    /// Halves a batch that is refused. One part goes at a time, so that a server which refuses them all gets only a few.
    async fn in_batches(
        &self,
        select: &Select,
        mut keys: &[Key],
        context: &RequestContext,
    ) -> Result<Rows, RemoteError> {
        let (mut rows, mut size) = (Rows::new(select.columns().len()), keys.len());
        while !keys.is_empty() {
            let (batch, rest) = keys.split_at(size.min(keys.len()));
            match self.batch_rows(select.batch(batch), context).await {
                Err(error)
                    if error.is_refusal()
                        && batch.len() >= if error.is_for_length() { 2 } else { MIN_KEYS_TO_SPLIT } =>
                {
                    size = batch.len().div_ceil(2);
                }
                part => {
                    rows.append(part?);
                    keys = rest;
                }
            }
        }
        Ok(rows)
    }

    /// The rows of one batch. If the first reply may be capped, they are counted and then fetched in pages.
    async fn batch_rows(&self, batch: KeyedSelect<'_>, context: &RequestContext) -> Result<Rows, RemoteError> {
        let (select, columns) = (batch.select, batch.select.columns());
        let first = self.page(&select.with_base(batch.plain()), &columns, context).await?;
        let cap = first.rows.len();
        if select.limit.is_some_and(|limit| cap >= limit) || !self.may_be_capped(&first) && cap >= context.expected_rows
        {
            return Ok(first.rows);
        }
        // A server that cannot count may still show that there is no further row.
        let is_all = async || {
            self.page(&select.with_base(batch.slice(cap, 1)), &columns, context).await.map(|next| next.rows.is_empty())
        };
        let counts_slowly = self.state.lock().counts_slowly;
        if counts_slowly && is_all().await? {
            return Ok(first.rows);
        }
        let counted = match self.count(batch, context).await {
            Err(error) if !counts_slowly && (error.is_refusal() || matches!(error, RemoteError::TooSlow { .. })) => {
                self.state.lock().counts_slowly |= error.is_timeout();
                return if is_all().await? { Ok(first.rows) } else { Err(error) };
            }
            counted => counted?,
        };
        if counted <= cap {
            return Ok(first.rows);
        }

        if context.max_pages.is_some_and(|pages| counted > pages * cap)
            || context.keeps_blanks_whole && first.rows.has_blanks()
        {
            return Err(RemoteError::Paging { cap, got: cap, counted });
        }

        // Sorting anew for each page is slow. Unsorted pages will do if they give the counted number of distinct rows.
        let is_set = select.distinct || select.is_set;
        if is_set && !first.rows.has_blanks() {
            match self.pages(batch, KeyedSelect::slice, [cap, counted], context).await {
                Ok(rows) if !rows.has_blanks() && distinct_rows(&rows) == counted => return Ok(rows),
                Err(error) if !error.is_refusal() => return Err(error),
                _ => {}
            }
        }
        let rows = self.pages(batch, KeyedSelect::sorted_slice, [cap, counted], context).await?;
        // Rows that sort as equal may change places between requests, and then one comes twice and one never.
        let got = if is_set { distinct_rows(&rows) } else { rows.len() };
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

    pub(crate) fn may_be_capped(&self, page: &Page) -> bool {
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
