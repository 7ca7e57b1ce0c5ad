//! Step 3: where a match in one store forces other leaves to match in that same store, its patterns decide.
//!
//! That a store has no instance of a pattern is not enough: a node's type may be in one store and its edges in another.
//! But if no other store can give a second leaf the value that a variable has in the first, say because it is a blank
//! node, then both triples are in the one store. The leaves reached in this way must have a match there together.

use confed_index::{Place, Sketch};
use confed_sparql::algebra::{Leaf, LeafId, Slot, Var, Verb};
use confed_store::{MemberId, TermId};
use foldhash::HashMap;

use super::joins::{Domains, ends};
use super::router::Router;
use super::routes::{Reason, Routing};
use crate::Domain;
use crate::conjunction::ScopedLeaf;

/// What asking an index costs, in comparisons.
const EFFORT_PER_SKETCH: usize = 200;

/// Scanning fewer triples is as quick as asking an index.
const FEW_TRIPLES: u64 = 10_000;

/// A leaf as a part of a graph pattern of the index.
#[derive(Clone, Copy)]
enum Statement<'a> {
    Edge(&'a str),
    Type(&'a str),
}

impl<'a> Router<'a> {
    /// Returns `true` as soon as a leaf has lost a store, so that step 2 can draw the consequences.
    pub(super) fn refute_leaves(
        &mut self,
        leaves: &[ScopedLeaf<'_>],
        domains: &mut Domains<'a>,
        together: &[ScopedLeaf<'_>],
    ) -> bool {
        let mut verdicts = HashMap::<(MemberId, Vec<LeafId>), Option<Vec<LeafId>>>::default();
        for &ScopedLeaf { leaf, .. } in leaves {
            let is_quick = self.routing == Routing::Quick && self.is_quick_to_scan(leaf);
            if self.statement(leaf).is_none() || is_quick || self.is_widespread(leaf) {
                continue;
            }
            let mut refuted = HashMap::default();
            for member in self.routes.of(leaf).to_vec() {
                let group = self.confined_with(leaf, member, domains, together);
                let verdict =
                    verdicts.entry((member, group)).or_insert_with_key(|(_, group)| self.refute(member, group));
                refuted.extend(verdict.clone().map(|leaves| (member, leaves)));
            }
            if self.drop_where(leaf.id, |member| refuted.remove(&member).map(Reason::NoPattern)) {
                self.contribute(leaf, domains);
                return true;
            }
        }
        false
    }

    fn is_quick_to_scan(&self, leaf: &Leaf) -> bool {
        let mut candidates = self.candidates[leaf.id.0].iter().flatten();
        matches!(*self.routes.of(leaf), [only] if self.is_local(only))
            && (leaf.subject.term().is_some() || candidates.all(|own| own.ends[0].triples() < Some(FEW_TRIPLES)))
    }

    fn statement(&self, leaf: &Leaf) -> Option<Statement<'a>> {
        let iri = |slot: Slot| self.terms.iri(slot.term()?);
        match leaf.verb {
            Verb::Predicate(Slot::Term(TermId::TYPE)) => iri(leaf.object).map(Statement::Type),
            Verb::Predicate(predicate) => iri(predicate).map(Statement::Edge),
            Verb::Path(_) => None,
        }
    }

    /// The leaves that match in `member` whenever `first` does, ascending.
    fn confined_with(
        &mut self,
        first: &Leaf,
        member: MemberId,
        domains: &Domains<'a>,
        together: &[ScopedLeaf<'_>],
    ) -> Vec<LeafId> {
        let (mut group, mut next) = (vec![first.id], 0);
        while let Some(&id) = group.get(next).filter(|_| self.spend(together.len() + group.len())) {
            for (end, var) in ends(&self.leaves[id.0]) {
                let Some(domain) = domains.get(var) else { continue };
                let candidates = self.candidates[id.0].as_deref().unwrap_or_default();
                let own = candidates[candidates.partition_point(|candidate| candidate.member < member)..].iter();
                let own = own
                    .take_while(|candidate| candidate.member == member)
                    .map(|candidate| (member, candidate.ends[end]));
                let values = Domain::at(own).intersection(domain);
                for other in together.iter().map(|scoped| scoped.leaf) {
                    if !group.contains(&other.id) && self.is_confined(other, var, &values, member) {
                        group.push(other.id);
                    }
                }
            }
            next += 1;
        }
        group.sort_unstable();
        group
    }

    /// Whether only `member` can match `leaf` with one of these values for `var`.
    fn is_confined(&mut self, leaf: &Leaf, var: Var, values: &Domain<'_>, member: MemberId) -> bool {
        let Some((end, _)) = ends(leaf).find(|&(_, own)| own == var) else { return false };
        let Some(candidates) = self.candidates[leaf.id.0].as_deref().filter(|_| self.statement(leaf).is_some()) else {
            return false;
        };
        let rival = candidates.iter().position(|candidate| {
            candidate.member != member && values.meets_place(candidate.member, candidate.ends[end])
        });
        self.spend(rival.unwrap_or(candidates.len())) && rival.is_none()
    }

    /// Two leaves that give a subject different IRIs for a predicate of which no subject in `member` has two objects.
    fn two_values_of_one(&self, member: MemberId, group: &[LeafId]) -> Option<[LeafId; 2]> {
        let (summary, mut first) = (&self.summaries[member.0], HashMap::default());
        // The counts of an index that is not complete may be estimates.
        let is_functional = |predicate| {
            let subjects = summary.terms(Place::SubjectOf(predicate)).filter(|_| summary.complete_to() > 0);
            subjects.is_some_and(|subjects| subjects.triples().is_some() && subjects.triples() == subjects.distinct())
        };
        group.iter().map(|id| &self.leaves[id.0]).find_map(|leaf| {
            let (Statement::Edge(predicate), object) = (self.statement(leaf)?, self.terms.iri(leaf.object.term()?)?)
            else {
                return None;
            };
            let (other, its_object) = *first.entry((leaf.subject, predicate)).or_insert((leaf.id, object));
            (its_object != object && is_functional(predicate)).then_some([other, leaf.id])
        })
    }

    /// A subset of these leaves that the index of `member` shows to have no match together, if there is one.
    fn refute(&mut self, member: MemberId, group: &[LeafId]) -> Option<Vec<LeafId>> {
        let is_loop = |id: LeafId| self.leaves[id.0].subject == self.leaves[id.0].object;
        if matches!(*group, [only] if !is_loop(only)) || !self.spend(EFFORT_PER_SKETCH * group.len()) {
            return None;
        }
        if let Some(pair) = self.two_values_of_one(member, group) {
            return Some(pair.to_vec());
        }
        // A constant is one node wherever it stands, though the index cannot tell which.
        let mut slots = Vec::new();
        let mut number = |slot| {
            slots.iter().position(|&known| known == slot).unwrap_or_else(|| {
                slots.push(slot);
                slots.len() - 1
            })
        };
        let (mut sketch, mut edges, mut types) = (Sketch::default(), Vec::new(), Vec::new());
        for leaf in group.iter().map(|&id| &self.leaves[id.0]) {
            match self.statement(leaf)? {
                Statement::Edge(predicate) => {
                    sketch.edges.push((number(leaf.subject), predicate, number(leaf.object)));
                    edges.push(leaf);
                }
                Statement::Type(class) => {
                    sketch.types.push((number(leaf.subject), class));
                    types.push(leaf);
                }
            }
        }
        let summary = &self.summaries[member.0];
        let Some(refuted) = summary.refute(&sketch) else {
            let is_beyond_index = (1..sketch.edges.len()).contains(&summary.complete_to());
            let remote = self.snapshot[member].remote().filter(|remote| remote.trusts_index())?;
            if self.routing == Routing::Full && is_beyond_index && remote.learned().verdict(&sketch).is_none() {
                self.routes.open_patterns.insert((member, group.to_vec()));
            }
            return remote.learned().refutes(&sketch).then(|| group.to_vec());
        };
        let edges: Vec<&Leaf> = refuted.into_iter().map(|place| edges[place]).collect();
        types.retain(|typing| edges.iter().any(|edge| [edge.subject, edge.object].contains(&typing.subject)));
        Some(types.iter().chain(&edges).map(|leaf| leaf.id).collect())
    }
}
