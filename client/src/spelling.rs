//! The terms of a reply as the store means them, where its server spells them otherwise.

use std::borrow::Cow;
use std::fmt::Write;

use confed_store::Term;
use oxrdf::vocab::xsd;

use crate::exchange::RequestContext;
use crate::results::key_of;
use crate::syntax::is_floating;
use crate::{Capability, Cell, Dialect, Endpoint, RemoteError, Rows, Select};

const NUMBER_FORMS: [Capability; 4] =
    [Capability::IntegerType, Capability::DecimalForm, Capability::DoubleDigits, Capability::DecimalDigits];
/// Beyond the range of a double.
const MAX_EXPONENT: u32 = 400;

impl Endpoint {
    /// Mends the numbers in the `rows` that `select` gave. The dialect is tested only as far as those call for it.
    pub(crate) async fn with_true_numbers(
        &self,
        select: &Select,
        mut rows: Rows,
        context: &RequestContext,
    ) -> Result<Rows, RemoteError> {
        let dialect = self.dialect();
        if NUMBER_FORMS.into_iter().all(|capability| dialect.has(capability)) {
            return Ok(rows);
        }
        let doubts = rows.cells().flat_map(doubts_about).copied().collect();
        self.ensure_tested(doubts, context).await?;
        let dialect = self.dialect();
        if rows.cells().any(|cell| may_be_rounded(cell, dialect)) {
            rows = self.rows_with_all_digits(select, dialect, context).await?;
        }
        if !doubts.is_empty() {
            rows.replace_terms(|term| mended(term, dialect));
        }
        Ok(rows)
    }

    /// Applies the store's `rewrite`.
    pub(crate) fn as_seen(&self, mut rows: Rows) -> Rows {
        let rewrite = &self.settings().rewrite;
        if !rewrite.is_empty() {
            rows.replace_terms(|term| match term {
                Term::Iri(iri) if let Cow::Owned(seen) = rewrite.seen(iri) => Some(key_of(Term::Iri(&seen))),
                _ => None,
            });
        }
        rows
    }

    /// For a server that rounds numbers: also selects the `STR` of each variable, which keeps all digits.
    async fn rows_with_all_digits(
        &self,
        select: &Select,
        dialect: Dialect,
        context: &RequestContext,
    ) -> Result<Rows, RemoteError> {
        let (mut wider, width) = (select.clone(), select.variables.len());
        for variable in &select.variables {
            let digits = wider.unused(&format!("{variable}_digits"));
            let _ = write!(wider.pattern, " BIND(STR(?{variable}) AS ?{digits})");
            wider.variables.push(digits);
        }
        let rows = self.raw_rows(&wider, context).await?;
        // The wider rows have the variables, then their digits, then the count if there is one.
        Ok(rows.rewritten(select.columns().len(), |row, column| match rows.cell(row, column) {
            _ if column == width => rows.cell(row, 2 * width),
            cell @ Cell::Term(Term::Typed { datatype, .. }) if may_be_rounded(cell, dialect) => {
                rows.text(row, width + column).map_or(cell, |value| Cell::Term(Term::Typed { value, datatype }))
            }
            cell => cell,
        }))
    }
}

/// What a server must have for this cell to be taken as it is.
fn doubts_about(cell: Cell<'_>) -> &'static [Capability] {
    match cell {
        Cell::Term(term) if is_floating(term) => &[Capability::DoubleDigits],
        Cell::Term(Term::Typed { datatype, .. }) if datatype == xsd::INT.as_str() => &[Capability::IntegerType],
        Cell::Term(Term::Typed { datatype, .. }) if datatype == xsd::DECIMAL.as_str() => {
            &[Capability::DecimalForm, Capability::DecimalDigits]
        }
        _ => &[],
    }
}

fn may_be_rounded(cell: Cell<'_>, dialect: Dialect) -> bool {
    let doubts = doubts_about(cell);
    doubts.contains(&Capability::DoubleDigits) && !dialect.has(Capability::DoubleDigits)
        || doubts.contains(&Capability::DecimalDigits) && dialect.lacks(Capability::DecimalDigits)
}

/// QLever calls every integer an `xsd:int`, and writes a decimal as C's `%g` does.
fn mended(term: Term<'_>, dialect: Dialect) -> Option<String> {
    let Term::Typed { value, datatype } = term else { return None };
    if datatype == xsd::INT.as_str() && dialect.lacks(Capability::IntegerType) {
        Some(key_of(Term::typed(value, xsd::INTEGER.as_str())))
    } else if datatype == xsd::DECIMAL.as_str() && !dialect.has(Capability::DecimalForm) {
        Some(key_of(Term::typed(&without_exponent(value)?, datatype)))
    } else {
        None
    }
}

fn without_exponent(number: &str) -> Option<String> {
    let (mantissa, exponent) = number.split_once(['e', 'E'])?;
    let exponent = exponent.parse::<i32>().ok().filter(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT)?;
    let (sign, mantissa) = mantissa.strip_prefix('-').map_or(("", mantissa), |rest| ("-", rest));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let zeros = "0".repeat(exponent.unsigned_abs() as usize);
    let padded = [&*zeros, &digits, &zeros].concat();
    let (whole, fraction) = padded.split_at((zeros.len() + whole.len()).saturating_add_signed(exponent as isize));
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    Some(format!("{sign}{whole:0>1}{}{fraction}", if fraction.is_empty() { "" } else { "." }))
}

#[cfg(test)]
mod tests {
    use super::without_exponent;

    #[test]
    fn an_exponent_moves_the_point() {
        for (given, plain) in
            [("1e-05", "0.00001"), ("-1.25E+1", "-12.5"), ("1.5e+20", "150000000000000000000"), ("0e0", "0")]
        {
            assert_eq!(without_exponent(given).as_deref(), Some(plain));
        }
        assert_eq!(["1.5", "e5", "1e", "1e999", "é1e1"].map(without_exponent), [const { None }; 5]);
    }
}
