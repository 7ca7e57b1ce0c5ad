//! The values that a join compares, as it needs them: hashed so that equal ones meet, and sorted.

use std::hash::BuildHasher;
use std::mem::{Discriminant, discriminant};

use confed_sparql::algebra::Expr;
use foldhash::quality::FixedState;

use super::SortKey;
use super::compare::Known;
use super::evaluator::{Evaluator, Row};
use super::number::Number;
use super::value::Value;
use crate::Batch;
use crate::error::Result;

pub(crate) struct Operand<'a>(pub(super) Value<'a>);

/// Names a set of values in which, if one passes a comparison with anything, so does each that lies further that way.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct TotalOrder(Discriminant<Known<'static>>, Option<Discriminant<Number>>, bool);

impl<'a> Operand<'a> {
    pub fn sort_key(self) -> SortKey<'a> {
        SortKey::of_value(self.0)
    }

    pub fn total_order(&self) -> Option<TotalOrder> {
        let (known, number, has_zone) = match Known::of(&self.0)? {
            Known::String(_) => (Known::String(""), None, false),
            Known::Number(number) if number.to_double().is_nan() => return None,
            Known::Number(number) => (Known::Number(number), Some(discriminant(&number)), false),
            Known::DateTime(moment) => (Known::DateTime(moment), None, moment.timezone_offset().is_some()),
            Known::Date(date) => (Known::Date(date), None, date.timezone_offset().is_some()),
            _ => return None,
        };
        Some(TotalOrder(discriminant(&known), number, has_zone))
    }
}

impl Evaluator<'_> {
    /// Visits each row, with the expression's value there unless that is an error.
    pub fn visit_operands(
        &self,
        expr: &Expr,
        batch: &Batch,
        mut visit: impl FnMut(usize, Option<Operand<'_>>),
    ) -> Result {
        self.visit_rows(expr, batch, |number| visit(number, self.value(expr, Row { batch, number }).map(Operand)))
    }

    /// For each row with a value, two hashes that all equal values share. The second is `u32::MAX` for a float.
    pub fn value_hashes(&self, expr: &Expr, batch: &Batch) -> Result<Vec<Option<[u32; 2]>>> {
        self.each_row(expr, batch, |row| self.value(expr, row).map(|value| hashes(&value)))
    }
}

fn hashes(value: &Value<'_>) -> [u32; 2] {
    fn hash(value: impl std::hash::Hash) -> u32 {
        (FixedState::default().hash_one(value) >> 33) as u32
    }
    // Adding zero makes one value of 0 and -0.
    let exact = match Known::of(value) {
        Some(Known::Number(number)) => {
            let double = number.to_double() + 0.0;
            let coarse = hash((double as f32 + 0.0).to_bits());
            return [coarse, if let Number::Float(_) = number { u32::MAX } else { hash(double.to_bits()) }];
        }
        Some(Known::String(text)) => hash(text),
        Some(Known::Boolean(holds)) => hash(holds),
        Some(Known::DateTime(moment)) => hash(moment),
        Some(Known::Date(date)) => hash(date),
        Some(Known::Year(year)) => hash(year),
        Some(Known::Month(month)) => hash(month),
        Some(Known::Time(time)) => hash(time),
        Some(Known::Duration(duration)) => hash(duration),
        None => value.with_term(|term| hash(term)),
    };
    [exact; 2]
}
