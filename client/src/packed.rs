//! Asks for the many subjects of an object in one row, which takes a fraction of the bytes and of a row cap.
//!
//! A packed reply keeps any duplicates, even for a `DISTINCT` query.
//!
//! Invariant: a packed reply counts only if it has as many whole IRIs as the server counts beside them. Otherwise the
//! query is sent as it is.

use confed_store::Term;
use confed_store::grammar::has_scheme;
use futures_util::future::try_join_all;

use crate::exchange::RequestContext;
use crate::results::STABLE_LABEL;
use crate::{Capability, Cell, Endpoint, KEYS_IN_A_REQUEST, Key, RemoteError, Rows, Select};

/// No IRI has it.
const END: char = '>';

impl Endpoint {
    /// `None` if the query has to be sent as it is.
    pub(crate) async fn packed_rows(
        &self,
        select: &Select,
        context: &RequestContext,
    ) -> Result<Option<Rows>, RemoteError> {
        let is_possible =
            [Capability::GroupConcat, Capability::Counting].into_iter().all(|one| self.dialect().has(one));
        let is_plain = select.counting.is_none() && select.limit.is_none() && select.variables.len() > 1;
        let Some(column) = select.packable.filter(|_| is_plain && is_possible && !self.state.lock().cannot_pack) else {
            return Ok(None);
        };
        let batches = select.keys.as_ref().map_or(vec![&[][..]], |keys| keys.rows.chunks(KEYS_IN_A_REQUEST).collect());
        let mut rows = Rows::new(select.variables.len());
        for part in
            try_join_all(batches.into_iter().map(|keys| self.packed_batch(select, column, keys, context))).await?
        {
            let Some(part) = part else {
                self.state.lock().cannot_pack = true;
                return Ok(None);
            };
            rows.append(part);
        }
        Ok(Some(rows))
    }

    async fn packed_batch(
        &self,
        select: &Select,
        column: usize,
        keys: &[Key],
        context: &RequestContext,
    ) -> Result<Option<Rows>, RemoteError> {
        let mut others = select.variables.clone();
        let packed = others.remove(column);
        let (list, count, group) = (select.unused("list"), select.unused("count"), format!("?{}", others.join(" ?")));
        let query = format!(
            "SELECT (GROUP_CONCAT(CONCAT(STR(?{packed}), \"{END}\"); SEPARATOR=\"\") AS ?{list}) {group} (COUNT(*) AS ?{count}) {} GROUP BY {group}",
            select.batch(keys).group()
        );
        let columns = [&others[..column], &[list], &others[column..], &[count]].concat();
        match self.page(&query, &columns, context).await {
            Ok(page) if !self.may_be_capped(&page) => Ok(unpacked(&page.rows, column, select.variables.len())),
            Err(error) if !error.is_refusal() => Err(error),
            _ => Ok(None),
        }
    }
}

/// The count is in the column after the first `width`.
fn unpacked(packed: &Rows, column: usize, width: usize) -> Option<Rows> {
    let mut rows = Rows::new(width);
    // Some servers answer a `GROUP BY` over no solutions with one row that binds nothing.
    for row in (0..packed.len()).filter(|&row| packed.cell(row, usize::from(column == 0)) != Cell::Unbound) {
        let (list, start) = (packed.text(row, column)?.strip_suffix(END)?, rows.len());
        for iri in list.split(END) {
            let is_iri = has_scheme(iri) && !iri.starts_with(STABLE_LABEL) && !iri.contains(|c| c < ' ' || c == '<');
            is_iri.then_some(())?;
            rows.push(
                (0..width)
                    .map(|place| if place == column { Cell::Term(Term::Iri(iri)) } else { packed.cell(row, place) }),
            );
        }
        (packed.number(row, width) == Some(rows.len() - start)).then_some(())?;
    }
    Some(rows)
}
