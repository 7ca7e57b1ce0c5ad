//! Several small queries to one server as one request: a `UNION` of subqueries, with a column that tells them apart.

use crate::exchange::RequestContext;
use crate::{Capability, Endpoint, KEYS_IN_A_REQUEST, RemoteError, Rows, Select};

const MAX_PARTS: usize = 16;
const MAX_KEYS: usize = 3 * KEYS_IN_A_REQUEST;

/// Whether `next` may join the `parts` of a request.
pub(crate) fn fits(endpoint: &Endpoint, parts: &[&Select], next: &Select) -> bool {
    let is_plain = |select: &Select| {
        select.is_small && select.packable.is_none() && select.base.is_none() && !select.variables.is_empty()
    };
    let keys = |select: &&Select| select.keys.as_ref().map_or(0, |keys| keys.rows.len());
    is_plain(next)
        && parts.first().is_some_and(|first| is_plain(first))
        && parts.len() < MAX_PARTS
        && parts.iter().chain([&next]).map(keys).sum::<usize>() <= MAX_KEYS
        && parts.iter().chain([&next]).all(|part| keys(part) <= KEYS_IN_A_REQUEST)
        && endpoint.dialect().has(Capability::Subqueries)
}

impl Endpoint {
    /// The rows of each part. `None` if the server refuses the whole or may have capped it, so that each has to go alone.
    pub(crate) async fn combined_rows(
        &self,
        parts: &[&Select],
        context: &RequestContext,
    ) -> Result<Option<Vec<Rows>>, RemoteError> {
        let (mut whole, mut places) = (Select::default(), Vec::new());
        for part in parts {
            let mut place = |name: String| {
                whole.variables.iter().position(|known| *known == name).unwrap_or_else(|| {
                    whole.variables.push(name);
                    whole.variables.len() - 1
                })
            };
            places.push(Vec::from_iter(part.columns().into_iter().map(&mut place)));
        }
        let (name, last) = (whole.unused("i"), whole.variables.len());
        let branch =
            |(number, part): (usize, &&Select)| format!("{{ {{ {} }} BIND(\"{number}\" AS ?{name}) }}", part.text());
        whole.pattern = parts.iter().enumerate().map(branch).collect::<Vec<_>>().join(" UNION ");
        whole.variables.push(name);
        let rows = match self.page(&whole.text(), &whole.variables, context).await {
            Ok(page) if !self.may_be_capped(&page) => page.rows,
            Err(error) if !error.is_refusal() => return Err(error),
            _ => return Ok(None),
        };
        let numbers: Option<Vec<usize>> = (0..rows.len()).map(|row| rows.number(row, last)).collect();
        Ok(numbers.map(|numbers| {
            let own = |(number, places): (usize, &Vec<usize>)| {
                rows.part((0..rows.len()).filter(|&row| numbers[row] == number), places)
            };
            places.iter().enumerate().map(own).collect()
        }))
    }
}
