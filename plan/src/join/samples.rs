//! Fills in what the index and the data say of a join's variables and tests.

use bytemuck::cast_slice;
use confed_matrix::{Matrix, MatrixUnion, Relation};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Leaf, Pattern, Slot, Var, Verb};
use confed_store::TermId;

use super::graph::JoinGraph;
use super::items::{members, part_at};
use super::selectivity::Sample;
use crate::estimate::Estimator;
use crate::rewrite::id_ranges;

/// A sample has between so many values.
const SIZES: [f64; 2] = [12.0, 200.0];
/// A value is looked up for each so much of the cost of the plan, so that sampling takes a small part of its time.
const COST_PER_LOOK_UP: f64 = 120.0;

/// The values of one variable in one part.
enum Column<'a> {
    /// The rows of some matrices, each as often as it has entries.
    Rows(MatrixUnion),
    /// The columns of one row of them.
    Row(MatrixUnion, u32),
    Listed(&'a [TermId]),
}

impl<'a> Column<'a> {
    fn of(estimator: &Estimator<'_>, pattern: &'a Pattern, var: Var) -> Option<Self> {
        if let Pattern::Values(values) = pattern {
            let ids = &values.columns.iter().find(|column| column.0 == var)?.1;
            return (!ids.contains(&UNBOUND)).then_some(Self::Listed(ids));
        }
        let leaf = pattern.as_leaf().filter(|leaf| leaf.subject != leaf.object)?;
        let union = |side: fn(&Relation) -> &Matrix| Some(estimator.relations(leaf)?.into_iter().map(side).collect());
        match (leaf.subject, leaf.object) {
            (Slot::Var(own), Slot::Term(object)) if own == var => Some(Self::Row(union(Relation::backward)?, object.0)),
            (Slot::Term(subject), Slot::Var(own)) if own == var => {
                Some(Self::Row(union(Relation::forward)?, subject.0))
            }
            (Slot::Var(own), _) if own == var => union(Relation::forward).map(Self::Rows),
            (_, Slot::Var(own)) if own == var => union(Relation::backward).map(Self::Rows),
            _ => None,
        }
    }

    /// Up to `size` values from all over it, and whether that is all of them.
    fn sample(&self, size: usize) -> (Vec<u32>, bool) {
        let lens = match self {
            Self::Rows(union) => Vec::from_iter(union.matrices().iter().map(Matrix::len)),
            Self::Row(union, row) => union.matrices().iter().map(|matrix| matrix.row_len(*row)).collect(),
            Self::Listed(ids) => vec![ids.len()],
        };
        let total: usize = lens.iter().sum();
        let (size, mut list, mut before, mut row) = (size.min(total), 0, 0, None);
        let value = |step: usize| {
            // One from each stretch, at a place that no period in the data follows.
            let position = (step * total + (step.wrapping_mul(0x9E37_79B9) >> 8) % (total - size + 1)) / size;
            while position >= before + lens[list] {
                (before, list, row) = (before + lens[list], list + 1, None);
            }
            let share = ((position - before) as f64 + 0.5) / lens[list] as f64;
            match self {
                Self::Rows(union) => union.matrices()[list].entry_near(share).map(|entry| entry.0),
                Self::Row(union, own) => {
                    Some(row.get_or_insert_with(|| union.matrices()[list].row(*own))[position - before])
                }
                Self::Listed(ids) => Some(ids[position].0),
            }
        };
        ((0..size).filter_map(value).collect(), size == total)
    }

    /// How often it has each value.
    fn counts(&self, values: &[u32]) -> Vec<usize> {
        match self {
            Self::Rows(union) => {
                let (mut sorted, mut counts) = (values.to_vec(), vec![0; values.len()]);
                sorted.sort_unstable();
                sorted.dedup();
                let mut by_value = vec![0; sorted.len()];
                for matrix in union.matrices() {
                    let place = |value| sorted.partition_point(|&own| own < value);
                    matrix.visit_rows_among(&sorted, |value| by_value[place(value)] += matrix.row_len(value));
                }
                counts
                    .iter_mut()
                    .zip(values)
                    .for_each(|(count, value)| *count = by_value[sorted.partition_point(|own| own < value)]);
                counts
            }
            Self::Row(union, row) => {
                let rows = Vec::from_iter(
                    union.matrices().iter().map(|matrix| matrix.row(*row)).filter(|row| !row.is_empty()),
                );
                values.iter().map(|value| rows.iter().any(|row| row.binary_search(value).is_ok()).into()).collect()
            }
            Self::Listed(ids) => values.iter().map(|&value| ids.iter().filter(|id| id.0 == value).count()).collect(),
        }
    }
}

impl JoinGraph<'_> {
    /// Asks the index how many edges the instances of each class in the join have.
    pub(super) fn count_by_types(&mut self, estimator: &Estimator<'_>) {
        let leaves = (0..self.parts.len()).filter_map(|part| Some((part, self.parts[part].pattern.as_leaf()?)));
        let is_typing = |leaf: &Leaf| {
            matches!(leaf.verb, Verb::Predicate(Slot::Term(TermId::TYPE))) && leaf.object.term().is_some()
        };
        for (class, typing) in leaves.clone().filter(|(_, leaf)| is_typing(leaf)) {
            let Some(place) = self.variables.iter().position(|own| Slot::Var(own.var) == typing.subject) else {
                continue;
            };
            for (edge, leaf) in leaves.clone() {
                if let Some(count) = estimator.typed_count(typing, leaf) {
                    let pairs = self.parts[class].cardinality.rows * self.parts[edge].cardinality.rows;
                    let typed = (part_at(class), part_at(edge), count / pairs.max(1.0));
                    self.variables[place].selectivity.typed.push(typed);
                }
            }
        }
    }

    /// Takes as large samples as a plan of this cost is worth. Gives whether it took any.
    pub(super) fn take_samples(&mut self, estimator: &Estimator<'_>, cost: f64) -> bool {
        let pairs =
            self.variables.iter().map(|own| self.parts_in(own.possible).count()).map(|n| n * n.saturating_sub(1) / 2);
        let lists = pairs.sum::<usize>() + self.tests.iter().filter(|test| test.only_var.is_some()).count();
        let size = (cost / COST_PER_LOOK_UP / lists as f64).min(SIZES[1]);
        if lists == 0 || size < SIZES[0] {
            return false;
        }
        for place in 0..self.variables.len() {
            if self.variables[place].possible.count_ones() < 2 && self.tests_on(self.variables[place].var) == 0 {
                continue;
            }
            let (var, rows) = (self.variables[place].var, |part: usize| self.parts[part].cardinality.rows);
            let column = |part: usize| Some((part, Column::of(estimator, self.parts[part].pattern, var)?));
            let mut columns = Vec::from_iter(self.parts_in(self.variables[place].possible).filter_map(column));
            columns.sort_by(|a, b| rows(a.0).total_cmp(&rows(b.0)));
            let sample = |(position, (part, column)): (usize, &(usize, Column<'_>))| {
                let (values, is_complete) = column.sample(size as usize);
                let shares = |(other, column): &(usize, Column<'_>)| {
                    (
                        part_at(*other),
                        column.counts(&values).into_iter().map(|count| count as f64 / rows(*other).max(1.0)).collect(),
                    )
                };
                let shares = columns[position + 1..].iter().map(shares).collect();
                (!values.is_empty()).then_some(Sample { from: part_at(*part), is_complete, shares })
            };
            let samples = columns.iter().enumerate().take(columns.len().saturating_sub(1)).filter_map(sample).collect();
            self.variables[place].selectivity.set_samples(samples);
            self.sample_tests(estimator, var, &columns, size as usize);
        }
        true
    }

    /// For the tests that read only `var`. `columns` are by ascending rows.
    fn sample_tests(&mut self, estimator: &Estimator<'_>, var: Var, columns: &[(usize, Column<'_>)], size: usize) {
        let tests = Vec::from_iter(members(self.tests_on(var)));
        let Some((smallest, column)) = columns.first().filter(|_| !tests.is_empty()) else { return };
        let (conditions, rows) =
            (tests.iter().map(|&test| self.tests[test].condition), self.parts[*smallest].cardinality.rows);
        let (passing, mut most) = (id_ranges::ranges(conditions, estimator.terms, rows as usize, self.rewrites), 1.0);
        for (part, column) in columns {
            if let Column::Rows(union) = column {
                let in_ranges =
                    |matrix: &Matrix| passing.ranges.iter().map(|ids| matrix.len_within(ids.clone())).sum::<usize>();
                let single = union.row_lens(&passing.ids).into_iter().map(|len| len as usize);
                let within: usize = union.matrices().iter().map(in_ranges).chain(single).sum();
                let share = within as f64 / union.size_bounds()[0].max(1) as f64;
                self.narrowed.push((var, *part, share));
                most = if part == smallest { share } else { most };
            }
        }
        self.passing_ids.push((var, passing));
        // Tests of one variable are far from independent, so each is tried on what has passed the others.
        let (mut values, mut all) = (column.sample(size).0, 1.0);
        for &test in &tests {
            let passing = (estimator.passing_values)(self.tests[test].condition, var, cast_slice(&values));
            if let Some(passing) = passing.filter(|_| !values.is_empty()) {
                self.tests[test].selectivity = (passing.len() as f64).max(0.3) / values.len() as f64;
                values = passing.into_iter().map(|position| values[position as usize]).collect();
            }
            all *= self.tests[test].selectivity;
        }
        self.tests[tests[0]].selectivity *= (most / all).min(1.0);
    }
}
