//! How many rows a set of a join's items gives.

use super::graph::JoinGraph;
use super::items::{Groups, Items, START, Tests, members};

impl JoinGraph<'_> {
    /// The rows of a set that pass some tests.
    pub fn rows(&self, items: Items, tests: Tests) -> f64 {
        let start = if items & START == 0 { 1.0 } else { self.start_rows };
        let product = self.parts_in(items).map(|part| self.parts[part].cardinality.rows).product::<f64>();
        let joined = self.agreeing(items);
        let passing = members(tests).map(|test| self.tests[test].selectivity).product::<f64>();
        // An estimate far below one row would make all later joins look free.
        let least = if product == 0.0 { 0.0 } else { start.min(1.0) };
        (start * product * joined * passing).max(least).min(1e30)
    }

    /// The share of the combinations of a set's rows that agree on all variables.
    ///
    /// Rows that agree on one variable are likely to agree on a second, so only the most selective way to link two items
    /// counts in full. A graph's name and the subjects in it mostly determine each other, and there only that way counts.
    fn agreeing(&self, items: Items) -> f64 {
        let shares = self.variables.iter().map(|own| (own.selectivity.of(items), own.possible & items));
        if !self.has_cycle {
            return shares.map(|own| own.0).product();
        }
        let (mut shares, mut groups) = (Vec::from_iter(shares.filter(|own| own.1.count_ones() > 1)), Groups::default());
        shares.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_quad = |part: usize| self.parts[part].pattern.as_leaf().is_some_and(|leaf| leaf.graph.is_some());
        let damped = |(share, holders): (f64, Items)| {
            let (links, second) = (f64::from(holders.count_ones() - 1), f64::from(groups.link(holders)));
            let damping = if self.parts_in(holders).all(is_quad) { 1.0 } else { 0.5 };
            share.powf(1.0 - damping * second / links)
        };
        shares.into_iter().map(damped).product()
    }
}
