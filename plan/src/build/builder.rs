//! The state of building one plan.

use confed_limits::Budget;
use confed_sparql::Terms;
use confed_sparql::algebra::{Algebra, LeafId, Var, VarSet, Variables};
use confed_store::MemberId;
use foldhash::HashMap;

use super::uses::Uses;
use crate::anchors::Anchors;
use crate::estimate::{Estimator, GraphScope};
use crate::rewrite::Rewrites;
use crate::{Fragment, Graphs, PathScan, Step, StepId};

pub(crate) struct PlanBuilder<'a> {
    pub(super) estimator: Estimator<'a>,
    pub(super) anchors: &'a Anchors,
    pub(super) terms: &'a Terms,
    pub(super) variables: &'a Variables,
    pub(super) budget: &'a Budget,
    pub(super) rewrites: Rewrites<'a>,
    pub(super) uses: Uses,
    pub(super) site: Site,
    pub(super) fragments: Vec<Fragment>,
    /// The steps for path patterns so far.
    pub(super) path_scans: HashMap<LeafId, PathScan>,
    next_var: u32,
}

/// Where the pattern that is being planned is matched.
#[derive(Clone)]
pub(crate) struct Site {
    pub members: Vec<MemberId>,
    /// `None` inside `GRAPH ?g`.
    pub graphs: Option<Graphs>,
}

impl<'a> PlanBuilder<'a> {
    pub fn new(
        estimator: Estimator<'a>,
        anchors: &'a Anchors,
        site: Site,
        query: &'a Algebra,
        budget: &'a Budget,
        rewrites: Rewrites<'a>,
    ) -> Self {
        let variables = &query.variables;
        let (terms, Var(next_var)) = (estimator.terms, variables.first_unused());
        Self {
            estimator,
            anchors,
            terms,
            variables,
            budget,
            rewrites,
            uses: Uses::of(query),
            site,
            fragments: Vec::new(),
            path_scans: HashMap::default(),
            next_var,
        }
    }

    /// A variable that the query does not have.
    pub(super) fn fresh_var(&mut self) -> Var {
        self.next_var += 1;
        Var(self.next_var - 1)
    }

    pub(super) fn at<T>(&mut self, site: Site, graphs: GraphScope<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (std::mem::replace(&mut self.site, site), std::mem::replace(&mut self.estimator.graphs, graphs));
        let outcome = work(self);
        (self.site, self.estimator.graphs) = outer;
        outcome
    }

    /// Numbers the steps, and has each keep all variables. Gives the number of steps, and the fragments.
    pub fn finish(self, steps: &mut [Step]) -> (usize, Vec<Fragment>) {
        let (all, mut count): (VarSet, _) = ((0..self.next_var).map(Var).collect(), 0);
        let mut pending: Vec<&mut Step> = steps.iter_mut().collect();
        while let Some(step) = pending.pop() {
            (step.id, step.keep) = (StepId(count), all.clone());
            count += 1;
            pending.extend(step.op.pipelines_mut().iter_mut().flatten());
        }
        (count, self.fragments)
    }
}
