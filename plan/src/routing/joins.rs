//! Step 2, constraint propagation: a store is dropped from a leaf if it can give a variable no value that the other
//! leaves can give it too.

use confed_sparql::algebra::{Leaf, Var, VarSet, Verb};
use foldhash::HashMap;

use super::router::Router;
use super::routes::{End, Reason};
use crate::Domain;
use crate::conjunction::{Conjunction, ScopedLeaf};

/// The domain of each variable. One that has none here can be anything.
#[derive(Clone, Default)]
pub(super) struct Domains<'a>(HashMap<Var, Domain<'a>>);

impl<'a> Domains<'a> {
    pub fn get(&self, var: Var) -> Option<&Domain<'a>> {
        self.0.get(&var)
    }

    /// Returns whether the variable's domain has shrunk.
    fn restrict(&mut self, var: Var, domain: Domain<'a>) -> bool {
        let Some(old) = self.0.get_mut(&var) else { return self.0.insert(var, domain).is_none() };
        let new = old.intersection(&domain);
        std::mem::replace(old, new) != *old
    }

    fn only(&self, vars: &VarSet) -> Self {
        Self(vars.iter().filter_map(|var| Some((var, self.get(var)?.clone()))).collect())
    }

    /// Returns whether some domain has shrunk.
    fn restrict_to_any(&mut self, branches: &[Self]) -> bool {
        let in_all =
            |&var: &Var| Some((var, Domain::union(&branches.iter().map(|b| b.get(var)).collect::<Option<Vec<_>>>()?)));
        let shared = branches.first().into_iter().flat_map(|first| first.0.keys()).filter_map(in_all);
        shared.filter(|(var, domain)| self.restrict(*var, domain.clone())).count() > 0
    }
}

/// The variables at the ends of a leaf.
pub(super) fn ends(leaf: &Leaf) -> impl Iterator<Item = (End, Var)> + use<> {
    [leaf.subject, leaf.object].into_iter().enumerate().filter_map(|(end, slot)| Some((end, slot.var()?)))
}

impl<'a> Router<'a> {
    /// Steps 2 and 3, to a fixed point. Only matches within `domains` matter, and only those that go with a match
    /// of each leaf in `context`. Returns what the variables of such matches can be.
    pub(super) fn propagate(
        &mut self,
        conjunction: &Conjunction<'_>,
        mut domains: Domains<'a>,
        context: &[ScopedLeaf<'_>],
    ) -> Domains<'a> {
        // A list may be long, and only a triple pattern loses stores by a domain.
        let is_in_triple =
            |var| self.leaves.iter().any(|leaf| leaf.path().is_none() && ends(leaf).any(|end| end.1 == var));
        for &(var, list) in conjunction.lists.iter().filter(|list| self.is_shared(list.0) && is_in_triple(list.0)) {
            if let Some(domain) = Domain::listing(list.iter().map(|&term| self.terms.get(term))) {
                domains.restrict(var, domain);
            }
        }
        for (opaque, vars) in &conjunction.opaque {
            domains.restrict_to_any(&[self.propagate(opaque, Domains::default(), &[]).only(vars)]);
        }
        conjunction.leaves.iter().for_each(|scoped| self.contribute(scoped.leaf, &mut domains));

        let together = [context, &conjunction.leaves].concat();
        self.drop_if_unsatisfiable(conjunction, &together);
        while self.spend(together.len() + domains.0.len())
            && (self.propagate_to_leaves(&conjunction.leaves, &mut domains)
                || self.propagate_to_unions(conjunction, &mut domains, &together)
                || self.refute_leaves(&conjunction.leaves, &mut domains, &together))
        {}
        self.drop_if_unsatisfiable(conjunction, &together);
        for dependent in &conjunction.dependents {
            self.propagate(
                &dependent.conjunction,
                domains.only(&dependent.certain),
                &conjunction.leaves[dependent.left.clone()],
            );
        }
        domains
    }

    fn drop_if_unsatisfiable(&mut self, conjunction: &Conjunction<'_>, together: &[ScopedLeaf<'_>]) {
        if let Some(unmatched) =
            together.iter().find(|other| other.is_triple() && self.routes.of(other.leaf).is_empty())
        {
            for scoped in &conjunction.leaves {
                self.drop_where(scoped.leaf.id, |_| Some(Reason::Unsatisfiable(unmatched.leaf.id)));
            }
        }
    }

    /// Restricts the variables of a leaf to what its stores can give them.
    pub(super) fn contribute(&mut self, leaf: &Leaf, domains: &mut Domains<'a>) {
        for (end, var) in ends(leaf) {
            let domain = match (&leaf.verb, &self.candidates[leaf.id.0]) {
                _ if !self.is_shared(var) || self.effort == 0 || self.is_widespread(leaf) => None,
                (Verb::Path(path), _) => self.path_end(leaf, path, end),
                (_, candidates) => {
                    candidates.as_ref().map(|candidates| Domain::at(candidates.iter().map(|o| (o.member, o.ends[end]))))
                }
            };
            if let Some(domain) = domain {
                self.spend(1 + domain.cost());
                domains.restrict(var, domain);
            }
        }
    }

    /// Returns whether any candidate was dropped.
    fn propagate_to_leaves(&mut self, leaves: &[ScopedLeaf<'_>], domains: &mut Domains<'a>) -> bool {
        let mut is_changed = false;
        for &ScopedLeaf { leaf, .. } in leaves {
            for (end, var) in ends(leaf) {
                if domains.get(var).is_some_and(|domain| self.keep_within(leaf, end, var, domain)) {
                    self.contribute(leaf, domains);
                    is_changed = true;
                }
            }
        }
        is_changed
    }

    /// Returns whether any candidate was dropped.
    fn keep_within(&mut self, leaf: &Leaf, end: End, var: Var, domain: &Domain<'_>) -> bool {
        let Some(mut candidates) = self.candidates[leaf.id.0].take() else { return false };
        let before = candidates.len();
        self.spend(before);
        candidates.retain(|candidate| domain.meets_place(candidate.member, candidate.ends[end]));
        let is_changed = candidates.len() < before;
        if is_changed {
            let lacks = |member| candidates.binary_search_by_key(&member, |candidate| candidate.member).is_err();
            self.drop_where(leaf.id, |member| lacks(member).then_some(Reason::NoPartner(end, var)));
        }
        self.candidates[leaf.id.0] = Some(candidates);
        is_changed
    }

    /// Returns whether some domain has shrunk.
    fn propagate_to_unions(
        &mut self,
        conjunction: &Conjunction<'_>,
        domains: &mut Domains<'a>,
        together: &[ScopedLeaf<'_>],
    ) -> bool {
        let mut is_changed = false;
        for union in &conjunction.unions {
            if self.spend(union.len() * (1 + domains.0.len())) {
                let branches: Vec<_> =
                    union.iter().map(|branch| self.propagate(branch, domains.clone(), together)).collect();
                is_changed |= domains.restrict_to_any(&branches);
            }
        }
        is_changed
    }
}
