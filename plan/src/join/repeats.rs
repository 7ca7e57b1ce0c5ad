//! How few rows are listed where equal ones are only counted or dropped. A variable that nothing reads any more goes, and
//! the rows that differed only there become one.

use super::graph::{JoinGraph, Variable};
use super::items::{Items, START, part_at};
use super::moves::State;

/// What it costs to find a row among those that were seen, and how many times fewer they have to become for that.
const DEDUPLICATION: f64 = 4.0;
const WORTHWHILE: f64 = 4.0;

impl JoinGraph<'_> {
    /// How many matches a row stands for once a part is joined: its matches for one key, if those are only counted.
    pub(super) fn weight_of(&self, position: usize) -> f64 {
        let (part, item) = (&self.parts[position], part_at(position));
        let keys = self.variables.iter().find_map(|own| own.selectivity.distinct_in(item));
        keys.filter(|_| self.counted & item != 0).map_or(1.0, |keys| (part.cardinality.rows / keys).max(1.0))
    }

    /// The most rows that a look-up lists. A key that stands for many rows is looked up once.
    pub(super) fn most_listed(&self, from: State, position: usize) -> f64 {
        if from.weight == 1.0 {
            return f64::MAX;
        }
        let repeats = (from.rows / self.combinations(from.items, 0)).max(1.0);
        let own = self.parts[position].cardinality.rows / self.weight_of(position);
        own * repeats * self.combinations(from.items, part_at(position))
    }

    /// Lists no more than `most` rows, and each only once if that pays. Gives what that costs.
    pub(super) fn drop_repeats(&self, state: &mut State, most: f64) -> f64 {
        let is_dropped = |own: &Variable| !own.is_read && own.possible & !state.items == 0;
        let (listed, mut cost) = (state.rows.min(most), 0.0);
        let mut rows = listed;
        if self.ignores_repeats && self.parts_in(!state.items).next().is_some() && self.variables.iter().any(is_dropped)
        {
            let different = self.combinations(state.items, 0);
            if WORTHWHILE * different < listed {
                (rows, cost) = (different, DEDUPLICATION * listed);
            }
        }
        if rows > 0.0 {
            (state.weight, state.rows) = (state.weight * state.rows / rows, rows);
        }
        cost
    }

    /// The most rows of a set that differ in the variables which are still needed, leaving out those of `beside`.
    fn combinations(&self, items: Items, beside: Items) -> f64 {
        let start = if items & START == 0 { 1.0 } else { self.start_rows.max(1.0) };
        let bound = self.variables.iter().filter(|own| own.possible & items != 0);
        let needed = bound.filter(|own| own.is_read || own.possible & !items != 0);
        let further = needed.filter(|own| own.possible & (beside | items & START) == 0);
        start * further.map(|own| own.selectivity.least_distinct(items)).product::<f64>()
    }
}
