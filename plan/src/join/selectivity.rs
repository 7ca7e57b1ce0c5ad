//! The share of all combinations of some items' rows in which they agree on one variable.
//!
//! The best source is a sample: values of the smallest triple pattern, each looked up in the others. It sees skew, and
//! which predicates go together. Next come the index's counts of edges by the types of their ends. Failing both, the
//! item with the fewest values is taken to have none that the others lack.

use std::cell::RefCell;

use foldhash::HashMap;

use super::items::Items;

/// With fewer values that match, a sample only shows that matches are rare.
const RELIABLE_HITS: usize = 4;

pub(super) struct Selectivity {
    /// For each item that can bind the variable, its number of values.
    distinct: Vec<(Items, f64)>,
    /// A pattern `?x a :Class` and another, with their selectivity.
    pub typed: Vec<(Items, Items, f64)>,
    /// By ascending rows of the item that they were drawn from.
    samples: Vec<Sample>,
    known: RefCell<HashMap<Items, f64>>,
}

pub(super) struct Sample {
    pub from: Items,
    /// Whether it has all the item's rows.
    pub is_complete: bool,
    /// For each item with more rows, the share of those that has each sampled value.
    pub shares: Vec<(Items, Vec<f64>)>,
}

impl Selectivity {
    pub fn new(distinct: Vec<(Items, f64)>) -> Self {
        Self { distinct, typed: Vec::new(), samples: Vec::new(), known: RefCell::default() }
    }

    pub fn set_samples(&mut self, samples: Vec<Sample>) {
        self.samples = samples;
        self.known.get_mut().clear();
    }

    pub fn distinct_in(&self, item: Items) -> Option<f64> {
        self.distinct.iter().find(|own| own.0 == item).map(|own| own.1)
    }

    /// The most values that it can have in a set.
    pub fn least_distinct(&self, items: Items) -> f64 {
        self.distinct.iter().filter(|own| own.0 & items != 0).map(|own| own.1).reduce(f64::min).unwrap_or(1.0)
    }

    pub fn of(&self, items: Items) -> f64 {
        let holders = self.distinct.iter().fold(0, |all, own| all | own.0) & items;
        if holders.count_ones() < 2 {
            1.0
        } else if self.samples.is_empty() {
            self.combined(holders, self.by_types(holders))
        } else {
            *self.known.borrow_mut().entry(holders).or_insert_with(|| self.combined(holders, self.by_sample(holders)))
        }
    }

    /// Given the selectivity of a group of the holders, which then counts as one of them.
    fn combined(&self, holders: Items, group: Option<(Items, f64)>) -> f64 {
        let (group, selectivity) = group.unwrap_or((0, 1.0));
        let counts = |items: Items| self.distinct.iter().filter(move |own| own.0 & items != 0).map(|own| own.1);
        let counts = counts(holders & !group).chain(counts(group).reduce(f64::min));
        let (least, product) =
            counts.fold((f64::MAX, 1.0), |(least, product), count| (least.min(count), product * count));
        selectivity * least / product
    }

    fn by_types(&self, holders: Items) -> Option<(Items, f64)> {
        let pairs = self.typed.iter().filter(|(class, edge, _)| class & holders != 0 && edge & holders != 0);
        let class = pairs.clone().next()?.0;
        Some(pairs.filter(|own| own.0 == class).fold((class, 1.0), |(group, all), own| (group | own.1, all * own.2)))
    }

    fn by_sample(&self, holders: Items) -> Option<(Items, f64)> {
        let Some(sample) = self.samples.iter().find(|sample| sample.from & holders != 0) else {
            return self.by_types(holders);
        };
        let others = sample.shares.iter().filter(|(item, _)| item & holders != 0);
        let (group, size) =
            (others.clone().fold(sample.from, |group, own| group | own.0), others.clone().next()?.1.len());
        let products = (0..size).map(|value| others.clone().map(|own| own.1[value]).product::<f64>());
        let (hits, sum) =
            products.fold((0, 0.0), |(hits, sum), product| (hits + usize::from(product > 0.0), sum + product));
        if hits >= RELIABLE_HITS || sample.is_complete {
            return Some((group, sum / size as f64));
        }
        let rare = if hits > 0 { sum } else { 0.5 * self.combined(group, None) } / size as f64;
        self.by_types(holders).filter(|typed| typed.0 == group).or(Some((group, rare)))
    }
}
