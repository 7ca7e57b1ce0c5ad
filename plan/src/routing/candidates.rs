//! Step 1: the stores that have a leaf's predicate, its class, and the prefixes of its constants.

use confed_index::{Place, TermStatistics};
use confed_sparql::algebra::{Leaf, Slot, Var, Verb};
use confed_store::{MemberId, TermId};

use super::router::{Candidate, Router};
use super::routes::Reason;
use crate::conjunction::Conjunction;

/// A longer `VALUES` list of predicates or classes is not used to select sources.
const MAX_CHOICES: usize = 256;

impl<'a> Router<'a> {
    pub(super) fn find_candidates(&mut self, conjunction: &Conjunction<'_>) {
        for scoped in &conjunction.leaves {
            if let Some(name) = scoped.graph.name {
                self.keep_with_graph(scoped.leaf, name);
            }
            match &scoped.leaf.verb {
                Verb::Predicate(predicate) => self.gather_for_triple(scoped.leaf, *predicate, &conjunction.lists),
                Verb::Path(path) => self.gather_for_path(scoped.leaf, path),
            }
        }
    }

    /// An index does not list graphs, so this judges local stores only.
    fn keep_with_graph(&mut self, leaf: &Leaf, name: Slot) {
        let snapshot = self.snapshot;
        self.drop_where(leaf.id, |member| {
            let dataset = snapshot[member].store()?.visible();
            let has_it =
                name.term().map_or(!dataset.named_graphs().is_empty(), |name| dataset.named_graphs().has(name));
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

        let mut candidates = Vec::new();
        let mut members = std::mem::take(&mut self.routes.members[leaf.id.0]);
        members.retain(|&member| {
            let start = candidates.len();
            let lack = match (&classes, &predicates) {
                (Some(classes), _) => {
                    let instances = classes.iter().filter_map(|&class| self.terms_at(member, Place::InstanceOf, class));
                    candidates.extend(
                        instances.map(|instances| Candidate { member, ends: [instances, TermStatistics::any()] }),
                    );
                    Reason::NoClass
                }
                (None, Some(predicates)) => {
                    candidates.extend(predicates.iter().filter_map(|&predicate| self.candidate(member, predicate)));
                    Reason::NoPredicate
                }
                (None, None) => {
                    self.candidates_of_any_predicate(member, leaf, &mut candidates);
                    Reason::NoPredicate
                }
            };
            let reason =
                if candidates.len() == start { Some(lack) } else { self.check_constants(leaf, &mut candidates, start) };
            reason.map(|reason| self.routes.dropped.push((leaf.id, member, reason))).is_none()
        });
        (self.routes.members[leaf.id.0], self.candidates[leaf.id.0]) = (members, Some(candidates));
    }

    /// Removes the candidates from `start` on that cannot have the leaf's constants, and gives the reason if none is left.
    fn check_constants(&self, leaf: &Leaf, candidates: &mut Vec<Candidate<'a>>, start: usize) -> Option<Reason> {
        [leaf.subject, leaf.object].into_iter().enumerate().find_map(|(end, slot)| {
            let constant = self.terms.get(slot.term()?)?;
            candidates.extract_if(start.., |candidate| !candidate.ends[end].may_have(constant)).for_each(drop);
            (candidates.len() == start).then_some(Reason::NoConstant(end))
        })
    }

    pub(super) fn candidate(&self, member: MemberId, predicate: TermId) -> Option<Candidate<'a>> {
        let subjects = self.terms_at(member, Place::SubjectOf, predicate)?;
        Some(Candidate { member, ends: [subjects, self.terms_at(member, Place::ObjectOf, predicate)?] })
    }

    /// For a variable predicate. The predicates are told apart only if that can help.
    fn candidates_of_any_predicate(&self, member: MemberId, leaf: &Leaf, candidates: &mut Vec<Candidate<'a>>) {
        let is_free = |slot: Slot| slot.var().is_some_and(|var| !self.is_shared(var));
        let count = if is_free(leaf.subject) && is_free(leaf.object) { 1 } else { usize::MAX };
        match self.summaries[member.0].all_ends() {
            Some(all) => candidates.extend(all.take(count).map(|ends| Candidate { member, ends: ends.into() })),
            None => candidates.push(Candidate { member, ends: [TermStatistics::any(); 2] }),
        }
    }

    /// A local store's index has the numbers that the query has. A remote store's has its own.
    fn terms_at(
        &self,
        member: MemberId,
        place: fn(Option<TermId>) -> Place<Option<TermId>>,
        name: TermId,
    ) -> Option<&'a TermStatistics> {
        let summary = &self.summaries[member.0];
        let own = || summary.id(self.terms.get(name)?.text()?);
        summary.terms_by_id(place(if self.is_local(member) { Some(name) } else { own() }))
    }
}
