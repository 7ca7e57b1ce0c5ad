//! Matches a triple pattern in all small named graphs at once, from the quads that they share.

use std::rc::Rc;

use confed_plan::{self as plan, Step};
use confed_sparql::algebra::{OBJECT, PREDICATE, SUBJECT, Slot, Var};
use confed_store::{Dataset, TermId, Triple};
use foldhash::HashSet;

use crate::batch::{Batch, SlotReader};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::output::Output;
use crate::pipeline::Operator;
use crate::turns::Turns;

/// Finding the graphs of a triple costs as much as reading this many quads.
const QUADS_PER_TRIPLE: usize = 64;

type Pattern = [Option<TermId>; 3];
/// Each with the position of its store.
type Quads<'q> = Box<dyn Iterator<Item = (usize, TermId, Triple)> + 'q>;

pub(crate) struct QuadScan<'q> {
    step: &'q Step,
    scan: &'q plan::Scan,
    name: Var,
    stores: Rc<[&'q Dataset]>,
    /// The graphs that have matrices in some store, and that it leaves out.
    large: Rc<HashSet<TermId>>,
    /// The graphs that several stores have. Only a scan of all quads takes the time to list them.
    shared: Option<HashSet<TermId>>,
    cursor: Option<Cursor<'q>>,
}

struct Cursor<'q> {
    input: Batch,
    output: Output<'q>,
    turns: Turns,
    /// By row, what is left of those that have been started and not finished.
    rest: Vec<Option<Quads<'q>>>,
}

impl<'q> QuadScan<'q> {
    pub fn new(
        context: &Context<'q>,
        step: &'q Step,
        scan: &'q plan::Scan,
        name: Var,
        large: Rc<HashSet<TermId>>,
    ) -> Self {
        let stores = scan.members.iter().filter_map(|&member| Some(context.snapshot[member].store()?.visible()));
        let stores = stores.filter(|store| store.named_graphs().small_len() > 0).collect();
        Self { step, scan, name, stores, large, shared: None, cursor: None }
    }
}

impl<'q> Operator<'q> for QuadScan<'q> {
    fn open(&mut self, _: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        let [subject, predicate, object] = self.scan.triple.map(Slot::var);
        let output = Output::new(self.step, &input, &[subject, predicate, object, Some(self.name)]);
        let turns = Turns::new((0..input.len() as u32).collect(), scope);
        let cursor = Cursor { rest: (0..input.len()).map(|_| None).collect(), input, output, turns };
        self.cursor = (!self.stores.is_empty()).then_some(cursor);
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        self.cursor.take_if(|cursor| cursor.turns.is_done());
        let Self { stores, large, shared, cursor: Some(Cursor { input, output, turns, rest }), .. } = self else {
            return Ok(None);
        };
        let (readers, decided) = (self.scan.triple.map(|slot| SlotReader::new(slot, input)), scope.decided_in(input));
        let names = SlotReader::new(Slot::Var(self.name), input);
        let is_wanted = |name| !large.contains(&name) && scope.view.admits(name);
        turns.fill(|row, room| {
            let (pattern, name) = (readers.map(|reader| reader.bound_at(row)), names.bound_at(row));
            let started = rest[row].take();
            if decided.contains(row) || !name.is_none_or(is_wanted) {
                return (0, false);
            } else if stores.len() > 1 && name.or(pattern[SUBJECT]).or(pattern[OBJECT]).is_none() {
                shared.get_or_insert_with(|| shared_names(stores));
            }
            let (mut own, mut count) = (started.unwrap_or_else(|| quads(stores.clone(), pattern, name)), 0);
            for (store, name, triple @ [subject, predicate, object]) in own.by_ref().take(room) {
                let is_repeat = store > 0
                    && shared.as_ref().is_none_or(|shared| shared.contains(&name))
                    && stores[..store].iter().any(|earlier| earlier.contains((Some(name), triple)));
                if is_wanted(name) && !is_repeat {
                    output.push(row, &[subject, predicate, object, name]);
                }
                count += 1;
            }
            rest[row] = (count == room).then_some(own);
            (count, count == room)
        });
        Ok(Some(output.take(input, context.budget)?.unwrap_or_default()))
    }
}

fn quads<'q>(stores: Rc<[&'q Dataset]>, pattern: Pattern, name: Option<TermId>) -> Quads<'q> {
    let count = stores.len();
    let of_store = move |position: usize| -> Quads<'q> {
        let (store, graphs) = (stores[position], stores[position].named_graphs());
        match name {
            Some(name) => Box::new(graphs.get(name).matching(pattern).map(move |triple| (position, name, triple))),
            None if QUADS_PER_TRIPLE * most_triples(store, pattern) > graphs.small_len() => {
                Box::new(graphs.small_matching(pattern).map(move |(name, triple)| (position, name, triple)))
            }
            None => Box::new(store.union().matching(pattern).flat_map(move |triple| {
                let holders = graphs.holding(Some(triple[SUBJECT]), Some(triple[OBJECT]));
                holders.filter(move |&name| graphs.get(name).contains(triple)).map(move |name| (position, name, triple))
            })),
        }
    };
    if count == 1 { of_store(0) } else { Box::new((0..count).flat_map(of_store)) }
}

/// How many triples of all graphs together can match. A bound end with any predicate is taken to have none.
fn most_triples(store: &Dataset, pattern: Pattern) -> usize {
    let relation = pattern[PREDICATE].map(|predicate| store.union().relation(predicate));
    match (pattern[SUBJECT], relation, pattern[OBJECT]) {
        (None, None, None) => store.union().len(),
        (None, Some(Some(relation)), None) => relation.len(),
        (Some(subject), Some(Some(relation)), None) => relation.forward().row_len(subject.0),
        (None, Some(Some(relation)), Some(object)) => relation.backward().row_len(object.0),
        _ => 0,
    }
}

fn shared_names(stores: &[&Dataset]) -> HashSet<TermId> {
    let mut names = Vec::from_iter(stores.iter().flat_map(|store| store.named_graphs().names()));
    names.sort();
    names.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect()
}
