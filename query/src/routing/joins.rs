//! Step 2: a store is dropped from a leaf if what it can give a variable is nothing that the other leaves can give.

use foldhash::HashMap;

use super::domain::Domain;
use super::scope::{Placed, Scope};
use super::{End, Reason, Router};
use crate::algebra::{Leaf, Var, VarSet, Verb};

/// What variables can be. One that is not here can be anything.
#[derive(Clone, Default)]
pub(super) struct Domains<'a>(HashMap<Var, Domain<'a>>);

impl<'a> Domains<'a> {
    pub fn get(&self, var: Var) -> Option<&Domain<'a>> {
        self.0.get(&var)
    }

    /// Returns whether the variable can be less than before.
    fn restrict(&mut self, var: Var, domain: Domain<'a>) -> bool {
        let Some(old) = self.0.get_mut(&var) else { return self.0.insert(var, domain).is_none() };
        let new = old.intersection(&domain);
        std::mem::replace(old, new) != *old
    }

    fn only(&self, vars: &VarSet) -> Self {
        Self(vars.iter().filter_map(|var| Some((var, self.get(var)?.clone()))).collect())
    }

    /// Returns whether some variable can be less than before.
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
    pub(super) fn narrow(
        &mut self,
        scope: &Scope<'_>,
        mut domains: Domains<'a>,
        context: &[Placed<'_>],
    ) -> Domains<'a> {
        for &(var, list) in scope.lists.iter().filter(|list| self.is_shared(list.0)) {
            if let Some(domain) = Domain::listing(list.iter().map(|&term| self.terms.get(term))) {
                domains.restrict(var, domain);
            }
        }
        for (sealed, vars) in &scope.sealed {
            domains.restrict_to_any(&[self.narrow(sealed, Domains::default(), &[]).only(vars)]);
        }
        scope.leaves.iter().for_each(|placed| self.contribute(placed.leaf, &mut domains));

        let together = [context, &scope.leaves].concat();
        self.drop_if_futile(scope, &together);
        while self.spend(together.len() + domains.0.len())
            && (self.narrow_leaves(&scope.leaves, &mut domains)
                || self.narrow_unions(scope, &mut domains, &together)
                || self.refute_leaves(&scope.leaves, &mut domains, &together))
        {}
        self.drop_if_futile(scope, &together);
        for dependent in &scope.dependents {
            self.narrow(&dependent.scope, domains.only(&dependent.certain), &scope.leaves[dependent.left.clone()]);
        }
        domains
    }

    fn drop_if_futile(&mut self, scope: &Scope<'_>, together: &[Placed<'_>]) {
        if let Some(futile) = together.iter().find(|other| other.is_triple() && self.routes.of(other.leaf).is_empty()) {
            for placed in &scope.leaves {
                self.drop_where(placed.leaf.id, |_| Some(Reason::Futile(futile.leaf.id)));
            }
        }
    }

    /// Restricts the variables of a leaf to what its stores can give them.
    pub(super) fn contribute(&mut self, leaf: &Leaf, domains: &mut Domains<'a>) {
        for (end, var) in ends(leaf) {
            let domain = match (&leaf.verb, &self.offers[leaf.id]) {
                _ if !self.is_shared(var) || self.effort == 0 => None,
                (Verb::Path(path), _) => self.path_end(leaf, path, end),
                (_, offers) => offers.as_ref().map(|offers| Domain::at(offers.iter().map(|o| (o.member, o.ends[end])))),
            };
            if let Some(domain) = domain {
                self.spend(1 + domain.len());
                domains.restrict(var, domain);
            }
        }
    }

    /// Returns whether any offer went.
    fn narrow_leaves(&mut self, leaves: &[Placed<'_>], domains: &mut Domains<'a>) -> bool {
        let mut is_changed = false;
        for &Placed { leaf, .. } in leaves {
            for (end, var) in ends(leaf) {
                if domains.get(var).is_some_and(|domain| self.keep_within(leaf, end, var, domain)) {
                    self.contribute(leaf, domains);
                    is_changed = true;
                }
            }
        }
        is_changed
    }

    /// Returns whether any offer went.
    fn keep_within(&mut self, leaf: &Leaf, end: End, var: Var, domain: &Domain<'_>) -> bool {
        let Some(mut offers) = self.offers[leaf.id].take() else { return false };
        let before = offers.len();
        self.spend(before);
        offers.retain(|offer| domain.meets(offer.member, offer.ends[end]));
        let is_changed = offers.len() < before;
        if is_changed {
            let lacks = |member| offers.binary_search_by_key(&member, |offer| offer.member).is_err();
            self.drop_where(leaf.id, |member| lacks(member).then_some(Reason::NoPartner(end, var)));
        }
        self.offers[leaf.id] = Some(offers);
        is_changed
    }

    /// Returns whether some variable can be less than before.
    fn narrow_unions(&mut self, scope: &Scope<'_>, domains: &mut Domains<'a>, together: &[Placed<'_>]) -> bool {
        let mut is_changed = false;
        for union in &scope.unions {
            if self.spend(union.len() * (1 + domains.0.len())) {
                let branches: Vec<_> =
                    union.iter().map(|branch| self.narrow(branch, domains.clone(), together)).collect();
                is_changed |= domains.restrict_to_any(&branches);
            }
        }
        is_changed
    }
}
