//! The values of one side of a sorted join in the order of `ORDER BY`, and which of them a comparison can hold for.
//!
//! Invariant: each value that passes is within the range that is given. That order agrees with `<`, but `<=` also holds
//! between numbers that are equal once rounded, so those bounds are widened.

use std::mem::discriminant;
use std::ops::Range;

use confed_plan::JoinComparison;
use confed_sparql::algebra::{Comparison, Expr};
use confed_store::TermId;
use oxsdatatypes::DayTimeDuration;

use super::SortKey;
use super::errors::{Cause, ErrorLog};
use super::evaluator::{Evaluator, Row};
use super::number::Number;
use super::times::DURATIONS;
use super::value::Value;
use crate::Batch;
use crate::error::Result;

/// By more than what share rounding moves a float, and a double.
const FLOAT_ROUNDING: f64 = 1e-6;
const DOUBLE_ROUNDING: f64 = 1e-15;

pub(crate) struct Ranking {
    /// Ascending, each once. A value's rank is its position.
    keys: Vec<SortKey<'static>>,
    /// By row. A row with no value has the rank of [`SortKey::Unbound`], which no comparison allows.
    ranks: Vec<u32>,
    has_floats: bool,
    /// A value, to name in a hint.
    example: Option<TermId>,
}

impl Ranking {
    pub fn new(evaluator: &Evaluator<'_>, expr: &Expr, rows: &Batch) -> Result<Self> {
        let mut held = evaluator.budget.hold(rows.len() * size_of::<(SortKey<'_>, u32)>())?;
        let (mut sorted, mut has_floats, mut example, mut text) = (Vec::with_capacity(rows.len()), false, None, 0);
        evaluator.visit_operands(expr, rows, |row, operand| {
            example = example.or_else(|| Some(operand.as_ref()?.0.intern(evaluator.terms())));
            has_floats |= operand.as_ref().is_some_and(|own| matches!(own.0.number(), Some(Number::Float(_))));
            let key = operand.map_or(SortKey::Unbound, |own| own.sort_key().into_owned());
            text += key.text_len();
            // Past the limit, the next check stops the query.
            if text > held.bytes() / 2 {
                held.resize(held.bytes() + std::mem::take(&mut text)).ok();
            }
            sorted.push((key, row as u32));
        })?;
        sorted.sort_unstable();
        let (mut keys, mut ranks) = (Vec::new(), vec![0; rows.len()]);
        for (key, row) in sorted {
            if keys.last() != Some(&key) {
                keys.push(key);
            }
            ranks[row as usize] = keys.len() as u32 - 1;
        }
        Ok(Self { keys, ranks, has_floats, example })
    }

    pub fn ranks(&self) -> &[u32] {
        &self.ranks
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.keys[..])
            + self.keys.iter().map(SortKey::text_len).sum::<usize>()
            + size_of_val(&self.ranks[..])
    }

    /// For each row of the other side, the ranks for which the comparison can hold.
    pub fn allowed(
        &self,
        evaluator: &Evaluator<'_>,
        own: &JoinComparison,
        batch: &Batch,
        errors: (&ErrorLog, usize),
    ) -> Result<Vec<Range<u32>>> {
        let margin =
            own.margin.as_ref().map(|(expr, is_taken)| (evaluator.value(expr, Row { batch, number: 0 }), *is_taken));
        let (mut ranges, mut failed, mut foreign) = (Vec::with_capacity(batch.len()), Vec::new(), Vec::new());
        evaluator.visit_operands(&own.probe, batch, |row, operand| {
            failed.extend(operand.is_none().then_some(row));
            let range = operand.map_or(Some(0..0), |operand| match &margin {
                Some((margin, is_taken)) => self.within_margin(own.comparison, operand.0, margin.as_ref(), *is_taken),
                None => self.beyond(own.comparison, operand.0),
            });
            foreign.extend(range.is_none().then_some(row));
            ranges.push(range.unwrap_or_default());
        })?;
        evaluator.note_errors(errors, &own.probe, batch, failed.into_iter());
        if let Some((&number, example)) = foreign.first().zip(self.example) {
            errors.0.add(errors.1, foreign.len() as u64, || {
                let value = evaluator.value(&own.probe, Row { batch, number })?.intern(evaluator.terms());
                let compared = Expr::Compare(own.comparison, Box::new([own.build.clone(), own.probe.clone()]));
                Some(Cause::Operands(compared, vec![example, value]))
            });
        }
        Ok(ranges)
    }

    /// `None` if no value is of the same kind as `limit`, or that kind has no order.
    fn beyond(&self, comparison: Comparison, limit: Value<'_>) -> Option<Range<u32>> {
        let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
        if let Some(number) = limit.number().filter(|_| !is_strict) {
            return self.beyond_number(comparison, number, Number::Integer(0));
        }
        let key = Some(SortKey::of_value(limit)).filter(|key| !matches!(key, SortKey::Blank(_) | SortKey::Iri(_)))?;
        // Years and durations with one key may yet be in order.
        self.beyond_key(comparison, &key, is_strict && !matches!(key, SortKey::Year(..) | SortKey::Duration(_)))
    }

    /// For `limit` and `margin` together.
    fn within_margin(
        &self,
        comparison: Comparison,
        limit: Value<'_>,
        margin: Option<&Value<'_>>,
        is_taken: bool,
    ) -> Option<Range<u32>> {
        if let Some((limit, margin)) = limit.number().zip(margin.and_then(Value::number)) {
            let margin =
                if is_taken { margin.negated().unwrap_or(Number::Double(-margin.to_double())) } else { margin };
            return self.beyond_number(comparison, limit, margin);
        }
        let span =
            margin.and_then(|margin| margin.parsed::<DayTimeDuration>(DURATIONS)).map(DayTimeDuration::as_seconds);
        let moved = match (SortKey::of_value(limit), span) {
            (SortKey::Instant(seconds), Some(span)) => {
                if is_taken {
                    seconds.checked_sub(span)
                } else {
                    seconds.checked_add(span)
                }
            }
            _ => None,
        };
        moved.map_or(Some(0..u32::MAX), |seconds| self.beyond_key(comparison, &SortKey::Instant(seconds), false))
    }

    fn beyond_number(&self, comparison: Comparison, limit: Number, margin: Number) -> Option<Range<u32>> {
        let has_floats = self.has_floats || [limit, margin].iter().any(|own| matches!(own, Number::Float(_)));
        let (limit, margin) = (limit.to_double(), margin.to_double());
        let slack = match has_floats {
            true => (limit.abs() + margin.abs()) * FLOAT_ROUNDING + f64::from(f32::MIN_POSITIVE),
            false => (limit.abs() + margin.abs()) * DOUBLE_ROUNDING,
        };
        let is_lower = matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual);
        let (bound, fallback) = if is_lower {
            (limit + margin - slack, f64::NEG_INFINITY)
        } else {
            (limit + margin + slack, f64::INFINITY)
        };
        self.beyond_key(comparison, &SortKey::around(if bound.is_nan() { fallback } else { bound }, is_lower), false)
    }

    fn beyond_key(&self, comparison: Comparison, key: &SortKey<'_>, is_strict: bool) -> Option<Range<u32>> {
        let kind = Some(self.of_kind(key)).filter(|kind| !kind.is_empty())?;
        let is_lower = matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual);
        let keys: &[SortKey<'_>] = &self.keys[kind.clone()];
        let place = kind.start + keys.partition_point(|own| if is_lower == is_strict { own <= key } else { own < key });
        Some(if is_lower { place as u32..kind.end as u32 } else { kind.start as u32..place as u32 })
    }

    /// The ranks of the keys of the same variant.
    fn of_kind(&self, key: &SortKey<'_>) -> Range<usize> {
        let (keys, is_alike): (&[SortKey<'_>], _) =
            (&self.keys, |own: &SortKey<'_>| discriminant(own) == discriminant(key));
        if keys.first().is_some_and(is_alike) && keys.last().is_some_and(is_alike) {
            return 0..keys.len();
        }
        keys.partition_point(|own| !is_alike(own) && own < key)..keys.partition_point(|own| is_alike(own) || own < key)
    }
}
