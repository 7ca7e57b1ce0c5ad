//! The join of one batch with a table.

use std::ops::Range;
use std::sync::Arc;

use confed_limits::Held;
use confed_plan::{Duplicates, Step};
use confed_sparql::algebra::{Var, VarSet};

use super::index::Index;
use super::join_table::{JoinTable, classes};
use super::keys::with_hashes;
use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::turns::Turns;

/// How far the join has got.
pub(crate) struct Probe<'q> {
    step: &'q Step,
    table: Arc<JoinTable<'q>>,
    input: Batch,
    /// For each class of input rows.
    indexes: Vec<Arc<[Index]>>,
    /// By input row.
    candidates: Vec<Candidates>,
    /// For each input row, the ranks that it takes in each dimension.
    bounds: Vec<Range<u32>>,
    turns: Turns,
    _held: Held<'q>,
}

/// What is left to try in one index for one input row.
struct Candidates {
    row: u32,
    index: [u32; 2],
    positions: Range<u32>,
}

impl<'q> Probe<'q> {
    pub fn new(
        context: &Context<'q>,
        scope: Scope<'_>,
        step: &'q Step,
        table: Arc<JoinTable<'q>>,
        input: Batch,
    ) -> Result<Self> {
        let input = with_hashes(context, step, table.comparisons, |own| &own.probe, input)?;
        let (bounds, width) = (bounds(context, step, &table, &input)?, table.dimensions.len());
        let shared = table.vars_in(&input);
        let (mut indexes, mut candidates, mut held) = (Vec::new(), Vec::new(), context.budget.hold(0)?);
        for (class, (vars, rows)) in (0..).zip(classes(&input, &shared)) {
            let keys = input.gather_if(&rows, |var| vars.contains(&var));
            indexes.push(table.indexes(&vars)?);
            for (number, index) in (0..).zip(&*indexes[class as usize]) {
                for (&row, mut positions) in rows.iter().zip(index.find_all(&keys)) {
                    if width > 0 {
                        positions = index.narrowed(positions, &bounds[row as usize * width]);
                    }
                    candidates.extend((!positions.is_empty()).then_some(Candidates {
                        row,
                        index: [class, number],
                        positions,
                    }));
                }
                held.resize(size_of_val(&candidates[..]))?;
            }
        }
        candidates.sort_by_key(|own| own.row);
        let turns = Turns::new((0..candidates.len() as u32).collect(), scope);
        Ok(Self { step, table, input, indexes, candidates, bounds, turns, _held: held })
    }

    pub fn next(&mut self, scope: Scope<'_>) -> Option<Batch> {
        let Self { step, table, input, indexes, candidates, bounds, turns, .. } = self;
        if turns.is_done() {
            return None;
        }
        let is_new = |&(var, _): &(Var, _)| step.keep.contains(var) && !input.is_always_bound(var);
        let (columns, width) = (Vec::from_iter(table.rows.columns().filter(is_new)), table.dimensions.len());
        if columns.is_empty() && step.duplicates != Duplicates::Listed && width <= 1 {
            *turns = Turns::default();
            let batch = input.gather(&Vec::from_iter(candidates.iter().map(|own| own.row)), &step.keep);
            return Some(batch.multiplied(candidates.iter().map(|own| own.positions.len() as u64), step.duplicates));
        }
        let (mut parents, mut partners, decided) = (Vec::new(), Vec::new(), scope.decided_in(input));
        turns.fill(|own, room| {
            let Candidates { row, index: [class, number], positions } = &mut candidates[own];
            if decided.contains(*row as usize) {
                return (0, false);
            }
            let (index, further) =
                (&indexes[*class as usize][*number as usize], &bounds[*row as usize * width..][..width]);
            let run = index.take_run(positions, further.get(1..).unwrap_or_default(), room);
            partners.extend_from_slice(&index.rows[run.start as usize..run.end as usize]);
            parents.resize(partners.len(), *row);
            (run.len(), positions.start < positions.end)
        });
        let mut batch = input.gather(&parents, &step.keep);
        for (var, column) in columns {
            let mut values = Vec::from_iter(partners.iter().map(|&row| column[row as usize]));
            values.iter_mut().zip(batch.take(var).unwrap_or_default()).for_each(|(own, given)| *own = given.min(*own));
            batch.set(var, values);
        }
        Some(batch)
    }
}

/// For each row, the ranks that its comparisons allow in each dimension of the table.
fn bounds(context: &Context<'_>, step: &Step, table: &JoinTable<'_>, input: &Batch) -> Result<Vec<Range<u32>>> {
    let width = table.dimensions.len();
    let mut bounds = vec![0..u32::MAX; width * input.len()];
    for (place, dimension) in table.dimensions.iter().enumerate() {
        for &position in &dimension.bounds {
            let (comparison, errors) = (&table.comparisons[position], (&context.state(step).errors, position));
            let allowed = dimension.ranking.allowed(&context.evaluator(), comparison, input, errors)?;
            for (own, allowed) in bounds.iter_mut().skip(place).step_by(width).zip(allowed) {
                let end = own.end.min(allowed.end);
                *own = own.start.max(allowed.start).min(end)..end;
            }
        }
    }
    // An empty range would not rule out a stretch that has ranks on both sides of it.
    for row in bounds.chunks_exact_mut(width.max(1)).filter(|row| row.iter().any(Range::is_empty)) {
        row.fill(0..0);
    }
    Ok(bounds)
}

/// For each row of `input`, whether it agrees with a row of the table while sharing a variable of `shared` with it.
pub(crate) fn matched(table: &JoinTable<'_>, input: &Batch, shared: &VarSet) -> Result<Vec<bool>> {
    let mut is_matched = vec![false; input.len()];
    for (vars, rows) in classes(input, &table.vars_in(input)) {
        let keys = input.gather_if(&rows, |var| vars.contains(&var));
        for index in table.indexes(&vars)?.iter().filter(|index| index.vars.iter().any(|&var| shared.contains(var))) {
            rows.iter()
                .zip(index.find_all(&keys))
                .for_each(|(&row, found)| is_matched[row as usize] |= !found.is_empty());
        }
    }
    Ok(is_matched)
}
