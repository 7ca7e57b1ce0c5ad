//! The ways to go from a set of items to a larger one, and what they cost. Giving a row of a matrix costs 1.

use confed_sparql::algebra::{Leaf, Slot, Var};

use super::graph::JoinGraph;
use super::items::{Items, START, members, part_at};
use crate::Rewrite;

/// For each row: a look-up with keys in order, one that has to start a scan, a test, an assignment.
const ORDERED_LOOKUP: f64 = 1.0;
const SCAN_START: f64 = 30.0;
const TEST: f64 = 3.0;
const ASSIGNMENT: f64 = 10.0;
/// For each number in the lists of a merge or an intersection.
const MERGED_KEY: f64 = 0.3;
/// For each row of a hash join's two sides, and more for each comparison.
const BUILD: f64 = 4.0;
const PROBE: f64 = 2.0;
const COMPARISON: f64 = 8.0;
/// Once, for a step that only pays on more than a few rows.
const SETUP: f64 = 200.0;
/// A cross product is quadratic if the estimate is wrong, so it is charged for at least so many rows where a join would do.
const DOUBTED_ROWS: f64 = 8.0;
/// A cross product with more rows than this on both sides is not made while a part that joins is left.
const SMALL_SIDE: f64 = 64.0;
/// Look-ups need no memory. So where they would do, a table has no more rows than this, or for a cross product this.
const MAX_TABLE: f64 = 2e6;
const MAX_PRODUCT_TABLE: f64 = 1e4;
/// What makes look-ups the last resort when they are switched off.
const PENALTY: f64 = 1e5;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Move {
    LookUp(usize),
    /// As the first step: a merge join of some parts on a variable, its tests, and then their scans.
    Merge(Var, Items),
    /// A multiway join, which binds the one free variable of some parts.
    Intersect(Var, Items),
    /// A hash join or a sorted join with the plan for another set, by its number in the search.
    Build(usize),
}

/// The end of a plan for some items.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub items: Items,
    /// Those that are listed, and how many each of them stands for.
    pub rows: f64,
    pub weight: f64,
    /// The variables by which the rows can be had in order.
    pub order: [Option<Var>; 2],
}

impl JoinGraph<'_> {
    pub(super) fn state(&self, items: Items, order: [Option<Var>; 2], weight: f64) -> State {
        let items = self.closure(items);
        State { items, rows: self.rows(items, self.tests_in(items)) / weight, weight, order }
    }

    fn is_one_row(&self, items: Items) -> bool {
        self.parts_in(items).next().is_none() && (self.is_unit || items & START == 0)
    }

    /// Visits each move that needs no other plan, with where it leads and its cost.
    pub(super) fn visit_moves(&self, from: State, visit: &mut dyn FnMut(Move, State, f64)) {
        let is_open = |&part: &usize| {
            let own = &self.parts[part];
            own.after & !from.items == 0 && (own.can_be_built || from.items & START != 0)
        };
        let open = self.parts_in(!from.items).filter(is_open).map(part_at).sum::<Items>();
        // A look-up that a multiway join can replace may be quadratic, however small the estimate.
        let mut cyclic = 0;
        for var in self.variables.iter().filter(|own| own.possible & from.items == 0 && own.possible & open != 0) {
            let (var, sides) = (var.var, self.sides(var.var, open & var.possible, from.items));
            if sides.bound.count_ones() > 1 && self.rewrites.has(Rewrite::MultiwayJoin) {
                cyclic |= sides.bound;
                self.intersect(from, var, sides.bound, visit);
            } else if self.is_one_row(from.items) && self.rewrites.has(Rewrite::MergeJoin) {
                if (sides.constant | sides.bound).count_ones() > 1 {
                    self.intersect(from, var, sides.constant | sides.bound, visit);
                }
                let alone = self.parts_in(sides.free).filter(|_| self.tests_on(var) != 0).map(part_at);
                let opens_cycle = |part| self.intersects(from.items | part_at(part), sides.free & !part_at(part));
                let together =
                    Some(sides.free).filter(|&all| all.count_ones() > 1 && !self.parts_in(all).any(opens_cycle));
                alone.chain(together).for_each(|parts| self.merge(from, var, parts, visit));
            }
        }
        let is_wasteful = |part: usize| {
            self.is_large_product(from, part_at(part), self.parts[part].cardinality.rows, open)
                || self.is_early_search(from.items, part, open & !cyclic)
        };
        self.parts_in(open & !cyclic)
            .filter(|&part| !is_wasteful(part))
            .for_each(|part| self.look_up(from, part, visit));
    }

    /// Whether a part is a path, whose cost is hard to tell, while an `open` triple pattern could only take rows away.
    fn is_early_search(&self, items: Items, part: usize, open: Items) -> bool {
        let leaf = |part: usize| self.parts[part].pattern.as_leaf();
        let is_test = |own: &Leaf| own.path().is_none() && own.vars().all(|var| self.binders(var)[0] & items != 0);
        leaf(part).is_some_and(|own| own.path().is_some()) && self.parts_in(open).filter_map(leaf).any(is_test)
    }

    fn share_a_variable(&self, ours: Items, theirs: Items) -> bool {
        self.variables.iter().any(|own| own.possible & ours != 0 && own.possible & theirs != 0)
    }

    /// Whether adding `items`, which have so many rows, is a cross product that one of the `open` parts would avoid.
    fn is_large_product(&self, from: State, items: Items, rows: f64, open: Items) -> bool {
        from.rows.min(rows) > SMALL_SIDE
            && !self.share_a_variable(from.items, items)
            && self.share_a_variable(from.items, open)
            && !self.are_linked(from.items, self.closure(items))
    }

    /// Whether a multiway join from a set would take in one of `parts`.
    fn intersects(&self, items: Items, parts: Items) -> bool {
        let free = self.variables.iter().filter(|own| own.possible & items == 0 && own.possible & parts != 0);
        let mut bound = free.map(|own| self.sides(own.var, own.possible, items).bound);
        self.has_cycle
            && self.rewrites.has(Rewrite::MultiwayJoin)
            && bound.any(|bound| bound.count_ones() > 1 && bound & parts != 0)
    }

    /// The edges among some parts that have `var` at one end, by what is at the other.
    fn sides(&self, var: Var, parts: Items, items: Items) -> Sides {
        let mut sides = Sides::default();
        for part in self.parts_in(parts) {
            let own = &self.parts[part];
            let Some([subject, object]) = own.ends.filter(|ends| ends.contains(&Slot::Var(var))) else { continue };
            match if subject == Slot::Var(var) { object } else { subject } {
                Slot::Var(other) if self.binders(other)[0] & items != 0 => sides.bound |= part_at(part),
                _ if own.edge().is_none() => {}
                Slot::Term(_) => sides.constant |= part_at(part),
                Slot::Var(other) if self.binders(other)[1] & items == 0 => sides.free |= part_at(part),
                Slot::Var(_) => {}
            }
        }
        sides
    }

    /// For the rows that a move has made: giving them, and the assignments and tests that follow.
    fn follow_up(&self, from: Items, to: Items, made: f64) -> f64 {
        let tests = (self.tests_in(to) & !self.tests_in(from)).count_ones();
        let assignments = (to & !from & !(self.assignment(0) - 1)).count_ones();
        made * (1.0 + TEST * f64::from(tests) + ASSIGNMENT * f64::from(assignments))
    }

    fn look_up(&self, from: State, position: usize, visit: &mut dyn FnMut(Move, State, f64)) {
        let (part, item) = (&self.parts[position], part_at(position));
        let is_held = |slot: Slot| slot.var().is_some_and(|var| self.binders(var)[1] & from.items != 0);
        let (mut lookup, mut order, weight) = (part.lookup, from.order, from.weight * self.weight_of(position));
        if part.cardinality.rows == 0.0 {
            lookup = 0.0;
        } else if let Some(ends) = part.edge() {
            let key = ends.into_iter().find(|&end| is_held(end)).and_then(Slot::var);
            if self.is_one_row(from.items) {
                order = ends.map(Slot::var);
            } else if key.is_some() && order.contains(&key) {
                (lookup, order) = (ORDERED_LOOKUP, [key, None]);
            } else if key.is_none() && ends.iter().all(|end| end.var().is_some()) {
                lookup = SCAN_START;
            }
        }
        let (mut to, most) = (self.state(from.items | item, order, weight), self.most_listed(from, position));
        let made = most.min(self.rows(from.items | item, self.tests_in(from.items)) / weight);
        let mut cost = (from.rows * lookup + made) * part.price - made + self.follow_up(from.items, to.items, made);
        cost += self.drop_repeats(&mut to, most);
        let is_product = !self.share_a_variable(from.items, item);
        if is_product && !self.is_one_row(from.items) && self.are_linked(from.items, self.closure(item)) {
            cost *= (DOUBTED_ROWS / from.rows.max(1.0)).max(1.0);
        }
        if !self.rewrites.has(Rewrite::LookupJoin) {
            cost = (cost + SETUP) * PENALTY;
        }
        visit(Move::LookUp(position), to, cost);
    }

    fn intersect(&self, from: State, var: Var, parts: Items, visit: &mut dyn FnMut(Move, State, f64)) {
        let tests = self.tests_in(from.items);
        let order = if self.is_one_row(from.items) { [Some(var), None] } else { from.order };
        let (mut to, made) =
            (self.state(from.items | parts, order, from.weight), self.rows(from.items | parts, tests) / from.weight);
        let candidates =
            self.parts_in(parts).map(|part| self.rows(from.items | part_at(part), tests)).fold(f64::MAX, f64::min);
        let lookups = self
            .parts_in(parts)
            .map(|part| from.rows * self.parts[part].lookup + MERGED_KEY * candidates / from.weight);
        let cost =
            lookups.sum::<f64>() + self.follow_up(from.items, to.items, made) + self.drop_repeats(&mut to, f64::MAX);
        visit(Move::Intersect(var, parts), to, cost);
    }

    /// The keys that a merge reads in each part.
    fn merged_keys(&self, var: Var, parts: Items) -> impl Iterator<Item = f64> + Clone {
        let variable = self.variables.iter().find(move |own| own.var == var);
        self.parts_in(parts).map(move |part| {
            let share = self.narrowed.iter().find(|own| (own.0, own.1) == (var, part)).map_or(1.0, |own| own.2);
            share * variable.and_then(|own| own.selectivity.distinct_in(part_at(part))).unwrap_or(1.0)
        })
    }

    /// The keys that a merge gives, before their tests and after them.
    pub fn merge_rows(&self, var: Var, parts: Items) -> [f64; 2] {
        let (tests, keys) = (self.tests_on(var), self.merged_keys(var, parts).fold(f64::MAX, f64::min));
        let keys = keys.min(self.rows(parts, 0));
        [keys, keys.min(self.rows(parts, tests))]
    }

    fn merge(&self, from: State, var: Var, parts: Items, visit: &mut dyn FnMut(Move, State, f64)) {
        let weight = self.parts_in(parts).map(|part| self.weight_of(part)).product();
        let (mut to, tests) = (self.state(from.items | parts, [Some(var), None], weight), self.tests_on(var));
        let ([keys, passing], made) = (self.merge_rows(var, parts), self.rows(parts, tests) / weight);
        let merged =
            self.merged_keys(var, parts).map(|own| MERGED_KEY * own.min(keys.max(1.0) * DOUBTED_ROWS)).sum::<f64>();
        let shortest = self.merged_keys(var, parts).fold(f64::MAX, f64::min);
        let count = members(tests).count() as f64;
        let scans = f64::from(parts.count_ones()) * (passing * ORDERED_LOOKUP + made);
        let rest = self.follow_up(from.items, to.items, made) - made * (1.0 + TEST * count);
        let cost = SETUP
            + merged
            + MERGED_KEY * shortest * f64::from(parts.count_ones() - 1)
            + TEST * count * keys
            + scans
            + rest
            + self.drop_repeats(&mut to, f64::MAX);
        visit(Move::Merge(var, parts), to, cost);
    }

    /// Where a hash join leads, what its table costs, and what the rest does. `None` if it is not to be made.
    pub(super) fn build(&self, probe: State, build: State) -> Option<(State, [f64; 2])> {
        let is_remote = self.parts_in(build.items).any(|part| self.parts[part].price > 1.0);
        let most = if self.share_a_variable(probe.items, build.items) { MAX_TABLE } else { MAX_PRODUCT_TABLE };
        // A bind join chooses for itself between sending keys and fetching all.
        let is_optional = self.rewrites.has(Rewrite::HashJoin) && !is_remote && build.rows * build.weight <= most;
        let is_allowed = is_optional || self.are_linked(probe.items, build.items);
        if !is_allowed || self.is_one_row(probe.items) || self.is_one_row(build.items) {
            return None;
        }
        let open = self.parts_in(!probe.items).map(part_at).sum();
        if self.is_large_product(probe, build.items, build.rows, open) || self.intersects(probe.items, build.items) {
            return None;
        }
        let (used, count) =
            self.comparisons(probe.items, build.items).fold((0, 0.0), |(used, count), own| (used | own.0, count + 1.0));
        let (both, mut to) =
            (probe.items | build.items, self.state(probe.items | build.items, probe.order, probe.weight));
        let made = self.rows(both, self.tests_in(probe.items) | self.tests_in(build.items) | used) / probe.weight;
        let table = SETUP + build.rows * build.weight * (BUILD + COMPARISON * count);
        let tests = f64::from(
            (self.tests_in(to.items) & !self.tests_in(probe.items) & !self.tests_in(build.items)).count_ones(),
        );
        let rest = probe.rows * (PROBE + COMPARISON * count) + made * (1.0 + TEST * tests);
        let dropping = self.drop_repeats(&mut to, f64::MAX);
        Some((to, [table, rest + dropping]))
    }
}

#[derive(Default)]
struct Sides {
    constant: Items,
    bound: Items,
    free: Items,
}
