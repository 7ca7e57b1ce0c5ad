//! The patterns that new edges bring, found by growing shapes around each of them an edge at a time.
//!
//! What a shape can grow by is read from the graph where few resources can stand at a node. At a hub it is read from
//! the index instead, and only a pattern that the index lacks is searched for. So a hub's neighbours are hardly
//! ever visited.

use std::cell::OnceCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::labelled_graph::Labelled;
use crate::labels::Label;
use crate::level::Level;
use crate::search::{Effort, GaveUp, find};
use crate::shape::{Arm, EdgeKind, Instance, Shape};
use crate::table::Table;

/// More resources than this are not listed.
const FEW: usize = 12;

/// About what it takes to make a shape and its kernels canonical, and to look them up.
fn steps_for(edges: usize) -> usize {
    (2 * edges).max(edges.pow(3) / 4)
}

/// Holds every resource that a node of a shape can be mapped to.
struct Reach {
    label: Label,
    /// Ascending. `None` stands for all resources with the label.
    resources: Option<Instance>,
    arms: OnceCell<Vec<(Arm, Rc<Reach>)>>,
}

impl Reach {
    fn new(label: Label, resources: Option<Instance>) -> Rc<Self> {
        Rc::new(Self { label, resources, arms: OnceCell::new() })
    }

    fn meets(&self, other: &Self) -> bool {
        match (&self.resources, &other.resources) {
            _ if self.label != other.label => false,
            (Some(ours), Some(theirs)) => ours.iter().any(|resource| theirs.contains(resource)),
            _ => true,
        }
    }
}

/// A shape that occurs with its first edge on a new edge.
struct Sprout {
    shape: Shape,
    /// The ends of the new edge, which are the shape's first nodes.
    fixed: Instance,
    reaches: SmallVec<[Rc<Reach>; 4]>,
}

pub(crate) struct Growth<'a> {
    graph: Labelled<'a>,
    kinds: &'a Table<EdgeKind, u64>,
    arms_by_label: OnceCell<HashMap<Label, Vec<Arm>>>,
    sprouts: Vec<Sprout>,
}

impl<'a> Growth<'a> {
    pub fn new(graph: Labelled<'a>, kinds: &'a Table<EdgeKind, u64>, edges: &[[u32; 3]]) -> Self {
        let mut reaches = HashMap::default();
        let sprout = |&edge: &[u32; 3]| {
            let shape = graph.kind(edge).shape();
            let fixed = Instance::from_slice(&[edge[0], edge[2]][..shape.labels.len()]);
            let reach = |(&end, &label): (&u32, &Label)| {
                reaches.entry(end).or_insert_with(|| Reach::new(label, Some(Instance::from_slice(&[end])))).clone()
            };
            Sprout { reaches: fixed.iter().zip(&shape.labels).map(reach).collect(), shape, fixed }
        };
        Self { graph, kinds, arms_by_label: OnceCell::new(), sprouts: edges.iter().map(sprout).collect() }
    }

    pub fn is_over(&self) -> bool {
        self.sprouts.is_empty()
    }

    /// Adds to `level` the patterns of the next size. `lower` has the levels from size 2 up to it.
    pub fn grow(
        &mut self,
        level: &mut Level,
        lower: &[Level],
        is_last: bool,
        effort: &mut Effort<'_>,
    ) -> Result<(), GaveUp> {
        let (mut next, mut tried) = (Vec::new(), HashSet::default());
        for sprout in &self.sprouts {
            self.extensions(sprout, |shape, reach| {
                effort.spend(steps_for(shape.size()))?;
                if lower.len() > 1 && !lower[0].allows_last_edge(&shape) {
                    return Ok(());
                }
                let is_known = level.patterns.contains(&shape.canonical());
                // A known pattern is still needed as a sprout, unless this level is the last.
                let is_needed =
                    if is_last { !is_known } else { tried.insert((sprout.fixed.clone(), rooted(&shape, sprout))) };
                let lacks_a_kernel =
                    |below: &Level| shape.kernels().any(|(kernel, _)| !below.patterns.contains(&kernel));
                if !is_needed || !is_known && lower.last().is_some_and(lacks_a_kernel) {
                    return Ok(());
                }
                let Some(instance) = find(self.graph, &shape, &sprout.fixed, effort)? else { return Ok(()) };
                if !is_known {
                    let (canonical, instance) = shape.canonical_with(&instance);
                    level.set(canonical, Some(instance));
                }
                if !is_last {
                    let reaches = sprout.reaches.iter().chain(reach).cloned().collect();
                    next.push(Sprout { shape, fixed: sprout.fixed.clone(), reaches });
                }
                Ok(())
            })?;
        }
        self.sprouts = next;
        Ok(())
    }

    /// Calls `visit` with every shape of one more edge that may occur, and the reach of its new node if it has one.
    fn extensions(
        &self,
        sprout: &Sprout,
        mut visit: impl FnMut(Shape, Option<&Rc<Reach>>) -> Result<(), GaveUp>,
    ) -> Result<(), GaveUp> {
        let mut offer = |shape: Shape, reach| if shape.repeats_an_edge() { Ok(()) } else { visit(shape, reach) };
        for (node, reach) in (0..).zip(&sprout.reaches) {
            for (arm, far) in self.arms(reach) {
                offer(sprout.shape.with_arm(node, *arm), arm.far.is_node().then_some(far))?;
                let back = Arm { incoming: true, far: reach.label, ..*arm };
                for (other, there) in (0..).zip(&sprout.reaches).filter(|&(other, _)| other != node && !arm.incoming) {
                    if far.meets(there) && self.follow(there, back).is_some_and(|near| near.meets(reach)) {
                        offer(sprout.shape.with_edge(node, *arm, other), None)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn follow<'r>(&self, reach: &'r Reach, arm: Arm) -> Option<&'r Reach> {
        let arms = self.arms(reach);
        arms.binary_search_by_key(&arm, |(arm, _)| *arm).ok().map(|place| &*arms[place].1)
    }

    /// The arms that a resource within `reach` may have, ascending, each with where it may lead.
    fn arms<'r>(&self, reach: &'r Reach) -> &'r [(Arm, Rc<Reach>)] {
        reach.arms.get_or_init(|| {
            let mut ends: Vec<(Arm, Option<u32>)> = Vec::new();
            match &reach.resources {
                Some(resources) => resources.iter().for_each(|&resource| self.look(resource, reach.label, &mut ends)),
                None => ends.extend(self.known_arms(reach.label).map(|arm| (arm, None))),
            }
            ends.sort_unstable();
            ends.dedup();
            let arm = |alike: &[(Arm, Option<u32>)]| {
                let resources = if alike.len() > FEW { None } else { alike.iter().map(|end| end.1).collect() };
                (alike[0].0, Reach::new(alike[0].0.far, resources))
            };
            ends.chunk_by(|one, next| one.0 == next.0).map(arm).collect()
        })
    }

    /// Adds the edges of a resource, each with its far end, or with `None` for those of a long row.
    fn look(&self, resource: u32, label: Label, ends: &mut Vec<(Arm, Option<u32>)>) {
        for (predicate, incoming, matrix) in self.graph.rows_at(resource) {
            if matrix.row_len(resource) > FEW {
                let arms = self.known_arms(label).filter(|arm| (arm.predicate, arm.incoming) == (predicate, incoming));
                ends.extend(arms.map(|arm| (arm, None)));
                continue;
            }
            for &end in matrix.row(resource).iter().filter(|&&end| !(incoming && end == resource)) {
                let far = if end == resource { Label::SELF } else { self.graph.label(end) };
                ends.push((Arm { predicate, incoming, far }, far.is_node().then_some(end)));
            }
        }
    }

    fn known_arms(&self, label: Label) -> impl Iterator<Item = Arm> {
        let all = self.arms_by_label.get_or_init(|| {
            let mut all = HashMap::<Label, Vec<Arm>>::default();
            self.kinds.keys().flat_map(|kind| kind.arms()).for_each(|(at, arm)| all.entry(at).or_default().push(arm));
            all
        });
        all.get(&label).into_iter().flatten().copied()
    }
}

/// The canonical form of a shape whose fixed nodes cannot change places with any other.
fn rooted(shape: &Shape, sprout: &Sprout) -> Shape {
    let mut shape = shape.clone();
    (0..sprout.fixed.len()).for_each(|node| shape.labels[node] = Label(u32::MAX - node as u32));
    shape.canonical()
}
