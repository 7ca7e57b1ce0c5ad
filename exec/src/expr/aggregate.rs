//! The running state of one [aggregate](https://www.w3.org/TR/sparql11-query/#aggregateAlgebra), for all groups.

use std::cmp::Ordering;
use std::ops::Range;

use confed_sparql::algebra::{Aggregate, AggregateFunction, Arithmetic, Expr};
use confed_sparql::{Terms, UNBOUND};
use confed_store::{Term, TermId};

use super::errors::{Cause, ErrorLog};
use super::evaluator::Row;
use super::number::Number;
use super::scalar::Scalar;
use super::value::Value;
use super::{Evaluator, SortKey};
use crate::Batch;
use crate::error::Result;

/// The log of a step, and the position of the aggregate in it.
type Errors<'a> = (&'a ErrorLog, usize);

/// Each list has an entry for each group. `None` in a sum or a text is a group that has met an error.
pub(crate) struct Accumulators<'a>(State<'a>);

enum State<'a> {
    Count(Vec<u64>),
    Sum {
        /// Each sum, with the number of its values.
        totals: Vec<Option<(Number, u64)>>,
        is_mean: bool,
    },
    /// Keeps the value that compares this way to the others. `Equal` keeps the first.
    Best {
        best: Vec<Candidate>,
        wanted: Ordering,
    },
    Concat {
        /// Each text, with whether it has had no value yet.
        texts: Vec<Option<(String, bool)>>,
        separator: &'a str,
        bytes: usize,
    },
}

/// A term with its value. A number that was worked out has no id yet.
#[derive(Clone, Copy)]
struct Candidate(TermId, Scalar);

impl Candidate {
    const NONE: Self = Self(UNBOUND, Scalar::Error);

    #[inline]
    fn keep_if(&mut self, wanted: Ordering, new: Self, terms: &Terms) {
        let is_better = match (new.1, self.1) {
            (Scalar::Error, _) => false,
            (_, Scalar::Error) => true,
            _ if wanted.is_eq() || new.0 == self.0 && new.0 != UNBOUND => false,
            (ours, theirs) => {
                ours.quick_order(theirs).unwrap_or_else(|| new.key(terms).cmp(&self.key(terms))) == wanted
            }
        };
        if is_better {
            *self = new;
        }
    }

    fn key(self, terms: &Terms) -> SortKey<'_> {
        if let Scalar::Number(number) = self.1 { SortKey::of_number(number) } else { SortKey::of(terms.get(self.0)) }
    }
}

impl<'a> Accumulators<'a> {
    pub fn new(aggregate: &'a Aggregate) -> Self {
        let best = |wanted| State::Best { best: Vec::new(), wanted };
        let Aggregate::Of { function, .. } = aggregate else { return Self(State::Count(Vec::new())) };
        Self(match function {
            AggregateFunction::Count => State::Count(Vec::new()),
            AggregateFunction::Sum => State::Sum { totals: Vec::new(), is_mean: false },
            AggregateFunction::Avg => State::Sum { totals: Vec::new(), is_mean: true },
            AggregateFunction::Min => best(Ordering::Less),
            AggregateFunction::Max => best(Ordering::Greater),
            AggregateFunction::Sample => best(Ordering::Equal),
            AggregateFunction::GroupConcat { separator } => {
                State::Concat { texts: Vec::new(), separator: separator.as_deref().unwrap_or(" "), bytes: 0 }
            }
        })
    }

    /// Makes room for this many groups.
    pub fn grow(&mut self, groups: usize) {
        match &mut self.0 {
            State::Count(counts) => counts.resize(groups, 0),
            State::Sum { totals, .. } => totals.resize(groups, Some((Number::Integer(0), 0))),
            State::Best { best, .. } => best.resize(groups, Candidate::NONE),
            State::Concat { texts, .. } => texts.resize(groups, Some((String::new(), true))),
        }
    }

    /// The argument's value in each row. One bad value leaves a sum or a text unbound, and the others pass over it.
    pub fn values(
        &self,
        argument: &Expr,
        batch: &Batch,
        evaluator: &Evaluator<'_>,
        errors: Errors<'_>,
    ) -> Result<Vec<TermId>> {
        let values = evaluator.checked_column(argument, batch, errors)?;
        if let (State::Sum { .. } | State::Concat { .. }, Expr::Var(_)) = (&self.0, argument) {
            evaluator.note_errors(errors, argument, batch, (0..values.len()).filter(|&row| values[row] == UNBOUND));
        }
        Ok(values)
    }

    /// Adds the argument's value in each row to the row's group. With no argument, each row counts.
    pub fn add(
        &mut self,
        argument: Option<&Expr>,
        batch: &Batch,
        groups: &[u32],
        evaluator: &Evaluator<'_>,
        errors: Errors<'_>,
    ) -> Result {
        let rows = groups.iter().enumerate().map(|(row, &group)| (row, group as usize));
        match (&mut self.0, argument) {
            (State::Count(counts), None) if counts.len() == 1 => counts[0] = counts[0].saturating_add(batch.weight()),
            (State::Count(counts), _) => {
                let values = argument.map(|argument| evaluator.checked_column(argument, batch, errors)).transpose()?;
                let weight =
                    |row| batch.weight_of(row) * u64::from(values.as_ref().is_none_or(|ids| ids[row] != UNBOUND));
                match &mut counts[..] {
                    [only] => *only = (0..batch.len()).map(weight).fold(*only, u64::saturating_add),
                    _ => rows.for_each(|(row, group)| counts[group] = counts[group].saturating_add(weight(row))),
                }
            }
            (State::Sum { totals, .. }, Some(argument))
                // Sums of such numbers and weights cannot overflow.
                if batch.weight() <= u32::MAX.into()
                    && totals.len() <= batch.len()
                    && let Some(integers) = evaluator.integers(argument, batch) =>
            {
                let mut sums = vec![(0, 0); totals.len()];
                for (row, group) in rows {
                    let ((sum, count), weight) = (&mut sums[group], batch.weight_of(row));
                    (*sum, *count) = (*sum + i128::from(integers[row]) * i128::from(weight), *count + weight);
                }
                let sums = sums.into_iter().map(|(sum, count)| Some((Number::Integer(sum), count)));
                totals.iter_mut().zip(sums).for_each(|(total, sum)| add_part(total, sum, evaluator, errors));
            }
            (State::Best { best, wanted }, Some(argument))
                if best.len() <= batch.len()
                    && let Some(integers) = evaluator.integers(argument, batch) =>
            {
                let mut winners = vec![None; best.len()];
                for (row, group) in rows {
                    if winners[group].is_none_or(|winner: usize| wanted.is_ne() && integers[row].cmp(&integers[winner]) == *wanted) {
                        winners[group] = Some(row);
                    }
                }
                for (best, row) in best.iter_mut().zip(winners).filter_map(|(best, row)| Some((best, row?))) {
                    let id = match argument {
                        Expr::Var(var) => batch.get(*var, row),
                        Expr::Term(id) => *id,
                        _ => UNBOUND,
                    };
                    best.keep_if(*wanted, Candidate(id, Scalar::Number(Number::Integer(integers[row].into()))), evaluator.terms());
                }
            }
            (State::Sum { totals, .. }, Some(argument)) => {
                let (numbers, mut failed) = (evaluator.scalars(argument, batch)?, Vec::new());
                for (row, group) in rows {
                    let weight = batch.weight_of(row);
                    let part =
                        evaluator.number(numbers[row], argument, batch, row).and_then(|number| number.times(weight));
                    failed
                        .extend((!add_to(&mut totals[group], part.zip(Some(weight))) || part.is_none()).then_some(row));
                }
                evaluator.note_bad_summands(errors, argument, batch, failed);
            }
            (State::Best { best, wanted }, Some(argument)) => {
                let (ids, scalars) = evaluator.candidates(argument, batch, errors)?;
                let id = |row| ids.as_ref().map_or(UNBOUND, |ids: &Vec<TermId>| ids[row]);
                rows.for_each(|(row, group)| {
                    best[group].keep_if(*wanted, Candidate(id(row), scalars[row]), evaluator.terms())
                });
            }
            (State::Concat { texts, separator, bytes }, Some(argument)) => {
                let (values, mut failed) = (evaluator.column(argument, batch)?, Vec::new());
                // One batch of long texts can pass the limit many times over.
                let (mut held, before) = (evaluator.budget.hold(0)?, *bytes);
                let mut parts = Vec::with_capacity(values.len());
                evaluator.terms().visit_all(&values, |_, term| parts.push(term.and_then(Term::text)));
                for ((row, group), more) in rows.zip(parts) {
                    *bytes += append_to(&mut texts[group], separator, more);
                    failed.extend(more.is_none().then_some(row));
                    if *bytes - before > held.bytes() {
                        held.resize(2 * (*bytes - before))?;
                    }
                }
                evaluator.note_bad_summands(errors, argument, batch, failed);
            }
            (_, None) => {}
        }
        Ok(())
    }

    /// Adds each group of `part` to the group at its position in `groups`. Its rows come after all earlier ones.
    pub fn merge(&mut self, part: Self, groups: &[u32], evaluator: &Evaluator<'_>, errors: Errors<'_>) {
        let groups = groups.iter().map(|&group| group as usize);
        match (&mut self.0, part.0) {
            (State::Count(counts), State::Count(more)) => {
                groups.zip(more).for_each(|(group, more)| counts[group] = counts[group].saturating_add(more))
            }
            (State::Sum { totals, .. }, State::Sum { totals: more, .. }) => {
                groups.zip(more).for_each(|(group, more)| add_part(&mut totals[group], more, evaluator, errors))
            }
            (State::Best { best, wanted }, State::Best { best: more, .. }) => {
                groups.zip(more).for_each(|(group, more)| best[group].keep_if(*wanted, more, evaluator.terms()))
            }
            (State::Concat { texts, separator, bytes }, State::Concat { texts: more, .. }) => {
                for (group, more) in groups.zip(more) {
                    match (&mut texts[group], more) {
                        (text @ Some((_, true)), Some(more)) => *bytes += text.insert(more).0.capacity(),
                        (text, more) => *bytes += append_to(text, separator, more.as_ref().map(|more| &*more.0)),
                    }
                }
            }
            _ => unreachable!("both are for one aggregate"),
        }
    }

    pub fn bytes(&self) -> usize {
        match &self.0 {
            State::Count(counts) => 2 * size_of_val(counts.as_slice()),
            State::Sum { totals, .. } => 2 * size_of_val(totals.as_slice()),
            State::Best { best, .. } => 2 * size_of_val(best.as_slice()),
            State::Concat { texts, bytes, .. } => 2 * size_of_val(texts.as_slice()) + bytes,
        }
    }

    pub fn results(&self, groups: Range<usize>, evaluator: &Evaluator<'_>) -> Vec<TermId> {
        match &self.0 {
            State::Count(counts) => {
                evaluator.ids_of(counts[groups].iter().map(|&count| Some(Number::Integer(count.into()))))
            }
            State::Sum { totals, is_mean } => {
                let result = |(sum, count): (Number, u64)| match *is_mean && count > 0 {
                    true => sum.combined(Arithmetic::Divide, Number::Integer(count.into())),
                    false => Some(sum),
                };
                evaluator.ids_of(totals[groups].iter().map(|total| total.and_then(result)))
            }
            State::Best { best, .. } => {
                let best = &best[groups];
                let computed = evaluator.ids_of(best.iter().map(|own| own.1.number().filter(|_| own.0 == UNBOUND)));
                best.iter().zip(computed).map(|(own, computed)| own.0.min(computed)).collect()
            }
            State::Concat { texts, .. } => {
                evaluator.intern_all(texts[groups].iter().map(|text| Some(Value::plain(&text.as_ref()?.0))))
            }
        }
    }
}

/// Gives `false` if this is what spoils the total.
#[inline]
fn add_to(total: &mut Option<(Number, u64)>, more: Option<(Number, u64)>) -> bool {
    let Some((sum, count)) = *total else { return true };
    *total = more.and_then(|more| Some((sum.combined(Arithmetic::Add, more.0)?, count.saturating_add(more.1))));
    total.is_some()
}

/// Adds the sum of some rows, and notes if that is too much.
#[inline]
fn add_part(
    total: &mut Option<(Number, u64)>,
    part: Option<(Number, u64)>,
    evaluator: &Evaluator<'_>,
    errors: Errors<'_>,
) {
    if let (false, Some((sum, rows))) = (add_to(total, part), part) {
        errors.0.add(errors.1, rows, || Some(Cause::Summand(Value::Number(sum).intern(evaluator.terms()))));
    }
}

/// Gives the bytes that this may have taken.
fn append_to(text: &mut Option<(String, bool)>, separator: &str, more: Option<&str>) -> usize {
    let (Some((own, is_first)), Some(more)) = (&mut *text, more) else {
        *text = None;
        return 0;
    };
    own.extend([if std::mem::take(is_first) { "" } else { separator }, more]);
    2 * (separator.len() + more.len())
}

impl Evaluator<'_> {
    fn note_bad_summands(&self, (errors, position): Errors<'_>, argument: &Expr, batch: &Batch, failed: Vec<usize>) {
        let Some(&first) = failed.first() else { return };
        let rows = failed.iter().map(|&row| batch.weight_of(row)).fold(0, u64::saturating_add);
        errors.add(position, rows, || match self.value(argument, Row { batch, number: first }) {
            Some(value) => Some(Cause::Summand(value.intern(self.terms()))),
            None => self.cause(argument, batch, first),
        });
    }

    /// The value of each row, and its id unless all are numbers that were worked out.
    fn candidates(
        &self,
        argument: &Expr,
        batch: &Batch,
        errors: Errors<'_>,
    ) -> Result<(Option<Vec<TermId>>, Vec<Scalar>)> {
        if let Some(numbers) = self.computed_numbers(argument, batch)? {
            self.note_errors(
                errors,
                argument,
                batch,
                (0..batch.len()).filter(|&row| matches!(numbers[row], Scalar::Error)),
            );
            return Ok((None, numbers));
        }
        let ids = self.checked_column(argument, batch, errors)?;
        let scalars = self.scalars_of(&ids);
        Ok((Some(ids), scalars))
    }
}
