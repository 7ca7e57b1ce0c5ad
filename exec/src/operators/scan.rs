//! FragmentRows a triple pattern for a batch of bindings, by looking rows up in the matrices of its predicate.
//!
//! Invariant: a triple that several stores or graphs hold is matched once.

use std::borrow::Cow;
use std::collections::BTreeMap;

use confed_limits::Budget;
use confed_matrix::{Matrix, Relation};
use confed_plan::{self as plan, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT, Slot};
use confed_store::{Graph, TermId};

use crate::batch::{Batch, SlotReader};
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::output::Output;
use crate::pipeline::Operator;

pub(super) struct Scan<'q> {
    pub step: &'q Step,
    pub scan: &'q plan::Scan,
}

impl<'q> Operator<'q> for Scan<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let (slots, budget) = (self.scan.triple, context.budget);
        let graphs = scope.view.graphs(context.snapshot, &self.scan.members);
        let mut output = Output::new(self.step, &input, &slots.map(Slot::var), budget, sink);
        let readers = slots.map(|slot| SlotReader::new(slot, &input));
        let (mut current, mut relations) = (UNBOUND, Vec::new());
        for row in 0..input.len() {
            let triple @ [subject, predicate, object] = [readers[0].at(row), readers[1].at(row), readers[2].at(row)];
            if predicate == UNBOUND {
                budget.check()?;
                for (predicate, relations) in by_predicate(&graphs, subject, object) {
                    match_relations(budget, &relations, row, [subject, predicate, object], &mut output)?;
                }
                continue;
            }
            if predicate != current {
                current = predicate;
                relations.clear();
                relations.extend(graphs.iter().filter_map(|graph| graph.relation(predicate)));
            }
            match_relations(budget, &relations, row, triple, &mut output)?;
        }
        output.flush()
    }
}

#[inline]
fn match_relations(
    budget: &Budget,
    relations: &[&Relation],
    row: usize,
    triple: [TermId; 3],
    output: &mut Output<'_>,
) -> Flow {
    let [subject, _, object] = triple;
    let (forward, backward) = (relations.iter().map(|r| r.forward()), relations.iter().map(|r| r.backward()));
    match (subject != UNBOUND, object != UNBOUND) {
        (true, true) if relations.iter().any(|r| r.forward().contains((subject.0, object.0))) => {
            output.push(row, &triple)
        }
        (true, true) => Ok(()),
        (true, false) => output.push_each(row, triple, OBJECT, &merged_row(forward, subject.0)),
        (false, true) => output.push_each(row, triple, SUBJECT, &merged_row(backward, object.0)),
        _ if output.ignores(SUBJECT) => match_all(budget, &backward.collect::<Vec<_>>(), row, triple, OBJECT, output),
        _ => match_all(budget, &forward.collect::<Vec<_>>(), row, triple, SUBJECT, output),
    }
}

/// Every entry of the matrices, whose rows are the values at `place`.
fn match_all(
    budget: &Budget,
    matrices: &[&Matrix],
    row: usize,
    mut triple: [TermId; 3],
    place: usize,
    output: &mut Output<'_>,
) -> Flow {
    let mut seen = SeenRows::among(matrices);
    for (position, matrix) in matrices.iter().enumerate() {
        budget.check()?;
        for (node, mut ends) in matrix.rows() {
            if seen.may_repeat(node) {
                for earlier in matrices[..position].iter().filter(|earlier| earlier.row_len(node) > 0) {
                    ends.to_mut().retain(|&end| !earlier.contains((node, end)));
                }
            }
            triple[place] = TermId(node);
            output.push_each(row, triple, SUBJECT + OBJECT - place, &ends)?;
        }
    }
    Ok(())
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

/// Spares a full scan from looking each row up in all earlier matrices. It may wrongly say that a row duplicates.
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
