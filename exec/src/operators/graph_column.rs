//! A triple pattern or a path that matches in each named graph, and has the graph's name as one more column.
//!
//! A large graph has matrices of its own, so its rows go through the usual operator with that graph as the active one.
//! All small graphs are read together.

use std::collections::{BTreeMap, btree_map};
use std::rc::Rc;

use confed_plan::{self as plan, PathScan, Step};
use confed_sparql::algebra::{OBJECT, SUBJECT, Slot, Var};
use confed_store::{MemberId, TermId};
use foldhash::HashSet;

use super::path::{PathJoin, SmallGraphPaths, graphs_to_search};
use super::scan::{QuadScan, Scan};
use crate::batch::{Batch, SlotReader};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Operator;
use crate::view::View;

/// Up to this many large graphs, trying each is quicker than looking up those of a row.
const FEW_GRAPHS: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum GraphLeaf<'q> {
    Triple(&'q plan::Scan),
    Path(&'q PathScan),
}

type Matcher<'q> = Box<dyn Operator<'q> + 'q>;

pub(super) struct GraphColumn<'q> {
    step: &'q Step,
    leaf: GraphLeaf<'q>,
    name: Var,
    in_large: Matcher<'q>,
    /// With the names of the large graphs. It is made for the first batch.
    in_small: Option<(Matcher<'q>, Rc<HashSet<TermId>>)>,
    input: Batch,
    /// The large graphs that are still to come, each with its rows, and the one that `in_large` is open in.
    placed: btree_map::IntoIter<TermId, Vec<u32>>,
    current: Option<TermId>,
}

impl<'q> GraphColumn<'q> {
    pub fn new(step: &'q Step, leaf: GraphLeaf<'q>, name: Var) -> Self {
        let in_large: Box<dyn Operator<'q>> = match leaf {
            GraphLeaf::Triple(scan) => Box::new(Scan::new(step, scan)),
            GraphLeaf::Path(scan) => Box::new(PathJoin::new(step, scan)),
        };
        let (input, placed) = Default::default();
        Self { step, leaf, name, in_large, in_small: None, input, placed, current: None }
    }
}

impl<'q> Operator<'q> for GraphColumn<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        let (step, leaf, name, view) = (self.step, self.leaf, self.name, scope.view);
        let (in_small, large) = self.in_small.get_or_insert_with(|| {
            let large = Rc::new(large_names(context, view, leaf));
            match leaf {
                GraphLeaf::Triple(scan) => (Box::new(QuadScan::new(context, step, scan, name, large.clone())), large),
                GraphLeaf::Path(scan) => (Box::new(SmallGraphPaths::new(step, scan, name, large.clone())), large),
            }
        });
        let (names, mut placed) = (SlotReader::new(Slot::Var(name), &input), BTreeMap::<_, Vec<_>>::new());
        for row in (0..input.len()).take_while(|_| !large.is_empty()) {
            let mut place = |graph: &TermId| placed.entry(*graph).or_default().push(row as u32);
            if let Some(graph) = names.bound_at(row) {
                large.get(&graph).into_iter().for_each(place);
            } else if let Some(graphs) =
                (large.len() > FEW_GRAPHS).then(|| holders(context, view, leaf, &input, row)).flatten()
            {
                graphs.iter().filter(|graph| large.contains(graph)).for_each(place);
            } else {
                large.iter().for_each(&mut place);
            }
        }
        (self.input, self.current) = (if placed.is_empty() { Batch::default() } else { input.clone() }, None);
        self.placed = placed.into_iter();
        in_small.open(context, scope, input)
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let within = |graph| Scope { view: View { active: Some(graph), ..scope.view }, ..scope };
        loop {
            if let Some(graph) = self.current
                && let Some(batch) = self.in_large.next(context, within(graph))?
            {
                return Ok(Some(batch));
            }
            let Some((graph, rows)) = self.placed.next() else {
                self.current = None;
                return self.in_small.as_mut().map_or(Ok(None), |(in_small, _)| in_small.next(context, scope));
            };
            let mut rows = self.input.gather_if(&rows, |_| true);
            rows.set(self.name, vec![graph; rows.len()]);
            self.in_large.open(context, within(graph), rows)?;
            self.current = Some(graph);
        }
    }
}

fn large_names(context: &Context<'_>, view: View<'_>, leaf: GraphLeaf<'_>) -> HashSet<TermId> {
    // The empty path also matches at the nodes of stores that have none of its edges.
    let members: &[MemberId] = if let GraphLeaf::Triple(scan) = leaf { &scan.members } else { view.members };
    let stores = members.iter().filter_map(|&member| context.snapshot[member].store());
    let names = stores.flat_map(|store| store.visible().named_graphs().large_names());
    names.filter(|&name| view.admits(name)).collect()
}

/// The graphs in which a row can match, or `None` for any.
fn holders(
    context: &Context<'_>,
    view: View<'_>,
    leaf: GraphLeaf<'_>,
    input: &Batch,
    row: usize,
) -> Option<Vec<TermId>> {
    match leaf {
        GraphLeaf::Triple(scan) => {
            let ends = [SUBJECT, OBJECT].map(|end| SlotReader::new(scan.triple[end], input).bound_at(row));
            view.holders(context.snapshot, ends)
        }
        GraphLeaf::Path(scan) => graphs_to_search(context, view, scan, input, row),
    }
}
