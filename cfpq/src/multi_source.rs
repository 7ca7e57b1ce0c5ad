//! The default engine. It has three methods, and gives each box to the one that suits it.
//!
//! | The box | Its rows come from |
//! |---|---|
//! | Has templates | [`crate::inclusion`] |
//! | Has recursion and a loop, or very many transitions | The same, unless [`crate::tuned`] is done in a short turn |
//! | Has a loop and no call | [`crate::tuned`], until that has cost as much as the inclusions would |
//! | Recurses down a hierarchy, and is asked for many sources | [`crate::layered`], if the cache has a layout and the rows prove small |
//! | Any other | [`crate::tuned`] |

use std::collections::BTreeMap;
use std::sync::Arc;

use confed_matrix::{Reservation, TimeSlice};

use crate::cache::{Cache, Shelf};
use crate::inclusion::{Inclusions, NumberedRow, Oracle, Question, System};
use crate::layered::{Layout, Program, SweptRow, SweptRows};
use crate::machine::{Machine, StateId};
use crate::product::Product;
use crate::tuned::{self, RowView, Tuned};
use crate::{Budget, Direction, Grammar, Graph, Label, Stopped, templates};

/// What the inclusions cost for each edge of the graph, in the units of a search's work and in memory.
const WORK_PER_EDGE: usize = 24;
const BYTES_PER_EDGE: usize = 256;
/// The budget checks that a search gets where the inclusions are likely to be better. It may find its answer nearby.
const SHORT_TURN: usize = 4;
/// A sweep over this many edges costs about as much as a search from one source.
const EDGES_PER_SOURCE: usize = 64;
/// Laying out more edges than this misses the processor's cache, and costs several searches. So that is done only for
/// matrices that last from one query to another.
const MAX_LAID_OUT_AT_ONCE: usize = 500_000;
/// Templates that have no more texts than this are spelled out, if a search then suits them.
const FEW_TEXTS: usize = 4;

/// Where the matches from one source end.
#[derive(Clone, Copy)]
pub(crate) enum Targets<'a> {
    Searched(RowView<'a>),
    Numbered(NumberedRow<'a>),
    Swept(SweptRow<'a>),
}

impl Targets<'_> {
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Searched(row) => row.len(),
            Self::Numbered(row) => row.len,
            Self::Swept(row) => row.numbers.len(),
        }
    }

    #[inline]
    pub fn contains(self, vertex: u32) -> bool {
        match self {
            Self::Searched(row) => row.contains(vertex),
            Self::Numbered(row) => row.contains(vertex),
            Self::Swept(row) => row.contains(vertex),
        }
    }

    #[inline]
    pub fn append_to(self, vertices: &mut Vec<u32>) {
        match self {
            Self::Searched(row) => row.append_to(vertices),
            Self::Numbered(row) => row.append_to(vertices),
            Self::Swept(row) => row.append_to(vertices),
        }
    }
}

pub(crate) struct MultiSource {
    pub search: Tuned,
    /// By entry.
    inclusions: BTreeMap<StateId, Inclusions>,
    product: Option<Product>,
    /// Where rows are shared, and where layouts are.
    pub cache: Option<Arc<Cache>>,
    pub layouts: Option<Arc<Cache>>,
    shelf: Arc<Shelf>,
    /// Those that the start has been asked for.
    sources: usize,
    is_prepared: bool,
    /// The budget checks that searches have made where the inclusions could have been used.
    rent: usize,
    /// For what it makes once: a grammar that is spelled out, and swept rows.
    held: Reservation,
    indexes: Reservation,
}

impl MultiSource {
    pub fn new(grammar: Arc<Grammar>, graph: Graph, direction: Direction) -> Self {
        let (inclusions, product, cache, layouts, shelf, sources, is_prepared, rent, held, indexes) =
            Default::default();
        let search = Tuned::new(grammar, graph, direction);
        Self { search, inclusions, product, cache, layouts, shelf, sources, is_prepared, rent, held, indexes }
    }

    #[inline]
    fn machine(&self) -> &Machine {
        self.search.grammar.machine(self.search.direction)
    }

    /// Spells out what has to be, which renumbers the states, and then takes what the cache has.
    fn prepare(&mut self, budget: &dyn Budget) -> Result<(), Stopped> {
        if self.is_prepared {
            return Ok(());
        }
        let (Tuned { grammar, graph, .. }, shape) = (&self.search, self.machine().state(Machine::START).shape);
        let has_few_texts = |label: Label| graph.parts(label).chunk_by(|a, b| a.text == b.text).count() <= FEW_TEXTS;
        let suits_search =
            shape.has_templates && !shape.recurses_in_loop && grammar.templates().into_iter().all(has_few_texts);
        if grammar.is_entangled || suits_search {
            let chosen = if grammar.is_entangled { templates::is_entangled } else { |_: &_| true };
            let (grammar, graph) = grammar.spelled_out(graph, chosen, &mut self.held, budget)?;
            (self.search.grammar, self.search.graph) = (Arc::new(grammar), graph);
        }
        if let Some(cache) = &self.cache {
            self.shelf = cache.attach(&mut self.search);
        }
        self.inclusions.extend(self.shelf.take().map(|kept| (Machine::START, kept)));
        self.is_prepared = true;
        Ok(())
    }

    pub fn product(&mut self, budget: &dyn Budget) -> Result<&Product, Stopped> {
        self.prepare(budget)?;
        let Tuned { grammar, graph, direction, .. } = &self.search;
        let product =
            self.product.get_or_insert_with(|| Product::new(grammar.machine(*direction).clone(), graph.clone()));
        if product.bytes.get() > self.indexes.bytes() {
            self.indexes.resize(product.bytes.get(), budget)?;
        }
        Ok(product)
    }

    /// Runs `work` with the product, and with what is known of node tests.
    pub fn with_product<T>(
        &mut self,
        budget: &dyn Budget,
        work: impl FnOnce(&Product, Oracle) -> Result<T, Stopped>,
    ) -> Result<T, Stopped> {
        self.product(budget)?;
        let product = self.product.as_ref().expect("it was just made");
        let outcome = work(product, &|question| self.answer(question))?;
        self.product(budget).map(|_| outcome)
    }

    /// `None` unless it is finished. It may omit the source, if that is a target only by the empty path.
    #[inline]
    pub fn row(&self, entry: StateId, source: u32) -> Option<Targets<'_>> {
        if let Some(rows) = self.swept() {
            return Some(Targets::Swept(rows.row(source)));
        }
        let numbered = || self.inclusions.get(&entry)?.row(self.machine(), source).map(Targets::Numbered);
        self.search.row(entry, source).map(Targets::Searched).or_else(numbered)
    }

    #[inline]
    pub fn swept(&self) -> Option<&SweptRows> {
        self.shelf.swept.get()
    }

    /// Whether a node test passes, if that is known.
    pub fn answer(&self, Question { entry, origin, vertex }: Question) -> Option<bool> {
        let row = self.row(entry, origin.unwrap_or(vertex))?;
        Some(if origin.is_some() { row.contains(vertex) } else { row.len() > 0 })
    }

    pub fn decide(&mut self, questions: Vec<Question>, budget: &dyn Budget) -> Result<(), Stopped> {
        by_entry(questions).try_for_each(|(entry, sources)| self.solve(entry, &sources, budget))
    }

    /// Settles a system of the caller's, and decides its node tests.
    pub fn settle(&mut self, system: &mut System, budget: &dyn Budget) -> Result<(), Stopped> {
        while !system.is_settled() {
            let questions = self.with_product(budget, |product, oracle| system.settle(product, oracle, budget))?;
            self.decide(questions, budget)?;
        }
        Ok(())
    }

    /// Computes the rows of `sources` in the box at `entry`.
    pub fn solve(&mut self, entry: StateId, sources: &[u32], budget: &dyn Budget) -> Result<(), Stopped> {
        if let Some(rows) = self.sweep_if_it_pays(sources.len(), budget)? {
            rows.prefetch(sources);
            return Ok(());
        }
        // Node tests nest as deeply as there are rules, so the boxes that wait for them are on a stack of our own.
        let mut waiting = Vec::from_iter(self.begin(entry, sources, budget)?);
        while let Some((entry, sources)) = waiting.last() {
            let mut inclusions = self.inclusions.remove(entry).expect("a box has inclusions from when it waits");
            let questions =
                self.with_product(budget, |product, oracle| inclusions.solve(product, sources, oracle, budget));
            self.inclusions.insert(*entry, inclusions);
            match by_entry(questions?).next() {
                Some((entry, sources)) => waiting.extend(self.begin(entry, &sources, budget)?),
                None => drop(waiting.pop()),
            }
        }
        Ok(())
    }

    /// All rows, if they are there once so many more sources are asked for. A machine that can be swept has one box.
    pub fn sweep_if_it_pays(&mut self, sources: usize, budget: &dyn Budget) -> Result<Option<&SweptRows>, Stopped> {
        self.prepare(budget)?;
        let (earlier, enough) = (self.sources, self.search.graph.size().max(tuned::CHECK_EVERY) / EDGES_PER_SOURCE);
        self.sources += sources;
        if earlier <= enough && enough < self.sources && self.swept().is_none() {
            // A sweep that is stopped is tried again.
            if let Some(rows) = self.sweep(budget).inspect_err(|_| self.sources = earlier)? {
                self.held.resize(self.held.bytes() + rows.bytes(), budget)?;
                self.shelf.swept.get_or_init(|| rows);
            }
        }
        Ok(self.swept())
    }

    fn sweep(&mut self, budget: &dyn Budget) -> Result<Option<SweptRows>, Stopped> {
        let Some((cache, program)) = self.layouts.as_ref().zip(Program::new(self.machine(), &self.search.graph)) else {
            return Ok(None);
        };
        let edges = program.edges(&self.search.graph);
        let bytes = Layout::bytes_for(&edges);
        // The rows may take several times as much as the layout, and a search needs no more than they do.
        let fits = bytes <= (budget.room() / 4).min(cache.capacity());
        let Some((slot, is_new)) = fits.then(|| cache.layout_slot(&edges)) else { return Ok(None) };
        if is_new && self.search.graph.size() > MAX_LAID_OUT_AT_ONCE {
            return Ok(None);
        }
        if slot.get().is_none() {
            budget.reserve(bytes)?;
            _ = slot.set(Layout::new(&edges).map(Arc::new));
            budget.release(bytes);
            cache.trim();
        }
        let sweep = |layout| SweptRows::new(&program, layout, self.search.threads, budget);
        slot.get().cloned().flatten().map_or(Ok(None), sweep)
    }

    /// Searches from the sources, if that suits the box. Those that are left are added to its inclusions, and given back.
    fn begin(
        &mut self,
        entry: StateId,
        sources: &[u32],
        budget: &dyn Budget,
    ) -> Result<Option<(StateId, Vec<u32>)>, Stopped> {
        let checks = self.turn_of_search(entry, sources.len(), budget);
        if self.in_turn(checks, budget, |search, slice| search.solve(entry, sources, slice))? {
            return Ok(None);
        }
        let mut left = sources.to_vec();
        if self.search.memo.is_some() || self.inclusions.contains_key(&entry) {
            left.retain(|&source| self.row(entry, source).is_none());
        }
        if left.is_empty() {
            return Ok(None);
        }
        self.product(budget)?;
        let product = self.product.as_ref().expect("it was just made");
        self.inclusions.entry(entry).or_insert_with(|| Inclusions::new(product, entry)).add_sources(product, &left);
        Ok(Some((entry, left)))
    }

    /// The budget checks that a search from so many sources may take.
    fn turn_of_search(&self, entry: StateId, sources: usize, budget: &dyn Budget) -> usize {
        let shape = self.machine().state(entry).shape;
        if shape.has_templates || self.inclusions.contains_key(&entry) {
            0
        } else if shape.recurses_in_loop || shape.is_wide {
            SHORT_TURN.saturating_sub(self.rent)
        } else if shape.has_loop && !shape.has_calls && self.rent + sources > 1 {
            // Each source traverses the loop anew, and the inclusions do so once for all.
            let edges = self.search.graph.size();
            let price = SHORT_TURN + WORK_PER_EDGE * edges / tuned::CHECK_EVERY;
            match edges {
                _ if BYTES_PER_EDGE * edges > budget.room() => usize::MAX,
                _ if 16 * sources > edges.max(tuned::CHECK_EVERY) => 0,
                _ => price.saturating_sub(self.rent),
            }
        } else {
            usize::MAX
        }
    }

    /// Gives whether the search was done within so many budget checks.
    fn in_turn(
        &mut self,
        checks: usize,
        budget: &dyn Budget,
        work: impl FnOnce(&mut Tuned, &TimeSlice) -> Result<(), Stopped>,
    ) -> Result<bool, Stopped> {
        if checks == 0 {
            return Ok(false);
        }
        let slice = TimeSlice::new(budget, checks);
        let outcome = work(&mut self.search, &slice);
        // Each search ends with a check, however little it has done.
        self.rent += slice.taken().saturating_sub(1);
        Ok(slice.outcome(outcome)?.is_some())
    }

    /// As [`Tuned::probe`]. The inclusions cannot stop early, and finish the row.
    pub fn probe(
        &mut self,
        source: u32,
        budget: &dyn Budget,
        is_enough: impl FnMut(RowView) -> bool,
    ) -> Result<(), Stopped> {
        self.prepare(budget)?;
        let shape = self.machine().state(Machine::START).shape;
        let checks = match shape {
            _ if self.row(Machine::START, source).is_some() => return Ok(()),
            _ if shape.has_templates => 0,
            _ if shape.recurses_in_loop || shape.is_wide => SHORT_TURN,
            _ => usize::MAX,
        };
        if self.in_turn(checks, budget, |search, slice| search.probe(source, slice, is_enough))? {
            return Ok(());
        }
        self.solve(Machine::START, &[source], budget)
    }

    /// Whether a path that is not empty leads from `source` to `target`. The search ends at the first match.
    pub fn reaches(&mut self, source: u32, target: u32, budget: &dyn Budget) -> Result<bool, Stopped> {
        let mut found = false;
        self.probe(source, budget, |targets| {
            found = targets.contains(target);
            found
        })?;
        Ok(found || self.row(Machine::START, source).is_some_and(|row| row.contains(target)))
    }

    /// The bytes that it holds of its budget.
    pub fn reserved(&self) -> usize {
        let inclusions: usize = self.inclusions.values().map(Inclusions::reserved).sum();
        self.search.reserved + inclusions + self.held.bytes() + self.indexes.bytes()
    }
}

impl Drop for MultiSource {
    fn drop(&mut self) {
        let has_grown = self.reserved() > 0 || !self.inclusions.is_empty();
        if let Some(inclusions) = self.inclusions.remove(&Machine::START) {
            self.shelf.put(inclusions);
        }
        self.cache.iter().filter(|_| has_grown).for_each(|cache| cache.trim());
    }
}

/// The sources whose rows answer these questions.
fn by_entry(questions: Vec<Question>) -> impl Iterator<Item = (StateId, Vec<u32>)> {
    let mut sources = BTreeMap::<_, Vec<u32>>::new();
    questions
        .iter()
        .for_each(|asked| sources.entry(asked.entry).or_default().push(asked.origin.unwrap_or(asked.vertex)));
    sources.into_iter().map(|(entry, mut sources)| {
        sources.sort_unstable();
        sources.dedup();
        (entry, sources)
    })
}
