//! Matches a triple pattern for a batch of bindings, by looking rows up in the matrices of its predicate.
//!
//! The places that a batch leaves free are bound one at a time: first the predicate, then one end, then the other. The
//! last is only counted if nobody reads it.

use std::ops::Range;
use std::rc::Rc;

use confed_matrix::{MatrixUnion, Rows};
use confed_plan::{self as plan, Duplicates, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, PREDICATE, SUBJECT, Slot, Var};
use confed_store::TermId;

use super::active_graph::ActiveGraph;
use super::expansion::Expansion;
use crate::batch::{BATCH_ROWS, Batch, SlotReader, positions_where};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Operator;

pub(crate) struct Scan<'q> {
    step: &'q Step,
    scan: &'q plan::Scan,
    graph: Option<ActiveGraph<'q>>,
    /// A stack of what is left to do for the present batch.
    work: Vec<Work<'q>>,
}

enum Work<'q> {
    Rows(Batch),
    /// Gives rows that bind the predicate too.
    Predicates(Expansion<'q>),
    FullScan(FullScan),
    /// Gives matches.
    FarEnds(Expansion<'q>),
    Matches(Batch),
}

/// For rows that bind the predicate and neither end.
struct FullScan {
    input: Batch,
    /// The end that the rows of the matrices stand for.
    near: (usize, Var),
    /// The first row that has not been started, and what is left of the one before it.
    next_row: usize,
    rest: Option<(Rc<MatrixUnion>, RowRanges)>,
}

type RowRanges = Box<dyn Iterator<Item = Range<u32>>>;

impl<'q> Scan<'q> {
    pub fn new(step: &'q Step, scan: &'q plan::Scan) -> Self {
        Self { step, scan, graph: None, work: Vec::new() }
    }
}

impl<'q> Operator<'q> for Scan<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        ActiveGraph::for_batch(&mut self.graph, context, scope.view, self.scan, &input)?;
        self.work.clear();
        self.work.push(Work::Rows(input));
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let Self { step, scan, graph: Some(graph), work } = self else { return Ok(None) };
        let mut matcher = Matcher { context, scope, step, scan, graph };
        while let Some(task) = work.pop() {
            context.budget.check()?;
            match task {
                Work::Rows(rows) if rows.is_empty() => {}
                Work::Rows(rows) => matcher.start(rows, work)?,
                Work::Predicates(mut expansion) => {
                    let rows = expansion.next(scope);
                    work.extend((!expansion.is_done()).then_some(Work::Predicates(expansion)));
                    work.push(Work::Rows(rows));
                }
                Work::FullScan(mut full_scan) => {
                    if let Some(next) = matcher.scan_on(&mut full_scan)? {
                        work.extend([Work::FullScan(full_scan), next]);
                    }
                }
                Work::FarEnds(mut expansion) => {
                    let matches = expansion.next(scope);
                    work.extend((!expansion.is_done()).then_some(Work::FarEnds(expansion)));
                    return Ok(Some(matches));
                }
                Work::Matches(matches) => return Ok(Some(matches)),
            }
        }
        Ok(None)
    }
}

struct Matcher<'a, 'q> {
    context: &'a Context<'q>,
    scope: Scope<'a>,
    step: &'q Step,
    scan: &'q plan::Scan,
    graph: &'a mut ActiveGraph<'q>,
}

impl<'q> Matcher<'_, 'q> {
    fn start(&mut self, rows: Batch, work: &mut Vec<Work<'q>>) -> Result {
        let mut free = [None; 3];
        for (position, var) in (0..3).filter_map(|position| Some((position, self.scan.triple[position].var()?))) {
            match rows.column(var) {
                Some(_) if rows.is_always_bound(var) => {}
                Some(column) if column.iter().any(|&id| id != UNBOUND) => {
                    let part = |is_bound| positions_where(column.iter().map(|&id| (id != UNBOUND) == is_bound));
                    work.extend([false, true].map(|is_bound| Work::Rows(rows.gather_if(&part(is_bound), |_| true))));
                    return Ok(());
                }
                _ => free[position] = Some(var),
            }
        }
        let near = if free[SUBJECT].is_none() { SUBJECT } else { OBJECT };
        work.push(match free {
            [_, Some(predicate), _] => self.predicates(rows, predicate, free[near].is_none().then_some(near))?,
            [Some(subject), None, Some(object)] => self.full_scan(rows, subject, object),
            _ if let Slot::Term(predicate) = self.scan.triple[PREDICATE]
                && free[SUBJECT + OBJECT - near].is_some_and(|far| self.ignores(far)) =>
            {
                let lens = self.graph.union(predicate, near).row_lens(&rows.ids(self.scan.triple[near]));
                self.counted(rows, lens.iter().copied())
            }
            _ => {
                let found = self.look_up(&rows, near);
                self.far_ends(rows, found, near)?
            }
        });
        Ok(())
    }

    /// `bound` is an end that the rows bind.
    fn predicates(&mut self, rows: Batch, var: Var, bound: Option<usize>) -> Result<Work<'q>> {
        let found = match bound {
            Some(end) => {
                let nodes = rows.ids(self.scan.triple[end]);
                MatrixUnion::from_iter([&self.graph.predicates_of(&nodes, end)]).find(&nodes)
            }
            None => MatrixUnion::from_iter([&self.graph.predicates()]).find(&vec![0; rows.len()]),
        };
        Expansion::new(self.context, self.scope, rows, found, Some(var)).map(Work::Predicates)
    }

    /// The matrix row of each row's predicate and `near` end.
    fn look_up(&mut self, rows: &Batch, near: usize) -> Rows {
        let keys = rows.ids(self.scan.triple[near]);
        if let Slot::Term(predicate) = self.scan.triple[PREDICATE] {
            return self.graph.union(predicate, near).find(&keys);
        }
        let mut order = Vec::from_iter(rows.ids(self.scan.triple[PREDICATE]).iter().copied().zip(0..rows.len()));
        order.sort_unstable();
        let (mut found, mut places) = (Rows::default(), vec![0; rows.len()]);
        for alike in order.chunk_by(|a, b| a.0 == b.0) {
            let keys = Vec::from_iter(alike.iter().map(|&(_, row)| keys[row]));
            found.append(self.graph.union(TermId(alike[0].0), near).find(&keys));
        }
        (0..).zip(order).for_each(|(place, (_, row))| places[row] = place);
        found.picked(&places)
    }

    /// Whether only the number of a variable's values matters.
    fn ignores(&self, var: Var) -> bool {
        self.step.duplicates != Duplicates::Listed && !self.step.keep.contains(var)
    }

    /// For a far end that is ignored, given the number of its values in each row.
    fn counted(&self, rows: Batch, lens: impl ExactSizeIterator<Item = u32> + Clone) -> Work<'q> {
        Work::Matches(rows.with_only(&self.step.keep).multiplied(lens.map(u64::from), self.step.duplicates))
    }

    /// Joins each row with the columns that were found for its `near` end.
    fn far_ends(&self, rows: Batch, found: Rows, near: usize) -> Result<Work<'q>> {
        let (far, keep) = (self.scan.triple[SUBJECT + OBJECT - near], &self.step.keep);
        let given = SlotReader::new(far, &rows);
        Ok(match far.var().filter(|_| given.at(0) == UNBOUND) {
            None => {
                let holds = (0..rows.len()).map(|row| found.row(row).binary_search(&given.at(row).0).is_ok());
                let passing = positions_where(holds);
                Work::Matches(rows.with_only(keep).picked(&passing))
            }
            Some(var) if self.ignores(var) => self.counted(rows, found.lens()),
            Some(var) if let Some(values) = found.single_columns() => {
                let mut matches = rows.with_only(keep).multiplied(found.lens().map(u64::from), Duplicates::Listed);
                matches.set(var, bytemuck::cast_vec(values));
                Work::Matches(matches)
            }
            Some(var) => {
                let var = keep.contains(var).then_some(var);
                Work::FarEnds(Expansion::new(self.context, self.scope, rows.with_only(keep), found, var)?)
            }
        })
    }

    fn full_scan(&mut self, input: Batch, subject: Var, object: Var) -> Work<'q> {
        if subject != object && self.ignores(subject) && self.ignores(object) {
            let (predicates, duplicates) = (input.ids(self.scan.triple[PREDICATE]), self.step.duplicates);
            let mut counts = Vec::with_capacity(input.len());
            for alike in predicates.chunk_by(u32::eq) {
                let union = self.graph.union(TermId(alike[0]), SUBJECT);
                let count = if duplicates == Duplicates::Counted { union.len() } else { union.size_bounds()[0] };
                counts.resize(counts.len() + alike.len(), count as u64);
            }
            return Work::Matches(input.with_only(&self.step.keep).multiplied(counts.into_iter(), duplicates));
        }
        let is_by_object = self.ignores(subject) || self.scan.is_by_object && !self.ignores(object);
        let near = if is_by_object { (OBJECT, object) } else { (SUBJECT, subject) };
        Work::FullScan(FullScan { input, near, next_row: 0, rest: None })
    }

    /// Binds the near end for about a batch of rows. `None` at the end.
    fn scan_on(
        &mut self,
        FullScan { input, near: (near, var), next_row, rest }: &mut FullScan,
    ) -> Result<Option<Work<'q>>> {
        let far = self.scan.triple[SUBJECT + OBJECT - *near].var().filter(|far| far != var);
        let is_listed = far.is_none_or(|far| !self.ignores(far));
        let (predicates, decided) = (SlotReader::new(self.scan.triple[PREDICATE], input), self.scope.decided_in(input));
        let (mut parents, mut keys, mut found, mut lens) = (Vec::new(), Vec::new(), Rows::default(), Vec::new());
        while keys.len() < BATCH_ROWS / 2 {
            let current = rest.as_mut().filter(|_| !decided.contains(*next_row - 1));
            if let Some((union, range)) = current.and_then(|(union, ranges)| Some((union, ranges.next()?))) {
                let more = union.row_numbers(range);
                if is_listed {
                    found.append(union.find(&more));
                } else if self.step.duplicates == Duplicates::Counted {
                    lens.extend(union.row_lens(&more));
                }
                if keys.is_empty() {
                    keys = more
                } else {
                    keys.extend(more)
                }
                parents.resize(keys.len(), *next_row as u32 - 1);
            } else if *next_row < input.len() {
                let union = self.graph.union(predicates.at(*next_row), *near);
                let ranges: RowRanges = Box::new(union.ranges(0..u32::MAX, BATCH_ROWS));
                (*rest, *next_row) = (Some((union, ranges)), *next_row + 1);
            } else if keys.is_empty() {
                return Ok(None);
            } else {
                break;
            }
        }
        let is_read = |own| self.step.keep.contains(own) && Some(own) != far;
        let mut rows = input.gather_if(&parents, is_read);
        rows.set(*var, bytemuck::cast_vec(keys));
        if is_listed {
            return self.far_ends(rows, found, *near).map(Some);
        }
        Ok(Some(if lens.is_empty() { Work::Matches(rows) } else { self.counted(rows, lens.iter().copied()) }))
    }
}
