//! Step 1: the stores that have a leaf's predicate, its class, and the prefixes of its constants.

use confed_index::{Place, TermStatistics};
use confed_store::TermId;

use super::scope::{Placed, Scope};
use super::{Reason, Router};
use crate::algebra::{Leaf, Pattern, Slot, Var, Verb};

/// A longer `VALUES` list is not gone through for predicates and classes.
const MAX_CHOICES: usize = 256;

/// The triples of one predicate or class in one member, by the terms at their ends.
#[derive(Clone, Copy)]
pub(super) struct Offer<'a> {
    pub member: usize,
    pub ends: [&'a TermStatistics; 2],
}

impl<'a> Router<'a> {
    /// `context` has the leaves outside `scope` that match whenever a match of it matters.
    pub(super) fn gather_offers(&mut self, scope: &Scope<'_>, context: &[Placed<'_>]) {
        for &placed in &scope.leaves {
            if let Some(&Pattern::Graph { name, .. }) = placed.graph {
                self.keep_with_graph(placed.leaf, name);
            }
            match &placed.leaf.verb {
                Verb::Predicate(predicate) => self.gather_for_triple(placed.leaf, *predicate, &scope.lists),
                Verb::Path(path) => self.gather_for_path(placed, path, [context, &scope.leaves]),
            }
        }
        let together = if scope.unions.is_empty() { Vec::new() } else { [context, &scope.leaves].concat() };
        scope.unions.iter().flatten().for_each(|branch| self.gather_offers(branch, &together));
        scope.sealed.iter().for_each(|(sealed, _)| self.gather_offers(sealed, &[]));
        for dependent in &scope.dependents {
            self.gather_offers(&dependent.scope, &scope.leaves[dependent.left.clone()]);
        }
    }

    /// An index does not list graphs, so this judges local stores only.
    fn keep_with_graph(&mut self, leaf: &Leaf, name: Slot) {
        let members = self.snapshot.members();
        self.drop_where(leaf.id, |member| {
            let dataset = members[member].store()?.visible();
            let has_it =
                name.term().map_or(dataset.named_graphs().len() > 0, |name| dataset.graph(Some(name)).is_some());
            (!has_it).then_some(Reason::NoGraph(name))
        });
    }

    fn gather_for_triple(&mut self, leaf: &Leaf, predicate: Slot, lists: &[(Var, &[TermId])]) {
        let choices = |slot| match slot {
            Slot::Term(term) => Some(vec![term]),
            Slot::Var(var) => {
                lists.iter().find(|list| list.0 == var && list.1.len() <= MAX_CHOICES).map(|l| l.1.to_vec())
            }
        };
        let is_iri = |&term: &TermId| self.terms.iri(term).is_some();
        let classes = (predicate == Slot::Term(TermId::TYPE)).then(|| choices(leaf.object)).flatten();
        let (classes, predicates) = (classes.filter(|classes| classes.iter().all(is_iri)), choices(predicate));

        let mut offers = Vec::new();
        let mut members = std::mem::take(&mut self.routes.members[leaf.id]);
        members.retain(|&member| {
            let start = offers.len();
            let lack = match (&classes, &predicates) {
                (Some(classes), _) => {
                    let instances = classes.iter().filter_map(|&class| self.terms_at(member, Place::InstanceOf, class));
                    offers
                        .extend(instances.map(|instances| Offer { member, ends: [instances, TermStatistics::any()] }));
                    Reason::NoClass
                }
                (None, Some(predicates)) => {
                    offers.extend(predicates.iter().filter_map(|&predicate| self.offer(member, predicate)));
                    Reason::NoPredicate
                }
                (None, None) => {
                    self.offer_all(member, leaf, &mut offers);
                    Reason::NoPredicate
                }
            };
            let reason =
                if offers.len() == start { Some(lack) } else { self.check_constants(leaf, &mut offers, start) };
            reason.map(|reason| self.routes.dropped.push((leaf.id, member, reason))).is_none()
        });
        (self.routes.members[leaf.id], self.offers[leaf.id]) = (members, Some(offers));
    }

    /// Removes the offers from `start` on that cannot have the leaf's constants, and objects if none is left.
    fn check_constants(&self, leaf: &Leaf, offers: &mut Vec<Offer<'a>>, start: usize) -> Option<Reason> {
        [leaf.subject, leaf.object].into_iter().enumerate().find_map(|(end, slot)| {
            let constant = self.terms.get(slot.term()?)?;
            offers.extract_if(start.., |offer| !offer.ends[end].may_have(constant)).for_each(drop);
            (offers.len() == start).then_some(Reason::NoConstant(end))
        })
    }

    pub(super) fn offer(&self, member: usize, predicate: TermId) -> Option<Offer<'a>> {
        let subjects = self.terms_at(member, Place::SubjectOf, predicate)?;
        Some(Offer { member, ends: [subjects, self.terms_at(member, Place::ObjectOf, predicate)?] })
    }

    /// For a variable predicate. The predicates are told apart only if that can help.
    fn offer_all(&self, member: usize, leaf: &Leaf, offers: &mut Vec<Offer<'a>>) {
        let is_free = |slot: Slot| slot.var().is_some_and(|var| !self.is_shared(var));
        let count = if is_free(leaf.subject) && is_free(leaf.object) { 1 } else { usize::MAX };
        match self.summaries[member].all_ends() {
            Some(all) => offers.extend(all.take(count).map(|ends| Offer { member, ends: ends.into() })),
            None => offers.push(Offer { member, ends: [TermStatistics::any(); 2] }),
        }
    }

    /// A local store's index has the numbers that the query has. A remote store's has its own.
    fn terms_at(
        &self,
        member: usize,
        place: fn(Option<TermId>) -> Place<Option<TermId>>,
        name: TermId,
    ) -> Option<&'a TermStatistics> {
        let summary = &self.summaries[member];
        let own = || summary.id(self.terms.get(name)?.text()?);
        summary.terms_by_id(place(if self.is_local(member) { Some(name) } else { own() }))
    }
}
