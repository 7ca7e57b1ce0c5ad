//! The index of one graph, and how it is built level by level.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use confed_segment::{DiskFault, Space};
use confed_store::{Dictionary, Graph};
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::census::{self, Census};
use crate::joins;
use crate::labelled_graph::LabelledGraph;
use crate::labels::{Label, Labels};
use crate::level::{Level, LevelBuilder};
use crate::overlay_map::OverlayMap;
use crate::resources::Resources;
use crate::search::{OutOfBudget, SearchBudget, find};
use crate::shape::{EdgeKind, Instance, MAX_SIZE, Shape};
use crate::terms::{Places, places_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    /// The most edges in a pattern. Size 1 is always there.
    pub max_size: usize,
    /// A level above 1 that would take the number of patterns past this is left out.
    pub max_patterns: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { max_size: 3, max_patterns: 100_000 }
    }
}

/// The typed patterns that occur in a graph, and the kinds of terms at each predicate and class.
///
/// Invariant: every pattern of up to `mined_to` edges that occurs is here. One that may not is marked unverified.
#[derive(Clone, Debug)]
pub struct Index {
    pub(crate) settings: Settings,
    pub(crate) places: Places,
    /// Size 0.
    pub(crate) labels: Labels,
    /// Size 1, each with the number of its triples.
    pub(crate) kinds: OverlayMap<EdgeKind, u64>,
    /// From size 2 on. Those that are missing up to `mined_to` are empty.
    pub(crate) levels: Vec<Level>,
    pub(crate) mined_to: usize,
    /// Enough patterns of the next size to prove that their level exceeds `max_patterns`.
    pub(crate) surplus: Level,
    /// Caches [`Self::concise_count`]. It is replaced whenever the patterns may change, so its identity also serves as
    /// their [`crate::Edition`].
    pub(crate) concise: Arc<OnceLock<usize>>,
}

impl Index {
    pub(crate) fn empty(settings: Settings) -> Self {
        Self {
            settings,
            places: Places::default(),
            labels: Labels::default(),
            kinds: OverlayMap::default(),
            levels: Vec::new(),
            mined_to: 1,
            surplus: Level::default(),
            concise: Arc::default(),
        }
    }

    /// The statistics and the patterns of sizes 0 and 1. [`Self::grown`] adds the rest.
    pub fn new(graph: &Graph, dictionary: &Dictionary, settings: Settings) -> Self {
        Self::new_in(graph, dictionary, settings, &Space::default()).expect("only files can fail")
    }

    /// As [`Self::new`], within the memory of a space.
    pub fn new_in(
        graph: &Graph,
        dictionary: &Dictionary,
        settings: Settings,
        space: &Space,
    ) -> Result<Self, DiskFault> {
        let (labels, places) = rayon::join(|| Labels::of(graph, dictionary), || places_of(graph, dictionary));
        let labelled = LabelledGraph::new(graph, dictionary, &labels);
        let kinds = kinds_of(labelled, &Resources::of(labelled, &places, space)?);
        let mut index = Self { places, labels, kinds, ..Self::empty(settings) };
        if index.kinds.len() == 0 && index.is_building() {
            index.mined_to = index.max_size();
        }
        Ok(index)
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Up to this many edges, the index has every pattern that occurs and no other.
    pub fn complete_to(&self) -> usize {
        self.levels.iter().position(|level| level.unverified > 0).map_or(self.mined_to, |position| position + 1)
    }

    /// Whether [`Self::grown`] has work to do.
    pub fn is_building(&self) -> bool {
        self.complete_to() < self.mined_to || (self.mined_to < self.max_size() && !self.is_at_budget())
    }

    /// Whether `max_patterns` keeps out the next level.
    pub fn is_at_budget(&self) -> bool {
        self.mined_to < self.max_size()
            && self.stored_count() + self.surplus.patterns.len() > self.settings.max_patterns
    }

    /// The number of patterns, up to [`Self::complete_to`].
    pub fn pattern_count(&self) -> usize {
        self.labels.sets.len() + self.kinds.len() + self.exact_levels().iter().map(|l| l.patterns.len()).sum::<usize>()
    }

    /// The number of patterns that no larger one contains. It is worked out once for a set of patterns.
    pub fn concise_count(&self) -> usize {
        *self.concise.get_or_init(|| {
            let (on_edges, kernels) = self.contained();
            let contained = self.labels.sets.keys().filter(|label| on_edges.contains(label)).count() + kernels.len();
            self.pattern_count().saturating_sub(contained)
        })
    }

    /// This index with its unverified patterns checked, or else with more levels. It ends early if `stop` is set.
    pub fn grown(
        &self,
        graph: &Graph,
        dictionary: &Dictionary,
        space: &Space,
        stop: &AtomicBool,
    ) -> Result<Self, DiskFault> {
        let graph = LabelledGraph::new(graph, dictionary, &self.labels);
        let mut index = Self { concise: Arc::default(), ..self.clone() };
        if self.complete_to() < self.mined_to {
            index.verify(graph, stop).map_err(|_| DiskFault::Stopped)?;
        } else if self.is_building() {
            let census = (self.mined_to < census::MAX_SIZE).then(|| Census::new(graph, &self.places, space, stop));
            index.mine(graph, census.transpose()?, stop).map_err(|_| DiskFault::Stopped)?;
        }
        index.compact();
        Ok(index)
    }

    /// This index once it is no longer building.
    pub fn completed(self, graph: &Graph, dictionary: &Dictionary) -> Self {
        self.grown_until(graph, dictionary, &AtomicBool::new(false))
    }

    /// As [`Self::completed`], or with the levels that were whole when `stop` was set.
    pub fn grown_until(mut self, graph: &Graph, dictionary: &Dictionary, stop: &AtomicBool) -> Self {
        while self.is_building()
            && let Ok(grown) = self.grown(graph, dictionary, &Space::default(), stop)
        {
            self = grown;
        }
        self
    }

    fn verify(&mut self, graph: LabelledGraph<'_>, stop: &AtomicBool) -> Result<(), OutOfBudget> {
        for position in 0..self.levels.len() {
            let look = |shape| Ok((self.find_other_instance(graph, &shape, &mut SearchBudget::Until(stop))?, shape));
            let results: Vec<_> =
                self.levels[position].unverified_shapes().into_par_iter().map(look).collect::<Result<_, _>>()?;
            results.into_iter().for_each(|(instance, shape)| self.levels[position].set(shape, instance));
        }
        Ok(())
    }

    /// Another instance of a pattern that has lost its own, or `None` if it no longer occurs.
    pub(crate) fn find_other_instance(
        &self,
        graph: LabelledGraph<'_>,
        shape: &Shape,
        budget: &mut SearchBudget<'_>,
    ) -> Result<Option<Instance>, OutOfBudget> {
        // Levels are rechecked from the smallest up, so a kernel that is missing here no longer occurs.
        if shape.kernels().all(|(kernel, _)| self.has(&kernel)) { find(graph, shape, &[], budget) } else { Ok(None) }
    }

    /// Adds the levels of sizes 2 and 3 together, since they share one census, or else the next level by joins.
    fn mine(
        &mut self,
        graph: LabelledGraph<'_>,
        census: Option<Census<'_>>,
        stop: &AtomicBool,
    ) -> Result<(), OutOfBudget> {
        loop {
            let mut builder = LevelBuilder::new(self.settings.max_patterns - self.stored_count());
            match &census {
                Some(census) => census::mine(census, self.mined_to + 1, &mut builder),
                // An empty level is not kept, and leaves nothing to join.
                None if self.levels.len() + 1 < self.mined_to => {}
                None => joins::mine(graph, &self.levels, &mut builder, stop)?,
            }
            SearchBudget::Until(stop).spend(1)?;
            self.push(builder.into_level());
            if !self.is_building() || self.mined_to >= census::MAX_SIZE {
                return Ok(());
            }
        }
    }

    fn push(&mut self, level: Level) {
        self.surplus = Level::default();
        if level.patterns.len() == 0 {
            self.mined_to = self.max_size();
        } else {
            self.levels.push(level);
            self.mined_to += 1;
            self.keep_to_budget();
        }
    }

    pub(crate) fn keep_to_budget(&mut self) {
        while self.mined_to > 1 && self.stored_count() > self.settings.max_patterns {
            self.surplus = self.levels.pop().unwrap_or_default();
            self.surplus.unverified_shapes().into_iter().for_each(|shape| self.surplus.set(shape, None));
            self.mined_to = self.levels.len() + 1;
        }
    }

    pub(crate) fn compact(&mut self) {
        self.places.compact();
        self.labels.compact();
        self.kinds.compact();
        self.levels.iter_mut().chain([&mut self.surplus]).for_each(|level| level.patterns.compact());
    }

    fn max_size(&self) -> usize {
        self.settings.max_size.clamp(1, MAX_SIZE)
    }

    /// The number of patterns, the unverified included.
    fn stored_count(&self) -> usize {
        self.labels.sets.len() + self.kinds.len() + self.levels.iter().map(|level| level.patterns.len()).sum::<usize>()
    }

    fn exact_levels(&self) -> &[Level] {
        &self.levels[..self.levels.len().min(self.complete_to().saturating_sub(1))]
    }

    /// Takes a canonical shape that has an edge.
    pub(crate) fn has(&self, shape: &Shape) -> bool {
        match shape.edges[..] {
            [edge] => self.kinds.contains(&shape.kind(edge)),
            _ => self.levels.get(shape.size() - 2).is_some_and(|level| level.patterns.contains(shape)),
        }
    }

    /// The types of all nodes of a shape together.
    pub(crate) fn type_count(&self, shape: &Shape) -> usize {
        shape.labels.iter().map(|&label| self.labels.types(label).len()).sum()
    }

    /// The labels, and the patterns with edges, that a larger pattern contains.
    fn contained(&self) -> (HashSet<Label>, HashSet<Shape>) {
        let labels = self.kinds.keys().flat_map(|kind| [kind.subject, kind.object]);
        let larger = self.exact_levels().iter().flat_map(|level| level.patterns.keys());
        (labels.collect(), larger.flat_map(Shape::kernels).map(|(kernel, _)| kernel).collect())
    }

    /// The patterns up to [`Self::complete_to`], smallest first, each with whether it is concise.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = (Shape, bool)> {
        let (on_edges, kernels) = self.contained();
        let larger = self.exact_levels().iter().flat_map(|level| level.patterns.keys());
        let nodes = self.labels.sets.keys().map(move |&label| (Shape::node(label), !on_edges.contains(&label)));
        let edges = self.kinds.keys().map(|kind| kind.shape().canonical());
        nodes.chain(edges.chain(larger.cloned()).map(move |shape| {
            let is_concise = !kernels.contains(&shape);
            (shape, is_concise)
        }))
    }
}

fn kinds_of(graph: LabelledGraph<'_>, resources: &Resources) -> OverlayMap<EdgeKind, u64> {
    let count = |(predicate, relation): (u32, &confed_matrix::Relation)| {
        let mut counts = HashMap::<(Label, Label), u64>::default();
        // Most edges are of the same kind as the one before.
        let mut run = ((Label::UNTYPED, Label::UNTYPED), 0);
        for (subject, objects) in relation.forward().rows() {
            let near = resources.label_of_term(subject);
            for &object in objects.iter() {
                let ends = (near, if object == subject { Label::SELF } else { resources.label_of_term(object) });
                if ends != run.0 {
                    *counts.entry(run.0).or_default() += run.1;
                    run = (ends, 0);
                }
                run.1 += 1;
            }
        }
        *counts.entry(run.0).or_default() += run.1;
        counts.retain(|_, count| *count > 0);
        counts.into_iter().map(move |((subject, object), count)| (EdgeKind { subject, predicate, object }, count))
    };
    Vec::from_iter(graph.relations())
        .into_par_iter()
        .with_max_len(1)
        .flat_map_iter(count)
        .collect::<Vec<_>>()
        .into_iter()
        .collect()
}
