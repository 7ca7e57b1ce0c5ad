//! Matches a triple pattern for a batch of bindings, by looking rows up in the matrices of its predicate.
//!
//! Invariant: a triple that several stores or graphs hold is matched once.

use std::borrow::Cow;
use std::collections::{BTreeMap, btree_map};
use std::ops::Range;

use confed_matrix::{Matrix, Relation};
use confed_plan::{self as plan, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT, Slot};
use confed_store::{Graph, GraphName, GraphRef, TermId};

use super::listed::{ListedTriples, matches};
use crate::batch::{Batch, SlotReader};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::output::{Output, Run};
use crate::pipeline::Operator;

pub(super) struct Scan<'q> {
    step: &'q Step,
    scan: &'q plan::Scan,
    cursor: Option<ScanCursor<'q>>,
    /// What the small graphs have of the active graph of this name.
    listed: Option<(GraphName, Option<ListedTriples<'q>>)>,
}

/// How far the scan has got with one batch.
struct ScanCursor<'q> {
    input: Batch,
    graphs: Vec<&'q Graph>,
    output: Output<'q>,
    /// The first row that has not been started.
    next_row: usize,
    /// What is left of the row before that one: the predicates that its variable can still be, and a full scan.
    predicates: btree_map::IntoIter<TermId, Vec<&'q Relation>>,
    full_scan: Option<FullScan<'q>>,
    /// After the matrices come the listed triples: the row that is next, and how many of its candidates have been tried.
    next_listed: (usize, usize),
}

/// Adds rows until the output is full. Gives whether it has come to its end.
type FullScan<'q> = Box<dyn FnMut(&mut Output<'q>) -> bool + 'q>;

impl<'q> Scan<'q> {
    pub fn new(step: &'q Step, scan: &'q plan::Scan) -> Self {
        Self { step, scan, cursor: None, listed: None }
    }
}

impl<'q> Operator<'q> for Scan<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        let all = scope.view.graphs(context.snapshot, &self.scan.members);
        if self.listed.as_ref().is_none_or(|listed| listed.0 != scope.view.active) {
            let constants = self.scan.triple.map(|slot| slot.term().unwrap_or(UNBOUND));
            self.listed = Some((scope.view.active, ListedTriples::of(&all, constants, context.budget)?));
        }
        let matrices = |graph| if let GraphRef::Matrices(graph) = graph { Some(graph) } else { None };
        let graphs = Vec::from_iter(all.into_iter().filter_map(matrices));
        self.cursor = Some(ScanCursor {
            next_row: if graphs.is_empty() { input.len() } else { 0 },
            next_listed: (0, 0),
            graphs,
            output: Output::new(self.step, &input, &self.scan.triple.map(Slot::var)),
            input,
            predicates: Default::default(),
            full_scan: None,
        });
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, _: Scope<'_>) -> Result<Option<Batch>> {
        let Some(ScanCursor { input, graphs, output, next_row, predicates, full_scan, next_listed }) = &mut self.cursor
        else {
            return Ok(None);
        };
        let readers = self.scan.triple.map(|slot| SlotReader::new(slot, input));
        let triple_at = |row| [readers[0].at(row), readers[1].at(row), readers[2].at(row)];

        let mut relations = Vec::new();
        output.resume();
        while !output.is_full() {
            if let Some(scan) = full_scan {
                context.budget.check()?;
                if scan(output) {
                    *full_scan = None;
                }
            } else if let Some((predicate, relations)) = predicates.next() {
                let [subject, _, object] = triple_at(*next_row - 1);
                let triple = [subject, predicate, object];
                *full_scan = match_relations(self.scan, &relations, *next_row - 1, triple, output);
            } else if *next_row < input.len() {
                let [subject, predicate, object] = triple_at(*next_row);
                if predicate == UNBOUND {
                    context.budget.check()?;
                    (*predicates, *next_row) = (by_predicate(graphs, subject, object).into_iter(), *next_row + 1);
                } else {
                    relations.clear();
                    relations.extend(graphs.iter().filter_map(|graph| graph.relation(predicate)));
                    (*next_row, *full_scan) = look_up(self.scan, &relations, readers, *next_row..input.len(), output);
                }
            } else if let Some((_, Some(listed))) = &mut self.listed
                && !listed.is_empty()
                && next_listed.0 < input.len()
            {
                let (row, pattern) = (next_listed.0, triple_at(next_listed.0));
                if next_listed.1 == 0 {
                    listed.prepare(pattern)?;
                }
                let mut candidates = listed.candidates(pattern)[next_listed.1..].iter();
                while let Some(triple) = candidates.next().inspect(|_| next_listed.1 += 1) {
                    if matches(pattern, triple) {
                        output.push(row, triple);
                    }
                    if output.is_full() {
                        break;
                    }
                }
                if candidates.len() == 0 {
                    *next_listed = (row + 1, 0);
                }
            } else {
                break;
            }
        }
        let batch = output.take(input, context.budget)?;
        self.cursor.take_if(|_| batch.is_none());
        Ok(batch)
    }
}

/// Matches `rows` for as long as they have the predicate of the first, whose `relations` these are. It stops early at a
/// full output, or at a row that takes a full scan. Gives the next row, and that scan.
fn look_up<'q>(
    scan: &plan::Scan,
    relations: &[&'q Relation],
    [subjects, predicates, objects]: [SlotReader<'_>; 3],
    rows: Range<usize>,
    output: &mut Output<'q>,
) -> (usize, Option<FullScan<'q>>) {
    let predicate = predicates.at(rows.start);
    for row in rows.clone() {
        if output.is_full() || predicates.at(row) != predicate {
            return (row, None);
        }
        let triple = [subjects.at(row), predicate, objects.at(row)];
        if let Some(full_scan) = match_relations(scan, relations, row, triple, output) {
            return (row + 1, Some(full_scan));
        }
    }
    (rows.end, None)
}

/// Adds the matches of a triple that has a bound end. For any other it gives the scan that will add them.
#[inline(always)]
fn match_relations<'q>(
    scan: &plan::Scan,
    relations: &[&'q Relation],
    row: usize,
    values: [TermId; 3],
    output: &mut Output<'q>,
) -> Option<FullScan<'q>> {
    let ([subject, _, object], run) = (values, |place| Run { row, values, place });
    let (forward, backward) = (relations.iter().map(|r| r.forward()), relations.iter().map(|r| r.backward()));
    match (subject != UNBOUND, object != UNBOUND) {
        (true, true) if relations.iter().any(|r| r.forward().contains((subject.0, object.0))) => {
            output.push(row, &values)
        }
        (true, true) => {}
        (true, false) => output.push_run(run(OBJECT), merged_row(forward, subject.0)),
        (false, true) => output.push_run(run(SUBJECT), merged_row(backward, object.0)),
        _ if output.ignores(SUBJECT) || (scan.is_by_object && has_many_objects(relations)) => {
            return Some(full_scan(backward.collect(), run(SUBJECT)));
        }
        _ => return Some(full_scan(forward.collect(), run(OBJECT))),
    }
    None
}

/// The texts of a few objects stay in the cache in any order, and their long rows are slow to compare across stores.
fn has_many_objects(relations: &[&Relation]) -> bool {
    let sum = |size: fn(&Matrix) -> usize| relations.iter().map(|relation| size(relation.backward())).sum::<usize>();
    4 * sum(Matrix::row_count) >= sum(Matrix::len)
}

/// Every entry of the matrices, whose columns are the values at the run's place.
fn full_scan<'q>(matrices: Vec<&'q Matrix>, mut run: Run) -> FullScan<'q> {
    let (mut seen, mut position, mut rows) =
        (SeenRows::among(&matrices), 0, matrices.first().map(|matrix| matrix.rows()));
    Box::new(move |output| {
        while let Some(current) = &mut rows {
            for (node, mut ends) in current {
                if seen.may_repeat(node) {
                    for earlier in matrices[..position].iter().filter(|earlier| earlier.row_len(node) > 0) {
                        ends.to_mut().retain(|&end| !earlier.contains((node, end)));
                    }
                }
                run.values[SUBJECT + OBJECT - run.place] = TermId(node);
                output.push_run(run, ends);
                if output.is_full() {
                    return false;
                }
            }
            position += 1;
            rows = matrices.get(position).map(|matrix| matrix.rows());
        }
        true
    })
}

/// The relations that can hold a triple with these ends, either of which may be unbound.
fn by_predicate<'a>(graphs: &[&'a Graph], subject: TermId, object: TermId) -> BTreeMap<TermId, Vec<&'a Relation>> {
    let mut relations = BTreeMap::<_, Vec<_>>::new();
    for graph in graphs {
        let mut add = |predicate| relations.entry(predicate).or_default().extend(graph.relation(predicate));
        match (subject, object) {
            (UNBOUND, UNBOUND) => graph.relations().for_each(|(predicate, _)| add(predicate)),
            (UNBOUND, _) => graph.incoming(object).for_each(|(predicate, _)| add(predicate)),
            _ => graph.outgoing(subject).for_each(|(predicate, _)| add(predicate)),
        }
    }
    relations
}

/// Nearly always just one of the matrices has the row, and then nothing is copied.
#[inline]
fn merged_row<'a>(matrices: impl Iterator<Item = &'a Matrix>, row: u32) -> Cow<'a, [u32]> {
    let (mut merged, mut is_sorted) = (Cow::Borrowed(&[][..]), true);
    for columns in matrices.map(|matrix| matrix.row(row)).filter(|columns| !columns.is_empty()) {
        if merged.is_empty() {
            merged = columns;
        } else if merged != columns {
            merged.to_mut().extend_from_slice(&columns);
            is_sorted = false;
        }
    }
    if !is_sorted {
        // The stable sort merges the ascending runs.
        merged.to_mut().sort();
        merged.to_mut().dedup();
    }
    merged
}

/// Spares a full scan from looking each row up in all earlier matrices. It may wrongly say that a row was seen.
struct SeenRows(Vec<u64>);

impl SeenRows {
    const MAX_WORDS: usize = 1 << 17;

    fn among(matrices: &[&Matrix]) -> Self {
        let rows = if matrices.len() > 1 { matrices.iter().map(|matrix| matrix.row_count()).sum() } else { 0 };
        Self(vec![0; if rows == 0 { 0 } else { usize::next_power_of_two(rows).min(Self::MAX_WORDS) }])
    }

    #[inline]
    fn may_repeat(&mut self, row: u32) -> bool {
        let (word, bit) = ((row as usize / 64) & self.0.len().wrapping_sub(1), 1 << (row % 64));
        self.0.get_mut(word).is_some_and(|word| std::mem::replace(word, *word | bit) & bit != 0)
    }
}
