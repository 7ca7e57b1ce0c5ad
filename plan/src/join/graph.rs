//! A join as the search sees it.
//!
//! Its *items* are the rows that enter it, its parts and its assignments, and a set of them is a word of bits. A variable
//! is *settled* in a set if no item outside can change its value. An assignment or a test is made as soon as all that it
//! reads is settled, so it gives the same outcome wherever that is.

use confed_sparql::algebra::{Expr, PREDICATE, Pattern, Slot, Var, VarSet};

use super::items::{Groups, Items, LATER, START, Tests, members, part_at};
use super::selectivity::Selectivity;
use crate::JoinComparison;
use crate::estimate::{Cardinality, FILTER_SELECTIVITY};
use crate::rewrite::id_ranges::IdRanges;
use crate::rewrite::{Rewrite, Rewrites, equality_join, range_join};

pub(crate) struct Start<'a> {
    pub certain: &'a VarSet,
    pub possible: VarSet,
    /// Those that many rows may lack. They are relied on only if no part has a certain one.
    pub optional: VarSet,
    pub cardinality: &'a Cardinality,
    /// Whether it is one row.
    pub is_unit: bool,
    /// About how many of the join's rows will be asked for, if not all.
    pub goal: Option<f64>,
    /// If equal rows will only be counted or dropped: the variables that nothing outside the join's parts has.
    pub unread: Option<VarSet>,
}

pub(crate) struct Part<'p> {
    pub pattern: &'p Pattern,
    pub cardinality: Cardinality,
    pub certain: VarSet,
    pub possible: VarSet,
    /// What it costs to look up a row in it, and how many times dearer its rows are than those of a matrix.
    pub lookup: f64,
    pub price: f64,
    /// For a triple pattern that is read from the matrices of local stores: its two ends, which differ.
    pub ends: Option<[Slot; 2]>,
    /// Whether it gives the same rows by itself, as the build side of a hash join.
    pub can_be_built: bool,
    /// The parts that it has to wait for.
    pub after: Items,
}

impl Part<'_> {
    /// Whether it would give the same rows for each row that binds `given`, and take longer than to list them.
    pub fn is_better_kept(&self, given: &VarSet) -> bool {
        let is_listed = match self.pattern {
            Pattern::Leaf(leaf) => leaf.subject != leaf.object,
            other => matches!(other, Pattern::Values(_)),
        };
        !is_listed && self.can_be_built && !self.pattern.mentioned().meets(given)
    }

    /// Whether some of its rows are likely to lack a variable, and so to join with any value of it.
    fn leaves_open(&self, var: Var) -> bool {
        matches!(self.pattern, Pattern::Union(_) | Pattern::LeftJoin { .. } | Pattern::Values(_))
            && !self.certain.contains(var)
    }

    /// Its ends, if it is one matrix in each store.
    pub fn edge(&self) -> Option<[Slot; 2]> {
        let triple = self.pattern.as_leaf()?.triple()?;
        self.ends.filter(|_| triple[PREDICATE].term().is_some())
    }
}

fn parts_where(parts: &[Part<'_>], is_in: impl Fn(&Part<'_>) -> bool) -> Items {
    (0..).zip(parts).filter(|(_, part)| is_in(part)).map(|(position, _)| part_at(position)).sum()
}

pub(super) struct Variable {
    pub var: Var,
    /// The items that always bind it, and those that may.
    pub certain: Items,
    pub possible: Items,
    /// Whether more than the join's parts needs it.
    pub is_read: bool,
    pub selectivity: Selectivity,
}

/// For each variable that an expression reads, the items that always bind it and those that may.
pub(super) struct Needs(Vec<[Items; 2]>);

impl Needs {
    pub fn are_met(&self, items: Items) -> bool {
        self.0.iter().all(|&[certain, possible]| certain & items != 0 || possible & !items == 0)
    }
}

pub(crate) struct Test<'p> {
    /// Among the conditions that the graph was given.
    pub position: usize,
    pub condition: &'p Expr,
    needs: Needs,
    /// The one variable that it reads, if it is one.
    pub only_var: Option<Var>,
    pub(super) selectivity: f64,
    /// Each with the needs of its build side and of its probe side.
    comparisons: Vec<(JoinComparison, [Needs; 2])>,
}

pub(crate) struct JoinGraph<'p> {
    pub parts: Vec<Part<'p>>,
    assignments: Vec<Needs>,
    pub tests: Vec<Test<'p>>,
    /// Those that several items have, or that an expression reads. Where repeats are ignored, all that are read.
    pub(super) variables: Vec<Variable>,
    pub(super) start_rows: f64,
    pub(super) start_vars: [VarSet; 2],
    pub(super) is_unit: bool,
    pub(super) goal: Option<f64>,
    pub(super) ignores_repeats: bool,
    /// Whether the variables link some items in more than one way.
    pub(super) has_cycle: bool,
    /// Whether they link all parts, and the entering rows if there may be several.
    pub(super) is_connected: bool,
    /// The edges with an end that is only counted, so that a row stands for all matches there.
    pub(super) counted: Items,
    /// Each variable for which a filter rules out ids, with a part and the share of its rows that is left.
    pub(super) narrowed: Vec<(Var, usize, f64)>,
    /// The ids that are left, for the variables whose tests have been tried on a sample.
    pub passing_ids: Vec<(Var, IdRanges)>,
    pub(super) rewrites: Rewrites<'p>,
}

impl<'p> JoinGraph<'p> {
    /// `later` are the variables that the parts after these can bind. Conditions that need those are left out.
    pub fn new(
        start: Start<'_>,
        parts: Vec<Part<'p>>,
        assignments: &[&(Var, Expr)],
        conditions: &[&'p Expr],
        later: &VarSet,
        rewrites: Rewrites<'p>,
    ) -> Self {
        let assigned =
            |var| (0..).zip(assignments).filter(move |(_, own)| own.0 == var).map(|(at, _)| part_at(parts.len() + at));
        let binders = |var: Var| {
            let certain =
                parts_where(&parts, |part| part.certain.contains(var)) | Items::from(start.certain.contains(var));
            let possible =
                parts_where(&parts, |part| part.possible.contains(var)) | Items::from(start.possible.contains(var));
            [certain, certain | possible | assigned(var).sum::<Items>() | if later.contains(var) { LATER } else { 0 }]
        };
        let needs = |expr: &Expr| Needs(expr.inputs().iter().map(binders).collect());
        let distinct_in = |own: &Cardinality, var| own.distinct(var).unwrap_or(own.rows).max(1.0);
        // An expression has as many values as the input that has most.
        let distinct = |expr: &Expr| {
            let of_var = |var| {
                let in_parts = parts.iter().filter(|part| part.possible.contains(var)).map(|part| &part.cardinality);
                let holders = in_parts.chain(start.possible.contains(var).then_some(start.cardinality));
                let most = || parts.iter().map(|part| part.cardinality.rows).fold(1.0, f64::max);
                holders.map(|own| distinct_in(own, var)).reduce(f64::min).unwrap_or_else(most)
            };
            expr.inputs().iter().map(of_var).fold(1.0, f64::max)
        };

        let mut tests = Vec::new();
        for (position, &condition) in conditions.iter().enumerate() {
            let (own, inputs) = (needs(condition), condition.inputs());
            if !own.are_met(!LATER) || tests.len() == Tests::BITS as usize {
                continue;
            }
            let equality = equality_join::comparison(condition);
            let selectivity = match &equality {
                Some(own) => 1.0 / distinct(&own.build).max(distinct(&own.probe)),
                None => FILTER_SELECTIVITY,
            };
            let ranges = rewrites.has(Rewrite::RangeJoin).then(|| range_join::comparisons(condition));
            let comparisons = equality
                .filter(|_| rewrites.has(Rewrite::EqualityJoin))
                .into_iter()
                .chain(ranges.into_iter().flatten());
            let comparisons = comparisons.flat_map(|own| [own.clone().mirrored(), own]);
            let with_needs = |own: JoinComparison| ([needs(&own.build), needs(&own.probe)], own);
            let comparisons = comparisons.map(with_needs).map(|(needs, own)| (own, needs)).collect();
            let only_var = inputs.iter().next().filter(|_| inputs.iter().nth(1).is_none());
            tests.push(Test { position, condition, needs: own, only_var, selectivity, comparisons });
        }

        let mut vars: VarSet =
            assignments.iter().map(|own| own.0).chain(tests.iter().filter_map(|test| test.only_var)).collect();
        let mut seen = start.possible.clone();
        for part in &parts {
            vars = vars.union(&seen.intersection(&part.possible));
            seen = seen.union(&part.possible);
        }
        if let Some(unread) = &start.unread {
            vars = parts.iter().fold(vars, |vars, part| vars.union(&part.possible.without(unread)));
        }
        let is_read = |var| start.unread.as_ref().is_none_or(|unread| !unread.contains(var));
        let has_certain_key = parts.iter().any(|part| part.certain.meets(start.certain));
        let variable = |var| {
            let [certain, possible] = binders(var);
            let open = parts_where(&parts, |part| part.leaves_open(var))
                | if has_certain_key && start.optional.contains(var) { START } else { 0 };
            let distinct = members(possible & !LATER & !open).map(|item| match item.checked_sub(1) {
                None => (START, distinct_in(start.cardinality, var)),
                Some(part) if part < parts.len() => (1 << item, distinct_in(&parts[part].cardinality, var)),
                Some(after) => (1 << item, distinct(&assignments[after - parts.len()].1)),
            });
            Variable {
                var,
                certain,
                possible,
                is_read: is_read(var),
                selectivity: Selectivity::new(distinct.collect()),
            }
        };
        let is_counted = |var| !is_read(var) && !vars.contains(var);
        let has_counted_end = |ends: [Slot; 2]| ends.into_iter().filter_map(Slot::var).any(is_counted);
        let (variables, mut groups) = (Vec::from_iter(vars.iter().map(variable)), Groups::default());
        let second_links = variables.iter().map(|own| groups.link(own.possible & !LATER)).sum::<u32>();
        Self {
            has_cycle: second_links > 0,
            is_connected: groups.are_linked(part_at(parts.len()) - 1 - Items::from(start.is_unit)),
            variables,
            ignores_repeats: start.unread.is_some(),
            assignments: assignments.iter().map(|(_, expr)| needs(expr)).collect(),
            start_rows: start.cardinality.rows,
            is_unit: start.is_unit,
            goal: start.goal,
            counted: parts_where(&parts, |part| part.edge().is_some_and(has_counted_end)),
            start_vars: [start.certain.clone(), start.possible],
            narrowed: Vec::new(),
            passing_ids: Vec::new(),
            tests,
            parts,
            rewrites,
        }
    }

    pub fn assignment(&self, position: usize) -> Items {
        part_at(self.parts.len() + position)
    }

    /// The positions of the parts in a set.
    pub fn parts_in(&self, items: Items) -> impl Iterator<Item = usize> + Clone + use<> {
        members(items >> 1 & ((1 << self.parts.len()) - 1))
    }

    /// The set with the assignments that can be made in it. One reads only what earlier ones bind.
    pub fn closure(&self, items: Items) -> Items {
        let add = |items, (position, needs): (_, &Needs)| {
            items | if needs.are_met(items) { self.assignment(position) } else { 0 }
        };
        self.assignments.iter().enumerate().fold(items, add)
    }

    pub fn can_assign(&self, position: usize, items: Items) -> bool {
        self.assignments[position].are_met(items)
    }

    pub(super) fn tests_where(&self, is_in: impl Fn(&Test<'_>) -> bool) -> Tests {
        (0..).zip(&self.tests).filter(|(_, test)| is_in(test)).map(|(position, _)| 1 << position).sum()
    }

    /// Those that can be made in a set.
    pub fn tests_in(&self, items: Items) -> Tests {
        self.tests_where(|test| test.needs.are_met(items))
    }

    pub fn tests_on(&self, var: Var) -> Tests {
        self.tests_where(|test| test.only_var == Some(var))
    }

    /// The comparisons that a join of two sets can use, each with its test.
    pub fn comparisons(&self, probe: Items, build: Items) -> impl Iterator<Item = (Tests, &JoinComparison)> {
        let open = (0..).zip(&self.tests).filter(|(_, test)| !test.comparisons.is_empty());
        let open = open.filter(move |(_, test)| !test.needs.are_met(probe) && !test.needs.are_met(build));
        open.flat_map(move |(position, test)| {
            let fits = move |(_, needs): &&(_, [Needs; 2])| needs[0].are_met(build) && needs[1].are_met(probe);
            test.comparisons.iter().filter(fits).map(move |(own, _)| (1 << position, own))
        })
    }

    /// Whether two sets can be joined by a value that is worked out or compared, and so not by look-ups.
    pub(super) fn are_linked(&self, probe: Items, build: Items) -> bool {
        let assigned = build & !probe & !(self.assignment(0) - 1);
        self.comparisons(probe, build).next().is_some()
            || self.variables.iter().any(|own| own.possible & assigned != 0 && own.possible & probe != 0)
    }

    pub(super) fn has_comparisons(&self) -> bool {
        self.tests.iter().any(|test| !test.comparisons.is_empty())
    }

    /// The items that always bind a variable, and those that may.
    pub(super) fn binders(&self, var: Var) -> [Items; 2] {
        match self.variables.binary_search_by_key(&var, |own| own.var) {
            Ok(position) => [self.variables[position].certain, self.variables[position].possible],
            Err(_) => self.start_vars.each_ref().map(|vars| Items::from(vars.contains(var))),
        }
    }
}
