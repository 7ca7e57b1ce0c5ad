//! The named graphs of a dataset. A large one has matrices of its own, and all small ones share one set of quads.
//!
//! Invariant: a graph's triples are in one of the two. It gets its matrices when it grows past [`SMALL_GRAPH`], and
//! keeps them until it is emptied or the dataset is built anew.

use std::borrow::Cow;

use confed_matrix::TupleSet;
use confed_segment::{Decoder, DiskFault, Encoder, Persistent};
use foldhash::HashSet;
use imbl::OrdMap;
use itertools::{Either, Itertools};

use crate::{Change, Graph, TermId, Triple};

/// A graph of up to this many triples is quick to read whole, and would take more in matrices than in quads.
pub(crate) const SMALL_GRAPH: usize = 4096;

/// The positions in a triple that graphs are found by.
const ENDS: [usize; 2] = [0, 2];

#[derive(Clone, Debug, Default)]
pub struct NamedGraphs {
    /// Those of the empty graphs too.
    names: TupleSet<1>,
    large: OrdMap<TermId, Graph>,
    /// Graph, predicate, subject and object.
    small: TupleSet<4>,
    /// Each subject, and each object, with each graph in which it is one.
    by_end: [TupleSet<2>; 2],
    /// The number of quads.
    len: usize,
}

/// One graph of a dataset.
#[derive(Clone, Copy, Debug)]
pub enum GraphRef<'a> {
    Matrices(&'a Graph),
    Small(SmallGraph<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct SmallGraph<'a> {
    all: &'a NamedGraphs,
    name: TermId,
}

fn quad(name: TermId, [subject, predicate, object]: Triple) -> [u32; 4] {
    [name.0, predicate.0, subject.0, object.0]
}

fn triple([_, predicate, subject, object]: [u32; 4]) -> Triple {
    [subject, predicate, object].map(TermId)
}

#[inline]
fn fits(pattern: [Option<TermId>; 3], triple: &Triple) -> bool {
    pattern.iter().zip(triple).all(|(wanted, own)| wanted.is_none_or(|wanted| wanted == *own))
}

impl<'a> SmallGraph<'a> {
    /// By predicate, subject and object.
    pub fn triples(self) -> impl Iterator<Item = Triple> + 'a {
        self.all.small.starting_with([self.name.0]).map(triple)
    }

    /// The triples that have these terms, in the same order.
    pub fn matching(self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = Triple> + 'a {
        let [subject, predicate, object] = pattern;
        let (all, name) = (self.all, self.name.0);
        let has = |side: usize, end: Option<TermId>| end.is_none_or(|node| all.by_end[side].contains([node.0, name]));
        let prefix = [predicate, predicate.and(subject)];
        let bound = |rest| {
            let [predicate, subject] = prefix.map(|term| term.map_or(rest, |term| term.0));
            [name, predicate, subject, rest]
        };
        let may_match = prefix[1].is_some() || has(0, subject) && has(1, object);
        let candidates = may_match.then(|| all.small.range(bound(0), bound(u32::MAX))).into_iter().flatten();
        candidates.map(triple).filter(move |own| fits(pattern, own))
    }

    /// The mean size of the small graphs beside it, which takes no reading.
    pub fn usual_len(self) -> usize {
        self.all.small.len() / (self.all.names.len() - self.all.large.len()).max(1)
    }
}

impl<'a> GraphRef<'a> {
    /// By predicate, subject and object.
    pub fn triples(self) -> impl Iterator<Item = Triple> + 'a {
        match self {
            Self::Matrices(graph) => Either::Left(graph.triples()),
            Self::Small(graph) => Either::Right(graph.triples()),
        }
    }

    pub fn len(self) -> usize {
        match self {
            Self::Matrices(graph) => graph.len(),
            Self::Small(graph) => graph.triples().count(),
        }
    }

    pub fn is_empty(self) -> bool {
        self.triples().next().is_none()
    }

    pub fn contains(self, triple: Triple) -> bool {
        match self {
            Self::Matrices(graph) => graph.contains(triple),
            Self::Small(graph) => graph.all.small.contains(quad(graph.name, triple)),
        }
    }

    /// Whether `node` is the subject or the object of a triple.
    pub fn has_node(self, node: TermId) -> bool {
        match self {
            Self::Matrices(graph) => graph.has_node(node),
            Self::Small(SmallGraph { all, name }) => all.by_end.iter().any(|graphs| graphs.contains([node.0, name.0])),
        }
    }

    /// The triples that have these terms.
    pub fn matching(self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = Triple> + 'a {
        match self {
            Self::Matrices(graph) => Either::Left(graph.matching(pattern)),
            Self::Small(graph) => Either::Right(graph.matching(pattern)),
        }
    }

    /// Calls `visit` at least once for each subject and object.
    pub fn visit_nodes(self, visit: impl FnMut(TermId)) {
        match self {
            Self::Matrices(graph) => graph.visit_nodes(visit),
            Self::Small(graph) => graph.triples().flat_map(|[subject, _, object]| [subject, object]).for_each(visit),
        }
    }

    /// Those of a small graph are made for the occasion.
    pub fn matrices(self) -> Cow<'a, Graph> {
        self.matrices_of(|_| true)
    }

    /// As [`Self::matrices`], where only some predicates are wanted.
    pub fn matrices_of(self, is_wanted: impl Fn(TermId) -> bool) -> Cow<'a, Graph> {
        let graph = match self {
            Self::Matrices(graph) => return Cow::Borrowed(graph),
            Self::Small(graph) => graph,
        };
        let runs = graph.triples().chunk_by(|triple| triple[1]);
        let triples = runs.into_iter().filter(|(predicate, _)| is_wanted(*predicate)).flat_map(|(_, triples)| triples);
        Cow::Owned(Graph::of(&triples.collect()))
    }
}

impl NamedGraphs {
    pub(crate) fn from_parts(
        names: TupleSet<1>,
        large: OrdMap<TermId, Graph>,
        small: TupleSet<4>,
        by_end: [TupleSet<2>; 2],
    ) -> Self {
        Self { len: small.len() + large.values().map(Graph::len).sum::<usize>(), names, large, small, by_end }
    }

    /// The number of graphs.
    pub fn count(&self) -> usize {
        self.names.len()
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    pub fn quad_count(&self) -> usize {
        self.len
    }

    /// Ascending.
    pub fn names(&self) -> impl Iterator<Item = TermId> + '_ {
        self.names.iter().map(|[name]| TermId(name))
    }

    /// A named graph can exist and be empty.
    pub fn has(&self, name: TermId) -> bool {
        self.names.contains([name.0])
    }

    /// Empty if there is none of this name.
    pub fn get(&self, name: TermId) -> GraphRef<'_> {
        self.large.get(&name).map_or(GraphRef::Small(SmallGraph { all: self, name }), GraphRef::Matrices)
    }

    /// As [`Self::get`], but `None` where it is plain at once that the graph is empty.
    #[inline]
    pub fn filled(&self, name: TermId) -> Option<GraphRef<'_>> {
        Some(self.get(name)).filter(|graph| matches!(graph, GraphRef::Matrices(_)) || !self.small.is_empty())
    }

    /// Those that have matrices, ascending.
    pub fn large_names(&self) -> impl Iterator<Item = TermId> + '_ {
        self.large.keys().copied()
    }

    /// The number of quads in the other graphs.
    pub fn small_len(&self) -> usize {
        self.small.len()
    }

    /// Those of their quads that have these terms. It reads them all.
    pub fn small_matching(&self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = (TermId, Triple)> + '_ {
        self.small.iter().map(|quad| (TermId(quad[0]), triple(quad))).filter(move |quad| fits(pattern, &quad.1))
    }

    /// Graph by graph.
    pub fn quads(&self) -> impl Iterator<Item = (TermId, Triple)> + '_ {
        let large = self.large.iter().flat_map(|(&name, graph)| graph.triples().map(move |triple| (name, triple)));
        large.chain(self.small.iter().map(|quad| (TermId(quad[0]), triple(quad))))
    }

    /// The graphs that have this subject and this object, though perhaps in different triples, ascending.
    ///
    /// With both, it leaps through the two lists by turns, and so takes no longer than the shorter one does.
    pub fn holding(&self, subject: Option<TermId>, object: Option<TermId>) -> impl Iterator<Item = TermId> + '_ {
        let from = |end: usize, node: TermId, least| {
            self.by_end[end].range([node.0, least], [node.0, u32::MAX]).map(|pair| pair[1])
        };
        let names = match (subject, object) {
            (None, None) => return Either::Left(self.names()),
            (Some(subject), None) => Either::Left(from(0, subject, 0)),
            (None, Some(object)) => Either::Left(from(1, object, 0)),
            (Some(subject), Some(object)) => {
                let mut least = 0;
                Either::Right(std::iter::from_fn(move || {
                    loop {
                        let name = from(0, subject, least).next()?;
                        least = from(1, object, name).next()?;
                        if least == name {
                            least += 1;
                            return Some(name);
                        }
                    }
                }))
            }
        };
        Either::Right(names.map(TermId))
    }

    /// The quads that `other` lacks. What the two share costs next to nothing.
    pub(crate) fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (TermId, Triple)> + 'a {
        let large = self.large.iter().take_while(|_| !self.large.ptr_eq(&other.large)).flat_map(|(&name, graph)| {
            let triples = match other.get(name) {
                GraphRef::Matrices(theirs) => Either::Left(graph.without(theirs)),
                theirs => Either::Right(graph.triples().filter(move |&triple| !theirs.contains(triple))),
            };
            triples.map(move |triple| (name, triple))
        });
        let small = self.small.without(&other.small).map(|quad| (TermId(quad[0]), triple(quad)));
        large.chain(small.filter(|(name, triple)| other.large.get(name).is_none_or(|theirs| !theirs.contains(*triple))))
    }

    /// The graphs that `other` lacks.
    pub(crate) fn names_not_in<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = TermId> + 'a {
        self.names.without(&other.names).map(|[name]| TermId(name))
    }

    pub(crate) fn changed(&self, change: &Change) -> Self {
        let only_removed = change.removed.by_graph().filter(|(name, _)| change.added.in_graph(*name).is_empty());
        let touched = Vec::from_iter(only_removed.chain(change.added.by_graph()).filter_map(|(name, _)| name));
        let mut after = self.clone();
        if touched.is_empty() && change.created.is_empty() && change.dropped.is_empty() {
            return after;
        }
        let (mut more, mut fewer) = (Vec::new(), Vec::new());
        for &name in &touched {
            let (added, removed) = (change.added.in_graph(Some(name)), change.removed.in_graph(Some(name)));
            let (old, in_quads) = (self.get(name), |triple| quad(name, triple));
            if let GraphRef::Small(small) = old {
                if added.is_empty() || old.len() + added.len() <= SMALL_GRAPH {
                    more.extend(added.iter().map(in_quads));
                    fewer.extend(removed.iter().map(in_quads));
                    continue;
                }
                fewer.extend(small.triples().map(in_quads));
            }
            let new = old.matrices().changed(added, removed);
            after.len += new.len();
            let old = if new.is_empty() { after.large.remove(&name) } else { after.large.insert(name, new) };
            after.len -= old.map_or(0, |old| old.len());
        }
        after.small = self.small.changed(&more, &fewer);
        after.len = after.len + after.small.len() - self.small.len();

        let filled = change.added.by_graph().filter_map(|(name, _)| name).chain(change.created.iter().copied());
        let dropped = change.dropped.iter().filter(|&&name| after.get(name).is_empty());
        let dropped = Vec::from_iter(dropped.map(|name| [name.0]));
        after.names = self.names.changed(&Vec::from_iter(filled.map(|name| [name.0])), &[]).changed(&[], &dropped);
        after.by_end = [0, 1].map(|side| after.by_end_after(side, change));
        after
    }

    /// Expects the graphs to have been changed already.
    fn by_end_after(&self, side: usize, change: &Change) -> TupleSet<2> {
        let (end, mut gone) = (ENDS[side], Vec::new());
        for (name, triples) in change.removed.by_graph().filter_map(|(name, triples)| Some((name?, triples))) {
            let mut nodes: HashSet<TermId> = triples.iter().map(|triple| triple[end]).collect();
            match self.get(name) {
                GraphRef::Matrices(graph) if side == 0 => nodes.retain(|&node| graph.outgoing(node).next().is_none()),
                GraphRef::Matrices(graph) => nodes.retain(|&node| graph.incoming(node).next().is_none()),
                GraphRef::Small(graph) => graph.triples().for_each(|triple| _ = nodes.remove(&triple[end])),
            }
            gone.extend(nodes.into_iter().map(|node| [node.0, name.0]));
        }
        let added = change.added.iter().filter_map(|(name, triple)| Some([triple[end].0, name?.0]));
        self.by_end[side].changed(&Vec::from_iter(added), &gone)
    }
}

impl Persistent for NamedGraphs {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        self.names.save(out)?;
        out.value(&self.large.len());
        for (name, graph) in &self.large {
            out.value(name);
            graph.save(out)?;
        }
        self.small.save(out)?;
        self.by_end.iter().try_for_each(|graphs| graphs.save(out))
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let names = TupleSet::load(input)?;
        let large = (0..input.value::<usize>()?).map(|_| Some((input.value::<TermId>()?, Graph::load(input)?)));
        let (large, small) = (large.collect::<Option<_>>()?, TupleSet::load(input)?);
        Some(Self::from_parts(names, large, small, [TupleSet::load(input)?, TupleSet::load(input)?]))
    }
}
